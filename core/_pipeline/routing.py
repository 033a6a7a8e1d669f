"""Hands each option of a pipeline to the plugin that it is meant for."""

from collections.abc import Mapping
from typing import Any

from .._errors import InputError, unknown
from .._options import Configurable, options_of


def owner_of(key: str, owners: Mapping[str, type]) -> str | None:
    """The label of the owner that `key` means: by label, by name, or the first to have it."""
    prefix, _, name = key.replace("_", "-").rpartition(".")
    for label, owner in owners.items():
        names = {"", label.replace("_", "-"), getattr(owner, "name", "").replace("_", "-")}
        if prefix in names and name.replace("-", "_") in options_of(owner):
            return label
    return None


def configure(options: Mapping[str, Any], owners: Mapping[str, type]) -> dict[str, Any]:
    """An instance of each owner, by label. An option that none has is an error."""
    given: dict[str, dict[str, Any]] = {label: {} for label in owners}
    for key, value in options.items():
        label = owner_of(key, owners)
        if label is None:
            raise _no_such_option(key, owners)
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


def _no_such_option(key: str, owners: Mapping[str, type]) -> InputError:
    full = [f"{label}.{name}" for label, owner in owners.items() for name in options_of(owner)]
    return unknown("option", key, full if "." in key else {k.partition(".")[2] for k in full})
