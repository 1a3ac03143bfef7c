"""The ground roll in one band of each trace, made from that trace's own samples.

It lies where the vertical and the horizontals are both louder than the signal. There each is
predicted from the other, which costs the signal nothing, since PP and PS are unrelated. Real
ground roll is no single ellipse, so what is then still far too loud is turned down, by one gain
for both horizontals.
"""

import math
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.scratch import scratch
from multicomp.core.smoothing import smooth_powers, smooth_round
from multicomp.core.threads import in_threads
from multicomp.polarization.half_octaves import ENVELOPE
from multicomp.polarization.roll_evidence import Motion

# The share of a trace that is taken to be free of ground roll.
QUIET = 0.35
# Higher bands stop telling how loud the signal is once they are this much weaker than it.
TRUSTED = 6.0
# The noise counts from this power over the signal's, and in full from the second.
FAINT, LOUD = 1.25, 4.0
# The standard deviation of the bell in which an ellipse is fitted, in periods.
FIT = 2.5
# How far above chance a prediction must stand: in quadrature, and in phase as body waves are.
CHANCE_IN_QUADRATURE, CHANCE_IN_PHASE = 0.25, 16.0
# What is let stand, over the power of the signal's events. A formless hump gets less.
CEILING, CEILING_OF_HUMP = 3.0, 1.6
_TINY = 1e-200


class Character(NamedTuple):
    """For each trace: whether the band holds ground roll, or only lies beside one that does; the
    band's share in quadrature; the share of all the ground roll that no ellipse explains; how far
    it is a formless hump; and how many times louder than usual the noise must be to count."""

    rolling: Array
    quadrature: Array
    impurity: Array
    formless: Array
    doubt: Array


@inner
def _over(top: float, bottom: float) -> np.float32:
    return np.float32(top / bottom) if bottom else np.float32(0)


@inner
def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


@inner
def _at_rank(values: Array, rank: int) -> float:
    """Of values that are not negative, whose order is that of their bits. It is found bit by bit,
    since counting vectorises and a partition does not."""
    bits, found = values.view(np.int32), np.zeros(1, np.int32)
    for bit in range(30, 6, -1):
        trial, below = np.int32(found[0] | 1 << bit), np.int32(0)
        for t in range(len(bits)):
            below = np.int32(below + np.int32(bits[t] < trial))
        found[0] = trial if below <= rank else found[0]
    return float(found.view(np.float32)[0])


@inner
def _mean(values: Array) -> float:
    total = 0.0
    for t in range(len(values)):
        total += values[t]
    return total / len(values)


@inner
def _signal_power(
    power: Array, witness: Array, above: Array, most: float, signal: Array, events: Array
) -> None:
    """The level while `witness` is quiet, and the level of the events then. Both are raised where
    the clean bands `above` show an event. `witness` ends where the padding starts."""
    quiet = _at_rank(witness, int(QUIET * len(witness))) + 1e-9
    weights = total = calm = calm_power = echo = 0.0
    for t in range(len(witness)):
        weight = 1 / (1 + (witness[t] / quiet) ** 2)
        weighted = weight * power[t]
        weights, total, echo = weights + weight, total + weighted, echo + weight * above[t]
        calm, calm_power = calm + weighted * weight, calm_power + weighted * weight * power[t]
    level, peaks, share = min(total / weights, most), _over(calm_power, calm), _over(echo, total)
    scale = share / (np.float64(share) ** 2 + TRUSTED**-2)
    for t in range(len(signal)):
        signal[t], events[t] = max(level, scale * above[t]), max(peaks, scale * above[t])


@inner
def _products(samples: Array, zone: Array, bell: Array, out: Array) -> None:
    """Smoothed within the zone: the powers of z, x and y, then xz*, yz* and xy* in their parts."""
    z, x, y, has_y = samples[0], samples[1], samples[-1], np.float32(len(samples) == 3)
    for row, (one, other) in enumerate(((z, z), (x, x), (y, y), (x, z), (y, z), (x, y))):
        weight = has_y if row in (2, 4, 5) else np.float32(1)
        for part in range(2 if row > 2 else 1):
            own = out[row + 3 * part]
            for t in range(len(own)):
                a, b = one[t], other[t]
                product = (
                    a.imag * b.real - a.real * b.imag if part else a.real * b.real + a.imag * b.imag
                )
                own[t] = weight * zone[t] * product
            if weight:
                smooth_round(own, bell, own)


