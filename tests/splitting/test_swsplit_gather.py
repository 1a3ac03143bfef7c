import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, axis_error, band_noise, delayed, ricker, turn, unit


def converted_gather(azimuths, layers):
    """One reflection under each layer, split by that layer and then by those above it."""
    f, out = np.fft.rfftfreq(500, DT), np.zeros((len(azimuths), 2, 500))
    for k, azimuth in enumerate(azimuths):
        for base, (time, _, _) in enumerate(layers):
            wave = np.outer(unit(azimuth), ricker(T - time))
            for _, fast, delay in layers[base::-1]:
                wave = turn(wave, -fast)
                wave[1] = np.fft.irfft(np.fft.rfft(wave[1]) * np.exp(-2j * np.pi * f * delay))
                wave = turn(wave, fast)
            out[k] += turn(wave, -azimuth)
    return out


@pytest.mark.parametrize("seed", range(8))
def test_converted_gather_at_twenty_percent_noise(seed):
    rng = np.random.default_rng(seed)
    azimuths, fast, delay = rng.uniform(0, 360, 36), rng.uniform(0, 180), rng.uniform(0.01, 0.025)
    data = converted_gather(azimuths, [(0.4, fast, delay)]) + 0.2 * rng.standard_normal(
        (36, 2, 500)
    )
    found = mc.measure_converted_splitting(
        data, DT, azimuths, tmin=0.33, tmax=0.49, maxdelay=0.04
    ).splitting
    assert (
        axis_error(found.fast, fast) < 1.5 and abs(found.delay - delay) < DT / 4 and not found.null
    )


def test_narrow_azimuths_lower_the_quality():
    wide, narrow = (
        mc.measure_converted_splitting(
            converted_gather(a, [(0.4, 30, 0.012)]), DT, a
        ).splitting.quality
        for a in (np.arange(0, 360, 10), np.linspace(60, 80, 36))
    )
    assert wide > 0.95 and narrow < 0.1


def test_program_strips_converted_layers(sh):
    azimuths = np.random.default_rng(0).uniform(0, 360, 20)
    data = converted_gather(azimuths, [(0.25, 20, 0.0113), (0.65, 75, 0.0171)])
    sh.write("in.rsf", [data, data], components="r,t")
    sh.write("az.rsf", azimuths)
    command = "sfswsplit < in.rsf gather=y azimuth=az.rsf tmin=0.15,0.55 tmax=0.4,0.8 attr=a.rsf"
    out = sh.output(command)
    assert_allclose(sh.read("a.rsf").data[1, 0, :, :2], [[20, 0.0113], [75, 0.0171]], rtol=1e-3)
    assert np.abs(out.named("t")).max() < 2e-3
    assert np.abs(out.named("r") - ricker(T - 0.25) - ricker(T - 0.65)).max() < 2e-3
    slow = sh.output(f"{command} output=ps").named("ps2")[0]
    assert_allclose(
        slow[:, 250:], np.abs(unit(azimuths - 75)[1])[:, None] * ricker(T[250:] - 0.6671), atol=2e-3
    )


def rough_gathers(
    count=30,
    noise=0.2,
    radial_noise=0,
    gain=1,
    tstar=0,
    moveout=0,
    fading=0,
    sector=360,
    delay=0.012,
):
    """Gathers of 24 traces of one dense waveform, with its rms as the unit of noise."""
    rng = np.random.default_rng(5)
    fast, offset = rng.uniform(0, 180, (count, 1)), rng.uniform(0, 1, (count, 24))
    azimuth = rng.uniform(0, sector, (count, 24)) + rng.uniform(0, 360, (count, 1))
    s1 = delayed(band_noise(rng, (count, 1, 500)), moveout * offset**2)
    s1 *= 1 - fading * offset[..., None]
    s2, (c, s) = gain * delayed(s1, delay, tstar), unit(azimuth - fast)[..., None]
    data = np.stack([c * c * s1 + s * s * s2, c * s * (s2 - s1)], -2)
    data += band_noise(rng, data.shape) * np.array([[np.hypot(noise, radial_noise)], [noise]])
    return data, azimuth, fast


def measure(data, azimuth, **options):
    options = {"tmin": 0.25, "tmax": 0.6} | options
    return mc.measure_converted_splitting(data, DT, azimuth, **options).splitting


