import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, axis_error, band_noise, ricker, turn, unit

T = DT * np.arange(800)
F = np.fft.rfftfreq(800, DT)
DELAYS = np.array([0.0113, 0.0171, 0.0089])
STRIKES = [(20, 65, 110), (30, 30, 120), (0, 90, 0), (170, 80, 45)]


def through(layers, time):
    """Both sources after one-way delays (fast, delay), as xx, xy, yx, yy."""
    matrix = np.eye(2) * np.fft.rfft(ricker(T - time))[:, None, None]
    for fast, delay in layers:
        slow = np.outer(unit(fast + 90), unit(fast + 90))
        matrix = (np.eye(2) + slow * (np.exp(-2j * np.pi * F * delay) - 1)[:, None, None]) @ matrix
    return np.fft.irfft(matrix.T.reshape(4, -1))


def reflections(strikes, delays):
    down = list(zip(strikes, delays / 2, strict=True))
    return sum(through(down[: k + 1] + down[k::-1], 0.3 + 0.4 * k) for k in range(3))


def vsp(strikes, delays, depths):
    shares = np.clip(depths[:, None] / 300 - np.arange(3), 0, 1)
    return np.array(
        [
            through(zip(strikes, delays * s, strict=True), 0.1 + z / 1500)
            for z, s in zip(depths, shares, strict=True)
        ]
    )


@pytest.mark.parametrize("strikes", STRIKES)
def test_reflections(strikes):
    data, layers = mc.strip_reflections(
        reflections(strikes, DELAYS), DT, [0.2, 0.6, 1], [0.45, 0.85, 1.25]
    )
    assert axis_error(layers.fast, strikes).max() < 0.1
    assert_allclose(layers.delay, DELAYS, atol=DT / 50)
    assert_allclose(data, reflections(strikes, 0 * DELAYS), atol=3e-3)


@pytest.mark.parametrize("strikes", STRIKES)
def test_vsp_with_spinning_geophones(strikes):
    depths = np.arange(25, 901, 35.0)
    spins = np.random.default_rng(0).uniform(0, 360, len(depths))
    data = [
        turn(level.reshape(2, 2, -1), spin).reshape(4, -1)
        for level, spin in zip(vsp(strikes, DELAYS, depths), spins, strict=True)
    ]
    layers = mc.strip_vsp(data, DT, depths, [300, 600, 900]).layers
    assert axis_error(layers.fast, strikes).max() < 0.1
    assert_allclose(layers.delay, DELAYS, atol=DT / 50)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_an_isotropic_layer_is_flagged_and_skipped(noise):
    rng, delays, depths = np.random.default_rng(1), DELAYS * [1, 0, 1], np.arange(30, 901, 30.0)
    surface, well = reflections(STRIKES[0], delays), vsp(STRIKES[0], delays, depths)
    for layers in (
        mc.strip_reflections(
            surface + noise * rng.standard_normal(surface.shape),
            DT,
            [0.2, 0.6, 1],
            [0.45, 0.85, 1.25],
        ).layers,
        mc.strip_vsp(
            well + noise * rng.standard_normal(well.shape), DT, depths, [300, 600, 900]
        ).layers,
    ):
        assert layers.quality[1] == 0 and layers.quality[::2].min() > 0.5
        assert axis_error(layers.fast[::2], [20, 110]).max() < 2
        assert_allclose(layers.delay, delays, atol=DT / 4)


@pytest.mark.parametrize(
    "made,stripped,ways",
    [
        ("nx=1", "tmin=0.3,0.63,0.92 tmax=0.55,0.86,1.15", 2),
        ("geometry=vsp waves=down ox=20 dx=20 nx=44", "zmax=300,600,900", 1),
    ],
)
def test_program_on_data_with_true_interface_coefficients(sh, made, stripped, ways):
    model = "thickness=300,300,300 vs=1500,1800,2100,2400 strike=20,65,110 anisotropy=4,5,4"
    sh(f"sfsplitsyn {model} {made} | sfswstrip {stripped} attr=a.rsf > out.rsf")
    fast, delay = (sh.read("a.rsf").named(name).reshape(-1, 3)[-1] for name in ("fast", "delay"))
    assert axis_error(fast, [20, 65, 110]).max() < 2
    assert_allclose(
        delay,
        ways * 300 / np.array([1500, 1800, 2100]) * (1 / np.array([0.96, 0.95, 0.96]) - 1),
        atol=DT / 4,
    )


def test_dead_data_and_empty_ranges(sh):
    sh.write("in.rsf", np.zeros((5, 4, 200)), d3=10.0)
    for words in ("zmax=40", "tmin=0 tmax=0.3"):
        sh(f"sfswstrip < in.rsf {words} attr=a.rsf > out.rsf")
        found = sh.read("a.rsf")
        assert not found.data[..., :-1].any() and (found.named("flags") == mc.Flag.DEAD).all()
    assert "no level" in sh.error("sfswstrip < in.rsf zmax=40,80")


def assert_bars_hold(layers, strikes, delays):
    usable = layers.quality >= 0.7
    assert usable.mean(0).min() > 0.8
    assert np.mean((axis_error(layers.fast, strikes) <= layers.fast_error)[usable]) > 0.88
    assert np.mean((np.abs(layers.delay - delays) <= layers.delay_error)[usable]) > 0.88
    assert np.median(layers.fast_error) < 8 and np.median(layers.delay_error) < 0.002


