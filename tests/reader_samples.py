"""Small files in each format, written from the formats' descriptions, with known contents."""

import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

ECHOES = 2e-4 * np.arange(1, 25)
DELAYS = np.geomspace(1e-3, 3.0, 6)
DECAY = 900 * np.exp(-ECHOES / 1.5e-3) * np.exp(0.3j)
RECOVERY = 1 - 1.9 * np.exp(-DELAYS / 0.1)
MAP = np.outer(RECOVERY, DECAY)
PROTON = 267.5222e6


@dataclass
class Sample:
    """`path` reads as `signal` on `axes`, up to a factor if it is `scaled`."""

    path: Path
    signal: np.ndarray
    axes: list
    kernels: list
    scaled: bool = False
    flags: dict = field(default_factory=dict)


def lines(rows, separator="\t"):
    return "".join(separator.join(f"{v:.9g}" for v in row) + "\n" for row in rows)


def par(folder, name="acqu.par", **values):
    text = "".join(
        f'{key} = "{v}"\r\n' if isinstance(v, str) else f"{key} = {v}\r\n"
        for key, v in {"dataDirectory": "C:\\new\\Données", "nrScans": 4, **values}.items()
    )
    (folder / name).write_bytes(text.encode("latin-1") + b"90Amplitude = -7d\r\n")


def prospa(path, kind, values, x=()):
    dtype = {500: "<f4", 501: "<c8", 502: "<f8", 503: "<f4", 504: "<c8"}[kind]
    rows = np.atleast_2d(values)
    header = b"SORPATAD1.1V" + struct.pack("<5i", kind, rows.shape[1], len(rows), 1, 1)
    path.write_bytes(header + np.asarray(x, "<f4").tobytes() + rows.astype(dtype).tobytes())


def fids(amplitudes, count, dwell, hertz):
    time = dwell * np.arange(count)
    return np.outer(amplitudes, np.exp(2j * np.pi * hertz * time - 12 * time / time[-1]))


T1T2 = {"experiment": "T1IRT2", "echoTime": 200, "nrEchoes": 24, "nrPnts": 4}
T1T2 |= {"minTau": 1, "maxTau": 3000, "tauSteps": 6, "logspace": "yes"}


def spinsolve_text(folder):
    par(folder, **T1T2)
    (folder / "T1IRT2.dat").write_text(lines(MAP.view(float), ","))
    return Sample(folder / "T1IRT2.dat", MAP, [DELAYS, ECHOES], ["ir", "t2"])


def spinsolve_binary(folder):
    par(folder, **T1T2)
    prospa(folder / "data.2d", 501, np.repeat(MAP, 4, axis=1))
    return Sample(folder / "data.2d", MAP, [DELAYS, ECHOES], ["ir", "t2"])


def spinsolve_fids(folder):
    steps = {"minDelay": 1, "maxDelay": 3000, "nrSteps": 6, "delaySpacing": "log"}
    par(folder, experiment="T1", dwellTime=200, b1Freq=43.0, lowestFrequency=-2300, **steps)
    prospa(folder / "data.2d", 501, fids(RECOVERY, 256, 2e-4, 300))
    return Sample(folder / "data.2d", RECOVERY, [DELAYS], ["ir"], scaled=True)


def spinsolve_diffusion(folder):
    gradients = np.linspace(0.01, 0.15, 6)
    b = (PROTON * gradients * 3e-3) ** 2 * (0.05 - 1e-3)
    par(folder, experiment="DT2", echoTime=200, nrEchoes=24, lDelta=3, bDelta=50, gradMax=150)
    (folder / "gradients.par").write_text(lines(gradients[:, None]))
    signal = np.outer(np.exp(-2e-9 * b), DECAY)
    (folder / "DT2.dat").write_text(lines(signal.view(float), " "))
    return Sample(folder / "DT2.dat", signal, [b, ECHOES], ["diffusion", "t2"])


def kea_text(folder):
    par(folder, "rock.par", macroName="cpmgfast", echoTime=200, nrEchoes=24)
    columns = [ECHOES * 1e6, DECAY.real, DECAY.imag, abs(DECAY)]
    (folder / "rock.dat").write_text(lines(np.transpose(columns)))
    return Sample(folder / "rock.dat", DECAY, [ECHOES], ["t2"])


