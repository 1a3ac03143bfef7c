"""Velocity analysis for non-hyperbolic moveout: semblance over vnmo and vh, and picks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace
from multicomp.core.errors import require, require_choice, require_not_negative, require_positive
from multicomp.core.traveltime import LAWS
from multicomp.core.windows import half_window
from multicomp.measurement.extended_tuple import Extended
from multicomp.moveout.events import Event, find_events
from multicomp.moveout.semblance import Panel
from multicomp.moveout.trial_stacks import scan_panels
from multicomp.moveout.velocity_function import best_path, leaves_holes, velocity_curves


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


def _sharing_curves(vectors: Array, vertical: Array, use: Sequence[int] | None) -> list[Array]:
    """The components to scan, in groups that have the same live traces and vertical velocity."""
    groups: dict[bytes, list[int]] = {}
    for c, live in enumerate(np.asarray(vectors.any(2)).T):
        if live.any() and (use is None or c in use):
            groups.setdefault(live.tobytes() + vertical[c].tobytes(), []).append(c)
    return [np.array(group) for group in groups.values()]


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
    require_choice("law", law, LAWS)
    vectors, axes = as_vectors(gather)
    require(
        len(axes) == 1 and vectors.shape[2] > 1,
        "the data are not one gather; give (trace, component, time)",
    )
    speeds, factors = np.ravel(np.asarray(vnmo, float)), np.ravel(np.asarray(ratios, float))
    require_positive(vmin=speeds.min(), rmin=factors.min(), vv=np.min(1 if vv is None else vv))
    require(law != "converted" or factors.min() > 1, "vp/vs is not above 1; raise rmin")
    require_not_negative(stretch=stretch, threshold=threshold or 0)
    offsets, times = per_trace("offset", offset, axes), t0 + dt * np.arange(vectors.shape[2])
    half = half_window("window", window, dt, len(times))
    trials = np.stack(np.broadcast_arrays(speeds, np.outer(factors, speeds)), -1).reshape(-1, 2)
    vertical = np.asarray(0.0 if vv is None else vv, float)
    vertical = np.broadcast_to(
        vertical[:, None] if vertical.ndim == 1 else vertical, vectors.shape[1:]
    )
    grid = (len(factors), len(speeds), len(times))
    semblance = np.zeros((*grid[:2], *vectors.shape[1:]), np.float32)
    curves = np.full((2, *vectors.shape[1:]), np.median(speeds))
    if law == "converted":
        curves[1] *= np.clip(2, factors.min(), factors.max())
    picks: list[list[Event]] = [[] for _ in vertical]
    passed_over, holes = picks.copy(), np.zeros(len(picks), bool)
    limits: dict[str, Any] = {"half": half, "stretch": stretch, "threshold": threshold}
    for group in _sharing_curves(vectors, vertical, use):
        own = vertical[group[0]].copy()
        panels = [Panel(vectors[:, c], offsets, times, law=law, vv=own, **limits) for c in group]
        strengths = scan_panels(panels, group, trials, semblance.reshape(-1, *vectors.shape[1:]))
        for c, panel, strength in zip(group, panels, strengths.reshape(-1, *grid), strict=True):
            events = find_events(panel, strength, speeds, factors ** (law != "hyperbola"))
            picks[c] = best_path(events, panel)
            passed_over[c] = [event for event in events if event not in picks[c]]
            if picks[c]:
                curves[:, c] = velocity_curves(picks[c], panel)
                holes[c] = leaves_holes(panel, *curves[:, c])
    if use is not None and any(picks):
        curves[:] = np.exp(np.log(curves[:, list(map(bool, picks))]).mean(1, keepdims=True))
    return VelocityScan.of(
        semblance=semblance,
        vnmo=curves[0],
        vh=curves[1],
        picks=picks,
        passed_over=passed_over,
        holes=holes,
    )
