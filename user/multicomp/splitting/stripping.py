"""Layer stripping of 4C data, where the fast direction changes with depth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.angles import rotation
from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require
from multicomp.measurement.extended_tuple import Extended
from multicomp.measurement.flags import Flag
from multicomp.measurement.health import examine
from multicomp.measurement.overburden import Overburden
from multicomp.measurement.trace_windows import trace_windows
from multicomp.measurement.verdict import doubt_further, is_founded
from multicomp.splitting.matrix import moments, two_sided
from multicomp.splitting.reflection_layer import measure_reflection
from multicomp.splitting.removal import advance_along
from multicomp.splitting.vsp_layer import measure_levels

# The share of a layer's delay that xx, xy, yx and yy carry in its own axes. A reflection crosses
# the layer on its way down and up; the direct wave of a VSP only on the side of the source.
TWO_WAY, ONE_WAY = np.array([0, 0.5, 0.5, 1]), np.array([0, 0, 1, 1])
# Stripping splits a glitch on one component, which would then pass for a layer. The other three
# hold under this share of its window's energy, and stripping raises that share by this factor. A
# reflection always has more, unless one of its waves is under 0.3 of the other.
_BESIDE_GLITCH, _SPREAD = 0.08, 1.5


class _Layers(NamedTuple):
    fast: Array
    delay: Array
    quality: Array


class Layers(Extended, _Layers):
    """Each layer's own splitting, as arrays (..., layer). All three are 0 if it was not stripped.

    `null` is then 1 if the layer is isotropic, and `flags` says why if it could not be measured.
    Those two, `snr`, and the half-widths `fast_error` and `delay_error` of the 95% intervals are
    attributes outside the tuple. The errors take in those of the layers above.
    """

    fast_error: Array
    delay_error: Array
    null: Array
    snr: Array
    flags: Array


class Stripped(NamedTuple):
    """The result of layer stripping.

    Attributes
    ----------
    data : ndarray (..., 4, time)
        The data matrix without the splitting.
    layers : Layers
        The splitting of each layer.
    """

    data: Array
    layers: Layers


class _Stripping:
    """The `data` as they are stripped, and the `steady` copy on which layers are measured.

    Faults are sought before any stripping, which would spread a spike and fill a dead component.
    """

    def __init__(self, vectors: Array) -> None:
        self.data = vectors.copy()
        self.steady, self.dead = examine(self.data)

    def strip(self, fast: Array, lag: Array, shares: Array, start: Array | int) -> None:
        """From sample `start` on."""
        turn, borders = rotation(fast + 0 * lag), np.full((len(lag), 2), self.data.shape[2])
        borders[:, 0], late = start, shares > 0
        axes = two_sided(turn, turn)[:, late]
        for vectors in [self.data] if self.steady is self.data else [self.data, self.steady]:
            advance_along(vectors, axes, lag[:, None] * shares[late], borders, vectors)


def _beside_loudest(vectors: Array, windows: Array) -> Array:
    """The share of each window's energy that its loudest component does not hold."""
    energies = moments(vectors, windows).diagonal(0, 2, 3)
    return 1 - ratio(energies.max(-1), energies.sum(-1))


def _layer(found: dict[str, Array], above: Overburden, dt: float, min_quality: float) -> Layers:
    found = above.measure_below(found, min_quality)
    split = is_founded(found) & (found["quality"] >= min_quality)
    return Layers.of(
        fast=found["fast"] * split,
        delay=dt * found["lag"] * split,
        quality=found["quality"] * split,
        delay_error=dt * found["lag_error"],
        **{name: found[name] for name in ("fast_error", "null", "snr", "flags")},
    )


def _stacked(layers: list[Layers]) -> Layers:
    columns = [layer.columns() for layer in layers]
    return Layers.of(**{key: np.stack([each[key] for each in columns], -1) for key in columns[0]})


