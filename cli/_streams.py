"""Standard streams that survive a closed pipe, a full disk and an encoding without Greek."""

import codecs
import contextlib
import errno
import io
import re
import sys
import unicodedata
from collections.abc import Iterator
from typing import Any

# Windows reports a closed pipe as EINVAL.
_CLOSED = (errno.EPIPE, errno.EINVAL, errno.ECONNRESET)
_SPELLED = "unspin.spelled"
_EXPONENT = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN = dict(
    zip(
        "× − – — ± ≈ ≤ ≥ → · … ° ‘ ’ “ ” √ ∞ ‖ µ".split(),  # noqa: SIM905
        "x - - - +/- ~ <= >= -> * ... deg ' ' \" \" sqrt inf || u".split(),  # noqa: SIM905
        strict=True,
    )
)


class _Outlet(io.FileIO):
    """Drops what cannot be written, so that the work and its saving go on."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self.failure = self.failure or error
            return len(data)


@contextlib.contextmanager
def guarded_streams() -> Iterator[None]:
    """Guard the process's own streams. Those that a caller has put in their place are left."""
    with contextlib.ExitStack() as undo:
        for name in ("stdout", "stderr"):
            stream = getattr(sys, name)
            undo.callback(setattr, sys, name, stream)
            if stream is None or stream is not getattr(sys, f"__{name}__"):
                continue
            if stream.isatty():
                undo.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors=_SPELLED)
            else:
                stream.flush()
                outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
                guarded = io.TextIOWrapper(outlet, stream.encoding, _SPELLED, line_buffering=True)
                undo.callback(guarded.flush)
                setattr(sys, name, guarded)
        yield


def lost_output() -> OSError | None:
    """Why results did not reach stdout, unless it is that their reader had read enough."""
    outlet = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if not isinstance(outlet, _Outlet):
        return None
    sys.stdout.flush()
    return outlet.failure if outlet.failure and outlet.failure.errno not in _CLOSED else None


def as_printed(text: str) -> str:
    """The text as stdout will show it, which may be longer."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _SPELLED).decode(encoding)


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, start = error.object, error.start
    # A whole exponent gets one ^; without it, 10⁻³ would read as 10-3.
    if exponent := _EXPONENT.match(text, start):
        raised = "" if start and _EXPONENT.match(text[start - 1]) else "^"
        return raised + "".join(map(_in_ascii, exponent[0])), exponent.end()
    return _in_ascii(text[start]), start + 1


def _in_ascii(char: str) -> str:
    if char in _PLAIN:
        return _PLAIN[char]
    name = unicodedata.name(char, "")
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")):
        letter = name.split()[3].lower().replace("lamda", "lambda")
        return letter if "SMALL" in name else letter.title()
    parts = (
        part for part in unicodedata.normalize("NFKD", char) if not unicodedata.combining(part)
    )
    plain = "".join(_PLAIN.get(part, part) for part in parts)
    return plain if plain.isascii() else char.encode("ascii", "backslashreplace").decode()


codecs.register_error(_SPELLED, _spell)
