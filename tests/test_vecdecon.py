import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

import multicomp as mc
from truth import DT, turn


def ringing(components, seed=0, filter=(1, -1.2, 0.6), count=800):
    spikes = np.random.default_rng(seed).standard_normal((components, count))
    spikes[:, -150:] = 0
    return lfilter([1], filter, spikes)


@pytest.mark.parametrize("components", [2, 3, 4])
@pytest.mark.parametrize("gap", [1, 6])
def test_matches_the_normal_equations(components, gap):
    data = ringing(components).astype("f4")
    result = mc.deconvolve(data, DT, length=0.042, gap=gap * DT, white=0.01)
    r = sum(np.correlate(x, x, "full")[799:] for x in data.astype(float))
    column = r[:21] * np.r_[1.01, np.ones(20)]
    operator = np.r_[1, np.zeros(gap - 1), -solve_toeplitz(column, r[gap : gap + 21])]
    assert_allclose(result.operators[0], operator, atol=1e-9)
    assert_allclose(result.data, lfilter(operator, 1, data), atol=1e-5)


def test_spiking_inverts_a_minimum_phase_wavelet():
    wavelet = lfilter([1], [1, -1.2, 0.6], np.eye(1, 400, 50)[0])
    result = mc.deconvolve([wavelet, -2 * wavelet], DT, length=0.02, white=0)
    assert_allclose(result.data, [[1], [-2]] * np.eye(1, 400, 50), atol=1e-5)


def test_prediction_removes_a_reverberation():
    train = lfilter([1], np.r_[1, np.zeros(39), 0.5], np.eye(1, 1000, 20)[0])
    result = mc.deconvolve([train, train], DT, gap=0.06, length=0.04, white=0)
    assert_allclose(result.data[0], np.eye(1, 1000, 20)[0], atol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_operator_is_blind_to_rotation_and_shift_and_the_radial_one_is_not(seed):
    data = np.stack([ringing(1, seed)[0], ringing(1, seed + 9, (1, 0.7))[0]])
    changed = turn(np.stack([data[0], np.roll(data[1], 17)]), 37 * seed + 20)
    vector, radial = (
        [mc.deconvolve(d, DT, design=design).operators for d in (data, changed)]
        for design in ("vector", "radial")
    )
    assert_allclose(*vector, atol=1e-5)
    assert np.abs(radial[0] - radial[1]).max() > 0.05


def test_windows_blend_between_their_own_operators():
    early, late = ringing(2, 1, count=1500), ringing(2, 2, (1, 0.8), 1500)
    data = np.concatenate([early, late], 1)
    both = mc.deconvolve(data, DT, length=0.02, tmin=[0, 3], tmax=[2.9, 5.9])
    first, second = (lfilter(operator, 1, data) for operator in both.operators)
    assert_allclose(both.operators[:, 1], [-1.2, 0.8], atol=0.08)
    share = np.interp(np.arange(3000), [725, 2225], [0, 1])
    assert_allclose(both.data, first + share * (second - first), atol=1e-4)


def test_program_finds_the_radial_component_by_name_and_passes_dead_traces(sh):
    data = np.stack([ringing(3), np.zeros((3, 800))])
    sh.write("in.rsf", data, components="t,z,r")
    out = sh.output("sfvecdecon < in.rsf design=radial")
    alone = mc.deconvolve(data[0, 2:], DT).operators[0]
    assert_allclose(out.data[0], lfilter(alone, 1, data[0]), atol=1e-4)
    assert not out.data[1].any() and out.header.string("components") == "t,z,r"
