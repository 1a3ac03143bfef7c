import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, axis_error, band_noise, four_component, ricker


def noisy(data, level, seed=0):
    return data + level * np.random.default_rng(seed).standard_normal(np.shape(data))


def measure(data, dt=DT, **options):
    return mc.MatrixSplitting(
        *(v[..., 0] for v in mc.separate_shear_waves(data, dt, **options).splitting)
    )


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
    assert attr.header.string("attributes") == "fast,slow,delay,geophone,residual,quality"
    assert attr.data.shape == (2, 3, 2, 6) and attr.axes[2] == out.axes[2]
    assert_allclose(attr.data[1, 2, 0], [39, 129, 0.011, 12, 0, 1], atol=1e-3)
    assert not attr.named("quality")[..., 1].any()
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert_allclose(table["fast"], attr.named("fast").ravel(), rtol=1e-5)
    assert table["depth"][:6].tolist() == [100, 100, 150, 150, 200, 200]
    assert np.abs(sh.read("r.rsf").data).max() < 1e-5


@pytest.mark.parametrize(
    "words,cause",
    [
        ("tmin=2 tmax=3", "leaves the trace"),
        ("tmin=0.4 tmax=0.44", "too short"),
        ("tmin=0.1,0.2 tmax=0.9", "one of each"),
    ],
)
def test_bad_windows(sh, words, cause):
    sh.write("in.rsf", four_component(39, 0.01))
    assert cause in sh.error(f"sflttsep < in.rsf {words}")
