"""Seeded complex echo trains from an instrument with known flaws, and how they are judged.

Each flaw has a form and sizes on which the terms were tuned, and another that was held out.
"""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.signal

import unspin

from ._families import CALIBRATED, HELD_OUT, Case, decay, ratio_of


@dataclass
class Train:
    signal: np.ndarray
    noise: np.ndarray
    sigma: float
    random: np.random.Generator
    held_out: bool
    magnitude: bool = False

    @property
    def echoes(self) -> np.ndarray:
        return np.arange(len(self.signal))

    def draw(self, tuned: tuple[float, float], held_out: tuple[float, float]) -> float:
        return self.random.uniform(*(held_out if self.held_out else tuned))

    def sign(self) -> float:
        return self.random.choice([-1.0, 1.0])

    def phase(self) -> complex:
        return np.exp(2j * np.pi * self.random.random())


def _settling(t: Train) -> None:
    u = t.echoes / t.draw((1, 3), (0.8, 4))
    fading = 1 / (1 + u) ** 2 * np.exp(-u / 6) if t.held_out else np.exp(-u)
    t.signal = t.signal * (
        1 + t.sign() * t.draw((0.05, 0.25), (0.03, 0.3)) * (-1) ** t.echoes * fading
    )


def _odd_even(t: Train) -> None:
    fading = 1 / (1 + t.echoes / t.random.uniform(30, 600)) if t.held_out else 1
    t.signal = t.signal * (
        1 + t.sign() * t.draw((0.005, 0.04), (0.003, 0.06)) * (-1) ** t.echoes * fading
    )


def _ringing(t: Train) -> None:
    turning = np.exp(1j * t.random.uniform(-0.3, 0.3) * t.echoes) if t.held_out else 1
    fading = np.exp(-t.echoes / t.draw((0.7, 2), (0.5, 2.5))) * turning
    t.signal = t.signal + t.draw((0.03, 0.15), (0.02, 0.18)) * t.phase() * fading


def _offset(t: Train) -> None:
    t.signal = t.signal + t.draw((0.002, 0.01), (0.001, 0.02)) * t.phase()


def _hum(t: Train) -> None:
    angle = 2 * np.pi * t.draw((0.01, 0.05), (0.004, 0.12)) * t.echoes + t.random.uniform(0, 7)
    wave = np.cos(angle) + 0.4 * t.held_out * np.cos(3 * angle + 1)
    t.signal = t.signal + t.draw((1, 3), (0.5, 5)) * t.sigma * t.phase() * wave


def _drift(t: Train) -> None:
    u = t.echoes / len(t.echoes)
    course = 1 - np.exp(-u / t.random.uniform(0.05, 0.5)) if t.held_out else u
    t.signal = t.signal * np.exp(1j * t.sign() * t.draw((0.1, 0.5), (0.1, 0.7)) * course)


def _correlated(t: Train) -> None:
    pole = t.draw((0.3, 0.8), (0.2, 0.6))
    poles = np.poly([pole, pole] if t.held_out else [pole])
    noise = scipy.signal.lfilter([1.0], poles, t.noise)
    t.noise = noise * t.noise.std() / noise.std()


def _varying(t: Train) -> None:
    u = t.echoes / len(t.echoes)
    course = np.exp(-u / t.random.uniform(0.02, 0.3)) if t.held_out else 1 - u
    t.noise = t.noise * (1 + t.draw((1, 2), (1, 4)) * course)


def _spikes(t: Train) -> None:
    for point in t.random.choice(len(t.noise), int(t.draw((12, 13), (2, 30))), replace=False):
        t.noise[point] += t.draw((10, 40), (6, 100)) * t.sigma * t.phase()


def _magnitude(t: Train) -> None:
    t.magnitude = True


FLAWS: dict[str, Callable[[Train], None]] = {
    "settling": _settling,
    "odd-even": _odd_even,
    "ringing": _ringing,
    "offset": _offset,
    "hum": _hum,
    "phase-drift": _drift,
    "correlated": _correlated,
    "varying": _varying,
    "spikes": _spikes,
    "rician": _magnitude,
}


def flawed(seed: int, flaws: Sequence[str], held_out: bool, echoes: int = 3000) -> Case:
    """At a signal-to-noise ratio between 40 and 1,000."""
    case = decay(seed, HELD_OUT if held_out else CALIBRATED, echoes, np.inf)
    random, sigma = np.random.default_rng([seed, 25]), 1 / ratio_of(seed, 40, 1000)
    noise = sigma * random.standard_normal((echoes, 2)) @ [1, 1j]
    train = Train(case.measurement.signal + 0j, noise, sigma, random, held_out)
    common = train.phase()
    for name in flaws:
        FLAWS[name](train)
    signal = (train.signal + train.noise) * common
    measurement = case.measurement.changed(signal=np.abs(signal) if train.magnitude else signal)
    return dataclasses.replace(case, measurement=measurement)


@dataclass(frozen=True)
class Judged:
    """For each case. `held` and `widths` have a column for the cut-off, total and log mean."""

    sound: np.ndarray
    held: np.ndarray
    widths: np.ndarray
    fitted: list[list[str]]
    codes: list[list[str]]

    @property
    def right(self) -> np.ndarray:
        return self.sound & self.held.all(axis=1)

    @property
    def wrong(self) -> np.ndarray:
        return self.sound & ~self.held.all(axis=1)


def judged(cases: Iterable[Case], **how: object) -> Judged:
    rows, fitted, codes = [], [], []
    for case in cases:
        found = unspin.invert(case.measurement, options={"cutoffs": [repr(case.cutoff)]}, **how)
        summary, truth = found.summary, case.figures
        whole, below = summary["interval"], summary["regions"][0]["interval"]
        ends = np.array([below["amplitude"], whole["total"], np.log10(whole["log_mean"][-1])])
        true = np.array([truth["below"], 1.0, np.log10(truth["log mean"])])
        held = (ends[:, 0] - 1e-5 <= true) & (true <= ends[:, 1] + 1e-5)
        rows.append((summary["verdict"] == "sound", held, ends[:, 1] - ends[:, 0]))
        models = summary["noise_model"].split("+") if summary["noise_model"] != "white" else []
        fitted.append([*(term["name"] for term in summary["terms"]), *models])
        codes.append([one["code"] for one in summary["diagnostics"] if one["severity"] == "doubt"])
    return Judged(*map(np.array, zip(*rows, strict=True)), fitted, codes)
