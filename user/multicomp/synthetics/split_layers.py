"""Split shear waves in flat cracked layers, with the polarizations of vertical rays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.anisotropy.coefficients import impedance, reflection_matrix
from multicomp.core.angles import rotation
from multicomp.core.arrays import Array, ratio, with_axes
from multicomp.core.errors import require, require_choice, require_not_negative, require_positive
from multicomp.moveout.correction import moveout_time
from multicomp.synthetics.thin_beds import ThinBeds, summed_spikes
from multicomp.synthetics.wavelets import Recorder, Wavelet

WAVES = ("all", "down", "up")


@dataclass(frozen=True)
class CrackedLayers:
    """Layers from the top. The last is a half-space, so `thickness` is one value shorter.

    Each of the rest is one number, one for each layer, or an array (..., layer) that changes from
    trace to trace. `vs` is the fast velocity, and `anisotropy` the percent by which S2 is slower.

    `s2` scales S2 once, in the deepest layer of each path. `q1` and `q2` are the Q of the two
    waves, or 0 for no loss. The loss has zero phase, so the delay stays that of the model.
    """

    thickness: ArrayLike
    vs: ArrayLike
    strike: ArrayLike
    anisotropy: ArrayLike
    rho: ArrayLike = 1.0
    s2: ArrayLike = 1.0
    q1: ArrayLike = 0.0
    q2: ArrayLike = 0.0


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
        vs, strike, anisotropy, rho, s2, q1, q2 = (
            np.broadcast_to(g, (*self.shape, self.count)).reshape(-1, self.count) for g in given
        )
        self.impedance = impedance(vs, rho, anisotropy, strike)
        self.axes = rotation(strike)
        self.speed = np.stack([vs, vs * (1 - anisotropy / 100)], -1)
        require_not_negative(s2=s2.min(), q1=q1.min(), q2=q2.min())
        self.strength = np.stack([np.ones_like(s2), s2], -1)
        self.loss = ratio(-0.5j, np.stack([q1, q2], -1))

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

    def along(self, traces: Array, legs: list[_Leg], times: Array, recorder: Recorder) -> Array:
        """Each leg's spectra (trace, leg, mode, frequency), from its times."""
        audible = times.sum(1).max(-1) < recorder.latest
        lossy = times * (1 + self.loss[traces][:, [leg.layer for leg in legs]])
        return np.asarray(recorder.delayed(lossy) * audible[:, None, None, None])

    def beds_by_layer(
        self, beds: ThinBeds | None, depth: float, reach: float
    ) -> Iterator[tuple[int, Array, Array]]:
        """A layer, and the depths and coefficients of its beds that lie below `depth`.

        None lies deeper than a shear wave goes in `reach` seconds.
        """
        if not (beds and beds.rms):
            return
        depths, coefficients = beds.down_to(reach * self.speed.max())
        for layer in range(self.count):
            own = (depths > max(self.tops[layer], depth)) & (depths <= self.tops[layer + 1])
            if own.any():
                yield layer, depths[own], coefficients[own]

    def bed_times(
        self, traces: Array, outside: list[_Leg], layer: int, distances: Array
    ) -> tuple[Array, Array, Array]:
        """(trace, mode, bed): the vertical time in the beds' own layer and in all, and the rms
        velocity, for paths of these `distances` in that layer and these legs `outside` it."""
        speed = self.speed[traces, layer, :, None]
        inside = distances / speed
        total, squares = inside, inside * speed**2
        if outside:
            times, rms = self.vertical_times(traces, outside)
            total = total + times.sum(1)[..., None]
            squares = squares + (times * rms**2).sum(1)[..., None]
        return inside, total, np.sqrt(squares / total)

    def propagate(self, traces: Array, legs: list[_Leg], spectra: Array, exact: bool) -> Array:
        """The response (trace, receiver, source, frequency) along a path."""
        response, deepest = np.eye(2)[None, ..., None], np.argmax([leg.layer for leg in legs])
        spectra[:, deepest] *= self.strength[traces, legs[deepest].layer, :, None]
        step = np.broadcast_to(np.eye(2), (len(traces), 2, 2))
        for k, leg in enumerate(legs):
            axes = self.axes[traces, leg.layer]
            response = _turn(axes @ step, response) * spectra[:, k, :, None]
            step = np.swapaxes(axes, -1, -2)
            if k + 1 < len(legs):
                passes = legs[k + 1].layer != leg.layer
                step = (self.reflection(traces, leg, exact) + passes * np.eye(2)) @ step
        return _turn(step, response)

    def reflection(self, traces: Array, leg: _Leg, exact: bool) -> Array:
        near, far = (self.impedance[traces, k] for k in (leg.layer, leg.layer + leg.way))
        if not exact:
            near, far = (np.einsum("nii,jk->njk", z, np.eye(2)) for z in (near, far))
        return reflection_matrix(near, far)


def _turn(matrices: Array, response: Array) -> Array:
    parts = np.ascontiguousarray(response).view(float).reshape(len(response), 2, -1)
    return (matrices @ parts).view(response.dtype).reshape(-1, *response.shape[1:])


def _batches(depths: Array) -> Iterator[tuple[float, Array]]:
    """Traces that share their paths, few enough to stay small in memory."""
    for depth in np.unique(depths):
        traces = np.flatnonzero(depths == depth)
        for start in range(0, len(traces), 64):
            yield float(depth), traces[start : start + 64]


