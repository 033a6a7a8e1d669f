"""A table gives the same measurement however it was saved, or says what it lacks."""

import numpy as np
import pytest

import unspin
from tests.reader_samples import DECAY, DELAYS, ECHOES, MAP, PROTON, assert_reads_as, lines
from unspin import InputError

MS, REAL = ECHOES * 1e3, DECAY.real
BODY = lines(np.c_[MS, REAL], ",")
ROWS = BODY.splitlines(keepends=True)
CLEAN = "Time (ms),Signal\n" + BODY


@pytest.fixture
def read(tmp_path):
    def read_text(text, **flags):
        path = tmp_path / "table.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return unspin.read(path, **flags)

    return read_text


def european(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


def each_row(pattern):
    return "".join(pattern.format(k=k, t=t, y=y) + "\n" for k, (t, y) in enumerate(np.c_[MS, REAL]))


MICRO = "t/µs,M\n" + lines(np.c_[MS * 1e3, REAL], ",")
SAVED = {
    **{
        f"separator {mark!r}": CLEAN.replace(",", mark)
        for mark in (";", "\t", "|", " ", "   ", ", ")
    },
    **{f"decimal comma {mark!r}": european(CLEAN, mark) for mark in (";", "\t", " ")},
    **{
        encoding: MICRO.encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
            "mac-roman",
        )
    },
    "cp1251": ("Время (ms);Сигнал\n" + european(BODY)).encode("cp1251"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "quoted decimal commas": '"Time (ms)","Signal"\n' + each_row('"{t}","{y}"').replace(".", ","),
    "a row in a cell": "".join(f'"{row}"\n' for row in CLEAN.splitlines()),
    "titles": "sep=,\nSample 12, run 3\nScans,16\nEcho time (us),200\n2024-01-02\n\n" + CLEAN,
    "comments": "# made 1, 2\n" + CLEAN.replace(ROWS[5], f"# 1,2\n% x\n{ROWS[5][:-1]} # odd\n"),
    "commented heading": "# time [ms] signal\n" + BODY.replace(",", " "),
    "blank rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "footer": CLEAN + "\nMean,12.5\nEnd of export\n",
    "repeated heading": CLEAN.replace(ROWS[9], "Time (ms),Signal\n" + ROWS[9]),
    "units row": "Time,Signal\nms,a.u.\n" + BODY,
    "units row in brackets": "time,amplitude\n[ms],\n" + BODY,
    "unit in a title": "Times in ms\n" + BODY,
    "unit in each cell": each_row("{t} ms,{y}"),
    **{
        heading: f"{heading},y\n{BODY}"
        for heading in ("TIME (MS)", "t / ms", "time_ms", "TimeMs", "tau [msec]", "Zeit in ms")
    },
    "seconds by a factor": "t (10⁻³ s),y\n" + BODY,
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty first column": ",Time (ms),Signal\n" + each_row(",{t},{y}"),
    "index column": ",Time (ms),Signal\n" + each_row("{k},{t},{y}"),
    "text column": "Name,Time (ms),Signal\n" + each_row("rock a,{t},{y}"),
    "times twice": "t (ms),t (s),y\n" + lines(np.c_[MS, ECHOES, REAL], ","),
    "fit column": "Time (ms),Fit,Signal\n" + each_row("{t},1,{y}"),
    "columns swapped": "Signal,Time (ms)\n" + each_row("{y},{t}"),
    "doubled tabs": CLEAN.replace(",", "\t").replace("\n1\t", "\n1\t\t"),
    "Fortran": "t(ms) y\n" + each_row("{t:.8E} {y:+.8E}").replace("E", "D"),
    "thousands": "t (ns);y\n" + "".join(f"{t * 1e6:,.1f};{y}\n" for t, y in np.c_[MS, REAL]),
    "rows for columns": "Time (ms)," + lines([MS], ",") + "Signal," + lines([REAL], ","),
    "signal named for its experiment": "t (ms),T2 decay\n" + BODY,
    "signal named with a number": "t (ms),1H signal\n" + BODY,
    "pandas without names": "Times in ms\n0,1\n" + BODY,
    "pandas with its index": "Times in ms\n,0,1\n" + each_row("{k},{t},{y}"),
    "many empty rows": CLEAN + ",\n" * 50_000,
    "unsorted": "Time (ms),Signal\n" + "".join(ROWS[1::2] + ROWS[::2]),
    "pasted twice": CLEAN + "".join(ROWS[3:7]),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_decay_reads_the_same_however_it_was_saved(text, read):
    measurement = read(text, kernels=["t2"])
    assert_reads_as(measurement, REAL, [ECHOES])
    assert measurement.warnings == ()
    assert measurement.variance is None


@pytest.mark.parametrize(
    "text",
    [
        "t (ms),Re,Im\n" + lines(np.c_[MS, REAL, DECAY.imag], ","),
        "IMAG,t (ms),REAL\n" + lines(np.c_[DECAY.imag, MS, REAL], ","),
        "t (ms),Signal (real),Signal (imag)\n" + lines(np.c_[MS, REAL, DECAY.imag], ","),
        "t (ms),Signal,Imaginary\n" + lines(np.c_[MS, REAL, DECAY.imag], ","),
        "t (ms),Magnitude,Phase (deg)\n" + lines(np.c_[MS, abs(DECAY), np.angle(DECAY, True)], ","),
        lines(np.c_[MS, REAL, DECAY.imag]),
        lines(np.c_[MS, REAL, DECAY.imag, abs(DECAY)]),
        lines(np.c_[np.arange(24), MS, REAL, DECAY.imag]),
        "".join(f"{t},{y.real}+{y.imag}i\n" for t, y in zip(MS, DECAY, strict=True)),
        "".join(f"{t + 0j} {y}\n" for t, y in zip(MS, DECAY, strict=True)),
    ],
    ids=range(10),
)
def test_real_and_imaginary_parts(text, read):
    assert_reads_as(read(text, time_unit="ms"), DECAY, [ECHOES], ["t2"])


GRIDS = [grid.ravel() * 1e3 for grid in np.meshgrid(DELAYS, ECHOES, indexing="ij")]
LONG = np.c_[*GRIDS, MAP.real.ravel()]
BORDERED = lines(np.c_[DELAYS * 1e3, MAP.real], ",")
MAPS = {
    **{f"corner {c!r}": f"{c}," + lines([MS], ",") + BORDERED for c in ("", "0", "NaN", "T1\\T2")},
    "no corner": (lines([MS], ",") + BORDERED).replace(",", " "),
    "units on top": "delay," + ",".join(f"{t * 1e3:.0f} us" for t in MS) + "\n" + BORDERED,
    "long": lines(LONG),
    "long, shuffled": "tau,t,signal\n" + lines(np.random.default_rng(0).permutation(LONG), ","),
    "long, echoes first": "signal,echo time,delay\n" + lines(LONG[:, ::-1], ","),
}


@pytest.mark.parametrize("text", MAPS.values(), ids=MAPS)
def test_a_map_reads_the_same_in_each_layout(text, read):
    assert_reads_as(read(text, time_unit="ms"), MAP.real, [DELAYS, ECHOES], ["ir", "t2"])


def test_axis_files_go_rows_first_and_may_have_their_own_unit(read, tmp_path):
    rows, columns = tmp_path / "rows.txt", tmp_path / "columns.txt"
    rows.write_text(european(lines(DELAYS[:, None] * 1e3)))
    columns.write_text("time (s)\n" + lines(ECHOES[:, None]))
    for values, expected in ((MAP.real, MAP.real), (MAP.view(float), MAP)):
        measurement = read(lines(values), axis_files=[rows, columns], time_unit="ms")
        assert_reads_as(measurement, expected, [DELAYS, ECHOES], ["ir", "t2"])
    with pytest.raises(InputError, match="other order"):
        read(lines(MAP.real), axis_files=[columns, rows], time_unit="ms")
    with pytest.raises(InputError, match="5 × 24 values, but the axes have 6 and 24"):
        read(lines(MAP.real[1:]), axis_files=[rows, columns], time_unit="ms")


def test_repeated_times_are_averaged_with_their_weight(read):
    measurement = read(CLEAN.replace(ROWS[2], f"0.6,{REAL[2] - 1}\n0.6,{REAL[2] + 1}\n"))
    assert_reads_as(measurement, REAL, [ECHOES])
    assert measurement.variance.tolist() == [1, 1, 0.5, *[1] * 21]


def test_repeats_that_disagree_are_pointed_out(read):
    assert "differ widely" in read(CLEAN + f"0.2,{3 * REAL[0]}\n").warnings[0]


def test_echoes_of_flipped_sign_are_still_a_decay(read):
    flipped = REAL * np.where(np.isin(np.arange(24), [1, 3, 4]), -1, 1)
    assert_reads_as(read("t (ms),y\n" + lines(np.c_[MS, flipped], ",")), flipped, [ECHOES], ["t2"])


def test_a_curve_may_start_at_zero_and_one(read):
    assert read("t (ms),y\n0,1\n1,0.8\n2,0.64\n").signal.tolist() == [1, 0.8, 0.64]


def test_a_column_of_errors_gives_the_noise_of_each_point(read):
    errors = np.linspace(1, 3, 24)
    measurement = read("t (ms),signal,error\n" + lines(np.c_[MS, REAL, errors], ","))
    np.testing.assert_allclose(measurement.noise * np.sqrt(measurement.variance), errors, 1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "t (ms),dry,wet\n" + lines(np.c_[MS, REAL, 2 * REAL], ","),
        "t (ms),dry,t (ms),wet\n" + lines(np.c_[MS, REAL, MS, 2 * REAL], ","),
        "name,t (ms),y\n"
        + each_row("dry,{t},{y}")
        + "".join(f"wet,{t},{2 * y}\n" for t, y in np.c_[MS, REAL]),
    ],
    ids=["wide", "in pairs", "long"],
)
def test_several_signals_are_a_series(text, read):
    measurement = read(text)
    assert_reads_as(measurement, np.outer([1, 2], REAL), [ECHOES])
    assert measurement.metadata["series_labels"] == ["dry", "wet"]


def test_b_values_come_with_a_unit_or_from_gradients(read):
    gradients = np.linspace(0.01, 0.3, 8)
    b = (PROTON * gradients * 2e-3) ** 2 * (0.02 - 2e-3 / 3)
    signal, timing = np.exp(-2e-9 * b), {"small_delta": "2ms", "big_delta": "20ms"}
    for heading, x, flags in (
        ("b (s/mm²),S\n", b / 1e6, {}),
        ("b / 10^9 s m^-2,S\n", b / 1e9, {}),
        ("G (G/cm),b-value [s/mm^2],S\n", np.c_[gradients * 100, b / 1e6], {}),
        ("b,S\n", b / 1e6, {"options": {"b_unit": "s/mm2"}}),
        ("", b / 1e9, {"kernels": ["diffusion"], "options": {"b_unit": "1e9 s/m2"}}),
        ("G (G/cm),S\n", gradients * 100, {"options": timing}),
    ):
        measurement = read(heading + lines(np.c_[x, signal], ","), **flags)
        assert_reads_as(measurement, signal, [b], ["diffusion"])
        assert measurement.warnings == ()


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (BODY, {}, "time_unit.*kernels"),
        (BODY, {"kernels": ["t2"]}, "time_unit"),
        (lines(np.c_[ECHOES, REAL]), {}, "time_unit"),
        ("Time (?s),y\n" + BODY, {}, "time_unit"),
        ("Rate (1/s),y\n" + BODY, {}, "time_unit"),
        ("Echo time (us),200\n" + BODY, {}, "time_unit"),
        (lines(np.c_[MS * 200, REAL]), {"kernels": ["diffusion"]}, "`b_unit="),
        ("g (T/m),y\n" + BODY, {}, "`small_delta="),
        (CLEAN, {"kernels": ["diffusion"]}, "needs b values"),
        ("b (s/mm2),y\n" + BODY, {"kernels": ["t2"]}, "needs times"),
        (lines(MAP.real), {"time_unit": "ms"}, "axis_files"),
        (lines(REAL[:, None]), {"time_unit": "ms"}, "axis_files"),
        (lines(np.c_[MS, REAL, REAL, REAL]), {"time_unit": "ms"}, "`columns="),
        ("t (us)\ty\n500\t9\n1,000\t5\n1,500\t3\n", {}, "`decimal="),
        (CLEAN.replace(ROWS[0], "0.2,\n"), {}, "Line 2, column 2 is empty"),
        (CLEAN.replace(ROWS[0], "#N/A,5\n"), {}, "Line 2, column 1 holds '#N/A'"),
        (CLEAN.replace(ROWS[4], "1,NaN\n"), {}, "Line 6, column 2 holds 'NaN'"),
        (CLEAN.replace(ROWS[4], "1,4o2\n"), {}, "Line 6, column 2 holds '4o2'"),
        (CLEAN.replace(ROWS[4], "1,402,5\n"), {}, "Line 6 has 3 values"),
        (lines(np.delete(LONG, 30, axis=0)), {"time_unit": "ms"}, "do not fill a grid"),
        ("a\\b," + lines([MS], ",").replace(",0.6,", ",,") + BORDERED, {}, "Line 1, column 4 is"),
        ("," + lines([MS], ",").replace(",4.8", ",") + BORDERED, {}, "column 25 is empty"),
        (
            "t (ms),"
            + lines([MS], ",").replace("0.2,", ",", 1)
            + "a,"
            + lines([REAL], ",")
            + "b,"
            + lines([REAL], ","),
            {},
            "column 2 is empty",
        ),
        ("t (us);y\n600;9,5\n800;8,25\n1,000;7,1\n", {}, "`decimal="),
        ("(1.5),(2.5)\n" + BODY, {}, "Line 1, column 1 holds"),
        ("Echo,Time (ms),y\n" + each_row("{k},,{y}"), {}, "'Time .ms.' has no stored values"),
        (CLEAN.replace("\n0.2,", "\n-0.2,"), {}, "negative"),
        (lines(np.c_[MS, np.sin(MS * 2.5)]), {"kernels": ["t2"]}, "no decay"),
        (lines(np.c_[MS, np.exp(-((MS - 2.5) ** 2))]), {"kernels": ["t2"]}, "no decay"),
        ("Time (ms),Signal\n", {}, "no rows of numbers"),
        ("", {}, "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 35 else "",
)
def test_what_is_missing_or_wrong_is_named(text, flags, words, read):
    with pytest.raises(InputError, match=words):
        read(text, **flags)


def test_options_settle_what_was_asked(read):
    whole = read("t (us)\ty\n500\t9\n1,000\t5\n1,500\t3\n", options={"decimal": "point"})
    np.testing.assert_allclose(whole.axes[0].values, [5e-4, 1e-3, 1.5e-3])
    options = {"columns": "skip,imag,time,real"}
    chosen = read(lines(np.c_[REAL, DECAY.imag, MS, REAL]), time_unit="ms", options=options)
    assert_reads_as(chosen, DECAY, [ECHOES])


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (lines(np.c_[ECHOES, REAL]), {"kernels": ["t2"]}, "are in seconds"),
        (CLEAN, {}, "Assumed the kernel 't2'"),
        (BODY, {"kernels": ["diffusion"]}, "1e9 s/m²"),
        (lines(np.c_[MS, REAL, DECAY.imag]), {"time_unit": "ms"}, "its imaginary part"),
        (CLEAN, {"time_unit": "s"}, "was not used"),
        ("t (ms),y\n" + lines(np.c_[MS, 900 - 2 * REAL], ","), {"kernels": ["t2"]}, "looks like"),
    ],
    ids=range(6),
)
def test_an_assumption_stands_in_the_summary(text, flags, words, read):
    summary = unspin.invert(read(text, **flags), solver="brd", weight=1.0).summary
    assert any(words in warning for warning in summary["warnings"])


@pytest.mark.parametrize("scale", [1e-9, -1.0, 1e9j])
@pytest.mark.parametrize("times", [np.geomspace(1, 3000, 16), np.linspace(1, 1500, 2000)], ids=len)
def test_the_shape_names_the_kernel_at_any_scale_and_phase(times, scale, tmp_path):
    decay, noise = np.exp(-times / 100), np.random.default_rng(0).normal(0, 0.02, len(times))
    curves = [("t2", decay), ("ir", 1 - 1.8 * decay), ("ir", abs(1 - 2 * decay)), ("sr", 1 - decay)]
    curves += [(None, np.sin(np.linspace(1, 40, len(times)))), (None, 1 + 0 * decay)]
    for kernel, curve in curves:
        np.savez(tmp_path / "a.npz", t_ms=times, y=scale * (curve + noise))
        assert unspin.read(tmp_path / "a.npz").axes[0].kernel == kernel


def test_input_past_a_limit_is_refused_before_it_is_parsed(tmp_path, read):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(257 * 2**20)
    with pytest.raises(InputError, match="limit for its format is 256 MiB"):
        unspin.read(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="lines, and the limit is 5,000,000"):
        read("1,2\n" * 5_000_001)
