"""Each instrument's files with other sizes, timings, units and names give the right axis.

Where a file does not settle its axis, the reader has to refuse it or to warn.
"""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import unspin
from tests import reader_samples as samples
from tests.reader_samples import PROTON, lines
from unspin import InputError

COUNTS = st.integers(6, 40)
UNITS = st.sampled_from([1, 1e3, 1e6])
SUFFIXES = st.sampled_from([("", 1), ("s", 1), ("m", 1e3), ("u", 1e6)])
few = settings(max_examples=20)


def between(low, high):
    """Evenly in the logarithm, and with three figures, as an operator would type them."""
    return st.integers(0, 999).map(lambda k: float(f"{low * (high / low) ** (k / 999):.3g}"))


@pytest.fixture
def folders(tmp_path):
    return lambda: Path(tempfile.mkdtemp(dir=tmp_path))


def decay(values):
    return np.exp(-3 * values / values.max())


def assert_axis(path, expected, rtol=1e-5):
    read = unspin.read(path)
    np.testing.assert_allclose(read.axes[-1].values, expected, rtol=rtol)
    return read


def assert_right_or_loud(path, expected):
    try:
        read = unspin.read(path)
    except InputError as error:
        assert "`" in str(error)
        return
    is_right = np.allclose(read.axes[-1].values, expected, rtol=1e-5, atol=0)
    assert is_right or any("axis_files" in text or "time_unit" in text for text in read.warnings)


@few
@given(
    COUNTS,
    between(30, 9000),
    UNITS,
    st.sampled_from(["CPMG", "cpmgfast", "T2Bulk", ""]),
    st.booleans(),
)
def test_magritek_echo_trains(folders, count, echo, unit, name, is_terranova):
    folder, times = folders(), np.arange(1, count + 1) * echo * (2e-5 if is_terranova else 1e-6)
    timing = {"echoTime": echo / 100, "b1Freq": 2100} if is_terranova else {"echoTime": echo}
    samples.par(folder, experiment=name, nrEchoes=count, **timing)
    (folder / "data.dat").write_text(lines(np.c_[times * unit, decay(times)]))
    assert not assert_axis(folder, times).warnings


@few
@given(COUNTS, between(1, 90), st.sampled_from([1, 1e-3]), st.sampled_from([1, 2]), st.booleans())
def test_magritek_echo_times_that_mean_something_else(folders, count, echo, unit, factor, listed):
    folder, spacing = folders(), echo * factor * 1e-3
    times = spacing * np.arange(1, count + 1)
    window = {"acqTime": spacing * 500, "repTime": times[-1] * 3e3}
    samples.par(folder, experiment="CPMG", nrEchoes=count, echoTime=echo / unit, **window)
    if listed:
        (folder / "data.dat").write_text(lines(np.c_[times * 1e3, decay(times)]))
        assert_right_or_loud(folder, times)
    elif unit == 1:
        samples.prospa(folder / "data.2d", 501, decay(times))
        assert_right_or_loud(folder, times)


@few
@given(COUNTS, between(200, 5000), st.integers(2, 300), st.integers(256, 300))
def test_magritek_trains_that_end_in_an_fid(folders, count, echo, per_step, points):
    folder, times = folders(), np.arange(1, count + 1) * per_step * echo * 1e-6
    samples.par(folder, experiment="T2", techo=echo, echoesperstep=per_step, nrSteps=count)
    samples.prospa(folder / "data.2d", 501, samples.fids(decay(times), points, 2e-4, 300))
    assert_axis(folder, times)


@few
@given(
    COUNTS,
    between(0.1, 20),
    between(200, 9e4),
    st.booleans(),
    st.sampled_from(["T1", "T1IR", ""]),
    st.booleans(),
)
def test_magritek_recoveries(folders, count, first, last, is_log, name, has_integrals):
    folder, delays = folders(), (np.geomspace if is_log else np.linspace)(first, last, count) / 1e3
    spacing, curve = "log" if is_log else "lin", 1 - 2 * decay(delays)
    samples.par(
        folder, experiment=name, minDelay=first, maxDelay=last, nrSteps=count, delaySpacing=spacing
    )
    samples.prospa(folder / "data.2d", 501, samples.fids(curve, 256, 2e-4, 300))
    if has_integrals:
        samples.prospa(folder / "T1-Bulk.1d", 504, curve, delays)
        samples.prospa(folder / "T1-Spectra.1d", 504, np.ones(64), np.arange(64))
    assert assert_axis(folder, delays).axes[0].kernel == "ir"


