"""Every built-in plugin, and each example, passes the kit that third parties are held to."""

from pathlib import Path
from unittest import SkipTest

import numpy as np
import pytest

from unspin._registry import Registry
from unspin.sdk import Hints, Reader
from unspin.testing import checks_for

EXAMPLES = sorted((Path(__file__).resolve().parents[1] / "examples").glob("*/unspin_*.py"))
REGISTRY = Registry(EXAMPLES)
ORIGINS = ["unspin", *(file.name for file in EXAMPLES)]
PLUGINS = [entry.plugin for entry in REGISTRY if entry.origin in ORIGINS]
READERS = [plugin for plugin in PLUGINS if issubclass(plugin, Reader)]


def label(plugin):
    return f"{plugin.kind}-{plugin.name}"


def run_all(checks):
    """Run every check; return the names of those that had nothing to try."""
    skipped = []
    for check in checks:
        try:
            check.run()
        except SkipTest:
            skipped.append(check.name)
        except Exception as error:
            error.add_note(f"in the check {check.name}")
            raise
    return skipped


def test_all_of_them_load():
    assert Registry().failures == []
    assert {"rsvd", "admm"} < {plugin.name for plugin in PLUGINS}


@pytest.mark.parametrize("plugin", [p for p in PLUGINS if p not in READERS], ids=label)
def test_it_passes_every_check(plugin):
    assert run_all(checks_for(plugin)) == []


@pytest.mark.parametrize("reader", READERS, ids=label)
def test_a_reader_passes_the_checks_that_need_no_sample(reader):
    assert not {"detects-no-junk", "refuses-junk"} & set(run_all(checks_for(reader)))


@pytest.mark.parametrize(
    ("name", "sample", "kernels"),
    [
        ("geospec", "geospec-t2/CPMG_bunter.txt", ()),
        ("magritek", "kea-t2/mouse_csv_us", ()),
        ("magritek", "prospa-saturation-recovery/rwth/sample_T1.dat", ()),
        ("magritek", "spinsolve-t1-mncl2/T1IR-Bulk.1d", ()),
        ("magritek", "spinsolve-t1t2-berea", ()),
        ("minispec", "minispec-repeats/20181022093809.dps", ("t2",)),
        ("table", "csv/IR_sandstone.csv", ("ir",)),
    ],
)
def test_a_reader_passes_on_a_measured_file(name, sample, kernels, data):
    checks = checks_for(
        REGISTRY.get(Reader, name), samples=[data / "nmr" / sample], hints=Hints(kernels=kernels)
    )
    assert run_all(checks) == []


def test_the_npz_reader_passes_on_a_sample(cli):
    np.savez("decay.npz", signal=np.exp(-np.arange(50) / 9), axis0=np.arange(50))

    for flags, expected in (
        ([], "skipped"),
        (["--sample", "decay.npz", "--time-unit", "ms"], "passed"),
    ):
        verdicts = cli("plugins", "check", "npz", "--json", *flags).json["checks"]
        assert {v["name"]: v["status"] for v in verdicts}["damaged-samples"] == expected
