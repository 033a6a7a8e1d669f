"""Finds plugins by name alone, which plugins of different kinds may share."""

from .._base.errors import InputError, unknown
from .._plugins.kinds import KINDS
from .._plugins.offers import Entry
from .._plugins.registry import Registry

_KIND_NAMES = [kind.kind for kind in KINDS]


def checked_kind(kind: str) -> str:
    """The kind's own name; `weight` will do for `weight-rule`, as it does in `--weight`."""
    name = "weight-rule" if kind in ("weight", "weight_rule") else kind
    if name not in _KIND_NAMES:
        raise unknown("kind", kind, _KIND_NAMES)
    return name


def find(registry: Registry, name: str | None = None, kind: str | None = None) -> list[Entry]:
    """The entries that match, in order of kind and name. An unknown name is an error."""
    kinds = _KIND_NAMES if kind is None else [checked_kind(kind)]
    entries = [entry for entry in registry if entry.plugin.kind in kinds]
    found = [
        entry for entry in entries if name in (None, entry.plugin.name, entry.plugin._own_name)
    ]
    if name is not None and not found:
        error = unknown(kind or "plugin", name, {entry.plugin.name for entry in entries})
        raise InputError(f"{error} A new plugin must be installed, or given as `plugins=FILE.py`.")
    return sorted(found, key=lambda entry: (kinds.index(entry.plugin.kind), entry.plugin.name))