@few
@given(
    COUNTS,
    between(100, 900),
    st.integers(20, 100),
    between(1, 6),
    between(10, 400),
    st.sampled_from(["pgste.dat", "list.dat", "data.2d"]),
)
def test_magritek_diffusion(folders, count, most, percent, small, big, file):
    folder, share = folders(), np.sqrt((np.arange(count) + 0.2) / (count - 0.8))
    b = (PROTON * share * most * percent * 1e-5 * small * 1e-3) ** 2 * (big - small / 3) * 1e-3
    timing = {"lDelta": small, "bDelta": big, "gradMax": most, "gradAmpPC": percent}
    samples.par(folder, experiment="PGSTE", gradSpacing="yes", nrSteps=count, **timing)
    if file == "data.2d":
        samples.prospa(folder / file, 501, samples.fids(decay(b), 256, 2e-4, 300))
    else:
        (folder / file).write_text(lines(np.c_[b / 1e9, decay(b)]))
    (assert_right_or_loud if file == "list.dat" else assert_axis)(folder, b)


def test_b_values_that_end_like_the_gradients_are_not_taken_for_them(tmp_path):
    b = np.linspace(0.1, 1, 8) * (PROTON * 0.3 * 2e-3) ** 2 * (12.31e-3 - 2e-3 / 3)
    assert b[-1] / 1e9 == pytest.approx(0.3, rel=0.001)
    samples.par(tmp_path, experiment="PGSTE", lDelta=2, bDelta=12.31, gradMax=300)
    for name in ("pgste.dat", "list.dat"):
        (tmp_path / name).write_text(lines(np.c_[b / 1e9, decay(b)]))
    assert_axis(tmp_path / "pgste.dat", b)
    with pytest.raises(InputError, match="both as a gradient and as b"):
        unspin.read(tmp_path / "list.dat")


def topspin(folder, axis, name, program, listed, **timing):
    samples.bruker(folder, samples.fids(decay(axis), 100, 2.5e-4, 400), name, **timing)
    (folder / listed[0]).write_text("\n".join(listed[1]))
    if program:
        (folder / "pulseprogram").write_text(program)


NAMES = st.sampled_from(["mine", "cpmg", "ledbpgp2s", "stegp1s", "t1ir"])
START, END = (
    '#include <Avance.incl>\n"p2=p1*2"\n"d11=30m"\n1 ze\n2 d1\n p1 ph1\n',
    " go=2 ph31\n d11 wr #0 if #0 ivd\n lo to 1 times td1\nexit\n",
)
# A loop, and its length in terms of a delay d and a 90° pulse p.
LOOPS = [
    ("3 d20\n p2 ph2\n d20\n lo to 3 times c\n", lambda d, p: 2 * d + 2 * p),
    (
        "3 d6 ; wait\n (p2 ph2):f1\n d6*2\n p1*2 ph2\n d6\n lo to 3 times c\n",
        lambda d, p: 4 * d + 4 * p,
    ),
    (
        'define list<loopcounter> n = <$VCLIST>\n"TAU=d6-p1-2u"\n"HALF=n/2"\n'
        "echo, TAU\n 2u\n p2 ph2\n 2u\n TAU\n lo to echo times HALF\n",
        lambda d, p: d,
    ),
]


@few
@given(COUNTS, between(1e-4, 0.01), between(3, 30), st.sampled_from(LOOPS), NAMES, st.booleans())
def test_topspin_loops(folders, count, delay, pulse, loop, name, has_program):
    folder, counts = folders(), 2 * np.arange(1, count + 1) ** 2
    times, program = counts * loop[1](delay, pulse * 1e-6), (START + loop[0] + END) * has_program
    timing = {"d6": delay, "d20": delay if "d20" in loop[0] else 0.08, "p1": pulse, "p2": 2 * pulse}
    topspin(folder, times, name, program, ("vclist", map(str, counts)), **timing)
    (assert_axis if has_program else assert_right_or_loud)(folder, times)