def test_the_bars_of_reflections_take_in_the_layers_above():
    rng = np.random.default_rng(2)
    data = reflections(STRIKES[0], DELAYS) + 0.03 * band_noise(rng, (200, 4, 800))
    data += rng.standard_normal((200, 4, 1))
    layers = mc.strip_reflections(data, DT, [0.2, 0.6, 1], [0.45, 0.85, 1.25]).layers
    assert_bars_hold(layers, STRIKES[0], DELAYS)


@pytest.mark.parametrize("follow", [False, True])
def test_a_noisy_vsp_is_not_called_isotropic(follow):
    rng, depths = np.random.default_rng(3), np.arange(15, 901, 15.0)
    well, picks = vsp(STRIKES[0], DELAYS, depths), 0.1 + depths / 1500 if follow else None
    runs = [
        mc.strip_vsp(
            well + 0.1 * band_noise(rng, well.shape), DT, depths, [300, 600, 900], picks=picks
        )
        for _ in range(20)
    ]
    layers = mc.Layers.of(
        **{
            name: np.array([getattr(run.layers, name) for run in runs])
            for name in mc.Layers.names()
        }
    )
    assert not layers.null.any()
    assert_bars_hold(layers, STRIKES[0], DELAYS)


def test_a_layer_that_cannot_be_measured_is_left_in_and_flags_those_below():
    data = reflections(STRIKES[0], DELAYS * [4, 1, 1])
    result = mc.strip_reflections(data, DT, [0.2, 0.6], [0.45, 0.85], maxdelay=0.03)
    assert result.layers.flags[0] & mc.Flag.EDGE and result.layers.flags[1] & mc.Flag.OVERBURDEN
    assert not result.layers.null.any()
    assert_allclose(result.data[:, :250], data[:, :250], atol=1e-6)


def test_a_reversed_geophone_is_flagged_and_nothing_is_stripped():
    data = reflections(STRIKES[0], DELAYS) * [[1], [-1], [1], [-1]]
    result = mc.strip_reflections(data, DT, [0.2], [0.45])
    assert result.layers.flags & mc.Flag.REVERSED and (result.data == data.astype("f4")).all()


def glitched(rng, shape):
    """Reflections with one glitch in the second window of each trace, on any one component."""
    data = reflections(STRIKES[0], DELAYS) + 0.02 * rng.standard_normal((60, 4, 800))
    for trace in data:
        start = rng.integers(310, 380)
        trace[rng.integers(4), start : start + len(shape)] += shape
    return mc.strip_reflections(data, DT, [0.2, 0.6], [0.45, 0.85]).layers


@pytest.mark.parametrize("size", [5, 50])
def test_a_spike_in_a_lower_window_is_set_aside(size):
    layers = glitched(np.random.default_rng(size), [size])
    assert layers.quality.min() >= 0.7 and axis_error(layers.fast, STRIKES[0][:2]).max() < 5


@pytest.mark.parametrize("shape", [[30, 30], [10, 20, 10], 20 * ricker(DT * np.arange(-20, 21))])
def test_a_wider_glitch_in_a_lower_window_is_not_taken_for_a_layer(shape):
    layers = glitched(np.random.default_rng(len(shape)), shape)
    assert layers.quality[:, 0].min() >= 0.7
    assert layers.flags[:, 1].all() and not layers.delay[:, 1].any()


def test_a_dim_slow_reflection_is_no_glitch():
    rng = np.random.default_rng(6)
    strikes, traces = rng.uniform(-30, 30, (150, 3)), []
    for own in strikes:
        layers = list(zip(own, rng.uniform(0.003, 0.008, 3), strict=True))
        axes = np.stack([unit(own[2]), unit(own[2] + 90)])
        down = np.fft.rfft(through(layers, 0.55)).T.reshape(-1, 2, 2)
        both = down @ (axes.T * [1, 0.3] @ axes) @ down.transpose(0, 2, 1)
        deepest = np.fft.irfft(both.reshape(-1, 4).T)
        above = sum(through(layers[: k + 1] + layers[k::-1], 0.3 + 0.4 * k) for k in range(2))
        traces.append(above + deepest / np.abs(deepest).max())
    found = mc.strip_reflections(traces, DT, [0.2, 0.6, 1], [0.45, 0.85, 1.25]).layers
    assert found.quality.min() >= 0.7 and axis_error(found.fast, strikes).max() < 1


@pytest.mark.parametrize("fault", ["spike", "dead"])
def test_faults_of_deeper_levels_of_a_vsp_are_set_aside(fault):
    rng, depths = np.random.default_rng(4), np.arange(20, 601, 20.0)
    well = vsp(STRIKES[0], DELAYS, depths) + 0.02 * rng.standard_normal((30, 4, 800))
    for level in range(15, 30, 1 if fault == "spike" else 2):
        if fault == "spike":
            well[level, rng.integers(4), rng.integers(100, 300)] += 30
        else:
            well[level, 0] = 0
    layers = mc.strip_vsp(well, DT, depths, [300, 600]).layers
    assert layers.quality.min() >= 0.7 and axis_error(layers.fast, STRIKES[0][:2]).max() < 3
    assert_allclose(layers.delay, DELAYS[:2], atol=DT / 4)
