"""The response of flat anisotropic layers to a point force, summed over horizontal wavenumbers.

Fields vary as exp(i (w t - k.x)), with x3 down and w below the real axis. Every layer has a
horizontal mirror plane, so waves going up are the mirror images of those going down, and the two
sides of the source are solved by one routine. No eigenvectors are formed: they are undefined
where the shear waves coincide. The matrix K of vertical wavenumbers is found whole instead.
"""

import cmath
import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.matrix3 import (
    Matrix,
    flipped,
    load,
    mirrored,
    plus,
    reciprocal,
    save,
    scalar,
    solve,
    times,
)
from multicomp.core.scratch import lent

# What is kept for each slab, and the three terms each of its outgoing and returning waves.
WAVENUMBER, IMPEDANCE, CROSSING, REFLECTION, ENTRY, OUTGOING, RETURNING = 0, 1, 2, 3, 4, 5, 8
# Waves that have decayed by this many nepers, to under 1e-5, go no deeper.
SPENT = 12.0
Roots = tuple[complex, complex, complex]


@kernel
def _cubic_roots(a: complex, b: complex, c: complex) -> Roots:
    """Of y^3 + a y^2 + b y + c, the most isolated first. The other two keep their exact sum."""
    p, q = b / 3 - a * a / 9, a * b / 6 - a * a * a / 27 - c / 2
    root = cmath.sqrt(q * q + p * p * p)
    cube = q + root if (q * root.conjugate()).real > 0 else q - root
    u = cmath.rect(abs(cube) ** (1 / 3), cmath.phase(cube) / 3)
    y, slope = 0j, 0j
    for _ in range(3):
        trial = u - p * reciprocal(u) - a / 3
        steepness = (3 * trial + 2 * a) * trial + b
        if steepness.real**2 + steepness.imag**2 >= slope.real**2 + slope.imag**2:
            y, slope = trial, steepness
        u *= complex(-0.5, math.sqrt(0.75))
    y -= (((y + a) * y + b) * y + c) * reciprocal(slope)
    middle = -(a + y) / 2
    spread = cmath.sqrt(middle * middle - b - y * (a + y))
    return y, middle + spread, middle - spread


@kernel
def _decaying(square: complex) -> complex:
    root = cmath.sqrt(square)
    return -root if root.imag > 0 else root


@kernel
def _vertical(c: Array, inertia: complex, k1: float, k2: float) -> tuple[Matrix, Matrix, Roots]:
    """K of the downgoing waves, their traction over -i times their displacement, and K's roots."""
    c33, c44, c45, c55 = c[2, 2], c[3, 3], c[3, 4], c[4, 4]
    xx, xy, yy = k1 * k1, k1 * k2, k2 * k2
    a = c[0, 0] * xx + 2 * c[0, 5] * xy + c[5, 5] * yy - inertia
    b = c[0, 5] * xx + (c[0, 1] + c[5, 5]) * xy + c[1, 5] * yy + 0j
    d = c[5, 5] * xx + 2 * c[1, 5] * xy + c[1, 1] * yy - inertia
    e = c55 * xx + 2 * c45 * xy + c44 * yy - inertia
    r13, r23 = c[0, 2] * k1 + c[2, 5] * k2 + 0j, c[2, 5] * k1 + c[1, 2] * k2 + 0j
    r31, r32 = c55 * k1 + c45 * k2 + 0j, c45 * k1 + c44 * k2 + 0j
    s1, s2 = r13 + r31, r23 + r32
    # The Christoffel determinant, as a cubic in the squared vertical wavenumber.
    m2, m1, m0 = c55 * c44 - c45 * c45, a * c44 + d * c55 - 2 * b * c45, a * d - b * b
    n1, n0 = (
        s1 * s1 * c44 - 2 * s1 * s2 * c45 + s2 * s2 * c55,
        s1 * s1 * d - 2 * s1 * s2 * b + s2 * s2 * a,
    )
    lead = 1 / (c33 * m2)
    y0, y1, y2 = _cubic_roots(
        (e * m2 + c33 * m1 - n1) * lead, (e * m1 + c33 * m0 - n0) * lead, e * m0 * lead
    )
    q0, q1, q2 = _decaying(y0), _decaying(y1), _decaying(y2)
    # K^2 + S K + Q = 0 and K's own characteristic cubic together are linear in K.
    vertical = c55 + 0j, c45 + 0j, 0j, c45 + 0j, c44 + 0j, 0j, 0j, 0j, c33 + 0j
    compliance = solve(vertical, scalar(1 + 0j))
    s = times(compliance, (0j, 0j, s1, 0j, 0j, s2, s1, s2, 0j))
    q = times(compliance, (a, b, 0j, b, d, 0j, 0j, 0j, e))
    shifted = plus(scalar(q0 + q1 + q2), 1 + 0j, s)
    left = plus(plus(scalar(q0 * q1 + q1 * q2 + q2 * q0), -1 + 0j, q), 1 + 0j, times(shifted, s))
    wavenumber = solve(left, plus(scalar(q0 * q1 * q2), -1 + 0j, times(shifted, q)))
    impedance = plus((0j, 0j, r31, 0j, 0j, r32, r13, r23, 0j), 1 + 0j, times(vertical, wavenumber))
    return wavenumber, impedance, (q0, q1, q2)


