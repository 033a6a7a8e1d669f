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
_HEAVY = {"pylops", "zarr", "matplotlib", "scipy.ndimage", "scipy.sparse", "scipy.signal", "pywt"}


def test_an_inversion_loads_no_library_and_no_solver_that_it_does_not_use(tmp_path):
    made = unspin.simulate("t1t2")
    axes = {f"axis{k}": axis.values for k, axis in enumerate(made.axes)}
    np.savez(tmp_path / "in.npz", signal=made.signal, **axes)
    arguments = ["invert", tmp_path / "in.npz", "--kernel=ir,t2", "-o", tmp_path / "out.zarr"]
    printed = subprocess.check_output([sys.executable, "-c", _LIST_MODULES, *arguments], text=True)
    loaded = set(json.loads(printed.splitlines()[-1]))
    assert not loaded & _HEAVY
    assert "unspin.plugins.solvers.dual.me_dual" in loaded
    assert "unspin.plugins.solvers.dual.brd" not in loaded
    assert unspin.load(tmp_path / "out.zarr").summary["converged"]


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


def test_packages_that_were_put_off_are_whole_when_more_is_asked_of_them():
    code = """
from unspin.cli import _deferred
_deferred._WAITING["scipy.special"]["gamma"] = "_no_such_module"
_deferred.defer_seldom_used()
import numpy as np, scipy.optimize, scipy.special
assert scipy.optimize.nnls(np.eye(2), [2.0, -1.0])[0].tolist() == [2, 0]
assert abs(scipy.special.stdtrit(1, 0.75) - 1) < 1e-9 and scipy.special.gamma(4) == 6
assert 'linprog' in dir(scipy.optimize)
from scipy.optimize import brentq, nnls
import pylops, scipy.stats
from numpy.polynomial.chebyshev import Chebyshev, chebval
assert Chebyshev is np.polynomial.Chebyshev
np.testing.assert_allclose(brentq(lambda x: chebval(x, [0, 0, 1]), 0, 1), 0.5**0.5)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
