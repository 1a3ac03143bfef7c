import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, decibels, ricker

T = DT * np.arange(750)


def synthetic(spacing, noise_frequency, frequency, azimuth=0.0):
    """Reflections, and dispersive Rayleigh waves 12 dB above them."""
    x, f = 20 + spacing * np.arange(48)[:, None], np.fft.rfftfreq(2048, DT)
    relative = f / noise_frequency
    z = relative**2 * np.exp(
        -(relative**2) - 2j * np.pi * f * (0.05 + x / (220 + 230 * np.exp(-relative)))
    )
    motion = np.array([1, 0.7j * np.cos(azimuth), 0.7j * np.sin(azimuth)])[:, None]
    noise, signal = np.fft.irfft((z / np.sqrt(x))[:, None] * motion)[..., :750], 0
    for k, (t0, v) in enumerate([(0.25, 1600), (0.5, 1900), (0.75, 2200), (1.1, 2500)]):
        time = np.hypot(t0, x / v)
        tilt = np.arcsin(0.4 * x / v / time)
        signal += (
            (-1) ** k
            * np.stack([np.cos(tilt), np.sin(tilt), 0 * tilt], 1)
            * ricker(T - time, frequency)[:, None]
        )
    return signal * 10 ** ((decibels(noise, signal) - 12) / 20), noise


@pytest.mark.parametrize("case", [(5, 12, 35), (10, 15, 25), (10, 15, 25, 0.8)])
@pytest.mark.parametrize(
    "options", [{}, {"traces": 5}, {"traces": 5, "window": 0.064}, {"window": 0.256}]
)
def test_synthetic_gains_fifteen_decibels(case, options):
    signal, noise = synthetic(*case)
    clean = signal + noise - mc.estimate_ground_roll(signal + noise, DT, **options)
    assert decibels(signal, clean - signal) + 12 >= 15
    assert np.sum(clean * signal) / np.sum(signal**2) > 0.9


@pytest.mark.parametrize("motion", [(1, 0, 0), (0.6, -0.8, 0), (0, 0.6, 0.8)])
def test_a_steep_linear_arrival_outside_the_noise_is_kept(motion):
    noise = synthetic(2, 12, 35)[1]
    arrival = (
        0.2
        * noise.max()
        * np.array(motion)[:, None]
        * ricker(T - 1 - 0.007 * np.arange(48)[:, None, None], 15)
    )
    data = (
        noise
        + arrival
        + 0.02 * arrival.max() * np.random.default_rng(0).standard_normal(noise.shape)
    )
    clean = data - mc.estimate_ground_roll(data, DT, traces=5)
    assert_allclose((clean * arrival).sum((1, 2)) / (arrival**2).sum((1, 2)), 1, atol=0.05)


def test_real_ground_roll(shared):
    record = mc.read_rsf(shared("field/rayleigh/shot.rsf")).data.astype(float)
    record /= np.sqrt((record**2).mean((1, 2), keepdims=True))
    signal, t, x = np.zeros_like(record), 0.001 * np.arange(499), 5.0 + np.arange(24)[:, None]
    signal[:, 0] = sum(
        (-1) ** k * ricker(t - np.hypot(t0, x / 1500), 50)
        for k, t0 in enumerate([0.08, 0.16, 0.26, 0.38])
    )
    signal *= 10 ** ((decibels(record, signal) - 12) / 20)
    clean = (
        record + signal - mc.estimate_ground_roll(record + signal, 0.001, window=0.064, traces=5)
    )
    assert decibels(signal, clean - signal) + 12 >= 6
    assert np.sum(clean * signal) / np.sum(signal**2) >= 0.8


def test_program_keeps_to_its_cone_and_band_and_writes_the_noise(sh):
    data = sum(synthetic(5, 12, 35)).astype("f4")
    data[7] = 0
    sh.write("in.rsf", data[:, ::-1], components="y,x,z", o3=20.0, d3=5.0)
    out = sh.output(
        "sfpolfilt < in.rsf method=groundroll traces=3 velocity=200,400 noise=n.rsf"
    ).data[:, ::-1]
    removed = sh.read("n.rsf").data[:, ::-1]
    assert_allclose(out + removed, data, atol=1e-6 * data.max())
    x = 20 + 5 * np.arange(48)[:, None]
    assert not removed[:, 0][(x / 400 - 0.065 > T) | (x / 200 + 0.065 < T)].any()
    assert not out[7].any() and decibels(data, out) > 3
    sh("sfpolfilt < in.rsf method=groundroll band=0,0,10,14 noise=n.rsf > out.rsf")
    spectrum = np.abs(np.fft.rfft(sh.read("n.rsf").data * np.hanning(750)))
    assert spectrum[..., 27:].max() < 1e-3 * spectrum.max()
