"""Keeps a page's figures in docs/figures, small enough for a repository."""

import importlib
from pathlib import Path

from PIL import Image

from . import DOCS
from .illustrations import ILLUSTRATIONS

FIGURES = DOCS / "figures"
_WIDTH = 1400


def redraw(name: str) -> None:
    """Called in the folder where the page has just run, and may have written the figure itself."""
    drawn = Path(name)
    if drawn.stem in ILLUSTRATIONS:
        ILLUSTRATIONS[drawn.stem]().savefig(drawn, dpi=200)
    elif name.startswith("view-") and not drawn.exists():
        importlib.import_module(".screenshots", __package__).draw(Path.cwd())
    if not drawn.exists():
        print(f"{name} was not drawn.")
        return
    with Image.open(drawn) as image:
        image.thumbnail((_WIDTH, 4 * _WIDTH), Image.Resampling.LANCZOS)
        small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2)
        small.save(FIGURES / name, optimize=True)
