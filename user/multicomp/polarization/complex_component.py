"""Complex component analysis (Li and Crampin 1991; Li 1992, chapters 4 and 5)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import axis_difference, fold, fold_direction, range_centre
from multicomp.core.arctangent import arctangent
from multicomp.core.arrays import Array, as_vectors, ratio, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads
from multicomp.core.windows import half_window


class Polar(NamedTuple):
    """Motion by its length and direction. Both are 0 where it is muted.

    Attributes
    ----------
    amplitude : ndarray (..., time)
        In the unit of the data.
    polarization : ndarray (..., time)
        In degrees from x toward y.
    """

    amplitude: Array
    polarization: Array

    def kept(self, where: ArrayLike) -> Polar:
        """The same, muted wherever `where` is false."""
        return Polar(np.where(where, self.amplitude, 0), np.where(where, self.polarization, 0))


@kernel
def _to_polar(first: int, last: int, vectors: Array, amplitude: Array, angle: Array) -> None:
    for trace in range(first, last):
        xs, ys, lengths, angles = (
            vectors[trace, 0],
            vectors[trace, 1],
            amplitude[trace],
            angle[trace],
        )
        for t in range(len(xs)):
            x, y = np.float64(xs[t]), np.float64(ys[t])
            lengths[t], acute = math.sqrt(x * x + y * y), arctangent(abs(y), abs(x))
            size = np.float32(180 - acute if x < 0 else acute)
            angles[t] = -size if y < 0 and size < 180 else size


def complex_components(data: ArrayLike) -> Polar:
    """The amplitude and polarization at every sample: the modulus and argument of x + iy.

    Parameters
    ----------
    data : array_like (..., 2, time)
        Two components.

    Returns
    -------
    Polar
        Arrays (..., time), with the polarization in (-180, 180] degrees.

    References
    ----------
    Li and Crampin (1991); Li (1992), eq. 4-3 and 4-4.
    """
    vectors, axes = as_vectors(data, [2])
    amplitude, angle = np.empty((2, len(vectors), vectors.shape[2]), np.float32)
    in_threads(_to_polar, len(vectors), vectors, amplitude, angle)
    return Polar(with_axes(amplitude, axes), with_axes(angle, axes))


def instantaneous_frequency(
    polar: Polar, dt: float, period: float = 360.0, window: float | None = None
) -> Array:
    """The rate at which the polarization turns, positive from x toward y.

    It is a mean weighted by energy, since the angle of weak motion is mostly noise. A circle gives
    its frequency f, an ellipse with axes a and b gives 2 a b f / (a^2 + b^2) over a period, and
    linear motion 0.

    Parameters
    ----------
    polar : Polar
        Amplitude and polarization, as from `complex_components`.
    dt : float
        Sample interval, in seconds.
    period : float
        360 if the polarization is a direction, and 180 if it is an axis.
    window : float, optional
        Length of the mean, in seconds. By default nine samples.

    Returns
    -------
    ndarray (..., time)
        The frequency, in Hz.

    References
    ----------
    Li and Crampin (1991); Li (1992), chapter 4.
    """
    from scipy.ndimage import correlate1d

    require_positive(dt=dt)
    amplitude = np.asarray(polar.amplitude, float)
    half = 4 if window is None else half_window("window", window, dt, amplitude.shape[-1])
    step = np.diff(np.asarray(polar.polarization, float)) * (2 * np.pi / period)
    early, late = amplitude[..., :-1], amplitude[..., 1:]
    both = early * late

    def summed(steps: Array) -> Array:
        padded = np.concatenate([steps, np.zeros((*steps.shape[:-1], 1))], -1)
        return np.asarray(correlate1d(padded, np.ones(2 * max(half, 1)), mode="constant"))

    energy = summed((early**2 + late**2) / 2 * (both > 0))
    across, along = (ratio(summed(both * part(step)), energy) for part in (np.sin, np.cos))
    # The wave's own step of phase, times the share of the motion that goes round.
    advance = np.arccos(np.clip(along, -1, 1))
    turn = np.clip(across / np.maximum(np.sinc(advance / np.pi), 1e-4), -np.pi, np.pi)
    return (turn * (amplitude > 0) * period / (720 * np.pi * dt)).astype(np.float32)


def sws_section(data: ArrayLike, d0: float = 15.0) -> Polar:
    """The axis of motion that both sources of 4C data share, which marks a split wave.

    Parameters
    ----------
    data : array_like (..., 4, time)
        The data matrix xx, xy, yx, yy, with the source first.
    d0 : float
        Largest angle between the two sources' axes that is kept, in degrees.

    Returns
    -------
    Polar
        Arrays (..., time), with axes in [0, 180) degrees. It is muted where they differ.

    References
    ----------
    Li (1992), eq. 5-1 to 5-3.
    """
    require(0 <= d0 <= 90, f"d0={d0:g} is no angle between two axes; give 0 to 90 degrees")
    vectors, axes = as_vectors(data, [4])
    x, y = (complex_components(with_axes(vectors[:, k : k + 2], axes)) for k in (0, 2))
    turn = axis_difference(y.polarization, x.polarization)
    shared = Polar(x.amplitude / 2 + y.amplitude / 2, fold(x.polarization + turn / 2))
    return shared.kept((np.abs(turn) <= d0) & (x.amplitude > 0) & (y.amplitude > 0))


def polarization_log(data: ArrayLike) -> Polar:
    """The axis of the stronger split wave at each sample of 4C data.

    tan 2 theta = (xy + yx) / (xx - yy) leaves 90 degrees open. The sign of xx + yy settles it, so
    that every lobe of S1 shows the fast axis and every lobe of S2 the slow one.

    Parameters
    ----------
    data : array_like (..., 4, time)
        The data matrix xx, xy, yx, yy, with the source first.

    Returns
    -------
    Polar
        Arrays (..., time), with axes in [0, 180) degrees.

    References
    ----------
    Li (1992), eq. 5-7 to 5-9.
    """
    vectors, axes = as_vectors(data, [4])
    xx, xy, yx, yy = np.moveaxis(vectors, 1, 0)
    sign = np.where(xx + yy < 0, np.float32(-1), np.float32(1))
    twice = complex_components(with_axes(np.stack([(xx - yy) * sign, (xy + yx) * sign], 1), axes))
    return Polar(twice.amplitude, fold(twice.polarization / 2))


def fan_filter(polar: Polar, low: float, high: float) -> Polar:
    """Pass a range of axes, and the axes at right angles to them.

    Parameters
    ----------
    polar : Polar
        Amplitude and polarization, as from `complex_components`.
    low, high : float
        The limits of the range, in degrees. It may wrap.

    Returns
    -------
    Polar
        The same, muted outside the fan.

    References
    ----------
    Li (1992), section 5.3.
    """
    centre, half_width = range_centre(low, high)
    return polar.kept(np.abs(fold(polar.polarization - centre, 90, centred=True)) <= half_width)


@kernel
def _hold_peaks(first: int, last: int, amplitude: Array, angle: Array, out: Array) -> None:
    count = amplitude.shape[1]
    for trace in range(first, last):
        a, p, start = amplitude[trace], angle[trace], 0
        while start < count:
            peak = start
            while peak + 1 < count and a[peak + 1] >= a[peak]:
                peak += 1
            stop = peak + 1
            while stop < count and a[stop] < a[stop - 1]:
                stop += 1
            held = np.float64(p[peak])
            if 0 < peak < count - 1 and a[peak - 1] > 0 and a[peak + 1] > 0:
                rise, fall = np.float64(a[peak] - a[peak - 1]), np.float64(a[peak] - a[peak + 1])
                offset = min(max(0.5 * (rise - fall) / (rise + fall), -0.5), 0.5)
                toward = p[peak + 1] if offset > 0 else p[peak - 1]
                held += abs(offset) * ((toward - held + 90) % 180 - 90)
            out[trace, start:stop] = held
            start = stop


def effective_polarization(polar: Polar, period: float = 360.0) -> Polar:
    """Hold the polarization of each amplitude maximum across its lobe.

    Parameters
    ----------
    polar : Polar
        Amplitude and polarization, as from `complex_components`.
    period : float
        360 if the polarization is a direction, and 180 if it is an axis.

    Returns
    -------
    Polar
        The same amplitude, with a polarization that changes in steps.

    References
    ----------
    Li (1992), section 4.2.3.
    """
    rows = [np.require(part, np.float32, ["C", "W"]).reshape(-1, part.shape[-1]) for part in polar]
    held = np.empty_like(rows[0])
    in_threads(_hold_peaks, len(held), *rows, held)
    folded = fold_direction(held) if period == 360 else fold(held, period)
    return Polar(polar.amplitude, folded.reshape(polar.amplitude.shape)).kept(polar.amplitude > 0)
