from unspin.numerics import more_thuente
from unspin.sdk import InputError, Line, LineSearch, option

_TO_BOUNDARY = 0.999


class MoreThuente(LineSearch):
    """Interpolates to a step that meets the strong Wolfe conditions, after Moré and Thuente."""

    name = "more-thuente"

    wolfe: tuple[float, ...] = option((1e-3, 0.9), "c₁ and c₂ of the conditions", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.wolfe) != 2 or not self.wolfe[0] < self.wolfe[1] < 1:
            raise InputError("Option 'wolfe': give c₁,c₂ with c₁ < c₂ < 1, as in 1e-3,0.9.")

    def step(self, line: Line) -> float:
        limit, (decrease, flatness) = _TO_BOUNDARY * line.limit, self.wolfe
        return more_thuente(line, limit=limit, decrease=decrease, curvature=flatness)
