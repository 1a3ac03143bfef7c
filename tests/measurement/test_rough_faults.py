"""Faults of field records, on which every measuring method is right or says that it is not."""

import numpy as np
import pytest

import multicomp as mc
from multicomp.measurement.health import Examination, examine
from rough import matrix_of, record_of, wavelet
from truth import DT, T, axis_error, band_noise, ricker, unit

COUNT, DELAY = 60, 0.016


def tone(rng, shape, frequency):
    return np.sin(2 * np.pi * (frequency * T + rng.random((*shape[:-1], 1))))


FAULTS = {
    "drift": lambda rng, shape: rng.normal(0, 3, (*shape[:-1], 1)) * (T - 0.5),
    "curved drift": lambda rng, shape: rng.normal(0, 5, (*shape[:-1], 1)) * (T - 0.3) ** 2,
    "hum": lambda rng, shape: 0.6 * tone(rng, shape, 49.7),
    "swell": lambda rng, shape: 2 * tone(rng, shape, 3.3),
    "spike": lambda rng, shape: (
        8.0 * (np.arange(500) == 170) * (np.arange(shape[-2]) == 0)[:, None]
    ),
}


def made(method):
    """Clean data, the true angles, and a function that gives angles, errors and quality."""
    fast = np.random.default_rng(0).uniform(0, 180, COUNT)
    waves = ricker(T - 0.4), ricker(T - 0.4 - DELAY)
    if method == "first break":
        data = np.array([np.outer([-1, *unit(angle)], waves[0]) for angle in fast])
        return data, fast, lambda x: mc.first_break_orientation(x, DT, 0.37)
    if method == "4C":
        return matrix_of(*waves, fast), fast, lambda x: mc.separate_shear_waves(x, DT).splitting
    data = record_of(*waves, fast, fast + 40)
    return data, fast, lambda x: mc.measure_splitting(x, DT, tmin=0.3, tmax=0.52).splitting


def outcome(method, change):
    data, fast, measure = made(method)
    rng = np.random.default_rng(1)
    found = measure(change(data + 0.02 * band_noise(rng, data.shape), rng)).map(np.ravel)
    right = axis_error(found[0], fast) < 10
    if method != "first break":
        right &= np.abs(found.delay - DELAY) < 0.003
    return found, right, found.quality >= 0.7


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("method", ["2C", "4C", "first break"])
def test_drift_tones_and_spikes_do_not_change_the_answer(method, fault):
    _, right, usable = outcome(method, lambda data, rng: data + FAULTS[fault](rng, data.shape))
    assert usable.mean() > 0.9 and right[usable].all()


@pytest.mark.parametrize("frequency", [2.5, 6, 90])
@pytest.mark.parametrize("method", ["2C", "4C"])
def test_strong_noise_of_another_band_is_not_taken_for_the_wave(method, frequency):
    found, right, usable = outcome(method, lambda x, rng: x + band_noise(rng, x.shape, frequency))
    assert np.mean(usable & ~right) <= 0.02 and found.null.mean() <= 0.05


@pytest.mark.parametrize("method", ["2C", "4C"])
def test_a_mute_through_the_wave_is_flagged(method):
    _, right, usable = outcome(method, lambda data, _: data * (T > 0.405))
    assert not (usable & ~right).any()


def in_a_window(method, arrivals, noise):
    """Which results are right and usable, for a window from 0.3 to 0.5 s and these (time, size)."""
    rng = np.random.default_rng(3)
    fast = rng.uniform(0, 180, len(arrivals[0][0]))
    data = 0
    for k, (time, size) in enumerate(arrivals):
        waves = [size * ricker(T - time[:, None] - lag) for lag in (0, DELAY + 0.01 * k)]
        angle = fast + 50 * k
        data += matrix_of(*waves, angle) if method == "4C" else record_of(*waves, angle, angle + 40)
    data += noise * rng.standard_normal(data.shape)
    measure = mc.separate_shear_waves if method == "4C" else mc.measure_splitting
    found = measure(data, DT, tmin=0.3, tmax=0.5).splitting.map(np.ravel)
    assert np.isfinite([found.quality, found.snr, found.fast_error, found.delay_error]).all()
    right = (axis_error(found.fast, fast) < 10) & (np.abs(found.delay - DELAY) < 0.002)
    return right, found.quality >= 0.7


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["2C", "4C"])
def test_the_flank_of_a_clean_wave_outside_the_window_gives_no_wrong_answer(method):
    times = np.arange(0.12, 0.68, 0.0013)
    right, usable = in_a_window(method, [(times, 1)], noise=0)
    assert right[usable].all() and usable[np.abs(times - 0.39) < 0.06].all()


@pytest.mark.parametrize("size", [1e3, 1e6, 1e12])
@pytest.mark.parametrize("method", ["2C", "4C"])
def test_a_far_louder_arrival_outside_the_window_does_not_ring_into_it(method, size):
    arrivals = [(np.full(30, 0.39), 1), (np.linspace(0.72, 0.9, 30), size)]
    right, usable = in_a_window(method, arrivals, noise=0.01)
    assert right[usable].all() and usable.mean() > 0.9


@pytest.mark.parametrize("size", [10, 60, 1e3])
def test_a_window_is_not_followed_on_to_a_louder_wave_behind_it(size):
    arrivals = [(np.full(60, 0.4), 1), (np.linspace(0.56, 0.66, 60), size)]
    right, usable = in_a_window("2C", arrivals, noise=0.02)
    assert right[usable].all() and right.mean() > 0.5


