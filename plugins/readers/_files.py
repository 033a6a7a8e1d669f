"""Opens files: the limits on their size, and the decoding of text."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from unspin.sdk import Diagnostic, InputError

#: The vote for a file that bears the format's signature. It leaves 1 to a reader that knows better.
SIGNED = 0.95
MAX_TEXT_BYTES = 256 * 2**20
MAX_BINARY_BYTES = 2**30
MAX_ROWS = 5_000_000
MAX_VALUES = 50_000_000
#: For a series that stays on disk.
MAX_LAZY_VALUES = 100_000_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass
class Remarks:
    """What a reader has to say: `notes` on what it settled, `warnings` on what may be wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def doubt(self, code: str, message: str) -> None:
        self.warnings.append(Diagnostic(code, message))

    def notice(self, code: str, message: str, assumption: bool = False) -> None:
        self.warnings.append(Diagnostic(code, message, "notice", assumption=assumption))

    def assume(self, code: str, message: str) -> None:
        """A guess that would put the result in error if it were wrong."""
        self.warnings.append(Diagnostic(code, message, assumption=True))


def listed(names: Sequence[str], most: int = 8) -> str:
    """For a message: the first few, and the number of the others."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")


def check_size(path: Path, limit: int = MAX_BINARY_BYTES) -> None:
    if not path.is_file():
        raise InputError(f"{path} is no file. Name the file that holds the data.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Check that the acquisition saved its data.")
    if size > limit:
        raise InputError(
            f"{path} has {size / 2**20:,.0f} MiB, and the limit for its format is "
            f"{limit // 2**20:,} MiB. Split it, or average neighbouring points first."
        )


def check_count(count: float, what: str, limit: int = MAX_VALUES) -> None:
    if count > limit:
        raise InputError(
            f"It claims or holds {count:,.0f} {what}, and the limit is {limit:,}. Check that the "
            "file is sound; if so, split it or average neighbouring points first."
        )


def first_bytes(path: Path, count: int) -> bytes:
    """The beginning of a file; nothing for a folder."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(count)


def head(path: Path, count: int = 4096) -> str:
    """The beginning of a text file, for detection; nothing for a folder or a binary file."""
    text = _decode(first_bytes(path, count))
    return "" if "\0" in text.rstrip("\0") else text


def read_lines(path: Path) -> list[str]:
    """The lines of a text file in any usual encoding, with any line ending."""
    check_size(path, MAX_TEXT_BYTES)
    text = _decode(path.read_bytes()).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is no text, or is damaged. Export it again as a text table.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_count(text.count("\n"), "lines", MAX_ROWS)
    return text.split("\n")


def files_in(folder: Path, *suffixes: str) -> list[Path]:
    """The files of a folder that end in one of `suffixes`, but for hidden ones and lock files."""
    found = (file for file in folder.iterdir() if file.suffix.lower() in suffixes)
    return sorted(file for file in found if file.name[0] not in ".~" and file.is_file())


def _decode(raw: bytes) -> str:
    return _as_text(raw).replace("\ufeff", "").replace("\xa0", " ")


def _as_text(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    # Without a mark, UTF-16 shows in the zero halves of its digits.
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if encoding is None and max(even, odd) > min(len(raw), 4096) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding:
        return raw.decode(encoding, "replace")
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        # Digits are the same in all code pages. A unit that this garbles is asked for.
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
