"""The summary of a result, a series or fits as labelled lines, for every place that shows text."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..._base.units import format_quantity, handy_unit
from ..._data.diagnostic import Diagnostic, in_doubt
from ..._data.quantity import Quantity
from ..._data.summary import Summary, diagnostics_in, quantities_in
from .notation import capitalized, level, stated, within

Rows = list[tuple[str, str]]
_VERDICTS = {
    "sound": "every check passed",
    "doubtful": "read the warnings first",
    "no-signal": "the data hold only noise",
}
_BRACKETS = "Brackets hold the median ends of the items' own intervals."
_NO_INTERVALS = "There is no calibrated interval for these items. Inverting one alone says why."
_MOST_OF_FITS = 8


def is_series(summary: Summary) -> bool:
    """Whether its numbers are the medians of a batch."""
    return "status" in summary


def is_fit_series(summary: Summary) -> bool:
    return isinstance(summary.get("items"), list)


def summary_rows(summary: Summary) -> Rows:
    """All but the doubts and the table of parts."""
    each = [item["notes"] for item in (summary["items"] if is_fit_series(summary) else [summary])]
    return [
        *verdict_rows(summary),
        *listed("Notice", shown_diagnostics(summary, "notice")),
        *method_rows(summary),
        *quantity_rows(summary),
        *listed("Done", [note for note in each[0] if all(note in own for own in each)]),
    ]


def listed(label: str, texts: Sequence[str]) -> Rows:
    return [("" if k else label, text) for k, text in enumerate(texts)]


def shown_diagnostics(summary: Summary, severity: str) -> list[Diagnostic]:
    """Each of many fits may have its own, and then the first few stand for all."""
    found = [one for one in diagnostics_in(summary) if one.severity == severity]
    if is_fit_series(summary) and (rest := found[_MOST_OF_FITS:]):
        more = f"The summary and the report have {len(rest)} more."
        found[_MOST_OF_FITS:] = [
            Diagnostic("more-warnings", more, "doubt" if in_doubt(rest) else "notice")
        ]
    return found


def verdict_meaning(summary: Summary) -> str:
    unchecked = summary["verdict"] == "sound" and summary.get("checks") == {}
    return (
        "no warning, but the fit could not be checked"
        if unchecked
        else _VERDICTS[summary["verdict"]]
    )


def verdict_rows(summary: Summary) -> Rows:
    """None for what was stored without a verdict."""
    if not summary.get("verdict"):
        return []
    text = verdict_meaning(summary)
    if is_series(summary):
        text = ", ".join(f"{n:,} {word}" for word, n in summary["verdicts"].items() if n)
    elif ends := summary.get("interval"):
        text += f"; {level(ends)} intervals{source_of(ends)} are in brackets"
    return [("Verdict", f"{summary['verdict']}: {text}")]


def source_of(interval: Summary) -> str:
    return f" from the draws of '{interval['source']}'" if interval.get("source") else ""


def method_rows(summary: Summary) -> Rows:
    """How the answer was found, and how well it fits."""
    if is_fit_series(summary):
        return []
    if "components" in summary:
        how = f"chosen by {summary['criterion'].upper()}" if summary["criterion"] else "as asked"
        rows = [("Components", f"{len(summary['components'])}, {how}")]
    else:
        rows = [("Solver", _solver(summary)), ("Converged", _convergence(summary))]
    if is_series(summary):
        shape, counts = summary["shape"], summary["status"].items()
        sides = f" ({' × '.join(map(str, shape))})" if len(shape) > 1 else ""
        fates = ", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in counts if n)
        rows.insert(0, ("Items", f"{math.prod(shape):,}{sides}: {fates}"))
    if summary.get("encoding"):
        reader = f", read by {summary['reader']}" if summary["reader"] else ""
        rows.insert(0, ("Scan", summary["encoding"] + reader))
    rms, noise = (format_quantity(summary[key]) for key in ("residual_rms", "noise"))
    return [*rows, ("Residual", f"{_median(summary)}RMS {rms}, noise {noise}")]


def quantity_rows(summary: Summary) -> Rows:
    """The answer. An axis has one row for all of its quantities, and so have total and volume."""
    rows: dict[str, list[str]] = {}
    for one in shown_quantities(summary):
        if one.group == "axis" or (
            one.unit == "%" and one.group == "region" and is_series(summary)
        ):
            words = one.label.removeprefix(f"{one.owner} ")
            rows.setdefault(one.owner, []).append(f"{words} {stated(one)}")
        elif one.name == "volume" and "Total" in rows:
            rows["Total"].append(f"volume {stated(one)}")
        elif not one.group:
            rows[capitalized(one.label)] = [stated(one)]
    found = [(label, _median(summary) + ", ".join(texts)) for label, texts in rows.items()]
    found += [*fitted_rows(summary), *vendor_rows(summary), *derived_rows(summary)]
    if summary.get("error") is not None:
        found.append(("Error", f"{summary['error']:.1%} from the simulated truth"))
    if is_series(summary) and "interval" in summary:
        ends = summary["interval"]
        found.append(("Intervals", _BRACKETS if ends else _NO_INTERVALS))
    return found


def shown_quantities(summary: Summary) -> list[Quantity]:
    """None where there is no signal. One without a value is left out, unless it says why."""
    if summary.get("verdict") == "no-signal" or is_fit_series(summary):
        return []
    return [
        one
        for one in quantities_in(summary)
        if one.value is not None or one.missing
        if one.name != "total" or summary.get("unknown") != "image"
    ]


def derived_rows(summary: Summary) -> Rows:
    """What plugins computed."""
    return [
        (
            capitalized(one.label),
            one.missing
            if one.value is None
            else ", ".join(filter(None, [_median(summary) + stated(one), one.meaning])),
        )
        for one in shown_quantities(summary)
        if one.group == "derived"
    ]


def fitted_rows(summary: Summary) -> Rows:
    """The instrument's terms, and a model of the noise other than the usual one."""

    def values(term: Summary) -> Iterator[str]:
        for key, value in term.items():
            if isinstance(value, int | float):
                ends, unit = ((term.get(own) or {}).get(key) for own in ("interval", "units"))
                yield f"{key.replace('_', ' ')} {within(value, ends, unit or '')}"

    terms = [(t["name"], list(values(t))) for t in summary.get("terms", ())]
    texts = [f"{name}: {_median(summary)}{', '.join(own)}" if own else name for name, own in terms]
    noise = summary.get("noise_model", "white")
    return listed("Fitted", texts + [f"noise: {noise.replace('+', ', ')}"] * (noise != "white"))


