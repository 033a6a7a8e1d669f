"""A sample's name is free text, and whatever is left out of a table is named."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import unspin
from tests.reader_samples import assert_reads_as, lines
from unspin import InputError

MS = 2.5 * np.arange(1, 41)
NOISE = np.random.default_rng(0).normal(0, 4, (8, len(MS)))
CLEAN = np.linspace(2000, 1300, 8)[:, None] * np.exp(-MS / np.geomspace(9, 150, 8)[:, None])
DECAYS = (CLEAN + NOISE).round(2)

_WORDS = (
    "Sample Core oil A B G I Q S y t T1 T2 Time tau ms min s (s) [ms] G/cm b-value Std SD Error "
    "Noise Fit Model Residual ln log Norm Temp Date No ID Row Point Depth Run Phase Mag Abs Real "
    "Imag Signal Area Mean Total IR SR CPMG diffusion Shift NaN NA None inf #N/A #2 # % // ! * 5% "
    '1 2 007 12 1.10 1.1 1e3 -3 20240101 20240102 3+4i 4a 10:30 a,b x;y | "q" it\'s µ 砂岩 \\'
)
WORDS = _WORDS.split()
NAMES = st.lists(st.sampled_from(WORDS), min_size=1, max_size=3).map(" ".join)
SAMPLES = st.lists(NAMES, min_size=2, max_size=6, unique=True)
SEPARATORS = st.sampled_from([",", ";", "\t"])
many = settings(max_examples=80)


@pytest.fixture
def read(tmp_path):
    def read_rows(rows, separator=",", **flags):
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows([] if isinstance(rows, str) else rows)
        (tmp_path / "table.csv").write_bytes((text.getvalue() or rows).encode())
        return unspin.read(tmp_path / "table.csv", **{"kernels": ["t2"], **flags})

    return read_rows


def wide(names, columns):
    return [["Time (ms)", *names], *np.column_stack([MS, *columns]).tolist()]


def assert_whole(measurement, names, signals):
    assert_reads_as(measurement, signals, [MS * 1e-3])
    assert measurement.metadata["series_labels"] == list(names)
    assert measurement.warnings == ()


def are_parts(names):
    """Real and Imag, or I and Q, are the way to head one complex signal."""
    words = set(" ".join(names).split())
    return bool(words & {"Real", "I"} and words & {"Imag", "Q"})


@many
@given(SAMPLES, SEPARATORS, st.booleans(), st.booleans())
def test_any_names_in_wide_form(read, names, separator, is_noisy, is_recovery):
    signals = (DECAYS if is_noisy else CLEAN.round(2))[: len(names)]
    signals = (2100 - signals).round(2) if is_recovery else signals
    found = read(wide(names, signals), separator, kernels=["sr" if is_recovery else "t2"])
    if not are_parts(names):
        assert_whole(found, names, signals)


@many
@given(SAMPLES, SEPARATORS, st.integers(0, 2), st.booleans(), st.sampled_from(["Sample", "Rock"]))
def test_any_names_in_long_form(read, names, separator, position, in_turn, heading):
    pairs = [(k, j) for k in range(len(names)) for j in range(len(MS))]
    pairs = sorted(pairs, key=lambda pair: pair[1]) if in_turn else pairs
    rows = [(heading, "Time (ms)", "Signal"), *((names[k], MS[j], DECAYS[k, j]) for k, j in pairs)]
    rows = [[*rest[:position], name, *rest[position:]] for name, *rest in rows]
    assert_whole(read(rows, separator), names, DECAYS[: len(names)])


@given(SAMPLES, SEPARATORS)
def test_any_names_in_rows(read, names, separator):
    found = read(list(zip(*wide(names, DECAYS[: len(names)]), strict=True)), separator)
    if not are_parts(names):
        assert_whole(found, names, DECAYS[: len(names)])


@pytest.mark.parametrize("name", ["IR oil", "SR 2", "Diffusion cell"])
def test_a_name_does_not_choose_the_kernel(name, read):
    for names in ([name], ["Brine", name]):
        assert read(wide(names, DECAYS[: len(names)]), kernels=[]).axes[0].kernel == "t2"


OIL, FIT = DECAYS[3], CLEAN[3].round(2)


@pytest.mark.parametrize("first", ["Signal", "Berea"])
@pytest.mark.parametrize(
    "beside",
    [
        {"Fit": FIT, "Residual": (OIL - FIT).round(2)},
        {"Biexponential model": FIT},
        {"ln(S)": np.log(OIL).round(4)},
        {"Normalized": (OIL / OIL[0]).round(5)},
        {"Temperature (C)": (25 + NOISE[0] / 100).round(2)},
        {"Echo no": np.arange(1, 41)},
        {"Scans": np.full(40, 16)},
        {"t (s)": MS / 1000},
    ],
    ids=lambda beside: next(iter(beside)),
)
def test_what_accompanies_a_signal_is_left_out_and_named(first, beside, read):
    found = read(wide([first, *beside], [OIL, *beside.values()]))
    assert_reads_as(found, OIL, [MS * 1e-3])
    assert found.warnings == () and all(repr(name) in found.notes[0] for name in beside)


@pytest.mark.parametrize(
    "names", [("A", "SD", "B", "SD"), ("Oil", "Oil error", "Brine", "Brine error")]
)
def test_each_sample_may_have_its_errors(names, read):
    errors = 3 + CLEAN[:2] / 100
    found = read(wide(names, [DECAYS[0], errors[0], DECAYS[1], errors[1]]))
    assert_whole(found, names[::2], DECAYS[:2])
    np.testing.assert_allclose(found.noise * np.sqrt(found.variance), errors)


def test_what_could_have_been_a_sample_is_a_doubt(read):
    second_table = "Brine\n" + lines(np.c_[MS, DECAYS[0]][:5], ",")
    for text in (
        wide(["Oil", "Brine", "Noise"], [*DECAYS[:2], NOISE[2]]),
        wide(["Re", "Im", "Berea"], [OIL, NOISE[0], DECAYS[5]]),
        second_table + "\nTime (ms),A,B\n" + lines(np.c_[MS, OIL, FIT], ","),
    ):
        (doubt,) = read(text).warnings
        assert (doubt.code, doubt.severity) == ("left-out", "doubt")


def long(*blocks, heading=("Sample",)):
    rows = [
        [*name, t, y] for name, times, curve in blocks for t, y in zip(times, curve, strict=True)
    ]
    return [[*heading, "Time (ms)", "Signal"], *rows]


def test_long_forms_as_people_keep_them(read):
    keys = [("Berea", "dry"), ("Berea", "wet"), ("Portland", "dry")]
    both = long(
        *((key, MS, y) for key, y in zip(keys, DECAYS, strict=False)), heading=("Core", "State")
    )
    assert_whole(read(both), [", ".join(key) for key in keys], DECAYS[:3])

    merged = long((["A"], MS, DECAYS[0]), (["B"], MS, DECAYS[1]))
    merged[1:] = [[name if t == MS[0] else "", t, y] for name, t, y in merged[1:]]
    assert_whole(read(merged), "AB", DECAYS[:2])

    apart = read(long((["A"], MS[:20], OIL[:20]), (["B"], MS[20:], OIL[20:])))
    assert apart.arrays["series_measured"].sum(axis=1).tolist() == [20, 20]

    struck = long((["A"], MS, DECAYS[0]), (["B"], MS, DECAYS[1]))
    struck.insert(5, ["#A", 11, 99999])
    assert_whole(read(struck), "AB", DECAYS[:2])
    assert "line 6" in read(struck).notes[0]


def test_a_misspelt_name_is_pointed_out(read):
    rows = long((["A"], MS, DECAYS[0]), (["B"], MS, DECAYS[1]))
    rows[7][0] = "a"
    found = read(rows)
    assert found.metadata["series_labels"] == ["A", "B"] and "'a'" in found.warnings[0]


@pytest.mark.parametrize(("second", "size"), [("Time (ms)", 1), ("Time (ms).1", 1), ("t/s", 1e-3)])
def test_each_sample_may_have_its_own_times(second, size, read):
    found = read(wide(["A", second, "B"], [DECAYS[0], (MS + 1) * size, DECAYS[1]]))
    assert found.metadata["series_labels"] == ["A", "B"]
    for k, measured in enumerate(found.arrays["series_measured"]):
        np.testing.assert_allclose(found.axes[0].values[measured], (MS + k) * 1e-3)
        np.testing.assert_allclose(found.signal[k, measured], DECAYS[k])


def test_headings_may_wrap_or_take_several_rows(read):
    _, *rows = wide("AB", DECAYS[:2])
    assert_whole(read([["Time\n(ms)", "Core\nA", "B"], *rows]), ["Core A", "B"], DECAYS[:2])
    found = read([["Time", "y", "y"], ["ms", "", ""], ["", "Berea", "Core B"], *rows])
    assert_whole(found, ["Berea y", "Core B y"], DECAYS[:2])


def test_the_times_may_be_the_last_column(read):
    names = ["Brine", "Oil", "Residual oil"]
    assert_whole(read([[*rest, t] for t, *rest in wide(names, DECAYS[:3])]), names, DECAYS[:3])


@pytest.mark.parametrize("count", [2, 3, 6])
@pytest.mark.parametrize("filler", ["", "-", "n.d.", "#N/A"])
def test_a_gap_in_any_row_is_named(count, filler, read):
    for rows, column in (
        (slice(1, 2), 0),
        (slice(1, 2), count),
        (slice(1, 3), 1),
        (slice(9, 41), 1),
    ):
        table = wide("ABCDEF"[:count], DECAYS[:count])
        for row in table[rows]:
            row[column] = filler
        # Where most rows lack the cell, it is the others that stand out.
        with pytest.raises(
            InputError, match=f"Line ({rows.start + 1}, column {column + 1} |2 has)"
        ):
            read(table)


@pytest.mark.parametrize("padding", [0, 1, 30])
@pytest.mark.parametrize("start", [0, 2.5])
def test_the_unused_end_of_a_buffer_is_left_out(padding, start, read):
    times = MS - 2.5 + start
    rows = np.r_[np.c_[times, np.where(MS <= 70, OIL, 0)], np.zeros((padding, 2))]
    found = read("t (ms),y\n" + lines(rows, ","))
    assert_reads_as(found, OIL[:28], [times[:28] * 1e-3])
    assert [(said.code, said.severity) for said in found.warnings] == [("incomplete", "notice")]


def test_each_sample_ends_where_its_zeros_begin(read):
    found = read(wide("AB", [np.where(MS <= 50, OIL, 0), DECAYS[5]]))
    assert found.arrays["series_measured"].sum(axis=1).tolist() == [20, 40]


@pytest.mark.parametrize("curve", [CLEAN[0].round(-1), np.maximum(DECAYS[0], 0) * (MS < 97)])
def test_zeros_that_were_measured_stay(curve, read):
    assert not curve[-2:].any()
    assert_reads_as(read(wide(["y"], [curve])), curve, [MS * 1e-3])


@pytest.mark.parametrize("separator", [",", "\t", ";", " "])
@pytest.mark.parametrize(
    "clock",
    [
        lambda s: f"01/01/1904  00:00:{s:09.6f}",
        lambda s: f"12/31/1903  19:00:{s:09.6f}",
        lambda s: (datetime(2024, 3, 1, 23, 59, 59, 950_000) + timedelta(seconds=s)).isoformat(),
        lambda s: f"4:07:{30 + s:07.4f} PM",
    ],
)
def test_clock_times_count_from_the_first_echo(clock, separator, read):
    text = "".join(f"{clock(round((t - 2.5) / 1e3, 6))}{separator}{y}\n" for t, y in np.c_[MS, OIL])
    assumed, told = read(text), read(text, options={"first_echo": "1ms"})
    assert_reads_as(assumed, OIL, [MS * 1e-3])
    assert_reads_as(told, OIL, [(MS - 1.5) * 1e-3])
    assert assumed.warnings[0].assumption and not told.warnings
    if separator != " ":
        with pytest.raises(InputError, match="Line 1, column 2 is empty"):
            read(text.replace(str(OIL[0]), "", 1))


def test_a_clock_beside_the_times_is_no_axis(read):
    rows = [[f"10:00:{k:02}", t, y] for k, (t, y) in enumerate(np.c_[MS, OIL])]
    assert_reads_as(read(rows, time_unit="ms"), OIL, [MS * 1e-3])
    with pytest.raises(InputError, match="do not rise"):
        read([[f"10:00:{k // 9:02}", y] for k, y in enumerate(OIL)])
