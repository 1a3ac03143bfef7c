"""Layer stripping of 4C data, where the fast direction changes with depth."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.angles import fold, mean_axis, rotation
from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require
from multicomp.core.shift import shift
from multicomp.core.spectra import fast_length
from multicomp.processing.rotate import rotate
from multicomp.splitting.ltt import MatrixSplitting, separate_shear_waves
from multicomp.splitting.matrix import two_sided

# The share of a layer's delay that xx, xy, yx and yy carry in its own axes. A reflection crosses
# the layer on its way down and up; the direct wave of a VSP only on the side of the source.
TWO_WAY, ONE_WAY = np.array([0, 0.5, 0.5, 1]), np.array([0, 0, 1, 1])


class Layers(NamedTuple):
    """Each layer's own splitting, as arrays (..., layer). An isotropic layer has quality 0."""

    fast: Array
    delay: Array
    quality: Array


class Stripped(NamedTuple):
    data: Array
    layers: Layers


def _remove(vectors: Array, dt: float, fast: ArrayLike, delay: Array, shares: Array) -> Array:
    turned = rotate(vectors, fast, sources=True)
    return rotate(shift(turned, -delay[:, None] * shares, dt), -np.asarray(fast), sources=True)


def _only_window(splitting: MatrixSplitting) -> MatrixSplitting:
    return MatrixSplitting(*(values[:, 0] for values in splitting))


def _unshared_energy(spectra: Array, omega: Array, trial: Array) -> Array:
    """What is left, after stripping (angle, lag), beside one waveform common to all components."""
    axes = rotation(trial[:, 0])
    stripped = (
        two_sided(axes, axes) @ spectra * np.exp(1j * (trial[:, 1:] * TWO_WAY)[..., None] * omega)
    )
    moments = (stripped @ np.swapaxes(stripped, 1, 2).conj()).real
    return np.linalg.eigvalsh(moments)[:, :3].sum(1)


def _refine(windowed: Array, start: Array) -> Array:
    """Newton steps toward the (angle, lag) after which the four components are one waveform.

    Where the strike changes below, the reflection itself has off-diagonal terms (thesis chapter
    3). They bias the angle that empties the off-diagonal, and leave this one alone.
    """
    length = fast_length(2 * windowed.shape[2])
    spectra, omega = (
        np.fft.rfft(windowed.astype(float), length),
        2 * np.pi * np.fft.rfftfreq(length),
    )
    step, best = np.array([0.2, 0.02]), start
    for _ in range(5):
        moves = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)]
        here, a1, a0, b1, b0, up, down = (
            _unshared_energy(spectra, omega, best + step * m) for m in moves
        )
        aa, bb, ga, gb = a1 - 2 * here + a0, b1 - 2 * here + b0, (a1 - a0) / 2, (b1 - b0) / 2
        ab = (up + down - 2 * here - aa - bb) / 2
        newton = ratio(
            np.stack([ab * gb - bb * ga, ab * ga - aa * gb], 1), (aa * bb - ab**2)[:, None]
        )
        trial = best + step * newton.clip(-25, 25)
        best = np.where((_unshared_energy(spectra, omega, trial) < here)[:, None], trial, best)
    return best


def strip_reflections(
    data: ArrayLike,
    dt: float,
    tmin: win.Times,
    tmax: win.Times,
    *,
    t0: float = 0.0,
    maxdelay: float = 0.06,
    min_quality: float = 0.15,
) -> Stripped:
    """Strip layers whose base reflections lie in the windows. Delays are two-way.

    Each window comes back without the splitting of its own layer and of those above.
    """
    vectors, axes = as_vectors(data, [4])
    vectors, count = vectors.copy(), vectors.shape[2]
    windows = win.sample_windows(tmin, tmax, count, dt, t0)
    layers = []
    for (low, high), start in zip(windows, win.window_borders(windows, count), strict=False):
        windowed = vectors[..., low:high]
        found = _only_window(
            separate_shear_waves(windowed, dt, method="rotation", maxdelay=maxdelay).splitting
        )
        fast, lag = _refine(windowed, np.stack([found.fast, found.delay / dt], 1)).T
        split = (found.quality >= min_quality) & (lag > 0)
        layers.append((fold(fast) * split, lag * dt * split, found.quality * split))
        vectors[..., start:] = _remove(vectors, dt, *layers[-1][:2], TWO_WAY)[..., start:]
    return Stripped(
        with_axes(vectors, axes),
        Layers(*(with_axes(v, axes) for v in np.moveaxis(np.array(layers), 0, -1))),
    )


def _delay_line(depths: Array, delays: Array, weights: Array, top: float) -> Array:
    """The slope of delay against depth below `top`, and the delay at `top`."""
    if np.count_nonzero(weights) < 3 or np.ptp(depths[weights > 0]) == 0:
        return np.array([ratio(np.sum(weights * delays), np.sum(weights * (depths - top))), 0])
    return np.polyfit(depths - top, delays, 1, w=np.sqrt(weights))


def strip_vsp(
    data: ArrayLike,
    dt: float,
    depth: ArrayLike,
    zmax: ArrayLike,
    zmin: ArrayLike | None = None,
    *,
    t0: float = 0.0,
    maxdelay: float = 0.06,
    tmin: win.Times = None,
    tmax: win.Times = None,
    min_quality: float = 0.15,
) -> Stripped:
    """Strip one VSP (level, 4, time) of layers whose bases are at `zmax`. Delays are one-way.

    A layer is measured on the levels from its `zmin`, by default its top, to its base. Its delay
    is where a line through theirs meets the base. The geophones may point anywhere.
    """
    vectors, axes = as_vectors(data, [4])
    require(len(axes) == 1, f"data with trace axes {axes} are not one VSP; give (level, 4, time)")
    depths, bases = per_trace("depth", depth, axes), np.ravel(np.asarray(zmax, float))
    tops = np.concatenate([[0.0], bases[:-1]])
    starts = tops if zmin is None else np.ravel(np.asarray(zmin, float))
    require(
        len(starts) == len(bases) and (tops < bases).all() and (tops <= starts).all(),
        "the depth ranges overlap or are out of order; list zmin and zmax from the top down",
    )
    layers = []
    for top, start, base in zip(tops, starts, bases, strict=True):
        inside = (depths > top) & (depths >= start) & (depths <= base)
        require(
            inside.any(),
            f"no level lies between {start:g} and {base:g}; "
            f"keep zmin and zmax within {depths.min():g} to {depths.max():g}",
        )
        levels = vectors[inside]
        free = _only_window(
            separate_shear_waves(
                levels, dt, t0=t0, maxdelay=maxdelay, tmin=tmin, tmax=tmax
            ).splitting
        )
        weights = (free.quality * free.delay) ** 2
        fast = float(mean_axis(free.fast, weights))
        along = np.cos(2 * np.radians(free.fast - fast))
        line = _delay_line(depths[inside], np.sign(along) * free.delay, free.quality**2, top)
        # The deeper half has the delays that can be measured; all of it must agree on the axis.
        deeper = depths[inside] >= np.median(depths[inside])
        quality, delay = (
            np.mean((free.quality * along)[deeper]),
            float(np.polyval(line, base - top)),
        )
        if quality < min_quality or delay <= 0:
            layers.append((0.0, 0.0, 0.0))
            continue
        layers.append((fast, delay, quality))
        crossed = np.polyval(line, np.minimum(depths, base) - top).clip(0) * (depths > top)
        vectors = _remove(vectors, dt, fast, crossed, ONE_WAY)
    return Stripped(vectors, Layers(*np.array(layers).T))
