"""All that is open. It outlasts a page, so that reloading one loses nothing."""

import queue
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from unspin import InputError, Pipeline

from .choices import Choices
from .work import Work


class Desk:
    """`scratch` is a private temporary folder, for dropped files and for series not yet saved."""

    def __init__(self, start: Pipeline, plugins: Sequence[Path], scratch: Path) -> None:
        self.works: list[Work] = []
        self.dropped = scratch / "dropped"
        self.choices = Choices([path.absolute() for path in plugins])
        self._start, self._scratch = start, scratch
        self._jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        # One thread does all the work, in order. As a daemon it does not hold up Ctrl-C.
        threading.Thread(target=self._serve, daemon=True).start()

    def later(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def open(self, path: Path, name: str = "") -> Work:
        path = path.absolute()
        pipeline = self._start.changed({"input": str(path)})
        return self._add(name or path.name or str(path), pipeline)

    def open_drop(self, drop: str) -> Work:
        """Files that were dropped together are opened as their folder would be."""
        folder = self.dropped / drop
        found = sorted(folder.iterdir()) if drop.isalnum() and folder.is_dir() else []
        if not found:
            raise InputError("No file was dropped. Drop files, or a folder that holds some.")
        if len(found) == 1:
            return self.open(found[0])
        return self.open(folder, f"{found[0].name} and {len(found) - 1} more")

    def copy(self, work: Work) -> Work:
        twin = self._add(work.name, work.pipeline)
        twin.mask, twin.outcome = work.mask, work.outcome
        return twin

    def _add(self, name: str, pipeline: Pipeline) -> Work:
        taken = {work.name for work in self.works}
        names = [name, *(f"{name} ({k})" for k in range(2, len(taken) + 2))]
        free = next(name for name in names if name not in taken)
        self.works.append(Work(free, pipeline, self.choices, self._scratch))
        return self.works[-1]

    def _serve(self) -> None:
        while True:
            self._jobs.get()()
