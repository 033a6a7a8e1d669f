"""Each format reads as it was written; stopped, damaged and foreign files are told apart."""

import re
import struct

import numpy as np
import pytest

import unspin
from tests import reader_samples as samples
from tests.reader_samples import DECAY, DELAYS, ECHOES, MAP, PROTON, RECOVERY, assert_reads_as
from unspin import InputError, sdk


def edit(path, old, new):
    raw = path.read_bytes()
    assert old in raw
    path.write_bytes(raw.replace(old, new))


def warned(measurement, words):
    return any(words in warning for warning in measurement.warnings)


@pytest.mark.parametrize("write", samples.WRITERS)
def test_the_file_and_its_folder_read_as_written(write, tmp_path):
    sample = write(tmp_path)
    for path in (sample.path, tmp_path):
        read = unspin.read(path, **sample.flags)
        assert_reads_as(read, sample.signal, sample.axes, sample.kernels, sample.scaled)


@pytest.mark.parametrize(("unit", "scale"), [("s", 1), ("ms", 1e3), ("µs", 1e6)])
@pytest.mark.parametrize("kind", [503, 504, "text"])
def test_prospa_times_take_their_unit_from_the_parameters(unit, scale, kind, tmp_path):
    samples.par(tmp_path, experiment="T1Sat", tMax=3000, echoTime=100, nrEchoes=8)
    signal = 1 - np.exp(-DELAYS / 0.1)
    if kind == "text":
        (tmp_path / "data.csv").write_text(samples.lines(np.c_[DELAYS * scale, signal], ","))
    else:
        samples.prospa(tmp_path / "data.1d", kind, signal, DELAYS * scale)
    read = unspin.read(tmp_path)
    assert_reads_as(read, signal, [DELAYS], ["sr"])
    assert any(f"are in {unit}," in note for note in read.notes)


@pytest.mark.parametrize("kind", [500, 501, 502])
def test_whole_echoes_are_averaged(kind, tmp_path):
    samples.par(tmp_path, experiment="CPMG", echoTime=200, nrEchoes=24, nrPnts=5)
    samples.prospa(tmp_path / "data.2d", kind, np.outer(DECAY.real, [0.1, 0.9, 1.2, 0.9, 0.1]))
    assert_reads_as(unspin.read(tmp_path), DECAY.real, [ECHOES], ["t2"])
    assert_reads_as(unspin.read(tmp_path, options={"points": "3:3"}), 1.2 * DECAY.real, [ECHOES])


@pytest.mark.parametrize("listed", ["T/m", "mT/m", "s/m2", "1e9 s/m2"])
def test_a_list_of_gradients_or_b_values_is_recognized_by_its_end(listed, tmp_path):
    gradients = np.linspace(0.01, 0.15, 6)
    b = (PROTON * gradients * 3e-3) ** 2 * (0.05 - 1e-3)
    samples.par(tmp_path, experiment="PGSTE", lDelta=3, bDelta=50, gradMax=150, nrSteps=6)
    x = {"T/m": gradients, "mT/m": gradients * 1e3, "s/m2": b, "1e9 s/m2": b / 1e9}[listed]
    samples.prospa(tmp_path / "data.1d", 503, np.exp(-2e-9 * b), x)
    assert_reads_as(unspin.read(tmp_path), np.exp(-2e-9 * b), [b], ["diffusion"])


def test_gradients_that_were_not_saved_are_a_stated_assumption(tmp_path):
    sample = samples.spinsolve_diffusion(tmp_path)
    listed = (tmp_path / "gradients.par").rename(tmp_path / "list.txt")
    edit(tmp_path / "acqu.par", b"nrScans", b"nrSteps = 6\r\nnrScans")
    assert warned(unspin.read(sample.path), "axis_files")
    given = unspin.read(sample.path, axis_files=[listed])
    assert_reads_as(given, sample.signal, sample.axes)
    assert not given.warnings


