"""Split shear waves in flat cracked layers, with the polarizations of vertical rays."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.anisotropy.coefficients import impedance, reflection_matrix
from multicomp.core.angles import rotation
from multicomp.core.arrays import Array, with_axes
from multicomp.core.errors import require, require_choice, require_positive
from multicomp.moveout.correction import moveout_time
from multicomp.synthetics.wavelets import Recorder, Wavelet

WAVES = ("all", "down", "up")


@dataclass(frozen=True)
class CrackedLayers:
    """Layers from the top. The last is a half-space, so `thickness` is one value shorter.

    Each of the rest is one number, one for each layer, or an array (..., layer) that changes from
    trace to trace. `vs` is the fast velocity, and `anisotropy` the percent by which S2 is slower.
    """

    thickness: ArrayLike
    vs: ArrayLike
    strike: ArrayLike
    anisotropy: ArrayLike
    rho: ArrayLike = 1.0


class _Leg(NamedTuple):
    layer: int
    distance: float
    way: int


class _Model:
    """The layers under each trace, as arrays (trace, layer, ...)."""

    def __init__(self, layers: CrackedLayers, *per_trace: ArrayLike) -> None:
        thickness = np.ravel(np.asarray(layers.thickness, float))
        require_positive(thickness=thickness.min(initial=1))
        self.count = len(thickness) + 1
        self.tops = np.concatenate([[0], np.cumsum(thickness), [np.inf]])
        given = [self._by_layer(f.name, getattr(layers, f.name)) for f in fields(layers)[1:]]
        self.shape = np.broadcast_shapes(*(g.shape[:-1] for g in given), *map(np.shape, per_trace))
        self.per_trace = [np.broadcast_to(values, self.shape).ravel() for values in per_trace]
        vs, strike, anisotropy, rho = (
            np.broadcast_to(g, (*self.shape, self.count)).reshape(-1, self.count) for g in given
        )
        self.impedance = impedance(vs, rho, anisotropy, strike)
        self.axes = rotation(strike)
        self.speed = np.stack([vs, vs * (1 - anisotropy / 100)], -1)

    def _by_layer(self, name: str, values: ArrayLike) -> Array:
        given = np.atleast_1d(np.asarray(values, float))
        if name != "vs" and given.shape[-1] == self.count - 1 > 1:
            given = np.concatenate([given, given[..., -1:]], -1)
        require(
            given.shape[-1] in (1, self.count),
            f"{name} has {given.shape[-1]} values for {self.count - 1} layers over a half-space; "
            f"give 1 or {self.count}",
        )
        return given

    def down_to(self, depth: float) -> list[_Leg]:
        reached = [k for k in range(self.count) if self.tops[k] < depth or k == 0]
        return [_Leg(k, min(self.tops[k + 1], depth) - self.tops[k], 1) for k in reached]

    def up_from(self, base: int, depth: float) -> list[_Leg]:
        """From the top of layer `base` to a depth."""
        passed = [k for k in range(base - 1, -1, -1) if self.tops[k + 1] >= depth]
        return [_Leg(k, self.tops[k + 1] - max(self.tops[k], depth), -1) for k in passed]

    def vertical_times(self, traces: Array, legs: list[_Leg]) -> tuple[Array, Array]:
        """The times (trace, leg, mode), and each mode's rms velocity (trace, 1, mode)."""
        speed = self.speed[traces][:, [leg.layer for leg in legs]]
        times = np.array([max(leg.distance, 1e-12) for leg in legs])[:, None] / speed
        return times, np.sqrt((times * speed**2).sum(1) / times.sum(1))[:, None]

    def propagate(
        self, traces: Array, legs: list[_Leg], times: Array, recorder: Recorder, exact: bool
    ) -> Array:
        """The response (trace, receiver, source, frequency) along a path."""
        audible = times.sum(1).max(-1) < recorder.latest
        response = (audible[:, None, None] * np.eye(2))[..., None]
        step = np.broadcast_to(np.eye(2), (len(traces), 2, 2))
        for k, leg in enumerate(legs):
            axes = self.axes[traces, leg.layer]
            response = _turn(axes @ step, response) * recorder.delayed(times[:, k])[:, :, None]
            step = np.swapaxes(axes, -1, -2)
            if k + 1 < len(legs):
                passes = legs[k + 1].way == leg.way
                step = (self.reflection(traces, leg, exact) + passes * np.eye(2)) @ step
        return _turn(step, response)

    def reflection(self, traces: Array, leg: _Leg, exact: bool) -> Array:
        near, far = (self.impedance[traces, k] for k in (leg.layer, leg.layer + leg.way))
        if not exact:
            near, far = (np.einsum("nii,jk->njk", z, np.eye(2)) for z in (near, far))
        return reflection_matrix(near, far)


