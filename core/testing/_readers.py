"""Checks of a reader. It only ever sees copies, in a temporary folder."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import SkipTest

import numpy as np

from .._base.errors import InputError
from .._data.measurement import Measurement
from .._plugins.experiment import Hints, Reader
from ._assertions import require, require_near, require_storable
from ._suite import Subject, Suite, overrides

SUITE = Suite()
_LAST_RESORT = 0.1
# A data file often needs a parameter file beside it; its other neighbours may be many and large.
_MOST_NEIGHBOURS, _LARGEST_NEIGHBOUR = 100, 2**20
_MOST_FILES_DAMAGED = 8


@contextlib.contextmanager
def _junk() -> Iterator[dict[str, Path]]:
    contents = {
        "an empty file": b"",
        "random bytes": np.random.default_rng(0).bytes(4096),
        "a letter": b"Dear colleague,\n\nthe magnet has quenched.\n",
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {what: Path(folder, f"{k}.unknown") for k, what in enumerate(contents)}
        for what, path in paths.items():
            path.write_bytes(contents[what])
        Path(folder, "empty").mkdir()
        yield {**paths, "an empty folder": Path(folder, "empty")}


@contextlib.contextmanager
def _copies(subject: Subject[Reader]) -> Iterator[list[Path]]:
    samples = [sample for sample in subject.samples if isinstance(sample, Path)]
    if not samples:
        raise SkipTest("it needs a sample file")
    with tempfile.TemporaryDirectory() as folder:
        yield [_copy(sample, Path(folder, str(k))) for k, sample in enumerate(samples)]


def _copy(sample: Path, folder: Path) -> Path:
    if sample.is_dir():
        files = [file for file in sample.rglob("*") if file.is_file()]
    else:
        others = [file for file in sample.parent.iterdir() if file.is_file()]
        namesakes = [file for file in others if file.stem == sample.stem]
        small = [file for file in sorted(others) if file.stat().st_size <= _LARGEST_NEIGHBOUR]
        files = [*namesakes, *small[:_MOST_NEIGHBOURS]]
    for file in files:
        target = folder / file.relative_to(sample.parent)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    return folder / sample.name


def _files(path: Path) -> list[Path]:
    return sorted(file for file in (path, *path.rglob("*")) if file.is_file())


def _refuses(reader: Reader, path: Path, hints: Hints, what: str) -> bool:
    try:
        reader.read(path, hints)
    except (InputError, OSError):  # The framework words an OSError for the user.
        return True
    except Exception as error:
        raise AssertionError(
            f"reading {what} raises {type(error).__name__} ({error}); raise InputError with the "
            "cause and the cure"
        ) from error
    return False


@SUITE.always
def detects_no_junk(subject: Subject[Reader]) -> None:
    """`detect` looks at any file or folder without failing, and does not claim junk."""
    with _junk() as paths:
        for what, path in paths.items():
            try:
                vote = subject.plugin.detect(path, Hints())
            except Exception as error:
                raise AssertionError(f"`detect` fails on {what} ({error!r})") from error
            require(0 <= vote <= _LAST_RESORT, f"`detect` gives {vote} for {what}")


@SUITE.always
def refuses_junk(subject: Subject[Reader]) -> None:
    """Made to read what is not its format, it raises `InputError`."""
    with _junk() as paths:
        for what, path in paths.items():
            require(_refuses(subject.plugin, path, Hints(), what), f"it reads {what} as data")


@SUITE.always
def reads_samples(subject: Subject[Reader]) -> None:
    """It detects each sample, and reads it into a measurement that can be stored."""
    with _copies(subject) as paths:
        for path in paths:
            vote = subject.plugin.detect(path, subject.hints)
            require(0 < vote <= 1, f"`detect` gives {vote} for {path.name}")
            measurement = subject.plugin.read(path, subject.hints)
            require(isinstance(measurement, Measurement), "`read` must return a Measurement")
            require_storable(measurement.metadata, "`metadata`")


@SUITE.always
def damaged_samples(subject: Subject[Reader]) -> None:
    """A sample that is cut short is read or refused with `InputError`, never with a traceback."""
    with _copies(subject) as paths:
        for path in paths:
            largest = sorted(_files(path), key=lambda file: -file.stat().st_size)
            for file in largest[:_MOST_FILES_DAMAGED]:
                whole = file.read_bytes()
                for length in (0, min(10, len(whole)), len(whole) // 2, max(len(whole) - 3, 0)):
                    file.write_bytes(whole[:length])
                    what = f"the first {length} bytes of {file.name}"
                    _refuses(subject.plugin, path, subject.hints, what)
                file.write_bytes(whole)


@SUITE.always
def inputs_untouched(subject: Subject[Reader]) -> None:
    """It changes no file, and leaves none behind."""
    with _copies(subject) as paths:
        for path in paths:
            before = {file: hash(file.read_bytes()) for file in _files(path.parent)}
            subject.plugin.read(path, subject.hints)
            after = {file: hash(file.read_bytes()) for file in _files(path.parent)}
            require(after == before, f"reading {path.name} changes it, or the folder that it is in")


@SUITE.always
def determinism(subject: Subject[Reader]) -> None:
    """The same file gives the same signal."""
    with _copies(subject) as paths:
        for path in paths:
            first, second = (subject.plugin.read(path, subject.hints).signal for _ in range(2))
            require(
                np.array_equal(first, second, equal_nan=True),
                f"a second reading of {path.name} gives another signal",
            )


@SUITE.when(lambda reader: overrides(reader, Reader.read_lazily))
def lazy_reading(subject: Subject[Reader]) -> None:
    """`read_lazily` gives the signal that `read` gives, whole and in parts."""
    with _copies(subject) as paths:
        for path in paths:
            found = subject.plugin.read_lazily(path, subject.hints)
            if found is None:
                continue
            lazy, signal = found[1], subject.plugin.read(path, subject.hints).signal
            fault = f"`read_lazily` and `read` differ on {path.name}"
            require(tuple(lazy.shape) == signal.shape, f"{fault} in their shapes")
            for first in (slice(None), slice(len(signal) // 2, None)):
                part = (first, *[slice(None)] * (signal.ndim - 1))
                values = np.nan_to_num(np.asarray(lazy[part]))
                require_near(values, np.nan_to_num(signal[part]), 1e-6, fault)
