"""The page's text as HTML. Whatever comes from a file or a user is escaped here."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from unspin import tables

from .work import Outcome

_MENTION = re.compile(r"`([a-z][\w.-]*)(?:=([^`]*))?`")
#: A message names an option. These are the name and the title of its field, where they differ.
_FIELDS = {
    "kernels": ("kernel 1", "Kernel"),
    "grids": ("grids", "Grid"),
    "axis_files": ("axes", "Files of times"),
    "imaging": ("imaging", "MRI scan"),
    "options": ("more", "Other options"),
    "analysis.cutoffs": ("analysis.cutoffs", "Cut-offs"),
}


def verdict(summary: Mapping[str, Any]) -> str:
    """The verdict above its reasons. A result from an earlier release may have none."""
    text = next((row[1] for row in tables(summary)["method"] if row[0] == "Verdict"), "")
    heading = f"Verdict — {text}" if text else "This result was stored without a verdict."
    notices = [one["severity"] == "notice" for one in summary.get("diagnostics", ())]
    pairs = itertools.zip_longest(summary["warnings"], notices)
    warnings = ["Notice: " * bool(is_notice) + text for text, is_notice in pairs]
    if (doubts := len(warnings) - sum(notices)) > 1:
        heading += f" ({doubts} warnings)"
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
    own, series = outcome.result.summary, outcome.series
    warnings = own["warnings"] or str(series["message"][outcome.index]).splitlines()
    doubted = any(not text.startswith("Notice") for text in warnings) and not own["warnings"]
    return "doubtful" if doubted and own["verdict"] == "sound" else own["verdict"], warnings


def _figures(summary: Mapping[str, Any]) -> str:
    found = tables(summary)
    shown = [_table(found["parts"], "parts"), _table(found["figures"], "facts")]
    method = _table([row for row in found["method"] if row[0] != "Verdict"], "facts method")
    return "".join(shown[::-1] if summary.get("rock") else shown) + method


def _box(verdict: Any, html: str) -> str:
    return f'<div class="verdict {escape(str(verdict or "none"))}">{html}</div>'


def _linked(text: str) -> str:
    def link(mention: re.Match[str]) -> str:
        key, value = mention.groups()
        field, title = _FIELDS.get(
            key, (key, key.rpartition(".")[2].replace("_", " ").capitalize())
        )
        anchor = f'<a href="#" data-field="{field}" title="Go to this setting">{title}</a>'
        return anchor if value is None else f"{anchor} = {value}"

    return _MENTION.sub(link, escape(text))


def _table(rows: Sequence[Sequence[str]], kind: str) -> str:
    def line(row: Sequence[str]) -> str:
        span = ' colspan="99"' if len(row) == 1 else ""
        return f"<tr>{''.join(f'<td{span}>{_linked(cell)}</td>' for cell in row)}</tr>"

    return f'<table class="{kind}">{"".join(map(line, rows))}</table>' if rows else ""


def _bullets(texts: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{_linked(text)}</li>' for text in texts)}</ul>" if texts else ""
