import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from multicomp.core.angles import axis_difference


def test_axes_meet_across_the_fold_and_errors_are_weights():
    mean = mc.average_attributes(
        {"fast": [178, 4], "fast_error": [10, 10], "delay": [1, 2], "delay_error": [3, 6]}
    )
    assert_allclose([mean["fast"], mean["delay"], mean["count"]], [1, 1.2, 2])
    assert_allclose([mean["fast_error"], mean["delay_error"]], [10 / 2**0.5, 6 / 5**0.5])


@pytest.mark.parametrize("understated", [1, 4])
def test_the_interval_of_a_mean_covers_the_truth(understated):
    rng = np.random.default_rng(0)
    sigma = rng.uniform(1, 6, (2000, 12))
    fast = (175 + sigma * rng.standard_normal(sigma.shape)) % 180
    mean = mc.average_attributes({"fast": fast, "fast_error": 1.96 * sigma / understated})
    miss = np.abs(axis_difference(mean["fast"], 175))
    assert 0.93 < np.mean(miss < mean["fast_error"]) < 0.99
    assert understated > 1 or np.sqrt(np.mean(miss**2)) < 0.8 * np.sqrt(np.mean(sigma**2) / 12)


@pytest.mark.parametrize("error", [0, 0.1])
def test_one_result_that_claims_much_does_not_overrule_the_rest(error):
    mean = mc.average_attributes({"fast": [30] * 19 + [140], "fast_error": [5] * 19 + [error]})
    assert abs(mean["fast"] - 30) < mean["fast_error"] < 15


def test_a_loose_mean_is_flagged():
    mean = mc.average_attributes({"delay": [0.005, 0.04], "delay_error": 0.001, "flags": 0})
    assert mean["flags"] == mc.Flag.WIDE


def test_nulls_flags_and_disagreement():
    mean = mc.average_attributes(
        {
            "fast": [[30, 32, 120], [30, 30, 30], [30, 30, 30], [10, 70, 130]],
            "quality": [[0.9, 0.8, 0.2], [0.1, 0.3, 0], [0, 0, 0.2], [1, 1, 1]],
            "flags": [[0, 0, 8], [2, 4, 0], [0, 0, 4], [0, 0, 0]],
            "null": [[0, 0, 0], [0, 0, 1], [1, 1, 0], [0, 0, 0]],
        }
    )
    assert mean["fast"][0] == pytest.approx(31)
    assert list(mean["count"]) == [2, 0, 0, 3] and list(mean["null"]) == [0, 0, 1, 0]
    assert list(mean["flags"]) == [0, 6, 0, mc.Flag.MISFIT]
    assert list(mean["quality"] >= 0.7) == [True, False, False, False]


def test_the_program_averages_the_axes_named(sh):
    line, trace, window = np.mgrid[:3, :4, :2]
    values = np.stack([20 * line + window, trace, 1.0 * (trace < 3)], -1)
    axes = [mc.Axis(3), mc.Axis(2), mc.Axis(4), mc.Axis(3)]
    mc.write_rsf("in.rsf", values, axes, attributes="fast,delay,quality")
    assert "left out 6 of 24" in sh("sfvecstack < in.rsf > mean.rsf").stderr
    mean = sh.read("mean.rsf")
    assert_allclose(mean.named("fast").ravel(), [0, 1, 20, 21, 40, 41], atol=1e-4)
    assert_allclose(mean.named("delay"), 1)
    whole = sh.output("sfvecstack < in.rsf axis=3,4 mask=1,0,1,1 2>/dev/null")
    assert_allclose(whole.data.reshape(2, 4), [[20, 1, 1, 6], [21, 1, 1, 6]], atol=1e-4)
    assert "give 2 to 4" in sh.error("sfvecstack < in.rsf axis=5")
