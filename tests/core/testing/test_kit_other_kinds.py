"""Each check of a weight rule, kernel, model, step or reader catches one broken in that way."""

from typing import ClassVar

import numpy as np
import pylops
import pytest

from unspin import sdk
from unspin.sdk import Axis, Choice, Grid, InputError, Measurement, Parameter, Problem, option
from unspin.testing import checks_for

UNSEEDED = np.random.default_rng(0)


def variant(base, **members):
    return type("Variant", (base,), members)


def scribble(array, result):
    array[0] = 0.5
    return result


class Rule(sdk.WeightRule):
    name = "trial"

    def choose(self, search):
        return Choice(1e-7 * search.high * self.factor(search.problem))

    def factor(self, problem):
        return 1.0


class Decay(sdk.Kernel):
    name = "trial"
    quantity = "T2"
    parameters: ClassVar = {"depth": Parameter(1.0, 0.5, 2.0)}

    depth: float | None = option(None, "amplitude")

    def matrix(self, axis, grid):
        return (self.depth or 1.0) * decay(axis, grid)


def decay(axis, grid):
    return np.exp(-axis[:, None] / grid)


class Line(sdk.Model):
    name = "trial"
    default_solvers = ("brd",)

    def build(self, measurement, setup):
        if measurement.signal.ndim != 1:
            raise InputError("It needs one decay.")
        return self.of(measurement)

    def of(self, measurement):
        grid = np.geomspace(0.01, 1, 9)
        operator = self.operator(decay(measurement.axes[0].values, grid))
        return Problem(operator, self.data(measurement.signal), (Grid("T2", grid),))

    def operator(self, matrix):
        return pylops.MatrixMult(matrix)

    def data(self, signal):
        return signal


def with_adjoint(matrix, adjoint):
    return pylops.FunctionOperator(matrix.dot, adjoint.dot, *matrix.shape)


class Negate(sdk.Step):
    name = "trial"
    alters = False

    def apply(self, measurement):
        return measurement.changed(signal=self.signal(measurement.signal), note="Negated.")

    def apply_many(self, series):
        return self.apply(series)

    def signal(self, signal):
        return -signal


class Column(sdk.Reader):
    name = "trial"

    @classmethod
    def detect(cls, path, hints):
        return float(path.suffix == ".column")

    def read(self, path, hints):
        if not self.detect(path, hints):
            raise InputError("It is no column.")
        return self.measurement(self.values(path))

    def read_lazily(self, path, hints):
        return self.read(path, hints), np.array(self.values(path))

    def values(self, path):
        return [float(word) for word in path.read_text().split() if word.isdecimal()]

    def measurement(self, values, **fields):
        return Measurement(values, (Axis(np.arange(len(values))),), **fields)


