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


def forget_installed():
    _registry.entry_points.cache_clear()
    _registry._installed.cache_clear()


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
        forget_installed()

    yield put
    forget_installed()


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


def svd_origin(cli, *arguments):
    return origins(cli("plugins", "--kind", "factorization", "--json", *arguments)).get("svd")


def test_tryfirst_wins_a_name_but_not_that_of_a_built_in(install, cli):
    install("first", SOUND)
    eager = MODULE.format(other=FAULTS["unspin already uses that name"])
    install("second", eager.replace("@hookimpl", "@hookimpl(tryfirst=True)"))

    found = origins(cli("plugins", "--json"))

    assert (found["sound"], found["svd"]) == ("second", "unspin")


WRAPPERS = {
    "wrapper": "return [[p for p in some if p.name != 'ldl'] for some in (yield)] + [[Other]]",
    "hookwrapper": "found = yield; found.force_result("
    "[[p for p in some if p.name != 'ldl'] for some in found.get_result()] + [[Other]])",
}


def wrapping(style, body):
    module = MODULE.format(other="class Other(Sound): name = 'added'")
    return module.replace("@hookimpl", f"@hookimpl({style}=True)").replace(
        "return [Other, Sound]", body
    )


@pytest.mark.parametrize("style", WRAPPERS)
def test_a_wrapper_sees_and_changes_what_all_others_offer(style, install, cli):
    install("acme-nmr", SOUND)
    install("filter", wrapping(style, WRAPPERS[style]))

    ran = cli("plugins", "--json")

    assert "ldl" not in origins(ran) and not ran.json["failures"]
    assert (origins(ran)["added"], origins(ran)["sound"]) == ("filter", "acme-nmr")


@pytest.mark.parametrize("body", ["yield; 1 / 0", "1 / 0; yield", "yield", "return []"])
def test_a_broken_wrapper_stops_nothing_else(body, install, cli):
    install("acme-nmr", SOUND)
    install("broken", wrapping("wrapper", body))
    install("filter", wrapping("wrapper", WRAPPERS["wrapper"]))

    ran = cli("plugins", "--json")

    (failure,) = ran.json["failures"]
    assert "broken failed to load" in failure and {"sound", "svd", "added"} <= set(origins(ran))


def test_a_misspelt_hook_is_reported_and_an_optional_one_is_not(install, cli):
    more = "@hookimpl\ndef unspin_plugin(): ...\n@hookimpl(optionalhook=True)\ndef later(): ..."
    install("acme-nmr", f"{SOUND}\n{more}")

    ran = cli("plugins", "--json")

    (failure,) = ran.json["failures"]
    assert "'unspin_plugin'. Did you mean 'unspin_plugins'" in failure and "sound" in origins(ran)


def test_a_hook_is_called_once_however_many_others_there_are(install, cli):
    install("acme-nmr", SOUND)
    install("counted", SOUND.replace("return [Other, Sound]", "print('asked'); return [Sound]"))

    assert cli("plugins").err.count("asked") == 1


SLOWER = """
import numpy as np
from unspin.sdk import Kernel, hookimpl, option

class Slower(Kernel):
    name, replaces, quantity = "slower", "t2", "T2"
    factor: float = option(2.0, "how much slower the clock is")

    def matrix(self, axis, grid):
        return np.exp(-self.factor * axis[:, None] / grid)

@hookimpl
def unspin_plugins():
    return [Slower]
"""


def test_a_plugin_that_replaces_another_takes_its_place_until_it_is_left_out(install, cli, decay):
    install("acme-nmr", SLOWER)

    def log_mean(*arguments):
        ran = cli("invert", *decay, "--json", *arguments)
        assert "left out" not in ran.err
        return ran.json["axes"][0]["log_mean"]

    assert log_mean("-o", "out.zarr") == pytest.approx(0.2, rel=0.05)
    assert unspin.load("out.zarr").versions["plugins"]["kernel t2"] == "acme-nmr 2.5"
    assert log_mean("--kernel", "slower", "--set", "factor=3") == pytest.approx(0.3, rel=0.05)
    for name in ("slower", "kernel:slower", "acme-nmr"):
        assert log_mean("--without", name) == pytest.approx(0.1, rel=0.05)
    assert cli("plugins", "check", "slower", "--json").json["checks"][0]["status"] == "passed"


