"""How `unspin plugins` prints what is known of each plugin."""

from collections.abc import Mapping, Sequence
from typing import Any

import typer

from .._api.catalogue import Description
from .._api.catalogue import describe as describe
from ._terminal import print_table, printable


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
        origin += ", which replaces any other of that name" * bool(d["replaces"])
        typer.echo("\n" * bool(index) + printable(f"{d['name']}: {d['kind']} from {origin}") + "\n")
        for line in [*d["description"].splitlines(), ""] if d["description"] else []:
            typer.echo(f"  {printable(line)}".rstrip())
        if d["declares"]:
            print_table([["", key, _text(value)] for key, value in d["declares"].items()])
            typer.echo()
        if d["options"]:
            header = ["", "--set", "type", "default", "meaning"]
            print_table([header, *(option_row(option) for option in d["options"])])
        else:
            typer.echo("  It has no options.")


def _option_names(described: Description) -> str:
    return ", ".join(option["name"] for option in described["options"]) or "-"


def option_row(option: Description) -> list[str]:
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
