"""Faults of the sources and geophones that would explain a data matrix better than splitting."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import fold
from multicomp.core.arrays import Array, ratio
from multicomp.measurement import verdict
from multicomp.splitting import matrix_angles

_Y_REVERSED = np.diag([1.0, -1, 1, -1])
_GAIN_STEP = 0.15
# How many of the two components in each moment come from the Y source.
_OF_Y = np.add.outer([0, 0, 1, 1], [0, 0, 1, 1])


class Faults(NamedTuple):
    """The doubt that one component is `reversed`, and the `bias` in degrees that a turned geophone
    or a weaker source would put into the axes."""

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
    given = np.eye(4) if geophone is None else matrix_angles.align_receivers(geophone[:, None])
    stated, best = matrix_angles.off_diagonal_energy(matrix_angles.mapped(moments, given))
    flipped = matrix_angles.off_diagonal_energy(matrix_angles.mapped(moments, given @ _Y_REVERSED))[
        0
    ]
    used = matrix_angles.off_diagonal_energy(aligned)[int(free)]
    # The noise was read off the diagonal, which a fault fills. Only what is left of it counts.
    per_energy = verdict.student(noise["freedom"]) ** 2 * noise["sum_sway"]
    per_energy /= 2 * np.maximum(noise["count"], 1)
    rounding = 1e-8 * np.trace(moments, axis1=-2, axis2=-1)

    def allowances(gain: Array, left: Array) -> Array:
        return verdict.over(gain, per_energy * left + rounding)

    # A free geophone takes a reversal for a turn, with a slow wave of the other sign.
    explains = (allowances(flipped - best, best) < 3) & (opposite | (not free))
    # The two leave different parts of the noise, which differ by chance the more there is of it.
    chance = 2.5 * np.sqrt(per_energy) * flipped
    reversal = np.sqrt(allowances(stated - flipped - chance, flipped) / 3) * explains

    axis = _axis(aligned, free)
    bias = np.abs(matrix_angles.geophone_angle(aligned)) / 2 * (allowances(used - best, best) > 2)
    balanced = _balanced(aligned, free)
    left = _unexplained_share(balanced, free) * np.trace(aligned, axis1=-2, axis2=-1)
    turn = np.abs(fold(_axis(balanced, free) - axis, 90, centred=True))
    return Faults(reversal, np.maximum(bias, 1.3 * turn * (allowances(used - left, left) > 2)))


def _axis(moments: Array, free: bool) -> Array:
    return (
        matrix_angles.orthogonal_axes(moments).first
        + free * matrix_angles.geophone_angle(moments) / 2
    )


def _unexplained_share(moments: Array, free: bool) -> Array:
    total = np.trace(moments, axis1=-2, axis2=-1)
    return ratio(matrix_angles.off_diagonal_energy(moments)[int(free)], total)


def _balanced(moments: Array, free: bool) -> Array:
    """With the Y source at the strength that fits best, by one parabola about equal energy."""

    def divided(log_strength: Array) -> Array:
        gain = np.exp(-log_strength)
        return moments * np.stack([np.ones_like(gain), gain, gain**2], -1).take(_OF_Y, -1)

    x, y = (moments[..., k, k] + moments[..., k + 1, k + 1] for k in (0, 2))
    equal = 0.5 * np.log(verdict.over(y, x).clip(0.04, 25))
    low, middle, high = (
        _unexplained_share(divided(equal + step), free) for step in (-_GAIN_STEP, 0, _GAIN_STEP)
    )
    move = ratio(low - high, 2 * (low - 2 * middle + high).clip(0))
    return divided(equal + _GAIN_STEP * move.clip(-4, 4))
