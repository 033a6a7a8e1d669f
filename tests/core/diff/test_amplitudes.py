import numpy as np
import pytest

import unspin
from unspin import Axis, InputError, Measurement

TIMES = 5e-4 * np.arange(1, 501)
SAMPLE, PROBE = np.exp(-TIMES / 0.04), 0.3 * np.exp(-TIMES / 0.003)


def noisy(signal, seed, **fields):
    noise = 2e-3 * np.random.default_rng(seed).standard_normal((2, len(signal)))
    signal = signal + (noise[0] + 1j * noise[1] if np.iscomplexobj(signal) else noise[0])
    return Measurement(signal, (Axis(TIMES[: len(signal)], "t2"),), **fields)


def saved(path, signal, seed):
    table = np.c_[TIMES, noisy(signal, seed).signal]
    np.savetxt(path, table, delimiter=",", header="time (s),CPMG signal", comments="")


def kea(folder, gain, seed, scans=8):
    folder.mkdir(parents=True)
    (folder / "acqu.par").write_text(
        f'experiment = "CPMG"\nechoTime = 500\nnrEchoes = 500\nrxGain = {gain}\nnrScans = {scans}\n'
    )
    signal = noisy(SAMPLE * 10 ** ((gain - 31) / 20) + 0j, seed).signal
    np.savetxt(folder / "data.csv", np.c_[1e3 * TIMES, signal.real, signal.imag], delimiter=",")


def codes(summary):
    return [one["code"] for one in summary["diagnostics"]]


def test_a_background_keeps_its_own_phase_and_adds_its_noise():
    probe, turn = PROBE * np.exp(1.1j), np.exp(0.5j)
    both, empty = (
        noisy((SAMPLE + probe)[:400] * turn, 0, noise=2e-3),
        noisy(probe * turn, 1, noise=2e-3),
    )
    summary = unspin.invert(both, background=empty).summary
    assert summary["verdict"] == "sound" and summary["noise"] == pytest.approx(2e-3 * 2**0.5)
    assert summary["interval"]["total"][0] < 1 < summary["interval"]["total"][1]
    assert summary["axes"][0]["log_mean"] == pytest.approx(0.04, rel=0.02)
    assert unspin.invert(both, terms="none").summary["total"] > 1.05
    (part,) = unspin.fit(both, background=empty).summary["components"]
    assert part["value"][0] == pytest.approx(0.04, rel=0.01)


@pytest.mark.parametrize(
    ("background", "message"),
    [
        (noisy(PROBE[:100], 1), "lacks some of the sample's times"),
        (Measurement(PROBE, (Axis(2 * TIMES, "t2"),)), "lacks some of the sample's times"),
        (noisy(PROBE + 0j, 1), "only one has both channels"),
        (noisy(PROBE, 1, metadata={"magnitude": True}), "Magnitudes"),
    ],
)
def test_a_background_that_does_not_match_is_refused(background, message):
    with pytest.raises(InputError, match=message):
        unspin.invert(noisy(SAMPLE, 0), background=background)


def test_every_command_subtracts_it_once(cli, tmp_path):
    (tmp_path / "day").mkdir()
    for seed, (name, signal) in enumerate({"a": SAMPLE, "b": SAMPLE, "empty": 0}.items()):
        saved(f"day/{name}.csv", signal + PROBE, seed)
    less, one = ("--background", "day/empty.csv", "--json"), pytest.approx(1, abs=0.02)
    assert cli("invert", "day/a.csv", *less, "-o", "a.zarr").json["total"] == one
    assert cli("run", "a.zarr", "--json").json["total"] == one
    assert cli("fit", "day/a.csv", *less).json["total"] == one
    series = cli("batch", "day", *less, "-o", "day.zarr", "--workers", "1").json
    assert series["items"] == 2 and series["total"] == one
    assert not cli("diff", "day/a.csv", "day/b.csv", *less).json["differ"]
    assert unspin.read("day/a.csv", background="day/empty.csv").signal[0] == one
    cli("invert", "day/a.csv", *less, "--report", "day/empty.csv", "--overwrite", code=2)
    with pytest.raises(InputError, match="already read"):
        unspin.Pipeline(background="day/empty.csv").run(unspin.read("day/a.csv"))


def test_other_gains_or_scans_are_a_doubt(cli, tmp_path):
    for seed, (name, gain, scans) in enumerate([("1", 31, 8), ("2", 31, 8), ("3", 37, 16)]):
        kea(tmp_path / "day" / name, gain, seed, scans)
    assert "unlike-scales" not in codes(cli("diff", "day/1", "day/2", "--json").json)
    ran = cli("diff", "day/1", "day/3", "--json")
    assert ran.json["verdict"] == "doubtful" and "unlike-scales" in codes(ran.json)
    assert "receiver gain of 37, not 31 and a number of scans of 16, not 8" in ran.err
    series = cli("batch", "day", "-o", "day.zarr", "--workers", "1", "--json").json
    assert "unlike-scales" in codes(series) and series["verdicts"]["doubtful"] == 1
    assert "unlike-scales" in codes(cli("fit", "day", "--json").json)
