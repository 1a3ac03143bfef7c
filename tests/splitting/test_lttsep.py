import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from rough import matrix_of, wavelet
from truth import DT, T, axis_error, band_noise, delayed, four_component, ricker


def noisy(data, level, seed=0):
    return data + level * np.random.default_rng(seed).standard_normal(np.shape(data))


def measure(data, dt=DT, **options):
    return mc.separate_shear_waves(data, dt, **options).splitting.map(lambda v: v[..., 0])


@pytest.mark.parametrize("dt", [0.001, 0.002, 0.004])
def test_every_strike_at_two_percent_noise(dt):
    fast, delay = (
        g.ravel() for g in np.meshgrid(np.arange(0, 180, 5), [0.006, 0.0113, 0.0207, 0.04])
    )
    geophone = np.random.default_rng(1).uniform(-85, 85, len(fast))
    data = [
        four_component(*case, t=np.arange(0, 1, dt))
        for case in zip(fast, delay, geophone, strict=True)
    ]
    found = measure(noisy(data, 0.02), dt)
    assert axis_error(found.fast, fast).max() < 3
    assert axis_error(found.slow, fast + 90).max() < 3
    assert np.abs(found.geophone - geophone).max() < 3
    assert np.abs(found.delay - delay).max() < dt / 4


@pytest.mark.parametrize("fast", [0, 45, 90, 135, 163])
@pytest.mark.parametrize("instantaneous", [False, True])
def test_waves_come_back_fast_first(fast, instantaneous):
    data = four_component(fast, 0.0131, -40, slow_gain=0.7)
    result = mc.separate_shear_waves(data, DT, off_diagonal=True, instantaneous=instantaneous)
    assert_allclose(result.waves, [ricker(T - 0.4), 0.7 * ricker(T - 0.4131)], atol=1e-5)
    assert np.abs(result.off_diagonal).max() < 1e-5


@pytest.mark.parametrize("maxdelay", [0.015, 0.06, 0.3])
def test_delay_does_not_move_with_the_search(maxdelay):
    assert measure(four_component(20, 0.0131), maxdelay=maxdelay).delay == pytest.approx(
        0.0131, abs=1e-5
    )


def test_a_window_that_cuts_the_wavelet_does_not_bias_the_delay():
    assert measure(
        four_component(20, 0.0131), tmin=0.37, tmax=0.43, maxdelay=0.03
    ).delay == pytest.approx(0.0131, abs=1e-4)


@pytest.mark.parametrize("between", [70, 80, 90, 110])
def test_nonorthogonal_waves(between):
    fast, delay = (g.ravel() for g in np.meshgrid(np.arange(0, 180, 15), [0.006, 0.0207, 0.04]))
    data = [four_component(f, d, between=between) for f, d in zip(fast, delay, strict=True)]
    found = measure(noisy(data, 0.02), method="nonorthogonal")
    assert axis_error(found.fast, fast).max() < 3
    assert axis_error(found.slow, fast + between).max() < 3
    assert np.abs(found.delay - delay).max() < DT / 4
    clean = mc.separate_shear_waves(data[2], DT, method="nonorthogonal").waves
    assert_allclose(clean, [ricker(T - 0.4), ricker(T - 0.406)], atol=1e-5)


def test_closed_form_rotation_is_the_minimum_of_a_scan():
    data = noisy(four_component(123, 0.01), 0.1)
    angles = np.arange(90, 180, 0.05)
    c, s = np.cos(np.radians(angles)), np.sin(np.radians(angles))
    turned = np.einsum(
        "ija,jkt,lka->ailt",
        [[c, s], [-s, c]],
        data.reshape(2, 2, -1),
        [[c, s], [-s, c]],
        optimize=True,
    )
    best = angles[(turned[:, 0, 1] ** 2 + turned[:, 1, 0] ** 2).sum(-1).argmin()]
    assert measure(data, method="rotation").fast == pytest.approx(best, abs=0.05)