def test_the_first_axis_of_an_exchange_map_is_asked_for(tmp_path):
    samples.par(tmp_path, experiment="T2T2", echoTime=200, nrEchoes=24, nrEchoSteps=6, maxEcho=3000)
    signal = np.outer(np.exp(-DELAYS / 0.2), DECAY)
    (tmp_path / "T2T2.dat").write_text(samples.lines(signal.view(float), ","))
    with pytest.raises(InputError, match="axis_files"):
        unspin.read(tmp_path)
    np.savetxt(tmp_path / "first.txt", DELAYS * 1e3)
    read = unspin.read(tmp_path, axis_files=[tmp_path / "first.txt"])
    assert_reads_as(read, signal, [DELAYS, ECHOES], ["t2", "t2"])


def test_a_profile_is_a_series_by_depth_from_its_files_or_its_matrix(tmp_path):
    sample = samples.mouse_profile(tmp_path)
    (tmp_path / "data2D.dat").write_text(samples.lines(sample.signal.real[::-1]))
    for path in (tmp_path, tmp_path / "data2D.dat"):
        read = unspin.read(path)
        np.testing.assert_allclose(read.signal.real, sample.signal.real, rtol=1e-6)
        np.testing.assert_allclose(read.arrays["series_values"], [5e-4, 1.5e-3, 1e-2])
        assert read.metadata["series_labels"] == ["500 µm", "1500 µm", "10000 µm"]


def test_geospec_brings_its_noise_and_calibration(tmp_path):
    read = unspin.read(samples.geospec(tmp_path).path)
    assert (read.noise, read.metadata["calibration"]) == (2.5, 4e-4)


@pytest.mark.parametrize("dtype", [">i4", "<i4", "<f8"])
def test_topspin_integrates_the_range_asked_for(dtype, tmp_path):
    gradients = np.linspace(2, 45, 6)
    b = (PROTON * gradients / 100 * 3e-3) ** 2 * (0.08 - 1e-3)
    slow, fast = np.exp(-1e-10 * b), np.exp(-3e-10 * b)
    rows = samples.fids(slow, 2048, 2.5e-4, 1200) + samples.fids(3 * fast, 2048, 2.5e-4, -1600)
    samples.bruker(tmp_path, rows, "stebpgp1s", dtype)
    np.savetxt(tmp_path / "difflist", gradients)
    for ppm, expected in (("7.9:8.1", slow), ("1.1,0.9", fast), (None, fast)):
        read = unspin.read(tmp_path, options={"ppm": ppm})
        np.testing.assert_allclose(read.axes[0].values, b, rtol=1e-6)
        np.testing.assert_allclose(abs(read.signal / read.signal[0]), expected / expected[0], 0.01)
        assert warned(read, "`ppm=") == (ppm is None)
    with pytest.raises(InputError, match="it spans"):
        unspin.read(tmp_path, options={"ppm": "40:50"})


def test_topspin_counts_of_echoes_become_times(tmp_path):
    samples.bruker(tmp_path, samples.fids(np.exp(-np.arange(4.0)), 100, 2.5e-4, 0), "cpmg")
    (tmp_path / "vclist").write_text("2\n4\n8\n16\n")
    read = unspin.read(tmp_path)
    np.testing.assert_allclose(read.axes[0].values, np.array([2, 4, 8, 16]) * 0.16002)
    assert warned(read, "2·D20 + P2")


def test_a_tecmag_echo_time_is_asked_for_if_no_variable_gives_it(tmp_path):
    path = samples.tecmag_text(tmp_path).path
    edit(path, b"Echo_Time", b"gap")
    with pytest.raises(InputError, match="`echo_time="):
        unspin.read(path)
    assert_reads_as(unspin.read(path, options={"echo_time": "0.2ms"}), DECAY, [ECHOES])


def cut_lines(path, count, extra=0):
    rows = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(rows[:count]) + b"".join(rows[count:])[:extra])


def zero_tail(path, count):
    path.write_bytes(path.read_bytes()[:-count] + bytes(count))


