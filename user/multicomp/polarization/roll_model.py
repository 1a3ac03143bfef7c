"""The ground roll in one band of each trace, made from that trace's own samples.

It lies where the vertical and the horizontals are both louder than the signal. There each is
predicted from the other, which costs the signal nothing, since PP and PS are unrelated. Real
ground roll is no single ellipse, so what is then still far too loud is turned down, by one gain
for both horizontals.
"""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.polarization.half_octaves import ENVELOPE, smoothed
from multicomp.polarization.roll_evidence import Motion, group_power, ramp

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


class Character(NamedTuple):
    """For each trace: whether the band holds ground roll, or only lies beside one that does; the
    band's share in quadrature; the share of all the ground roll that no ellipse explains; how far
    it is a formless hump; and how many times louder than usual the noise must be to count."""

    rolling: Array
    quadrature: Array
    impurity: Array
    formless: Array
    doubt: Array


def _signal_power(
    power: Array, witness: Array, above: Array, count: int, most: Array
) -> tuple[Array, Array]:
    """The level while `witness` is quiet, and the level of the events then. Both are raised where
    the clean bands `above` show an event."""
    power, witness = power[..., :count], witness[..., :count]
    rank = int(QUIET * count)
    quiet = np.partition(witness, rank)[..., rank, None] + np.float32(1e-9)
    weight = 1 / (1 + (witness / quiet) ** 2)
    weighted = weight * power
    total = weighted.sum(-1, keepdims=True)
    level = np.minimum(total / weight.sum(-1, keepdims=True), most)
    calm = weighted * weight
    events = ratio((calm * power).sum(-1, keepdims=True), calm.sum(-1, keepdims=True))
    echo = ratio((weight * above[..., :count]).sum(-1, keepdims=True), total)
    shown = above * (echo / (echo**2 + TRUSTED**-2))
    return np.maximum(level, shown), np.maximum(events, shown)


def _beyond_chance(cross: Array, chance: Array) -> Array:
    return cross * np.maximum(1 - ratio(chance, (cross**2).sum(1)), 0)[:, None]


def _unpredicted(motion: Motion, zone: Array, signal: Array, free: Array, periods: float) -> Array:
    """What is left once the horizontals are predicted from the vertical, and the vertical from
    the motion that this reveals."""
    bell, z, h = motion.band.bell(periods), motion.samples[:, 0], motion.samples[:, 1:]
    vertical = smoothed(zone * (z.real**2 + z.imag**2), bell)
    chance, product = signal[:, 1] * vertical / np.float32(periods), h * (zone * z.conj())[:, None]
    cross = 1j * _beyond_chance(smoothed(product.imag, bell), CHANCE_IN_QUADRATURE * chance)
    cross += free * _beyond_chance(smoothed(product.real, bell), CHANCE_IN_PHASE * chance)
    size = np.sqrt((cross.real**2 + cross.imag**2).sum(1))
    along = cross * ratio(np.float32(1), size)[:, None]
    weights = along.real**2 + along.imag**2
    radial = (weights * smoothed(zone[:, None] * (h.real**2 + h.imag**2), bell)).sum(1)
    if h.shape[1] == 2:
        both, turn = zone * h[:, 0] * h[:, 1].conj(), along[:, 0] * along[:, 1].conj()
        radial += 2 * turn.real * smoothed(both.real, bell)
        radial += 2 * turn.imag * smoothed(both.imag, bell)
    noise = np.empty_like(motion.samples)
    noise[:, 0] = zone * ratio(size, radial) * (along.conj() * h).sum(1)
    noise[:, 1:] = cross * (ratio(zone, vertical) * z)[:, None]
    # The prediction brings PP on to the horizontals, which must not come out louder for it.
    leak = (zone * ratio(size, vertical)) ** 2 * signal[:, 0]
    rest = motion.samples - noise
    rest[:, 1:] *= np.sqrt(ratio(signal[:, 1], signal[:, 1] + leak))[:, None]
    return rest


def band_noise(motion: Motion, above: Array, character: Character, window: float) -> Array:
    """`above` is the power of the higher bands that are clean. `window` is in seconds."""
    band, samples, power = motion
    rolling, quadrature, impurity, formless, doubt = (
        np.asarray(values, np.float32)[:, None, None] for values in character
    )
    energy = power.mean(-1, keepdims=True)
    own = ratio(power, energy)
    witness = own[:, ::-1] + formless * (own - own[:, ::-1])
    shared = np.minimum(own, witness) * energy
    signal, events = _signal_power(
        power, witness, above, band.on_trace, energy * (1.001 - quadrature)
    )
    zone = ramp(ratio(shared, signal * doubt).max(1), FAINT, LOUD)

    periods = max(FIT, window * band.centre / 2)
    rest = _unpredicted(motion, zone, signal, rolling, periods)

    left = smoothed(group_power(rest), band.bell(ENVELOPE))
    # A pure ellipse leaves next to nothing, so what stands out after it is signal.
    unexplained = impurity * (1 + 8 * ramp(impurity, 0.15, 0.45)) * shared
    ceiling = CEILING + (CEILING_OF_HUMP - CEILING) * formless
    allowed = np.maximum(ceiling * events, left - unexplained)
    gain = 1 - rolling * zone[:, None] * ratio(np.maximum(left - allowed, 0), left)
    rest[:, :1] *= gain[:, :1]
    rest[:, 1:] *= gain[:, 1:]
    return samples - rest
