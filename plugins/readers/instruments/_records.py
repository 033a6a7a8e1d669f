"""The labelled records of JCAMP-DX, in which TopSpin keeps its parameters too."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from unspin.sdk import InputError

from .._files import read_lines


def records(lines: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each label, in the form in which labels are compared, and its text without comments."""
    text = "".join(f"\n{line.partition('$$')[0].strip()}" for line in lines)
    for record in text.split("\n##")[1:]:
        label, _, value = record.partition("=")
        yield _plain(label), value.strip()


class Parameters:
    """The first value of each label. nmrglue's own parser never returns from a cut file."""

    def __init__(self, name: str, pairs: Iterable[tuple[str, str]]) -> None:
        self.name, self._values = name, dict(reversed(list(pairs)))

    @classmethod
    def of_topspin(cls, path: Path) -> "Parameters":
        """Its labels, which all begin with $, go without it. A missing file has none."""
        pairs = records(read_lines(path) if path.is_file() else [])
        return cls(path.name, ((key[1:], text) for key, text in pairs if key[:1] == "$"))

    def text(self, *keys: str) -> str:
        """The value of the first of these labels that has one."""
        return next(filter(None, (self._values.get(_plain(k), "").strip("<>") for k in keys)), "")

    def number(self, key: str, default: float | None = None) -> float:
        return self.parse(key, self.text(key), default)

    def element(self, key: str, index: int) -> float:
        elements = self.text(key).partition(")")[2].split()
        return self.parse(f"{key}{index}", elements[index] if index < len(elements) else "")

    def parse(self, key: str, text: str, default: float | None = None) -> float:
        if default is not None and not text:
            return default
        try:
            if abs(float(text)) < 1e15:
                return float(text)
        except ValueError:
            pass
        raise InputError(f"{self.name} has no usable {key}. It is damaged: copy it again.")


def _plain(label: str) -> str:
    return re.sub(r"[\s/_-]", "", label).upper()
