"""From moving the weight in `unspin view` to the redrawn curve, beside the whole command."""

import statistics
import subprocess
import time

from ._browser import CHROMIUM, UNSPIN, chromium, viewer
from ._measure import DATA, table, timed

_FILES = {"a decay (GeoSpec)": "geospec-t2", "Berea": "spinsolve-t1t2-berea"}
# In decades from the weight that the default rule chose. No weight comes twice.
_MOVES = (0.3, -0.3, 0.6, -0.6, 0.9, -0.9, 1.2, -1.2, 0.1, -0.1, 1.5, -1.5, 0.45, -0.45, 0.75)
# The browser's own clock runs until every plot of the distribution has been painted with new
# values, and again until the band has been too and the page has the new figures.
_MOVE = """new Promise(resolve => {
  const sources = {T1: "curve T1", T2: "curve T2", map: "map values"};
  const plots = Object.keys(sources).filter(model), old = text("command"), times = [];
  const data = plot => model(sources[plot]).data, before = plots.map(data), painted = [...before];
  const slots = plots.map((plot, k) => () => { painted[k] = data(plot); setTimeout(look); });
  const has_band = ({low, high}) => !low || high.some((end, k) => end > low[k]);
  const observer = new MutationObserver(() => requestAnimationFrame(() => setTimeout(look)));
  function look() {
    if (painted.some((own, k) => own === before[k])) return;
    times[0] ??= performance.now() - began;
    if (!painted.every(has_band) || text("command") === old) return;
    plots.forEach((plot, k) => view(plot).repainted.disconnect(slots[k]));
    observer.disconnect();
    resolve([times[0], performance.now() - began]);
  }
  plots.forEach((plot, k) => view(plot).repainted.connect(slots[k]));
  observer.observe(document.getElementById("command"), {childList: true});
  const began = performance.now();
  model("weight slider").value = PLACE;
})"""


def main() -> None:
    if CHROMIUM is None or not (DATA / "nmr").is_dir():
        return print("Skipped: this needs Chromium, and measured data in UNSPIN_SAMPLE_DATA.")
    rows = []
    for name, folder in _FILES.items():
        command = [*UNSPIN, "invert", str(DATA / "nmr" / folder)]
        whole = 1e3 * statistics.median(
            timed(lambda c=command: subprocess.run(c, check=True, capture_output=True), 1)[0]
            for _ in range(5)
        )
        curves, figures = zip(*_redraws(folder), strict=True)
        curve, everything = statistics.median(curves), statistics.median(figures)
        times = [whole, curve, max(curves), curve / whole, everything, everything / whole]
        rows.append([name, *map(float, times)])
    header = ["file", "command, ms", "curve, ms", "slowest, ms", "÷ command"]
    table("Moving the weight", [*header, "band and table too, ms", "÷ command"], rows)


def _redraws(folder: str) -> list[list[float]]:
    with viewer(DATA / "nmr" / folder) as address, chromium() as browser:
        browser.visit(address)
        browser.wait_for("command", folder)
        browser.spot("T2")
        start, times = browser.run("model('weight slider').value"), []
        for move in _MOVES:
            time.sleep(0.5)
            times.append(browser.run(_MOVE.replace("PLACE", repr(start + move))))
        return times
