"""Scans of a drawn head, and files that hold them."""

import h5py
import ismrmrd
import numpy as np

import unspin


def transformed(images, axes=(0, 1)):
    return np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(images, axes), axes=axes), axes)


def plain(kspace, axes=(0, 1)):
    return np.fft.fftshift(np.fft.ifftn(np.fft.ifftshift(kspace, axes), axes=axes), axes)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def head(n=64, size=1.0, shift=0.0):
    """A bright scalp, a folded brain and two dark ventricles."""
    u, v = np.ix_(*[np.linspace(-1, 1, n) / size] * 2)
    radius = np.hypot(u / 0.85, v / 0.7)
    brain = (radius < 0.8) * (0.7 + 0.1 * np.sin(9 * u + 5 * shift) * np.cos(7 * v))
    ventricles = np.hypot((u - shift) / 0.25, (np.abs(v) - 0.14) / 0.07) < 1
    return brain * (1 - 0.7 * ventricles) + (np.abs(radius - 0.95) < 0.05)


def coils(n=64, count=4):
    """Maps of coils around the head, last, with a root sum of squares of 1."""
    u, v = (w[..., None] for w in np.ix_(*[np.linspace(-1, 1, n)] * 2))
    place = u + 1j * v - 1.5 * np.exp(2j * np.pi * np.arange(count) / count)
    return 1 / place / np.linalg.norm(1 / place, axis=-1, keepdims=True)


def spokes(n, count, oversampling=1):
    radii = np.arange(n * oversampling) / oversampling - n // 2
    return radii[:, None] * np.exp(1j * np.pi * np.arange(count) / count)


def spirals(n, count, samples):
    radii = n / 2 * np.linspace(0, 1, samples)[:, None] ** 0.8
    return radii * np.exp(2j * np.pi * (radii / 0.8 + np.arange(count)) / count)


def along(k, images):
    """The samples of each image at the places k, by a plain sum."""
    index = np.arange(len(images)) / len(images) - 0.5
    x, y = (np.exp(-2j * np.pi * part[..., None] * index) for part in (k.real, k.imag))
    return np.einsum("rsx,rsy,xy...->rs...", x, y, images, optimize=True)


def scan(tmp_path, kspace, **options):
    np.savez(tmp_path / "scan.npz", kspace=kspace)
    return unspin.read(tmp_path / "scan.npz", imaging=True, options=options)


def error(image, truth):
    return np.linalg.norm(np.abs(image) - truth) / np.linalg.norm(truth)


def header(size, fov=(192, 192, 5), recon=None, more="", matrix=None):
    def space(name, widths, size=size):
        counts, lengths = (
            "".join(f"<{a}>{x}</{a}>" for a, x in zip("xyz", values, strict=True))
            for values in (size, widths)
        )
        return (
            f"<{name}><matrixSize>{counts}</matrixSize>"
            f"<fieldOfView_mm>{lengths}</fieldOfView_mm></{name}>"
        )

    return (
        '<?xml version="1.0"?><ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD"><encoding>'
        f"{space('encodedSpace', fov)}{space('reconSpace', recon or fov, matrix or size)}"
        f"<trajectory>cartesian</trajectory>{more}</encoding></ismrmrdHeader>"
    )


def lines(kspace, which=None, flag=None, counters=(), **fields):
    """The acquisitions of k-space in the shape (readout, phase) or (readout, phase, coils)."""
    kspace = kspace.reshape(*kspace.shape[:2], -1).astype(np.complex64)
    for line in range(kspace.shape[1]) if which is None else which:
        record = ismrmrd.Acquisition.from_array(np.ascontiguousarray(kspace[:, line].T))
        record.idx.kspace_encode_step_1 = line
        usual = {"center_sample": len(kspace) // 2, "sample_time_us": 100}
        for name, value in (usual | fields).items():
            if isinstance(value, tuple):
                getattr(record, name)[:] = value
            else:
                setattr(record, name, value)
        for name, value in dict(counters).items():
            setattr(record.idx, name, value)
        if flag:
            record.set_flag(flag)
        yield record


def write_ismrmrd(path, xml, *groups, name="dataset"):
    with ismrmrd.Dataset(path, name, create_if_needed=True) as file:
        file.write_xml_header(xml)
        for group in groups:
            for record in group:
                file.append_acquisition(record)


def write_fastmri(path, xml, kspace):
    with h5py.File(path, "w") as file:
        file["kspace"], file["ismrmrd_header"] = kspace.astype(np.complex64), xml
