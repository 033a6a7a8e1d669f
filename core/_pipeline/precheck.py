"""Finds the mistakes in a pipeline whose input cannot be read yet, as an earlier stage makes it."""

from collections.abc import Callable, Iterable
from typing import Any

from .._analysis.settings import Analysis
from .._base.errors import InputError, unknown
from .._base.naming import naming
from .._base.options import options_of
from .._data.grids import grid_values
from .._data.pipeline import PlainPipeline
from .._plugins.experiment import Kernel
from .._plugins.registry import Registry
from .plan import check_names
from .routing import owner_of

_ROLES = {"weight-rule": "weight"}


def precheck(pipeline: PlainPipeline, registry: Registry) -> None:
    """The input decides which plugins are used, so this refuses what no choice of them allows."""
    check_names(pipeline, registry)
    owners: list[tuple[str, type]] = [("analysis", Analysis)]
    for entry in registry:
        role = _ROLES.get(entry.plugin.kind, entry.plugin.kind)
        is_named = role in ("reader", "model", "solver", "factorization", "weight")
        if not is_named or getattr(pipeline, role) in (None, entry.plugin.name):
            owners.append((role, entry.plugin))
    for key, value in pipeline.options.items():
        if not key.startswith("start_from."):
            _check_option(key, value, owners)
    for k, request in enumerate(pipeline.grids):
        names = pipeline.kernels[k : k + 1] or list(registry.of_kind(Kernel))
        units = sorted({registry.get(Kernel, name).unit for name in names}, reverse=True)
        if request != "auto":
            _check_any(lambda unit: grid_values(request, unit), units)  # noqa: B023


def _check_option(key: str, value: Any, owners: list[tuple[str, type]]) -> None:
    prefix, dot, name = key.rpartition(".")
    takers = [owner for role, owner in owners if owner_of(key, {role: owner})]
    if not takers:
        meant = [own for role, own in owners if prefix in ("", role, getattr(own, "name", ""))]
        known = {f"{prefix}{dot}{option}" for owner in meant for option in options_of(owner)}
        raise unknown("option", key, known or {f"{role}.…" for role, _ in owners})
    with naming(f"Option '{key}'"):
        _check_any(lambda owner: options_of(owner)[name.replace("-", "_")].convert(value), takers)


def _check_any(check: Callable[[Any], object], candidates: Iterable[Any]) -> None:
    """Raise the first candidate's error, unless one of them passes."""
    errors = []
    for candidate in candidates:
        try:
            check(candidate)
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
