import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

import multicomp as mc
from truth import DT, trace_headers, turn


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


LOW, HIGH = (1, -1.7, 0.8), (1, 0.3, 0.7)


def pp_over_ps(traces=8):
    """White reflectivity as z,x,y, and the same behind a high filter on z and a low one on x,y."""
    spikes = np.random.default_rng(3).laplace(size=(traces, 3, 2000))
    return spikes, np.concatenate(
        [10 * lfilter([1], HIGH, spikes[:, :1]), lfilter([1], LOW, spikes[:, 1:])], 1
    )


def likeness(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def test_horizontal_and_separate_designs_find_the_filters_by_name(sh):
    spikes, data = pp_over_ps()
    sh.write("in.rsf", data[:, [1, 0, 2]], components="r,z,t")
    vector, horizontal, separate = (
        sh.output(f"sfvecdecon < in.rsf length=0.01 white=0 design={design}").data[:, [1, 0, 2]]
        for design in ("vector", "horizontal", "separate")
    )
    assert likeness(vector[:, 1:], spikes[:, 1:]) < 0.8
    assert likeness(horizontal, lfilter(LOW, 1, data)) > 0.99
    assert_allclose(separate[:, 1:], horizontal[:, 1:], atol=1e-4)
    assert min(likeness(separate[:, c], spikes[:, c]) for c in range(3)) > 0.99


def test_another_design_is_advised_only_where_it_matters(sh):
    spikes, data = pp_over_ps()
    sh.write("unlike.rsf", data)
    sh.write("alike.rsf", lfilter([1], LOW, spikes) * [[3], [1], [1]])
    sh.write("quiet.rsf", np.concatenate([0.1 * spikes[:, :1], data[:, 1:]], 1))
    said = sh("sfvecdecon < unlike.rsf > out.rsf").stderr
    assert said.count("\n") == 1 and "design=separate" in said and "design=horizontal" in said
    for call in ("< unlike.rsf design=vector", "< alike.rsf", "< quiet.rsf"):
        assert not sh(f"sfvecdecon {call} > out.rsf").stderr


def test_z_is_still_sharpened_where_the_horizontals_are_dead():
    spikes, data = pp_over_ps(1)
    out = mc.deconvolve(data * [[1], [0], [0]], DT, length=0.01, white=0, design="horizontal").data
    assert likeness(out[:, 0], spikes[:, 0]) > 0.99 and not out[:, 1:].any()


def test_level_comes_back_with_one_factor_for_a_vector(sh):
    quiet = mc.band_pass(ringing(2), DT, [5, 10, 40, 50])
    noise = quiet.std() / 4 * np.random.default_rng(1).standard_normal(quiet.shape)
    data = np.stack([quiet, quiet + noise, 0 * quiet])
    sh.write("in.rsf", data)
    plain, level = (sh.output(f"sfvecdecon < in.rsf level={y}").data for y in "ny")
    assert plain[1].std() > 2 * plain[0].std()
    assert_allclose(*(np.linalg.norm(v, axis=(1, 2)) for v in (level, data)), rtol=1e-4)
    assert min(likeness(level[k], plain[k]) for k in (0, 1)) > 1 - 1e-6


def test_separate_operators_are_surface_consistent_too(sh):
    spikes, data = pp_over_ps(24)
    shot, station = (g.ravel() for g in np.mgrid[:4, :6])
    data[station == 2, 0] = lfilter([1], [1, -0.7], data[station == 2, 0])
    data[station == 4, 0] = 0
    sh.write("in.rsf", data[:, ::-1], components="y,x,z")
    sh.write("t.rsf", trace_headers(np.c_[50 * shot, 0 * shot], np.c_[20 * station, 1 + 0 * shot]))
    design = "design=separate length=0.02 white=0"
    sh(f"sfvecdecon < in.rsf mode=spectra {design} | sfvecdecon mode=design tfile=t.rsf > o.rsf")
    direct = sh.output(f"sfvecdecon < in.rsf mode=design tfile=t.rsf {design}")
    assert (direct.data == sh.read("o.rsf").data).all() and direct.header.string("operators") == "2"
    terms = "terms=average,source,receiver,offset"
    out = sh.output(f"sfvecdecon < in.rsf mode=apply tfile=t.rsf operators=o.rsf level=y {terms}")
    out = out.data[:, ::-1]
    for k in np.flatnonzero(station != 4):
        assert min(likeness(out[k, c], spikes[k, c]) for c in range(3)) > 0.98
    assert_allclose(*(np.linalg.norm(v[:, 0], axis=1) for v in (out, data)), rtol=1e-4)
