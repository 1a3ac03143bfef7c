"""The parts that all measurements share."""

import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import multicomp as mc
from multicomp.measurement import verdict
from multicomp.measurement.first_look import survey
from multicomp.measurement.flags import FlagCount, flag_words
from multicomp.measurement.lag import PRODUCT, pick_lag
from multicomp.measurement.noise_level import residual_noise
from multicomp.measurement.search import Search, search_range
from truth import DT, T, band_noise, four_component, ricker, two_component


def test_quantiles_match_the_distributions():
    freedom = np.array([3, 5, 20, 1000])
    assert_allclose(verdict.student(freedom), stats.t.ppf(0.975, freedom), rtol=0.015)
    for above, below in ((10, 40), (30, 30), (200, 400)):
        ratio = stats.f.ppf(stats.norm.cdf(3), above, below)
        assert verdict.deviations(ratio, above, below) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("period", [6, 20, 300])
def test_the_period_of_a_sine_is_found_under_white_noise_and_an_offset(period):
    phase = 2 * np.pi * np.arange(6000) / period
    data = np.random.default_rng(0).normal([np.sin(phase) + 7, np.cos(phase)], 0.5)
    found = survey(data[None].astype("f4"), np.array([[[0, 6000]]]))
    assert found.period == pytest.approx(period, rel=0.1)
    assert_allclose(found.offset.ravel(), [7, 0], atol=0.03)


def test_a_peak_midway_between_two_lags_is_not_its_own_rival():
    from_peak = np.arange(-30, 31) - 4.5
    curves = np.ones((1, 3, 61))
    curves[:, PRODUCT] = np.cos(2 * np.pi * from_peak / 16) * np.exp(-((from_peak / 12) ** 2))
    search = Search(np.array([25.0]), np.array([30]))
    best = pick_lag(curves, search, np.array([16.0]), np.array([1e-3]))
    assert best.lag == pytest.approx(4.5) and best.rival > best.least + 0.2


def test_a_window_is_narrowed_to_a_pulse_but_not_within_a_long_signal():
    rng, window = np.random.default_rng(0), np.array([[[0, 500]]])
    noise = band_noise(rng, (1, 2, 500))
    pulse = survey((ricker(T - 0.4) + 0.03 * noise).astype("f4"), window, 1.0).span.ravel()
    assert 130 < pulse[0] < 185 and 215 < pulse[1] < 270
    long = survey((3 * ricker(T - 0.4) + noise).astype("f4"), window, 0.05).span.ravel()
    assert long[1] - long[0] > 450


@pytest.mark.parametrize("inside,outside", [(1, 1), (1, 30), (10, 1), (1, 0)])
def test_the_noise_is_that_of_the_window_whatever_lies_around_it(inside, outside):
    levels = np.where(np.abs(np.arange(800) - 400) <= 100, inside, outside)
    residuals = band_noise(np.random.default_rng(0), (200, 1, 800)) * levels
    wave = np.tile(ricker(DT * np.arange(800) - 0.8), (200, 1, 1))
    noise, sway = residual_noise(
        residuals, wave, np.tile([300, 501], (200, 1)), np.full(200, 20.0), 0
    )
    assert np.mean(noise["variance"]) == pytest.approx(inside**2, rel=0.15)
    assert (np.mean(noise["excess"] > 0) > 0.9) == (inside > outside > 0)
    swayed = np.var((residuals * wave).sum(-1)) / (wave[0] ** 2).sum()
    assert np.mean(noise["variance"] * sway[:, 0]) == pytest.approx(swayed, rel=0.3)


def test_the_search_follows_the_period_and_the_window():
    period, windows = np.array([20.0, 5, 20]), np.array([[0, 500], [0, 500], [0, 30]])
    assert search_range(None, DT, period, windows).limit.tolist() == [60, 30, 24]
    given = search_range(0.02, DT, period, windows)
    assert (given.limit == 10).all() and (given.guard > 10).all()


def test_flags_are_spelt_and_counted():
    assert flag_words(20.0) == "wide+edge" and flag_words(0) == ""
    tally = FlagCount()
    tally.add([0, 0])
    assert tally.summary() == ""
    tally.add([16, 20, 0])
    assert tally.summary().startswith(
        "2 of 5 results are flagged (2 edge, 1 wide); raise maxdelay="
    )


def test_results_unpack_as_before_and_keep_their_extras():
    found = mc.measure_splitting(two_component(30, 0.01, 70), DT).splitting
    fast, _, _, _, _, _ = found
    assert mc.Splitting(*found).fast is fast and len(found._asdict()) == 6
    for copy in (pickle.loads(pickle.dumps(found)), found._replace(fast=0)):
        assert copy.snr == found.snr > 100 and copy.delay == found.delay


@pytest.mark.parametrize(
    "call,components",
    [
        (lambda x, **k: mc.separate_shear_waves(x, DT, **k).splitting, 4),
        (lambda x, **k: mc.strip_reflections(x, DT, None, None, **k).layers, 4),
        (lambda x, **k: mc.strip_vsp(x, DT, 1 + np.arange(len(x)), [99], **k).layers, 4),
        (lambda x, **k: mc.measure_splitting(x, DT, **k).splitting, 2),
        (lambda x, **k: mc.measure_converted_splitting(x, DT, 40 * np.arange(6), **k).splitting, 2),
        (lambda x, picks: mc.delay_section(x, DT), 2),
        (lambda x, picks: mc.first_break_orientation(x, DT, 0), 3),
    ],
)
@pytest.mark.filterwarnings("error")
def test_odd_records_give_finite_results_and_no_quality_without_a_wave(call, components):
    rng = np.random.default_rng(0)
    for count in (3, 9, 40, 300):
        shape = (6, components, count)
        spikes, half_dead = rng.random(shape) > 0.98, rng.standard_normal(shape)
        half_dead[:, 1:] = 0
        for picks in (None, DT * np.array([-5, 0, 1, count // 2, count - 1, 9 * count])):
            for data in (np.zeros(shape), np.full(shape, 3.0), spikes, half_dead):
                found = call(data, picks=picks)
                assert all(np.isfinite(values).all() for values in found.columns().values())
                assert data is spikes or found.quality.max() < 0.7


def test_loading_the_kernels_does_not_load_scipy(tmp_path):
    """Some NumPy calls in a kernel would, which adds a third to the start of a program."""
    np.save(tmp_path / "in.npy", four_component(30, 0.01))
    script = (
        "import sys, numpy; from multicomp.splitting import delay_section, ltt, two_component; "
        "x = numpy.load(sys.argv[1]); ltt.separate_shear_waves(x, 0.002); "
        "delay_section.delay_section(x[::3], 0.002); "
        "two_component.measure_splitting(x[:2], 0.002); print('scipy.linalg' in sys.modules)"
    )
    for _ in range(2):
        done = subprocess.run(
            [sys.executable, "-c", script, tmp_path / "in.npy"], capture_output=True
        )
    assert done.stdout == b"False\n" or not numba.__version__.startswith("0.68.")
