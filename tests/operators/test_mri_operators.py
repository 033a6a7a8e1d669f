"""The MRI operators against matrices written out entry by entry."""

import numpy as np
import pytest

from benchmarks._imaging import centres, dense_rotating, turned_field
from unspin.operators import Cartesian, FieldMap, RotatingField
from unspin.testing import check_operator

FIELD, FOV, SIZE = FieldMap.halbach(), 0.14, 12
CENTRE = float(FIELD(0.0, 0.0))
ANGLES, TIMES = np.radians(25.0 * np.arange(7)), 5e-6 * np.arange(41)
RANDOM = np.random.default_rng(0)
COILS = RANDOM.standard_normal((2, SIZE, SIZE, 2)) @ [1, 1j]
LIFETIMES = RANDOM.uniform(1e-4, 1e-2, (SIZE, SIZE))


def assert_is(operator, matrix):
    check_operator(operator)
    assert np.linalg.norm(operator.todense() - matrix) <= 1e-6 * np.linalg.norm(matrix)


def plain(times=TIMES, size=SIZE):
    return dense_rotating(turned_field(FIELD, ANGLES, *centres(size, FOV)), times, CENTRE)


def rotating(times=TIMES, field=FIELD, **options):
    return RotatingField(field, ANGLES, times, (SIZE, SIZE), FOV, **options)


@pytest.mark.parametrize(
    "times",
    [TIMES, 5e-6 * np.arange(400), TIMES + 3e-3, TIMES - 1e-4, TIMES**2 / 2e-4, TIMES[3:4]],
    ids=["even", "long", "late", "an echo", "uneven", "one"],
)
def test_a_rotating_field_is_its_matrix(times):
    assert_is(rotating(times), plain(times))


def test_coils_and_decay():
    decay = np.exp(-np.tile(TIMES, len(ANGLES))[:, None] / LIFETIMES.ravel())
    matrix = np.vstack([plain() * decay * coil.ravel() for coil in COILS])
    assert_is(rotating(sensitivity=COILS, t2=LIFETIMES), matrix)
    assert_is(rotating(t2=1e-4), plain() * np.exp(-np.tile(TIMES, len(ANGLES)) / 1e-4)[:, None])


def test_without_weighting_every_entry_has_size_one():
    assert_is(rotating(weighting=False), plain() / np.abs(plain()))


def test_integration_over_the_pixel_is_the_mean_over_a_fine_grid():
    fine = plain(size=16 * SIZE).reshape(-1, SIZE, 16, SIZE, 16).mean(axis=(2, 4))
    errors = [
        np.linalg.norm(rotating(nodes=n).todense().ravel() - fine.ravel()) / np.linalg.norm(fine)
        for n in (1, None)
    ]
    assert errors[0] > 0.2 > 0.005 > errors[1]
    check_operator(rotating(nodes=None))


def test_a_field_beyond_the_band_is_warned_of_and_still_exact():
    with pytest.warns(UserWarning, match="beyond the sampled band"):
        assert_is(rotating(20 * TIMES), plain(20 * TIMES))


def dense_cartesian(shape, field, dwell, shift=0.0):
    index = np.meshgrid(*(np.arange(n) - n // 2 for n in shape), indexing="ij")
    turns = sum(np.outer(k.ravel(), k.ravel()) / n for k, n in zip(index, shape, strict=True))
    return np.exp(-2j * np.pi * (turns + np.outer(shift + dwell * index[0].ravel(), field.ravel())))


@pytest.mark.parametrize("shape", [(8, 6), (9, 7), (6, 5, 4)], ids=str)
def test_cartesian_encoding_is_its_matrix(shape):
    random = np.random.default_rng(1)
    field, mask = random.uniform(-3e3, 3e3, shape), random.random(shape) < 0.6
    assert_is(Cartesian(shape), dense_cartesian(shape, 0 * field, 0))
    matrix, coil = dense_cartesian(shape, field, 5e-5, 2e-4), random.random(shape)
    operator = Cartesian(shape, field, 5e-5, shift=2e-4, mask=mask, sensitivity=coil)
    assert_is(operator, matrix[mask.ravel()] * coil.ravel())


def test_slices_are_transformed_one_by_one():
    x = np.random.default_rng(2).random((8, 6, 3))
    expected = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(x, (0, 1)), axes=(0, 1)), (0, 1))
    np.testing.assert_allclose(Cartesian(x.shape, encoded=2) @ x, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("unit", "hertz"), [("T", 42.577478e6), ("mT", 42577.478), ("gauss", 4257.7478), ("Hz", 1)]
)
def test_a_map_with_gaps_and_probe_points_give_the_field_back(unit, hertz):
    x, y = centres(21, FOV)
    values = np.where(np.hypot(x, y) < 0.06, FIELD(x, y) / hertz, np.nan)
    values[10, 10] = np.nan
    points = np.column_stack([x.ravel(), y.ravel()])
    for made in (
        FieldMap.from_array(values, FOV, unit),
        FieldMap.from_points(points, values.ravel(), unit),
    ):
        np.testing.assert_allclose(made(*centres(9, FOV)), FIELD(*centres(9, FOV)), atol=0.1)


def test_a_map_that_is_no_polynomial_is_interpolated():
    def wavy(x, y):
        return 1e3 * np.sin(60 * x) * np.cos(45 * y)

    made = FieldMap.from_array(wavy(*centres(41, FOV)), FOV)
    np.testing.assert_allclose(made(*centres(9, 0.1)), wavy(*centres(9, 0.1)), atol=0.5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: FieldMap.from_array(np.full((4, 4), np.nan), FOV), "no valid values"),
        (lambda: FieldMap.from_array(np.ones(4), FOV), "2D or 3D"),
        (lambda: FieldMap.from_array(np.ones((4, 4)), FOV, "kG"), "Unknown field unit"),
        (lambda: Cartesian((4, 4), np.ones((4, 5)), 1e-5), "has shape"),
        (lambda: Cartesian((4, 4), np.ones((4, 4))), "dwell"),
        (lambda: Cartesian((4, 4), mask=np.zeros((4, 4))), "mask is empty"),
        (lambda: rotating(sensitivity=np.ones((3, 3))), "has shape"),
        (lambda: rotating(t2=-1), "above 0"),
        (lambda: RotatingField(FIELD, ANGLES, TIMES, (4096, 4096), FOV), "too many for memory"),
    ],
)
def test_bad_arguments_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("times", [TIMES, TIMES + 3e-3], ids=["even", "late"])
def test_the_rough_copy_is_within_a_few_percent(times):
    operator = RotatingField(FIELD, ANGLES, times, (130, 128), FOV)
    x, rough = RANDOM.standard_normal(130 * 128), operator.rough()
    assert 1e-5 < np.linalg.norm(rough @ x - operator @ x) / np.linalg.norm(operator @ x) < 0.03
    check_operator(rough, tolerance=1e-5)