@kernel
def _phase(q: complex, distance: float) -> complex:
    decay = q.imag * distance
    if decay < -30:
        return 0j
    size, turn = math.exp(decay), q.real * distance
    return complex(size * math.cos(turn), -size * math.sin(turn))


@kernel
def _phases(q: Array, distance: float) -> Roots:
    return _phase(q[0], distance), _phase(q[1], distance), _phase(q[2], distance)


@kernel
def _differences(q: Array, phases: Roots, distance: float) -> Roots:
    """exp(-i K distance) is f + f' (K - q0) + f'' (K - q0)(K - q1), by divided differences.

    `q` holds the three roots, and then the reciprocals of q1 - q0, q2 - q1 and q2 - q0.
    """
    (f0, f1, f2), gap = phases, q[2] - q[1]
    f01 = (f1 - f0) * q[3]
    if (gap.real**2 + gap.imag**2) * distance**2 < 1e-10:
        f12 = -0.5j * distance * (f1 + f2)
    else:
        f12 = (f2 - f1) * q[4]
    return f0, f01, (f12 - f01) * q[5]


@kernel
def _save_terms(store: Array, roots: Array, slab: int, at: int, amplitude: Matrix) -> None:
    wavenumber = load(store, slab, WAVENUMBER)
    for k in range(3):
        save(store, slab, at + k, amplitude)
        if k < 2:
            amplitude = plus(times(wavenumber, amplitude), -roots[slab, k], amplitude)


@kernel
def _carried(store: Array, slab: int, at: int, factors: Roots) -> Matrix:
    total = plus(scalar(0j), factors[0], load(store, slab, at))
    total = plus(total, factors[1], load(store, slab, at + 1))
    return plus(total, factors[2], load(store, slab, at + 2))


@kernel
def _factors(
    roots: Array, slabs: Array, distances: Array, unreached: tuple[int, int], out: Array
) -> None:
    """The divided differences at each receiver. Down evenly spaced ones, a product gives each
    phase from the last, in place of an exponential."""
    phases = stride = (0j, 0j, 0j)
    known, roots = 0.0, lent(roots)
    for n in range(len(slabs)):
        step = distances[n] - distances[n - 1] if n > 0 and slabs[n] == slabs[n - 1] else -1.0
        if step == 0 or unreached[0] <= slabs[n] < unreached[1]:
            continue
        q = roots[slabs[n]]
        if step < 0 or distances[n] < 0:
            phases, known = _phases(q, max(distances[n], 0)), 0.0
        else:
            if abs(step - known) > 1e-13:
                stride, known = _phases(q, step), step
            phases = phases[0] * stride[0], phases[1] * stride[1], phases[2] * stride[2]
        out[n, 0], out[n, 1], out[n, 2] = _differences(q, phases, distances[n])


