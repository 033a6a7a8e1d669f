"""`unspin plugins new`, in this process. test_plugin_journey.py installs what it writes."""

import os
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from unspin._plugins.kinds import KINDS

KIND_NAMES = [kind.kind for kind in KINDS]


def module_of(name):
    (module,) = Path(name).glob("*.py")
    return module


@pytest.mark.parametrize("kind", KIND_NAMES)
def test_the_commands_that_it_suggests_work_with_no_edit(kind, cli):
    suggested = cli("plugins", "new", "my_Trial-2", "--kind", kind).out.partition("Next:\n")[2]
    install, check, *simulate, trial = map(shlex.split, suggested.splitlines())
    loaded = ["--plugin", module_of("my_Trial-2")]

    verdicts = cli(*check[1:], *loaded, "--json").json["checks"]
    for command in simulate:
        cli(*command[1:])
    ran = cli(*trial[1:], *loaded)

    assert install[-1] == "./my_Trial-2"
    assert {(verdict["kind"], verdict["status"]) for verdict in verdicts} == {(kind, "passed")}
    assert "Warning" not in ran.err


def test_the_tests_that_it_writes_pass(cli):
    names = [f"new-{kind}" for kind in KIND_NAMES]
    for name, kind in zip(names, KIND_NAMES, strict=True):
        cli("plugins", "new", name, "--kind", kind)

    ran = subprocess.run(
        [sys.executable, "-m", "pytest", "--import-mode=importlib", "--rootdir=.", "-q", *names],
        env=os.environ
        | {
            "PYTHONPATH": os.pathsep.join(str(Path(name).resolve()) for name in names),
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        },
        capture_output=True,
        text=True,
    )

    assert ran.returncode == 0 and "skipped" not in ran.stdout, ran.stdout


@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("x", "unspin_x"),
        ("class", "unspin_class"),
        ("numpy", "unspin_numpy"),
        ("Kernel", "unspin_kernel"),
        ("MyKernel", "unspin_mykernel"),
        ("2d-decay", "unspin_2d_decay"),
        ("unspin-decay", "unspin_decay"),
        ("decay--b_", "unspin_decay_b"),
        ("check", "unspin_check"),
        ("svd", "unspin_svd"),
    ],
)
def test_awkward_names_give_a_sound_package(name, module, cli):
    cli("plugins", "new", name, "--kind", "kernel")

    project = tomllib.loads(Path(name, "pyproject.toml").read_text())["project"]
    assert module_of(name).stem == module
    assert project["name"] == module.replace("_", "-")
    assert list(project["entry-points"]["unspin"].values()) == [module]
    assert cli("plugins", "check", name, "--plugin", module_of(name), "--json").json["passed"]


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("brd", "solver", "unspin already has a solver 'brd'"),
        ("my solver", "solver", "letters, digits"),
        ("../up", "solver", "letters, digits"),
        ("", "solver", "letters, digits"),
        ("lösung", "solver", "letters, digits"),
        ("inf", "weight-rule", "reads as the number"),
        ("solver", "step", "meant for the solver"),
        ("mine", "slover", "Did you mean 'solver'"),
    ],
)
def test_a_bad_request_writes_nothing(name, kind, words, cli):
    assert words in cli("plugins", "new", name, "--kind", kind, code=2).err
    assert list(Path().iterdir()) == []


def test_nothing_is_overwritten(cli):
    cli("plugins", "new", "mine")
    module_of("mine").write_text("a day's work")

    assert "./mine exists" in cli("plugins", "new", "mine", code=2).err
    assert module_of("mine").read_text() == "a day's work"
