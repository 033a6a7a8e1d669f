import numpy as np
import pytest

import unspin
from unspin import Axis, InputError, Measurement
from unspin.plugins.steps.baseline import Baseline
from unspin.plugins.steps.drop_echoes import DropEchoes
from unspin.plugins.steps.log_bin import LogBin
from unspin.plugins.steps.noise import Noise
from unspin.plugins.steps.odd_even import OddEven
from unspin.plugins.steps.phase import Phase
from unspin.plugins.steps.point_noise import PointNoise
from unspin.plugins.steps.restore_sign import RestoreSign

ECHOES = 1e-3 * np.arange(1, 2001)
DELAYS = np.geomspace(1e-3, 5, 16)
DECAY = 0.6 * np.exp(-ECHOES / 0.02) + 0.4 * np.exp(-ECHOES / 0.15)
RECOVERY = 1 - 1.9 * np.exp(-DELAYS / 0.3)


def noise(shape, level=1e-3, seed=0):
    return level * np.random.default_rng(seed).standard_normal(shape)


def train(signal, **fields):
    return Measurement(signal, (Axis(ECHOES, "t2"),), **fields)


def correlation(signal):
    return Measurement(signal, (Axis(DELAYS, "ir"), Axis(ECHOES, "t2")))


@pytest.mark.parametrize("degrees", [0, 40, 130, -170, 180])
def test_phase_restores_a_recovery_with_its_sign(degrees):
    clean = np.outer(RECOVERY, DECAY)
    turned = correlation(clean * np.exp(1j * np.radians(degrees)))
    np.testing.assert_allclose(Phase().apply(turned).signal, clean, atol=1e-12)


@pytest.mark.parametrize("rows", [np.ones(()), RECOVERY])
def test_a_low_first_echo_is_dropped_and_said(rows):
    signal = np.multiply.outer(rows, DECAY)
    signal[..., 0] *= 0.8
    signal += noise(signal.shape, 5e-3)
    done = DropEchoes().apply(correlation(signal) if rows.ndim else train(signal))
    np.testing.assert_array_equal(done.signal, signal[..., 1:])
    np.testing.assert_array_equal(done.axes[-1].values, ECHOES[1:])
    assert "Dropped the first echo" in done.notes[0]


@pytest.mark.parametrize(("gains", "dropped"), [((0.8, 1.08), 2), ((1.0, 1.1), 0)])
def test_a_high_second_echo_goes_only_with_a_low_first(gains, dropped):
    signal = DECAY + noise(2000)
    signal[:2] *= gains
    assert len(DropEchoes().apply(train(signal)).signal) == 2000 - dropped


@pytest.mark.parametrize("level", [0, 1e-4, 1e-2, 1e-1])
@pytest.mark.parametrize("fast", [0, 0.5])
def test_good_echoes_are_kept(level, fast):
    for seed in range(20):
        signal = DECAY + fast * np.exp(-ECHOES / 1e-3) + noise(ECHOES.shape, level, seed)
        assert DropEchoes().apply(train(signal)).signal.shape == ECHOES.shape


def test_dropping_a_bad_echo_restores_the_total():
    signal = DECAY + noise(ECHOES.shape)
    signal[0] *= 0.8
    assert unspin.invert(train(signal)).summary["total"] == pytest.approx(1, rel=0.02)
    assert unspin.invert(train(signal), raw=True).summary["total"] < 0.97


def test_a_count_of_echoes_is_dropped_from_the_earliest_with_their_variances():
    backwards = Measurement(DECAY[::-1], (Axis(ECHOES[::-1], "t2"),), variance=ECHOES[::-1])
    done = DropEchoes(count=5).apply(backwards)
    np.testing.assert_array_equal(done.signal, DECAY[:4:-1])
    np.testing.assert_array_equal(done.variance, done.axes[0].values)
    with pytest.raises(InputError, match="Cannot drop"):
        DropEchoes(count=2000).apply(backwards)


def test_odd_even_removes_the_pattern_and_spares_the_decay():
    zigzag = 0.05 * (-1) ** np.arange(2000) * np.exp(-ECHOES / 0.05)
    for pattern in (zigzag, 0):
        np.testing.assert_allclose(OddEven().apply(train(DECAY + pattern)).signal, DECAY, atol=1e-3)


