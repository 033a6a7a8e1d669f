"""Every built-in plugin, and each example, passes the kit that third parties are held to."""

from pathlib import Path
from unittest import SkipTest

import nibabel
import numpy as np
import openpyxl
import pytest
import scipy.io

import unspin
from unspin._plugins.registry import Registry
from unspin.sdk import Hints, Reader
from unspin.testing import checks_for

EXAMPLES = sorted((Path(__file__).resolve().parents[3] / "examples").glob("*/unspin_*.py"))
REGISTRY = Registry(EXAMPLES)
ORIGINS = ["unspin", *(file.name for file in EXAMPLES)]
PLUGINS = [entry.plugin for entry in REGISTRY if entry.origin in ORIGINS]
READERS = [plugin for plugin in PLUGINS if issubclass(plugin, Reader)]
TIMES = np.linspace(0.01, 1, 50)
DECAY = np.exp(-TIMES / 0.2)
TABLE = np.column_stack([TIMES, DECAY])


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
        ("helios", "helios-t1t2/Gna004_15_20C_orig_long_T1_1.6ms.hrd", ()),
        ("magritek", "kea-t2/mouse_csv_us", ()),
        ("magritek", "prospa-saturation-recovery/rwth/sample_T1.dat", ()),
        ("magritek", "spinsolve-t1-mncl2/T1IR-Bulk.1d", ()),
        ("minispec", "minispec-repeats/20181022093809.dps", ("t2",)),
        ("table", "csv/IR_sandstone.csv", ("ir",)),
        ("tecmag", "tecmag-t1/IR_silicon_oil.tnt", ()),
        ("topspin", "topspin-diffusion", ()),
    ],
)
def test_a_reader_passes_on_a_measured_file(name, sample, kernels, data):
    checks = checks_for(
        REGISTRY.get(Reader, name), samples=[data / "nmr" / sample], hints=Hints(kernels=kernels)
    )
    assert run_all(checks) == []


def write_xlsx(path):
    book = openpyxl.Workbook()
    for row in [("time (s)", "signal"), *TABLE.tolist()]:
        book.active.append(row)
    book.save(path)


WRITERS = {
    "mat": lambda path: scipy.io.savemat(path, {"signal": DECAY, "axis0": TIMES}),
    "nii": lambda path: nibabel.Nifti1Image(np.tile(DECAY, (3, 2, 2, 1)), np.eye(4)).to_filename(
        path
    ),
    "npy": lambda path: np.save(path, TABLE),
    "npz": lambda path: np.savez(path, signal=DECAY, axis0=TIMES),
    "xlsx": write_xlsx,
    "zarr": lambda path: unspin.invert(DECAY, axes=[TIMES], kernels=["t2"], weight=1).save(path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_reader_passes_on_a_written_file(suffix, cli):
    WRITERS[suffix](f"decay.{suffix}")
    np.savetxt("times.txt", TIMES)
    name, axis = ("nifti", ["--axis", "times.txt"]) if suffix == "nii" else (suffix, [])
    hints = ["--kernel", "t2", "--time-unit", "s", *axis]

    ran = cli("plugins", "check", name, "--sample", f"decay.{suffix}", *hints, "--json")

    assert {verdict["status"] for verdict in ran.json["checks"]} == {"passed"}


def test_without_a_sample_the_command_says_what_it_skipped(cli):
    assert "skipped. Give a file to try it on with --sample." in cli("plugins", "check", "npz").out
