"""A command's flags as keywords of its function."""

import numpy as np
import pytest

import unspin
from unspin import Axis, InputError, Measurement
from unspin._api.keywords import FIELD_OF, OPTION_OF
from unspin.cli._pipeline_flags import _FLAGS


def decay(t2, count=60):
    times = 0.004 * np.arange(1, count + 1)
    noise = 0.002 * np.random.default_rng(count).standard_normal(count)
    return Measurement(np.exp(-times / t2) + noise, [Axis(times, "t2")])


def test_each_flag_sets_what_its_keyword_sets():
    for flag, (_, key) in _FLAGS.items():
        assert flag == "settings" or (FIELD_OF | OPTION_OF).get(flag, flag) == key


def test_keywords_give_what_flags_give(cli):
    unspin.convert(decay(0.03), "in.npz")
    keywords = {"cutoff": "20ms", "rock": "sandstone", "calibration": 2, "bulk_volume": 10}
    keywords |= {"region": "T2=10ms:50ms", "grid": "2ms:1s:30", "kernel": "t2", "weight": 0.01}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()]
    cli("invert", "in.npz", *flags, "--offset", "--uncertainty", "-o", "a.zarr")
    stored = unspin.load("a.zarr")
    result = unspin.invert(decay(0.03), **keywords, offset=True, uncertainty=True)
    assert result.summary["rock"]["porosity"] == pytest.approx(0.2, rel=0.05)
    for key in ("regions", "offset", "uncertainty"):
        assert result.summary[key] and result.summary[key] == stored.summary[key]


@pytest.mark.parametrize("cutoff", [0.02, "20ms", ["20ms"], [0.02]])
def test_a_cutoff_is_a_number_a_text_or_a_list(cutoff):
    regions = unspin.invert(decay(0.06), cutoff=cutoff, weight=0.01).summary["regions"]
    assert [region["fraction"] for region in regions] == pytest.approx([0, 1], abs=0.02)


def test_a_keyword_that_would_do_nothing_is_refused():
    with pytest.raises(TypeError, match="Give it to `read`"):
        unspin.invert(decay(0.03), time_unit="ms")
    with pytest.raises(TypeError, match="'output'"):
        unspin.invert(decay(0.03), output="a.zarr")
    with pytest.raises(InputError, match="left out by `without`"):
        unspin.invert(decay(0.03), solver="brd", without="brd")
    with pytest.raises(InputError, match="one keyword"):
        unspin.invert(decay(0.03), kernel="t2", kernels=["t2"])


def test_a_batch_takes_a_list_of_measurements(tmp_path):
    items = [decay(0.02), decay(0.06, count=80)]
    settings = {"grid": "2ms:1s:30", "weight": 0.01, "cutoff": "35ms"}
    series = unspin.batch(items, tmp_path / "s.zarr", workers=2, **settings)
    alone = [unspin.invert(item, **settings).summary for item in items]
    assert series["total"] == pytest.approx([one["total"] for one in alone], rel=1e-3)
    shares = [one["regions"][0]["fraction"] for one in alone]
    assert series["region1_fraction"] == pytest.approx(shares, abs=1e-3)
    with pytest.raises(InputError, match="mixes paths and measurements"):
        unspin.batch([items[0], "a.npz"], tmp_path / "t.zarr")