WAITS = [
    (" (lalign (vd p1 ph1):f1 (p2 ph2):f2)\n", 1),
    (" (ralign (p2 ph1 vd) (d6))\n (vd):f2\n", 2),
]
WAITS += [(" vd\n", 1), (" vd\n p2 ph2\n vd\n", 2), ('"DELTA=vd*0.5"\n DELTA\n p2\n DELTA\n', 1)]


@few
@given(
    COUNTS,
    between(0.01, 30),
    SUFFIXES,
    st.sampled_from(WAITS),
    st.sampled_from(["mine", "hahn", "t2"]),
    st.booleans(),
)
def test_topspin_delays(folders, count, last, suffix, wait, name, has_program):
    folder, delays = folders(), np.geomspace(last / 300, last, count)
    listed = ("vdlist", [f"{delay * suffix[1]:.9g}{suffix[0]}" for delay in delays])
    topspin(folder, delays, name, (START + wait[0] + END) * has_program, listed)
    (assert_axis if has_program else assert_right_or_loud)(folder, delays * wait[1])


@few
@given(COUNTS, between(1e-3, 0.2), SUFFIXES)
def test_topspin_spin_locks(folders, count, last, suffix):
    folder, times = folders(), np.linspace(last / 50, last, count)
    listed = [f"{time * (suffix[1] if suffix[0] else 1e6):.9g}{suffix[0]}" for time in times]
    topspin(folder, times, "t1rho", "", ("vplist", listed))
    assert assert_axis(folder, times).axes[0].kernel == "t2"


def integrated_b(gradients, events):
    """∫ q(t)² dt over events of a length and an effective gradient, by Simpson's exact rule."""
    area, total = 0.0, 0.0
    for length, sign in events:
        ends = area + sign * length * np.array([0, 0.5, 1])
        area, total = ends[-1], total + length * (ends**2 @ [1, 4, 1]) / 6
    return (PROTON * gradients) ** 2 * total


@settings(max_examples=30)
@given(
    COUNTS,
    between(300, 3000),
    between(0.03, 0.5),
    st.booleans(),
    st.sampled_from(["program", "xml", "nothing"]),
    NAMES,
)
def test_topspin_diffusion(folders, count, p30, big, is_bipolar, source, name):
    folder, gradients = folders(), np.linspace(2, 50, count)
    is_bipolar &= source != "xml"
    pair = [(p30 * 1e-6, 1), *[(1e-3 + 20e-6, 0), (p30 * 1e-6, 1)] * is_bipolar]
    wait = (big - sum(length for length, _ in pair), 0)
    b = integrated_b(gradients / 100, [*pair, wait, *((length, -sign) for length, sign in pair)])
    coding = " p30:gp6*diff\n d16\n" + " p2 ph1\n p30:gp6*-1*diff\n d16\n" * is_bipolar
    program = f"{START}{coding} p1 ph2\n DELTA1\n p1 ph3\n{coding}{END};d20: time (big DELTA)\n"
    program += f";p30: gradient pulse (little DELTA{' * 0.5' * is_bipolar})\n"
    if source == "nothing" and name[:3] in ("led", "ste"):
        name = "ledbpgp2s" if is_bipolar else "stegp1s"
    timing = {} if source == "xml" else {"p30": p30, "d20": big, "d16": 1e-3}
    listed = ("difflist", map(str, gradients))
    topspin(folder, b, name, program * (source == "program"), listed, **timing)
    if source == "xml":
        (folder / "diff.xml").write_text(
            f"<a><DELTA>{big * 1e3}</DELTA><delta>{p30 / 1e3}</delta></a>"
        )
    if source == "nothing" and name[:3] not in ("led", "ste"):
        assert_right_or_loud(folder, b)
    else:
        assert_axis(folder, b, 1e-3 if source == "nothing" else 1e-5)


@pytest.mark.parametrize(
    ("body", "listed", "words"),
    [
        (
            " p30:gp6*diff\n p30:gp6*-1*diff\n" * 2 + ";p30: little DELTA\n;d20: big DELTA\n",
            "difflist",
            "are not what it says",
        ),
        (" p30:gp6*diff\n" * 2, "difflist", "does not say which"),
        ("3 MYSTERY\n p2\n lo to 3 times c\n", "vclist", "'MYSTERY' cannot be worked out"),
        ("3 vd\n p2\n lo to 3 times l4\n", "vdlist", "lies in a loop"),
        (' if "l1==0" goto 4\n vd\n goto 5\n4 vd\n5 p1\n', "vdlist", "several of its branches"),
        ('"A=B"\n"B=A+vd"\n A\n', "vdlist", "cannot be worked out"),
    ],
    ids=range(6),
)
def test_a_pulse_program_that_is_unclear_leaves_a_doubt(body, listed, words, tmp_path):
    name = "stegp1s" if listed == "difflist" else "mine"
    topspin(tmp_path, np.arange(1.0, 7), name, "", (listed, "123456"))
    without = unspin.read(tmp_path).axes[0].values
    (tmp_path / "pulseprogram").write_text(START + body + END)
    doubt = assert_axis(tmp_path, without).warnings[0]
    assert words in doubt and (doubt.code, doubt.severity) == ("assumed-axis", "doubt")


