"""Every measured set inverts with no flag beyond what its files lack."""

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.optimize import curve_fit, least_squares

import unspin

# Log means of SciPy's fits of a few exponentials, which a test below repeats.
SANDSTONE_T1, HELIOS_T1, KEA_T2 = 14.6e-3, 29.1e-3, 18.6e-3

# A figure for each axis, published or stored with the set or else from an independent fit, and the
# factor within which ours must lie. The time of a single exponential is compared with the mode.
SETS = {
    "csv/CPMG_graphene.csv --kernel t2 --time-unit s": ("mode", [1e-3], 1.3),
    "csv/IR_sandstone.csv --kernel ir --time-unit s": ("log_mean", [SANDSTONE_T1], 1.05),
    "csv/PFG_water.csv --kernel diffusion --set b_unit=ms/um2": ("log_mean", [2.9e-9], 1.05),
    "geospec-t2": ("log_mean", [12.777e-3], 1.05),
    "helios-t1t2": ("log_mean", [HELIOS_T1, 17.6e-3], (1.2, 1.15)),
    "jcamp-t1": ("log_mean", [0.59], 1.15),
    "kea-t2/mouse_csv_us": ("log_mean", [KEA_T2], 1.15),
    "kea-t2/mouse_s": ("mode", [57e-3], 1.3),
    "matrix-t1t2-cement --time-unit ms": ("mode", [0.11, 18e-3], 1.25),
    "minispec-repeats --item mean": ("log_mean", [0.26e-3], 1.3),
    "minispec-t2": ("log_mean", [42e-3], 1.15),  # Of 56 ms (93%) and 0.8 ms (7%).
    "mouse-depth-profile --item 0": ("mode", [17.8e-3], 1.15),
    "prospa-saturation-recovery/mouse": ("mode", [0.28], 1.3),
    "prospa-saturation-recovery/rwth": ("mode", [0.86], 1.3),
    "prospa-t2": ("log_mean", [22.9e-3], 1.1),
    "spinsolve-dt2": ("log_mean", [2e-9, 0.135], 1.25),
    "spinsolve-t1-mncl2": ("log_mean", [0.676], 1.02),
    "spinsolve-t1-mncl2/data.2d": ("log_mean", [0.676], 1.02),
    "spinsolve-t1t2-berea": ("log_mean", [80e-3, 2.7e-3], 1.2),
    "tecmag-t1": ("log_mean", [0.532], 1.15),
    "tecmag-t2": ("log_mean", [0.109], 1.15),
    "topspin-diffusion": ("log_mean", [1.3e-10], 1.15),
    "topspin-diffusion --set ppm=7.7:8.6": ("log_mean", [1.3e-10], 1.1),
    "topspin-t1": ("mode", [2.25], 1.15),
}


@pytest.mark.parametrize("command", SETS)
def test_a_set_inverts(command, data, cli):
    (name, *flags), (figure, expected, factors) = command.split(), SETS[command]
    summary = cli("invert", data / "nmr" / name, *flags, "--json").json
    assert summary["converged"]
    assert summary["residual_rms"] < 0.1 * summary["total"]
    factors = np.broadcast_to(factors, len(expected))
    for axis, value, factor in zip(summary["axes"], expected, factors, strict=True):
        assert value / factor <= axis[figure] <= value * factor


@pytest.mark.parametrize(
    "name",
    [
        "kea-t2/mouse_csv_us/data.csv",
        "kea-t2/mouse_s/sample_T2.par",
        "prospa-t2/sample_T2.dat",
        "spinsolve-t1-mncl2/T1IR-Bulk.1d",
        "spinsolve-t1t2-berea/acqu.par",
        "tecmag-t1/InvRec_SiliconOil_01_20251204.txt",
        "tecmag-t2/CPMG_silicon_oil_20251204.txt",
        "topspin-diffusion/ser",
        "topspin-t1/acqus",
    ],
)
def test_a_main_file_reads_as_its_folder_does(name, data):
    file, folder = (unspin.read(p) for p in (data / "nmr" / name, (data / "nmr" / name).parent))
    np.testing.assert_allclose(file.signal, folder.signal, rtol=1e-6)
    np.testing.assert_array_equal(file.axes[-1].values, folder.axes[-1].values)


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("kea-t2/mouse_csv_us", [34]),
        ("kea-t2/mouse_s", [57]),
        ("mouse-depth-profile", [17.8, 17.8, 18.1, 18.0, 17.8, 17.5]),
    ],
)
def test_one_exponential_fitted_to_what_was_read_has_the_known_time(name, stored, data):
    read = unspin.read(data / "nmr" / name)
    ms, rows = read.axes[0].values * 1e3, np.atleast_2d(read.signal.real)
    fits = [curve_fit(lambda t, a, T: a * np.exp(-t / T), ms, row, (1, 30))[0][1] for row in rows]
    np.testing.assert_allclose(fits, stored, rtol=0.02 if len(stored) == 1 else 0.005)


