"""The page's text as HTML. Whatever comes from a file or a user is escaped here."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from unspin import tables

from .work import Outcome

#: Messages speak of flags. Each of these leads to the field of this name.
_FIELDS = {name: name for name in ("solver", "factorization", "reader", "steps", "raw", "item")}
_FIELDS |= {"weight": "weight", "mask": "mask", "imaging": "imaging", "time-unit": "time_unit"}
_FIELDS |= {"kernel": "kernel 1", "grid": "grids", "axis": "axes", "set": "more"}
_FIELDS |= {"offset": "model.offset", "dims": "reader.dims", "cutoff": "analysis.cutoffs"}
_FIELDS |= {"region": "analysis.regions", "bulk-volume": "analysis.bulk_volume"}
_FIELDS |= {name: f"analysis.{name}" for name in ("rock", "calibration", "uncertainty")}
_FIELDS |= {name: f"reader.{name}" for name in ("variable", "dwell", "fov", "field")}
_FIELDS |= {name: f"model.{name}" for name in ("shifts", "pixels")}
_FLAG = re.compile(rf"(?<![\w-])--({'|'.join(_FIELDS)})(?![\w-])")


def verdict(summary: Mapping[str, Any]) -> str:
    """The verdict above its reasons. A result from an earlier release may have none."""
    text = next((row[1] for row in tables(summary)["method"] if row[0] == "Verdict"), "")
    heading = f"Verdict — {text}" if text else "This result was stored without a verdict."
    if len(warnings := summary["warnings"]) > 1:
        heading += f" ({len(warnings)} warnings)"
    return _box(summary.get("verdict"), f"<strong>{escape(heading)}</strong>{_bullets(warnings)}")


def message(text: str, kind: str = "error", more: str = "") -> str:
    return f'<div class="{kind}">{_linked(text)} <em>{_linked(more)}</em></div>' if text else ""


def item(outcome: Outcome) -> str:
    """Which item of a series is shown, and how it fared. Its warnings are with its figures."""
    if not outcome.series:
        return ""
    name = f"Item {', '.join(map(str, outcome.index))}"
    if "label" in outcome.series.columns and len(outcome.index) == 1:
        name += f" ({outcome.series['label'][outcome.index]})"
    if outcome.result is None:
        return message(f"{name} has no fit to show. {outcome.item_error}")
    word, warnings = _of_item(outcome)
    heading = f"{name} — {word}{': read its warnings below' if warnings else ''}"
    return _box(word, f"<strong>{escape(heading)}</strong>")


def figures(outcome: Outcome) -> str:
    shown = [_figures(outcome.result.summary)] if outcome.result else []
    if outcome.series:
        word, warnings = _of_item(outcome)
        shown = [_box(word, _bullets(warnings)) if warnings else "", *shown]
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


def _of_item(outcome: Outcome) -> tuple[str, list[str]]:
    """The verdict and its reasons. What the series assumed for all items is a doubt of each."""
    if not (outcome.result and outcome.series):
        return "", []
    own = outcome.result.summary
    warnings = own["warnings"] or str(outcome.series["message"][outcome.index]).splitlines()
    return "doubtful" if warnings and own["verdict"] == "sound" else own["verdict"], warnings


def _figures(summary: Mapping[str, Any]) -> str:
    found = tables(summary)
    shown = [_table(found["parts"], "parts"), _table(found["figures"], "facts")]
    method = _table([row for row in found["method"] if row[0] != "Verdict"], "facts method")
    return "".join(shown[::-1] if summary.get("rock") else shown) + method


def _box(verdict: Any, html: str) -> str:
    return f'<div class="verdict {escape(str(verdict or "none"))}">{html}</div>'


def _linked(text: str) -> str:
    link = '<a href="#" data-field="{}" title="Go to this setting">{}</a>'
    return _FLAG.sub(lambda flag: link.format(_FIELDS[flag[1]], flag[0]), escape(text))


def _table(rows: Sequence[Sequence[str]], kind: str) -> str:
    def line(row: Sequence[str]) -> str:
        span = ' colspan="99"' if len(row) == 1 else ""
        return f"<tr>{''.join(f'<td{span}>{escape(cell)}</td>' for cell in row)}</tr>"

    return f'<table class="{kind}">{"".join(map(line, rows))}</table>' if rows else ""


def _bullets(texts: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{_linked(text)}</li>' for text in texts)}</ul>" if texts else ""
