"""Peaks, regions and their figures, against distributions whose answers are known."""

import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

import unspin
from unspin._analysis.moments import measure
from unspin._analysis.peaks import find_peaks, label_peaks, territories
from unspin._analysis.regions import between_cutoffs, parse_cutoffs, parse_region
from unspin.sdk import Grid

T1 = Grid("T1", np.geomspace(1e-3, 10, 81), "s", kernel="ir")
T2 = Grid("T2", np.geomspace(1e-4, 10, 101), "s", kernel="t2")
U, V = np.meshgrid(T1.values, T2.values, indexing="ij")


def bump(t1, t2, width, tilt=0.0):
    u, v = np.log10(U / t1) / width, np.log10(V / t2) / width
    values = np.exp(-(u * u + v * v - 2 * tilt * u * v) / (2 * (1 - tilt**2)))
    return values / values.sum()


def test_peaks_have_the_figures_that_they_were_made_with():
    x = 7 * bump(1.0, 0.1, 0.2) + 3 * bump(0.01, 0.001, 0.1)
    short, long = measure(x, find_peaks(x, [T1, T2], 0.01), [T1, T2], calibration=0.5)
    assert (short["name"], long["name"]) == ("Peak 1", "Peak 2")
    expected = {"amplitude": 7, "fraction": 0.7, "volume": 3.5, "t1_t2": 10, "width": [0.2, 0.2]}
    for key, value in (expected | {"log_mean": [1.0, 0.1], "mode": [1.0, 0.1]}).items():
        assert long[key] == pytest.approx(value, rel=1e-3)
    assert short["log_mean"] == pytest.approx([0.01, 0.001], rel=1e-3)


@pytest.mark.parametrize(
    ("x", "count"),
    [
        (bump(0.1, 0.03, 0.4, tilt=0.98), 1),
        (bump(0.1, 0.03, 0.2) + bump(0.1, 0.08, 0.2), 1),
        (bump(0.1, 0.03, 0.2) + bump(0.1, 0.2, 0.2), 2),
        (bump(0.1, 0.03, 0.2) + 0.005 * bump(3.0, 3.0, 0.05), 1),
        (np.ones(U.shape), 1),
        (np.zeros(U.shape), 0),
        (-bump(0.1, 0.03, 0.2), 0),
    ],
    ids=["ridge", "shoulder", "valley", "speck", "plateau", "zero", "negative"],
)
def test_what_counts_as_a_peak(x, count):
    assert len(find_peaks(x, [T1, T2], 0.01)) == count


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_peaks_are_connected_apart_and_free_of_scale(seed, dimensions):
    random = np.random.default_rng(seed)
    x = scipy.ndimage.gaussian_filter(random.standard_normal(random.integers(1, 14, dimensions)), 1)
    (labels,), summits = label_peaks(x[None], 0.01)
    stacked = label_peaks(np.stack([x * 2.0**-40, -x]), 0.01)[0]
    assert np.array_equal(labels, stacked[0])
    assert np.array_equal(label_peaks(-x[None], 0.01)[0][0] > 0, stacked[1] > 0)
    for label, summit in enumerate(map(tuple, summits[:, 1:]), 1):
        assert scipy.ndimage.label(labels == label, np.ones([3] * dimensions))[1] == 1
        assert x[summit] == x[labels == label].max()


def test_territories_share_out_the_grid():
    peaks = find_peaks(bump(1.0, 0.1, 0.1) + bump(0.01, 0.001, 0.1), [T1, T2], 0.01)
    grown = territories(peaks)
    assert (sum(part.mask.astype(int) for part in grown) == 1).all()
    assert all(part.mask[peak.mask].all() for part, peak in zip(grown, peaks, strict=True))


@pytest.mark.parametrize(
    ("text", "name", "inside"),
    [
        ("T2=1.5ms:33ms", None, (V > 1.5e-3) & (V < 33e-3)),
        ("1.5ms:33ms", None, (V > 1.5e-3) & (V < 33e-3)),
        ("oil: T1/T2>3, T2<0.3s", "oil", (U / V > 3) & (V < 0.3)),
        ("t1/t2=1.5:3", None, (U / V > 1.5) & (U / V < 3)),
        ("box: 30ms:2s, 3ms:", "box", (U > 0.03) & (U < 2) & (V > 3e-3)),
    ],
)
def test_regions(text, name, inside):
    region = parse_region(text, [T1, T2])
    assert region.name == (name or text)
    assert np.array_equal(region.mask, inside)


