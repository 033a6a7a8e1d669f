"""The pictures of docs/view.md: the viewer at a laptop's width, on the measured sample data."""

import shutil
import tempfile
import time
from pathlib import Path

from benchmarks._browser import CHROMIUM, Browser, chromium, viewer
from benchmarks._measure import DATA

_INPUTS = {
    "bunter.txt": "nmr/geospec-t2/CPMG_bunter.txt",
    "berea": "nmr/spinsolve-t1t2-berea",
    "profile": "nmr/mouse-depth-profile",
    "cord.mat": "mri/cord-32-echoes/MET2data.mat",
    "mask.mat": "mri/cord-32-echoes/Mask.mat",
    "head.mat": "mri/head-flair/unshielded.mat",
}


def draw(folder: Path) -> None:
    if CHROMIUM is None or not (DATA / "nmr").is_dir():
        return print("The viewer's pictures need Chromium, and data in UNSPIN_SAMPLE_DATA.")
    with tempfile.TemporaryDirectory(prefix="lab-") as name:
        lab = Path(name)
        for own, source in _INPUTS.items():
            (shutil.copytree if (DATA / source).is_dir() else shutil.copy)(DATA / source, lab / own)
        (lab / "echoes.txt").write_text("\n".join(map(str, range(10, 330, 10))))
        with viewer(cwd=lab) as address, chromium() as page:
            page.visit(address)
            for scene in (_decay, _overlay, _map, _series, _volume, _scan):
                scene(page)
                time.sleep(1.5)
                page.run(
                    "document.activeElement.blur(), document.querySelector('aside').scroll(0, 0)"
                )
                page.picture(folder / f"view{scene.__name__.replace('_', '-')}.png")
                page.close_all()


def _open(page: Browser, name: str) -> None:
    page.type("path", name)
    page.wait(f"(text('command') + text('message')).includes('{name}')")


def _decay(page: Browser) -> None:
    _open(page, "bunter.txt")
    page.set("analysis.bulk_volume", "100")
    page.set("analysis.rock", "sandstone")
    page.wait_for("figures", "Coates")


def _overlay(page: Browser) -> None:
    _open(page, "bunter.txt")
    page.press("copy")
    page.wait_for("legend", "(2)")
    page.set("weight", "2")
    page.wait_for("command", "--weight 2")


def _map(page: Browser) -> None:
    _open(page, "berea")
    page.drag(page.point("map", 0.002, 0.02), page.point("map", 0.1, 0.6))
    page.wait_for("figures", "Region 1")


def _series(page: Browser) -> None:
    _open(page, "profile")
    page.drag(page.point("series", 4, page.values("items", "y")[4]))
    page.wait_for("item", "Item 4")


def _volume(page: Browser) -> None:
    _open(page, "cord.mat")
    fields = {"mask": "mask.mat", "analysis.cutoffs": "40ms", "kernel 1": "epg"}
    for name, value in (fields | {"time_unit": "ms", "axes": "echoes.txt"}).items():
        page.set(name, value)
    page.wait_for("command", "--axis")
    page.set("figure", "region1_fraction")
    page.drag(page.point("series", 20, 22))
    page.wait_for("item", "Item 20, 22")


def _scan(page: Browser) -> None:
    _open(page, "head.mat")
    page.set("imaging", "true")
    page.wait_for("command", "unspin mri")
