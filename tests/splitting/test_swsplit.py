import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from multicomp.measurement.search import Search
from multicomp.splitting.lag_terms import lag_terms
from multicomp.splitting.misfit import Surface
from rough import noise_like, record_of, wavelet
from truth import DT, T, axis_error, band_noise, delayed, ricker, turn, two_component, unit

METHODS = ["eigen", "correlation", "transverse"]


def measure(data, method="eigen", polarization=None, **options):
    polarization = polarization if method == "transverse" else None
    found = mc.measure_splitting(data, DT, method=method, polarization=polarization, **options)
    return found.splitting.map(lambda values: values[..., 0])


@pytest.mark.parametrize("method", METHODS)
def test_every_direction_and_fractional_delay_whatever_the_search(method):
    fast = np.arange(0, 360, 15.0) + 0.3
    delay = np.linspace(0.0031, 0.029, len(fast))
    data = [two_component(f, d, f + 35) for f, d in zip(fast, delay, strict=True)]
    for maxdelay in (0.03, 0.0777, 0.15):
        found = measure(data, method, fast + 35, maxdelay=maxdelay, tmin=0.3, tmax=0.52)
        assert axis_error(found.fast, fast).max() < 0.05
        assert np.abs(found.delay - delay).max() < DT / 100
        assert not found.null.any() and found.quality.min() > 0.95


def test_surface_matches_a_slow_search():
    data = two_component(60, 0.014, 20) + 0.05 * band_noise(np.random.default_rng(0), (2, 500))
    span, search = np.array([[150, 251]]), Search(np.array([20.0]), np.array([21]))
    terms = lag_terms(data[None].astype("f4"), span, search.guard)
    surface = Surface("eigen", terms, search, np.array([20.0])).picture(terms, 20, np.ones(1))[0]
    slow = np.empty((18, 11))
    for i, j in np.ndindex(slow.shape):
        fast, late = turn(data, -10 * i)
        pairs = fast[150 - 2 * j : 251], late[150 : 251 + 2 * j]
        slow[i, j] = np.linalg.eigvalsh(np.cov(pairs, bias=True))[0]
    assert np.corrcoef(slow.ravel(), surface[::10, ::8].ravel())[0, 1] > 1 - 1e-9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", [0.02, 0.05, 0.1])
def test_intervals_cover_the_truth(method, noise):
    rng, count = np.random.default_rng(7), 1000
    fast, delay = rng.uniform(0, 180, count), rng.uniform(0.006, 0.03, count)
    source = fast + rng.choice([-1, 1], count) * rng.uniform(20, 70, count)
    data = np.array([two_component(*case) for case in zip(fast, delay, source, strict=True)])
    found = measure(
        data + noise * band_noise(rng, data.shape),
        method,
        source,
        tmin=0.3,
        tmax=0.52,
        maxdelay=0.05,
    )
    assert 0.9 <= np.mean(axis_error(found.fast, fast) <= found.fast_error) <= 0.99
    assert 0.9 <= np.mean(np.abs(found.delay - delay) <= found.delay_error) <= 0.99


def test_nulls_and_dead_traces():
    data = np.array([two_component(f, 0.015, f + 90 * (f % 2)) for f in range(180)])
    noisy = data + 0.03 * band_noise(np.random.default_rng(1), data.shape)
    assert measure(noisy, tmin=0.3, tmax=0.52).null.mean() > 0.95
    one_dead = two_component(30, 0.01, 70) * [[1], [0]]
    quiet = np.array([data[7], one_dead, 0 * one_dead], "f4")
    for method in METHODS:
        found = measure(quiet, method, 0)
        assert found.null.tolist() == [1, 1, 0] and found.flags.tolist() == [0, 0, mc.Flag.DEAD]
        assert not found.quality.any() and np.isfinite(found).all()
    assert (measure(noisy[:5] * [[1], [0]]).flags == mc.Flag.DEAD).all()
    assert (mc.measure_splitting(quiet, DT).corrected == quiet).all()


