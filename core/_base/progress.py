"""Lines of text that tell how work is going."""

from collections.abc import Callable

Progress = Callable[[str], None] | None


def staged(progress: Progress, stage: str) -> Progress:
    """Announce a stage of the work, and put its name before each later line."""
    if progress is None:
        return None
    progress(stage)
    return lambda text: progress(f"{stage}: {text}")
