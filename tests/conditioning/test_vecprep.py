import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, ricker


def test_every_step_keeps_the_polarization(sh):
    sh.write(
        "in.rsf",
        [
            np.outer([0.2, -0.6, 0.9], trace)
            for trace in np.random.default_rng(0).standard_normal((4, 500))
        ],
        d3=50.0,
    )
    out = sh.output(
        "sfvecprep < in.rsf static=0.0013 band=5,40 tpow=2 agc=0.1 mute=0.1 vmute=1000 tail=0.8 "
        "balance=y"
    ).data
    assert_allclose(out[:, 1:], out[:, :1] * [[-3], [4.5]], atol=1e-5)
    assert not out[3, :, :125].any() and out[3, :, 127].all() and not out[..., 401:].any()
    assert np.mean((out[0, :, 51:400] ** 2).sum(0)) == pytest.approx(1, abs=0.01)


def test_band_pass_has_zero_phase():
    low, passed, high = (np.sin(2 * np.pi * f * T + 1) * np.hanning(500) for f in (5, 40, 120))
    assert_allclose(mc.band_pass(low + passed + high, DT, [12, 20, 60, 90]), passed, atol=2e-3)


def test_statics_are_fractional_and_by_trace(sh):
    sh.write("in.rsf", np.tile(ricker(T - 0.4), (2, 2, 1)))
    out = sh.output("sfvecprep < in.rsf static=0.0031,-0.0207 tpow=1").data
    assert_allclose(out[:, 0], T * ricker(T - [[0.4031], [0.3793]]), atol=2e-4)


def test_agc_levels_a_decay_and_leaves_silence():
    data = np.exp(-6 * T) * np.array([np.cos(200 * T), np.sin(200 * T)]) * (T > 0.2)
    out = mc.automatic_gain(data, DT, 0.02)
    assert_allclose(np.hypot(*out)[110:-10], 1, atol=0.01)
    assert not out[:, :100].any()


def test_balance_counts_every_window():
    data = np.ones((2, 100)) * np.where(np.arange(100) < 50, 1, 7)
    balanced = mc.balance(data, 0.01, tmin=[0.1, 0.7], tmax=[0.2, 0.8])
    assert_allclose(balanced, data / 50**0.5, rtol=1e-6)


@pytest.mark.parametrize("size", [1e-30, 1, 1e30])
def test_agc_divides_by_the_rms_length_of_the_live_samples(size):
    data = np.random.default_rng(0).normal(size=(3, 2, 101)) * np.exp(-np.arange(101) / 20)
    data[..., 30:55] = 0
    expected = np.zeros_like(data)
    for trace, t in zip(*np.nonzero(data.any(1)), strict=True):
        power = np.square(data[trace, :, max(t - 7, 0) : t + 8]).sum(0)
        expected[trace, :, t] = data[trace, :, t] / np.sqrt(power[power > 0].mean())
    np.testing.assert_allclose(mc.automatic_gain(size * data, 1, 14), expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(3, 0), (0, 50), (50,)])
def test_band_pass_keeps_any_shape(shape):
    assert mc.band_pass(np.ones(shape), 0.004, (10, 40)).shape == shape
