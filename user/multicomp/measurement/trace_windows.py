"""Analysis windows for each trace, which may follow picks."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core import windows as win
from multicomp.core.arrays import Array, Shape, per_trace
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import inner, kernel
from multicomp.measurement.first_period import period_after
from multicomp.measurement.health import examine

# The window about a pick where none is given, in periods. It holds a wavelet that is centred on
# the pick or starts there, and a second one up to two periods later.
_BEFORE_PICK, _AFTER_PICK = 1.5, 4.5


def is_given(times: win.Times) -> bool:
    return times is not None and bool(np.size(times))


def pick_samples(picks: ArrayLike, axes: Shape, count: int, dt: float, t0: float) -> Array:
    """The nearest sample to each trace's pick, which may lie off the trace."""
    require_positive(dt=dt)
    far = 1000.0 * count
    return np.rint((per_trace("picks", picks, axes) - t0) / dt).clip(-far, far).astype(np.int64)


def listed_windows(
    tmin: win.Times, tmax: win.Times, count: int, dt: float, t0: float, picked: bool
) -> Array:
    """Rows of (first, last + 1), counted from the trace's first sample or from its pick."""
    if not picked:
        return win.sample_windows(tmin, tmax, count, dt, t0)
    reach = count - 1
    return win.sample_windows(tmin, tmax, 2 * reach + 1, dt, -reach * dt) - reach


def follow_picks(windows: Array, picks: Array, count: int) -> Array:
    """(trace, window, 2), cut at the ends of the trace. A pick off the trace has empty windows."""
    inside = (picks >= -1) & (picks < count)
    return (picks[:, None, None] + windows).clip(0, count) * inside[:, None, None]


def trace_windows(
    vectors: Array,
    axes: Shape,
    dt: float,
    t0: float,
    tmin: win.Times,
    tmax: win.Times,
    picks: ArrayLike | None = None,
    maxdelay: float | None = None,
    running: float | None = None,
    gather: int = 1,
) -> Array:
    """The windows (trace, window, 2) of all the vectors, after checking the parameters.

    Picks without limits get a window that suits the period, and one length serves a `gather`.
    """
    traces, _, count = vectors.shape
    windows = planned_windows(count, dt, t0, tmin, tmax, picks is not None, maxdelay, running)
    if picks is None:
        return np.tile(windows, (traces, 1, 1))
    samples = pick_samples(picks, axes, count, dt, t0)
    if not (is_given(tmin) or is_given(tmax) or running):
        period = np.median(
            period_after(examine(vectors)[0], samples).reshape(-1, gather), 1
        ).repeat(gather)
        limits = period[:, None, None] * [-_BEFORE_PICK, _AFTER_PICK]
        windows = np.rint(limits).astype(np.int64)
    return follow_picks(windows, samples, count)


def planned_windows(
    count: int,
    dt: float,
    t0: float,
    tmin: win.Times,
    tmax: win.Times,
    picked: bool,
    maxdelay: float | None = None,
    running: float | None = None,
) -> Array:
    """The windows that the parameters alone fix, as `listed_windows` counts them."""
    windows = listed_windows(tmin, tmax, count, dt, t0, picked)
    if running is not None:
        require(len(windows) == 1, "running= slides through one window; give one tmin and tmax")
        require(
            not picked or (is_given(tmin) and is_given(tmax)),
            "running= with picks= needs the part to slide through; give tmin and tmax",
        )
        windows = win.running_windows(windows[0], running, dt)
    if maxdelay is not None:
        win.lag_count(maxdelay, dt, windows)
    win.window_borders(windows, count)
    return windows


def window_times(windows: Array, dt: float, t0: float) -> dict[str, Array]:
    """The attributes `tmin` and `tmax`, on the trace's own time axis."""
    last = np.maximum(windows[..., 1] - 1, windows[..., 0])
    return {"tmin": t0 + dt * windows[..., 0], "tmax": t0 + dt * last}


def within(windows: Array, count: int) -> Array:
    """Whether each sample (..., time) lies in its window (..., 2)."""
    samples, windows = np.arange(count, dtype=np.int32), windows.astype(np.int32)
    return (samples >= windows[..., :1]) & (samples < windows[..., 1:])


def cut_out(vectors: Array, traces: Array, starts: Array, length: int) -> Array:
    """`length` samples of these traces from these starts, with zeros beyond the trace."""
    out = np.zeros((len(traces), vectors.shape[1], length), vectors.dtype)
    _copy_windows(np.ascontiguousarray(vectors), np.stack([traces, starts], 1).astype(int), out)
    return out


@inner
def copy_window(vector: Array, start: int, out: Array) -> None:
    """`cut_out` for one vector, into zeros."""
    low, high = max(start, 0), min(start + out.shape[1], vector.shape[1])
    for row in range(len(vector) if low < high else 0):
        source, target = vector[row, low:high], out[row, low - start :]
        for t in range(len(source)):
            target[t] = source[t]


@kernel
def _copy_windows(vectors: Array, places: Array, out: Array) -> None:
    for k in range(len(out)):
        copy_window(vectors[places[k, 0]], places[k, 1], out[k])
