"""Runs the manual. On each page, in order and in one empty folder:

- a block with `title="NAME"` is written to that file;
- any other `python` block is executed, in a namespace that the page shares;
- in a `console` block, each line that starts with `$ unspin` is run and must exit with 0.

`sh` and `text` blocks are only shown.
"""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
MEASURED = "$UNSPIN_SAMPLE_DATA"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli, request):
    namespace = {"__name__": "__main__"}
    for language, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "console":
            for command in re.findall(r"^\$ unspin (.*)", body.replace("\\\n", " "), re.MULTILINE):
                data = str(request.getfixturevalue("data")) if MEASURED in command else ""
                cli(*(word.replace(MEASURED, data) for word in shlex.split(command, comments=True)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