def _bed_reflections(
    model: _Model,
    traces: Array,
    depth: float,
    beds: ThinBeds | None,
    recorder: Recorder,
    exact: bool,
) -> Iterator[Array]:
    """The response of each layer's beds. All their moveout is spent in that layer."""
    offsets = model.per_trace[0][traces, None, None]
    for layer, depths, coefficients in model.beds_by_layer(beds, depth, recorder.latest):
        top = model.tops[layer]
        down, up = model.down_to(top)[:layer], model.up_from(layer, depth)
        inside, total, rms = model.bed_times(
            traces, down + up, layer, 2 * depths - top - max(top, depth)
        )
        arrivals = np.hypot(total, offsets / rms)
        legs = [*down, _Leg(layer, 0.0, -1), *up]
        spectra = model.along(traces, legs, model.vertical_times(traces, legs)[0], recorder)
        lossy = (inside + arrivals - total) * (1 + model.loss[traces, layer, :, None])
        spectra[:, layer] *= summed_spikes(
            recorder, lossy, coefficients * (arrivals < recorder.latest)
        )
        yield model.propagate(traces, legs, spectra, exact)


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
    beds: ThinBeds | None = None,
) -> Array:
    """Synthetic 4C primaries of flat cracked layers, at the surface or in a well.

    Each wave follows the hyperbola of its own rms velocity, with no spreading. With the exact
    coefficients a change of strike couples the two waves, and without them interfaces treat both
    alike.

    Parameters
    ----------
    layers : CrackedLayers
        The model.
    nt : int
        Samples in a trace.
    dt : float
        Sample interval, in seconds.
    offset : array_like (...)
        Offsets, in metres.
    depth : array_like (...), optional
        Depths of the receivers of a VSP, in metres.
    wavelet : Wavelet, optional
        The source wavelet. By default a Ricker wavelet.
    waves : {"all", "down", "up"}
        The part of a VSP to make.
    coefficients : bool
        Whether interfaces have the exact coefficients of `interface_coefficients`.
    beds : ThinBeds, optional
        Weak reflectors that are added at all depths.

    Returns
    -------
    ndarray (..., 4, time)
        xx, xy, yx and yy.

    References
    ----------
    Li (1992), chapter 3, for the coefficients.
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
            response += model.propagate(
                traces, legs, model.along(traces, legs, times, recorder), coefficients
            )
        if waves != "down":
            response += sum(_bed_reflections(model, traces, z, beds, recorder, coefficients))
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
    beds: ThinBeds | None = None,
) -> Array:
    """Synthetic PS primaries of flat cracked layers.

    Each starts up from its reflector polarized along its azimuth, and splits on the way up alone.
    Its amplitude is the shear impedance contrast.

    Parameters
    ----------
    layers : CrackedLayers
        The model.
    nt : int
        Samples in a trace.
    dt : float
        Sample interval, in seconds.
    azimuth : array_like (...)
        From source to receiver, in degrees from x toward y.
    offset : array_like (...)
        Offsets, in metres.
    gamma : float
        vp/vs.
    wavelet : Wavelet, optional
        The source wavelet. By default a Ricker wavelet.
    coefficients : bool
        Whether interfaces have the exact coefficients of `interface_coefficients`.
    beds : ThinBeds, optional
        Weak reflectors that are added at all depths.

    Returns
    -------
    ndarray (..., 2, time)
        r and t.
    """
    model = _Model(layers, offset, azimuth)
    offsets, azimuths = model.per_trace
    recorder = Recorder(wavelet or Wavelet(), nt, dt)
    out = np.empty((len(offsets), 2, nt), np.float32)

    def way_down(traces: Array, up: Array, rms: Array) -> Array:
        """(trace, path): the time of the P leg and the moveout, from S1's vertical time."""
        arrival = moveout_time(
            up * (1 + 1 / gamma),
            offsets[traces, None],
            rms * gamma**0.5,
            law="converted",
            gamma=gamma,
        )
        return np.asarray(arrival - up)

    def paths(traces: Array) -> Iterator[tuple[list[_Leg], Array]]:
        for base in range(1, model.count):
            legs = model.up_from(base, 0.0)
            times, rms = model.vertical_times(traces, legs)
            spectra, up = model.along(traces, legs, times, recorder), times[..., :1].sum(1)
            down = way_down(traces, up, rms[..., 0])
            strength = model.reflection(traces, _Leg(base - 1, 0, 1), False)[:, :1, 0]
            strength = strength * (up + down < recorder.latest)
            spectra[:, 0] *= recorder.delayed(down) * strength[..., None]
            yield legs, spectra
        for layer, depths, sizes in model.beds_by_layer(beds, 0.0, recorder.latest):
            legs = [_Leg(layer, 0.0, -1), *model.up_from(layer, 0.0)]
            inside, up, rms = model.bed_times(traces, legs[1:], layer, depths - model.tops[layer])
            down = way_down(traces, up[:, 0], rms[:, 0])[:, None]
            spectra = model.along(traces, legs, model.vertical_times(traces, legs)[0], recorder)
            lossy = inside * (1 + model.loss[traces, layer, :, None]) + down
            spectra[:, 0] *= summed_spikes(recorder, lossy, sizes * (up + down < recorder.latest))
            yield legs, spectra

    for _, traces in _batches(np.zeros(len(out))):
        radial = rotation(azimuths[traces])
        response = np.zeros((len(traces), 2, 2, len(recorder.omega)), complex)
        for legs, spectra in paths(traces):
            response -= model.propagate(traces, legs, spectra, coefficients)
        out[traces] = recorder.record(
            np.einsum("nrsf,ns->nrf", _turn(radial, response), radial[:, 0])
        )
    return with_axes(out, model.shape)
