"""A rough synthetic 3-D survey, and the truth about it, which only the checks may use."""

import numpy as np
from scipy.signal import lfilter

import multicomp as mc
from multicomp.side_files.trace_keys import headers_of

TIME = mc.time_axis(475, 0.004)
# The first and third layers are cracked. Each is measured on the beds below it.
THICKNESS, VS = np.array([350, 300, 200]), np.array([900, 1100, 1300, 1500])
BINS = [mc.Axis(12, 50, 100, "In-line", "m"), mc.Axis(12, 50, 100, "Cross-line", "m")]
WAVELET = mc.Wavelet("minphase", 20, (2, 6, 40, 55))
HEADING, SIGNAL_TO_NOISE, ROLL_DECIBELS = 90, 2, 12
TARGET = slice(160, 420)
# What each fault puts on the channels z, x and y, counted from 1.
MISWIRINGS = [(-1, 2, 3), (1, -2, 3), (1, 2, -3), (1, -2, -3), (1, 3, 2), (2, 1, 3), (3, 2, 1)]


def cracks(east, north):
    """The strike and the delay (..., layer) of the two cracked layers."""
    swarm = np.exp(-((east - 700) ** 2 + (north - 500) ** 2) / 300**2)
    strike = np.stack([20 + 0.03 * east, 100 + 0.04 * north], -1)
    return strike, np.stack([0.016 + 6e-6 * north, 0.010 + 0.010 * swarm], -1)


def stations(rng, spacing, extent):
    """A grid with each station out of place, and a resonance of the ground at each."""
    line = np.arange(0, extent + 1, spacing)
    places = np.stack(np.meshgrid(line, line), -1).reshape(-1, 2)
    radius, turn = rng.uniform(0.25, 0.6, len(places)), rng.uniform(0.4, 1.4, len(places))
    filters = np.stack([np.ones(len(places)), -2 * radius * np.cos(turn), radius**2], 1)
    return (places + rng.uniform(-15, 15, places.shape)).round(2), filters


def converted_waves(geometry, seed):
    strike, delay = cracks(*geometry.point(2 / 3).T)
    percent = np.zeros((len(delay), 4))
    percent[:, ::2] = 100 * delay / (THICKNESS[::2] / VS[::2] + delay)
    layers = mc.CrackedLayers(THICKNESS, VS, np.repeat(strike, 2, -1), percent)
    waves = mc.converted_synthetic(
        layers,
        TIME.n,
        TIME.d,
        geometry.azimuth,
        offset=geometry.offset,
        wavelet=WAVELET,
        beds=mc.ThinBeds(0.04, 10, seed),
    )
    # Little converts near the vertical.
    return waves * (geometry.offset / (100 + geometry.offset))[:, None, None]


def p_waves(offset, seed):
    """z,r of the reflections and of a head wave, which comes up at 30 degrees."""
    near = np.arange(0, offset.max() + 1)
    layers, beds = mc.CrackedLayers(THICKNESS, 2 * VS, 0, 0), mc.ThinBeds(0.03, 10, seed + 1)
    pp = mc.split_synthetic(layers, TIME.n, TIME.d, offset=near, wavelet=WAVELET, beds=beds)[:, 0]
    pp *= mc.mute_gain(TIME.values, 0.08, near, 1800, 0.05)
    lean = near[:, None] / (4000 * np.hypot(TIME.values, 0.2))
    pulse = np.fft.irfft(WAVELET.spectrum(4 * TIME.n, TIME.d))[: TIME.n]
    head = mc.shift(np.tile(pulse, (len(near), 1)), 0.04 + near / 1800, TIME.d)
    head *= 300 / (100 + near[:, None])
    return np.stack([pp + 0.87 * head, lean * pp + 0.5 * head], 1)[np.rint(offset).astype(int)]


def ground_motion(geometry, late, seed):
    """z,r,t. `late` is the delay of the shear waves under each receiver; P has a sixth of it."""
    shear = mc.shift(converted_waves(geometry, seed), late[:, None], TIME.d)
    level = shear[..., TARGET].std()
    data = mc.rayleigh_waves(geometry.offset, TIME.n, TIME.d, frequency=9)
    data *= 10 ** (ROLL_DECIBELS / 20) * np.linalg.norm(shear) / np.linalg.norm(data[:, 1:])
    data[:, 1:] += shear
    data[:, :2] += mc.shift(p_waves(geometry.offset, seed), late[:, None] / 6, TIME.d)
    noise = mc.random_noise(data.shape, TIME.d, seed=seed, wavelet=WAVELET)
    return data + level / SIGNAL_TO_NOISE * noise


def shoot(recorded, headers, true, faults, seed=0, extent=1200):
    """The synthetic survey and the truth about it.

    `faults` has each trace's receiver static, error of heading, and wiring.
    """
    rng = np.random.default_rng(seed)
    (sources, at_source), (receivers, at_receiver) = (stations(rng, d, extent) for d in (100, 60))
    distance = np.linalg.norm(sources[:, None] - receivers, axis=-1)
    i, j = np.nonzero((distance > 40) & (distance < 400))
    geometry, count = mc.Geometry(sources[i], receivers[j]), len(receivers)

    late = rng.uniform(-1, 1, count) + 0.6 * np.sin(receivers @ [0.005, 0.003])
    late *= 0.06 / np.abs(late).max()
    data = ground_motion(geometry, late[j], seed)
    data = mc.shift(data, rng.normal(0, 0.003, len(sources))[i, None], TIME.d)
    for trace, a, b in zip(data, at_source[i], at_receiver[j], strict=True):
        trace[:] = lfilter([a.sum() * b.sum()], np.convolve(a, b), trace)

    turn, wiring = rng.normal(0, 10, count), np.tile([1, 2, 3], (count, 1))
    wrong = rng.choice(count, round(0.05 * count), replace=False)
    wiring[wrong] = np.resize(MISWIRINGS, (len(wrong), 3))
    data = mc.rotate(data, HEADING + turn[j] - geometry.azimuth)
    data = np.take_along_axis(data, np.abs(wiring)[j, :, None] - 1, 1) * np.sign(wiring)[j, :, None]

    mc.write_rsf(recorded, data, [TIME], components="z,x,y")
    mc.write_rsf(headers, headers_of(geometry), unit="m")
    mc.write_rsf(faults, np.c_[late, turn, wiring][j])
    model = np.stack(cracks(*np.meshgrid(BINS[0].values, BINS[1].values)), -1)[:, :, None]
    axes = [mc.Axis(2), mc.Axis(2, 1, 1, "Window"), mc.Axis(1), *BINS]
    mc.write_rsf(true, model, axes, attributes="fast,delay")