def test_a_polygon_agrees_with_matplotlib():
    corners = [(0.0021, 0.00033), (3.1, 0.0052), (0.11, 0.023), (0.72, 2.3)]
    text = f"polygon({'; '.join(f'{u} {v}' for u, v in corners)})"
    inside = Path(np.log(corners)).contains_points(np.log(np.c_[U.ravel(), V.ravel()]))
    assert np.array_equal(parse_region(text, [T1, T2]).mask.ravel(), inside)


def test_cutoffs_count_every_bin_once_even_on_a_limit():
    parts = between_cutoffs(parse_cutoffs(["33ms,1ms"], [T1, T2]), [T1, T2])
    assert [part.name for part in parts] == ["T2 < 1 ms", "1 ms ≤ T2 < 33 ms", "T2 ≥ 33 ms"]
    assert (sum(part.mask.astype(int) for part in parts) == 1).all()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--region", "T3=1ms:2ms"], "T2"),
        (["--region", "T2=5ms:1ms"], "LOW < HIGH"),
        (["--region", "T2=100:200"], "holds no bin"),
        (["--region", "polygon(1 1; 2 2; 3 1)"], "two axes"),
        (["--region", ""], "Region"),
        (["--cutoff", "3 furlongs"], "unit"),
        (["--calibration", "-1"], "above 0"),
    ],
)
def test_bad_requests_are_refused(cli, flags, said):
    cli("simulate", "t2", "-o", "t2.npz")
    assert said in cli("invert", "t2.npz", *flags, code=2).err


def test_the_summary_finds_the_simulated_pools(cli):
    cli("simulate", "t2", "-o", "t2.npz")
    flags = ("--cutoff", "20ms", "--calibration", "10")
    summary = cli("invert", "t2.npz", *flags, "--json").json
    for parts in (summary["peaks"], summary["regions"]):
        assert [part["volume"] for part in parts] == pytest.approx([3.5, 6.5], rel=0.03)
        assert [part["log_mean"][0] for part in parts] == pytest.approx([4e-3, 0.12], rel=0.05)
    lines = cli("invert", "t2.npz", *flags).out.splitlines()
    assert len(lines) < 20
    assert lines[-1].startswith("T2 ≥ 20 ms")


def test_marginals_and_cumulative_curves():
    result = unspin.invert(unspin.simulate("t1t2"), raw=True)
    assert result.marginals[0] == pytest.approx(result.distribution.sum(axis=1))
    assert [curve[-1] for curve in result.cumulative] == pytest.approx(
        [result.summary["total"]] * 2
    )
    ratios = [peak["t1_t2"] for peak in result.summary["peaks"]]
    assert ratios == pytest.approx([0.02 / 3e-3, 0.13 / 0.05, 1.2 / 0.6], rel=0.1)


def test_the_files_calibration_gives_its_stored_volume(data):
    summary = unspin.invert(unspin.read(data / "nmr" / "geospec-t2")).summary
    assert summary["volume"] == pytest.approx(22.078, rel=0.01)


@pytest.mark.parametrize("shape", [(50,), (31, 44), (9, 12, 7)])
def test_each_bin_goes_to_the_nearest_peak(shape):
    import scipy.ndimage

    from unspin._analysis.peaks import _grown
    from unspin._analysis.regions import Region

    labels = np.zeros(shape, int)
    labels.flat[np.random.default_rng(0).choice(labels.size, 6, replace=False)] = [1, 2, 3] * 2
    peaks = [Region(str(k), labels == k) for k in (1, 2, 3)]
    far = np.array(
        [scipy.ndimage.distance_transform_edt(~p.mask, 1 / np.array(shape)) for p in peaks]
    )
    for reach in (0.151, np.inf):
        grown = np.array([part.mask for part in _grown(peaks, False, reach)])
        assert (grown.sum(axis=0) == (far.min(axis=0) <= reach)).all()
        assert (far - far.min(axis=0))[grown].max() < 1e-12
