"""The delay between stacked S1 and S2 against time (Li 1992, sections 7.6.3 and 7.6.4)."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, with_axes
from multicomp.core.correlation import refine_peak
from multicomp.core.errors import require_positive
from multicomp.core.spectra import analytic_signal
from multicomp.core.windows import half_window, lag_count


class DelaySection(NamedTuple):
    """Arrays (..., time), against the time of S1.

    `delay` is cumulative and `interval` its gain over a span, in seconds. The two anisotropies
    are the percent by which S2 is slower, down to that time and within that span. `ratio` is the
    amplitude of S1 over S2, and `quality` their correlation: 0 below the last event.
    """

    delay: Array
    interval: Array
    anisotropy: Array
    interval_anisotropy: Array
    ratio: Array
    quality: Array


def _events(
    fast: Array, slow: Array, half: int, lags: int, threshold: float, floor: float
) -> Array:
    """Rows of sample, lag, amplitude ratio and correlation, at the peaks of S1's envelope."""
    envelope = np.abs(analytic_signal(fast))
    highest = sliding_window_view(np.pad(envelope, half), 2 * half + 1).max(1)
    peaks = np.flatnonzero((envelope == highest) & (envelope > floor * envelope.max()))
    early = sliding_window_view(np.pad(fast, half), 2 * half + 1)[peaks]
    trials = sliding_window_view(np.pad(slow, half + lags + 1), 2 * half + 1)
    late = trials[peaks[:, None] + np.arange(2 * lags + 3)]
    products, sizes = np.einsum("et,elt->el", early, late), np.linalg.norm(late, axis=2)
    own, index = np.linalg.norm(early, axis=1), products[:, 1:-1].argmax(1) + 1
    position, match = refine_peak(ratio(products, own[:, None] * sizes), index)
    amplitude = ratio(own, sizes[np.arange(len(peaks)), index])
    found = np.stack([peaks, position - lags - 1, amplitude, match.clip(0, 1)])
    return found[:, (match >= threshold) & (np.abs(found[1]) <= lags + 0.5)]


def delay_section(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    maxdelay: float = 0.06,
    window: float = 0.12,
    span: float = 0.2,
    threshold: float = 0.7,
    floor: float = 0.1,
    tmin: float | None = None,
) -> DelaySection:
    """Correlate s1,s2 around each event, and join the events, from no delay at time 0, by lines.

    An event comes after `tmin`, reaches `floor` of the trace's strongest envelope, and correlates
    at `threshold` or more.
    """
    require_positive(span=span, threshold=threshold, floor=floor)
    vectors, axes = as_vectors(data, [2])
    count = vectors.shape[2]
    times, half = t0 + dt * np.arange(count), half_window("window", window, dt, count)
    lags = lag_count(maxdelay, dt, np.array([0, count]))
    earliest = 0 if tmin is None else (tmin - t0) / dt
    out = np.zeros((6, len(vectors), count), np.float32)
    for trace, (fast, slow) in enumerate(vectors.astype(float)):
        events = _events(fast, slow, half, lags, threshold, floor)
        samples, lag, amplitude, match = events[:, events[0] >= earliest]
        if not len(samples):
            continue
        when = t0 + dt * samples
        knots = (np.append(0, when), np.append(0, lag * dt)) if when[0] > 0 else (when, lag * dt)
        delay, before, after = (
            np.interp(times + step, *knots) for step in (0, -span / 2, span / 2)
        )
        interval = after - before
        quality = np.interp(times, when, match) * (times <= when[-1] + window / 2)
        percents = 100 * ratio(delay, times + delay), 100 * ratio(interval, span + interval)
        out[:, trace] = delay, interval, *percents, np.interp(times, when, amplitude), quality
    return DelaySection(*(with_axes(section, axes) for section in out))