@kernel
def _look_outward(store: Array, roots: Array, thickness: Array, first: int, last: int) -> Matrix:
    """The impedance that the source meets on one side, found from its far end inward.

    That end is a half-space, whose thickness is negative, or else a free surface.
    """
    seen, one = scalar(0j), scalar(1 + 0j)
    for slab in range(last - 1, first - 1, -1):
        outward = load(store, slab, IMPEDANCE)
        if thickness[slab] < 0:
            seen = outward
            save(store, slab, ENTRY, one)
            continue
        _save_terms(store, roots, slab, OUTGOING, one)
        across = _differences(roots[slab], _phases(roots[slab], thickness[slab]), thickness[slab])
        crossing, inward = _carried(store, slab, OUTGOING, across), mirrored(outward)
        reflection = solve(plus(inward, 1 + 0j, seen), plus(outward, -1 + 0j, seen))
        echo = times(mirrored(crossing), times(reflection, crossing))
        entry = solve(plus(one, 1 + 0j, echo), one)
        seen = times(plus(outward, -1 + 0j, times(inward, echo)), entry)
        save(store, slab, CROSSING, crossing)
        save(store, slab, REFLECTION, reflection)
        save(store, slab, ENTRY, entry)
    return seen


@kernel
def _send_outward(
    store: Array, roots: Array, thickness: Array, first: int, last: int, motion: Matrix
) -> None:
    for slab in range(first, last):
        outgoing = times(load(store, slab, ENTRY), motion)
        _save_terms(store, roots, slab, OUTGOING, outgoing)
        if thickness[slab] >= 0:
            arriving = times(load(store, slab, CROSSING), outgoing)
            returning = times(load(store, slab, REFLECTION), arriving)
            _save_terms(store, roots, slab, RETURNING, flipped(returning))
            motion = plus(arriving, 1 + 0j, returning)


@kernel
def _plane_response(
    k1: float,
    k2: float,
    omega: complex,
    stiffness: Array,
    slabs: Array,
    moduli: Array,
    below: int,
    store: Array,
    roots: Array,
    thickness: Array,
) -> int:
    """Returns how many slabs downward the waves reach. The last becomes a half-space."""
    count, reached, decay = slabs.shape[1], below, 0.0
    store, roots, thickness = lent(store), lent(roots), lent(thickness)
    stiffness = lent(stiffness)
    for slab in range(count):
        thickness[slab] = slabs[0, slab]
    for slab in range(count):
        if reached <= slab < below:
            continue
        inertia = slabs[1, slab] * omega * omega * reciprocal(moduli[slab])
        wavenumber, impedance, own = _vertical(stiffness[slab], inertia, k1, k2)
        save(store, slab, WAVENUMBER, wavenumber)
        save(store, slab, IMPEDANCE, plus(scalar(0j), moduli[slab], impedance))
        for k in range(3):
            roots[slab, k] = own[k]
        roots[slab, 3], roots[slab, 4] = reciprocal(own[1] - own[0]), reciprocal(own[2] - own[1])
        roots[slab, 5] = reciprocal(own[2] - own[0])
        decay -= max(own[0].imag, own[1].imag, own[2].imag) * thickness[slab]
        if slab < below - 1 and decay > SPENT:
            reached, thickness[slab] = slab + 1, -1.0
    down = _look_outward(store, roots, thickness, 0, reached)
    up = _look_outward(store, roots, thickness, below, count)
    motion = solve(plus(down, 1 + 0j, mirrored(up)), scalar(-1j))
    _send_outward(store, roots, thickness, 0, reached, motion)
    _send_outward(store, roots, thickness, below, count, flipped(motion))
    return reached


