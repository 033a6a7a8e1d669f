"""Picks the exporter by the end of a file's name, and publishes whole what it writes."""

import dataclasses
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterable
from pathlib import Path

from ..._base.errors import InputError
from ..._base.types import STANDARD_STREAM
from ..._plugins.exporter import Contents, Exporter
from ..._plugins.registry import PluginSource, Registry
from ..._storage.atomic import check_target, written_aside

Plugins = Iterable[PluginSource]
NIFTI = (".nii", ".nii.gz")
_FORMS = [field.name for field in dataclasses.fields(Contents)]


def format_of(path: Path, endings: Collection[str], subject: str) -> str:
    """The longest of `endings` that the name has."""
    name = ".csv" if path == STANDARD_STREAM else path.name.lower()
    if not (ending := max(filter(name.endswith, endings), key=len, default="")):
        raise InputError(
            f"{subject} cannot be saved as {path}, which names no format for it. End the name "
            f"in {', '.join(endings)}."
        )
    return ending


def check_format(path: Path, subject: str, overwrite: bool, plugins: Plugins = ()) -> None:
    """Refuse an export that is bound to fail, while there is nothing yet to export."""
    forms = ["source", "table", "plot"] if subject == "A fit" else _FORMS
    exporter, ending = exporter_for(path, forms, subject, plugins)
    if exporter.needs == "volumes" and subject == "A series":
        check_target(_with_suffix(path, "_verdict", ending), overwrite)


def planned(
    contents: Contents, path: Path, overwrite: bool, plugins: Plugins = ()
) -> tuple[Exporter, dict[Path, Contents]]:
    """The exporter, and what goes into each file. An export that is bound to fail is refused."""
    forms = [form for form in _FORMS if getattr(contents, form)]
    exporter, ending = exporter_for(path, forms, "This", plugins)
    files = {path: contents}
    if exporter.needs == "volumes":
        files = {
            _with_suffix(path, suffix, ending): dataclasses.replace(contents, volumes={suffix: one})
            for suffix, one in contents.volumes.items()
        }
    for file in files if path != STANDARD_STREAM else ():
        check_target(file, overwrite)
    return exporter, files


def export(contents: Contents, path: Path, overwrite: bool, plugins: Plugins = ()) -> list[Path]:
    exporter, files = planned(contents, path, overwrite, plugins)
    for file, own in files.items():
        write(exporter, own, file, overwrite)
    return [] if path == STANDARD_STREAM else list(files)


def exporter_for(
    path: Path, forms: Collection[str], subject: str, plugins: Plugins
) -> tuple[Exporter, str]:
    offered: dict[str, type[Exporter]] = {}
    for plugin in Registry(plugins).of_kind(Exporter).values():
        for ending in plugin.endings if plugin.needs in forms else ():
            offered.setdefault(ending, plugin)
    exporter = offered[ending := format_of(path, offered, subject)]()
    exporter.check()
    return exporter, ending


def _with_suffix(path: Path, suffix: str, ending: str) -> Path:
    return path.with_name(f"{path.name[: -len(ending)]}{suffix}{ending}") if suffix else path


def write(exporter: Exporter, contents: Contents, path: Path, overwrite: bool) -> None:
    if path != STANDARD_STREAM:
        with written_aside(path, overwrite) as draft:
            # Where the output is a link, the draft has the name of its target.
            exporter.write(contents, named := draft.with_name(path.name))
            if named != draft:
                named.rename(draft)
        return
    with tempfile.TemporaryDirectory(prefix="unspin-") as folder:
        exporter.write(contents, draft := Path(folder, "table.csv"))
        with draft.open(encoding="utf-8-sig") as text:
            shutil.copyfileobj(text, sys.stdout)