@inner
def _unpredicted(
    samples: Array,
    zone: Array,
    signal: Array,
    free: float,
    periods: float,
    bell: Array,
    rest: Array,
) -> None:
    """What is left once the horizontals are predicted from the vertical, and the vertical from
    the motion that this reveals."""
    products = scratch(9 * len(zone), np.float32).reshape(9, len(zone))
    _products(samples, zone, bell, products)
    for t in range(len(zone)):
        z, x, y = samples[0, t], samples[1, t], samples[-1, t]
        vertical, xx, yy = np.float64(products[0, t]), products[1, t], products[2, t]
        xr, yr, xyr = np.float64(products[3, t]), np.float64(products[4, t]), products[5, t]
        xi, yi, xyi = np.float64(products[6, t]), np.float64(products[7, t]), products[8, t]
        chance = signal[1, t] * vertical / periods
        in_phase = free * max(1 - CHANCE_IN_PHASE * chance / (xr * xr + yr * yr + _TINY), 0.0)
        turned = max(1 - CHANCE_IN_QUADRATURE * chance / (xi * xi + yi * yi + _TINY), 0.0)
        to_x, to_y = complex(in_phase * xr, turned * xi), complex(in_phase * yr, turned * yi)
        on_x, on_y = to_x.real**2 + to_x.imag**2, to_y.real**2 + to_y.imag**2
        turn = to_x * to_y.conjugate()
        radial = on_x * xx + on_y * yy + 2 * (turn.real * xyr + turn.imag * xyi)
        back = zone[t] * (on_x + on_y) / radial if radial else 0.0
        forth = zone[t] / vertical if vertical else 0.0
        # The prediction brings PP on to the horizontals, which must not come out louder for it.
        leak = forth**2 * (on_x + on_y) * signal[0, t]
        gain = math.sqrt(signal[1, t] / (signal[1, t] + leak + _TINY))
        rest[0, t] = z - back * (to_x.conjugate() * x + to_y.conjugate() * y)
        rest[-1, t] = gain * (y - forth * to_y * z)
        rest[1, t] = gain * (x - forth * to_x * z)


@kernel
def _each_noise(
    first: int,
    last: int,
    motion: tuple[Array, Array, Array],
    characters: Array,
    on_trace: int,
    periods: float,
    bells: tuple[Array, Array],
    out: Array,
) -> None:
    size = out.shape[2]
    work, zone = np.empty((6, 2, size), np.float32), np.empty(size, np.float32)
    own, witness, shared, signal, events, left = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    for trace in range(first, last):
        samples, power, above, rest = (
            motion[0][trace],
            motion[1][trace],
            motion[2][trace],
            out[trace],
        )
        rolling, quadrature, impurity, formless, doubt = characters[trace]
        energy = _mean(power[0]), _mean(power[1])
        for k in range(2):
            for t in range(size):
                own[k, t] = _over(power[k, t], energy[k])
        for k in range(2):
            for t in range(size):
                witness[k, t] = own[1 - k, t] + formless * (own[k, t] - own[1 - k, t])
                shared[k, t] = min(own[k, t], witness[k, t]) * energy[k]
            most = energy[k] * (1.001 - quadrature)
            _signal_power(power[k], witness[k, :on_trace], above[k], most, signal[k], events[k])
        for t in range(size):
            loud = max(_over(shared[0, t], signal[0, t]), _over(shared[1, t], signal[1, t]))
            zone[t] = _ramp(loud / doubt, FAINT, LOUD)

        _unpredicted(samples, zone, signal, rolling, periods, bells[0], rest)

        smooth_powers(rest, bells[1], left)
        # A pure ellipse leaves next to nothing, so what stands out after it is signal.
        unexplained = impurity * (1 + 8 * _ramp(impurity, 0.15, 0.45))
        ceiling = CEILING + (CEILING_OF_HUMP - CEILING) * formless
        for c in range(len(samples)):
            k = min(c, 1)
            for t in range(size):
                allowed = max(ceiling * events[k, t], left[k, t] - unexplained * shared[k, t])
                cut = rolling * zone[t] * _over(max(left[k, t] - allowed, 0), left[k, t])
                rest[c, t] = samples[c, t] - rest[c, t] * np.float32(1 - cut)


def band_noise(motion: Motion, above: Array, character: Character, window: float) -> Array:
    """`above` is the power of the higher bands that are clean. `window` is in seconds."""
    band, samples, power = motion
    periods, out = max(FIT, window * band.centre / 2), np.empty_like(samples)
    bells, characters = (
        (band.bell(periods), band.bell(ENVELOPE)),
        np.stack(character, 1, dtype=float),
    )
    in_threads(
        _each_noise,
        len(out),
        (samples, power, above),
        characters,
        band.on_trace,
        periods,
        bells,
        out,
    )
    return out