@kernel
def _add_wave(
    wavenumber: tuple[float, float],
    weight: complex,
    waves: tuple[Array, Array, Array, Array],
    unreached: tuple[int, int],
    receivers: Array,
    last: Array,
    out: Array,
) -> None:
    """Add one plane wave and its opposite, which has the same response, but for the terms between
    vertical and horizontal. Those change sign, and so go with the sine of the phase."""
    (k1, k2), store, (_, onward, back, thickness) = wavenumber, lent(waves[0]), waves
    motion, phase, stride, angle, known = scalar(0j), 1 + 0j, 1 + 0j, 0.0, 0.0
    for n in range(len(receivers)):
        slab, m = int(receivers[n, 0]), last[n]
        # Along evenly spaced receivers, a product gives each phase from the last.
        step = k1 * receivers[n, 2] + k2 * receivers[n, 3] - angle
        if abs(step - known) > 1e-10:
            stride, known = complex(math.cos(step), math.sin(step)), step
        phase, angle = phase * stride, angle + known
        if unreached[0] <= slab < unreached[1]:
            continue
        if n == 0 or m != last[n - 1]:
            motion = _carried(store, slab, OUTGOING, (onward[n, 0], onward[n, 1], onward[n, 2]))
            if thickness[slab] >= 0:
                echo = _carried(store, slab, RETURNING, (back[m, 0], back[m, 1], back[m, 2]))
                motion = plus(motion, 1 + 0j, flipped(echo))
            a, b, c, d, e, f, g, h, i = motion if slab < unreached[1] else flipped(motion)
            even, odd = weight, complex(weight.imag, -weight.real)
            a, b, d, e, i = even * a, even * b, even * d, even * e, even * i
            motion = a, b, odd * c, d, e, odd * f, odd * g, odd * h, i
        for k in range(9):
            share = phase.imag if (k % 3 == 2) != (k > 5) else phase.real
            out[n, k] += complex(motion[k].real * share, motion[k].imag * share)


@kernel
def add_rings(
    omega: complex,
    rings: Array,
    weights: Array,
    stiffness: Array,
    slabs: Array,
    moduli: Array,
    below: int,
    receivers: Array,
    out: Array,
) -> None:
    """Add to out (receiver, 9) the rings, each a radius and a count of half-plane points.

    `slabs` has the rows thickness and density, from the source down and then, from slab `below`
    on, from the source up. A receiver is a slab, a distance into it, x and y.
    """
    store = np.zeros((len(moduli), 11, 9), np.complex128)
    roots = np.zeros((len(moduli), 6), np.complex128)
    thickness = slabs[0].copy()
    # A returning wave meets the receivers from the last to the first.
    inside, into = receivers[:, 0].astype(np.int64), receivers[:, 1].copy()
    backward, left = inside[::-1].copy(), (slabs[0][inside] - into)[::-1].copy()
    onward, back = np.zeros((2, len(receivers), 3), np.complex128)
    # Of receivers at one depth, the returning wave has its factors at the last.
    last = np.zeros(len(receivers), np.int64)
    for n in range(len(receivers) - 2, -1, -1):
        moved = inside[n + 1] != inside[n] or into[n + 1] != into[n]
        last[n] = len(receivers) - 1 - n if moved else last[n + 1]
    for ring in range(len(rings)):
        radius, points, weight = rings[ring, 0], rings[ring, 1], weights[ring]
        for point in range(int(points)):
            azimuth = math.pi * (point + 0.5) / points
            k1, k2 = radius * math.cos(azimuth), radius * math.sin(azimuth)
            reached = _plane_response(
                k1, k2, omega, stiffness, slabs, moduli, below, store, roots, thickness
            )
            waves, unreached = (store, onward, back, thickness), (reached, below)
            _factors(roots, inside, into, unreached, onward)
            _factors(roots, backward, left, unreached, back)
            _add_wave((k1, k2), weight, waves, unreached, receivers, last, out)