@pytest.mark.parametrize(
    "roughness,most_ms",
    [
        ({"noise": 1}, 0.7),
        ({"radial_noise": 2}, 1),
        ({"moveout": 0.025, "fading": 0.7}, 0.4),
        ({"moveout": 0.012, "radial_noise": 1}, 0.7),
        ({"gain": 0.6, "sector": 90}, 0.4),
        ({"tstar": 0.01}, 0.4),
    ],
    ids=str,
)
def test_rough_gathers_are_right_and_inside_their_bars(roughness, most_ms):
    data, azimuth, fast = rough_gathers(**roughness)
    found = measure(data, azimuth)
    turns, steps = axis_error(found.fast, fast), np.abs(found.delay - 0.012)
    assert np.sqrt(np.mean(turns**2)) < 2.5 and 1000 * np.sqrt(np.mean(steps**2)) < most_ms
    assert np.mean(turns <= found.fast_error) > 0.8 and np.mean(steps <= found.delay_error) > 0.8
    assert np.mean(found.quality >= 0.7) > 0.85


def test_a_few_wild_traces_do_little_harm():
    data, azimuth, fast = rough_gathers(10)
    data[:, :4] += 10 * band_noise(np.random.default_rng(1), (10, 4, 2, 500))
    found = measure(data, azimuth)
    assert axis_error(found.fast, fast).max() < 1.5 and np.abs(found.delay - 0.012).max() < 4e-4


@pytest.mark.parametrize(
    "flag,made,options",
    [
        (mc.Flag.NOISE, {"noise": 1000}, {}),
        (mc.Flag.EDGE, {"delay": 0.06}, {"maxdelay": 0.04}),
        (mc.Flag.REVERSED, {}, {}),
        (mc.Flag.BUNCHED, {"sector": 25}, {}),
    ],
)
def test_a_gather_that_cannot_be_measured_says_why(flag, made, options):
    data, azimuth, _ = rough_gathers(20, **made)
    data[:, :, 1] *= -1 if flag == mc.Flag.REVERSED else 1
    found = measure(data, azimuth, **options)
    assert np.mean(found.flags & flag > 0) >= 0.85 and found.quality.max() < 0.7
    assert not found.null.any()


def test_an_unsplit_gather_is_a_null_and_stays_as_it_is():
    data, azimuth, _ = rough_gathers(10, delay=0)
    result = mc.measure_converted_splitting(data, DT, azimuth, tmin=0.25, tmax=0.6)
    assert result.splitting.null.all() and (result.corrected == data.astype("f4")).all()


def test_windows_follow_picks_that_differ_from_trace_to_trace():
    azimuth, times = np.arange(0, 360, 20.0), np.linspace(0.2, 0.7, 18)
    data = [
        converted_gather([a], [(time, 70, 0.014)])[0]
        + converted_gather([a], [(time + 0.2, 10, 0.02)])[0]
        for a, time in zip(azimuth, times, strict=True)
    ]
    found = measure(data, azimuth, picks=times, tmin=-0.06, tmax=0.08)
    assert axis_error(found.fast, 70) < 0.1 and abs(found.delay - 0.014) < 1e-4


def test_the_surface_of_an_unsplit_gather_is_scaled_to_its_noise():
    azimuth, rng = 10 + 45.0 * np.arange(8), np.random.default_rng(0)
    data = np.outer([1, 0], ricker(T - 0.4)) + 0.02 * rng.normal(size=(60, 8, 2, len(T)))
    found = mc.measure_converted_splitting(data, DT, azimuth, tmin=0.3, tmax=0.5, surface=True)
    assert np.mean(found.surface[:, 0, 0, 0] <= 1) > 0.8
    assert found.surface.max((1, 2, 3)).min() > 10 and found.surface.max() < 1e6


def test_spikes_under_a_stripped_layer_are_set_aside():
    rng, azimuths = np.random.default_rng(5), np.arange(0, 360, 15.0)
    data = converted_gather(azimuths, [(0.3, 20, 0.011), (0.7, 65, 0.016)])
    data += 0.02 * rng.standard_normal(data.shape)
    data[np.arange(24), rng.integers(2, size=24), rng.integers(310, 400, 24)] += 50
    windows = {"tmin": [0.2, 0.6], "tmax": [0.42, 0.85]}
    found = mc.measure_converted_splitting(data, DT, azimuths, **windows).splitting
    assert found.quality.min() >= 0.7 and axis_error(found.fast, [20, 65]).max() < 2
    assert_allclose(found.delay, [0.011, 0.016], atol=DT / 4)
