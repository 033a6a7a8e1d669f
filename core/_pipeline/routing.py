"""Hands each option of a pipeline to the plugin that it is meant for."""

import difflib
from collections.abc import Mapping
from typing import Any

from .._base.errors import InputError, unknown
from .._base.options import Configurable, options_of
from .._data.fields import FIELDS
from .._plugins.registry import Registry


def owner_of(key: str, owners: Mapping[str, type]) -> str | None:
    """The label of the owner that `key` means: by label, by name, or the first to have it."""
    prefix, _, name = key.replace("_", "-").rpartition(".")
    for label, owner in owners.items():
        names = {"", label.replace("_", "-"), getattr(owner, "name", "").replace("_", "-")}
        if prefix in names and name.replace("-", "_") in options_of(owner):
            return label
    return None


def configure(
    options: Mapping[str, Any], owners: Mapping[str, type], registry: Registry | None = None
) -> dict[str, Any]:
    """An instance of each owner, by label. An option that none has is an error."""
    given: dict[str, dict[str, Any]] = {label: {} for label in owners}
    for key, value in options.items():
        label = owner_of(key, owners)
        if label is None:
            raise no_such_option(key, owners, registry)
        given[label][key.rpartition(".")[2].replace("-", "_")] = value
    return {label: owner(**given[label]) for label, owner in owners.items()}


def resolved_options(instances: Mapping[str, Configurable]) -> dict[str, Any]:
    """Every option in force under its full key, but for those that are unset by default too."""
    return {
        f"{label}.{name}": getattr(instance, name)
        for label, instance in instances.items()
        for name, declared in options_of(type(instance)).items()
        if getattr(instance, name) is not None or declared.default is not None
    }


def no_such_option(key: str, owners: Mapping[str, type], registry: Registry | None) -> InputError:
    """The error for an option that none of `owners` has, with the nearest and where else it is."""
    prefix, _, name = key.rpartition(".")
    own = [(label, option) for label, owner in owners.items() for option in options_of(owner)]
    named = [(getattr(owners[label], "name", label), option) for label, option in own]
    pairs = named if prefix not in owners and prefix in dict(named) else own
    pairs = [pair for pair in pairs if pair[0] == prefix] or pairs
    known = {f"{label}.{option}" if prefix else option for label, option in pairs}
    idle = [
        entry.plugin
        for entry in registry or ()
        if name.replace("-", "_") in options_of(entry.plugin)
        and entry.plugin not in owners.values()
    ]
    meant = [plugin for plugin in idle if plugin.name == prefix.replace("_", "-")]
    if meant:
        kind, plugin = meant[0].kind, meant[0].name
        key_of = {
            "step": "steps=+",
            "weight-rule": "weight=",
            "kernel": "kernels=",
            "term": "terms=+",
        }
        return InputError(
            f"Option '{key}' is for the {kind.replace('-', ' ')} '{plugin}', which is not in use. "
            f"Drop it, or use that with `{key_of.get(kind, f'{kind}=')}{plugin}`."
        )
    if (nearest := _nearest(key, [*known, *FIELDS])) in FIELDS and nearest not in known:
        guess = "It" if nearest == key else f"Did you mean '{nearest}'? That"
        return InputError(
            f"Unknown option '{key}'. {guess} is a key of the pipeline itself: give it as "
            f"`{nearest}`, or above the tables of a file."
        )
    if idle and not prefix:
        return InputError(
            f"Unknown option '{key}': it belongs to {', '.join(sorted({p.name for p in idle}))}, "
            f"not in use here. Choose from: {', '.join(sorted(known))}."
        )
    return unknown("option", key, known)


def _nearest(key: str, names: list[str]) -> str:
    return "".join(difflib.get_close_matches(key, names, n=1, cutoff=0.8))