def kea_binary(folder):
    par(folder, experiment="CPMG", echoTime=200, nrEchoes=24)
    prospa(folder / "data.1d", 504, DECAY, ECHOES * 1e3)
    return Sample(folder / "data.1d", DECAY, [ECHOES], ["t2"])


def mouse_profile(folder):
    par(folder, experiment="CPMGFast", echoTime=200, nrEchoes=24)
    for k, depth in enumerate(("00500", "01500", "10000"), 1):
        columns = [ECHOES, k * DECAY.real, k * DECAY.imag]
        (folder / f"data-{depth}um.dat").write_text(lines(np.transpose(columns)))
    return Sample(folder / "acqu.par", np.outer([1, 2, 3], DECAY), [ECHOES], ["t2"])


def git_text(test, x, y, signal, dimensions):
    rows = np.transpose([x, y, signal.real, signal.imag])
    return (
        f"[GITData]\n;* T2 NMR - 3\nTestType={test}\n\n[Parameters]\nNumOfEchoes={dimensions[0]}\n"
        "[Results]\nNoise=2.5\nCalibration=4.0E-4\n"
        f"Dimensions={dimensions[0]},{dimensions[1]}\n[Data]\nX\tY\tReal\tImaginary\n{lines(rows)}"
    )


def geospec(folder):
    (folder / "core.txt").write_text(git_text(3, ECHOES * 1e3, 0 * ECHOES, DECAY, (24, 1)))
    return Sample(folder / "core.txt", DECAY, [ECHOES], ["t2"])


def geospec_map(folder):
    y, x = (grid.ravel() * 1e3 for grid in np.meshgrid(DELAYS, ECHOES, indexing="ij"))
    (folder / "core.txt").write_text(git_text(106, x, y, MAP.ravel(), (24, 6)))
    return Sample(folder / "core.txt", MAP, [DELAYS, ECHOES], ["ir", "t2"])


def minispec(folder):
    columns = [np.arange(24), ECHOES * 1e3, DECAY.real, DECAY.imag]
    (folder / "run.dps").write_text(lines(np.transpose(columns)))
    return Sample(folder / "run.dps", DECAY, [ECHOES], ["t2"])


def helios(folder):
    for delay, train in zip(DELAYS * 1e3, MAP, strict=True):
        header = [26, 2e-4, 24, 465000, 16, 0, 50, 0, delay, *[0] * 15]
        (folder / f"s_{delay:.0f}ms.hrd").write_text(lines([header, train.real, train.imag]))
    (folder / "s_1ms_ref.hrd").write_text(lines([header, [0.1] * 24, [0.1] * 24]))
    return Sample(folder, MAP, [DELAYS, ECHOES], ["ir", "t2"])


