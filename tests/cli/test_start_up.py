"""A command loads only what it uses."""

import json
import pkgutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

import unspin
import unspin.plugins
from unspin._plugins.registry import Registry
from unspin.sdk import Grid, Plugin, Problem

_LIST_MODULES = """
import atexit, json, sys
atexit.register(lambda: print(json.dumps(sorted(sys.modules))))
from unspin.cli import main
main()
"""
_HEAVY = {"pylops", "zarr", "matplotlib", "scipy.ndimage", "scipy.signal", "pywt"}


def test_an_inversion_loads_no_library_and_no_solver_that_it_does_not_use(tmp_path):
    made = unspin.simulate("t1t2")
    axes = {f"axis{k}": axis.values for k, axis in enumerate(made.axes)}
    np.savez(tmp_path / "in.npz", signal=made.signal, **axes)
    arguments = ["invert", tmp_path / "in.npz", "--kernel=ir,t2"]
    printed = subprocess.check_output([sys.executable, "-c", _LIST_MODULES, *arguments], text=True)
    loaded = set(json.loads(printed.splitlines()[-1]))
    assert not loaded & _HEAVY
    assert "unspin.plugins.solvers.dual.me_dual" in loaded
    assert "unspin.plugins.solvers.dual.brd" not in loaded


def test_each_built_in_plugin_is_known_by_the_name_of_its_file():
    found = pkgutil.walk_packages(unspin.plugins.__path__, "unspin.plugins.")
    defined = {
        member
        for module in found
        for member in vars(import_module(module.name)).values()
        if isinstance(member, type) and issubclass(member, Plugin) and "name" in vars(member)
    }
    assert defined == {entry.plugin for entry in Registry() if entry.origin == "unspin"}


def test_a_built_in_plugin_that_cannot_be_loaded_is_reported(monkeypatch):
    from unspin._plugins import registry

    monkeypatch.setitem(sys.modules, "unspin.plugins.solvers.dual.brd", None)
    monkeypatch.setattr(registry, "_installed", registry._installed.__wrapped__)
    with pytest.raises(unspin.InputError, match="solver 'brd' of unspin failed to load"):
        unspin.invert(unspin.simulate("t2"), solver="brd")


@pytest.mark.parametrize("count", [1, 2])
def test_a_problem_that_is_given_by_its_factors_has_a_pylops_operator(count):
    import pylops

    random = np.random.default_rng(0)
    terms = [[random.random((4, 3)), random.random((5, 2))] for _ in range(count)]
    grids = (Grid("a", np.arange(3.0)), Grid("b", np.arange(2.0)))
    problem = Problem(terms[0] if count == 1 else terms, np.ones((4, 5)), grids)
    assert isinstance(problem.operator, pylops.LinearOperator)
    assert problem.operator.todense() == pytest.approx(sum(np.kron(*term) for term in terms))
    with pytest.raises(unspin.InputError, match="a matrix for each axis"):
        Problem([np.ones(4), np.ones(5)], np.ones((4, 5)), grids)


@pytest.mark.parametrize("arguments", [["simulate", "t2", "-o", "a.npz"], ["info", "absent"]])
def test_main_leaves_its_callers_process_as_it_was(tmp_path, arguments):
    code = """
import gc, os, signal, sys, warnings
import threadpoolctl, unspin.cli._app, scipy.optimize, scipy.special  # Imports have effects too.

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    streams = [(stream, stream.errors) for stream in (sys.stdout, sys.stderr)]
    collector = gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), [*gc.callbacks]
    hooks = [*sys.meta_path], sys.excepthook, [*warnings.filters]
    return handlers, streams, collector, hooks, dict(os.environ), os.getcwd()

before = state()
try:
    unspin.cli.main()
except SystemExit:
    assert state() == before
    print("as it was")
"""
    command = [sys.executable, "-c", code, *arguments]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).endswith("as it was\n")
