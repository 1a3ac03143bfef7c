"""Reflection times against offset. They are in `core` because several kernels call them."""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel

LAWS = ("li", "hyperbola", "alkhalifah", "converted")
LI, HYPERBOLA, ALKHALIFAH, CONVERTED = range(4)
_TINY = 1e-30


@kernel
def conversion_fraction(offset: float, depth: float, gamma: float) -> float:
    """How far along the offset a P wave converts to S, in a uniform layer with vp/vs = gamma."""
    spread = (offset / max(depth, 1e-9 * abs(offset) + _TINY)) ** 2
    # With s the S leg's share, Snell's law is s = (1 - s) / sqrt(g^2 + (g^2 - 1) spread (1 - s)^2).
    # It contracts by at least 1 / gamma a step, and Newton's method from the asymptote is safe.
    bend, p = (gamma * gamma - 1) * spread, gamma / (1 + gamma)
    for _ in range(5):
        root = 1 / math.sqrt(gamma * gamma + bend * p * p)
        p -= (p + p * root - 1) / (1 + gamma * gamma * root * root * root)
    return p


@kernel
def reflection_times(
    law: int, offset: float, t0: Array, vnmo: Array, vh: Array, third: Array, out: Array
) -> None:
    """Times at an offset for each t0. `third` is vv, or vp/vs for a converted wave."""
    x2, tiny = offset * offset, out.dtype.type(_TINY)
    if law == LI:
        for k in range(len(t0)):
            vertical, near, far = (third[k] * t0[k]) ** 2, vnmo[k] ** 2, vh[k] ** 2
            # Eq. 2-8: the squared slowness goes from 1/vnmo^2 to 1/vh^2 as sin^2 of the ray angle.
            slowness = (vertical * far + x2 * near) / ((vertical + x2) * near * far + tiny)
            out[k] = math.sqrt(t0[k] ** 2 + x2 * slowness)
    elif law == HYPERBOLA:
        for k in range(len(t0)):
            out[k] = math.sqrt(t0[k] ** 2 + x2 / vnmo[k] ** 2)
    elif law == ALKHALIFAH:
        for k in range(len(t0)):
            near, far = vnmo[k] ** 2, vh[k] ** 2
            quartic = (far - near) * x2 / ((t0[k] * near) ** 2 + far * x2 + tiny)
            out[k] = math.sqrt(t0[k] ** 2 + (x2 - x2 * quartic) / near)
    else:
        for k in range(len(t0)):
            # In single precision the compiler makes the call below twice as slow.
            gamma = np.float64(third[k])
            vp = vnmo[k] * math.sqrt(gamma)
            depth = abs(t0[k]) * vp / (1 + gamma)
            p = conversion_fraction(np.float64(offset), depth, gamma)
            down, up = math.sqrt(depth**2 + x2 * p * p), math.sqrt(depth**2 + x2 * (1 - p) ** 2)
            out[k] = (down + gamma * up) / vp