def log_mean_of_two_exponentials(times, signal, recovers):
    def solved(values):
        decays = np.exp(-np.outer(times, np.exp(-values[:2])))
        columns = 1 - values[2] * decays if recovers else decays
        return columns, np.linalg.lstsq(columns, signal)[0]

    start = [np.log(times.max() / 300), np.log(times.max() / 5), 1.8]
    best = least_squares(lambda values: np.dot(*solved(values)) - signal, start).x
    return np.exp(np.average(best[:2], weights=solved(best)[1]))


def test_the_expected_log_means_are_those_of_an_independent_fit(data):
    delays, sandstone = np.loadtxt(data / "nmr/csv/IR_sandstone.csv", delimiter=",").T
    helios, kea = (unspin.read(data / "nmr" / n) for n in ("helios-t1t2", "kea-t2/mouse_csv_us"))
    first_echoes = helios.signal[:, :4].mean(axis=1)
    found = [
        log_mean_of_two_exponentials(delays, sandstone, True),
        log_mean_of_two_exponentials(
            helios.axes[0].values, (first_echoes / first_echoes[-1]).real, True
        ),
        log_mean_of_two_exponentials(kea.axes[0].values[2:], kea.signal.real[2:], False),
    ]
    np.testing.assert_allclose(found, [SANDSTONE_T1, HELIOS_T1, KEA_T2], rtol=0.01)


def test_the_report_of_a_fit_in_topspin_gives_its_own_times_again(data):
    report = unspin.read(data / "nmr/topspin-t1-peaks/pdata/1/ct1t2.txt")
    assert report.arrays["series_values"][[0, 2, 9]].tolist() == [4.338, 2.509, 0.904]
    fits = [unspin.fit(report, 1, item=k).summary["components"][0] for k in (0, 2, 9)]
    np.testing.assert_allclose(
        [fit["value"][0] for fit in fits], [1.397, 11.416, 0.7879], rtol=1e-3
    )


def test_the_matrix_of_a_profile_agrees_with_its_files(data):
    folder = data / "nmr" / "mouse-depth-profile"
    files, matrix = unspin.read(folder), unspin.read(folder / "data2D.dat")
    np.testing.assert_array_equal(matrix.signal, files.signal.real)
    np.testing.assert_allclose(matrix.arrays["series_values"], np.arange(3.5, 9) * 1e-3)


@pytest.mark.parametrize("name", ["mouse-depth-profile", "minispec-repeats"])
def test_a_series_is_referred_to_batch(name, data, cli):
    assert "unspin batch" in cli("invert", data / "nmr" / name, code=2).err


def test_a_stored_distribution_is_no_decay(data, cli):
    assert "no decay" in cli("invert", data / "nmr/prospa-t2/sample_T2_T2spec.dat", code=2).err


def test_a_matlab_image_series_reads_as_scipy_loads_it(data, tmp_path):
    path = data / "mri/cord-32-echoes/MET2data.mat"
    np.savetxt(tmp_path / "echoes.txt", np.arange(10, 330, 10))
    read = unspin.read(path, axis_files=[tmp_path / "echoes.txt"], time_unit="ms")
    np.testing.assert_array_equal(read.signal, loadmat(path)["MET2data"].squeeze())
    assert read.axes[0].kernel == "t2"


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("prospa-t2", {"total": 16.62, "T2_log_mean": 22.9e-3}),
        ("geospec-t2", {"volume": 22.078, "T2_log_mean": 12.777e-3}),
    ],
)
def test_the_answer_of_the_instrument_comes_with_its_data(name, stored, data):
    assert unspin.read(data / "nmr" / name).metadata["vendor"] == pytest.approx(stored, rel=0.003)
