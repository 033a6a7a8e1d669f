"""Works a page in headless Chromium, by the DevTools protocol, and starts `unspin view` for it."""

import base64
import contextlib
import itertools
import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

UNSPIN = [sys.executable, "-m", "unspin.cli"]
_NAMES = ("chromium", "chromium-browser") if os.name == "posix" else ()
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe"
)
_PATIENCE = 60
_HELPERS = """
  window.failures = [];
  // A layout that needs a second frame to settle is no fault.
  addEventListener("error", e => /^ResizeObserver/.test(e.message) || failures.push(e.message));
  addEventListener("unhandledrejection", event => failures.push(String(event.reason)));
  window.model = name => window.named?.(name);
  window.view = name => Bokeh.index.find_one(model(name));
  window.text = id => document.getElementById(id)?.textContent ?? "";
"""


@contextlib.contextmanager
def viewer(*arguments: object, cwd: Path | None = None, **variables: object) -> Iterator[str]:
    """The address of a running viewer. It must end well when it is told to, and print no fault."""
    command = [*UNSPIN, "view", *map(str, arguments), "--port", "0", "--no-browser"]
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    with tempfile.TemporaryFile() as log:
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, text=True, cwd=cwd, env=environment
        ) as run:
            try:
                assert run.stdout
                yield run.stdout.readline().strip()
            finally:
                run.terminate()
        log.seek(0)
        faults = log.read().decode(errors="replace")
    assert not faults and (run.returncode == 0 or os.name == "nt"), faults


@contextlib.contextmanager
def chromium(width: int = 1366, height: int = 768) -> Iterator["Browser"]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = [*_FLAGS.split(), f"--user-data-dir={profile}"]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        # Chromium reads its commands from descriptor 3, and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen([*shell, str(CHROMIUM), *flags], **pipes) as run:
            try:
                yield Browser(run, width, height)
            finally:
                run.terminate()


class Browser:
    """One window. Widgets and plots go by the names of their Bokeh models."""

    def __init__(self, process: Any, width: int, height: int) -> None:
        self._process, self._numbers, self._buffer = process, itertools.count(1), b""
        self._session: dict[str, Any] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Page.enable")
        self.call("Page.addScriptToEvaluateOnNewDocument", source=_HELPERS)
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def call(self, method: str, until: str = "", **params: Any) -> Any:
        """The reply; with `until`, the event of that name."""
        number, output = next(self._numbers), self._process.stdout
        message = {"id": number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while True:
            while b"\0" not in self._buffer:
                assert select.select([output], [], [], _PATIENCE)[0], "Chromium is silent"
                self._buffer += (chunk := output.read(1 << 20))
                assert chunk, "Chromium has quit"
            text, _, self._buffer = self._buffer.partition(b"\0")
            reply = json.loads(text)
            assert "error" not in reply, reply
            if reply.get("method") == until if until else reply.get("id") == number:
                return reply.get("result")

    def run(self, code: str) -> Any:
        reply = self.call(
            "Runtime.evaluate", expression=code, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def wait(self, condition: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not self.run(f"!!({condition})"):
            assert time.monotonic() < deadline, (condition, self.run("[text('message'), failures]"))
            time.sleep(0.05)

    def wait_for(self, element: str, words: str) -> None:
        self.wait(f"text('{element}').includes({json.dumps(words)}) && !text('status')")

    def load(self, address: str) -> None:
        self.call("Page.navigate", until="Page.loadEventFired", url=address)

    def visit(self, address: str) -> None:
        self.load(address)
        self.wait("window.model?.('bridge') && document.body.className")

    def text(self, element: str) -> str:
        return self.run(f"text('{element}')")

    def set(self, name: str, value: object) -> None:
        self.run(f"void (model('{name}').value = {json.dumps(value)})")

    def type(self, name: str, text: str) -> None:
        """Replace a field's text by the keyboard, and leave it."""
        self.run(f"void view('{name}').input_el.select(), view('{name}').input_el.focus()")
        self.call("Input.insertText", text=text)
        self.run(f"view('{name}').input_el.blur()")

    def values(self, source: str, column: str) -> Any:
        """What a plot was given to draw."""
        return self.run(f"Array.from(model('{source}').data.{column})")

    def pick(self, *paths: Path) -> None:
        """Choose files as the button for that does."""
        found = self.call("Runtime.evaluate", expression="document.getElementById('files')")
        files = [str(path) for path in paths]
        self.call("DOM.setFileInputFiles", files=files, objectId=found["result"]["objectId"])

    def drop(self, *paths: Path) -> None:
        data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            self.call("Input.dispatchDragEvent", type=kind, x=800, y=300, data=data)

    def spot(
        self, name: str, across: float = 0.5, down: float = 0.5, part: str = "el"
    ) -> list[Any]:
        """A place on the screen, by shares of a widget's width and height."""
        self.wait(f"model('{name}') && view('{name}')?.has_finished()")
        return self.run(f"""{{
          const part = view('{name}').{part};
          part.scrollIntoView({{block: 'nearest'}});
          const box = part.getBoundingClientRect();
          [box.x + {across} * box.width, box.y + {down} * box.height]
        }}""")

    def point(self, plot: str, x: float, y: float) -> list[float]:
        """A place on the screen, by its values on a plot's axes."""
        left, top = self.spot(plot, 0, 0)
        frame = f"view('{plot}').frame"
        across, down = self.run(f"[{frame}.x_scale.compute({x}), {frame}.y_scale.compute({y})]")
        return [left + across, top + down]

    def drag(self, *path: list[float]) -> None:
        """Press the mouse, move it along the path, and let go. With one place, that is a click."""
        events = [("mouseMoved", path[0], 0), ("mousePressed", path[0], 1)]
        for (x0, y0), (x1, y1) in itertools.pairwise(path):
            events += [
                ("mouseMoved", [x0 + k * (x1 - x0), y0 + k * (y1 - y0)], 1) for k in (0.5, 1)
            ]
        for kind, (x, y), held in [*events, ("mouseReleased", path[-1], 0)]:
            button = {"button": "left", "clickCount": 1} if held or kind != "mouseMoved" else {}
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, buttons=held, **button)

    def slide(self, name: str, share: float) -> None:
        """Drag a slider's handle by a share of its length."""
        handle = self.spot(name, part="shadow_el.querySelector('.noUi-handle')")
        length = self.run(f"view('{name}').el.clientWidth")
        self.drag(handle, [handle[0] + share * length, handle[1]])

    def press(self, name: str) -> None:
        self.drag(self.spot(name))

    def close_all(self) -> None:
        while count := self.run("model('chosen').options.length"):
            self.press("close")
            self.wait(f"model('chosen').options.length < {count}")

    def picture(self, path: Path | str) -> None:
        Path(path).write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
