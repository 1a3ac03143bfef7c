"""Splitting from two components: one record, or an azimuth gather of converted waves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.angles import doubled, fold
from multicomp.core.arrays import Array, Shape, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.core.shift import shift
from multicomp.core.spectra import fast_length
from multicomp.processing.rotate import rotate
from multicomp.splitting import confidence
from multicomp.splitting.surface import METHODS, Surface, lag_terms, transverse_terms

# Motion this close to a line is unsplit to within rounding.
LINEAR = 1e-9


class Splitting(NamedTuple):
    """Measurements (..., window) in degrees and seconds.

    The errors are half-widths of the 95% interval of each quantity, whatever the other's value.
    `null` is 1 where no splitting is seen; `quality`, from 0 to 1, is then 0.
    """

    fast: Array
    delay: Array
    fast_error: Array
    delay_error: Array
    null: Array
    quality: Array


class SplittingResult(NamedTuple):
    """`surface`, if asked for, is (..., window, angle, delay) in steps of 1 degree and dt / 4.

    It is the misfit above the least, scaled so that the 95% intervals end where it is 1.
    """

    corrected: Array
    splitting: Splitting
    surface: Array | None


def remove_splitting(data: ArrayLike, dt: float, fast: ArrayLike, delay: ArrayLike) -> Array:
    """Advance the slow wave of x,y data by the delay."""
    waves = rotate(data, fast)
    waves[..., 1, :] = shift(waves[..., 1, :], -np.asarray(delay), dt)
    return rotate(waves, -np.asarray(fast))


def _without_hiss(vectors: Array, window: Array, size: int) -> tuple[Array, Array]:
    """The data near a window, less the frequencies of white noise alone, and the window in them.

    Such noise correlates with itself at random and roughens the misfit. One zero-phase filter
    serves all components of `size` traces, so the splitting is untouched.
    """
    low, high = window
    start = max(2 * low - high, 0)
    around = vectors[..., start : 2 * high - low].astype(float)
    length, reach = fast_length(around.shape[2] + 64), min((high - low) // 3, 32)
    inside = vectors[..., low:high].astype(float)
    power = np.abs(np.fft.rfft(inside - inside.mean(-1, keepdims=True), length)) ** 2
    lags = np.minimum(np.arange(length), np.arange(length, 0, -1))
    correlation = np.fft.irfft(power.reshape(-1, 2 * size, power.shape[2]).sum(1))
    smooth = np.abs(np.fft.rfft(correlation * win.cosine_ramp(1 - lags / (reach + 1)) ** 2))
    floor = np.median(smooth, axis=1, keepdims=True)
    gain = np.repeat(1 / (1 + ratio(2 * floor, smooth) ** 4), size, 0)[:, None]
    quiet = np.fft.irfft(np.fft.rfft(around, length) * gain)[..., : around.shape[2]]
    return quiet.astype(np.float32), window - start


def _agreement(eigen: Surface, correlation: Surface) -> Array:
    """From -1 for a null to 1 for clear splitting (after Wuestefeld and others 2010).

    Near a null the correlation method finds almost no delay, 45 degrees off the true axis.
    """
    delays = np.minimum(ratio(correlation.lag, eigen.lag), ratio(eigen.lag, correlation.lag))
    turn = np.abs(fold(eigen.angle - correlation.angle, 90, centred=True)) / 45
    from_null, from_good = (
        np.minimum(np.hypot(a, b), 1) for a, b in ((delays, 1 - turn), (1 - delays, turn))
    )
    return np.where(from_null < from_good, from_null - 1, 1 - from_good)


class _Window(NamedTuple):
    splitting: Splitting
    surface: Array


def _report(surface: Surface, allowance: Array, null: Array, quality: Array, dt: float) -> _Window:
    angle_error, lag_error = surface.half_widths(allowance)
    splitting = Splitting(
        fold(surface.angle),
        surface.lag * dt,
        angle_error,
        lag_error * dt,
        null.astype(float),
        np.where(null, 0, np.clip(quality, 0, 1)),
    )
    excess = (surface.grid - surface.least[:, None, None]).clip(0)
    unit = np.maximum(
        allowance[:, None, None], 1e-12 * excess.max((1, 2), keepdims=True, initial=0)
    )
    return _Window(splitting, ratio(excess, unit).astype(np.float32))


def _measure_record(
    vectors: Array,
    window: Array,
    dt: float,
    maxdelay: float,
    method: str,
    polarization: Array,
    keep: bool,
) -> _Window:
    vectors, window = _without_hiss(vectors, window, 1)
    terms = lag_terms(vectors, window, win.lag_count(maxdelay, dt, window))
    surfaces = {
        name: Surface(
            name,
            transverse_terms(terms, polarization) if name == "transverse" else terms,
            maxdelay / dt,
            keep and name == method,
        )
        for name in dict.fromkeys(("eigen", "correlation", method))
    }
    allowances = {
        name: confidence.allowance(name, surfaces[name], vectors, window, polarization)
        for name in dict.fromkeys(("eigen", method))
    }
    eigen = surfaces["eigen"]
    agreement = _agreement(eigen, surfaces["correlation"])
    unsplit = eigen.unsplit - eigen.least <= allowances["eigen"] + LINEAR * terms[:, :, 0].max(1)
    return _report(surfaces[method], allowances[method], unsplit | (agreement < 0), agreement, dt)


def _collect(corrected: Array, windows: list[_Window], axes: Shape, keep: bool) -> SplittingResult:
    columns = zip(*(window.splitting for window in windows), strict=True)
    splitting = Splitting(*(with_axes(np.stack(column, 1), axes) for column in columns))
    surface = with_axes(np.stack([window.surface for window in windows], 1), axes)
    return SplittingResult(corrected, splitting, surface if keep else None)


def measure_splitting(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    method: str = "eigen",
    maxdelay: float = 0.06,
    tmin: win.Times = None,
    tmax: win.Times = None,
    polarization: ArrayLike | None = None,
    surface: bool = False,
) -> SplittingResult:
    """Find the fast direction and delay of each x,y record, and remove them unless it is a null.

    "eigen" makes the motion most linear, "correlation" makes the two waves most alike, and
    "transverse" leaves least energy across the source's `polarization`.
    """
    require_choice("method", method, METHODS)
    require(
        (polarization is not None) == (method == "transverse"),
        "method=transverse and polarization= go together; give both or neither",
    )
    vectors, axes = as_vectors(data, [2])
    count = vectors.shape[2]
    windows = win.sample_windows(tmin, tmax, count, dt, t0)
    borders = win.window_borders(windows, count)
    source = per_trace("polarization", 0.0 if polarization is None else polarization, axes)
    corrected, results = vectors.copy(), []
    for window, start, stop in zip(windows, borders, borders[1:], strict=False):
        results.append(_measure_record(vectors, window, dt, maxdelay, method, source, surface))
        found = results[-1].splitting
        if (split := found.null == 0).any():
            removed = remove_splitting(vectors[split], dt, found.fast[split], found.delay[split])
            corrected[split, :, start:stop] = removed[..., start:stop]
    return _collect(with_axes(corrected, axes), results, axes, surface)


def _measure_gathers(
    vectors: Array,
    azimuths: Array,
    size: int,
    window: Array,
    dt: float,
    maxdelay: float,
    keep: bool,
) -> _Window:
    def by_gather(values: Array) -> Array:
        return values.reshape(-1, size, *values.shape[1:])

    vectors, window = _without_hiss(vectors, window, size)
    terms = lag_terms(vectors, window, win.lag_count(maxdelay, dt, window))
    energy = by_gather(terms[:, :, 0].max(1))
    surface = Surface(
        "transverse", by_gather(transverse_terms(terms, azimuths)).sum(1), maxdelay / dt, keep
    )
    allowance = confidence.allowance("transverse", surface, vectors, window, azimuths)
    gain = surface.unsplit - surface.least
    # The best of all angles gains more by chance than one interval allows.
    null = gain <= 3 * allowance + LINEAR * energy.sum(1)
    live = energy > 0
    bunching = np.abs(ratio((by_gather(doubled(azimuths)) * live).sum(1), live.sum(1)))
    quality = (1 - bunching**2) * np.sqrt(ratio(gain, surface.unsplit).clip(0))
    return _report(surface, allowance, null, quality, dt)


def measure_converted_splitting(
    data: ArrayLike,
    dt: float,
    azimuth: ArrayLike,
    *,
    t0: float = 0.0,
    maxdelay: float = 0.06,
    tmin: win.Times = None,
    tmax: win.Times = None,
    output: str = "rt",
    surface: bool = False,
) -> SplittingResult:
    """One fast direction and delay for each r,t gather and window, stripping from the top down.

    `azimuth` runs from source to receiver. The result is the compensated r,t, or with
    output="ps" each window's fast and slow wave, given the polarity in which they stack. The
    quality falls as the azimuths bunch, and as less of the transverse energy is explained.
    """
    require_choice("output", output, ("rt", "ps"))
    radial, axes = as_vectors(data, [2])
    require(axes, "there is no gather; give (..., trace, component, time)")
    count, size = radial.shape[2], axes[-1]
    azimuths = per_trace("azimuth", azimuth, axes)
    windows = win.sample_windows(tmin, tmax, count, dt, t0)
    vectors, waves, results = rotate(radial, -azimuths), np.empty_like(radial), []
    for window, start in zip(windows, win.window_borders(windows, count), strict=False):
        results.append(_measure_gathers(vectors, azimuths, size, window, dt, maxdelay, surface))
        found = results[-1].splitting
        fast, delay = np.repeat(found.fast, size), np.repeat(found.delay * (1 - found.null), size)
        if output == "ps":
            turn = np.radians(azimuths - fast)
            signs = np.where(np.stack([np.cos(turn), np.sin(turn)], 1) < 0, -1, 1)
            waves[..., start:] = rotate(vectors[..., start:], fast) * signs[..., None]
        vectors[..., start:] = remove_splitting(vectors, dt, fast, delay)[..., start:]
    corrected = waves if output == "ps" else rotate(vectors, azimuths)
    return _collect(with_axes(corrected, axes), results, axes[:-1], surface)