def _turn(matrices: Array, response: Array) -> Array:
    return (matrices @ response.reshape(len(response), 2, -1)).reshape(response.shape)


def _batches(depths: Array) -> Iterator[tuple[float, Array]]:
    """Traces that share their paths, few enough to stay small in memory."""
    for depth in np.unique(depths):
        traces = np.flatnonzero(depths == depth)
        for start in range(0, len(traces), 64):
            yield float(depth), traces[start : start + 64]


def split_synthetic(
    layers: CrackedLayers,
    nt: int,
    dt: float,
    *,
    offset: ArrayLike = 0.0,
    depth: ArrayLike | None = None,
    wavelet: Wavelet | None = None,
    waves: str = "all",
    coefficients: bool = True,
) -> Array:
    """Primaries as xx, xy, yx, yy, for each offset and, in a VSP, each depth.

    Each mode follows the hyperbola of its own rms velocity, with no spreading. Interfaces have
    the coefficients of thesis chapter 3, so a change of strike couples the two waves; with
    coefficients=False they treat both alike.
    """
    require_choice("waves", waves, WAVES)
    model = _Model(layers, offset, 0.0 if depth is None else depth)
    offsets, depths = model.per_trace
    require(depths.min() >= 0, f"a depth of {depths.min():g} is above the surface; give 0 or more")
    recorder = Recorder(wavelet or Wavelet(), nt, dt)
    out = np.empty((len(offsets), 4, nt), np.float32)
    for z, traces in _batches(depths):
        paths = [model.down_to(z)] if depth is not None and waves != "up" else []
        for base in range(1, model.count):
            if waves != "down" and model.tops[base] >= z:
                paths.append(model.down_to(model.tops[base]) + model.up_from(base, z))
        response = np.zeros((len(traces), 2, 2, len(recorder.omega)), complex)
        for legs in paths:
            times, rms = model.vertical_times(traces, legs)
            times *= np.hypot(1, offsets[traces, None, None] / (rms * times.sum(1, keepdims=True)))
            response += model.propagate(traces, legs, times, recorder, coefficients)
        out[traces] = recorder.record(np.swapaxes(response, 1, 2).reshape(len(traces), 4, -1))
    return with_axes(out, model.shape)


def converted_synthetic(
    layers: CrackedLayers,
    nt: int,
    dt: float,
    azimuth: ArrayLike,
    *,
    offset: ArrayLike = 0.0,
    gamma: float = 2.0,
    wavelet: Wavelet | None = None,
    coefficients: bool = True,
) -> Array:
    """PS primaries as r, t. Each starts up from its reflector polarized along `azimuth`.

    Its amplitude is the shear impedance contrast, and it splits on the way up alone.
    """
    model = _Model(layers, offset, azimuth)
    offsets, azimuths = model.per_trace
    recorder = Recorder(wavelet or Wavelet(), nt, dt)
    out = np.empty((len(offsets), 2, nt), np.float32)
    for _, traces in _batches(np.zeros(len(out))):
        radial = rotation(azimuths[traces])
        response = np.zeros((len(traces), 2, len(recorder.omega)), complex)
        for base in range(1, model.count):
            legs = model.up_from(base, 0.0)
            times, rms = model.vertical_times(traces, legs)
            up = times[..., 0].sum(1)
            arrival = moveout_time(
                up * (1 + 1 / gamma),
                offsets[traces],
                rms[:, 0, 0] * gamma**0.5,
                law="converted",
                gamma=gamma,
            )
            times[:, 0] += (arrival - up)[:, None]
            strength = model.reflection(traces, _Leg(base - 1, 0, 1), False)[:, 0, 0]
            path = _turn(radial, model.propagate(traces, legs, times, recorder, coefficients))
            response -= np.einsum("nrsf,ns->nrf", path, radial[:, 0] * strength[:, None])
        out[traces] = recorder.record(response)
    return with_axes(out, model.shape)