def strip_reflections(
    data: ArrayLike,
    dt: float,
    tmin: win.Times,
    tmax: win.Times,
    *,
    t0: float = 0.0,
    maxdelay: float | None = None,
    min_quality: float = 0.15,
    picks: ArrayLike | None = None,
) -> Stripped:
    """Measure and strip layers from the top down, by the reflection at the base of each.

    Each window comes back without the splitting of its own layer and of those above.

    Parameters
    ----------
    data : array_like (..., 4, time)
        The data matrix xx, xy, yx, yy, with the source first.
    dt : float
        Sample interval, in seconds.
    tmin : array_like (layer,)
        Start of the window around each base, in seconds.
    tmax : array_like (layer,)
        End of each window, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    maxdelay : float, optional
        Largest delay searched, in seconds. By default 3 periods or 0.06 s, whichever is more.
    min_quality : float
        A layer of lower quality is not stripped.
    picks : array_like (...), optional
        A time for each trace, in seconds, from which `tmin` and `tmax` count.

    Returns
    -------
    Stripped
        The stripped data, and arrays (..., layer) with two-way delays in seconds.

    References
    ----------
    Li (1992), chapter 6, for the measurement of each layer.
    """
    vectors, axes = as_vectors(data, [4])
    windows = trace_windows(vectors, axes, dt, t0, tmin, tmax, picks, maxdelay)
    borders = win.window_borders(windows, vectors.shape[2])
    traces, above, layers = _Stripping(vectors), Overburden(), []
    recorded = _beside_loudest(traces.steady, windows)
    for w in range(windows.shape[1]):
        found = measure_reflection(traces.steady, traces.dead, windows[:, w], dt, maxdelay)
        spread = _beside_loudest(traces.steady, windows[:, w, None])[:, 0]
        glitch = (recorded[:, w] < _BESIDE_GLITCH) & (spread > _SPREAD * recorded[:, w])
        found |= doubt_further(found, {Flag.MISFIT: 9.0 * glitch})
        layers.append(_layer(found, above, dt, min_quality))
        fast, delay, _ = layers[-1]
        traces.strip(fast, delay / dt, TWO_WAY, borders[:, w])
    stacked = _stacked(layers).map(lambda values: with_axes(values, axes))
    return Stripped(with_axes(traces.data, axes), stacked)


def strip_vsp(
    data: ArrayLike,
    dt: float,
    depth: ArrayLike,
    zmax: ArrayLike,
    zmin: ArrayLike | None = None,
    *,
    t0: float = 0.0,
    maxdelay: float | None = None,
    tmin: win.Times = None,
    tmax: win.Times = None,
    min_quality: float = 0.15,
    picks: ArrayLike | None = None,
) -> Stripped:
    """Measure and strip the layers of one VSP from the top down, by its direct shear waves.

    A layer's delay is where a line through those of its levels meets its base. The geophones may
    point anywhere.

    Parameters
    ----------
    data : array_like (level, 4, time)
        The data matrix xx, xy, yx, yy.
    dt : float
        Sample interval, in seconds.
    depth : array_like (level,)
        The depth of each level, in any unit.
    zmax : array_like (layer,)
        The depth of the base of each layer.
    zmin : array_like (layer,), optional
        The first depth measured in each layer. By default its top.
    t0 : float
        Time of the first sample, in seconds.
    maxdelay : float, optional
        Largest delay searched, in seconds. By default 3 periods or 0.06 s, whichever is more.
    tmin : float, optional
        Start of the one window, in seconds.
    tmax : float, optional
        Its end.
    min_quality : float
        A layer of lower quality is not stripped.
    picks : array_like (level,), optional
        The shear wave's arrival, in seconds, from which the window counts.

    Returns
    -------
    Stripped
        The stripped data, and arrays (layer,) with one-way delays in seconds.

    References
    ----------
    Li (1992), chapter 6, for the measurement of each layer.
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
    windows = trace_windows(vectors, axes, dt, t0, tmin, tmax, picks, maxdelay, gather=axes[0])
    require(windows.shape[1] == 1, "a VSP has one time window; give one tmin and tmax")
    levels, above, layers = _Stripping(vectors), Overburden(), []
    for top, start, base in zip(tops, starts, bases, strict=True):
        inside = (depths > top) & (depths >= start) & (depths <= base)
        require(
            inside.any(),
            f"no level lies between {start:g} and {base:g}; "
            f"keep zmin and zmax within {depths.min():g} to {depths.max():g}",
        )
        shares = ((depths - top) / (base - top)).clip(0, 1)
        steady, dead = levels.steady[inside], levels.dead[inside]
        found, line = measure_levels(steady, dead, windows[inside], shares[inside], dt, maxdelay)
        layers.append(_layer(found, above, dt, min_quality).map(np.squeeze))
        if layers[-1].delay > 0:
            crossed = np.polyval(line, shares).clip(0) * (depths > top)
            levels.strip(layers[-1].fast, crossed, ONE_WAY, 0)
    return Stripped(levels.data, _stacked(layers))
