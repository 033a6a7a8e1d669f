"""Picks the checks for a plugin."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._data.measurement import Measurement
from .._plugins.command import Command
from .._plugins.experiment import Hints, Kernel, Model, Reader, Step
from .._plugins.exporter import Exporter
from .._plugins.instrument import NoiseModel, Term
from .._plugins.newton import LineSearch, Preconditioner
from .._plugins.penalty import Penalty
from .._plugins.plugin import Plugin
from .._plugins.quantity import DerivedQuantity
from .._plugins.registry import PluginSource, Registry
from .._plugins.solver import Factorization, Solver
from .._plugins.weight_search import WeightRule
from . import (
    _commands,
    _exporters,
    _factorizations,
    _instrument,
    _kernels,
    _models,
    _newton,
    _penalty,
    _quantities,
    _readers,
    _solvers,
    _steps,
    _weight_rules,
)
from ._assertions import require
from ._lookup import find
from ._suite import Check, Subject, Suite

_SUITES = {
    Solver.kind: _solvers.SUITE,
    Factorization.kind: _factorizations.SUITE,
    Preconditioner.kind: _newton.PRECONDITIONERS,
    LineSearch.kind: _newton.LINE_SEARCHES,
    WeightRule.kind: _weight_rules.SUITE,
    Penalty.kind: _penalty.SUITE,
    Kernel.kind: _kernels.SUITE,
    Model.kind: _models.SUITE,
    Term.kind: _instrument.TERMS,
    NoiseModel.kind: _instrument.NOISE_MODELS,
    DerivedQuantity.kind: _quantities.SUITE,
    Exporter.kind: _exporters.SUITE,
    Reader.kind: _readers.SUITE,
    Step.kind: _steps.SUITE,
    Command.kind: _commands.SUITE,
}
_EVERY_KIND = Suite()


def checks_for(
    plugin: Plugin | type[Plugin] | str,
    *,
    samples: Iterable[str | os.PathLike[str] | Measurement] = (),
    hints: Hints | None = None,
    plugins: Iterable[PluginSource] = (),
) -> list[Check]:
    """The checks that apply to a plugin class, an instance with its options set, or a name.

    Parameters
    ----------
    samples, hints
        Files for a reader, and what a user would say of them; files or measurements for a step
        or a model. A reader's samples are copied before it sees them.
    plugins
        Others that it relies on and that are not installed.
    """
    paths = tuple(s if isinstance(s, Measurement) else _existing(Path(s)) for s in samples)
    if isinstance(plugin, str):
        registry = Registry(plugins)
        instances = [_instance(entry.plugin) for entry in find(registry, plugin)]
    else:
        instances = [_instance(plugin)]
        registry = Registry([*plugins, type(instances[0])])
    subjects = [Subject(instance, registry, paths, hints or Hints()) for instance in instances]
    return [
        check
        for subject in subjects
        for suite in (_EVERY_KIND, _SUITES[subject.plugin.kind])
        for check in suite.select(subject)
    ]


@_EVERY_KIND.always
def declaration(subject: Subject[Plugin]) -> None:
    """It registers under its name, and is the same plugin when made again from its options."""
    plugin = subject.plugin
    registered = any(entry.plugin is type(plugin) for entry in subject.registry)
    require(registered, " ".join(subject.registry.failures))
    again = dataclasses.replace(plugin)
    require(
        again == plugin and hash(again) == hash(plugin),
        "made again from its options it differs, so a stored run could not be repeated",
    )


def _instance(plugin: Any) -> Plugin:
    kind = plugin if isinstance(plugin, type) else type(plugin)
    if not issubclass(kind, Plugin) or getattr(kind, "kind", None) not in _SUITES:
        raise InputError(
            f"{plugin!r} is no plugin. Derive it from a kind in unspin.sdk; for an operator, "
            "call check_operator."
        )
    return plugin() if plugin is kind else plugin


def _existing(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"The sample {path} does not exist. Check the path.")
    return path.resolve()
