import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, option, to_si

from .._axes import DecayReader, Ticks, rows_that_exist
from .._files import Remarks
from .._headings import AXIS_ROLES
from .._text._table import read_table
from ..tables._layouts import Layout, lay_out, with_axes
from . import _magritek_files as files
from ._fids import PPM_HELP, fid_fields, integrate_spectra, integrate_windows
from ._magritek_axes import Sequence, kernels_of, sequence_name
from ._prospa import Parameters, read_binary
from ._scale import scale_settings
from ._stored import stored_distribution

_COLUMNS = ("time", "real", "imag", "skip")


class Magritek(DecayReader):
    """Magritek Spinsolve, Kea and NMR-MOUSE: text, `.1d` or `.2d` data beside their `.par`."""

    name = "magritek"

    ppm: str | None = option(None, PPM_HELP)
    points: str | None = option(None, "FIRST:LAST, the samples of each echo to average, from 1")

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        if hints.imaging:
            return 0.0
        if files.is_data(path) and path.is_file():
            return 0.9 if files.is_binary(path) or files.parameter_file(path) else 0.0
        is_part = files.stands_for_folder(path) or (
            files.is_derived(path) and path.suffix != ".zarr"
        )
        return 0.6 if is_part and files.parameter_file(path) else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        remarks, found = Remarks(), files.parameter_file(path)
        if found is None:
            layout = self._without_parameters(path, hints, remarks)
            return self.measurement(layout.signal, layout.ticks, hints, remarks)
        parameters = Parameters.read(found)
        kernels = kernels_of(parameters, hints, remarks)
        sequence = Sequence(self, parameters, found.parent, len(kernels), hints, remarks)
        depths = files.depth_files(found.parent) if len(kernels) == 1 else {}
        if files.stands_for_folder(path) and len(depths) > 1:
            layout = self._profile(depths, kernels, sequence, hints)
        else:
            raw = found.parent / "data.2d"
            has_raw = files.stands_for_folder(path) and raw.is_file()
            if files.stands_for_folder(path):
                is_raw = has_raw and (self.ppm or self.points)
                name = sequence_name(parameters)
                path = raw if is_raw else files.main_file(found, name, len(kernels) == 2)
                remarks.notes.append(f"Read {path.name}.")
            elif files.is_derived(path):
                raise InputError(
                    "By its name this is a stored spectrum, distribution or axis, and no decay. "
                    "Give its folder, or if it is a decay, read it with `reader=table`."
                )
            layout = self._one_file(path, kernels, sequence, hints)
            if kernels == ("t2",) and layout.signal.ndim == 1:
                layout.fields.setdefault("metadata", {}).update(_stored_answer(path, sequence))
            if has_raw and path.suffix.lower() == ".1d":
                layout.fields |= _fids_beside(raw, layout, sequence)
            if layout.signal.ndim > len(layout.ticks) and len(layout.signal) == len(depths):
                # The matrix of a profile starts at the deepest slice.
                layout = Layout(layout.signal[::-1], layout.ticks, _depth_fields(depths))
        described = {"instrument": "Magritek", "experiment": sequence_name(parameters) or None}
        described |= scale_settings(parameters.text("rxGain"), parameters.text("nrScans"))
        layout.fields["metadata"] = described | layout.fields.get("metadata", {})
        return self.measurement(layout.signal, layout.ticks, hints, remarks, **layout.fields)

    def _without_parameters(self, path: Path, hints: Hints, remarks: Remarks) -> Layout:
        if files.is_binary(path):
            x, values = read_binary(path)
            if hints.axes:
                return with_axes(values, self.given_ticks(hints, remarks), remarks)
            if x is not None and len(values) == 1:
                return Layout(values[0], [Ticks(x)])
        raise InputError(
            "No acqu.par lies beside it to give its times. Copy the whole folder, or give "
            "`axis_files`."
        )

    def _one_file(
        self, path: Path, kernels: tuple[str, ...], sequence: Sequence, hints: Hints
    ) -> Layout:
        remarks = sequence.remarks
        given = self.given_ticks(hints, remarks)
        if len(given) > len(kernels):
            raise InputError(
                f"This experiment has {len(kernels)} axis. Give `axis_files` one for each."
            )
        given = [
            sequence.listed(axis, kernel, kernel == "t2" and k == len(kernels) - 1)
            for k, (axis, kernel) in enumerate(zip(given, kernels, strict=False))
        ]
        if files.is_binary(path):
            x, rows = read_binary(path)
            if x is not None and len(rows) == len(kernels) == 1:
                return self._curve(Layout(rows[0], [Ticks(x)]), kernels[0], sequence, given, path)
        else:
            table = read_table(path, remarks, self.decimal)
            rows, width = table.values, table.values.shape[1]
            is_named = any(heading.role in AXIS_ROLES for heading in table.headings)
            if len(kernels) == 1 and (is_named or 1 < width <= len(_COLUMNS)):
                layout = lay_out(table, () if is_named else _COLUMNS[:width], hints, remarks)
                return self._curve(layout, kernels[0], sequence, given, path)
        if len(kernels) == 1 and kernels[0] == "t2" and not (given or sequence.has_echo_steps()):
            return self._trains(rows, sequence)

        steps = given[0] if given else sequence.steps(kernels[0])
        rows = rows.T if len(rows) == len(kernels) == 1 else rows
        rows = rows_that_exist(rows, len(steps.values), remarks)
        steps = steps.but(values=steps.values[: len(rows)])
        if len(kernels) == 2:
            count = len(given[1].values) if given[1:] else sequence.parameters.count("nrEchoes")
            trains = self._echoes(rows, count, sequence)
            return Layout(
                trains, [steps, given[1] if given[1:] else sequence.echoes(trains.shape[1])]
            )
        if not _are_fids(rows) or self.points:
            return Layout(integrate_windows(rows, self.points, remarks), [steps])
        signal, fields = integrate_spectra(rows, sequence.scale(), self.ppm, remarks)
        return Layout(signal, [steps], fields)

    def _curve(
        self, layout: Layout, kernel: str, sequence: Sequence, given: list[Ticks], path: Path
    ) -> Layout:
        """A curve that came with its own axis."""
        if self.ppm or self.points:
            raise InputError(
                "These data are integrals already. Give the file of FIDs or echoes, data.2d, or "
                "leave out the range."
            )
        if len(layout.ticks) > 1:
            raise InputError("It has more axes than its experiment. Read it with `reader=table`.")
        axis = layout.ticks[0].but(role="") if not layout.ticks[0].scale else layout.ticks[0]
        if path.name.lower() in ("pgste.dat", "pgse.dat") and not axis.role:
            axis = axis.but(role="b")  # As the Spinsolve's own sequences write them.
        is_train = kernel == "t2" and not sequence.has_echo_steps()
        axis = given[0] if given else sequence.listed(axis, kernel, is_train)
        key = "nrEchoes" if is_train else "nrSteps"
        count, planned = layout.signal.shape[-1], sequence.parameters.count(key) or 0
        if count < planned:
            sequence.remarks.notice(
                "incomplete",
                f"It holds {count} points where {key} is {planned}, so the acquisition may have "
                "been stopped. Those that exist are used.",
            )
        return Layout(layout.signal, [axis], layout.fields)

    def _trains(self, rows: Array, sequence: Sequence) -> Layout:
        """Echo trains with no times: one in each row, or one echo in each row."""
        count, samples = (sequence.parameters.count(key) for key in ("nrEchoes", "nrPnts"))
        if count and rows.shape[1] in (samples, 1) and rows.shape[1] != count:
            rows = rows_that_exist(rows, count, sequence.remarks, "echoes")
            trains = integrate_windows(rows, self.points, sequence.remarks)
        else:
            trains = self._echoes(rows, count, sequence)
            trains = trains[0] if len(trains) == 1 else trains
        return Layout(trains, [sequence.echoes(trains.shape[-1])])

    def _echoes(self, rows: Array, count: int | None, sequence: Sequence) -> Array:
        """An amplitude for each echo, from rows that may hold pairs of parts or whole echoes."""
        width, samples = rows.shape[1], sequence.parameters.count("nrPnts") or 1
        if count and not np.iscomplexobj(rows) and width in (2 * count, 2 * count * samples):
            rows, width = rows[:, ::2] + 1j * rows[:, 1::2], width // 2
        if width == count:
            return rows
        if count and width == count * samples:
            return integrate_windows(
                rows.reshape(-1, count, samples), self.points, sequence.remarks
            )
        raise InputError(
            f"A row has {width:,} values, which does not fit nrEchoes = {count} in "
            f"{sequence.parameters.name}. Check that the files are whole and belong together."
        )

    def _profile(
        self, depths: dict[int, Path], kernels: tuple[str, ...], sequence: Sequence, hints: Hints
    ) -> Layout:
        layouts = {}
        for depth, file in depths.items():
            try:
                layouts[depth] = self._one_file(file, kernels, sequence, hints)
            except InputError as error:
                raise InputError(f"{file.name}: {error}") from None
        axis = max((layout.ticks[0] for layout in layouts.values()), key=lambda a: len(a.values))
        kept = {
            depth: layout.signal
            for depth, layout in layouts.items()
            if layout.signal.ndim == 1 and np.array_equal(layout.ticks[0].values, axis.values)
        }
        if not kept:
            raise InputError("A file of its depths holds several signals. Name the one to read.")
        for depth in depths.keys() - kept.keys():
            sequence.remarks.doubt(
                "left-out",
                f"Left out {depths[depth].name}: its times are not those of the other depths.",
            )
        fields = _depth_fields({depth: depths[depth] for depth in kept})
        return Layout(np.stack(list(kept.values())), [axis], fields)


