import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from multicomp.vsp.level_prediction import filter_levels, level_predictor
from multicomp.vsp.spatial_median import spatial_medians


@pytest.mark.parametrize("components,count", [(1, 9), (2, 15), (4, 7)])
def test_the_median_of_vectors_is_nearest_to_them_all(components, count):
    flat = np.random.default_rng(count).standard_normal((count, components, 21)).astype("f4")
    out = spatial_medians(flat + 3, np.tile(np.arange(count), (count, 1)))
    for points, found in zip(flat.T, out[0].T - 3, strict=True):

        def distance(middle, points=points):
            return np.linalg.norm(points.T - middle, axis=1).sum()

        best = minimize(distance, points.mean(1), method="Nelder-Mead")
        assert distance(found) < 1.005 * best.fun


@pytest.mark.parametrize("frequencies", [1, 4, 7])
@pytest.mark.parametrize("levels,size", [(4, 12), (5, 16), (6, 20), (20, 64), (33, 120)])
def test_a_plane_wave_is_filtered_as_if_it_went_on_beyond_both_ends(frequencies, levels, size):
    rng = np.random.default_rng(frequencies)
    turn, motion = rng.uniform(-3, 3, frequencies), rng.normal(size=(2, frequencies, 2)) @ [1, 1j]
    wave, gain = motion * np.exp(1j * turn * np.arange(size)[:, None, None]), rng.normal(size=size)
    fade = np.cos(np.linspace(0, np.pi / 2, levels)) ** 2
    faded = (
        wave * np.r_[fade[::-1], np.ones(levels), fade, np.zeros(size - 3 * levels)][:, None, None]
    )
    expected = np.fft.ifft(gain[:, None, None] * np.fft.fft(faded, axis=0), axis=0)
    spectra = wave[levels : 2 * levels].astype("c8")
    filter_levels(spectra, gain)
    assert_allclose(spectra, expected[levels : 2 * levels], atol=1e-3)


@pytest.mark.parametrize("shape", [(4, 1, 1), (7, 2, 4), (13, 3, 9), (40, 4, 6)])
def test_the_predictor_is_burgs_for_all_components_together(shape):
    spectra = np.random.default_rng(shape).normal(size=(*shape, 2)) @ [1, 1j]
    for column, found in zip(spectra.transpose(2, 0, 1), level_predictor(spectra).T, strict=True):
        taps, forward, backward = np.ones(1), column, column
        while len(taps) < min(6, len(column) // 2) + 1:
            late, early = forward[1:], backward[:-1]
            turn = -2 * np.vdot(early, late) / (np.vdot(late, late) + np.vdot(early, early))
            forward, backward = late + turn * early, early + turn.conj() * late
            taps = np.r_[taps, 0] + turn * np.r_[0, taps[::-1].conj()]
        assert_allclose(found, taps, atol=1e-4)


@pytest.mark.parametrize("count", [3, 5, 9])
def test_a_bare_majority_of_equal_vectors_is_the_median(count):
    rng = np.random.default_rng(count)
    common = rng.normal(size=(3, 50)).astype("f4")
    flat = np.tile(common, (count, 1, 1))
    flat[: count // 2] += rng.normal(size=(count // 2, 3, 50))
    out = spatial_medians(flat, np.tile(np.arange(count), (count, 1)))
    assert_allclose(out[0], common, atol=2e-3)
