"""Each check of a factorization or an operator catches one that is broken in that way."""

import numpy as np
import pylops
import pytest
import scipy.linalg

from unspin.operators import Differences, Separable
from unspin.sdk import Factorization, LowRank
from unspin.testing import check_operator, checks_for


def made_of(function):
    class Trial(Factorization):
        name = "trial"

        def factor(self, kernel, rank, threshold):
            return function(kernel, rank, threshold)

    return Trial


def svd(kernel, rank, threshold):
    return LowRank.from_svd(kernel).truncated(rank, threshold)


def qr_without_pivoting(kernel, rank, threshold):
    q, r = np.linalg.qr(kernel)
    return LowRank(r, q).truncated(rank, threshold)


def claims_more_than_the_gram_matrix_holds(kernel, rank, threshold):
    right = LowRank.from_eig(kernel).truncated(rank, max(threshold, 1e-7)).right
    left = np.linalg.qr(kernel @ right.T)[0]
    return LowRank(left.T @ kernel, left)


def square_part_only(kernel, rank, threshold):
    return svd(kernel * (np.arange(kernel.shape[1]) < len(kernel)), rank, threshold)


def divides_by_column_norms(kernel, rank, threshold):
    part, norms = svd(kernel, rank, threshold), np.linalg.norm(kernel, axis=0)
    with np.errstate(all="ignore"):
        return LowRank(part.right / norms * norms, part.left)


def scales_left(kernel, rank, threshold):
    part = svd(kernel, rank, threshold)
    return LowRank(part.right / 2, 2 * part.left)


def rising(kernel, rank, threshold):
    part = svd(kernel, rank, threshold)
    return LowRank(part.right[::-1], part.left[:, ::-1])


def overwrites(kernel, rank, threshold):
    u, s, vt = scipy.linalg.svd(kernel, full_matrices=False, overwrite_a=True)
    return LowRank(s[:, None] * vt, u).truncated(rank, threshold)


def unseeded(kernel, rank, threshold, random=np.random.default_rng(0)):  # noqa: B008
    part = svd(kernel, rank, threshold)
    signs = random.choice([-1, 1], len(part.right))
    return LowRank(signs[:, None] * part.right, part.left * signs)


BROKEN = [
    ("accuracy-tall", "tall kernel", qr_without_pivoting),
    ("accuracy-tall", "`resolution`", claims_more_than_the_gram_matrix_holds),
    ("accuracy-tall", "has shape", lambda k, r, t: svd(k.T, r, t)),
    ("accuracy-wide", "wide kernel", square_part_only),
    ("accuracy-deficient", "NaN", divides_by_column_norms),
    ("rank-limit", "asked for rank 1", lambda k, r, t: svd(k, None, t)),
    ("threshold", "it keeps", lambda k, r, t: svd(k, r, 0.0)),
    ("threshold", "drops larger terms", lambda k, r, t: svd(k, r, t**0.5)),
    ("orthonormal-left", "differs from I", scales_left),
    ("falling-order", "late row", rising),
    ("scale-equivariance", "relative", lambda k, r, t: svd(k, r, t / np.linalg.norm(k, 2))),
    ("inputs-untouched", "changed the kernel", overwrites),
    ("determinism", "second run", unseeded),
    ("compression", "not that of the whole", lambda k, r, t: svd(k, 3, t)),
]


@pytest.mark.parametrize(("name", "words", "function"), BROKEN, ids=[row[0] for row in BROKEN])
def test_a_check_catches_its_fault(name, words, function):
    (check,) = (check for check in checks_for(made_of(function)) if check.name == name)
    with pytest.raises(AssertionError, match=words):
        check.run()


def test_every_check_has_a_fault_to_catch():
    assert {"declaration", *(row[0] for row in BROKEN)} == set(map(str, checks_for(made_of(svd))))


REAL = np.random.default_rng(0).standard_normal((7, 5))
COMPLEX = REAL + 1j * REAL[::-1]


def operator(forward, back, dtype=float):
    return pylops.FunctionOperator(forward, back, 7, 5, dtype=dtype)


def doubles_in_place(x):
    x *= 2
    return REAL @ x / 2


@pytest.mark.parametrize(
    "sound",
    [
        Separable([REAL]),
        Separable([1e-20 * REAL, COMPLEX, REAL.T]),
        Separable([REAL, REAL]) + Separable([REAL**2, REAL**3]),
        Differences((4, 5)),
        pylops.signalprocessing.FFT(8, dtype=complex),
    ],
)
def test_sound_operators_pass(sound):
    assert check_operator(sound) is None


@pytest.mark.parametrize(
    ("words", "broken"),
    [
        ("dot test", operator(REAL.dot, (1.0001 * REAL).T.dot)),
        ("dot test", operator((1e-20 * REAL).dot, (2e-20 * REAL).T.dot)),
        ("dot test", operator(COMPLEX.dot, COMPLEX.T.dot, complex)),
        ("differs from", operator(lambda x: REAL @ x + 1e-9, REAL.T.dot)),
        ("differs from", operator(lambda x: REAL @ np.abs(x), REAL.T.dot)),
        ("dtype is real", operator(COMPLEX.dot, COMPLEX.conj().T.dot)),
        ("changed the vector", operator(doubles_in_place, REAL.T.dot)),
    ],
)
def test_broken_operators_are_caught(words, broken):
    with pytest.raises(AssertionError, match=words):
        check_operator(broken)
