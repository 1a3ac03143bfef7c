"""Full-wave nine-component synthetics for flat anisotropic layers, by the reflectivity method."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.anisotropy.christoffel import solve_christoffel, unit_vectors
from multicomp.anisotropy.solid import Solid
from multicomp.core.arrays import Array, spread, with_axes
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.core.threads import in_threads, thread_count
from multicomp.core.windows import cosine_ramp
from multicomp.synthetics.layer_response import add_rings
from multicomp.synthetics.wavelets import Wavelet

# What arrives after the computed period comes back into it weakened by this factor.
WRAP = 200.0
# Frequencies at which the wavelet is below this share of its peak are left out.
BAND_EDGE = 1.5e-3


class ElasticLayers(NamedTuple):
    """Flat anisotropic layers over a half-space.

    Parameters
    ----------
    thickness : array_like (layer,)
        In metres.
    solids : sequence of Solid
        One for each layer, and one for the half-space.
    q : array_like
        Q, for all of them or for each. 0 means no loss.
    """

    thickness: ArrayLike
    solids: Sequence[Solid]
    q: ArrayLike = 0.0


class _Slabs:
    """The layers cut at the source, listed outward from it: first down, then up. Lengths are km."""

    def __init__(self, layers: ElasticLayers, depth: float, free_surface: bool) -> None:
        thickness = np.ravel(np.asarray(layers.thickness, float))
        count = len(layers.solids)
        require(
            count == len(thickness) + 1,
            f"there are {count} solids for {len(thickness)} layers over a half-space; "
            f"give {len(thickness) + 1}",
        )
        require_positive(thickness=thickness.min(initial=1))
        require(
            all(solid.has_horizontal_mirror for solid in layers.solids),
            "a layer has no horizontal mirror plane; "
            "give solids with c14, c15, c24, c25, c34, c35, c46 and c56 of 0",
        )
        q = spread("q", layers.q, (count,))
        require_not_negative(q=q.min())
        tops = np.concatenate([[0], np.cumsum(thickness)]) / 1000
        own = int(np.searchsorted(tops, depth, "right")) - 1
        order = [*range(own, count), *range(own, -1, -1)]
        self.depth, self.below = depth, count - own
        self._starts = (
            np.concatenate([[0], tops[own + 1 :] - depth]),
            np.concatenate([[0], depth - tops[own:0:-1]]),
        )
        last = depth - self._starts[1][-1] if free_surface else -1.0
        heights = [*np.diff(self._starts[0]), -1.0, *np.diff(self._starts[1]), last]
        self.table = np.array([heights, [layers.solids[k].density for k in order]])
        self.stiffness = np.array([layers.solids[k].stiffness for k in order])
        self.loss = np.where(q > 0, np.arctan2(1, q) / np.pi, 0)[order]

    def place(self, depths: Array) -> tuple[Array, Array]:
        """The slab of each depth, and the distance into it."""
        distance, up = np.abs(depths - self.depth), depths < self.depth
        down_slab, up_slab = (
            np.searchsorted(starts, distance, "right") - 1 for starts in self._starts
        )
        start = np.where(up, self._starts[1][up_slab], self._starts[0][down_slab])
        return np.where(up, self.below + up_slab, down_slab), distance - start


class _Sampling:
    """Rings of wavenumber fine enough that nothing folds into the record."""

    def __init__(
        self,
        solids: Sequence[Solid],
        period: float,
        reach: float,
        gap: float,
        peak: float,
        accuracy: float,
    ) -> None:
        normals = unit_vectors(*np.meshgrid(np.arange(0, 91, 10), np.arange(-90, 90, 10)))
        waves = [solve_christoffel(solid, normals) for solid in solids]
        self._slowest = min(wave.phase.min() for wave in waves)
        # Even steps act as rings of false sources, which focus on the axis. Their P waves come a
        # period late and their stronger S waves two, and are damped accordingly.
        fastest = max((wave.phase * [1, 2.1, 2.1]).max() for wave in waves)
        self._step = 2 * np.pi / (accuracy * (reach + period * fastest))
        # Rays that drift out of the plane of their wavenumber need as many more azimuths.
        across = normals[..., None, [1, 0]] * [1, -1]
        across /= np.linalg.norm(across, axis=-1, keepdims=True) + 1e-9
        drift = max(np.abs((wave.group[..., :2] * across).sum(-1)).max() for wave in waves)
        self._width = accuracy * (reach + 0.7 * drift * period)
        self._fade = accuracy * min(2.5 / (gap + 1e-9), 0.3 * 2 * np.pi * peak / self._slowest)

    def rings(self, omega: complex) -> tuple[Array, Array]:
        """The radius and count of points of each ring, and the weight of each point."""
        from scipy.special import erfc

        # Surface waves are up to a fifth slower than the slowest shear wave. The fade beyond them
        # is analytic in the complex frequency, or its error would grow along the record.
        edge = 1.2 * omega / self._slowest + 2.5 * self._fade
        radius = np.arange(0, edge.real + 3 * self._fade + 2 * self._step, self._step)
        # The trapezoidal rule, with two of Euler and Maclaurin's corrections at the origin.
        area = radius * self._step
        area[:2] += self._step**2 * np.array([1 / 12 + 1 / 120, -1 / 120])
        order = radius * self._width
        points = np.ceil((order + 3 * order ** (1 / 3)) / 2) + 4
        weights = area * erfc((radius - edge) / self._fade) / (4 * np.pi * points)
        return np.stack([radius, points], 1), weights


def full_wave_synthetic(
    layers: ElasticLayers,
    nt: int,
    dt: float,
    x: ArrayLike,
    y: ArrayLike = 0.0,
    depth: ArrayLike = 0.0,
    *,
    source_depth: float = 0.0,
    wavelet: Wavelet | None = None,
    free_surface: bool = False,
    accuracy: float = 1.0,
    progress: Callable[[Sequence[Array]], Iterable[Array]] = iter,
) -> Array:
    """Synthetic nine-component records of flat anisotropic layers, by the reflectivity method.

    Q is the same for all waves and frequencies, with the dispersion that this needs about the
    wavelet's `frequency`. A receiver level with the source is accurate from a few wavelengths out.

    Parameters
    ----------
    layers : ElasticLayers
        The model.
    nt : int
        Samples in a trace.
    dt : float
        Sample interval, in seconds.
    x, y, depth : array_like (...)
        The places of the receivers, in metres. The source is at x = y = 0.
    source_depth : float
        In metres.
    wavelet : Wavelet, optional
        The source wavelet. By default a Ricker wavelet.
    free_surface : bool
        Whether depth 0 is a free surface. Without one the top layer goes up for ever.
    accuracy : float
        A factor on the density of wavenumbers. Raise it to check convergence.
    progress : callable
        Wraps the rounds of the work, as tqdm does.

    Returns
    -------
    ndarray (..., 9, time)
        zz, zx, zy, xz and so on, with the source first and z up. They are displacements in metres
        for a force of 10^12 N.
    """
    wavelet = wavelet or Wavelet()
    require_positive(nt=nt, dt=dt, accuracy=accuracy, frequency=wavelet.frequency)
    places = np.stack(np.broadcast_arrays(depth, x, y), -1) / 1000
    depths, xs, ys = places.reshape(-1, 3).T
    require_not_negative(depth=1000 * depths.min(), sz=source_depth)
    slabs = _Slabs(layers, source_depth / 1000, free_surface)
    receivers = np.stack([*slabs.place(depths), xs, ys], 1)

    gap, reach = np.abs(depths - slabs.depth).min(), np.hypot(xs, ys).max()
    # The period leaves room, after the record, for what comes before time 0: part of the
    # wavelet, and level with the source a precursor from the fade of the wavenumbers.
    cycles = 6 if gap * wavelet.frequency < 2 else 2
    length = 2 * math.ceil((nt + cycles / (wavelet.frequency * dt)) / 2)
    period, times = length * dt, np.fft.fftfreq(length, 1 / (length * dt))
    damping = math.log(WRAP) / period
    undamped = wavelet.spectrum(length, dt)
    spectrum = np.fft.rfft(np.fft.irfft(undamped) * np.exp(-damping * times))
    used = np.flatnonzero(np.abs(undamped) > BAND_EDGE * np.abs(undamped).max())[-1] + 1
    # A sharp edge would ring, and the ringing would grow as the damping is undone.
    spectrum = spectrum[:used] * cosine_ramp(8 * (1 - np.arange(used) / used))
    sampling = _Sampling(layers.solids, period, reach, gap, wavelet.frequency, accuracy)
    response = np.zeros((used, len(receivers), 9), complex)

    def solve(first: int, last: int, indices: Array) -> None:
        for index in indices[first:last]:
            omega = 2 * np.pi * index / period - 1j * damping
            moduli = (1j * omega / (2 * np.pi * wavelet.frequency)) ** (2 * slabs.loss)
            rings, weights = sampling.rings(omega)
            add_rings(
                omega,
                rings,
                weights,
                slabs.stiffness,
                slabs.table,
                moduli,
                slabs.below,
                receivers,
                response[index],
            )

    # Neighbouring frequencies cost about the same, so each round keeps all threads busy.
    for indices in progress(
        np.array_split(np.arange(used)[::-1], range(thread_count(), used, thread_count()))
    ):
        in_threads(solve, len(indices), indices)
    traces = np.fft.irfft(response * spectrum[:, None, None], length, axis=0)[:nt]
    traces = (traces * np.exp(damping * dt * np.arange(nt))[:, None, None]).reshape(nt, -1, 3, 3)
    up = np.array([-1, 1, 1])
    traces = traces[..., [2, 0, 1], :][..., [2, 0, 1]] * np.outer(up, up)
    return with_axes(
        traces.transpose(1, 3, 2, 0).reshape(-1, 9, nt).astype(np.float32), places.shape[:-1]
    )
