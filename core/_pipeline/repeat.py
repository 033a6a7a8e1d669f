"""Repeats a stored run from its store alone."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.options import options_of
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.result import PlainResult
from .._data.summary import Summary, diagnostic_keys, diagnostics_in
from .._data.verdict import Verdict
from .._plugins.registry import Registry
from .._plugins.solver import Solver
from .changes import changed, field_of, variants
from .plan import PARTS
from .starts import is_stored

AGREEMENT = 1e-10
_READING = ("axis_files", "background", "sheet", "along", "time_unit", "reader", "imaging")


def repeated(
    stored: PlainResult, changes: Mapping[str, Any], registry: Registry
) -> tuple[PlainPipeline, Measurement | None]:
    """The stored pipeline with `changes`, and the stored data unless another input is named."""
    if stored.measurement.metadata.get("ready_made_operator"):
        raise InputError(
            "It was made from Python with a ready-made operator, which is code and is not stored. "
            "Run that program again."
        )
    touched = {field_of(key) or key for key in (k.removeprefix("sweep.") for k in changes)}
    of_reader = {key.removeprefix("reader.") for key in stored.pipeline.options if "reader." in key}
    for key in sorted(touched) if "input" not in touched else ():
        if key in _READING or key in of_reader or key.startswith("reader."):
            raise InputError(
                f"'{key}' says how to read a file, and the stored data are already read. Name the "
                "file too, with `input=…`."
            )
    pipeline = _loosened(stored.pipeline, changes, registry)
    if is_stored(pipeline.start_from):
        pipeline = dataclasses.replace(pipeline, start_from=None)
    pipeline = changed(pipeline, changes)
    return pipeline, None if "input" in touched else stored.measurement


def problem_of(stored: PlainResult, flags: PlainPipeline, registry: Registry) -> PlainPipeline:
    """The stored data's steps, model and grids, under `flags`; how it was solved is dropped."""
    fields = {k: v for k, v in flags.to_dict().items() if k not in ("input", "options", "imaging")}
    pipeline = repeated(stored, fields, registry)[0]
    solving = ("solver", "factorization", "weight", "start_from")
    options = {
        key: value
        for key, value in pipeline.options.items()
        if key.partition(".")[0] not in (*solving, *PARTS, "analysis")
    }
    unset: dict[str, Any] = dict.fromkeys(solving) | {"weight": flags.weight}
    return changed(
        dataclasses.replace(pipeline, **unset, options=options),
        {f"options.{key}": value for key, value in flags.options.items()},
    )


def compared(result: PlainResult, stored: PlainResult) -> PlainResult:
    """The result of an unchanged repeat, with a word on how near it came to the stored one."""
    old, new = stored.distribution, result.distribution
    difference: Any = np.inf
    if old.shape == new.shape:
        difference = np.linalg.norm(new - old) / (np.linalg.norm(old) or np.linalg.norm(new) or 1)
    if difference <= AGREEMENT:
        notes = [
            *result.summary["notes"],
            f"The result agrees with the stored one to {AGREEMENT:g}.",
        ]
        return dataclasses.replace(result, summary=result.summary | {"notes": notes})
    then, now = (
        {name: version for part in r.versions.values() for name, version in part.items()}
        for r in (stored, result)
    )
    moved = [f"{k} was {v}, is {now.get(k)}" for k, v in then.items() if now.get(k) != v]
    cause = "; ".join(moved) or "the versions are the same, so the machine or a plugin differs"
    told = f"The result is {difference:.1e} from the stored one: {cause}."
    return dataclasses.replace(result, summary=not_repeated(result.summary, told))


def not_repeated(summary: Summary, message: str) -> dict[str, Any]:
    """The summary with the doubt that it differs from the stored one."""
    found = [*diagnostics_in(summary), Diagnostic("not-repeated", message)]
    verdict = (
        Verdict.DOUBTFUL.word if summary["verdict"] == Verdict.SOUND.word else summary["verdict"]
    )
    return {**summary, **diagnostic_keys(found), "verdict": verdict}


def _loosened(
    pipeline: PlainPipeline, changes: Mapping[str, Any], registry: Registry
) -> PlainPipeline:
    """A stored pipeline spells out every choice. Drop those that hung on one that now changes."""
    wanted = [variant for _, variant in variants(changed(pipeline, changes))]

    def moves(name: str) -> bool:
        return any(getattr(variant, name) != getattr(pipeline, name) for variant in wanted)

    gone = {name for name in ("reader", "model", "factorization", "weight") if moves(name)}
    gone |= {"start_from"} if moves("start_from") else set()
    gone |= {part for part in PARTS for key in changes if key.replace("-", "_").endswith(part)}
    reset: dict[str, Any] = {}
    kept: set[str] = set()
    if moves("solver"):
        kept = _carried_over(pipeline, wanted, registry)
        gone |= {"solver", "factorization", *PARTS}
        reset["factorization"] = None
        if not all(registry.get(Solver, v.solver).has_weight for v in wanted if v.solver):
            gone.add("weight")
            reset["weight"] = None
    if moves("model") or moves("raw"):
        gone |= set(pipeline.steps or ())
        reset |= {"steps": None, "terms": None}
    if moves("terms") or moves("raw"):
        gone |= {
            key.partition(".")[0] for key in pipeline.options if key.startswith(("term-", "noise-"))
        }
    if moves("kernels"):
        reset["grids"] = None
    for name in ("steps", "kernels"):
        had = set(getattr(pipeline, name) or ())
        gone |= had.difference(set.intersection(*(set(getattr(v, name) or ()) for v in wanted)))
    kept |= {key for key in pipeline.options if key.partition(".")[0] not in gone}
    options = {key: value for key, value in pipeline.options.items() if key in kept}
    return dataclasses.replace(pipeline, **reset, options=options)


def _carried_over(
    pipeline: PlainPipeline, wanted: list[PlainPipeline], registry: Registry
) -> set[str]:
    """The options that were set on the old solver and that the new ones have, such as a penalty."""
    solvers = registry.of_kind(Solver)
    if pipeline.solver is None or pipeline.solver not in solvers:
        return set()
    new = [options_of(registry.get(Solver, v.solver)) for v in wanted if v.solver]
    return {
        f"solver.{name}"
        for name, declared in options_of(solvers[pipeline.solver]).items()
        if new and all(name in options for options in new)
        if declared.convert(pipeline.options.get(f"solver.{name}", declared.default))
        != declared.default
    }