def bruker(folder, rows, program, dtype=">i4", **timing):
    """The carrier is at 5 ppm, and rows are padded to 1024 bytes. `timing` is as in `d6=0.01`."""
    timing = {"d20": 0.08, "p1": 10, "p2": 20, "p30": 1500, **timing}
    pytest.importorskip("nmrglue")
    values = {"TD": 2 * rows.shape[1], "BYTORDA": int(dtype[0] == ">"), "DIGMOD": 0, "NC": 0}
    values |= {"DTYPA": 2 * ("f" in dtype), "SW_h": 4000, "BF1": 400, "SFO1": 400.002}
    values |= {"AQ_mod": 3, "NUC1": "<1H>", "PULPROG": f"<{program}>"}
    for kind in "dp":
        listed = [str(timing.get(f"{kind}{k}", 0)) for k in range(32)]
        values[kind.upper()] = f"(0..31)\n{' '.join(listed[:30])}\n{' '.join(listed[30:])}"
    (folder / "acqus").write_text("".join(f"##${k}= {v}\n" for k, v in values.items()) + "##END=\n")
    (folder / "acqu2s").write_text(f"##$TD= {len(rows)}\n##END=\n")
    padded = np.zeros((len(rows), -(-rows.shape[1] // 128) * 256), dtype)
    padded[:, : 2 * rows.shape[1]] = (1e8 * rows).view(float)
    (folder / "ser").write_bytes(padded.tobytes())


def topspin(folder):
    bruker(folder, fids(RECOVERY, 100, 2.5e-4, 400), "t1ir")
    delays = [f"{DELAYS[0] * 1e6:.9g}u", f"{DELAYS[1] * 1e3:.9g}m", f"{DELAYS[2]:.9g}s"]
    (folder / "vdlist").write_text("\n".join([*delays, *map(str, DELAYS[3:])]))
    return Sample(folder / "ser", RECOVERY, [DELAYS], ["ir"], scaled=True)


def topspin_program(folder):
    times = 2 * (2 * 5e-4 + 20e-6) * 2.0 ** np.arange(6)
    bruker(folder, fids(np.exp(-times / 0.02), 100, 2.5e-4, 400), "mine", d6=5e-4)
    (folder / "pulseprogram").write_text('"p2=p1*2"\n1 ze\n3 d6\n p2 ph2\n d6\n lo to 3 times c\n')
    (folder / "vclist").write_text("2 4 8 16 32 64")
    return Sample(folder / "ser", np.exp(-times / 0.02), [times], ["t2"], scaled=True)


def topspin_fit(folder):
    rows = [
        f"{k} {t * 1e3:.7f}m {y:.7e} 1 0" for k, (t, y) in enumerate(np.c_[DELAYS, RECOVERY], 1)
    ]
    head = "INTENSITY fit :\n I[t]=I[0]+P*exp(-t/T1)\n\nPoint Tau Expt Calc Difference\n\n"
    (folder / "ct1t2.txt").write_text(head + "\n".join(rows))
    return Sample(folder / "ct1t2.txt", RECOVERY, [DELAYS], ["ir"])


def jcamp_text(rows, steps, unit="SECONDS", name="T1", encode=None, along=("SECONDS", 0, 0.099)):
    """`encode` turns the whole numbers of a page into its lines."""
    text = (
        f"##TITLE=a\n##JCAMP-DX=6.0 $$ a test\n##DATA CLASS=NTUPLES\n##.PULSE SEQUENCE={name}\n"
        f"##.OBSERVE FREQUENCY=60\n##$O1P=5\n##SYMBOL= T1, T2, R, I\n"
        f"##VAR_DIM={len(rows)}, {rows.shape[1]}, 0, 0\n##UNITS={unit}, {along[0]}, ,\n"
        f"##FIRST={steps[0]}, {along[1]}, 0, 0\n##LAST={steps[-1]}, {along[2]}, 0, 0\n"
        "##FACTOR=1, 1, 1e-8, 1e-8\n"
    )
    for step, row in zip(steps, rows, strict=True):
        for symbol, part in [("R", row.real), ("I", row.imag)][: 1 + np.iscomplexobj(row)]:
            whole = np.rint(part * 1e8).astype(int)
            plain = (f"{k} " + " ".join(map(str, whole[k : k + 5])) for k in range(0, len(row), 5))
            text += f"##PAGE= T1={step}\n##DATA TABLE= (T2++({symbol}..{symbol})), PROFILE\n"
            text += "\n".join(encode(whole) if encode else plain) + "\n"
    return text + "##END NTUPLES= NMR FID\n##END=\n"


def jcamp(folder):
    (folder / "a.jdx").write_text(jcamp_text(fids(RECOVERY, 20, 1e-3, 100), DELAYS))
    return Sample(folder / "a.jdx", RECOVERY, [DELAYS], ["ir"], scaled=True)


def stelar_zone(curve, field, grid, sequence="NP/S", block=3):
    keys = {"ZONE": 1, "EXP": f"{sequence} [Default.ssf]", "BRLX": field, "BS": block}
    keys |= {"NBLK": len(curve), **grid, "DATA": 0}
    samples = np.outer(curve, np.exp(1j * (1 + 0.1 * np.arange(block)))).ravel()
    columns = [np.arange(len(samples))] * ("CPMG" in sequence) + [samples.real, samples.imag]
    return "".join(f"{key:4}=\t{v}\n" for key, v in keys.items()) + lines(np.transpose(columns))


def stelar(folder):
    grid = {"T1MX": 0.75, "BGRD": "LOG", "BINI": 0.001, "BEND": "(4*T1MX)"}
    rates = 1 / np.geomspace(0.01, 9, 400)[[133, 50]]
    signal = 900 * (1 - np.exp(-np.outer(rates, DELAYS)))
    zones = [stelar_zone(50 + signal[0], 10, grid), stelar_zone(999 - signal[1], 1, grid, "PP/S")]
    (folder / "a.sdf").write_text("STELAR Data File\n\n" + "\n".join(zones))
    return Sample(folder / "a.sdf", signal, [DELAYS], ["sr"])


def stelar_2(folder):
    rates = 1 / np.geomspace(0.01, 9, 400)[[133, 50]]
    signal = 900 * (1 - np.exp(-np.outer(rates, DELAYS)))
    text = "STELAR Data File\nVERSION = 2.0.18-FFC\n"
    spans = [("log:1000:4*T1MAX:6", 50 + signal[0]), ("log:4*T1MAX:1000:6", 999 - signal[1, ::-1])]
    for k, (span, curve) in enumerate(spans):
        text += f"NMRD SEQUENCE NAME: C:/ffc/00_{'NP'[k]}P-S.ssf\nPARAMETER SUMMARY\nBS = 2.0\n"
        text += f"T1MAX = 1.0\nTAU = [{span}]\nNBLK = 6\n\nZONE 1.{k}\nBR = {10 - k}\n"
        rows = np.outer(np.repeat(curve, 2), [0.6, 0.8, 1, 0])
        text += f"T1MAX = 750000.0\nDATA\nREAL\tIMG\tMOD\tTIME(us)\n{lines(rows)}"
    (folder / "a.sdf").write_text(text)
    return Sample(folder / "a.sdf", signal, [DELAYS], ["sr"])


def ridat(folder):
    records = b"".join(
        struct.pack("<2fd", y.real, y.imag, t * 1e6) for t, y in zip(ECHOES, DECAY, strict=True)
    )
    header = struct.pack("<6i", 190955, 0, 24, 8, 4, 4) + bytes(16)
    (folder / "core.00001.RiDat").write_bytes(header + records)
    return Sample(folder / "core.00001.RiDat", DECAY, [ECHOES], ["t2"])


def niumag(folder):
    rows = lines(np.transpose([ECHOES * 1e3, abs(DECAY), DECAY.real, DECAY.imag]))
    (folder / "core.1.pea").write_bytes(f"时间 幅度 实部 虚部\n{rows}".encode("gbk"))
    (folder / "core.1.Inv").write_text("0.5 0\n1.5 900\n4.5 0\n")
    (folder / "core.par").write_bytes("序列 CPMG\n".encode("gbk"))
    return Sample(folder / "core.1.pea", DECAY, [ECHOES], ["t2"])


def tnt(path, records, window, tables, echo=("Echo_Time", "200u"), dwell=4e-6):
    layout = pytest.importorskip("nmrglue").tecmag
    header = np.zeros(1, layout.TNTTMAG)
    header["actual_npts"], header["acq_points"] = (*records.shape[::-1], 1, 1), window

    header["dwell"] = dwell

    def section(tag, body):
        return tag + struct.pack("<II", 1, len(body)) + body

    strings = [text for pair in tables.items() for text in pair]
    strings += [echo[0], "", echo[1], "", echo[0], "100u"]
    sequence = b"".join(struct.pack("<I", len(text)) + text.encode() for text in strings)
    path.write_bytes(
        b"TNT1.008"
        + section(b"TMAG", header.tobytes())
        + section(b"DATA", records.astype("<c8").tobytes())
        + section(b"TMG2", bytes(layout.TNTTMG2.itemsize))
        + b"PSEQ\1\0\0\0" + b"1.18 BIN" + sequence
    )  # fmt: skip


def tecmag(folder):
    table = "\r\n".join(f"{delay * 1e3:.9g}m" for delay in DELAYS)
    tnt(folder / "run.tnt", np.repeat(MAP, 4, axis=1), 4, {"ph0": "0 2 1 3", "de0:2": table})
    return Sample(folder / "run.tnt", MAP, [DELAYS, ECHOES], ["ir", "t2"])


def tecmag_text(folder):
    samples = np.repeat(DECAY, 4)
    (folder / "run.txt").write_text(
        "Data Point Listing of File run.tnt\nStarting Point:\t1\tEnding Point:\t96\n"
        "Starting 2D Record:\t1\tEnding Record:\t1\nReal\tImag\tusec\n"
        + lines(np.transpose([samples.real, samples.imag, 4 * np.arange(96)]))
        + "\n[Parameters]\nAcq. Points, \t4\nEcho_Time, \t200u\n[End]\n"
    )
    return Sample(folder / "run.txt", DECAY, [ECHOES], ["t2"])


def table(folder):
    rows = np.transpose([ECHOES * 1e3, DECAY.real, DECAY.imag])
    (folder / "decay.csv").write_text("Sample 7\nTime (ms),Real,Imag\n" + lines(rows, ","))
    return Sample(folder / "decay.csv", DECAY, [ECHOES], ["t2"])


def long_table(folder):
    grids = np.meshgrid(DELAYS * 1e3, ECHOES * 1e6, indexing="ij")
    rows = np.transpose([array.ravel() for array in (*grids, MAP.real)])
    (folder / "map.csv").write_text("delay/ms;t/us;signal\n" + lines(rows, ";").replace(".", ","))
    return Sample(folder / "map.csv", MAP.real, [DELAYS, ECHOES], ["ir", "t2"])


def matrix(folder):
    for name, rows in {"S": MAP.real, "a": DELAYS[:, None], "b": ECHOES[:, None]}.items():
        (folder / f"{name}.dat").write_text(lines(rows))
    flags = {"time_unit": "s"}
    return Sample(folder / "S.dat", MAP.real, [DELAYS, ECHOES], ["ir", "t2"], flags=flags)


def xlsx(folder):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("CPMG")
    for row in (["Sample 7"], [], [None, "Time", "Signal"], [None, "ms", "a.u."]):
        sheet.append(row)
    for time, value in zip(ECHOES * 1e3, DECAY.real, strict=True):
        sheet.append([None, time, value])
    book.save(folder / "book.xlsx")
    return Sample(folder / "book.xlsx", DECAY.real, [ECHOES], ["t2"])


def mat(folder):
    from scipy.io import savemat

    run = {"data": MAP, "delay_ms": DELAYS * 1e3, "time_us": ECHOES * 1e6, "scans": 4, "by": "me"}
    savemat(folder / "run.mat", {"run": run})
    return Sample(folder / "run.mat", MAP, [DELAYS, ECHOES], ["ir", "t2"])


def npy(folder):
    np.save(folder / "decay.npy", [ECHOES * 1e3, DECAY.real])
    return Sample(folder / "decay.npy", DECAY.real, [ECHOES], ["t2"], flags={"time_unit": "ms"})


def npz(folder):
    np.savez(folder / "run.npz", signal=MAP, axis0=DELAYS, axis1=ECHOES, kernels=["ir", "t2"])
    return Sample(folder / "run.npz", MAP, [DELAYS, ECHOES], ["ir", "t2"])


WRITERS = [
    *(spinsolve_text, spinsolve_binary, spinsolve_fids, spinsolve_diffusion),
    *(kea_text, kea_binary, mouse_profile, geospec, geospec_map, minispec, helios),
    *(topspin_program, topspin_fit, jcamp, stelar, stelar_2, ridat, niumag),
    *(topspin, tecmag, tecmag_text, table, long_table, matrix, xlsx, mat, npy, npz),
]


def assert_reads_as(measurement, signal, axes, kernels=None, scaled=False):
    factor = measurement.signal.ravel()[-1] / signal.ravel()[-1] if scaled else 1
    assert measurement.signal.shape == signal.shape
    np.testing.assert_allclose(measurement.signal / factor, signal, rtol=2e-5)
    for axis, values in zip(measurement.axes, axes, strict=True):
        np.testing.assert_allclose(axis.values, values, rtol=2e-6)
    assert kernels is None or [axis.kernel for axis in measurement.axes] == kernels