@pytest.mark.parametrize(
    ("write", "stop", "kept"),
    [
        (samples.spinsolve_text, lambda path: cut_lines(path, 4), 4),
        (samples.spinsolve_text, lambda path: cut_lines(path, 4, 100), 4),
        (samples.spinsolve_binary, lambda path: zero_tail(path, 2 * 96 * 8), 4),
        (samples.kea_text, lambda path: cut_lines(path, 15, 8), 15),
        (samples.geospec, lambda path: cut_lines(path, -9), 15),
        (samples.geospec_map, lambda path: cut_lines(path, -30), 4),
        (samples.long_table, lambda path: cut_lines(path, -5), 5),
        (samples.topspin, lambda path: path.write_bytes(path.read_bytes()[:4096]), 4),
        (samples.topspin, lambda path: zero_tail(path, 2048), 4),
    ],
)
def test_a_stopped_acquisition_keeps_the_rows_that_exist(write, stop, kept, tmp_path):
    sample = write(tmp_path)
    stop(sample.path)
    read = unspin.read(sample.path)
    axes = [sample.axes[0][:kept], *sample.axes[1:]]
    assert_reads_as(read, sample.signal[:kept], axes, scaled=sample.scaled)
    assert warned(read, "stopped")


def test_a_stopped_tecmag_run_keeps_its_records(tmp_path):
    table = " ".join(f"{delay:.9g}s" for delay in DELAYS)
    samples.tnt(tmp_path / "a.tnt", np.outer(RECOVERY * (DELAYS < 1), [1, 1]), 2, {"t:2": table})
    read = unspin.read(tmp_path)
    assert_reads_as(read, RECOVERY[:5], [DELAYS[:5]], ["ir"])
    assert warned(read, "stopped")


