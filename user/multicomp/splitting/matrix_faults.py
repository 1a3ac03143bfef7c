"""Faults of the sources and geophones that would explain a data matrix better than splitting."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import fold
from multicomp.core.arrays import Array, ratio
from multicomp.measurement import verdict
from multicomp.splitting.matrix_angles import Lines, align_receivers, mapped

_Y_REVERSED = np.diag([1.0, -1, 1, -1])
_GAIN_STEP = 0.15


class Faults(NamedTuple):
    """The doubt that one component is `reversed`, and the `bias` in degrees that a turned geophone,
    or a weaker or reversed source, would put into the axes."""

    reversed: Array
    bias: Array


def wiring_faults(
    moments: Array,
    aligned: Array,
    geophone: Array | None,
    noise: dict[str, Array],
    opposite: Array,
) -> Faults:
    """`aligned` has the receivers turned by the `geophone` that was given, or else found."""
    free = geophone is None
    if geophone is not None:
        align = align_receivers(geophone[:, None])
        as_stated, as_reversed = mapped(moments, align), mapped(moments, align @ _Y_REVERSED)
    else:
        as_stated, as_reversed = moments, mapped(moments, _Y_REVERSED)
    given, lines = Lines.of(as_stated), Lines.of(aligned)
    stated, best = given.off_diagonal_energy(free=False), given.off_diagonal_energy(free=True)
    rewired = Lines.of(as_reversed)
    flipped = rewired.off_diagonal_energy(free=False)
    used = lines.off_diagonal_energy(free)
    # The noise was read off the diagonal, which a fault fills. Only what is left of it counts.
    per_energy = verdict.student(noise["freedom"]) ** 2 * noise["sum_sway"]
    per_energy /= 2 * np.maximum(noise["count"], 1)
    rounding = 1e-8 * given.energy()

    def allowances(gain: Array, left: Array) -> Array:
        return verdict.over(gain, per_energy * left + rounding)

    # A free geophone takes a reversal for a turn, with a slow wave of the other sign.
    explains = allowances(flipped - best, best) < np.where(opposite, 6, 3 * (not free))
    # The two leave different parts of the noise, which differ by chance the more there is of it.
    chance = 2.5 * np.sqrt(per_energy) * flipped
    reversal = np.sqrt(allowances(stated - flipped - chance, flipped) / 3) * explains

    bias = np.abs(lines.geophone_angle()) / 2 * (allowances(used - best, best) > 2)
    # A reversed source that the noise leaves unproven would still have mirrored the axes.
    mirrored = np.abs(fold(rewired.axes().first + lines.axes().first, 90, centred=True))
    bias = np.maximum(bias, mirrored * (explains & opposite))
    balanced = _balanced(aligned, free)
    left = _unexplained_share(balanced, free) * lines.energy()
    turn = np.abs(fold(_axis(balanced, free) - _axis(lines, free), 90, centred=True))
    return Faults(reversal, np.maximum(bias, 1.3 * turn * (allowances(used - left, left) > 2)))


def _axis(lines: Lines, free: bool) -> Array:
    return lines.axes().first + (lines.geophone_angle() / 2 if free else 0)


def _unexplained_share(lines: Lines, free: bool) -> Array:
    return ratio(lines.off_diagonal_energy(free), lines.energy())


def _balanced(moments: Array, free: bool) -> Lines:
    """With the Y source at the strength that fits best, by one parabola about equal energy."""
    x, y = (moments[..., k, k] + moments[..., k + 1, k + 1] for k in (0, 2))
    equal = 0.5 * np.log(verdict.over(y, x).clip(0.04, 25))
    low, middle, high = (
        _unexplained_share(Lines.of(moments, np.exp(-equal - step)), free)
        for step in (-_GAIN_STEP, 0, _GAIN_STEP)
    )
    move = ratio(low - high, 2 * (low - 2 * middle + high).clip(0))
    return Lines.of(moments, np.exp(-equal - _GAIN_STEP * move.clip(-4, 4)))
