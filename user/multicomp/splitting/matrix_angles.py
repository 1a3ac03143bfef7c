"""The angles of the linear-transform technique, from the moments of the data matrix."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import fold, major_axis, rotation
from multicomp.core.arrays import Array, Shape, ratio
from multicomp.core.kernel import inner, kernel
from multicomp.splitting.matrix import two_sided

# Rows xi, eta, zeta, chi of eq. 6-8 to 6-11, on xx, xy, yx, yy.
TRANSFORM = np.array([[1, 0, 0, -1], [0, 1, 1, 0], [1, 0, 0, 1], [0, -1, 1, 0]], float)
XI, ETA, ZETA, CHI = range(4)
# Single precision leaves this share of the energy as rounding error.
ROUNDING = 1e-11
Four = tuple[float, float, float, float]


class Axes(NamedTuple):
    """Two polarizations, not yet known as fast and slow, and how linear S1 - S2 is."""

    first: Array
    second: Array
    linearity: Array


@inner
def _times(row: Four, columns: tuple[Four, Four, Four, Four]) -> Four:
    (a, b, c, d), (p, q, r, s) = row, columns
    return (
        a * p[0] + b * p[1] + c * p[2] + d * p[3],
        a * q[0] + b * q[1] + c * q[2] + d * q[3],
        a * r[0] + b * r[1] + c * r[2] + d * r[3],
        a * s[0] + b * s[1] + c * s[2] + d * s[3],
    )


@inner
def _rows(m: Array, n: int) -> tuple[Four, Four, Four, Four]:
    return (
        (m[n, 0, 0], m[n, 0, 1], m[n, 0, 2], m[n, 0, 3]),
        (m[n, 1, 0], m[n, 1, 1], m[n, 1, 2], m[n, 1, 3]),
        (m[n, 2, 0], m[n, 2, 1], m[n, 2, 2], m[n, 2, 3]),
        (m[n, 3, 0], m[n, 3, 1], m[n, 3, 2], m[n, 3, 3]),
    )


@kernel
def _map_each(moments: Array, maps: Array, out: Array) -> None:
    """The moments are symmetric, so their rows serve as their columns."""
    for n in range(len(out)):
        own, rows = _rows(moments, n), _rows(maps, min(n, len(maps) - 1))
        for i in range(4):
            a, b, c, d = _times(_times(rows[i], own), rows)
            out[n, i, 0], out[n, i, 1], out[n, i, 2], out[n, i, 3] = a, b, c, d


def mapped(moments: Array, maps: Array) -> Array:
    """The moments (..., 4, 4) of the mapped components."""
    out = np.empty(np.broadcast_shapes(moments.shape, maps.shape))

    def flat(matrices: Array, shape: Shape) -> Array:
        whole = matrices if matrices.shape == shape else np.broadcast_to(matrices, shape)
        return np.require(whole, float, ["C", "W"]).reshape(-1, 4, 4)

    _map_each(
        flat(moments, out.shape),
        flat(maps, (4, 4) if maps.ndim == 2 else out.shape),
        out.reshape(-1, 4, 4),
    )
    return out


@kernel
def _lines(moments: Array, gains: Array, out: Array) -> None:
    for n in range(len(moments)):
        m, g = _rows(moments, n), gains[n]
        diagonal, between = m[0][0] + g * g * m[3][3], 2 * g * m[0][3]
        off, across = m[1][1] + g * g * m[2][2], 2 * g * m[1][2]
        mixed, same = g * (m[0][2] - m[3][1]), m[0][1] - g * g * m[3][2]
        out[0, n], out[1, n], out[2, n] = diagonal - between, mixed + same, off + across
        out[3, n], out[4, n], out[5, n] = diagonal + between, mixed - same, off - across


class Lines(NamedTuple):
    """The moments of the two motions that splitting keeps on a line: (xi, eta), which S1 - S2
    makes, and (zeta, chi), which S1 + S2 does."""

    xi: Array
    xi_eta: Array
    eta: Array
    zeta: Array
    zeta_chi: Array
    chi: Array

    @classmethod
    def of(cls, moments: Array, gain: Array | float = 1.0) -> "Lines":
        """With the Y source times a `gain`."""
        flat = np.require(moments, float, ["C", "W"]).reshape(-1, 4, 4)
        out = np.empty((6, *moments.shape[:-2]))
        _lines(flat, np.full(out.shape[1:], gain, float).ravel(), out.reshape(6, -1))
        return cls(*out)

    def energy(self) -> Array:
        """That of the four recorded components."""
        return (self.xi + self.eta + self.zeta + self.chi) / 2

    def geophone_angle(self) -> Array:
        """The x geophone's angle from the X source: the direction of S1 + S2 (eq. 6-14)."""
        return fold(major_axis(self.zeta, self.zeta_chi, self.chi)[0], centred=True)

    def axes(self) -> Axes:
        """Eq. 6-13, with the receivers along the sources. It is Alford's best angle too."""
        twice, linearity = major_axis(self.xi, self.xi_eta, self.eta)
        return Axes(twice / 2, twice / 2 + 90, linearity * self.above_rounding())

    def above_rounding(self) -> Array:
        return self.xi + self.eta > 2 * ROUNDING * self.energy()

    def off_diagonal_energy(self, free: bool) -> Array:
        """The least that any axes leave, with the receivers `free` to turn or as they are."""
        chi = _across(self.zeta, self.zeta_chi, self.chi) if free else self.chi
        return (_across(self.xi, self.xi_eta, self.eta) + chi) / 2


