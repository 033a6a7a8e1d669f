"""The page: it hands changes to the desk's thread, and draws what comes back."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import Button, CheckboxGroup, CustomJS, Select, TextInput

from unspin import InputError, Result
from unspin.sdk import Array, Grid

from . import markup
from .command import command
from .controls import Controls
from .desk import Desk
from .fields import WIDE, Listener, absolute, button
from .figures import LINE, OTHERS
from .saving import save, usual_stem
from .stage import Stage
from .uploads import MOST_BYTES
from .work import Index, Progress, Work

# Work that takes longer than this says how it is going, and gives way to newer settings.
_PATIENCE = 0.6
# A result that comes sooner than this needs no word that it is on its way.
_PROMPT = 0.3
_COPY = "# Save first: this reads a temporary copy of what you dropped.\n"
_UNREAD = "If this is an MRI scan, set `imaging`."
_STALE = "What is shown below is from the last settings that worked."


class _Superseded(BaseException):
    """Passes through code that catches every error of an item."""


class Page:
    def __init__(self, document: Document, desk: Desk) -> None:
        self._document, self._desk, self._listener = document, desk, Listener()
        self._work = desk.works[0] if desk.works else None
        self._overlaid: dict[Work, bool] = {}
        self._waiting: set[Work] = set()
        self._stems: dict[Work, str] = {}
        self._texts: dict[str, str] = {}
        self._stage = Stage(self._change, self._pick)
        self._controls = Controls(desk.choices, self._change, self._add_cutoff)
        on = self._listener.on
        self._path = TextInput(name="path", placeholder="or type a path, and Enter", **WIDE)
        on(self._path, self._open_path)
        self._chosen = on(Select(name="chosen", title="Work on", **WIDE), self._choose)
        self._overlay = on(CheckboxGroup(name="overlay", **WIDE), self._set_overlay, "active")
        self._alike = CheckboxGroup(name="alike", labels=["Scale them to the same total"], **WIDE)
        on(self._alike, lambda _: self._draw(), "active")
        self._stem = TextInput(name="stem", title="Save as (without an ending)", **WIDE)
        on(self._stem, self._set_stem)
        # Text goes to the page in its tags, and the name of a drop comes back as its value.
        self._bridge = on(TextInput(name="bridge", visible=False), self._open_drop)
        self._bridge.js_on_change("tags", CustomJS(code="showTexts(cb_obj.tags[0])"))
        wide = {"sizing_mode": "stretch_width"}
        to_saving = Button(label="Save…", **WIDE)
        to_saving.js_on_click(CustomJS(code="reveal('stem')"))
        copy, close = button("copy", "Duplicate", self._copy), button("close", "Close", self._close)
        saving = button("save", "Save result, report and pipeline", self._save)
        saving.update(button_type="primary", sizing_mode=None, width=230, align="end")
        for root in (
            column(self._path, self._bridge, name="opening", **wide),
            column(
                self._chosen,
                row(to_saving, copy, close, **wide),
                self._overlay,
                self._alike,
                name="works",
                **wide,
            ),
            row(self._stem, saving, name="saving", **wide),
            *self._controls.roots,
            self._stage.overview,
            self._stage.plots,
        ):
            document.add_root(root)
        document.title = "unspin"
        document.template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
        document.template_variables["most_bytes"] = MOST_BYTES
        document.config.notify_connection_status = True
        document.on_event("document_ready", lambda event: self._begin())

    def _begin(self) -> None:
        self._draw()
        for work in self._desk.works:
            self._solve(work)

    # What the user does.

    def _change(self, changes: Mapping[str, Any]) -> None:
        if work := self._work:
            own = {key: value for key, value in changes.items() if key != "mask"}
            try:
                work.pipeline = self._desk.choices.changed(work.pipeline, own)
            except InputError as error:
                return self._say(message=markup.message(str(error), more="Nothing was changed."))
            work.mask = changes.get("mask", work.mask)
            self._solve(work)

    def _pick(self, index: Index) -> None:
        if self._work:
            self._work.index = index
            self._solve(self._work)

    def _add_cutoff(self) -> None:
        if self._work and self._work.outcome:
            self._stage.add_cutoff(self._work.outcome)

    def _open_path(self, text: str) -> None:
        # A path that was copied from a file manager may have quotes around it.
        if text := text.strip().strip('"'):
            self._open(lambda: self._desk.open(Path(text).expanduser()))
            self._path.value = ""

    def _open_drop(self, drop: str) -> None:
        self._open(lambda: self._desk.open_drop(drop))

    def _copy(self) -> None:
        if work := self._work:
            self._open(lambda: self._desk.copy(work))

    def _open(self, opened: Callable[[], Work]) -> None:
        try:
            self._work = opened()
        except Exception as error:
            return self._say(message=markup.message(_explained(error)))
        self._solve(self._work)
        self._draw()

    def _choose(self, name: str) -> None:
        self._work = next((work for work in self._desk.works if work.name == name), self._work)
        self._draw()

    def _close(self) -> None:
        works = self._desk.works
        works[:] = [work for work in works if work is not self._work]
        self._work = works[-1] if works else None
        self._draw()

    def _set_overlay(self, active: list[int]) -> None:
        self._overlaid |= {work: k in active for k, work in enumerate(self._others())}
        self._draw()

    def _set_stem(self, text: str) -> None:
        if self._work:
            self._stems[self._work] = text.strip()
            self._draw()

    def _save(self) -> None:
        if not (work := self._work):
            return
        stem = self._stem_of(work)

        def job() -> None:
            try:
                written = save(work, stem, self._desk.dropped, lambda text: None)
                said = markup.message(f"Saved {', '.join(map(str, written))}.", "done")
            except Exception as error:
                said = markup.message(_explained(error))
            self._soon(lambda: self._draw(saved=said))

        self._say(saved=markup.message("Saving…", "busy"))
        self._desk.later(job)

    # The work, in the desk's thread.

    def _solve(self, work: Work) -> None:
        """However fast the changes come, one job waits, and it takes the latest settings."""
        if work not in self._waiting:
            self._waiting.add(work)
            self._desk.later(functools.partial(self._job, work))

    def _job(self, work: Work) -> None:
        self._waiting.discard(work)
        busy = threading.Timer(_PROMPT, self._tell, [work, "Working"])
        busy.daemon = True
        busy.start()
        try:
            work.solve(self._progress(work), functools.partial(self._preview, work))
            work.error = ""
        except _Superseded:
            if work in self._waiting:
                return
        except (Exception, SystemExit) as error:
            work.error = _explained(error)
        finally:
            busy.cancel()
            busy.join()
        self._soon(self._draw)

    def _preview(self, work: Work, grids: Sequence[Grid], distribution: Array) -> None:
        """Draw the curve ahead of its analysis, which is left out if the settings have moved on."""
        sent = threading.Event()

        def sketch() -> None:
            self._soon(sent.set)
            if work is self._work:
                self._stage.sketch(grids, distribution)
                self._grey()

        self._soon(sketch)
        # The analysis would keep the server's thread from the interpreter.
        sent.wait(_PROMPT)
        if work in self._waiting:
            raise _Superseded

    def _progress(self, work: Work) -> Progress:
        began = last = time.monotonic()

        def tell(text: str) -> None:
            nonlocal last
            is_overtaken = time.monotonic() - began > _PATIENCE and work in self._waiting
            if is_overtaken or work not in self._desk.works:
                raise _Superseded
            if time.monotonic() - last > _PATIENCE:
                last = time.monotonic()
                self._tell(work, text)

        return tell

    def _tell(self, work: Work, text: str) -> None:
        def say() -> None:
            if work is self._work:
                self._grey(message="", status=markup.message(f"{text}…", "busy"))
            else:
                self._say(status=markup.message(f"{work.name}: {text}…", "busy"))

        self._soon(say)

    def _grey(self, **texts: str) -> None:
        """Mark the figures as those of earlier settings."""
        self._say(**texts, state=self._texts.get("state", "").removesuffix(" stale") + " stale")

    def _soon(self, callback: Callable[[], None]) -> None:
        # A page that was closed meanwhile has nothing left to call back.
        with contextlib.suppress(AttributeError, RuntimeError):
            self._document.add_next_tick_callback(callback)

    # Drawing.

    def _draw(self, saved: str = "") -> None:
        work, others = self._work, self._others()
        outcome = work.outcome if work else None
        over: list[tuple[str, Result, str]] = [
            (other.name, other.outcome.result, OTHERS[k % len(OTHERS)])
            for k, other in enumerate(others)
            if self._is_overlaid(other) and other.outcome and other.outcome.result
        ]
        texts = dict.fromkeys(("verdict", "item", "figures", "details", "command", "legend"), "")
        error = work.error if work else ""
        try:
            self._stage.show(outcome, [entry[1:] for entry in over], bool(self._alike.active))
            if work:
                self._stage.mark(work.pipeline, outcome)
                self._controls.show(work)
            if work and outcome:
                stem, files = self._stem_of(work), self._desk.choices.files
                is_copy = self._desk.dropped in Path(*outcome.pipeline.input[:1]).parents
                colors = [(work.name, LINE), *((name, color) for name, _, color in over)]
                texts = {
                    "verdict": markup.verdict(outcome.whole.summary),
                    "item": markup.item(outcome),
                    "figures": markup.figures(outcome),
                    "details": markup.details(outcome),
                    "command": escape(_COPY * is_copy + command(outcome, files, stem)),
                    "legend": markup.legend(colors if over else []),
                }
        except Exception as failure:
            error = _explained(failure)
        self._show_works(others)
        state = ["empty" if not work else "shown" if outcome else "unread" if error else "opening"]
        state += ["image"] if outcome and outcome.whole.summary["unknown"] == "image" else []
        state += ["volume"] if outcome and len(outcome.index) > 1 else []
        is_array = work and not work.pipeline.imaging and "`axis_files" in error
        self._say(
            **texts,
            message=markup.message(error, more=_STALE if outcome else _UNREAD if is_array else ""),
            status=markup.message("Working…" * (state[0] == "opening"), "busy"),
            saved=saved,
            state=" ".join(state + ["stale"] * bool(error)),
        )

    def _show_works(self, others: list[Work]) -> None:
        with self._listener.setting():
            self._chosen.options = [work.name for work in self._desk.works]
            self._chosen.value = self._work.name if self._work else ""
            self._overlay.labels = [f"Overlay {work.name}" for work in others]
            self._overlay.active = [k for k, work in enumerate(others) if self._is_overlaid(work)]
            self._overlay.visible, self._alike.visible = bool(others), bool(self._overlay.active)
            self._stem.value = str(self._stem_of(self._work)) if self._work else ""

    def _others(self) -> list[Work]:
        """The other works that have an axis of relaxation or diffusion in common with this one."""

        def axes(work: Work | None) -> set[str]:
            grids = work.outcome.whole.dimensions if work and work.outcome else ()
            return {grid.name for grid in grids if grid.kernel}

        own = axes(self._work)
        return [work for work in self._desk.works if work is not self._work and axes(work) & own]

    def _is_overlaid(self, other: Work) -> bool:
        """Unless the user says otherwise, only results of one kind are drawn together."""

        def kind(work: Work | None) -> Any:
            outcome = work.outcome if work else None
            return outcome and (len(outcome.index), [g.name for g in outcome.whole.dimensions])

        return self._overlaid.get(other, kind(other) == kind(self._work))

    def _stem_of(self, work: Work) -> Path:
        given = self._stems.get(work, "").removesuffix(".zarr")
        return Path(absolute(given)) if given else usual_stem(work)

    def _say(self, **texts: str) -> None:
        """Fill the page's elements of these names with HTML."""
        self._texts |= {k: text.encode(errors="replace").decode() for k, text in texts.items()}
        self._bridge.tags = [dict(self._texts)]


def _explained(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} cannot be used ({error.strerror or error})."
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Use a smaller grid or fewer points."
    return f"This failed with {type(error).__name__}: {error}"
