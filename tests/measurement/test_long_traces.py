import tracemalloc

import numpy as np
import pytest

import multicomp as mc
from multicomp.measurement.first_period import period_after
from multicomp.measurement.health import examine
from truth import band_noise

COUNT = 1_500_001


@pytest.mark.parametrize("swell,drift", [(3, 0), (0, 8), (3, 1)])
def test_swell_and_drift_come_out_of_a_long_trace_in_a_few_times_its_size(swell, drift):
    t, live = np.arange(COUNT), np.arange(COUNT) > 1000
    clean = band_noise(np.random.default_rng(0), (1, 3, 3 << 19))[..., :COUNT] * live
    faults = swell * np.sin(0.0123 * t + [[0], [1], [2]]) + drift * ((t / COUNT) ** 2 - 1 / 3)
    data = (clean + faults * live).astype("f4")
    examine(data[..., :5000].copy())
    tracemalloc.start()
    steady, _ = examine(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (steady - clean).std() < 0.02 and (data - clean).std() > 1
    assert not steady[..., ~live].any()
    assert peak < 5 * data.nbytes


@pytest.mark.parametrize("ahead", [1.5, 8])
def test_the_first_period_is_found_whether_it_is_short_or_long(ahead):
    periods = np.array([10, 25, 60, 150, 400])
    late = (np.arange(2000) - 100).clip(0)
    waves = np.sin(2 * np.pi * late / periods[:, None])[:, None].astype("f4")
    np.testing.assert_allclose(period_after(waves, np.full(5, 100), ahead), periods, rtol=0.15)


def test_ground_roll_comes_out_of_a_long_trace_in_a_few_times_its_size():
    dt, t = 0.004, 0.004 * np.arange(400_000)
    bursts = np.exp(-(((t % 40 - 20) / 1.5) ** 2)) * np.exp(2j * np.pi * 6 * t)
    roll = 20 * np.array([bursts.real, 0.7 * bursts.imag, 0 * t])
    data = (roll + np.random.default_rng(0).normal(size=roll.shape)).astype("f4")
    mc.estimate_ground_roll(data[:, :10_000], dt, traces=1)
    tracemalloc.start()
    found = mc.estimate_ground_roll(data, dt, traces=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found - roll).std() < 0.2 * roll.std()
    assert peak < 7 * data.nbytes


def test_bands_that_are_cut_anew_give_the_same_ground_roll_as_those_that_are_kept(monkeypatch):
    t = 0.004 * np.arange(1000) - 0.05 * np.arange(6)[:, None]
    burst = 20 * np.exp(-(((t - 2) / 0.3) ** 2) + 2j * np.pi * 8 * t)
    data = np.stack([burst.real, burst.imag], 1) + np.random.default_rng(1).normal(
        size=(6, 2, 1000)
    )
    kept = mc.estimate_ground_roll(data, 0.004)
    monkeypatch.setattr("multicomp.polarization.roll_evidence.PIECE", 0)
    assert kept.std() > 2
    np.testing.assert_array_equal(mc.estimate_ground_roll(data, 0.004), kept)


def test_splitting_is_measured_on_the_whole_of_a_long_trace_in_several_times_its_size():
    rng, count = np.random.default_rng(0), 400_000
    wave = band_noise(rng, (count,))
    split = np.array([wave, 0.8 * np.roll(wave, 7)])
    turn = np.array([[3**0.5, -1], [1, 3**0.5]]) / 2
    data = (turn @ split + 0.1 * band_noise(rng, (2, count))).astype("f4")
    mc.measure_splitting(data[:, :70_000], 1.0, maxdelay=20)
    tracemalloc.start()
    found = mc.measure_splitting(data, 1.0, maxdelay=20).splitting
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(found.fast - 30) < 0.5 and abs(found.delay - 7) < 0.05
    assert found.flags == 0 and found.snr == pytest.approx(np.hypot(1, 0.8) / 0.1, rel=0.05)
    assert peak < 7 * data.nbytes
