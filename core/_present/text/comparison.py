"""A comparison as a table, for the terminal and for notebooks."""

from ..._base.units import format_quantity
from ..._data.comparison import COLUMNS, PlainComparison, Run
from ..._pipeline.changes import shown


def comparison_rows(comparison: PlainComparison) -> list[dict[str, str | None]]:
    """A row for each run, by heading. None is a cell that the run does not fill."""
    rows = [_row(run) for run in comparison._runs]
    one_group = len({row["group"] for row in rows} - {None}) < 2
    return [row | {"group": None} if one_group else row for row in rows]


def _row(run: Run) -> dict[str, str | None]:
    figures = run.figures

    def text(key: str, form: str = "{}") -> str | None:
        return None if figures.get(key) is None else form.format(figures[key])

    def seconds(key: str) -> str | None:
        return None if figures.get(key) is None else format_quantity(figures[key], "s")

    at_least = "≥ " if figures.get("condition_estimated") else ""
    return {
        "solver": text("solver"),
        "factorization": text("factorization"),
        "rank": text("rank"),
        **{
            key: None if v is None else shown(v)
            for key, v in run.varied.items()
            if key not in COLUMNS
        },
        "group": text("group"),
        "weight": text("weight", "{:.3g}"),
        "factoring": seconds("factor_seconds"),
        "its error": text("factor_error", "{:.0e}"),
        "set-up": seconds("setup_seconds"),
        "solve": seconds("solve_seconds"),
        "outer": text("iterations"),
        "inner": text("inner_iterations"),
        "condition before": text("condition_before", at_least + "{:.3g}"),
        "condition": text("condition", at_least + "{:.3g}"),
        "objective": text("objective", "{:.8g}"),
        "gap": text("gap", "{:.0e}"),
        "KKT": text("kkt", "{:.0e}") if figures["gap"] is None else None,
        "from best": text("difference", "{:.2%}"),
        "error": text("error", "{:.1%}"),
        "status": text("status"),
    }
