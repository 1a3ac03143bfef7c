"""Intervals, flags and quality.

Each reason for doubt is a number that is 0 where it does not apply and 1 where the result stops
being usable. The largest sets the quality, and each one over 1 sets its flag.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array
from multicomp.measurement.flags import UNFOUNDED, USABLE, WIDEST_ANGLE, Flag

# A usable delay is known to this many periods.
WIDEST_DELAY = 0.15
# A search finds this many allowances of gain in noise alone about once in a hundred.
CHANCE_GAIN = 2.6
# A fit must beat a rival by this many allowances.
_RIVAL_MARGIN = 1.5
# A wave stands this many standard deviations above the noise, since a search has had its pick.
_WAVE_DEVIATIONS = 4.2
# A wave shows that there is no splitting only if it is this much stronger than the noise.
_NULL_SNR = 2.0
# A delay is surely not zero at this many half-widths.
_SURE_DELAY = 2.4
# Steady motion needs these degrees of freedom, and a memory of fewer periods than this.
_VARIED_FREEDOM, _NARROW_BAND = 7.0, 1.6
# A wave that has this many times the power of its surroundings is not steady.
_STANDS_OUT = 4.0
# A wave is cut by a mute if it has this share of its mean power there.
_CUT_POWER = 0.5
_FLUKE_ENERGY = 30.0
_HIGHEST_SNR = 1e5
_TINY = 1e-300


def over(top: ArrayLike, bottom: ArrayLike) -> Array:
    """A ratio of sizes that is large, not 0, where the bottom vanishes."""
    above = np.maximum(top, 0.0)
    return above / np.maximum(bottom, 1e-12 * above + _TINY)


def student(freedom: Array) -> Array:
    """The standard errors in half a 95% interval (Wallace 1959, good to 1.2% from 3 degrees up)."""
    n = np.maximum(freedom, 1.5)
    return np.sqrt(n * np.expm1((1.96 * (8 * n + 3) / (8 * n + 1)) ** 2 / n))


def deviations(ratio: Array, above: Array, below: Array) -> Array:
    """A ratio of variances with these degrees of freedom, as a normal deviate (Paulson 1942)."""
    a, b, root = 2 / (9 * np.maximum(above, 1)), 2 / (9 * np.maximum(below, 1)), np.cbrt(ratio)
    deviate = ((1 - b) * root - (1 - a)) / np.sqrt(b * root**2 + a)
    # His form levels off where the lower variance is poorly known; the true tail is a power law.
    tail = np.sqrt(np.maximum(below, 1) * np.log(np.maximum(ratio / 6, 1)))
    return np.where(ratio > 6, np.maximum(deviate, tail), deviate)


def signal_to_noise(power: Array, noise: Array) -> Array:
    """The ratio of rms amplitudes, from the power of the record and that of its noise."""
    return np.minimum(np.sqrt(over(power - noise, noise)), _HIGHEST_SNR)


def wave_doubt(deviate: Array) -> Array:
    return np.minimum(over(_WAVE_DEVIATIONS, deviate), 3) ** 4


def wave_deviate(power: Array, noise: Mapping[str, Array], freedom: Array) -> Array:
    """How unlike noise a wave of this power and these degrees of freedom is, as a normal deviate.

    It must fit too well for chance, or else stand out of its surroundings.
    """
    by_fit = deviations(over(power, noise["variance"]), freedom, noise["freedom"])
    by_level = deviations(over(power, 2 * noise["quiet"]), freedom, noise["quiet_freedom"])
    return np.where(noise["quiet_freedom"] > 0, np.maximum(by_fit, by_level), by_fit)


def steady_doubt(power: Array, around: Array, freedom: Array, sway: Array, period: Array) -> Array:
    """Motion that is no louder than what surrounds it is a wave only if it is long and varied.

    A cycle or two, or a narrow band, is an ellipse, which some splitting will always fit. `sway`
    is the sum of the squares of its autocorrelation.
    """
    simple = np.maximum(over(_VARIED_FREEDOM, freedom), sway / period / _NARROW_BAND)
    return np.minimum(np.minimum(simple, over(_STANDS_OUT * around, power)), 3) ** 4


def cut_doubt(cut: Array, snr: Array) -> Array:
    """`cut` is from `record.survey`. A fit that leaves next to nothing has not suffered from it."""
    return np.sqrt(cut / _CUT_POWER) * (snr < 100)


def faintness(snr: Array, freedom: Array) -> Array:
    """A factor on variances. Of faint, short waves, many that look well measured are flukes."""
    return 1 + np.minimum(over(_FLUKE_ENERGY, snr**2 * freedom), 0.5)


def floored(angle_error: Array, lag_error: Array, period: Array) -> tuple[Array, Array]:
    """Errors in degrees and samples that also cover interpolation, and stay within reason."""
    least_lag = np.maximum(period / 1000, 0.01 + 2 / period**2)
    return np.minimum(np.hypot(angle_error, 0.05), 90), np.hypot(lag_error, least_lag)


def shows_no_delay(lag: Array | float, lag_error: Array, period: Array) -> Array:
    """The delay is well measured, and is what a search over directions would find in noise."""
    return (np.abs(lag) <= CHANCE_GAIN**0.5 * lag_error) & (lag_error < WIDEST_DELAY / 2 * period)


def slight_doubt(lag: Array | float, lag_error: Array) -> Array:
    """A delay that has only just escaped being a null may still be one."""
    return np.minimum(over(_SURE_DELAY * lag_error, np.abs(lag)), 3) ** 4


def width_doubt(angle_error: ArrayLike, lag_error: ArrayLike, period: ArrayLike) -> Array:
    return np.maximum(
        np.divide(angle_error, WIDEST_ANGLE), np.divide(lag_error, period) / WIDEST_DELAY
    )


def rival_doubt(lead: Array, allowance: Array) -> Array:
    """`lead` is how much better the answer fits than its best rival."""
    return np.sqrt(over(_RIVAL_MARGIN * allowance, lead))


def gain_beyond(least: Array, beyond: Array, unsplit: Array | bool = False) -> Array:
    """How much better a delay past the limit fits, counted against the noise that it leaves.

    The allowance comes from the fit within the limit, and is too large if that one is wrong.
    Against a record that looks `unsplit`, the longer delay must also beat chance.
    """
    against_null = over(least, 2 * beyond).clip(1, 100) / CHANCE_GAIN
    return (least - beyond) * np.where(unsplit, against_null, over(least, beyond).clip(1, 20))


def edge_doubt(lag: Array, lag_error: Array, limit: Array, gain: Array, allowance: Array) -> Array:
    """The interval reaches the limit, or a delay beyond it fits better by `gain`."""
    beyond = np.sqrt(over(gain, allowance))
    return np.maximum(over(np.minimum(lag_error, limit / 4), limit - np.abs(lag)), beyond)


def judge(
    doubts: Mapping[Flag, ArrayLike], snr: Array, unsplit: Array | bool = False
) -> dict[str, Array]:
    """The attributes null, quality, snr and flags. `unsplit` says that no splitting was seen."""
    sizes = dict(zip(doubts, np.broadcast_arrays(*doubts.values(), snr), strict=False))
    sizes = {flag: np.minimum(size, 99.0) for flag, size in sizes.items()}
    absent = np.zeros(np.shape(snr))
    dead = sizes.get(Flag.DEAD, absent) > 0
    sizes[Flag.DEAD] = 99.0 * dead
    faint = np.maximum(sizes.get(Flag.NOISE, absent), 2.0 * (unsplit & (snr < _NULL_SNR)))
    # A reversal fills the residual, and so makes a long signal look like noise.
    faint = sizes[Flag.NOISE] = faint * (sizes.get(Flag.REVERSED, absent) < 1.5)
    flags = sum((size > 1) * flag.value for flag, size in sizes.items()) + absent.astype(int)
    # An unsplit wave has no direction or delay to be unsure of, and noise needs no other reason.
    unsure = (Flag.WIDE | Flag.RIVAL).value
    flags = np.where(unsplit, flags & ~unsure, flags)
    flags = np.where(dead, Flag.DEAD.value, np.where(faint > 1, Flag.NOISE.value, flags))
    worst = np.max(list(sizes.values()), 0)
    quality = np.where(unsplit | (worst > 6), 0, USABLE ** (worst**2))
    # In single precision, too, a flagged result lies under the mark and a usable one does not.
    quality = np.where(flags > 0, np.minimum(quality, USABLE - 1e-6), quality + 1e-7 * quality)
    return {
        "null": (unsplit & (flags == 0)).astype(float),
        "quality": np.minimum(quality, 1),
        "snr": np.where(dead, 0, snr),
        "flags": flags,
    }


def is_founded(found: Mapping[str, Array]) -> Array:
    """Whether there is splitting that may be removed from the data."""
    return (
        (found["flags"] & UNFOUNDED.value == 0)
        & (found["null"] == 0)
        & (found["lag"] > found["lag_error"])
    )


def doubt_further(found: Mapping[str, Array], doubts: Mapping[Flag, Array]) -> dict[str, Array]:
    """Null, quality and flags of results already judged, after more doubts."""
    more = judge(doubts, found["snr"])
    settled = found["flags"] & (Flag.DEAD | Flag.NOISE).value > 0
    flags = np.where(settled, found["flags"], found["flags"] | more["flags"])
    flags = np.where(more["flags"] == Flag.DEAD.value, Flag.DEAD.value, flags)
    return {
        "null": found["null"] * (flags == 0),
        "quality": np.minimum(found["quality"], more["quality"]),
        "flags": flags,
    }