def test_program_removes_the_splitting_and_passes_z(sh):
    y, x = two_component(60, 0.0133, 20)[::-1] + two_component(150, 0.02, 20, time=0.8)[::-1]
    sh.write("in.rsf", [y, x, T], components="e,n,z")
    out = sh.output("sfswsplit < in.rsf tmin=0.3,0.7 tmax=0.55,0.95 attr=a.rsf surface=s.rsf")
    assert_allclose(
        out.data[1::-1], np.outer(unit(20), ricker(T - 0.4) + ricker(T - 0.8)), atol=2e-3
    )
    assert_allclose(out.data[2], T, rtol=1e-6)
    assert (
        sh.read("a.rsf").header.string("attributes")
        == "fast,delay,fast_error,delay_error,null,quality,snr,flags,tmin,tmax"
    )
    assert sh.read("s.rsf").data.shape == (2, 180, 404)
    assert "too short" in sh.error("sfswsplit < in.rsf tmin=0.3 tmax=0.35 maxdelay=0.06")
    assert "polarization=" in sh.error("sfswsplit < in.rsf method=transverse")


def noisy_records(slow, level, count=200, seed=3):
    """A wave at 0.4 s and `slow`, polarized well off the axes."""
    rng = np.random.default_rng(seed)
    fast = rng.uniform(0, 180, count)
    source = fast + rng.choice([-1, 1], count) * rng.uniform(25, 65, count)
    data = record_of(ricker(T - 0.4), slow, fast, source)
    return data + level * band_noise(rng, data.shape), fast


@pytest.mark.parametrize("level", [0.005, 0.02])
@pytest.mark.parametrize("gain,tstar", [(0.4, 0), (1, 0.005), (1, 0.012)])
def test_a_weaker_or_more_attenuated_slow_wave_stays_inside_the_bars(level, gain, tstar):
    data, fast = noisy_records(gain * delayed(ricker(T - 0.4), 0.014, tstar), level)
    found = measure(data, tmin=0.32, tmax=0.5)
    usable = found.quality >= 0.7
    assert usable.mean() > 0.7
    assert np.mean((axis_error(found.fast, fast) <= found.fast_error)[usable]) > 0.85


@pytest.mark.parametrize("delay", [0.045, 0.07, 0.11])
def test_a_delay_beyond_the_search_is_flagged_and_left_in(delay):
    data, _ = noisy_records(ricker(T - 0.4 - delay), 0.02, 50)
    result = mc.measure_splitting(data, DT, tmin=0.3, tmax=0.6, maxdelay=0.04)
    assert (result.splitting.flags & mc.Flag.EDGE).all() and not result.splitting.null.any()
    assert (result.corrected == data.astype("f4")).all()


def test_noise_is_flagged_and_is_no_null():
    found = measure(band_noise(np.random.default_rng(4), (400, 2, 500)), tmin=0.32, tmax=0.5)
    assert np.mean(found.flags == mc.Flag.NOISE) > 0.95 and found.null.mean() < 0.01


def test_an_offset_changes_no_result_and_stays_in_the_output():
    data, _ = noisy_records(ricker(T - 0.412), 0.02, 20)
    offset = np.array([[3.0], [-5.0]])
    plain, raised = (mc.measure_splitting(values, DT) for values in (data, data + offset))
    assert axis_error(plain.splitting.fast, raised.splitting.fast).max() < 0.05
    assert_allclose(raised.corrected - offset, plain.corrected, atol=5e-3)


def test_picks_place_the_windows_or_let_them_be_chosen(sh):
    times = np.array([0.2, 0.45, 0.7])
    data = [two_component(50, 0.017, 10, t) + two_component(120, 0.01, 80, t + 0.22) for t in times]
    sh.write("in.rsf", [*data, data[0]] + 0.01 * band_noise(np.random.default_rng(0), (4, 2, 500)))
    (sh.folder / "picks.csv").write_text("pick\n0.17\n0.42\n0.67\n-12345\n")
    for window in ("tmin=-0.04 tmax=0.12", ""):
        done = sh(f"sfswsplit < in.rsf picks=picks.csv {window} attr=a.rsf table=a.csv > o.rsf")
        found = {name: sh.read("a.rsf").named(name)[:3, 0] for name in mc.Splitting.names()}
        assert axis_error(found["fast"], 50).max() < 3 and found["quality"].min() >= 0.7
        assert (found["tmin"] < times - 0.02).all() and (found["tmax"] > times).all()
        assert "1 of 4 results are flagged (1 dead); check" in done.stderr
        assert ",dead," in (sh.folder / "a.csv").read_text().splitlines()[-1]