BROKEN = [
    ("fits-the-data", "times the noise", variant(Rule, choose=lambda _, s: Choice(s.high))),
    ("fits-the-data", "outside", variant(Rule, choose=lambda _, s: Choice(s.low / 10))),
    ("scale-equivariance", "signal times", variant(Rule, factor=lambda _, p: p.data.max() ** 0.1)),
    ("unknown-noise", "is None", variant(Rule, factor=lambda _, p: p.noise / p.data.max())),
    (
        "inputs-untouched",
        "changed the data",
        variant(Rule, factor=lambda _, p: scribble(p.data, 1)),
    ),
    ("determinism", "and then", variant(Rule, factor=lambda _, p: 1 + UNSEEDED.random())),
    ("matrix", "matrix of", variant(Decay, matrix=lambda _, a, g: decay(a, g).T)),
    ("matrix", "float32", variant(Decay, matrix=lambda _, a, g: np.float32(decay(a, g)))),
    ("pointwise", "differs", variant(Decay, matrix=lambda _, a, g: decay(a - a.min(), g))),
    (
        "ranges",
        "same signal",
        variant(Decay, axis_unit="s/m²", matrix=lambda _, b, d: decay(b, 1 / d)),
    ),
    ("unit-invariance", "changes", variant(Decay, default_range=lambda _, axis: (1e-3, 10))),
    ("parameters", "no effect", variant(Decay, matrix=lambda _, a, g: decay(a, g))),
    ("parameters", "not nominal", variant(Decay, parameters={"depth": Parameter(2, 1, 3)})),
    ("parameters", "needs an option", variant(Decay, parameters={"width": Parameter(1, 0, 2)})),
    (
        "inputs-untouched",
        "the axis",
        variant(Decay, matrix=lambda _, a, g: scribble(a, decay(a, g))),
    ),
    ("dot-test", "dot test", variant(Line, operator=lambda _, m: with_adjoint(m, 2 * m.T))),
    ("defaults", "Unknown step", variant(Line, default_steps=("absent",))),
    ("defaults", "declines", variant(Line, operator=lambda _, m: with_adjoint(m, m.T))),
    ("foreign-measurement", "raise InputError", variant(Line, build=lambda self, m, _: m.axes[1])),
    ("scale-equivariance", "do not follow", variant(Line, data=lambda _, y: y / y.max())),
    ("inputs-untouched", "the measurement", variant(Line, data=lambda _, y: scribble(y, y))),
    (
        "determinism",
        "another K",
        variant(Line, operator=lambda _, m: UNSEEDED.random() * pylops.MatrixMult(m)),
    ),
    (
        "keeps-the-record",
        "loses notes",
        variant(Negate, apply=lambda _, m: Measurement(m.signal, m.axes)),
    ),
    (
        "keeps-the-record",
        "does not say",
        variant(Negate, apply=lambda _, m: m.changed(signal=-m.signal)),
    ),
    ("many-items", "differ", variant(Negate, signal=lambda _, y: y / abs(y).max())),
    (
        "many-items",
        "in the noise",
        variant(Negate, apply=lambda _, m: m.changed(noise=m.signal.std())),
    ),
    ("only-observes", "alters the signal", Negate),
    ("scale-equivariance", "changes", variant(Negate, signal=lambda _, y: y - 0.01)),
    ("scale-equivariance", "its noise", variant(Negate, apply=lambda _, m: m.changed(noise=0.01))),
    ("inputs-untouched", "the measurement", variant(Negate, signal=lambda _, y: scribble(y, y))),
    ("determinism", "second run", variant(Negate, signal=lambda _, y: UNSEEDED.random() * y)),
    ("detects-no-junk", "gives 0.9", variant(Column, detect=classmethod(lambda *_: 0.9))),
    (
        "detects-no-junk",
        "fails on",
        variant(Column, detect=classmethod(lambda _, p, h: float(p.read_bytes()[0] == 7))),
    ),
    ("refuses-junk", "as data", variant(Column, read=lambda self, *_: self.measurement([1, 2]))),
    ("refuses-junk", "IndexError", variant(Column, read=lambda _, p, h: p.read_bytes()[0])),
    ("reads-samples", "gives 0", variant(Column, detect=classmethod(lambda *_: 0.0))),
    (
        "reads-samples",
        "JSON",
        variant(Column, read=lambda self, *_: self.measurement([1, 2], metadata={"by": self})),
    ),
    ("lazy-reading", "differ", variant(Column, read_lazily=lambda *_: (None, np.ones(7)))),
    ("damaged-samples", "IndexError", variant(Column, values=lambda _, p: [p.read_bytes()[-1]])),
    (
        "inputs-untouched",
        "the folder",
        variant(Column, values=lambda _, p: [p.with_suffix(".lock").write_text("1")]),
    ),
    ("determinism", "second reading", variant(Column, values=lambda _, p: UNSEEDED.random(3))),
]


@pytest.fixture
def checks(tmp_path):
    sample = tmp_path / "decay.column"
    sample.write_text("900 500 300 200 150 120 110")

    def by_name(plugin):
        samples = [sample] if issubclass(plugin, sdk.Reader) else []
        return {check.name: check for check in checks_for(plugin, samples=samples)}

    yield by_name
    assert [file.name for file in tmp_path.iterdir()] == [sample.name]
    assert sample.read_text() == "900 500 300 200 150 120 110"


@pytest.mark.parametrize("plugin", [Rule, Decay, Line, variant(Negate, alters=True), Column])
def test_the_plugins_that_the_faults_are_put_in_pass(plugin, checks):
    for check in checks(plugin).values():
        check.run()


@pytest.mark.parametrize(
    ("name", "words", "plugin"), BROKEN, ids=[f"{row[2].kind}-{row[0]}" for row in BROKEN]
)
def test_a_check_catches_its_fault(name, words, plugin, checks):
    with pytest.raises(AssertionError, match=words):
        checks(plugin)[name].run()


@pytest.mark.parametrize("plugin", [Rule, Decay, Line, Negate, Column])
def test_every_check_has_a_fault_to_catch(plugin, checks):
    caught = {name for name, _, broken in BROKEN if broken.kind == plugin.kind}
    assert {"declaration", *caught} == set(checks(plugin))


def test_what_is_no_plugin_is_refused():
    with pytest.raises(InputError, match="check_operator"):
        checks_for(pylops.Identity(3))
