"""The public interface is what `public.txt` says: nothing gone, and nothing added by accident.

A line there is an owner, a colon, and words. `2.name` is a parameter that may come third, and
`name=` one that may be left out; `name!` is a method that a subclass must have.
`python tests/test_public_names.py` prints the present state.
"""

import dataclasses
import importlib
import inspect
from pathlib import Path

import typer

import unspin
from unspin._analysis.settings import Analysis
from unspin._base.options import Configurable, options_of
from unspin._plugins.registry import Registry
from unspin._simulations import PROBLEMS
from unspin.cli._app import app

MODULES = ("unspin", "unspin.sdk", "unspin.numerics", "unspin.operators", "unspin.testing")


def parameters(function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        prefix = {each.KEYWORD_ONLY: "", each.VAR_KEYWORD: "**", each.VAR_POSITIONAL: "*"}
        if each.name not in ("self", "cls") and not each.name.startswith("_"):
            yield (
                prefix.get(each.kind, f"{place}.")
                + each.name
                + "=" * (each.default is not each.empty)
            )


def members(owner, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("unspin")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names = sorted(name for name in names if not name.startswith("_"))
    required = getattr(kind, "__abstractmethods__", ())
    yield owner, [name + "!" * (name in required) for name in names]
    if (
        "__init__" in vars(kind)
        and not issubclass(kind, Configurable)
        and not inspect.isabstract(kind)
    ):
        yield f"{owner}()", parameters(kind)
    for name in names:
        if inspect.isfunction(method := getattr(kind, name, None)) or inspect.ismethod(method):
            yield f"{owner}.{name}()", parameters(method)


def python_names():
    seen = []
    for module in map(importlib.import_module, MODULES):
        yield module.__name__, module.__all__
        for name in module.__all__:
            value, owner = getattr(module, name), f"{module.__name__}.{name}"
            if any(value is other for other in seen):
                continue
            seen.append(value)
            if inspect.isfunction(value):
                yield f"{owner}()", parameters(value)
            elif inspect.isclass(value) and value.__module__.startswith("unspin"):
                yield from members(owner, value)


def commands(command, owner="$ unspin"):
    below = getattr(command, "commands", {})
    flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
    yield owner, [*below, *flags]
    for name, each in below.items():
        yield from commands(each, f"{owner} {name}")


def plugins():
    built_in = [entry.plugin for entry in Registry() if entry.origin == "unspin"]
    for plugin in sorted(built_in, key=lambda plugin: (plugin.kind, plugin.name)):
        declared = options_of(plugin).items()
        choices = [f"{name}={choice}" for name, each in declared for choice in each.choices or ()]
        choices += [
            f"{n}={p.name}" for n, each in declared for p in built_in if p.kind == each.plugin
        ]
        yield f"{plugin.kind} {plugin.name}", [*options_of(plugin), *choices]
    yield "analysis", options_of(Analysis)
    yield "test problems", PROBLEMS


def results():
    decay = unspin.simulate("t2")
    summary, fit = unspin.invert(decay).summary, unspin.fit(decay, 2)
    yield "summary", summary
    yield "summary axes", summary["axes"][0]
    yield "summary peaks", summary["peaks"][0]
    yield "fit", [field.name for field in dataclasses.fields(fit) if field.name[0] != "_"]
    yield "fit summary", fit.summary
    yield "fit summary components", fit.summary["components"][0]


def present():
    parts = (python_names(), commands(typer.main.get_command(app)), plugins(), results())
    return [" ".join([f"{owner}:", *words]) for part in parts for owner, words in part]


def facts(lines):
    split = (line.partition(":") for line in lines)
    return {(owner, word) for owner, _, words in split for word in ("", *words.split())}


def test_the_interface_is_the_pinned_one():
    text = Path(__file__).with_name("public.txt").read_text(encoding="utf-8")
    pinned, found = facts(text.splitlines()), facts(present())
    assert sorted(pinned - found) == [], "programs rely on these: put them back"
    assert sorted(found - pinned) == [], "make these private, or add them to public.txt"


if __name__ == "__main__":
    print(*present(), sep="\n")