def test_a_ringing_wave_beyond_the_search_does_not_pass_on_an_earlier_cycle():
    rng = np.random.default_rng(5)
    fast, waves = rng.uniform(0, 180, 100), [wavelet("ringing", 20 * (T - t)) for t in (0.4, 0.47)]
    data = record_of(*waves, fast, fast + 40) + 0.02 * band_noise(rng, (100, 2, 500))
    assert measure(data, maxdelay=0.06).quality.max() < 0.7


def short_delays(share, noise, count=200):
    """Records whose delay is about this share of a period, with their fast axes and sources."""
    rng = np.random.default_rng(3)
    fast, delay = rng.uniform(0, 180, count), 0.04 * share * rng.uniform(0.85, 1.15, count)
    source = fast + rng.choice([-1, 1], count) * rng.uniform(15, 75, count)
    data = np.array([two_component(*case) for case in zip(fast, delay, source, strict=True)])
    return data + noise * band_noise(rng, data.shape), fast, delay, source


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("share", [0.025, 0.05, 0.08])
def test_a_delay_of_a_small_share_of_a_period_is_found_without_noise(method, share):
    data, fast, delay, source = short_delays(share, 0, 50)
    found = measure(data, method, source)
    # Under a sample, the interpolation between lags moves the minimum, which the errors must cover.
    assert (axis_error(found.fast, fast) < found.fast_error.clip(0.5, 1)).all()
    assert (np.abs(found.delay - delay) < found.delay_error.clip(max=0.05 * DT)).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("share,noise", [(0.025, 1e-3), (0.04, 1e-3), (0.06, 1e-2)])
def test_the_errors_of_a_short_delay_cover_the_truth(method, share, noise):
    data, fast, delay, source = short_delays(share, noise)
    found = measure(data, method, source, tmin=0.3, tmax=0.52)
    usable = found.quality >= 0.7
    assert usable.mean() > 0.5
    assert np.mean((axis_error(found.fast, fast) <= found.fast_error)[usable]) > 0.88
    assert np.mean((np.abs(found.delay - delay) <= found.delay_error)[usable]) > 0.88


def test_a_search_that_is_far_shorter_than_a_period_still_finds_the_delay():
    fast, t = np.arange(1.0, 180, 5), 0.16 * np.arange(2000) / 1000
    data = np.array([two_component(angle, 0.00064, angle + 45, 0.16, t) for angle in fast])
    found = mc.measure_splitting(data, 0.00016, maxdelay=0.00096).splitting
    assert not found.null.any() and axis_error(found.fast[:, 0], fast).max() < 1
    assert_allclose(found.delay, 0.00064, rtol=0.02)


def sampled(period, lag, offset, count):
    """Records with so many samples in a period and in their delay, their fast axes, and dt."""
    dt, fast = 0.04 / period, np.linspace(0, 180, count, endpoint=False) + 0.3
    t = dt * np.arange(16 * period)
    return np.array([two_component(a, lag * dt, a + offset, 0.281, t) for a in fast]), fast, dt


@pytest.mark.parametrize("lag,offset,noise", [(77, 35, 0.2), (25, 7, 0.01)])
def test_white_noise_in_finely_sampled_data_does_not_shrink_the_errors(lag, offset, noise):
    data, fast, dt = sampled(300, lag, offset, 100)
    data += noise * np.random.default_rng(lag).normal(size=data.shape)
    found = mc.measure_splitting(data, dt).splitting.map(np.ravel)
    assert np.mean(found.quality >= 0.7) > 0.7
    assert np.mean(axis_error(found.fast, fast) <= found.fast_error) > 0.85
    assert np.mean(np.abs(found.delay - lag * dt) <= found.delay_error) > 0.85


@pytest.mark.parametrize("period,lag", [(6, 0.3), (6, 0.7), (8, 0.37), (12, 0.3), (16, 0.35)])
def test_a_delay_under_a_sample_of_coarse_data_is_flagged_or_within_its_errors(period, lag):
    data, fast, dt = sampled(period, lag, 30, 6)
    found = mc.measure_splitting(data, dt).splitting.map(np.ravel)
    assert ((axis_error(found.fast, fast) <= found.fast_error) | (found.flags > 0)).all()
    assert (np.abs(found.delay - lag * dt) <= found.delay_error).all() and not found.null.any()