@pytest.mark.parametrize("offset", [0, 3])
def test_the_flank_of_a_ringing_wave_does_not_pass_for_another_cycle(offset):
    rng, t = np.random.default_rng(5), 25 * (T - 0.5)
    fast, delay = rng.uniform(0, 180, 400), rng.uniform(0.25, 1, 400)
    data = matrix_of(wavelet("ringing", t), wavelet("ringing", t - delay[:, None]), fast)
    data += 1e-4 * rng.standard_normal(data.shape) + offset * rng.standard_normal((400, 4, 1))
    picks = rng.uniform(0.25, 0.65, 400)
    found = mc.separate_shear_waves(data, DT, picks=picks, tmin=0, tmax=0.12).splitting
    found = found.map(np.ravel)
    right = (axis_error(found.fast, fast) < 10) & (np.abs(25 * found.delay - delay) < 0.15)
    usable = found.quality >= 0.7
    assert right[usable].mean() > 0.99 and usable[np.abs(picks - 0.45) < 0.05].mean() > 0.9


@pytest.mark.parametrize("growth", [-8, 8])
def test_louder_reflections_beyond_the_window_do_not_pass_for_a_growing_delay(growth):
    rng, time = np.random.default_rng(6), DT * np.arange(800)
    arrivals = rng.uniform(0, 1.6, (200, 80, 1))
    sizes = rng.laplace(size=arrivals.shape) * np.exp(growth * (arrivals - 0.8))
    fast = rng.uniform(0, 180, 200)
    data = matrix_of(*((sizes * ricker(time - arrivals - lag)).sum(1) for lag in (0, DELAY)), fast)
    data += 0.02 * rng.standard_normal(data.shape)
    found = mc.separate_shear_waves(data, DT, tmin=0.52, tmax=1.08).splitting.map(np.ravel)
    right = (axis_error(found.fast, fast) < 10) & (np.abs(found.delay - DELAY) < 0.002)
    usable = found.quality >= 0.7
    assert right[usable].all() and usable.mean() > 0.9


@pytest.mark.parametrize("method", ["2C", "4C", "first break"])
def test_a_dead_component_is_flagged(method):
    found, _, _ = outcome(method, lambda x, _: x * (np.arange(x.shape[1]) != 1)[:, None])
    assert (found.flags == mc.Flag.DEAD).all()


@pytest.mark.parametrize("kind", ["zero-phase", "causal", "ringing"])
@pytest.mark.parametrize("samples,periods", [(4, 60), (8, 8), (20, 5), (20, 30)])
def test_a_sound_record_is_measured_as_it_is(kind, samples, periods):
    wave = wavelet(kind, np.arange(samples * periods) / samples - periods / 2)
    data = np.random.default_rng(0).normal(wave, 0.02, (20, 2, len(wave))).astype("f4")
    steady, dead = examine(data)
    assert (steady == data).all() and not dead.any()


def test_each_trace_loses_its_own_tones_whichever_are_searched():
    rng, counts = np.random.default_rng(4), np.array([2, 0, 3, 1, 0, 3, 1, 2])
    clean = ricker(T - 0.4) + 0.02 * band_noise(rng, (len(counts), 2, 500))
    data = clean.astype("f4")
    for k, frequency in enumerate([49.7, 100.4, 151.0]):
        data[counts > k] += 0.6**k * tone(rng, clean.shape, frequency)[counts > k]
    given = data.copy()
    assert np.abs(examine(data)[0] - clean).max() < 0.1
    rows, toneless = Examination(data).toned(np.array([1, 2, 3, 4, 7]))
    assert rows.tolist() == [2, 3, 7] and np.abs(toneless - clean[rows]).max() < 0.1
    assert (data == given).all()


def test_the_faults_stay_in_the_output():
    data = made("4C")[0][:3] + 0.01 * band_noise(np.random.default_rng(0), (3, 4, 500))
    hum = np.array([1, 0, 0, 1])[:, None] * np.sin(2 * np.pi * 50 * T)
    plain, humming = (mc.separate_shear_waves(x, DT).waves for x in (data, data + hum))
    assert np.abs(humming - plain - hum[0]).max() < 0.02


def test_an_unsplit_wave_with_a_coda_is_seldom_changed():
    rng = np.random.default_rng(2)
    data = unit(rng.uniform(0, 180, 100)).T[..., None] * ricker(T - 0.4)
    data += band_noise(rng, data.shape) * (0.02 + 0.15 * np.exp(-8 * np.abs(T - 0.45)) * (T > 0.4))
    corrected = mc.measure_splitting(data, DT, tmin=0.3, tmax=0.55).corrected
    assert np.mean((corrected != data.astype("f4")).any((1, 2))) < 0.1


def test_balancing_leaves_equal_sources_alone():
    rng = np.random.default_rng(3)
    data = matrix_of(
        ricker(T - 0.4),
        ricker(T - 0.4 - 0.01 * (np.arange(200) % 2)[:, None]),
        rng.normal(0, 6, 200),
    )
    found = mc.separate_shear_waves(data + 0.05 * band_noise(rng, data.shape), DT, balance=True)
    # The noise alone moves the logarithm by 0.08 rms, and a search that slides away by 0.7.
    assert np.abs(np.log(found.splitting.strength)).max() < 0.4


@pytest.mark.parametrize("options", [{"method": "rotation"}, {"traces": 21, "geophone": 0}])
def test_noise_around_one_pulse_does_not_pass_for_a_growing_delay(options):
    time, level = DT * np.arange(4000), 0.2 if "traces" in options else 0.05
    data = matrix_of(ricker(time - 4), ricker(time - 4 - DELAY), np.full(63, 70.0))
    data += level * band_noise(np.random.default_rng(4), data.shape)
    found = mc.separate_shear_waves(data, DT, **options).splitting
    usable = found.quality >= 0.7
    assert usable.mean() > 0.3 and np.abs(found.delay - DELAY)[usable].max() < 0.003
