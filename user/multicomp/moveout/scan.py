"""Velocity analysis for non-hyperbolic moveout: semblance over vnmo and vh, and picks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace
from multicomp.core.errors import require, require_choice, require_not_negative, require_positive
from multicomp.core.threads import side_by_side, thread_count
from multicomp.core.traveltime import LAWS
from multicomp.core.windows import half_window
from multicomp.measurement.extended_tuple import Extended
from multicomp.moveout.event_chain import best_path
from multicomp.moveout.events import Event, find_events
from multicomp.moveout.scan_tops import scan_tops
from multicomp.moveout.semblance import Panel
from multicomp.moveout.trial_stacks import PANELS_AT_ONCE, TrialStacks
from multicomp.moveout.velocity_function import leaves_holes, velocity_curves


class _VelocityScan(NamedTuple):
    semblance: Array
    vnmo: Array
    vh: Array


class VelocityScan(Extended, _VelocityScan):
    """Semblance (ratio, vnmo, component, time), and the picked curves (component, time).

    For each component, `picks` lists the events behind the curves, with their errors, and
    `passed_over` those that were taken for multiples or gave no plausible interval velocity.
    `holes` tells whether its curves are so steep that the usual stretch mute leaves gaps.
    """

    picks: list[list[Event]]
    passed_over: list[list[Event]]
    holes: Array

    @property
    def gamma(self) -> Array:
        """vp/vs, after a scan with law="converted"."""
        return np.asarray(self.vh / self.vnmo)


# Traces (trace, component, time), their offsets, and any vertical velocity.
Gather = tuple[Array, Array, Array | None]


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
    threshold: float | None = None,
    use: Sequence[int] | None = None,
) -> VelocityScan:
    """Scan one gather over every `vnmo`, and every vh that is one of `ratios` times it.

    An event needs a semblance of `threshold`, or by default more than noise gives at its fold.
    The curves run through the best chain of events. Where the spread cannot fix vh it is kept at
    vnmo, and a component with no event gets the middle vnmo. `vv` is by component and time, or
    else vnmo.

    With law="converted" the `ratios` are values of vp/vs, which is kept at 2 where the spread
    cannot fix it. With `use`, only those components are scanned, and all get their mean curves.

    Parameters
    ----------
    gather : array_like (trace, component, time)
        One midpoint gather.
    dt : float
        Sample interval, in seconds.
    offset : array_like (trace,)
        The offsets, in any unit of length.
    vnmo : array_like
        The trial velocities, in the unit of `offset` per second.
    ratios : array_like
        The trial values of vh/vnmo.
    t0 : float
        Time of the first sample, in seconds.
    law : {"li", "hyperbola", "alkhalifah", "converted"}
        The law of moveout.
    vv : array_like (component, time), optional
        Vertical velocity.
    window : float
        Length of the semblance window, in seconds.
    stretch : float
        Largest relative stretch that is used.
    threshold : float, optional
        Least semblance of an event.
    use : sequence of int, optional
        The components to scan.

    Returns
    -------
    VelocityScan
        The semblance, the picked curves, and the events behind them.

    References
    ----------
    Li (1992), eq. 2-8, for the moveout.
    """
    grid = dt, vnmo, ratios
    limits: dict[str, Any] = {"window": window, "stretch": stretch, "threshold": threshold}
    given = np.asarray(gather), np.asarray(offset), None if vv is None else np.asarray(vv)
    return GatherScans([given], *grid, t0=t0, law=law, use=use, **limits).picked()[0]


def _checked(traces: Array, offset: Array, vv: Array | None) -> tuple[Array, Array, Array]:
    """With a vertical velocity for each component and time, which is 0 if none is given."""
    vectors, axes = as_vectors(traces)
    require(
        len(axes) == 1 and vectors.shape[2] > 1,
        "the data are not one gather; give (trace, component, time)",
    )
    require_positive(vv=np.min(1 if vv is None else vv))
    vertical = np.asarray(0.0 if vv is None else vv, float)
    vertical = vertical[:, None] if vertical.ndim == 1 else vertical
    offsets = per_trace("offset", offset, axes)
    return vectors, offsets, np.broadcast_to(vertical, vectors.shape[1:])


def _sharing_curves(
    gathers: Sequence[tuple[Array, Array, Array]], use: Sequence[int] | None
) -> Iterator[Array]:
    """Rows of gather and component, in groups that have the same live offsets and vv."""
    groups: dict[bytes, list[tuple[int, int]]] = {}
    for n, (vectors, offsets, vertical) in enumerate(gathers):
        for c, live in enumerate(np.asarray(vectors.any(2)).T):
            if live.any() and (use is None or c in use):
                key = offsets[live].tobytes() + vertical[c].tobytes()
                groups.setdefault(key, []).append((n, c))
    for group in groups.values():
        for first in range(0, len(group), PANELS_AT_ONCE):
            yield np.array(group[first : first + PANELS_AT_ONCE])


def _scan_panels(panels: list[Panel], slots: Array, trials: Array, out: Array) -> list[Array]:
    """Their tops. Their semblance goes to `out` (gather, ratio, vnmo, component, time)."""
    stacks, semblance = TrialStacks(panels), out.reshape(-1, out.shape[-1])
    rows = np.arange(len(semblance)).reshape(out.shape[:-1])[slots[:, 0], ..., slots[:, 1]]

    # A job takes the ratios of one vnmo if they can share work, and else the vnmo of one ratio.
    by_speed = stacks.can_share(trials[:, 0])
    trials, rows = (trials.swapaxes(0, 1), rows.swapaxes(1, 2)) if by_speed else (trials, rows)

    def job(k: int) -> Callable[[], Array]:
        return partial(stacks.scan, trials[k], np.ascontiguousarray(rows[:, k].T), semblance)

    # With few ratios, the threads do better to share the velocities of each.
    few = not by_speed and len(trials) < 4 * thread_count()
    done = side_by_side(job, range(len(trials)), one_by_one=few)
    tops = scan_tops((strength for _, strength in done), panels[0].half)
    return [own[[1, 0, 2]] for own in tops] if by_speed else tops


def _without_picks(semblance: Array, vnmo: float, ratio: float) -> VelocityScan:
    shape = semblance.shape[2:]
    return VelocityScan.of(
        semblance=semblance,
        vnmo=np.full(shape, vnmo),
        vh=np.full(shape, vnmo * ratio),
        picks=[[] for _ in range(shape[0])],
        passed_over=[[] for _ in range(shape[0])],
        holes=np.zeros(shape[0], bool),
    )


def _pick(scan: VelocityScan, c: int, panel: Panel, events: list[Event]) -> None:
    scan.picks[c] = best_path(events, panel)
    scan.passed_over[c] = [event for event in events if event not in scan.picks[c]]
    if scan.picks[c]:
        scan.vnmo[c], scan.vh[c] = velocity_curves(scan.picks[c], panel)
        scan.holes[c] = leaves_holes(panel, scan.vnmo[c], scan.vh[c])


class GatherScans:
    """The `semblance` of gathers, with the arguments of `scan_velocities`.

    Gathers with the same offsets share most of the work.
    """

    def __init__(
        self,
        gathers: Sequence[Gather],
        dt: float,
        vnmo: ArrayLike,
        ratios: ArrayLike,
        *,
        t0: float,
        law: str,
        window: float,
        stretch: float,
        threshold: float | None,
        use: Sequence[int] | None,
    ) -> None:
        require_choice("law", law, LAWS)
        checked = [_checked(*gather) for gather in gathers]
        speeds, factors = np.ravel(np.asarray(vnmo, float)), np.ravel(np.asarray(ratios, float))
        require_positive(vmin=speeds.min(), rmin=factors.min())
        require(law != "converted" or factors.min() > 1, "vp/vs is not above 1; raise rmin")
        require_not_negative(stretch=stretch, threshold=threshold or 0)
        _, components, count = checked[0][0].shape
        times, half = t0 + dt * np.arange(count), half_window("window", window, dt, count)
        limits: dict[str, Any] = {"half": half, "stretch": stretch, "threshold": threshold}
        trials = np.stack(np.broadcast_arrays(speeds, np.outer(factors, speeds)), -1)
        self.semblance = np.zeros((len(checked), *trials.shape[:2], components, count), np.float32)
        self._grid, self._shared = (speeds, factors ** (law != "hyperbola")), use is not None
        usual = np.clip(2, factors.min(), factors.max()) if law == "converted" else 1.0
        self._unpicked = float(np.median(speeds)), usual

        def panel_job(slot: Array) -> Callable[[], Panel]:
            (vectors, offsets, vertical), c = checked[slot[0]], slot[1]
            own = vectors[:, c], offsets, times
            return partial(Panel, *own, law=law, vv=vertical[c].copy(), **limits)

        self._scanned: list[tuple[Array, Panel, Array]] = []
        for slots in _sharing_curves(checked, use):
            panels = [panel for _, panel in side_by_side(panel_job, slots)]
            tops = _scan_panels(panels, slots, trials, self.semblance)
            self._scanned += zip(slots, panels, tops, strict=True)

    def picked(self) -> list[VelocityScan]:
        scans = [_without_picks(own, *self._unpicked) for own in self.semblance]
        found = side_by_side(
            lambda each: partial(find_events, *each[1:], *self._grid), self._scanned
        )
        for ((n, c), panel, _), events in found:
            _pick(scans[n], c, panel, events)
        for scan in scans:
            if self._shared and any(scan.picks):
                for curve in (scan.vnmo, scan.vh):
                    curve[:] = np.exp(np.log(curve[list(map(bool, scan.picks))]).mean(0))
        return scans
