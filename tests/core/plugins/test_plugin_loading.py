"""A plugin that cannot be used is reported with its origin, and stops nothing else."""

import itertools
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import unspin
from unspin._plugins import registry as _registry

MODULE = """
from unspin.sdk import Factorization, Kernel, LowRank, hookimpl, option

class Sound(Factorization):
    "A factorization that works."
    name = "sound"
    effort: int = option(3, "how hard it tries", minimum=1)

    def factor(self, kernel, rank, threshold):
        return LowRank.from_svd(kernel).truncated(rank, threshold)

{other}

@hookimpl
def unspin_plugins():
    return [Other, Sound]
"""
FAULTS = {
    "unspin already uses that name": "class Other(Sound): name = 'svd'",
    "needs plugin interface 2": "class Other(Sound): name = 'later'; interface = 2",
    "lacks `factor`": "class Other(Factorization): name = 'hollow'",
    "lacks `name`, `quantity`": "class Other(Kernel): matrix = None",
    "letters, digits": "class Other(Sound): name = 'a,b'",
    "reads as the number": "class Other(Sound): name = '1e3'",
    "needs a default": "class Other(Sound): name = 'odd'; shape: dict = None",
    "at least 1": "class Other(Sound): name = 'idle'; effort: int = option(0, '', minimum=1)",
    "not a subclass": "Other = 'sound'",
}
FAILURES = {
    "No module named 'absent_library'": "import absent_library",
    "SyntaxError": "def (",
    "line 2": "\n1 / 0",
    "SystemExit": "raise SystemExit(1)",
    "offers no plugin": "def unspin_plugins(): return []",
    "ZeroDivisionError": "import unspin\n@unspin.sdk.hookimpl\ndef unspin_plugins(): 1 / 0",
    "PluginValidationError": "import unspin\n@unspin.sdk.hookimpl\ndef unspin_plugins(later): ...",
}
SOUND = MODULE.format(other="Other = Sound")
_numbers = itertools.count()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a distribution on the path, as an installer would."""

    def put(distribution, source):
        module = f"installed_{next(_numbers)}"
        site = tmp_path / f"site_{module}"
        record = site / f"{distribution.replace('-', '_')}-2.5.dist-info"
        record.mkdir(parents=True)
        (record / "METADATA").write_text(
            f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 2.5"
        )
        (record / "entry_points.txt").write_text(f"[unspin]\nanything = {module}\n")
        (site / f"{module}.py").write_text(source)
        monkeypatch.syspath_prepend(site)
        monkeypatch.setitem(sys.modules, module, None)
        del sys.modules[module]
        _registry._installed.cache_clear()

    yield put
    _registry._installed.cache_clear()


@pytest.fixture
def decay(tmp_path):
    times = np.linspace(0.005, 1, 200)
    signal = np.exp(-times / 0.1) + 1e-3 * np.random.default_rng(0).standard_normal(200)
    np.savez(tmp_path / "decay.npz", signal=signal, axis0=times)
    return ["decay.npz", "--kernel", "t2", "--weight", "0.01"]


def origins(ran):
    return {plugin["name"]: plugin["origin"] for plugin in ran.json["plugins"]}


@pytest.mark.parametrize("words", FAULTS)
def test_a_faulty_plugin_leaves_its_neighbours_working(words, install, cli):
    install("acme-nmr", MODULE.format(other=FAULTS[words]))

    ran = cli("plugins", "--json")

    (failure,) = ran.json["failures"]
    assert "acme-nmr" in failure and words in failure and failure in ran.err
    assert [name for name, origin in origins(ran).items() if origin == "acme-nmr"] == ["sound"]
    assert origins(ran)["svd"] == "unspin"


@pytest.mark.parametrize("words", FAILURES)
def test_a_distribution_that_fails_to_load_stops_no_inversion(words, install, cli, decay):
    install("acme-broken", FAILURES[words])
    install("acme-nmr", SOUND)

    ran = cli("invert", *decay, "--factorization", "sound", "--json")

    assert ran.json["converged"]
    assert "acme-broken" in ran.err and words in ran.err and "Traceback" not in ran.err


def test_two_distributions_with_one_name_are_both_named(install, cli):
    install("first", SOUND)
    install("second", SOUND)

    ran = cli("plugins", "--json")

    assert origins(ran)["sound"] == "first"
    assert ran.err.count("'sound' of second is left out: first already uses") == 1


def test_asking_for_a_plugin_that_is_left_out_says_why(install, cli, decay):
    install("acme-nmr", MODULE.format(other=FAULTS["needs plugin interface 2"]))

    assert "interface 2" in cli("invert", *decay, "--factorization", "later", code=2).err
    assert "interface 2" in cli("plugins", "check", "later", code=2).err
    with pytest.raises(unspin.InputError, match=r"acme-nmr.*interface 2"):
        _registry.Registry().get(unspin.sdk.Factorization, "later")


def test_what_a_plugin_prints_as_it_loads_stays_out_of_the_results(install, cli):
    install("acme-nmr", f"print('Welcome!')\n{SOUND}")

    ran = cli("plugins", "sound", "--json")

    assert origins(ran) == {"sound": "acme-nmr"} and "Welcome!" in ran.err


def test_the_listing_shows_kind_origin_version_and_options(install, cli):
    install("acme-nmr", SOUND)

    rows = [line.split() for line in cli("plugins").out.splitlines()]
    details = cli("plugins", "sound").out

    assert ["sound", "factorization", "acme-nmr", "2.5", "effort"] in rows
    assert "A factorization that works." in details and "how hard it tries (at least 1)" in details
    assert {p["kind"] for p in cli("plugins", "brd", "--json").json["plugins"]} == {
        "solver",
        "weight-rule",
    }
    assert "Did you mean 'sound'" in cli("plugins", "suond", code=2).err


def test_a_file_is_loaded_for_one_command_and_recorded(cli, decay):
    Path("mine.py").write_text(SOUND)
    chosen = [*decay, "--factorization", "sound", "--set", "effort=5"]

    cli("invert", *chosen, "--plugin", "mine.py", "--plugin", "mine.py", "-o", "out.zarr")

    result = unspin.load("out.zarr")
    assert result.versions["plugins"]["factorization sound"] == "mine.py"
    assert result.pipeline.options["factorization.effort"] == 5
    assert "Unknown factorization 'sound'" in cli("invert", *chosen, code=2).err


def test_a_broken_file_is_reported_and_a_missing_one_refused(cli, decay):
    Path("mine.py").write_text("import absent_library")
    Path("notes.txt").write_text(SOUND)

    assert "mine.py failed to load" in cli("invert", *decay, "--plugin", "mine.py").err
    assert "absent.py does not exist" in cli("plugins", "--plugin", "absent.py", code=2).err
    assert "not a Python file" in cli("plugins", "--plugin", "notes.txt", code=2).err


def test_check_does_not_pass_a_file_on_the_merits_of_its_namesake(cli):
    Path("mine.py").write_text(MODULE.format(other=FAULTS["unspin already uses that name"]))

    assert "in its place" in cli("plugins", "check", "svd", "--plugin", "mine.py", code=2).err


def test_check_names_the_failure_and_its_line_and_goes_on(cli):
    other = """
        class Other(Sound):
            name = "fragile"
            def factor(self, kernel, rank, threshold):
                1 / (len(kernel) - self.effort)
                return super().factor(kernel, rank, threshold)
    """
    Path("mine.py").write_text(MODULE.format(other=textwrap.dedent(other)))
    command = ["plugins", "check", "fragile", "--plugin", "mine.py"]

    assert cli(*command, "--json").json["passed"]
    text = cli(*command, "--set", "effort=16", code=1).out
    verdict = cli(*command, "--set", "effort=16", "--json", code=1).json

    statuses = {check["name"]: check["status"] for check in verdict["checks"]}
    assert (statuses["accuracy-wide"], statuses["compression"]) == ("failed", "passed")
    assert not verdict["passed"]
    assert "ZeroDivisionError: division by zero [mine.py, line 16]" in text
