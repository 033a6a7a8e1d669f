"""Runs a command, the runs of its sweep, or a chain of stages: all checks first, then the work."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from ..._api.result import Pipeline, public
from ..._base.errors import InputError
from ..._base.naming import naming
from ..._base.types import STANDARD_STREAM
from ..._data.diagnostic import prefixed
from ..._data.pipeline import PlainPipeline
from ..._data.summary import Summary
from ..._pipeline.changes import described
from ..._pipeline.files import anchored_stage, load_for, stages_to_toml
from ..._pipeline.precheck import precheck
from ..._pipeline.stages import Stage
from ..._plugins.registry import Registry
from ..._present.text.summary import shown_diagnostics
from ..._storage.atomic import check_outputs, check_target
from ..._storage.disk import present, real
from ..._storage.groups import stored_kind
from ..._storage.series import PARTIAL
from ..._storage.targets import check_distinct
from .._delivery import leave, print_summary, show
from .._running import execute, print_switches
from .._terminal import load_registry, print_json, printable, progress, warn
from . import records
from .work import Switches, Written, check, perform, store_of

__all__ = ["Switches", "Written", "execute_stages", "stage_from_flags"]

Finish = Callable[[Any, Written], tuple[Any, Written]]


@dataclass(frozen=True, eq=False)
class _Job:
    """One run of a stage. `number` is that of the stage in a chain, and else 0."""

    stage: Stage
    number: int
    swept: Mapping[str, Any]

    @property
    def name(self) -> str:
        stage = [f"stage {self.number} ({self.stage.command})"] if self.number else []
        return ", ".join([*stage, *([f"sweep {described(self.swept)}"] if self.swept else [])])


def stage_from_flags(command: str, first: Path, pipeline: PlainPipeline, **flags: Any) -> Stage:
    """`first` is the first argument. If that was a pipeline file, the flags change its keys."""
    is_file = first.suffix.lower() == ".toml" and first not in map(Path, pipeline.input)
    named, own = load_for(command, first) if is_file else (None, {})
    # The outputs in a file are those of the command that it is for.
    if named not in (command, None) or (command == "fit" and named is None):
        pipeline = dataclasses.replace(pipeline, output=None, report=None)
    given = {key: v for key, v in flags.items() if v is not None and v is not False and v != []}
    return Stage(command, pipeline, own).changed(given)


def execute_stages(
    stages: Stage | Sequence[Stage],
    switches: Switches,
    output: Path | None = None,
    report: Path | None = None,
    *,
    source: Path | None = None,
    registry: Registry | None = None,
    finish: Finish = lambda made, written: (made, written),
) -> None:
    """`output` and `report` take the place of a single stage's own.

    `source` is the file or store that they came from. `finish` has the last word on each run.
    """
    registry = registry or load_registry(switches.plugin)
    commands = [stage.command for stage in ([stages] if isinstance(stages, Stage) else stages)]
    if (switches.resume or switches.scheduler) and not {"batch", "fit"} & set(commands):
        raise InputError("`resume` and `scheduler` are for a batch, and there is none. Drop them.")
    if isinstance(stages, Stage) and stages.is_plain_inversion:
        named = [path for path in records.files_read(stages) if path not in stages.inputs]
        check_distinct(filter(None, (output, report)), named)
        # The runs of such a sweep share their reading, and can be set side by side in a table.
        pipeline = public(Pipeline, stages.pipeline)
        own = {key: v for key, v in vars(switches).items() if key not in ("resume", "scheduler")}
        return execute(
            pipeline, output=output, report=report, source=source, registry=registry, **own
        )
    if isinstance(stages, Stage):
        stages = stages.changed({k: v for k, v in (("output", output), ("report", report)) if v})
    numbered = [(0, stages)] if isinstance(stages, Stage) else list(enumerate(stages, 1))
    jobs = []
    with naming(str(source or "")):
        for number, stage in numbered:
            with naming(_Job(stage, number, {}).name):
                jobs += [_Job(variant, number, swept) for swept, variant in stage.variants()]
        _check(jobs, switches, registry)
    if switches.print_pipeline:
        _print(stages)
        own = {key: v for key, v in vars(switches).items() if key != "print_pipeline"}
        return print_switches(**own)
    due = _due(jobs, switches, registry)
    _check_outputs(jobs, due, switches, source)
    runs = []
    for job in jobs:
        with naming(job.name):
            summary, written, is_skipped = _run(job, job in due, switches, registry, finish)
        if not job.name:
            show(summary, switches.as_json, written)
            return leave([summary], switches.strict)
        warn(prefixed(f"{job.name}: ", one) for one in shown_diagnostics(summary, "doubt"))
        if not switches.as_json:
            _show(job, summary, written, is_skipped)
        about = {"stage": job.number, "run": job.stage.command, "skipped": is_skipped}
        files = {key: getattr(job.stage.pipeline, key) for key in ("output", "report")}
        runs.append({**(about if job.number else {}), "sweep": job.swept, **files, **summary})
    if switches.as_json:
        converged = all(run["converged"] for run in runs)
        print_json({"converged": converged, "stages" if jobs[0].number else "runs": runs})
    leave(runs, switches.strict)


def _check(jobs: Sequence[_Job], switches: Switches, registry: Registry) -> None:
    """A single run that is about to start finds the mistakes in its pipeline by itself."""
    made: set[Path] = set()
    for job in jobs:
        stage = job.stage
        with naming(job.name):
            check(stage, switches)
            if job.name and STANDARD_STREAM in (*stage.inputs, *stage.outputs):
                raise InputError("Several runs cannot share `-`. Name a file.")
            if job.name or switches.print_pipeline:
                precheck(stage.pipeline, registry)
                if not stage.pipeline.input:
                    raise InputError("It has no input. Name a file or folder as `input`.")
                for path in stage.inputs:
                    if not (present(path) or path == STANDARD_STREAM or real(path) in made):
                        raise InputError(f"{path} does not exist. Check the path.")
        made.update(map(real, stage.outputs))


def _due(jobs: Sequence[_Job], switches: Switches, registry: Registry) -> list[_Job]:
    """All but the stages that are unchanged, and read nothing that is about to be made anew."""
    due: list[_Job] = []
    for job in jobs:
        stage, renewed = job.stage, {real(path) for one in due for path in one.stage.outputs}
        if (
            not (job.number and stage.outputs)
            or renewed.intersection(map(real, records.files_read(stage)))
            or not records.recall(stage, records.digest(stage, switches, registry))
        ):
            due.append(job)
    return due


def _check_outputs(
    jobs: Sequence[_Job], due: Sequence[_Job], switches: Switches, source: Path | None
) -> None:
    outputs: list[Path] = []
    inputs = [source] if source else []
    for job in jobs:
        made = set(map(real, outputs))
        inputs += [path for path in records.files_read(job.stage) if real(path) not in made]
        outputs += [path for path in job.stage.outputs if path != STANDARD_STREAM]
    check_distinct(outputs, inputs)
    for job in due:
        paths, report = job.stage.outputs, job.stage.pipeline.report
        with naming(job.name):
            if report and Path(report) == STANDARD_STREAM:
                check_target(STANDARD_STREAM, switches.overwrite)
            if store_of(job.stage):
                # A batch sees to its own store when its turn comes, which must not be too late.
                store, *paths = paths
                if job.name and not switches.resume:
                    if stored_kind(store) == PARTIAL and not switches.overwrite:
                        raise InputError(f"{store} is unfinished. Pass `resume` or `overwrite`.")
                    check_target(store, switches.overwrite)
            check_outputs(paths, switches.overwrite)


def _run(
    job: _Job, is_due: bool, switches: Switches, registry: Registry, finish: Finish
) -> tuple[Summary, Written, bool]:
    """The summary, the files, and whether those are from an earlier run."""
    stage = job.stage
    state = job.number and stage.outputs and records.digest(stage, switches, registry)
    if state and not is_due and (recalled := records.recall(stage, state)):
        return *recalled, True
    with progress() as told:
        label = f"{job.name}: " if job.name else ""
        made, written = finish(*perform(stage, switches, registry, lambda text: told(label + text)))
    summary = made.summary
    if state:
        records.remember(stage, state, summary, written)
    return summary, written, False


def _show(job: _Job, summary: Summary, written: Written, is_skipped: bool) -> None:
    heading = printable(job.name[0].upper() + job.name[1:])
    if is_skipped:
        files = ", ".join(printable(str(path)) for _, path in written)
        typer.echo(f"{heading} is unchanged, and was skipped: {files}")
    else:
        typer.echo(heading)
        print_summary(summary, [(label, str(path)) for label, path in written])
    typer.echo()


def _print(stages: Stage | Sequence[Stage]) -> None:
    here = Path.cwd()
    if isinstance(stages, Stage):
        text = stages_to_toml(anchored_stage(stages, here))
    else:
        text = stages_to_toml([anchored_stage(stage, here) for stage in stages])
    typer.echo(text.encode(errors="replace"), nl=False)