def test_a_delay_beyond_the_search_is_no_null_even_if_little_of_the_wave_is_slow():
    data, _, dt = sampled(20, 6.9, 5.4, 10)
    found = mc.measure_splitting(data, dt, maxdelay=3.4 * dt).splitting
    assert not found.null.any() and (found.flags & mc.Flag.EDGE.value).all()


def ringing(rng, period, shares, cycles=1.5):
    """Records with so many samples in a period and these delays in periods, and their fast axes."""
    t, fast = np.arange(24 * period) / period - 10, rng.uniform(0, 180, len(shares))
    s1, s2 = (
        np.cos(2 * np.pi * late) * np.exp(-((late / cycles) ** 2))
        for late in (t + 0 * shares[:, None], t - shares[:, None])
    )
    off_axis = rng.uniform(20, 70, len(fast)) * rng.choice([-1, 1], len(fast))
    return record_of(s1, s2, fast, fast + off_axis), fast


@pytest.mark.parametrize("period", [5.5, 6.5, 8])
def test_a_short_delay_in_coarse_data_is_not_drawn_to_a_whole_sample(period):
    rng = np.random.default_rng(11)
    shares = rng.uniform(0.08, 0.15, 300)
    data, fast = ringing(rng, period, shares)
    found = measure(data + 0.005 * rng.normal(size=data.shape))
    usable, error = found.quality >= 0.7, axis_error(found.fast, fast)
    assert usable.mean() > 0.7 and np.mean(error[usable] > 15) < 0.02
    assert np.mean((error <= found.fast_error)[usable]) > 0.88


def test_no_cycle_of_a_clean_ringing_wave_is_passed_over():
    rng = np.random.default_rng(12)
    shares = rng.choice([0.5, 1, 1.5], 400) + rng.uniform(-0.03, 0.03, 400)
    found = measure(ringing(rng, 12.5, shares, cycles=3)[0])
    usable = found.quality >= 0.7
    assert usable.mean() > 0.9
    assert_allclose(found.delay[usable], 12.5 * DT * shares[usable], atol=0.1 * DT)


def test_a_ringing_wave_in_noise_is_no_null_while_it_could_hide_half_a_period():
    rng = np.random.default_rng(14)
    noise = noise_like(rng, "ringing", (400, 2, 480), 20)
    split, unsplit = (ringing(rng, 20, np.full(400, share))[0] for share in (0.5, 0.0))
    assert measure(split + 0.1 * noise).null.mean() < 0.1
    assert measure(unsplit + 0.02 * noise).null.mean() > 0.9
    assert measure(unsplit + 0.1 * noise, maxdelay=6 * DT).null.mean() > 0.5


@pytest.mark.parametrize("period,share", [(3, 0.5), (3.3, 0.5), (4, 0.03), (4.5, 0.06)])
def test_a_whole_lag_does_not_win_only_because_the_data_are_coarse(period, share):
    rng = np.random.default_rng(15)
    data, fast = ringing(rng, period, np.full(200, share))
    found = measure(data + 0.001 * rng.normal(size=data.shape))
    missed = axis_error(found.fast, fast) > np.maximum(10, 2 * found.fast_error)
    assert np.mean(missed & (found.quality >= 0.7)) < 0.02
    assert not (found.flags & (mc.Flag.DEAD | mc.Flag.NOISE).value).any()


@pytest.mark.parametrize("period", [5, 6])
def test_a_mute_through_a_coarse_wave_widens_the_errors_of_a_short_delay(period):
    rng = np.random.default_rng(16)
    t, fast = (
        (np.arange(24 * period) - rng.random((200, 1))) / period - 12,
        rng.uniform(0, 180, 200),
    )
    data = record_of(ricker(t, 1), ricker(t - 0.15, 1), fast, fast + rng.uniform(20, 70, 200))
    data += 0.003 * rng.normal(size=data.shape)
    data[..., : int(11.7 * period)] = 0
    found = measure(data)
    usable = found.quality >= 0.7
    assert usable.mean() > 0.1
    assert np.mean((axis_error(found.fast, fast) <= found.fast_error)[usable]) > 0.8