@pytest.mark.parametrize("program", [b"", b"\0\1\2 binary", b"1 ze\n MY_MACRO(t1)\n go=1\n"])
def test_a_recovery_does_not_need_its_pulse_program(program, tmp_path):
    sample = samples.topspin(tmp_path)
    (tmp_path / "pulseprogram").write_bytes(program)
    assert not assert_axis(sample.path, sample.axes[0]).warnings


@pytest.mark.parametrize("kind", ["vd", "vc", "vp"])
@pytest.mark.parametrize("stated", ["mine", "C:\\lists\\mine", ""])
def test_lists_in_a_folder_of_their_own(kind, stated, tmp_path):
    steps, name = np.arange(1.0, 7), {"vd": "t1ir", "vc": "cpmg", "vp": "t1rho"}[kind]
    topspin(tmp_path, steps, name, "", (f"{kind}list", "123456"))
    expected = unspin.read(tmp_path).axes[0].values
    (kept := tmp_path / "lists" / kind).mkdir(parents=True)
    (tmp_path / f"{kind}list").rename(kept / "mine")
    if stated:  # Lists of other experiments may lie around.
        for file in (kept / "other", tmp_path / f"{kind}list"):
            file.write_text("9 8 7 6 5 4")
        with (tmp_path / "acqus").open("a") as acqus:
            acqus.write(f"##${kind.upper()}LIST= <{stated}>\n")
    assert_axis(tmp_path, expected)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("vdlist", "0.00002\n0.5\n3\n"),
        ("delays.txt", "20u\n500m ; half\n3\n"),
        ("a", "20u\n.5s\n3s"),
    ],
)
def test_a_list_of_topspin_as_the_axis(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    (tmp_path / "integrals.txt").write_text("-9\n2\n9\n")
    read = unspin.read(tmp_path / "integrals.txt", axis_files=[tmp_path / name], kernels=["ir"])
    np.testing.assert_allclose(read.axes[0].values, [2e-5, 0.5, 3])
    assert not read.warnings


# Each nucleus with its frequency as a share of the proton's.
@pytest.mark.parametrize(
    ("nucleus", "share"),
    [("6Li", 0.14716), ("11B", 0.32084), ("27Al", 0.26057), ("133Cs", 0.13116), ("N-15", 0.10137)],
)
@pytest.mark.parametrize("described", [True, False])
def test_timing_by_hand_keeps_the_corrections_for_any_nucleus(nucleus, share, described, tmp_path):
    gradients, pair = np.linspace(2, 50, 6), [(2e-3, 1), (5e-3, 0), (2e-3, 1)]
    b = share**2 * integrated_b(gradients / 100, [*pair, (0.011, 0), *((t, -g) for t, g in pair)])
    program = START + " p30:gp6*diff\n d16\n p30:gp6*-1*diff\n" * 2 + END
    name, listed = "mine" if described else "stebpgp1s", ("difflist", map(str, gradients))
    topspin(tmp_path, b, name, program * described, listed, d16=5e-3)
    acqus = tmp_path / "acqus"
    acqus.write_text(acqus.read_text().replace("<1H>", f"<{nucleus}>"))
    read = unspin.read(tmp_path, options={"small_delta": "4ms", "big_delta": "20ms"})
    np.testing.assert_allclose(read.axes[0].values, b, rtol=0.015)


def test_a_recovery_that_ends_near_its_null_goes_by_its_name(tmp_path):
    topspin(tmp_path, np.arange(1.0, 7), "t1ir", "", ("vdlist", "123456"))
    (tmp_path / "vclist").write_text("2 4 6 8 10 12")
    assert assert_axis(tmp_path, np.arange(1, 7)).axes[0].kernel == "ir"


@few
@given(
    COUNTS,
    between(1e-4, 0.01),
    SUFFIXES,
    st.integers(1, 8),
    st.sampled_from(["Echo_Time", "TE", "echo spacing", "tau"]),
    between(1e-6, 1e-4),
)
@example(count=8, echo=1e-4, suffix=("u", 1e6), window=8, name="TE", dwell=2e-5)
def test_tecmag(folders, count, echo, suffix, window, name, dwell):
    path, times = folders() / "a.tnt", echo * np.arange(1, count + 1)
    stated = (name, f"{echo * suffix[1]:.9g}{suffix[0]}")
    samples.tnt(path, np.repeat(decay(times), window)[None], window, {}, stated, dwell)
    if name != "tau" and echo > 1.001 * window * dwell:
        assert_axis(path, times)
    elif name == "tau" or echo < 0.999 * window * dwell:
        with pytest.raises(InputError, match="`echo_time="):
            unspin.read(path)


@few
@given(COUNTS, between(0.05, 3), UNITS, st.sampled_from([3, 7]))
def test_geospec(folders, count, tau, unit, test):
    path, times = folders() / "a.txt", 2e-3 * tau * np.arange(1, count + 1)
    unit, curve = (unit, decay(times)) if test == 3 else (1e3, 1 - 2 * decay(times))
    text = samples.git_text(test, times * unit, 0 * times, curve, (count, 1))
    path.write_text(text.replace("[Results]", f"Tau={tau}\n[Results]"))
    assert_right_or_loud(path, times)
    assert unit != 1e3 or not assert_axis(path, times).warnings


@few
@given(COUNTS, between(0.02, 5), between(1, 1.2), st.booleans())
def test_minispec(folders, count, first, growth, is_complex):
    path, times = folders() / "a.dps", np.cumsum(first * growth ** np.arange(count))
    parts = [decay(times)] * (1 + is_complex)
    path.write_text(lines(np.transpose([np.arange(count), times, *parts])))
    assert_axis(path, times / 1e3)


@few
@given(COUNTS, between(5e-5, 5e-3), st.integers(3, 9), between(50, 9000))
def test_helios(folders, count, echo, steps, last):
    folder, times, delays = folders(), echo * np.arange(1, count + 1), np.geomspace(1, last, steps)
    for k, (delay, height) in enumerate(zip(delays, 1.01 - 2 * decay(delays), strict=True)):
        rows = [[26, echo, count, 1, 1, 0, 50, 0, delay], *[height * decay(times)] * 2]
        (folder / f"{7 * k % 11}.hrd").write_text(lines(rows))
    np.testing.assert_allclose(assert_axis(folder, times).axes[0].values, delays / 1e3, rtol=1e-6)


def compressed(values):
    """Lines in the form DIFDUP: a value, differences with repeats, and the last value again."""

    def word(number, letters):
        return letters[int(str(abs(number))[0]) + 10 * (number < 0)] + str(abs(number))[1:]

    for start in range(0, len(values), 12):
        part = values[start : start + 13].tolist()
        line, steps = f"{start}{word(part[0], '@ABCDEFGHI abcdefghi')}", np.diff(part).tolist()
        while steps:
            run = next((k for k, step in enumerate(steps) if step != steps[0]), len(steps))
            line += word(steps[0], "%JKLMNOPQR jklmnopqr") + word(run, " STUVWXYZs") * (run > 1)
            steps = steps[run:]
        yield line


@few
@given(
    st.integers(4, 9),
    between(0.1, 60),
    st.sampled_from([("SECONDS", 1), ("MILLISECONDS", 1e3), ("ms", 1e3), ("ARBITRARY UNITS", 7)]),
    st.sampled_from(["T1", "T2", "CPMG", "Inversion Recovery", "COSY"]),
    st.sampled_from([None, compressed]),
    st.sampled_from(["fid", "spectrum", "real spectrum"]),
)
def test_jcamp(folders, count, last, unit, name, encode, kind):
    path, delays = folders() / "a.dx", np.geomspace(last / 500, last, count)
    curve = decay(delays) if name in ("T2", "CPMG") else 1 - 2 * decay(delays)
    rows, along = samples.fids(curve, 100, 1e-3, 120), ("SECONDS", 0, 0.099)
    rows[:, 70:] = 0
    if kind != "fid":  # From high frequencies to low, as spectra are drawn.
        rows, along = np.fft.fftshift(np.fft.fft(rows), axes=1)[:, ::-1], ("HZ", 790, -200)
        rows = rows.real if kind == "real spectrum" else rows
    path.write_text(samples.jcamp_text(rows, delays * unit[1], unit[0], name, encode, along))
    if name == "COSY" or unit[1] == 7:
        return assert_right_or_loud(path, -delays)
    read = assert_axis(path, delays)
    np.testing.assert_allclose(read.signal / read.signal[0], curve / curve[0], atol=1e-5)
    tallest = np.abs(np.fft.fft(read.arrays["fids"][0])).argmax()
    assert read.arrays["shifts"][tallest] == pytest.approx(7.0)


def test_the_pages_that_topspin_exports_are_no_delays(tmp_path):
    path = samples.jcamp(tmp_path).path
    path.write_bytes(path.read_bytes().replace(b"##SYMBOL", b"##$PULPROG= <t1ir>\n##SYMBOL"))
    with pytest.raises(InputError, match="do not carry the delays"):
        unspin.read(path)
    np.savetxt(tmp_path / "delays.txt", 2 * samples.DELAYS)
    read = unspin.read(path, axis_files=[tmp_path / "delays.txt"], time_unit="s")
    np.testing.assert_allclose(read.axes[0].values, 2 * samples.DELAYS)


GRIDS = {
    "LOG": ({"BINI": "(4*T1MX)", "BEND": "T1MX/50"}, lambda n: np.geomspace(4, 0.02, n)),
    "LIN": ({"BINI": 0, "BEND": "(3 + 1)*T1MX"}, lambda n: np.linspace(0, 4, n)),
    "LIST": ({"BLST": "(0.1*T1MX):(4*T1MX);LOG:NBLK"}, lambda n: np.geomspace(0.1, 4, n)),
}
# The signal at zero delay and at the end.
CURVES = {"NP/S": (200, 900), "PP/S": (900, 30), "IRCPMG": (-700, 900)}
ZONES = st.tuples(
    COUNTS, between(2e-3, 3), st.sampled_from(list(GRIDS)), st.sampled_from(list(CURVES))
)


@settings(max_examples=6)
@given(st.lists(ZONES, min_size=2, max_size=3), st.integers(1, 9))
def test_stelar(folders, zones, block):
    path, text = folders() / "a.sdf", "STELAR Data File\nZONE=\t0\nNBLK=\t0\nDATA=\t0\n1\t2\n"
    for count, time, grid, sequence in zones:
        (start, end), shares = CURVES[sequence], GRIDS[grid][1](count)
        keys = {"T1MX": 1.3 * time, "BGRD": grid, **GRIDS[grid][0]}
        text += samples.stelar_zone(
            end + (start - end) * np.exp(-1.3 * shares), 0.5, keys, sequence, block
        )
    path.write_text(text)
    found = unspin.fit(unspin.read(path), 1)
    assert found.summary["position"] == {"name": "field", "unit": "Hz"}
    for fit, (count, time, grid, _) in zip(found.items, zones, strict=True):
        np.testing.assert_allclose(
            fit.data_axes[0].values, np.sort(GRIDS[grid][1](count)) * 1.3 * time
        )
        assert fit.summary["components"][0]["value"] == pytest.approx([time], rel=1e-3)
        assert fit.summary["position"] == 5e5


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.fid/procpar", b"acqcycles 7 1", "Varian.*text table"),
        ("a.jdf", b"JEOL.NMR", "JEOL.*text table"),
        ("a.dat", b"\0\0\0\0\2\0\0\0" + bytes(range(200)), "Siemens.*siemens_to_ismrmrd"),
        ("b.dat", b"\0\1\2\0\5\0\0\0Config\0" + bytes(range(200)), "Siemens.*siemens_to_ismrmrd"),
        ("a.txt", b"~Version\n# A log\nVERS. 2.0\n~A\n1 5\n2 4\n3 3\n4 2\n", "LAS.*each depth"),
    ],
    ids=range(5),
)
def test_a_format_that_is_not_read_is_named(name, start, words, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(start)
    for path in (tmp_path / name, tmp_path):
        with pytest.raises(InputError, match=words):
            unspin.read(path, time_unit="ms")