@pytest.mark.parametrize(
    "write",
    [
        *(samples.spinsolve_binary, samples.kea_binary, samples.topspin, samples.tecmag),
        *(samples.mat, samples.npy, samples.npz, samples.xlsx),
    ],
)
def test_a_truncated_binary_is_refused(write, tmp_path):
    sample = write(tmp_path)
    raw = sample.path.read_bytes()
    sample.path.write_bytes(raw[: len(raw) * 2 // 5])
    with pytest.raises(InputError, match=r"truncated|cut short|no readable"):
        unspin.read(sample.path, **sample.flags)


HUGE = struct.pack("<i", 2**30)


@pytest.mark.parametrize(
    ("write", "name", "old", "new"),
    [
        (samples.spinsolve_binary, "data.2d", struct.pack("<2i", 96, 6), HUGE * 2),
        (samples.spinsolve_text, "acqu.par", b"nrEchoes = 24", b"nrEchoes = 2400"),
        (samples.spinsolve_text, "acqu.par", b"tauSteps = 6", b"tauSteps = 6e9"),
        (samples.geospec, "core.txt", b"Dimensions=24", b"Dimensions=48"),
        (samples.geospec, "core.txt", b"=24", b"=24000000000"),
        (samples.helios, "s_1ms.hrd", b"\t24\t", b"\t2400000000\t"),
        (samples.topspin, "acqus", b"TD= 200", b"TD= 2000000000"),
        (samples.tecmag, "run.tnt", struct.pack("<2i", 96, 6), HUGE * 2),
        (samples.tecmag_text, "run.txt", b"Point:\t96", b"Point:\t960"),
        (samples.npy, "decay.npy", b"(2, 24), }          ", b"(2, 240000000000), }"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(write, name, old, new, tmp_path):
    sample = write(tmp_path)
    edit(tmp_path / name, old, new)
    with pytest.raises(InputError, match=r"claims|does not fit|truncated"):
        unspin.read(sample.path, **sample.flags)


@pytest.mark.parametrize(
    ("write", "change"),
    [
        (samples.kea_binary, lambda folder: samples.par(folder, experiment="1D PROTON")),
        (samples.geospec, lambda folder: edit(folder / "core.txt", b"Type=3", b"Type=4")),
        (samples.topspin, lambda folder: (folder / "vdlist").unlink()),
        (samples.topspin, lambda folder: (folder / "ser").rename(folder / "fid")),
        (samples.tecmag, lambda folder: samples.tnt(folder / "run.tnt", MAP[:1], 24, {})),
        (samples.table, lambda folder: edit(folder / "decay.csv", b"Time (ms)", b"Shift (ppm)")),
    ],
)
def test_an_experiment_that_is_no_decay_is_refused(write, change, tmp_path):
    write(tmp_path)
    change(tmp_path)
    with pytest.raises(InputError, match=r"no (relaxation or diffusion )?decay"):
        unspin.read(tmp_path)


def test_like_files_in_a_folder_are_a_series_in_the_order_of_their_numbers(tmp_path):
    for k in (10, 2, 1):
        rows = np.c_[np.arange(24), ECHOES * 1e3, k * DECAY.real]
        (tmp_path / f"run{k}.dps").write_text(samples.lines(rows))
    (tmp_path / "notes.txt").write_text("three repeats")
    read = unspin.read(tmp_path)
    assert_reads_as(read, np.outer([1, 2, 10], DECAY.real), [ECHOES])
    assert read.metadata["series_labels"] == ["run1", "run2", "run10"]
    cut_lines(tmp_path / "run2.dps", 20)
    with pytest.raises(InputError, match=r"run2\.dps and .* differ"):
        unspin.read(tmp_path)


def test_each_item_of_a_series_keeps_its_own_noise(tmp_path):
    text = samples.geospec(tmp_path).path.read_text()
    (tmp_path / "second.txt").write_text(text.replace("Noise=2.5", "Noise=5"))
    read = unspin.read(tmp_path)
    np.testing.assert_allclose(read.noise * np.sqrt(read.variance[:, 0]), [2.5, 5])


def test_matlab_variables_are_chosen_or_asked_for(tmp_path):
    from scipy.io import savemat

    variables = {"a": DECAY.real, "c": 2 * DECAY.real, "t_ms": ECHOES * 1e3}
    savemat(tmp_path / "two.mat", variables, do_compression=True)
    with pytest.raises(InputError, match=re.escape("a (24), c (24), t_ms (24)")):
        unspin.read(tmp_path / "two.mat")
    read = unspin.read(tmp_path / "two.mat", options={"signal": "c"})
    assert_reads_as(read, 2 * DECAY.real, [ECHOES], ["t2"])


def test_matlab_7_3_is_stored_columns_first(tmp_path):
    h5py, path = pytest.importorskip("h5py"), tmp_path / "new.mat"
    pairs = np.ascontiguousarray(MAP.T).view([("real", "f8"), ("imag", "f8")])
    with h5py.File(path, "w", userblock_size=512) as file:
        file["signal"], file["tau_s"], file["t_s"] = pairs, DELAYS[None], ECHOES[:, None]
    path.write_bytes(b"MATLAB 7.3" + path.read_bytes()[10:])
    assert_reads_as(unspin.read(path), MAP, [DELAYS, ECHOES], ["ir", "t2"])


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}]), allow_pickle=True)
    with pytest.raises(InputError, match="never loaded"):
        unspin.read(tmp_path / "objects.npy")


def test_a_sheet_is_asked_for_when_several_hold_numbers(tmp_path):
    path = samples.xlsx(tmp_path).path
    book = pytest.importorskip("openpyxl").load_workbook(path)
    book.copy_worksheet(book["CPMG"]).title = "Again"
    book.save(path)
    with pytest.raises(InputError, match=r"`reader\.sheet="):
        unspin.read(path)
    assert_reads_as(unspin.read(path, options={"sheet": "Again"}), DECAY.real, [ECHOES])


def test_a_folder_of_niumag_files_has_the_vendors_answer(tmp_path):
    samples.niumag(tmp_path)
    vendor = unspin.read(tmp_path).metadata["vendor"]
    assert vendor == pytest.approx({"total": 900, "T2_log_mean": 1.5e-3})


@pytest.mark.parametrize("write", [samples.geospec, samples.stelar, samples.ridat, samples.tecmag])
def test_a_reader_that_is_sure_wins_and_a_tie_is_said(write, tmp_path):
    def voting(own_name, vote):
        class Mine(sdk.Reader):
            """Reads anything."""

            name = own_name

            @classmethod
            def detect(cls, path, hints):
                return vote

            def read(self, path, hints):
                return sdk.Measurement(np.ones(2), (sdk.Axis([1, 2], "t2"),))

        return Mine

    path, both = write(tmp_path).path, [voting("one", 1), voting("two", 1)]
    alone, tied = (unspin.info(path, plugins=plugins) for plugins in (both[:1], both))
    assert (alone["reader"], alone["warnings"]) == ("one", [])
    assert "'two' and 'one' are equally sure" in tied["warnings"][0]
    assert unspin.info(path, plugins=both, reader="two")["warnings"] == []
