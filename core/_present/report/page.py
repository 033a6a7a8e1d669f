"""The frame of every report, and the blocks that fill it. All text is escaped here."""

import base64
import html
import io
import os
import re
from collections.abc import Iterable, Sequence
from importlib import resources

from matplotlib.figure import Figure

from ..._base.version import __version__
from ..._storage.atomic import written_aside
from ..plots.style import save_figure

# Whatever a file's name or metadata hold, the page can neither run code nor reach the network.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup made by this module. Any other string is text."""


def page(title: str, subtitle: str, *blocks: str) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{_tag('title', title)}\n<style>\n{style}</style>\n</head>\n<body>\n"
        + _tag("header", _tag("h1", title), _tag("p", subtitle))
        + _tag("main", *blocks)
        + _tag("footer", f"Made by unspin {__version__}")
        + "\n</body>\n</html>\n"
    )


def write_page(path: str | os.PathLike[str], text: str, overwrite: bool = False) -> None:
    with written_aside(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def section(heading: str, *blocks: str) -> Html:
    """Nothing at all where every block is empty."""
    return _tag("section", _tag("h2", heading), *blocks) if any(blocks) else Html()


def verdict(word: str, heading: str, meaning: str, *reasons: str) -> Html:
    title = _tag("h2", heading, _tag("span", meaning))
    return _tag("section", title, *reasons, kind=html.escape(f"verdict {word}"))


def cards(figures: Iterable[tuple[str, str]]) -> Html:
    """Headline numbers, as (label, value). A value's lines after the first are set small."""
    made = (_tag("div", _tag("dt", label), _cell("dd", value)) for label, value in figures)
    return _tag("dl", *made, kind="cards")


def facts(rows: Iterable[tuple[str, object]]) -> Html:
    made = [_tag("tr", _tag("th", label), _tag("td", str(value))) for label, value in rows]
    return _tag("table", *made, kind="facts") if made else Html()


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """The first column labels the rows. A cell's lines after the first are set small."""
    body = [_tag("tr", *(_cell("td", cell) for cell in row)) for row in rows]
    head = _tag("thead", _tag("tr", *(_cell("th", cell) for cell in header)))
    whole = _tag("table", head, _tag("tbody", *body), kind="figures")
    return _tag("div", whole, kind="scroll") if body else Html()


def figure(drawn: Figure | None, caption: str) -> Html:
    if drawn is None:
        return Html()
    buffer = io.BytesIO()
    save_figure(drawn, buffer, "svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    image = Html(f'<img src="{source}" alt="{html.escape(caption)}">')
    return _tag("figure", image, _tag("figcaption", caption))


def side_by_side(*blocks: str) -> Html:
    return _tag("div", *blocks, kind="row") if any(blocks) else Html()


def folded(label: str, *blocks: str) -> Html:
    return _tag("details", _tag("summary", label), *blocks) if any(blocks) else Html()


def paragraph(text: str) -> Html:
    return _tag("p", text, kind="note") if text else Html()


def bullets(texts: Sequence[str]) -> Html:
    return _tag("ul", *(_tag("li", *_with_code(text)) for text in texts)) if texts else Html()


def code(text: str) -> Html:
    return _tag("pre", text)


def _with_code(text: str) -> list[str]:
    """A message names options and commands in backticks."""
    return [_tag("code", s) if k % 2 else s for k, s in enumerate(re.split("`([^`]+)`", text))]


def _cell(name: str, value: object) -> Html:
    first, *more = str(value).split("\n")
    return _tag(name, first, *(_tag("small", line) for line in more))


def _tag(name: str, *parts: str, kind: str = "") -> Html:
    inner = "".join(part if isinstance(part, Html) else html.escape(part) for part in parts)
    opening = f'{name} class="{kind}"' if kind else name
    return Html(f"<{opening}>{inner}</{name}>")
