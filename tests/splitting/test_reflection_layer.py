import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from multicomp.core.angles import rotation
from multicomp.splitting.matrix import two_sided
from multicomp.splitting.reflection_layer import _uncouple
from truth import DT, T, ricker


@pytest.mark.parametrize("seed", range(6))
def test_the_reflections_own_off_diagonal_is_taken_out_of_its_window_alone(seed):
    rng = np.random.default_rng(seed)
    fast, lag, coupling = rng.uniform([0, 2, 0.1], [180, 15, 0.5])
    early, midway, late = (ricker(T - 0.4 - share * lag * DT) for share in (0, 0.5, 1))
    turn = two_sided(rotation(fast), rotation(fast))
    data = (turn.T @ [early, coupling * midway, coupling * midway, 0.7 * late]).astype("f4")[None]
    data[..., 20:40] = rng.normal(size=(4, 20))
    cleaned, wider = data.copy(), np.ones(1)
    _uncouple(0, 1, cleaned, turn[None], np.array([lag]), np.array([[140, 270]]), wider)
    expected = np.array([early, 0 * T, 0 * T, 0.7 * late])
    assert_allclose((turn @ cleaned[0])[:, 140:270], expected[:, 140:270], atol=1e-3)
    assert_array_equal(np.delete(cleaned, np.s_[140:270], 2), np.delete(data, np.s_[140:270], 2))
    alike = np.corrcoef((early - 0.7 * late)[140:270], midway[140:270])[0, 1]
    assert wider[0] == pytest.approx((1 - alike**2) ** -0.5, rel=1e-3)
