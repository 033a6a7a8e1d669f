"""What a worker does with one chunk. It neither reads nor writes a file."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.threads import single_thread
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.grids import Grid
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.verdict import Verdict
from .._pipeline.plan import make_plan
from .._plugins.registry import Registry
from .._storage.layout import Column, Status
from .._storage.series_writer import encode
from .air import AIR
from .columns import derive, message_line
from .items import Group, prepared_groups
from .sources import Block, reason

Table = dict[str, Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """What every chunk of a series is solved with. `reference` is a typical item, as read.

    `shared` says that the items which were measured alike may be solved as a stack.
    """

    worker: Callable[["Job", Registry], "Worker"]
    pipeline: PlainPipeline
    reference: Measurement
    grids: tuple[Grid, ...]
    shared: bool
    columns: tuple[Column, ...]
    chunk: tuple[int, ...]
    versions: Mapping[str, str]


class Worker(ABC):
    """Keeps the plan, and whatever else can be used again, from one chunk to the next."""

    def __init__(self, job: Job, registry: Registry) -> None:
        self.job = job
        self.plan = make_plan(job.pipeline, job.reference, registry)

    def __call__(self, block: Block) -> dict[str, bytes]:
        """The chunk of each column, as it is to be stored."""
        with single_thread():
            table = self.table(block)
        job = self.job
        return {c.name: encode(c, table[c.name], block.shape, job.chunk) for c in job.columns}

    def table(self, block: Block) -> Table:
        count = math.prod(block.shape)
        table = {c.name: np.full((count, *c.shape), c.fill, c.dtype) for c in self.job.columns}
        table["status"][:] = Status.SKIPPED
        put(table, block.air, {"verdict": Verdict.NO_SIGNAL, "message": str(AIR)})

        def reject(rows: int | Array, status: Status, why: str) -> None:
            table["status"][rows], table["message"][rows] = status, str(why)

        for group in prepared_groups(self.plan, block, self.job.reference, reject):
            left, slow = np.ones(len(group.rows), bool), ""
            try:
                if self.job.shared:
                    self._solve_at_once(group, table, left)
            except MemoryError:
                raise
            except Exception as error:  # Each is then tried alone, so that only a bad one fails.
                slow = message_line(_one_by_one(error))
            for k in np.flatnonzero(left).tolist():
                try:
                    self._solve_one(group.item(k), group.rows[k], table)
                    table["message"][group.rows[k]] += slow
                except MemoryError:
                    raise
                except Exception as error:
                    reject(group.rows[k], Status.FAILED, reason(error))
        derive(table)
        return table

    @abstractmethod
    def _solve_at_once(self, group: Group, table: Table, left: Array) -> None:
        """Solve what can be solved as a stack, and strike those items from `left`."""

    @abstractmethod
    def _solve_one(self, item: Measurement, row: int, table: Table) -> None: ...


def open_messages(table: Table, group: Group) -> None:
    """Begin the messages of a group's items with the warnings that they came with."""
    said = ["".join(map(message_line, item.warnings)) for item in group.descriptions]
    table["message"][group.rows] = np.array(said, object)


def tell(table: Table, rows: Array, warnings: Sequence[tuple[int, str]]) -> None:
    """Add to the messages of some of these rows."""
    lines = np.array([message_line(warning) for _, warning in warnings], object)
    np.add.at(table["message"], rows[[k for k, _ in warnings]], lines)


def put(table: Table, rows: Array, figures: Mapping[str, Any]) -> None:
    together = len(rows) > 1 and (np.diff(rows) == 1).all()
    places = slice(rows[0], rows[-1] + 1) if together else rows
    for name, values in figures.items():
        if values is not None and name in table:
            table[name][places] = values


def _one_by_one(error: Exception) -> Diagnostic:
    return Diagnostic(
        "one-by-one",
        f"Solving many items at once failed ({type(error).__name__}: {error}), so they were solved "
        "one by one, which is far slower. Tell the author of the solver or the model.",
        "notice",
    )