def test_a_given_angle_is_kept():
    assert measure(four_component(30, 0.01), method="rotation", angle=120).delay == pytest.approx(
        -0.01, abs=1e-5
    )


def test_several_and_running_windows_follow_a_change():
    data = four_component(20, 0.01, time=0.25) + four_component(125, 0.022, time=0.7)
    expected = [ricker(T - 0.25) + ricker(T - 0.7), ricker(T - 0.26) + ricker(T - 0.722)]
    listed = mc.separate_shear_waves(data, DT, tmin=[0.1, 0.55], tmax=[0.4, 0.9])
    assert_allclose(listed.splitting.fast, [20, 125], atol=0.01)
    assert_allclose(listed.splitting.delay, [0.01, 0.022], atol=1e-5)
    assert_allclose(listed.waves, expected, atol=1e-4)
    assert_allclose(mc.separate_shear_waves(data, DT, running=0.2).waves, expected, atol=1e-3)


def test_neighbours_lower_the_error_even_at_the_wrap():
    data = noisy([four_component(90, 0.012)] * 200, 0.2)
    alone, pooled = (measure(data, traces=n, tmin=0.3, tmax=0.5) for n in (1, 9))
    assert axis_error(pooled.fast, 90).mean() < 0.5 * axis_error(alone.fast, 90).mean()
    assert np.abs(pooled.delay - 0.012).mean() < 0.6 * np.abs(alone.delay - 0.012).mean()


@pytest.mark.parametrize("strength", [0.4, 1.0, 2.5])
@pytest.mark.parametrize("fast,slow_gain", [(0, 1), (25, 0.6), (45, 0.6), (110, 1)])
def test_unequal_sources_are_balanced(strength, fast, slow_gain):
    data = four_component(fast, 0.016, 20, slow_gain=slow_gain) * [[1], [1], [strength], [strength]]
    found = measure(noisy(data, 0.005), balance=True)
    assert found.strength == pytest.approx(strength, rel=0.02)
    assert axis_error(found.fast, fast) < 1


def test_isotropic_dead_and_random_data_have_no_quality():
    isotropic = np.array([four_component(30, 0, g) for g in np.linspace(-80, 80, 200)])
    noise = band_noise(np.random.default_rng(2), isotropic.shape)
    for method in ("orthogonal", "nonorthogonal", "rotation"):
        assert measure(four_component(30, 0), method=method).quality == 0
        dead = measure(np.zeros((4, 500)), method=method, balance=True)
        assert dead.quality == 0 and np.isfinite(dead).all()
    assert measure(isotropic).quality.max() == 0
    assert measure(isotropic + 0.05 * noise).quality.max() < 0.1
    assert np.median(measure(noise).quality) < 0.1
    assert measure(noisy(four_component(30, 0.015), 0.02)).quality > 0.9


def test_polarity_survives_a_spinning_tool_but_a_true_reversal_stays(sh):
    spin = np.random.default_rng(3).uniform(-180, 180, 40)
    sh.write(
        "vsp.rsf",
        noisy(
            [four_component(89, 0.02, g, time=0.2 + 0.01 * k) for k, g in enumerate([0, *spin])],
            0.02,
        ),
    )
    fast = sh.output("sflttsep < vsp.rsf").named("s1")
    assert (fast[np.arange(41), 100 + 5 * np.arange(41)] > 0.9).all()
    sh.write("line.rsf", noisy([sign * four_component(30, 0.02) for sign in (1, -1, 1)], 0.02))
    assert np.sign(sh.output("sflttsep < line.rsf").named("s1")[:, 200]).tolist() == [1, -1, 1]