def _across(xx: Array, xy: Array, yy: Array) -> Array:
    """The energy across a line of motion."""
    return np.maximum((xx + yy) / 2 - np.sqrt((xx - yy) ** 2 / 4 + xy * xy), 0)


def align_receivers(geophone: Array) -> Array:
    return two_sided(np.eye(2), rotation(-geophone))


def orthogonal_axes(aligned: Array) -> Axes:
    return Lines.of(aligned).axes()


def nonorthogonal_axes(aligned: Array) -> Axes:
    """Eq. 6-18: xi, eta and chi move along one line, whose direction holds both angles."""
    m = mapped(aligned, TRANSFORM)
    rows = [XI, ETA, CHI]
    values, vectors = np.linalg.eigh(m[..., rows, :][..., rows])
    xi, eta, chi = np.moveaxis(vectors[..., -1], -1, 0)
    total = np.degrees(np.arctan2(xi, -eta))
    # Waves closer than 10 degrees cannot be told apart, and would blow up the separation.
    between = np.degrees(np.arccos(np.clip(ratio(-chi, np.hypot(xi, eta)), -0.985, 0.985)))
    linearity = ratio(values[..., 2] - values[..., 1], values[..., 2] + values[..., 1])
    linearity = np.where(np.hypot(xi, eta) > np.abs(chi), np.clip(linearity, 0, 1), 0)
    linearity *= Lines.of(aligned).above_rounding()
    return Axes((total - between) / 2, (total + between) / 2, linearity)


def noise_share(moments: Array) -> Array:
    """How much of the energy can be noise, which lies as much off the diagonal as on it."""
    lines = Lines.of(moments)
    return ratio(2 * lines.off_diagonal_energy(free=True), lines.energy()).clip(0)


def source_gain(strength: Array) -> Array:
    """The map that divides the Y source by its strength."""
    gains = np.stack([np.ones_like(strength), 1 / strength], -1)
    return two_sided(gains[..., None] * np.eye(2), np.eye(2))


def source_strength(moments: Array, orthogonal: bool, cycles: Array) -> Array:
    """The Y source's amplitude over the X source's, from moments over so many periods.

    It is the ratio that leaves the least off-diagonal energy. Where the sources lie along the
    symmetry axes no ratio does better than another, and equal energy decides.
    """
    noise = np.linalg.eigvalsh(moments)[..., :2].mean(-1)
    signal = moments - noise[..., None, None] * np.eye(4)
    x, y = (signal[..., k, k] + signal[..., k + 1, k + 1] for k in (0, 2))
    live = (x > 0) & (y > ROUNDING * x) & (x > ROUNDING * y)
    equal = 0.5 * np.log(np.where(live, ratio(y, x), 1))

    def misfit(log_strength: Array) -> Array:
        m = mapped(signal, TRANSFORM @ source_gain(np.exp(log_strength)))
        total = np.trace(m, axis1=-2, axis2=-1)
        parts = ([XI, ETA], [ZETA, CHI]) if orthogonal else ([XI, ETA, CHI],)
        left = sum(np.linalg.eigvalsh(m[..., p, :][..., p])[..., :-1].sum(-1) for p in parts)
        return ratio(left, total)

    best = equal
    for step in 0.35 * 0.5 ** np.arange(11):
        trials = best + step * np.array([0, -1, 1]).reshape(3, *[1] * best.ndim)
        best = np.take_along_axis(trials, misfit(trials).argmin(0)[None], 0)[0]
    # A gain that noise alone could bring is no reason to leave equal energy.
    chance = np.maximum(0.3, 6 / np.sqrt(cycles + 1))
    better = misfit(equal) - misfit(best) > 1e-7 + chance * ratio(np.abs(noise), x + y)
    # A search that ran to its limit slid down a flat misfit.
    better &= np.abs(best - equal) < 0.69
    return np.exp(np.where(live & better, best, equal))
