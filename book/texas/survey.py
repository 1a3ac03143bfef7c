"""Three synthetic lines with the acquisition of thesis Table 7.1, in feet."""

import numpy as np

import multicomp as mc
from multicomp.core.angles import rotation
from multicomp.side_files.trace_keys import headers_of

STATION, SHOTS, CHANNELS = 165.0, 32, 121
LENGTH = 2 * STATION * (SHOTS - 1)
TIME = mc.time_axis(1500, 0.002)
# The last two reflectors stand for the top of the Austin Chalk and for the Georgetown.
TIMES = np.array([1.1, 1.6, 2.0, 2.25, 2.5])
VS = np.array([4800, 5600, 6500, 7400, 8700, 7500.0])
# Each line's azimuth, and its delay at the Georgetown at both ends.
LINES = {1: (39, 0.010, 0.010), 2: (129, 0.025, 0.025), 3: (0, 0.055, 0.035)}
STRIKE, DATUM_VELOCITY = 39, 3000
# How much of S2 the last two reflectors lose on each line, at its worst.
DIMMING = {1: 0.0, 2: 0.65, 3: 0.2}


def true_delay(line, place):
    return np.interp(place, [0, LENGTH], LINES[line][1:])


def true_strike(line, place):
    """It swings by 10 degrees along line 3."""
    return STRIKE + (line == 3) * 10 * np.sin(2 * np.pi * (place / LENGTH - 0.5))


def true_strength(line, place):
    """Of S2 against S1 at the last two reflectors. It is least over a swarm of cracks."""
    return 1 - DIMMING[line] * (0.4 + 0.6 * np.exp(-(((place / LENGTH - 0.6) / 0.15) ** 2)))


def shoot(shots, headers, datum, one_shot, line):
    """One synthetic line, with its headers and datum statics."""
    rng, azimuth = np.random.default_rng(line), LINES[line][0]
    shot, channel = np.mgrid[:SHOTS, :CHANNELS]
    source, receiver = 2 * shot + 60, 2 * shot + channel
    place = STATION * (np.arange(receiver.max() + 1) - 60)
    offset = place[receiver] - place[source]
    midpoint = (place[source] + offset / 2)[..., None]
    delay = true_delay(line, midpoint)
    layers = mc.CrackedLayers(
        np.diff(TIMES, prepend=0) * VS[:-1] / 2,
        VS,
        true_strike(line, midpoint) - azimuth,
        100 * delay / (TIMES[-1] + delay),
        s2=np.where(np.arange(len(VS)) < 3, 1, true_strength(line, midpoint)),
    )
    wavelet = mc.Wavelet("zerophase", 20, (6, 10, 28, 34))
    data = mc.split_synthetic(layers, TIME.n, TIME.d, offset=offset, wavelet=wavelet)

    elevation = 25 * np.sin(place / 1500)
    field = (elevation[source] + elevation[receiver]) / DATUM_VELOCITY
    at_source, at_receiver = rng.normal(0, 0.004, (2, len(place)))
    data = mc.shift(data, (field + at_source[source] + at_receiver[receiver])[..., None], TIME.d)
    noise = mc.random_noise((SHOTS * CHANNELS, 4, TIME.n), TIME.d, seed=line, wavelet=wavelet)
    data += 0.008 * noise.reshape(data.shape)
    gains = np.exp(rng.normal(0, 0.4, (2, len(place))))
    data *= (gains[0, source] * gains[1, receiver] / (0.15 + np.abs(offset) / 3000))[
        ..., None, None
    ]

    axes = [
        TIME,
        mc.Axis(4),
        mc.Axis(CHANNELS, -9900, STATION, "Offset", "ft"),
        mc.Axis(SHOTS, 1, 1, "Shot"),
    ]
    heading = rotation(azimuth)[0, ::-1]
    mc.write_rsf(shots, data, axes, components="xx,xy,yx,yy")
    mc.write_rsf(one_shot, data[SHOTS // 2], axes, components="xx,xy,yx,yy")
    mc.write_rsf(
        headers,
        headers_of(mc.Geometry(*(np.outer(place[k], heading) for k in (source, receiver)))),
        unit="ft",
    )
    mc.write_rsf(datum, -field)