def test_program_writes_attributes_table_and_residual(sh):
    sh.write(
        "in.rsf",
        np.tile(four_component(39, 0.011, 12), (2, 3, 1, 1)),
        o3=100.0,
        d3=50.0,
        label3="Depth",
    )
    out = sh.output(
        "sflttsep < in.rsf attr=a.rsf table=a.csv residual=r.rsf tmin=0.2,0.7 tmax=0.6,0.9"
    )
    assert out.header.string("components") == "s1,s2" and out.data.shape == (2, 3, 2, 500)
    attr = sh.read("a.rsf")
    assert attr.header.string("attributes") == (
        "fast,slow,delay,geophone,residual,quality,fast_error,delay_error,null,snr,flags"
    )
    assert attr.data.shape == (2, 3, 2, 11) and attr.axes[2] == out.axes[2]
    assert_allclose(attr.data[1, 2, 0, :6], [39, 129, 0.011, 12, 0, 1], atol=1e-3)
    assert not attr.named("quality")[..., 1].any()
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert_allclose(table["fast"], attr.named("fast").ravel(), rtol=1e-5)
    assert table["depth"][:6].tolist() == [100, 100, 150, 150, 200, 200]
    assert np.abs(sh.read("r.rsf").data).max() < 1e-5


@pytest.mark.parametrize(
    "words,cause",
    [
        ("tmin=2 tmax=3", "leaves the trace"),
        ("tmin=0.4 tmax=0.44 maxdelay=0.06", "too short"),
        ("tmin=0.1,0.2 tmax=0.9", "one of each"),
    ],
)
def test_bad_windows(sh, words, cause):
    sh.write("in.rsf", four_component(39, 0.01))
    assert cause in sh.error(f"sflttsep < in.rsf {words}")


def rough(s1, s2, level=0.02, count=100, geophone=0):
    rng = np.random.default_rng(6)
    fast = rng.uniform(0, 180, count)
    data = matrix_of(s1, s2, fast, geophone)
    return data + level * band_noise(rng, data.shape), fast


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("percents", [(2, 2), (4, 0.5), (0, 5)])
def test_the_fast_wave_is_found_where_the_delay_grows_unevenly(percents, sign):
    rng, time = np.random.default_rng(8), DT * np.arange(1500)
    delays = np.interp(
        time, [0, 1.4, 3], np.cumsum([0, 1.4 * percents[0], 1.6 * percents[1]]) / 100
    )
    spikes = rng.laplace(size=(100, 1500)) * (time > 0.3) * (time < 2.6)
    s1, s2 = (spikes @ ricker(time - arrivals[:, None]) for arrivals in (time, time + delays))
    data, fast = rough(s1, sign * s2, s1[:, 200:1200].std() / 2)
    found = measure(data)
    assert np.mean(axis_error(found.fast, fast) < 15) >= 0.98
    assert np.mean(found.quality >= 0.7) > 0.85
    # The delay is the mean, and its bar covers the range.
    assert np.abs(np.median(found.delay) - delays[150:1300].mean()) < 0.004
    assert np.median(found.delay_error) > 0.35 * np.ptp(delays[150:1300])


@pytest.mark.parametrize("gain,tstar", [(-0.5, 0), (-1, 0), (0.3, 0), (1, 0.015)])
def test_a_slow_wave_of_another_sign_size_or_shape(gain, tstar):
    data, fast = rough(ricker(T - 0.4), gain * delayed(ricker(T - 0.4), 0.013, tstar), 0.01)
    found = measure(data + np.array([[1], [-2], [3], [0.5]]))
    assert axis_error(found.fast, fast).max() < 5 and np.abs(found.delay - 0.013).max() < 0.001
    assert np.mean(found.quality >= 0.7) > 0.9


def test_a_delay_beyond_the_search_is_flagged_and_the_waves_keep_their_order():
    data, fast = rough(*(wavelet("ringing", 20 * (T - time)) for time in (0.4, 0.47)))
    found = measure(data, maxdelay=0.06)
    assert (found.flags & mc.Flag.EDGE).all() and axis_error(found.fast, fast).max() < 5
    assert np.abs(measure(data).delay - 0.07).max() < 0.001


