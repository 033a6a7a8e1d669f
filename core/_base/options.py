"""Options that are declared once: type, default, unit, help and limits."""

import dataclasses
import functools
import numbers
import operator
import sys
import types
import typing
from collections.abc import Iterable, Sequence
from typing import Any, dataclass_transform

from .errors import InputError, unknown
from .units import to_si

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}
_LARGEST: Any = sys.float_info.max
_LIMITS = {"above": operator.gt, "at least": operator.ge, "at most": operator.le}


def option(
    default: Any,
    help: str,
    *,
    unit: str = "",
    choices: Sequence[str] = (),
    above: float | None = None,
    minimum: float | None = None,
    maximum: float | None = None,
    split: bool = True,
    plugin: str = "",
) -> Any:
    """Declare an option of a plugin: `rank: int = option(4, "terms kept", minimum=0)`.

    The annotation is `bool`, `int`, `float`, `str` or `tuple[one of those, ...]`, each with or
    without `| None`. An option with an SI `unit` also takes text such as `3ms`. A tuple
    also takes text with commas between its items, unless `split` is false. A solver's option
    that names a "preconditioner" or a "line-search" says so with `plugin`, and the solver then
    finds it made in its task.
    """
    bounds = zip(_LIMITS, (above, minimum, maximum), strict=True)
    limits = {words: bound for words, bound in bounds if bound is not None}
    details = {"help": help, "unit": unit, "choices": tuple(choices), "limits": limits}
    return dataclasses.field(default=default, metadata=details | {"split": split, "plugin": plugin})


@dataclasses.dataclass(frozen=True)
class Option:
    """One declaration, as validation and listings need it."""

    name: str
    kind: type
    many: bool
    optional: bool
    default: Any
    help: str = ""
    unit: str = ""
    choices: tuple[str, ...] = ()
    limits: dict[str, float] = dataclasses.field(default_factory=dict)
    split: bool = True
    plugin: str = ""

    @property
    def type_name(self) -> str:
        return f"list of {self.kind.__name__}" if self.many else self.kind.__name__

    def convert(self, value: Any) -> Any:
        """Turn text or a Python value into a checked value of the declared type."""
        unset = isinstance(value, str) and value.lower() in ("none", "auto")
        if self.optional and (value is None or (unset and value not in self.choices)):
            return None
        if not self.many:
            return self._convert_one(value)
        if isinstance(value, str):
            texts = value.split(",") if self.split else [value]
            value = [text.strip() for text in texts if text.strip()]
        parts = value if isinstance(value, Iterable) else [value]
        return tuple(self._convert_one(part) for part in parts)

    def _convert_one(self, value: Any) -> Any:
        if self.kind is bool:
            if str(value).lower() not in _TRUTH:
                raise InputError(f"{value!r} is neither true nor false.")
            return _TRUTH[str(value).lower()]
        if self.kind is str:
            if isinstance(value, dict | list | tuple | None):
                raise InputError(f"{value!r} is not text.")
            value = str(value).lower() if isinstance(value, bool) else value
            if self.choices and str(value) not in self.choices:
                raise unknown("value", str(value), self.choices)
            return str(value)
        number = to_si(value, self.unit) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, numbers.Real):
            raise InputError(f"{value!r} is not a number.")
        if not -_LARGEST <= number <= _LARGEST or (self.kind is int and float(number) % 1):
            raise InputError(f"{value!r} is not a finite {self.kind.__name__}.")
        for words, bound in self.limits.items():
            if not _LIMITS[words](number, bound):
                raise InputError(f"it must be {words} {bound:g}, not {value}.")
        return self.kind(number)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Configurable:
    """A frozen dataclass whose fields are options, converted and checked when it is made."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for name, declared in options_of(type(self)).items():
            try:
                object.__setattr__(self, name, declared.convert(getattr(self, name)))
            except InputError as error:
                owner = getattr(self, "name", type(self).__name__.lower())
                raise InputError(f"Option '{name}' of {owner}: {error}") from None


def options_of(owner: type) -> dict[str, Option]:
    """The options that a `Configurable` class declares, by name."""
    return _declared(owner)


@functools.cache
def _declared(owner: type) -> dict[str, Option]:
    hints = typing.get_type_hints(owner)
    return {f.name: _describe(f, hints[f.name]) for f in dataclasses.fields(owner)}


def _describe(field: dataclasses.Field[Any], hint: Any) -> Option:
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    members = typing.get_args(hint) if is_union else (hint,)
    kind, *others = (member for member in members if member is not type(None))
    many = typing.get_origin(kind) is tuple
    kind = typing.get_args(kind)[0] if many else kind
    if others or kind not in (bool, int, float, str) or field.default is dataclasses.MISSING:
        raise TypeError(
            f"option '{field.name}' needs a default and the type bool, int, float, str or a "
            "tuple of one of them; annotate other class attributes as ClassVar, or not at all"
        )
    return Option(field.name, kind, many, len(members) > 1, field.default, **field.metadata)
