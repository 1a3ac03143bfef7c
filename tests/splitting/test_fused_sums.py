"""The sums that kernels take in one pass, against the plain products that they stand for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from multicomp.splitting import gather_sums as sums
from multicomp.splitting.gather_equations import Fit, normal_equations
from multicomp.splitting.lag_terms import PAD, lag_terms, summed_transverse_terms
from multicomp.splitting.matrix_angles import Lines

TRACES, FREQUENCIES = 5, 7


def spectra(rng, *shape):
    return rng.normal(size=(*shape, FREQUENCIES, 2)) @ [1, 1j]


def random_fit(rng):
    data, response, frame = spectra(rng, 3, TRACES, 2)
    frame = frame / np.linalg.norm(frame, axis=1, keepdims=True)
    weights = frame, rng.uniform(0.5, 2, (TRACES, 2)), rng.uniform(0.5, 2, (2, FREQUENCIES))
    amplitude = rng.normal(size=TRACES)
    return Fit.of(data, response, amplitude, weights), data, response, weights


@pytest.mark.parametrize("seed", range(3))
def test_the_waveform_is_the_weighed_least_squares_one(seed):
    fit, data, response, (frame, by_trace, by_frequency) = random_fit(np.random.default_rng(seed))
    for f in range(FREQUENCIES):
        r, t = frame[..., f].T
        turns = np.array([[r.conj(), t.conj()], [-t, r]]).transpose(2, 0, 1)
        turns *= (by_trace * by_frequency[:, f])[..., None]
        model = (turns @ response[..., f, None] * fit.amplitude[:, None, None]).reshape(-1, 1)
        wanted = (turns @ data[..., f, None]).ravel()
        wave = np.linalg.lstsq(model, wanted, rcond=None)[0]
        assert_allclose(fit.wave[f], wave[0], rtol=1e-10)
        assert_allclose(fit.residual[..., f].ravel(), wanted - model @ wave, rtol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_normal_equations_are_the_products_of_the_slopes(seed):
    rng = np.random.default_rng(seed)
    fit, patterns = random_fit(rng)[0], list(spectra(rng, 2, TRACES, 2))
    omega, trust = rng.uniform(0, 1, (2, FREQUENCIES))
    colour = rng.uniform(0, 1, (2, FREQUENCIES))
    shapes = np.array([*spectra(rng, 4), fit.wave, -1j * omega * fit.wave])
    slopes = np.array([patterns[min(k, 1)] * shapes[k] for k in range(4)])
    own = fit.response * shapes[4:, None, None]

    def by_trace(first, second, weight=1):
        return (first.conj() * second * trust * weight).real.sum((-2, -1))

    normal, gradient, shared = normal_equations(fit, patterns, shapes, trust)
    assert_allclose(normal, by_trace(slopes[:, None], slopes).sum(-1), rtol=1e-9)
    assert_allclose(gradient, by_trace(slopes, fit.residual).sum(-1), rtol=1e-9)
    assert_allclose(shared, by_trace(slopes[:, None], own) * fit.own_scale(), rtol=1e-9)
    assert_allclose(
        sums.own_sums(fit.response, fit.residual, fit.wave, omega, trust, colour),
        [by_trace(own, own), by_trace(own, own, colour), by_trace(own, fit.residual)],
        rtol=1e-9,
    )
    taken = rng.normal(size=(2, TRACES))
    mixed = slopes[0] + slopes[1] - (own * taken[..., None, None]).sum(0)
    parts, used = (*patterns, fit.response), shapes[[0, 1, 4, 5]]
    assert_allclose(
        sums.influence_sums(parts, used, taken, fit.residual, trust, colour),
        [by_trace(mixed, mixed, colour).sum(), (by_trace(mixed, fit.residual) ** 2).sum()],
        rtol=1e-9,
    )


@pytest.mark.parametrize("lag", [0, 3, 11])
@pytest.mark.parametrize("low,high", [(30, 70), (40, 43)])
def test_the_summed_terms_give_the_transverse_energy_after_a_correction(lag, low, high):
    rng = np.random.default_rng(lag)
    data, angle = rng.normal(size=(TRACES, 2, 100)).astype("f4"), np.radians(25)
    azimuth, weights = rng.uniform(0, 360, TRACES), rng.uniform(0, 1, TRACES)
    cos, sin, turn = np.cos(angle), np.sin(angle), np.radians(azimuth)[:, None] - angle
    fast, slow = (np.array([[cos, sin], [-sin, cos]]) @ data).swapaxes(0, 1)
    across = np.cos(turn) * slow[:, low : high + lag] - np.sin(turn) * fast[:, low - lag : high]
    terms = lag_terms(data, np.tile([low, high], (TRACES, 1)), np.full(TRACES, 11))
    found = summed_transverse_terms(terms, azimuth, weights)[PAD + lag, :5]
    waves = [1, np.cos(2 * angle), np.sin(2 * angle), np.cos(4 * angle), np.sin(4 * angle)]
    assert_allclose(found @ waves, weights @ across.var(1) * (high - low), rtol=1e-9)


@pytest.mark.parametrize("gain", [1, 0.3])
def test_the_lines_are_the_moments_of_the_linear_transform(gain):
    xx, xy, yx, yy = data = np.random.default_rng(0).normal(size=(4, 20))
    xi, eta, zeta, chi = xx - gain * yy, xy + gain * yx, xx + gain * yy, gain * yx - xy
    expected = [xi @ xi, xi @ eta, eta @ eta, zeta @ zeta, zeta @ chi, chi @ chi]
    assert_allclose(np.ravel(Lines.of((data @ data.T)[None], gain)), expected, rtol=1e-10)
