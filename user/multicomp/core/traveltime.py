"""Reflection times against offset. They are in `core` because several kernels call them."""

import math
from typing import Any

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import Lanes, root

LAWS = ("li", "hyperbola", "alkhalifah", "converted")
LI, HYPERBOLA, ALKHALIFAH, CONVERTED = range(4)
_TINY = 1e-30


# The laws take numbers or lanes. `x2` is the squared offset, and `near` and `far` are the squares
# of vnmo and vh.


@inner
def _li_squared(x2: Any, t0: Any, near: Any, far: Any, vv: Any, tiny: Any) -> Any:
    """Eq. 2-8: the squared slowness goes from 1/vnmo^2 to 1/vh^2 as sin^2 of the ray angle."""
    vertical = (vv * t0) * (vv * t0)
    return t0 * t0 + x2 * ((vertical * far + x2 * near) / ((vertical + x2) * (near * far) + tiny))


@inner
def _alkhalifah_squared(x2: Any, t0: Any, near: Any, far: Any, tiny: Any) -> Any:
    quartic = (far - near) * x2 / ((t0 * near) * (t0 * near) + far * x2 + tiny)
    return t0 * t0 + (x2 - x2 * quartic) / near


@inner
def _conversion(x2: Any, depth2: Any, gamma: Any) -> Any:
    # With s the S leg's share, Snell's law is s = (1 - s) / sqrt(g^2 + bend (1 - s)^2).
    # It contracts by at least 1 / gamma a step, and Newton's method from the asymptote is safe.
    bend = (gamma * gamma - 1) * (x2 / (depth2 + 1e-18 * x2 + _TINY))
    p = gamma / (1 + gamma)
    for _ in range(5):
        share = 1 / root(gamma * gamma + bend * p * p)
        p -= (p + p * share - 1) / (1 + gamma * gamma * share * share * share)
    return p


@inner
def _converted_time(x2: Any, t0: Any, vnmo: Any, gamma: Any) -> Any:
    vp = vnmo * root(gamma)
    depth = t0 * vp / (1 + gamma)
    p = _conversion(x2, depth * depth, gamma)
    down, up = root(depth * depth + x2 * p * p), root(depth * depth + x2 * (1 - p) * (1 - p))
    return (down + gamma * up) / vp


@kernel
def conversion_fraction(offset: float, depth: float, gamma: float) -> float:
    """How far along the offset a P wave converts to S, in a uniform layer with vp/vs = gamma."""
    return float(_conversion(np.float64(offset) ** 2, max(depth, 0.0) ** 2, np.float64(gamma)))


@inner
def scaled_times(law: int, x2: Lanes, t0: Lanes, vh: Lanes, vv: Lanes) -> Lanes:
    """Times at eight offsets, with vnmo as the unit of velocity. `vh` may stand for vp/vs."""
    if law == LI:
        return root(_li_squared(x2, t0, 1.0, vh * vh, vv, _TINY))
    if law == HYPERBOLA:
        return root(t0 * t0 + x2)
    if law == ALKHALIFAH:
        return root(_alkhalifah_squared(x2, t0, 1.0, vh * vh, _TINY))
    converted: Lanes = _converted_time(x2, t0, 1.0, vh)
    return converted


@kernel
def reflection_times(
    law: int, offset: float, t0: Array, vnmo: Array, vh: Array, third: Array, out: Array
) -> None:
    """Times at an offset for each t0. `third` is vv, or vp/vs for a converted wave."""
    x2, tiny = offset * offset, out.dtype.type(_TINY)
    if law == LI:
        for k in range(len(t0)):
            out[k] = math.sqrt(_li_squared(x2, t0[k], vnmo[k] ** 2, vh[k] ** 2, third[k], tiny))
    elif law == HYPERBOLA:
        for k in range(len(t0)):
            out[k] = math.sqrt(t0[k] ** 2 + x2 / vnmo[k] ** 2)
    elif law == ALKHALIFAH:
        for k in range(len(t0)):
            out[k] = math.sqrt(_alkhalifah_squared(x2, t0[k], vnmo[k] ** 2, vh[k] ** 2, tiny))
    else:
        for k in range(len(t0)):
            # In single precision the compiler makes this twice as slow.
            out[k] = _converted_time(np.float64(x2), t0[k], vnmo[k], np.float64(third[k]))
