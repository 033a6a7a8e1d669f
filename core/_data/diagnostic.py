"""What looks wrong, or is worth knowing, about a measurement or its result."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from .._base.mentions import settings_in

Severity = Literal["doubt", "notice"]
_ENDS_IN_CODE = re.compile(r"(.*) \[([a-z-]+)\]", re.DOTALL)


class Diagnostic(str):
    """One finding. It is also its own sentence, `message [code]`, and so goes wherever warnings do.

    Attributes
    ----------
    code
        The kind of finding, such as "cut-short". A series counts its items by it.
    message
        The cause and the cure. It names an option in backticks, as in `kernels=gaussian`, which
        the terminal shows as a flag.
    severity
        A "doubt" says that a number may lie outside its interval, and makes the verdict doubtful.
        A "notice" does not.
    assumption
        Whether it reports a guess. A strict run stops at one, even if it is a notice.
    values
        The numbers behind it, by name.
    """

    code: str
    message: str
    severity: Severity
    assumption: bool
    values: Mapping[str, Any]

    def __new__(
        cls,
        code: str,
        message: str,
        severity: Severity = "doubt",
        *,
        assumption: bool = False,
        values: Mapping[str, Any] | None = None,
    ) -> Self:
        if severity not in ("doubt", "notice"):
            raise ValueError(f"a severity is 'doubt' or 'notice', not {severity!r}")
        self = super().__new__(cls, f"{message} [{code}]" if code else message)
        self.code, self.message, self.severity = code, message, severity
        self.assumption, self.values = assumption, dict(values or {})
        return self

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, self.message

    @property
    def cure(self) -> dict[str, str]:
        """The options that the message advises, with their values."""
        return settings_in(self.message)

    def to_dict(self) -> dict[str, Any]:
        """An entry of a summary's `diagnostics`."""
        keys = ("code", "severity", "message", "assumption", "values", "cure")
        return {key: getattr(self, key) for key in keys}


def diagnostic_of(given: str | Mapping[str, Any]) -> Diagnostic:
    """For what `to_dict` gave, or for a warning. A plain sentence is a doubt."""
    if isinstance(given, Diagnostic):
        return given
    if isinstance(given, Mapping):
        return Diagnostic(**{key: value for key, value in given.items() if key != "cure"})
    found = _ENDS_IN_CODE.fullmatch(given)
    return Diagnostic(found[2], found[1]) if found else Diagnostic("", given)


def prefixed(words: str, warning: str, **values: Any) -> Diagnostic:
    """The same finding after some `words`, such as the name of its item, and with more values."""
    own = diagnostic_of(warning)
    more: Any = {"assumption": own.assumption, "values": {**own.values, **values}}
    return type(own)(own.code, words + own.message, own.severity, **more)


def where_explained(warnings: Iterable[str]) -> str:
    """A sentence that leads to the manual's entries; nothing if no warning has a code."""
    coded = any(diagnostic_of(warning).code for warning in warnings)
    return "The manual explains each name in brackets, in docs/warnings.md." * coded


def in_doubt(warnings: Iterable[str]) -> bool:
    return any(diagnostic_of(warning).severity == "doubt" for warning in warnings)
