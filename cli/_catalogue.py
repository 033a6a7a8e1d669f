"""What `unspin plugins` says of each plugin. All of it comes from the plugin's declarations."""

import dataclasses
import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import typer

from .._base.options import Option, options_of
from .._plugins.plugin import Plugin
from .._plugins.registry import KINDS, Entry
from ._terminal import print_table, printable

Description = dict[str, Any]


def describe(entry: Entry) -> Description:
    plugin = entry.plugin
    # `inspect.getdoc` would inherit a base's text, and `dataclass` invents one from the signature.
    text = plugin.__doc__ or ""
    text = "" if text.startswith(f"{plugin.__name__}(") else inspect.cleandoc(text)
    return {
        "name": plugin.name,
        "kind": plugin.kind,
        "origin": entry.origin,
        "version": entry.version or None,
        "summary": text.partition("\n")[0],
        "description": text,
        "declares": _declarations(plugin),
        "options": [_option(declared) for declared in options_of(plugin).values()],
    }


def print_listing(described: Sequence[Description]) -> None:
    rows = [
        [d["name"], d["kind"], d["origin"], d["version"] or "-", _option_names(d)]
        for d in described
    ]
    print_table([["name", "kind", "origin", "version", "options"], *rows])
    typer.echo("\n`unspin plugins NAME` describes a plugin and its options.")


def print_details(described: Sequence[Description]) -> None:
    for index, d in enumerate(described):
        origin = f"{d['origin']} {d['version'] or ''}".strip()
        typer.echo("\n" * bool(index) + printable(f"{d['name']}: {d['kind']} from {origin}") + "\n")
        for line in [*d["description"].splitlines(), ""] if d["description"] else []:
            typer.echo(f"  {printable(line)}".rstrip())
        if d["declares"]:
            print_table([["", key, _text(value)] for key, value in d["declares"].items()])
            typer.echo()
        if d["options"]:
            header = ["", "--set", "type", "default", "meaning"]
            print_table([header, *(_option_row(option) for option in d["options"])])
        else:
            typer.echo("  It has no options.")


def _declarations(plugin: type[Plugin]) -> dict[str, Any]:
    """The class attributes through which a plugin of this kind says what it is and needs."""
    base = next(kind for kind in KINDS if issubclass(plugin, kind))
    names = [name for name in inspect.get_annotations(base) if name != "kind"]
    return {name: _expanded(getattr(plugin, name, None)) for name in names}


def _expanded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _expanded(item) for key, item in value.items()}
    return vars(value) if dataclasses.is_dataclass(value) else value


def _option(declared: Option) -> Description:
    return {
        "name": declared.name,
        "type": declared.type_name,
        "default": declared.default,
        "unit": declared.unit,
        "help": declared.help,
        "choices": declared.choices,
        "limits": declared.limits,
    }


def _option_names(described: Description) -> str:
    return ", ".join(option["name"] for option in described["options"]) or "-"


def _option_row(option: Description) -> list[str]:
    allowed = [f"{words} {bound:g}" for words, bound in option["limits"].items()]
    allowed += [" | ".join(option["choices"])] if option["choices"] else []
    return [
        "",
        option["name"],
        option["type"] + (f", {option['unit']}" if option["unit"] else ""),
        "unset" if option["default"] is None else _text(option["default"]),
        option["help"] + (f" ({', '.join(allowed)})" if allowed else ""),
    ]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        nested = {k: f"({_text(v)})" if isinstance(v, Mapping) else v for k, v in value.items()}
        return ", ".join(f"{key} {_text(item)}" for key, item in nested.items()) or "none"
    if isinstance(value, tuple | list):
        return ",".join(map(_text, value)) or "none"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)
