import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multicomp as mc
from multicomp.splitting.removal import advance_slow
from truth import DT, T, ricker, two_component, unit


@pytest.mark.parametrize("vertical", [False, True])
def test_a_known_splitting_comes_out_and_an_offset_stays(vertical):
    rng = np.random.default_rng(0)
    fast, source, delay = *rng.uniform(0, 180, (2, 20)), rng.uniform(0.003, 0.03, 20)
    split = np.array([two_component(*case) for case in zip(fast, delay, source, strict=True)])
    whole = np.array([np.outer(unit(angle), ricker(T - 0.4)) for angle in source])
    offset, z = rng.normal(size=(20, 2, 1)), rng.normal(size=(20, int(vertical), len(T)))
    data, expected = (np.concatenate([z, v + offset], 1).astype("f4") for v in (split, whole))
    given = data.copy()
    assert_allclose(mc.remove_splitting(data, DT, fast, delay), expected, atol=1e-3)
    assert_array_equal(data, given)
    assert np.abs(data - expected).max() > 0.5


def test_the_data_matrix_is_refused():
    with pytest.raises(mc.InputError, match="4 components"):
        mc.remove_splitting(np.ones((4, 100)), DT, 30, 0.01)


def test_only_the_samples_between_the_borders_change():
    data = sum(two_component(30, 0.013, 75, time) for time in (0.2, 0.5, 0.8))[None].astype("f4")
    out = data.copy()
    advance_slow(out, np.array([30.0]), np.array([6.5]), np.array([175, 325]), out)
    assert_array_equal(np.delete(out, np.s_[175:325], 2), np.delete(data, np.s_[175:325], 2))
    assert_allclose(out[0, :, 175:325], np.outer(unit(75), ricker(T - 0.5))[:, 175:325], atol=1e-3)


@pytest.mark.parametrize("offset", [0, 0.3])
@pytest.mark.parametrize("delay", [0.0103, -0.0071])
def test_a_mute_stays_a_mute_but_for_what_the_delay_moves_into_it(offset, delay):
    live = (T > 0.3) & (T < 0.7)
    data = (np.random.default_rng(0).normal(size=(2, len(T))) + offset) * live
    out = mc.remove_splitting(data, DT, 30, delay)
    reached = live | ((T + delay > 0.3 - DT) & (T + delay < 0.7 + DT))
    assert not out[:, ~reached].any() and out[:, live].all()