def test_of_two_that_replace_one_plugin_the_second_is_reported(install, cli):
    install("first", SLOWER)
    install("second", SLOWER)

    assert "second is left out: first already replaces 't2'" in cli("plugins").err


def test_without_leaves_out_a_plugin_or_a_distribution_that_is_then_not_imported(
    install, cli, decay, monkeypatch
):
    install("acme-broken", "print('imported'); 1 / 0")

    assert not cli("plugins", "--without", "acme-broken").err
    assert svd_origin(cli, "--without", "svd,ldl") is None
    assert svd_origin(cli) == "unspin"
    kinds = {
        p["kind"] for p in cli("plugins", "brd", "--json", "--without=solver:brd").json["plugins"]
    }
    assert kinds == {"weight-rule"}
    assert cli("invert", *decay, "--without", "me-dual", "--json").json["solver"] != "me-dual"
    assert "left out by" in cli("invert", *decay, "--solver=brd", "--without=brd", code=2).err
    assert "Did you mean 'svd'" in cli("invert", *decay, "--without", "svdd", code=2).err
    found = unspin.catalogue(plugins=[unspin.sdk.Without("acme-broken")])
    assert not found["failures"]
    monkeypatch.setenv("UNSPIN_WITHOUT", "uninstalled, svd")
    assert svd_origin(cli) is None


def test_every_command_takes_without(cli):
    names = cli("--help").out.partition("Commands:")[2].splitlines()
    for name in {line.split()[0] for line in names if line[2:3].strip()} - {"plugins"}:
        assert "--without" in cli(name, "--help").out, name


LAZY = """
from unspin.sdk import LazyPlugin, hookimpl

@hookimpl
def unspin_plugins():
    return [
        LazyPlugin("factorization", "sound", "heavy_module"),
        LazyPlugin("reader", "lost", "absent_module"),
        LazyPlugin("gadget", "odd", "heavy_module"),
    ]
"""


def test_a_lazy_plugin_is_imported_when_used_and_stops_nothing_if_broken(
    install, cli, decay, monkeypatch
):
    install("acme-nmr", LAZY)
    Path("heavy_module.py").write_text(SOUND)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setitem(sys.modules, "heavy_module", None)
    del sys.modules["heavy_module"]

    ran = cli("invert", *decay)

    assert "heavy_module" not in sys.modules and "its kind must be one of" in ran.err
    assert ran.err.count("Warning: The reader 'lost' of acme-nmr failed to load") == 1
    assert cli("invert", *decay, "--factorization", "sound", "--json").json["converged"]
    assert "absent_module" in cli("invert", *decay, "--reader", "lost", code=2).err
    assert "absent_module" in " ".join(cli("plugins", "--json").json["failures"])


COMMANDS = """
from unspin.sdk import Command, InputError, hookimpl, option

class Greet(Command):
    "Say hello."
    name = "greet"
    word: str = option("Hello", "the greeting")

    def run(self, whom: str, times: int = 1):
        if times < 1:
            raise InputError("Give a number above 0.")
        print(f"{self.word}, {whom}" * times)

class Odd(Command):
    name = "odd"
    def run(self, table: "Absent"): ...

class Info(Greet):
    name = "info"

class Demo(Greet):
    replaces = "demo"

@hookimpl
def unspin_plugins():
    return [Greet, Odd, Info, Demo]
"""


def test_a_plugin_adds_a_command(install, cli):
    Path("mine.py").write_text(COMMANDS)
    assert cli("greet", "you", "--plugin", "mine.py", "--set", "word=Hi").out == "Hi, you\n"
    assert "No such command" in cli("greet", "you", code=2).err

    install("acme-nmr", COMMANDS)

    assert "Say hello." in cli("--help").out and "--times" in cli("greet", "-h").out
    assert cli("demo", "all", "--times", 2).out == "Hello, allHello, all\n"
    assert "Error: Give a number" in cli("greet", "you", "--times", 0, code=2).err
    assert "cannot be used" in cli("odd", "a", code=2).err
    assert "'info' is left out" in cli("info", "--help").err
    assert "No such command" in cli("greet", "you", "--without", "acme-nmr", code=2).err
    failed = cli("plugins", "check", "odd", "--json", code=1).json["checks"]
    assert [check["status"] for check in failed] == ["passed", "failed", "failed"]


def test_the_class_of_a_lazy_plugin_is_no_rival_to_it():
    brd = _registry.Registry().get(unspin.sdk.Solver, "brd")
    assert _registry.Registry([brd]).failures == []