def test_baseline_finds_each_offset_of_a_series():
    offsets = np.array([[0.05], [-0.02]])
    done = Baseline().apply(train(DECAY + offsets + noise((2, 2000))))
    np.testing.assert_allclose((done.signal - DECAY).mean(axis=1), 0, atol=3e-4)
    assert not done.warnings


def test_baseline_warns_of_an_unfinished_decay():
    done = Baseline().apply(train(np.exp(-ECHOES) + noise(2000)))
    assert "still decaying" in done.warnings[0]


@pytest.mark.parametrize("variance", [None, 1 + 9 * ECHOES])
def test_binning_leaves_the_solution_at_a_weight_as_it_was(variance):
    measurement = train(DECAY + noise(2000), variance=variance)
    whole = unspin.invert(measurement, steps=[], weight=0.01)
    binned = unspin.invert(measurement, steps=["log-bin"], weight=0.01)
    assert binned.data.size <= 200
    change = np.linalg.norm(binned.distribution - whole.distribution)
    assert change < 0.01 * np.linalg.norm(whole.distribution)


def test_binned_noise_has_the_stated_variance():
    done = LogBin(bins=30).apply(train(noise((400, 2000), 1.0)))
    np.testing.assert_allclose(done.signal.var(axis=0), done.variance[0], rtol=0.3)


@pytest.mark.parametrize("variance", [None, 1 + 9 * ECHOES])
def test_noise_is_found_beneath_an_odd_even_pattern(variance):
    scatter = noise(2000) * np.sqrt(1 if variance is None else variance)
    measurement = train(DECAY + scatter + 0.01 * (-1) ** np.arange(2000), variance=variance)
    assert Noise().apply(measurement).noise == pytest.approx(1e-3, rel=0.1)


def test_the_bending_of_a_curve_is_not_taken_for_noise():
    delays = np.geomspace(1e-3, 10, 64)
    signal = 1 - 2 * np.exp(-delays / 0.3) + noise(64, 1e-5)
    assert Noise().apply(Measurement(signal, (Axis(delays, "ir"),))).noise is None


def test_point_noise_follows_noise_that_grows():
    levels = 1e-3 * (1 + 2 * ECHOES)
    done = PointNoise().apply(
        correlation(np.outer(RECOVERY, DECAY) + levels * noise((16, 2000), 1))
    )
    np.testing.assert_allclose(done.noise * np.sqrt(done.variance[0]), levels, rtol=0.3)


@pytest.mark.parametrize("t1", [0.05, 0.2, 0.3, 0.45, 1.0])
def test_a_magnitude_recovery_gets_its_sign_back(t1):
    signed = 1 - 1.9 * np.exp(-DELAYS / t1)
    done = RestoreSign().apply(Measurement(abs(signed)[::-1], (Axis(DELAYS[::-1], "ir"),)))
    np.testing.assert_array_equal(done.signal, signed[::-1])
    both = RestoreSign().apply(correlation(abs(np.outer(signed, DECAY))))
    np.testing.assert_array_equal(both.signal, np.outer(signed, DECAY))


@pytest.mark.parametrize("signal", [RECOVERY, 1 - 0.9 * np.exp(-DELAYS / 0.3)])
def test_a_recovery_with_its_sign_is_left_alone(signal):
    measurement = Measurement(signal, (Axis(DELAYS, "ir"),))
    assert RestoreSign().apply(measurement) is measurement


@pytest.mark.parametrize("step", [Phase, DropEchoes, Noise, OddEven, Baseline, LogBin, PointNoise])
def test_a_bad_item_of_a_series_spoils_no_other(step):
    good = (DECAY + noise((2, 2000))) * np.exp(0.1j)
    done = step().apply(train(np.vstack([good, np.full(2000, np.nan)])))
    np.testing.assert_allclose(done.signal[:2], step().apply(train(good)).signal, atol=1e-12)


@pytest.mark.parametrize("step", [OddEven, Baseline, PointNoise])
def test_a_step_that_cannot_apply_says_so(step):
    with pytest.raises(InputError, match="Leave it out"):
        step().apply(Measurement(RECOVERY, (Axis(DELAYS, "ir"),)))
