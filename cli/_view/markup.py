"""The page's text as HTML. Whatever comes from a file or a user is escaped here."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from unspin import tables

from .work import Outcome


def verdict(summary: Mapping[str, Any]) -> str:
    """The verdict above its reasons. A result from an earlier release may have none."""
    text = next((row[1] for row in tables(summary)["figures"] if row[0] == "Verdict"), "")
    heading = f"Verdict — {text}" if text else "This result was stored without a verdict."
    kind = escape(str(summary.get("verdict") or "none"))
    warnings = _bullets(summary["warnings"])
    return f'<div class="verdict {kind}"><strong>{escape(heading)}</strong>{warnings}</div>'


def message(text: str, kind: str = "error", more: str = "") -> str:
    return f'<div class="{kind}">{escape(text)} <em>{escape(more)}</em></div>' if text else ""


def item(outcome: Outcome) -> str:
    """Which item of a series is shown, and how it fared."""
    if not outcome.series:
        return ""
    name = f"Item {','.join(map(str, outcome.index))}"
    if "label" in outcome.series.columns and len(outcome.index) == 1:
        name += f" ({outcome.series['label'][outcome.index]})"
    if outcome.result is None:
        return message(f"{name} cannot be inverted here. {outcome.item_error}")
    return f"<h2>{escape(name)}</h2>{verdict(outcome.result.summary)}"


def figures(outcome: Outcome) -> str:
    shown = [_figures(outcome.result.summary)] if outcome.result else []
    if outcome.series:
        shown += ["<h2>The whole series</h2>", _figures(outcome.series.summary)]
    return "".join(shown)


def legend(entries: Iterable[tuple[str, str]]) -> str:
    return "".join(
        f'<span><i style="background: {color}"></i>{escape(name)}</span>' for name, color in entries
    )


def details(outcome: Outcome) -> str:
    """What was done and assumed, and the input's metadata."""
    metadata = outcome.result.measurement.metadata if outcome.result else {}
    rows = [(str(key), str(value)[:300]) for key, value in metadata.items()]
    return _bullets(outcome.whole.summary["notes"]) + _table(rows, "facts")


def _figures(summary: Mapping[str, Any]) -> str:
    found = tables(summary)
    facts = [row for row in found["figures"] if row[0] != "Verdict"]
    return _table(found["parts"], "parts") + _table(facts, "facts")


def _table(rows: Sequence[Sequence[str]], kind: str) -> str:
    def line(row: Sequence[str]) -> str:
        span = ' colspan="99"' if len(row) == 1 else ""
        return f"<tr>{''.join(f'<td{span}>{escape(cell)}</td>' for cell in row)}</tr>"

    return f'<table class="{kind}">{"".join(map(line, rows))}</table>' if rows else ""


def _bullets(texts: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>" if texts else ""
