"""P waves from flat layers and from bodies beside the line, which runs along x at y = 0."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.layer_rays import FlatLayers, ray_to
from multicomp.core.threads import in_threads
from multicomp.synthetics.wavelets import Recorder, Wavelet

FLAT, FAULT, DOME = range(3)


class Fault(NamedTuple):
    """A plane that strikes along the line, and rises away from it.

    Parameters
    ----------
    y, depth : float
        The place of its foot, in metres.
    dip : float
        In degrees.
    strength : float
        Its reflection coefficient.
    """

    y: float
    depth: float
    dip: float
    strength: float = 0.1


class Dome(NamedTuple):
    """Half an ellipsoid on a flat base.

    Parameters
    ----------
    x, y, depth : float
        The middle of its base, in metres.
    height, length, width : float
        Its size upward, along the line and across it, in metres.
    strength : float
        The amplitude of its reflection.
    """

    x: float
    y: float
    depth: float
    height: float
    length: float = 75.0
    width: float = 50.0
    strength: float = 0.05


@kernel
def _point(body: Array, middle: float, u: float, v: float) -> tuple[float, float, float]:
    """The place on a body that two numbers stand for."""
    if body[0] == FLAT:
        return middle, 0.0, body[1]
    if body[0] == FAULT:
        rise = body[2] * min(max(u, 0.0), 1.0)
        return (
            middle,
            body[1] + math.copysign(rise / math.tan(math.radians(body[3])), body[1]),
            body[2] - rise,
        )
    scale = 1 / (1 + u * u + v * v)
    return (
        body[1] + body[5] * u * scale,
        body[2] + body[6] * v * scale,
        body[3] - body[4] * max(2 * scale - 1, 0.0),
    )


@kernel
def _time(tops: Array, velocity: Array, body: Array, ends: Array, u: float, v: float) -> float:
    x, y, z = _point(body, (ends[0] + ends[1]) / 2, u, v)
    down, _ = ray_to(tops, velocity, math.hypot(x - ends[0], y), z)
    return down + ray_to(tops, velocity, math.hypot(x - ends[1], y), z)[0]


@kernel
def _arrivals(
    first: int, last: int, tops: Array, velocity: Array, bodies: Array, ends: Array, out: Array
) -> None:
    """The time and z,x,y motion of each body's reflection, found by Fermat's principle."""
    for trace in range(first, last):
        pair = ends[trace]
        for k in range(len(bodies)):
            body = bodies[k]
            u, v, step = 0.1, 0.0, 0.25 if body[0] != FLAT else 0.0
            least = _time(tops, velocity, body, pair, u, v)
            while step > 1e-7:
                moved = False
                for du, dv in ((step, 0.0), (-step, 0.0), (0.0, step), (0.0, -step)):
                    time = _time(tops, velocity, body, pair, u + du, v + dv)
                    if time < least * (1 - 1e-15) and max(abs(u + du), abs(v + dv)) < 2:
                        u, v, least, moved = u + du, v + dv, time, True
                step = step if moved else step / 2
            x, y, z = _point(body, (pair[0] + pair[1]) / 2, u, v)
            distance = math.hypot(pair[1] - x, y)
            sine = ray_to(tops, velocity, distance, z)[1]
            amplitude = body[7]
            if body[0] == FAULT and not 1e-5 < u < 1 - 1e-5:
                amplitude = 0.0
            if body[0] == DOME:
                amplitude *= (
                    z * z / (math.hypot(distance, z) * math.hypot(math.hypot(pair[0] - x, y), z))
                )
            outward = amplitude * sine / (distance + 1e-30)
            out[trace, k, 0], out[trace, k, 1] = least, amplitude * math.sqrt(1 - sine * sine)
            out[trace, k, 2], out[trace, k, 3] = outward * (pair[1] - x), -outward * y


def ray_synthetic(
    layers: FlatLayers,
    nt: int,
    dt: float,
    source: ArrayLike,
    receiver: ArrayLike,
    *,
    fault: Fault | None = None,
    dome: Dome | None = None,
    wavelet: Wavelet | None = None,
) -> Array:
    """Synthetic P waves from flat layers, and from a fault or a dome beside the line.

    Each arrival moves along its ray, which the layers bend. Interfaces have their coefficient at
    normal incidence. There is no spreading and no free surface, and a dome dims with obliquity.

    Parameters
    ----------
    layers : FlatLayers
        Thicknesses in metres, and P velocities in m/s.
    nt : int
        Samples in a trace.
    dt : float
        Sample interval, in seconds.
    source, receiver : array_like (...)
        Their places along the line, in metres.
    fault : Fault, optional
        A dipping plane beside the line.
    dome : Dome, optional
        A body beside the line.
    wavelet : Wavelet, optional
        The source wavelet. By default a Ricker wavelet.

    Returns
    -------
    ndarray (..., 3, time)
        z, x and y.

    References
    ----------
    Zheng (1995), chapters 4 and 5, for the models.
    """
    tops, velocity = layers.checked()
    contrasts = np.diff(velocity) / (velocity[1:] + velocity[:-1])
    bodies = [
        [FLAT, depth, 0, 0, 0, 0, 0, r] for depth, r in zip(tops[1:-1], contrasts, strict=True)
    ]
    if fault:
        require_positive(depth=fault.depth)
        require(
            0 < fault.dip < 90, f"a dip of {fault.dip:g} degrees is no fault; give between 0 and 90"
        )
        bodies.append([FAULT, *fault[:3], 0, 0, 0, fault.strength])
    if dome:
        require_positive(height=dome.height, length=dome.length, width=dome.width)
        require(
            dome.height < dome.depth, "the dome reaches the surface; give a height below its depth"
        )
        bodies.append([DOME, *dome])
    ends = np.stack(np.broadcast_arrays(source, receiver), -1).astype(float)
    pairs = ends.reshape(-1, 2)
    arrivals = np.empty((len(pairs), len(bodies), 4))
    in_threads(
        _arrivals,
        len(pairs),
        tops,
        velocity,
        np.array(bodies, float).reshape(-1, 8),
        pairs,
        arrivals,
    )
    recorder = Recorder(wavelet or Wavelet(), nt, dt)
    response = np.zeros((len(pairs), 3, len(recorder.omega)), complex)
    for arrival in np.swapaxes(arrivals, 0, 1):
        response += arrival[:, 1:, None] * recorder.delayed(arrival[:, :1])
    return with_axes(recorder.record(response), ends.shape[:-1])
