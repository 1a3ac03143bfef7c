"""Velocity analysis for non-hyperbolic moveout: semblance over vnmo and vh, and picks."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace, ratio
from multicomp.core.covariance import sliding_sums
from multicomp.core.errors import require, require_choice, require_not_negative, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.spectra import analytic_signal
from multicomp.core.threads import in_threads
from multicomp.core.traveltime import LAWS, reflection_times
from multicomp.core.windows import cosine_ramp, half_window
from multicomp.moveout.correction import moveout_time


class VelocityScan(NamedTuple):
    """Semblance (ratio, vnmo, component, time), and the picks (component, time)."""

    semblance: Array
    vnmo: Array
    vh: Array


@kernel
def _stack_along(
    signal: Array,
    offsets: Array,
    start: float,
    dt: float,
    law: int,
    times: Array,
    velocities: Array,
    least_step: float,
    sums: Array,
) -> None:
    """Rows of `sums`: the stack's real and imaginary parts, the energy, and the fold."""
    arrivals = np.empty(len(times))
    sums[:] = 0
    for trace in range(len(signal)):
        reflection_times(
            law, offsets[trace], times, velocities[0], velocities[1], velocities[2], arrivals
        )
        for k in range(len(times) - 1):
            place = (arrivals[k] - start) / dt
            if 0 <= place < signal.shape[1] - 1 and arrivals[k + 1] - arrivals[k] >= least_step:
                i = int(place)
                value = signal[trace, i] + (place - i) * (signal[trace, i + 1] - signal[trace, i])
                sums[0, k] += value.real
                sums[1, k] += value.imag
                sums[2, k] += value.real**2 + value.imag**2
                sums[3, k] += 1


@kernel
def _scan(
    first: int,
    last: int,
    signal: Array,
    offsets: Array,
    law: int,
    times: Array,
    trials: Array,
    vv: Array,
    least_step: float,
    half: int,
    semblance: Array,
    amplitude: Array,
) -> None:
    count, dt = len(times), times[1] - times[0]
    velocities, sums, rows, smooth = (
        np.empty((3, count)),
        np.empty((4, count)),
        np.zeros((3, count)),
        np.empty((3, count)),
    )
    for trial in range(first, last):
        for k in range(count):
            velocities[0, k], velocities[1, k] = trials[trial, 0], trials[trial, 1]
            velocities[2, k] = vv[k] or trials[trial, 0]
        _stack_along(signal, offsets, times[0], dt, law, times, velocities, least_step, sums)
        for k in range(count):
            rows[0, k] = sums[0, k] ** 2 + sums[1, k] ** 2
            # A few traces agree by chance, so the fold counts as at least a quarter of all.
            rows[1, k] = sums[2, k] * max(sums[3, k], len(signal) / 4)
            amplitude[trial, k] = np.sqrt(rows[0, k])
        sliding_sums(rows, half, smooth)
        for k in range(count):
            semblance[trial, k] = smooth[0, k] / (smooth[1, k] + 1e-12)


class _Component:
    """One component of a gather, as analytic signals with a peak of 1."""

    def __init__(
        self, traces: Array, offsets: Array, times: Array, law: str, vv: Array, stretch: float
    ) -> None:
        live = traces.any(1)
        self.signal = np.ascontiguousarray(
            analytic_signal(ratio(traces[live], np.abs(traces).max()))
        )
        self.offsets, self.times, self.law, self.vv = offsets[live], times, LAWS.index(law), vv
        self.dt = times[1] - times[0]
        self.least_step = self.dt / (1 + stretch)

    def scan(self, trials: Array, half: int) -> tuple[Array, Array]:
        semblance, amplitude = np.empty((2, len(trials), len(self.times)), np.float32)
        in_threads(
            _scan,
            len(trials),
            self.signal,
            self.offsets,
            self.law,
            self.times,
            trials,
            self.vv,
            self.least_step,
            half,
            semblance,
            amplitude,
        )
        return semblance, amplitude

    def events(self, score: Array, trials: Array, half: int) -> list[tuple[int, Array]]:
        """The sample and trial of each strong event, in order of time.

        A weaker curve that runs along a stronger one for part of the way is that event again.
        """
        best, chosen = score.max(0), trials[score.argmax(0)]
        events: list[tuple[int, Array]] = []
        taken: list[Array] = []
        for sample in np.argsort(-best, kind="stable")[: np.sum(best > 0.05 * best.max())]:
            if best[sample] < best[max(sample - 3 * half, 0) : sample + 3 * half + 1].max():
                continue
            vnmo, vh = chosen[sample]
            curve = moveout_time(
                self.times[sample],
                self.offsets,
                vnmo,
                vh,
                self.vv[sample] or vnmo,
                law=LAWS[self.law],
            )
            if all(np.mean(np.abs(curve - other) < half * self.dt) < 0.2 for other in taken):
                taken.append(curve)
                events.append((int(sample), chosen[sample]))
        return sorted(events, key=lambda event: event[0])

    def refined(self, sample: int, trial: Array, lowest: Array, highest: Array) -> Array:
        """The time, vnmo and vh near a point of the grid at which the stack is strongest."""
        from scipy.optimize import minimize

        start, sums = np.array([self.times[sample], *trial]), np.empty((4, 2))
        scale = np.array([2 * self.dt, *0.01 * trial])

        def point(step: Array) -> Array:
            time, vnmo, vh = start + scale * step
            vnmo, factor = np.clip([vnmo, vh / vnmo], lowest, highest)
            return np.array([time, vnmo, vnmo * factor])

        def weakness(step: Array) -> float:
            time, vnmo, vh = point(step)
            velocities = np.repeat([[vnmo], [vh], [self.vv[sample] or vnmo]], 2, 1)
            _stack_along(
                self.signal,
                self.offsets,
                self.times[0],
                self.dt,
                self.law,
                time + self.dt * np.arange(2),
                velocities,
                self.least_step,
                sums,
            )
            return -float(np.hypot(*sums[:2, 0]))

        options = {"initial_simplex": np.eye(4, 3), "xatol": 1e-2, "fatol": 1e-6}
        return point(minimize(weakness, np.zeros(3), method="Nelder-Mead", options=options).x)