@pytest.mark.parametrize("signs", [(1, -1, 1, -1), (-1, 1, -1, 1), (1, 1, -1, -1)])
@pytest.mark.parametrize("options", [{}, {"geophone": 0}, {"method": "rotation"}])
def test_a_reversed_geophone_or_source_gives_no_usable_wrong_answer(signs, options):
    data, fast = rough(ricker(T - 0.4), ricker(T - 0.412))
    found = measure(data * np.array(signs)[:, None], tmin=0.3, tmax=0.55, **options)
    assert np.mean((axis_error(found.fast, fast) > 15) & (found.quality >= 0.7)) <= 0.03
    assert np.mean(found.flags & mc.Flag.REVERSED > 0) > 0.75


def test_a_spinning_tool_is_not_taken_for_a_reversal():
    spins = np.linspace(-180, 180, 100)
    found = measure(rough(ricker(T - 0.4), ricker(T - 0.412), geophone=spins)[0])
    assert not found.flags.any()


def test_a_matrix_that_no_splitting_explains_is_reported(sh):
    rng = np.random.default_rng(9)
    data = ricker(T - rng.uniform(0.36, 0.44, (40, 4, 1))) + 0.01 * band_noise(rng, (40, 4, 500))
    sh.write("in.rsf", data)
    (line,) = sh("sflttsep < in.rsf attr=a.rsf > o.rsf").stderr.splitlines()
    assert "of 40 results are flagged" in line and "misfit" in line
    assert np.mean(sh.read("a.rsf").named("quality") < 0.7) >= 0.9


def test_a_weak_source_that_is_not_balanced_widens_the_bars():
    data, fast = rough(ricker(T - 0.4), ricker(T - 0.41), 0.01)
    found = measure(data * [[1], [1], [0.75], [0.75]])
    assert np.mean((axis_error(found.fast, fast) > found.fast_error) & (found.quality >= 0.7)) < 0.1


@pytest.mark.parametrize("window", [{}, {"tmin": -0.06, "tmax": 0.08}])
def test_windows_follow_picks(window):
    times = np.array([0.15, 0.4, 0.65])
    data = [
        four_component(25, 0.013, time=t) + 2 * four_component(80, 0.02, time=t + 0.28)
        for t in times
    ]
    found = measure(data, picks=times, **window)
    assert axis_error(found.fast, 25).max() < 0.1 and np.abs(found.delay - 0.013).max() < 1e-4


@pytest.mark.parametrize("signal", [0, 1])
def test_noise_and_waves_along_the_axes_are_not_taken_for_a_reversal(signal):
    data = signal * four_component(0, 0.012) + 0.1 * band_noise(
        np.random.default_rng(7), (300, 4, 500)
    )
    found = mc.separate_shear_waves(data, DT, method="rotation", running=0.4, traces=5).splitting
    assert np.mean(found.flags & mc.Flag.REVERSED > 0) < 0.003


@pytest.mark.parametrize("noise", [0.05, 0.1, 0.15])
def test_a_reversed_source_that_noise_leaves_unproven_gives_no_usable_wrong_answer(noise):
    rng = np.random.default_rng(13)
    fast, delay = rng.uniform(0, 180, (120, 1)), rng.uniform(0.004, 0.03, (120, 1, 1))
    data = matrix_of(ricker(T - 0.4 + 0 * delay), ricker(T - 0.4 - delay), fast)
    data = data + noise * band_noise(rng, (120, 5, 4, 500))
    right, wrong = (
        measure(data * [[1], [1], [sign], [sign]], tmin=0.28, tmax=0.56, traces=5)
        for sign in (1, -1)
    )
    assert np.mean(right.quality >= 0.7) > 0.5
    assert np.mean((axis_error(wrong.fast, fast) > 15) & (wrong.quality >= 0.7)) < 0.01
