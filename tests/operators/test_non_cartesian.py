"""`NonCartesian` against a sum written out entry by entry."""

import pickle

import numpy as np
import pytest

from tests.mri_samples import head, noise, spokes
from unspin.operators import Cartesian, ImagingOperator, NonCartesian
from unspin.testing import check_operator

TIMES = 2e-4 * np.arange(11)


def dense(shape, k, field, maps):
    count = k.shape[-1]
    places = (
        np.indices(shape[:count]).reshape(count, -1).T - np.array(shape[:count]) // 2
    ) / shape[:count]
    waves = np.exp(-2j * np.pi * k.reshape(-1, count) @ places.T)
    matrix = np.kron(waves, np.eye(int(np.prod(shape[count:]))))
    times = np.repeat(TIMES, len(matrix) // len(TIMES))
    matrix = matrix * np.exp(-2j * np.pi * np.outer(times, field.ravel()))
    return np.vstack([matrix * coil.ravel() for coil in maps])


def drawn(shape, count):
    random = np.random.default_rng(0)
    k = random.uniform(-0.5, 0.5, (len(TIMES), 5, count)) * shape[:count]
    return k, random.uniform(-700, 900, shape), noise(2, *shape)


def assert_near(found, wanted, within):
    assert np.linalg.norm(found - wanted) <= within * np.linalg.norm(wanted)


@pytest.mark.parametrize("has_field", [False, True])
@pytest.mark.parametrize(("shape", "count"), [((8, 7), 2), ((6, 5, 3), 2), ((6, 5, 4), 3)])
def test_it_is_its_matrix_and_so_are_its_short_cuts(shape, count, has_field):
    k, field, maps = drawn(shape, count)
    matrix = dense(shape, k, field * has_field, maps)
    operator = NonCartesian(shape, k, field if has_field else None, TIMES, sensitivity=maps)
    check_operator(operator)
    assert_near(operator.todense(), matrix, 1e-6)
    assert_near(operator.rough().todense(), matrix, 1e-2)
    x, gram = noise(*shape), matrix.conj().T @ matrix
    for kind in (complex, np.complex64):
        assert_near(operator.normal(x.astype(kind)).ravel(), gram @ x.ravel(), 1e-5)
    assert_near(operator.diagonal.ravel(), gram.diagonal(), 1e-6)
    assert_near(pickle.loads(pickle.dumps(operator)) @ x.ravel(), matrix @ x.ravel(), 1e-6)


def test_gaps_and_weights_reach_the_normal_operator():
    k, field, maps = drawn((6, 5, 3), 2)
    mask, mix = noise(11, 5, 3).real > -0.5, noise(2, 2)
    weights = 1 + np.arange(mask.sum()) % 3
    matrix = dense((6, 5, 3), k, 0 * field, maps)[np.tile(mask.ravel(), 2)]
    matrix = np.kron(mix, np.diag(weights)) @ matrix
    operator = NonCartesian((6, 5, 3), k, mask=mask, sensitivity=maps).weighted(mix, weights)
    assert_near(operator.todense(), matrix, 1e-6)
    x = noise(90)
    assert_near(operator.normal(x), matrix.conj().T @ matrix @ x, 1e-6)


def test_the_spectrum_is_the_diagonal_between_fourier_transforms():
    k, field, maps = drawn((8, 7), 2)
    maps /= np.linalg.norm(maps, axis=0)
    waves = dense((8, 7), k, 0 * field, maps) @ np.kron(*map(np.fft.ifft, map(np.eye, (8, 7))))
    found = NonCartesian((8, 7), k, sensitivity=maps).spectrum
    assert_near(found.ravel(), np.linalg.norm(waves, axis=0) ** 2, 1e-5)


def test_on_the_grid_it_is_cartesian_and_off_it_the_density_gives_the_image():
    index, truth = np.arange(32) - 16, head(32)
    on_grid, signal = (
        NonCartesian((32, 32), index[:, None] + 1j * index),
        Cartesian((32, 32)) @ truth,
    )
    assert_near(on_grid @ truth, signal, 1e-6)
    assert_near(on_grid.plain(signal), truth, 1e-2)
    smooth = np.exp(-(index[:, None] ** 2 + index**2) / 30)
    radial = NonCartesian((32, 32), spokes(32, 60, 2))
    assert_near(radial.plain(radial @ smooth), smooth, 0.03)


def test_any_other_operator_has_the_defaults():
    import pylops

    matrix = noise(7, 4)
    operator = ImagingOperator.of(pylops.MatrixMult(matrix, dtype=complex))
    assert_near(operator.normal(noise(4)), matrix.conj().T @ matrix @ noise(4), 1e-12)
    assert operator.rough() is operator and operator.precision is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((10 * spokes(8, 4),), "unit"),
        ((spokes(8, 4).real,), "last dimension"),
        ((np.zeros((5, 3)),), "3D trajectory"),
        ((np.nan * spokes(8, 4),), "NaN"),
        ((spokes(8, 4), np.eye(8)), "time of each sample"),
        ((spokes(8, 4), 1e3 * np.eye(8), np.arange(8)), "units"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        NonCartesian((8, 8), *arguments)