def vendor_rows(summary: Summary) -> Rows:
    """What the instrument's own program found, and how far ours is from it."""
    stored, parts = summary.get("vendor"), []
    for one in shown_quantities(summary) if isinstance(stored, Mapping) else ():
        if isinstance(value := summary["vendor"].get(one.name), int | float) and value > 0:
            apart = f" (ours is {one.value / value - 1:+.1%})" if one.value else ""
            size, symbol = handy_unit(value, one.unit)
            parts.append(f"{one.label} {value / size:.5g} {symbol}".rstrip() + apart)
    return [("Vendor's answer", ", ".join(parts))] if parts else []


def _median(summary: Summary) -> str:
    return "median " * is_series(summary)


def _solver(summary: Summary) -> str:
    text, rule = summary.get("method") or summary["solver"], summary["weight_rule"]
    if summary["factorization"]:
        text += f" ({summary['factorization']})"
    if isinstance(penalty := summary.get("details", {}).get("penalty"), str):
        text += f", penalty {penalty}"
    if summary["weight"] is None:
        return text
    each = summary.get("per_item")
    scope = {True: " for each item", False: " for the series", None: ""}[each]
    text += f", {'median ' if rule and each else ''}weight {summary['weight']:.3g}"
    return text + (f" by '{rule}'{scope}" if rule else "")


def _convergence(summary: Summary) -> str:
    """Of a series, the evidence is that of its worst item."""
    count, series = summary["iterations"], is_series(summary)
    evidence = [] if series else [f"{count} iteration{'s' * (count != 1)}"]
    evidence.append(f"{summary['seconds']:.2f} s")
    for key, name in (("gap", "largest gap" if series else "gap"), ("kkt", "KKT residual")):
        if summary.get(key) is not None:
            evidence.append(f"{name} {summary[key]:.1e}")
    if summary["distance"] is not None and summary["distance"] < 1:
        wording = "each within {:.2%} of its" if series else "within {:.2%} of the"
        evidence.append(f"{wording.format(max(summary['distance'], 1e-4))} minimizer")
    word = "yes" if summary["converged"] else "NOT ALL" if series else "NO"
    return f"{word}: {', '.join(evidence)}"
