import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from multicomp.vsp.level_prediction import continued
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
def test_a_plane_wave_is_continued_beyond_both_ends(frequencies):
    rng = np.random.default_rng(frequencies)
    turn, size = rng.uniform(-3, 3, frequencies), rng.normal(size=(2, frequencies, 2)) @ [1, 1j]
    wave = size * np.exp(1j * turn * np.arange(33)[:, None, None])
    fade = np.cos(np.linspace(0, np.pi / 2, 5)) ** 2
    gain = np.r_[fade[::-1], np.ones(20), fade, np.zeros(3)][:, None, None]
    expected = np.pad(gain * wave, [(0, 0), (0, 0), (0, -frequencies % 4)])
    assert_allclose(continued(wave[5:25], 5, 33), expected, atol=1e-3)


@pytest.mark.parametrize("count", [3, 5, 9])
def test_a_bare_majority_of_equal_vectors_is_the_median(count):
    rng = np.random.default_rng(count)
    common = rng.normal(size=(3, 50)).astype("f4")
    flat = np.tile(common, (count, 1, 1))
    flat[: count // 2] += rng.normal(size=(count // 2, 3, 50))
    out = spatial_medians(flat, np.tile(np.arange(count), (count, 1)))
    assert_allclose(out[0], common, atol=2e-3)