def _smooth_curves(picks: Array, times: Array, flat: float) -> Array:
    """Level across each event, which then keeps its shape, with a cosine from one to the next."""
    if picks[0, 0] > 0 and picks[0, 2] < picks[0, 1]:
        # Carried upward, a low vh would fold the shallow times, and mute all the components.
        picks = np.vstack([[0, picks[0, 1], picks[0, 1]], picks])
    curves = np.tile(picks[0, 1:, None], len(times))
    for before, after in pairwise(picks):
        gap = max(after[0] - before[0], 1e-9)
        margin = min(flat, gap / 4)
        curves += (after - before)[1:, None] * cosine_ramp(
            (times - before[0] - margin) / (gap - 2 * margin)
        )
    return curves


def scan_velocities(
    gather: ArrayLike,
    dt: float,
    offset: ArrayLike,
    vnmo: ArrayLike,
    ratios: ArrayLike = (1.0,),
    *,
    t0: float = 0.0,
    law: str = "li",
    vv: ArrayLike | None = None,
    window: float = 0.04,
    stretch: float = 1.0,
    threshold: float = 0.3,
) -> VelocityScan:
    """Scan one gather over every `vnmo`, and every vh that is one of `ratios` times it.

    Events whose semblance passes `threshold` are picked and refined between the grid's points.
    A component with no event gets the middle vnmo. `vv` is by component and time, or else vnmo.
    """
    require_choice("law", law, LAWS[:3])
    vectors, axes = as_vectors(gather)
    require(
        len(axes) == 1 and vectors.shape[2] > 1,
        "the data are not one gather; give (trace, component, time)",
    )
    speeds, factors = np.ravel(np.asarray(vnmo, float)), np.ravel(np.asarray(ratios, float))
    require_positive(vmin=speeds.min(), rmin=factors.min(), vv=np.min(1 if vv is None else vv))
    require_not_negative(stretch=stretch)
    offsets, times = per_trace("offset", offset, axes), t0 + dt * np.arange(vectors.shape[2])
    half = half_window("window", window, dt, len(times))
    trials = np.stack(np.broadcast_arrays(speeds, np.outer(factors, speeds)), -1).reshape(-1, 2)
    limits = np.array([[speeds.min(), factors.min()], [speeds.max(), factors.max()]])
    vertical = np.asarray(0.0 if vv is None else vv, float)
    vertical = np.broadcast_to(
        vertical[:, None] if vertical.ndim == 1 else vertical, vectors.shape[1:]
    )
    semblance = np.empty((len(trials), *vectors.shape[1:]), np.float32)
    curves = np.full((2, *vectors.shape[1:]), np.median(speeds))
    for c in range(vectors.shape[1]):
        component = _Component(vectors[:, c], offsets, times, law, vertical[c].copy(), stretch)
        semblance[:, c], amplitude = component.scan(trials, half)
        events = component.events(amplitude * (semblance[:, c] >= threshold), trials, half)
        if events:
            picks = np.array(
                [component.refined(sample, trial, *limits) for sample, trial in events]
            )
            curves[:, c] = _smooth_curves(picks, times, window)
    return VelocityScan(semblance.reshape(len(factors), len(speeds), *vectors.shape[1:]), *curves)
