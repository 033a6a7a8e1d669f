"""Builds the site with Zensical, from docs/ and a reference that is written from the code."""

import importlib
import inspect
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer.main

from unspin._api.catalogue import catalogue
from unspin.cli._app import app
from unspin.cli._catalogue import option_row

from . import DOCS, ROOT

_MODULES = ("unspin", "unspin.operators", "unspin.sdk", "unspin.numerics", "unspin.testing")


def build(site: Path) -> None:
    """Fails on a broken link. The pages are put together in a copy, so docs/ stays as it is."""
    with tempfile.TemporaryDirectory() as folder:
        docs = Path(folder, "docs")
        shutil.copytree(DOCS, docs, ignore=shutil.ignore_patterns("tools"))
        for page in docs.rglob("*.md"):
            _unlink_outside(page, len(page.relative_to(docs).parts))
        reference = {"commands": _commands(), "options": _options()}
        reference |= {module: _module(module) for module in _MODULES}
        (docs / "reference").mkdir()
        for name, parts in reference.items():
            (docs / "reference" / f"{name}.md").write_text("\n\n".join(parts), encoding="utf-8")
        shutil.copy(ROOT / "mkdocs.yml", folder)
        subprocess.run(
            [sys.executable, "-m", "zensical", "build", "--strict"], cwd=folder, check=True
        )
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(Path(folder, "site"), site)


def _unlink_outside(page: Path, depth: int) -> None:
    """The repository's other files are not on the site, so a link to one becomes its path."""
    link = rf"\[([^]]+)\]\({re.escape('../' * depth)}([^)]+)\)"
    page.write_text(re.sub(link, r"\1 (`\2`)", page.read_text(encoding="utf-8")), encoding="utf-8")


def _commands() -> Iterator[str]:
    yield "# Commands and flags"
    yield "This is what `--help` prints. [Command line](../cli.md) has what the commands share."
    root: Any = typer.main.get_command(app)
    for name, command in root.commands.items():
        for inner, leaf in getattr(command, "commands", {"": command}).items():
            title = f"unspin {name} {inner}".strip()
            context = leaf.context_class(leaf, info_name=title)
            yield f"## {title}"
            yield f"`{title} {' '.join(leaf.collect_usage_pieces(context))}`"
            yield _escaped(inspect.cleandoc(leaf.help or ""))
            records = filter(None, (each.get_help_record(context) for each in leaf.params))
            yield _table(["argument or flag", "meaning"], records)


def _options() -> Iterator[str]:
    yield "# Plugins and options"
    yield (
        "This is what `unspin plugins NAME` prints. Give an option as `--set NAME=VALUE`, as "
        "[Pipelines](../pipelines.md#options) explains."
    )
    known, kind = catalogue(), ""
    for plugin in (plugin for plugin in known["plugins"] if plugin["origin"] == "unspin"):
        if kind != (kind := plugin["kind"]):
            yield f"## {kind.capitalize().replace('-', ' ')} plugins"
        yield f"### `{plugin['name']}`"
        yield _escaped(plugin["description"])
        yield _option_table(plugin["options"])
    yield "## Analysis"
    yield _option_table(known["analysis"])


def _module(name: str) -> Iterator[str]:
    module = importlib.import_module(name)
    yield f"# Module {name}"
    yield _escaped(module.__doc__ or "")
    yield from (f"::: {name}.{member}" for member in module.__all__)


def _option_table(options: Sequence[dict[str, Any]]) -> str:
    return _table(["option", "type", "default", "meaning"], (option_row(o)[1:] for o in options))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [
        " | ".join([f"`{first}`", *(_escaped(cell).replace("|", r"\|") for cell in rest)])
        for first, *rest in rows
    ]
    head = [" | ".join(headings), " | ".join("---" for _ in headings)]
    return "\n".join(f"| {line} |" for line in head + lines) if lines else ""


def _escaped(text: str) -> str:
    """Text that was written for a terminal. What stands in backticks or is indented is code."""
    return re.sub(
        r"(`[^`]*`|^    .*)|[*_\[\]<]",
        lambda found: found[1] or f"&#{ord(found[0])};",
        text,
        flags=re.MULTILINE,
    )


if __name__ == "__main__":
    build(ROOT / "build" / "site")
