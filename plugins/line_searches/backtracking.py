from unspin.sdk import Line, LineSearch, option

_TO_BOUNDARY, _MOST_HALVINGS = 0.9, 30


class Backtracking(LineSearch):
    """Halves the Newton step until the objective falls enough: Armijo's rule."""

    name = "backtracking"

    decrease: float = option(
        0.01, "share of the fall that the slope promises which is enough", above=0, maximum=0.5
    )

    def step(self, line: Line) -> float:
        step = min(1.0, _TO_BOUNDARY * line.limit)
        for _ in range(_MOST_HALVINGS):
            if line(step)[0] < self.decrease * step * line.slope:
                return step
            step /= 2
        return 0.0
