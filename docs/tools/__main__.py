"""python -m docs.tools TASK [PAGE...], where a page is a path in docs/, as tutorials/rock.md.

check     run the pages, and compare the output that they show
refresh   run the pages, and rewrite the output that no longer agrees; draw new figures
figures   redraw the figures of the pages: those that they write, and the illustrations
"""

import argparse
import contextlib
import difflib
import re
import sys
import tempfile
from pathlib import Path

from . import DOCS, PAGES
from .figures import FIGURES, redraw
from .output import agrees, as_shown
from .pages import Run


def work_on(page: Path, task: str, program: list[str]) -> bool:
    """Whether the page is whole and true, once the task is done."""
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run = Run(page, program)
        for name in re.findall(r"figures/([\w-]+\.png)", text):
            if task == "figures" or (task == "refresh" and not (FIGURES / name).exists()):
                redraw(name)
    stale = [(shown, printed) for shown, printed in run.outputs if not agrees(shown.text, printed)]
    for shown, printed in reversed(stale):
        new = as_shown(printed, shown.text)
        sys.stdout.writelines(difflib.ndiff(shown.text.splitlines(True), new.splitlines(True)))
        text = text[: shown.start] + new + text[shown.end :]
    if task == "refresh" and stale:
        page.write_text(text, encoding="utf-8", newline="\n")
    missing = "" if run.whole else "; parts need UNSPIN_SAMPLE_DATA"
    print(f"{page.name}: {len(stale)} of {len(run.outputs)} outputs differed{missing}")
    return task == "refresh" or not stale


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("task", choices=["check", "refresh", "figures"])
    parser.add_argument("pages", nargs="*", type=DOCS.joinpath, help="all, unless any are named")
    parser.add_argument("--program", nargs=1, default=[], help="the installed `unspin` to run")
    asked = parser.parse_args()
    passed = [work_on(page, asked.task, asked.program) for page in asked.pages or PAGES]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