def _stored_answer(decay: Path, sequence: Sequence) -> dict[str, Any]:
    """The figures of the distribution that Prospa saved beside a decay, if it did.

    Its unit is the one in which its grid starts near the first echo.
    """
    stored = stored_distribution(decay.with_name(f"{decay.stem}_T2spec.dat"))
    echo = sequence.echo_spacing() if stored else 0.0
    for size in (to_si(unit, "s") for unit in ("s", "ms", "us")):
        if stored and echo / 30 < stored.shortest * size < echo * 30:
            return {"vendor": {"total": stored.total, "T2_log_mean": stored.log_mean * size}}
    return {}


def _are_fids(rows: Array) -> bool:
    return rows.shape[1] >= 256 and np.iscomplexobj(rows)


def _fids_beside(raw: Path, integrals: Layout, sequence: Sequence) -> dict[str, Any]:
    """The FIDs from which the instrument made its integrals, if `raw` holds them."""
    with contextlib.suppress(InputError):
        rows = read_binary(raw)[1]
        if _are_fids(rows) and rows.shape[:1] == integrals.signal.shape:
            return fid_fields(rows, sequence.scale())
    return {}


def _depth_fields(depths: dict[int, Path]) -> dict[str, Any]:
    labels = [f"{depth} µm" for depth in depths]
    return {
        "metadata": {"series_labels": labels, "series_name": "depth", "series_unit": "m"},
        "arrays": {"series_values": np.array(list(depths)) * 1e-6},
    }
