"""Polarization attributes in a sliding window."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import covariance as cov
from multicomp.core.arctangent import arctangent
from multicomp.core.arrays import Array, as_vectors, gather_size, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.core.kernel import inner, kernel
from multicomp.core.pieces import in_pieces
from multicomp.core.spectra import quadrature
from multicomp.core.threads import in_threads
from multicomp.core.windows import half_window
from multicomp.polarization.ellipse import ellipses

NAMES = (
    "rectilinearity", "planarity", "ellipticity", "azimuth", "incidence", "direction",
    "l1", "l2", "l3", "ez", "ex", "ey",
)  # fmt: skip
RECTILINEARITY, PLANARITY, ELLIPTICITY, AZIMUTH, INCIDENCE, DIRECTION, L1, _, _, EZ = range(10)


@inner
def _fill(code: int, values: Array, axis: Array, across: int, out: Array) -> None:
    """One attribute, from three eigenvalues and an axis in z,x,y. Silence gives 0."""
    l1, l2, l3, z, x, y = values[0], values[1], values[2], axis[0], axis[1], axis[2]
    if code == RECTILINEARITY:
        for t in range(len(out)):
            out[t] = max(l1[t] - l2[t], 0.0) / (l1[t] + 1e-300)
    elif code == PLANARITY:
        for t in range(len(out)):
            out[t] = max(l1[t] + l2[t] - 2 * l3[t], 0.0) / (l1[t] + l2[t] + 1e-300)
    elif code == ELLIPTICITY:
        for t in range(len(out)):
            out[t] = math.sqrt(min(l2[t] / (l1[t] + 1e-300), 1.0))
    elif code == INCIDENCE:
        for t in range(len(out)):
            out[t] = arctangent(np.float64(math.sqrt(x[t] ** 2 + y[t] ** 2)), abs(z[t]))
    elif code <= DIRECTION:
        start, toward = (x, y) if code == AZIMUTH or across == 0 else (axis[across], z)
        for t in range(len(out)):
            angle = arctangent(abs(toward[t]), abs(start[t]))
            out[t] = 180 - angle if start[t] * toward[t] < 0 and angle > 1e-5 else angle
    elif code < EZ:
        for t in range(len(out)):
            out[t] = values[code - L1, t]
    else:
        for t in range(len(out)):
            leading = z[t] if z[t] != 0 else y[t] if y[t] != 0 else x[t]
            out[t] = axis[code - EZ, t] * (-1 if leading < 0 else 1)


@inner
def _fill_all(
    codes: Array, values: Array, own: Array, places: Array, across: int, axis: Array, out: Array
) -> None:
    """The rows of the principal axis `own` go to these `places` in the z,x,y of `axis`."""
    for c in range(len(places)):
        source, target = own[c], axis[places[c]]
        for t in range(len(target)):
            target[t] = source[t]
    for k in range(len(codes)):
        _fill(codes[k], values, axis, across, out[k])


@kernel
def _windowed(
    first: int,
    last: int,
    vectors: Array,
    sizes: tuple[int, int, int],
    tables: Array,
    places: Array,
    codes: Array,
    across: int,
    out: Array,
) -> None:
    components, count = vectors.shape[1:]
    work, own = cov.covariance_work(vectors), np.empty((components, count))
    values, axis = np.zeros((3, count)), np.zeros((3, count))
    for trace in range(first, last):
        covariance = cov.sliding_covariance(
            vectors, trace, sizes[0], sizes[1], sizes[2], tables, work
        )
        cov.principal_axes(covariance, values, own)
        _fill_all(codes, values, own, places, across, axis, out[trace])


@kernel
def _of_ellipses(
    values: Array, own: Array, places: Array, codes: Array, across: int, out: Array
) -> None:
    axis = np.zeros((3, out.shape[2]))
    for trace in range(len(out)):
        _fill_all(codes, values[trace], own[trace], places, across, axis, out[trace])


def default_attributes(components: str, analytic: bool = False) -> list[str]:
    shape = (
        ["rectilinearity", "planarity", "ellipticity"]
        if len(components) == 3 and not analytic
        else ["rectilinearity", "ellipticity"]
    )
    angles = (
        ["azimuth", "incidence"]
        if len(components) == 3
        else ["direction" if "z" in components else "azimuth"]
    )
    return shape + angles


def polarization_attributes(
    data: ArrayLike,
    dt: float,
    what: Sequence[str] = (),
    *,
    components: str = "",
    window: float = 0.05,
    shape: str = "boxcar",
    traces: int = 1,
    analytic: bool = False,
    plane: str = "",
) -> Array:
    """The shape and the direction of the motion in a sliding window.

    With eigenvalues l1 >= l2 >= l3, rectilinearity is 1 - l2/l1, planarity 1 - 2 l3/(l1 + l2) and
    ellipticity sqrt(l2/l1). The principal axis ez,ex,ey points up. Its azimuth is in [0, 180), its
    incidence is from the vertical, and its direction is its angle in `plane`.

    Parameters
    ----------
    data : array_like (..., component, time)
        Two or three components.
    dt : float
        Sample interval, in seconds.
    what : sequence of str
        Any of rectilinearity, planarity, ellipticity, azimuth, incidence, direction, l1, l2, l3,
        ez, ex and ey. By default those of the first five that apply.
    components : str
        The letters of the components. By default "xy" or "zxy".
    window : float
        Length of the window, in seconds.
    shape : {"boxcar", "hann", "hamming"}
        The weights of the samples in the window.
    traces : int
        Odd number of neighbours along the last trace axis that are used together.
    analytic : bool
        Whether to take the ellipse of the analytic signal, which needs no whole period.
    plane : str
        Two letters. By default "zy", or the only plane.

    Returns
    -------
    ndarray (..., attribute, time)
        The attributes in the order of `what`, with angles in degrees.

    References
    ----------
    Zheng (1995), chapter 2; Vidale (1986) for the analytic form.
    """
    vectors, axes = as_vectors(data, [2, 3])
    count = vectors.shape[2]
    letters = components or "zxy"[3 - vectors.shape[1] :]
    plane = plane or (letters if len(letters) == 2 else "zy")
    for name, spelt, size in (("components", letters, vectors.shape[1]), ("plane", plane, 2)):
        require(
            len(set(spelt) & set("zxy") & set(letters)) == len(spelt) == size,
            f"{name}={spelt} does not fit the data; give {size} of z, x and y",
        )
    names = np.ravel(what or default_attributes(letters, analytic)).tolist()
    for name in names:
        require_choice("what", name, NAMES)
        require(
            name not in ("planarity", "l3") or (len(letters) == 3 and not analytic),
            f"{name} needs three components and no analytic signal; leave it out",
        )
    require(shape == "boxcar" or not analytic, "the analytic form has a plain window; drop shape=")
    codes, places = (
        np.array([NAMES.index(n) for n in names]),
        np.array(["zxy".index(c) for c in letters]),
    )
    across = "zxy".index(plane.replace("z", "")) if "z" in plane else 0
    half, gather = half_window("window", window, dt, count), gather_size(axes, traces)

    def of_covariance(piece: Array) -> Array:
        out = np.empty((len(piece), len(names), piece.shape[2]), np.float32)
        sizes, tables = (gather, traces // 2, half), cov.window_tables(shape, half, piece.shape[2])
        in_threads(_windowed, len(piece), piece, sizes, tables, places, codes, across, out)
        return out

    def of_ellipse(parts: Array) -> Array:
        out = np.empty((len(parts), len(names), parts.shape[2]), np.float32)
        _of_ellipses(*ellipses(parts, half, gather, traces), places, codes, across, out)
        return out

    if analytic:
        parts = np.concatenate([vectors, quadrature(vectors)], 1)
        return with_axes(in_pieces(of_ellipse, parts, half + 1), axes)
    return with_axes(in_pieces(of_covariance, vectors, half + 1), axes)
