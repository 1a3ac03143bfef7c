"""Time windows, from seconds to samples."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_positive

Times = ArrayLike | None


def sample_windows(tmin: Times, tmax: Times, count: int, dt: float, t0: float = 0.0) -> Array:
    """Rows of (first, last + 1). Without limits the window is the whole trace."""
    require_positive(dt=dt)
    end = t0 + (count - 1) * dt
    starts, stops = (
        np.ravel(np.asarray(default if times is None or not np.size(times) else times, float))
        for times, default in ((tmin, t0), (tmax, end))
    )
    require(
        len(starts) == len(stops),
        f"tmin has {len(starts)} values and tmax {len(stops)}; give one of each for every window",
    )
    for start, stop in zip(starts, stops, strict=True):
        require(
            t0 - 1.01 * dt <= min(start, stop) and max(start, stop) <= end + 1.01 * dt,
            f"the window {start:g} to {stop:g} s leaves the trace; "
            f"keep tmin and tmax within {t0:g} to {end:g} s",
        )
        require(
            start < stop or count == 1,
            f"the window {start:g} to {stop:g} s is empty; make tmax later than tmin",
        )
    limits = np.rint((np.stack([starts, stops], 1) - t0) / dt).clip(0, count - 1)
    return limits.astype(np.int64) + np.array([0, 1])


def running_windows(span: Array, length: float, dt: float) -> Array:
    """Windows of a given length across a span, each a quarter of that after the last."""
    size = 2 * half_window("running", length, dt, span[1] - span[0]) + 1
    require(
        size <= span[1] - span[0],
        f"running={length:g} is longer than the {(span[1] - span[0] - 1) * dt:g} s analysed; "
        "shorten it",
    )
    starts = np.arange(span[0], span[1] - size + 1, max(1, size // 4))
    return np.stack([starts, starts + size], 1)


def half_window(name: str, length: float, dt: float, count: int) -> int:
    """The samples on each side of the centre of a sliding window."""
    require_positive(**{name: length}, dt=dt)
    half = int(min(length / dt / 2 + 0.5 + 1e-6, count))
    require(half >= 1, f"{name}={length:g} is under the sample interval {dt:g}; give seconds")
    return half


def lag_count(maxdelay: float, dt: float, windows: Array, name: str = "maxdelay") -> int:
    """The whole lags that reach `maxdelay`, which every window must outlast."""
    require_positive(**{name: maxdelay})
    shortest = (np.diff(windows).min() - 1) * dt
    require(
        maxdelay < shortest - 1e-6 * dt,
        f"a window of {shortest:g} s is too short for {name}={maxdelay:g}; "
        f"lengthen it or lower {name}",
    )
    return max(1, int(np.ceil(maxdelay / dt - 1e-6)))


def window_borders(windows: Array, count: int) -> Array:
    """Share the whole trace among windows (..., window, 2): each owns up to midway to the next."""
    require(
        (np.diff(windows, axis=-2) >= 0).all(),
        "the windows are out of order; list tmin and tmax from early to late",
    )
    middles = (windows[..., :-1, 1] + windows[..., 1:, 0]) // 2
    ends = np.zeros((*middles.shape[:-1], 1), np.int64)
    return np.concatenate([ends, middles, ends + count], -1)


def cosine_ramp(position: ArrayLike) -> Array:
    """0 up to position 0, 1 from position 1, and half a cosine between."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(position, 0, 1))
