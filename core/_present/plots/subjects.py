"""The figure of a result, a series, fits or a comparison."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._data.comparison import PlainComparison
from ..._data.difference import PlainDifference
from ..._data.fit import PlainFit, PlainFitSeries
from ..._data.result import PlainResult
from ..._storage.series import PlainSeries
from .comparison import comparison_figure, draw_comparison
from .difference import difference_figure, draw_difference
from .fits import draw_fit, draw_fits
from .misfit import misfit_figure
from .series import draw_series, series_figure
from .solution import draw_solution, solution_figure
from .style import new_figure, tidy


def figure_of(subject: object, maps: Sequence[str] = ()) -> Figure:
    match subject:
        case PlainResult():
            return solution_figure(subject)
        case PlainSeries():
            return series_figure(subject, maps)
        case PlainFit():
            return misfit_figure(subject)[0]
        case PlainDifference():
            return difference_figure(subject)
        case PlainComparison():
            return comparison_figure(subject)
    figure = new_figure()
    draw(tidy(figure.subplots()), subject)
    return figure


def draw(axes: Axes, subject: object) -> None:
    """Its main plot, on the user's own axes."""
    match subject:
        case PlainResult():
            draw_solution(axes, subject)
        case PlainSeries():
            draw_series(axes, subject)
        case PlainFit():
            draw_fit(axes, subject)
        case PlainFitSeries():
            draw_fits(axes, subject.items, subject.summary["position"])
        case PlainDifference():
            draw_difference(axes, subject)
        case PlainComparison():
            draw_comparison(axes, subject)
