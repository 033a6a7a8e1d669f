"""The manual is true: its pages run and print what they show, and its links lead somewhere."""

import re

import pytest

from docs.tools import DOCS, PAGES, ROOT
from docs.tools.blocks import BLOCK
from docs.tools.output import agrees, as_shown
from docs.tools.pages import Run
from docs.tools.site import build
from unspin import __version__

each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix().removeprefix("docs/")
)


@each_page
def test_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = Run(page)
    for shown, printed in run.outputs:
        if not agrees(shown.text, printed):
            assert shown.text == as_shown(printed, shown.text), "see `python -m docs.tools refresh`"
    if not run.whole:
        pytest.skip("only the parts without measured data were run: set UNSPIN_SAMPLE_DATA")


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)', prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_figure_is_shown():
    shown = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [f.name for f in (DOCS / "figures").iterdir() if f"figures/{f.name}" not in shown] == []


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"- (\S+\.md)$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.M)
    assert {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")} <= set(listed)


def test_site_builds_with_its_reference_and_needs_no_network(tmp_path):
    pytest.importorskip("zensical")
    build(tmp_path)
    index = (tmp_path / "search.json").read_text(encoding="utf-8")
    for word in ("--bulk-volume", "smallest_peak", "#unspin.invert", "#cut-short"):
        assert word in index
    for page in tmp_path.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*="https?:', page.read_text(encoding="utf-8"))


def test_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
