"""Stacking of amplitudes and of polarizations (Li 1992, sections 7.4.1 and 7.5.3)."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import doubled, halved
from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.core.loudness import LOUD, lengths, usual
from multicomp.core.pieces import pieces

SCALINGS = ("none", "ras", "vector", "offdiagonal")
# xy and yx count as at least this share of a trace. One that lies along its axes has neither.
LEAST_OFF_DIAGONAL = 0.1
# Balanced traces have a level of 1. If their stack has less than this, they cancel.
_ROUNDING = 1e-6


def _level(traces: Array, live: Array) -> Array:
    """The mean absolute amplitude of each component over the live samples."""
    return ratio(np.abs(traces).sum(-1, float, keepdims=True), live.sum(-1, keepdims=True))


def _vector_level(traces: Array, live: Array, low: int, high: int) -> Array:
    """The mean length of components `low` up to `high` over the live samples."""
    from multicomp.stacking.scaled_sums import summed_lengths

    vectors, total = as_vectors(traces)[0], np.empty((*traces.shape[:-2], 1, 1))
    summed_lengths(vectors, low, high, total.reshape(-1))
    return ratio(total, live.sum(-1, keepdims=True))


class Stacker:
    """Adds up the traces of one gather, which may come in parts."""

    def __init__(self, scale: str = "none", polarization: bool = False) -> None:
        require_choice("scale", scale, SCALINGS)
        require(scale == "none" or not polarization, "polarizations are not scaled; drop scale=")
        self._scale, self._polarization = scale, polarization
        self._sums: dict[str, Array] = {}
        self._sizes: list[Array] = []
        # Plain sums and folds by octave of loudness, since the median is known only at the end.
        self._octaves: dict[int, Array] = {}

    @property
    def sizes(self) -> Array:
        """The length of each trace so far; none for polarizations."""
        return np.concatenate([np.empty(0), *self._sizes])

    def add(self, vectors: Array, mask: Array | None = None) -> None:
        """A sample counts toward the fold unless all its components are 0 or its mask is."""
        traces = (
            vectors if mask is None or mask.all() else np.where(mask[:, None, None], vectors, 0)
        )
        if self._polarization:
            amplitude = np.abs(traces[:, 0], dtype=float)
            phasors = amplitude * doubled(traces[:, 1].astype(float))
            self._accumulate(fold=amplitude > 0, plain=amplitude, phasor=phasors)
            return
        live = (traces != 0).any(1, keepdims=True)
        self._sizes.append(lengths(traces))
        if self._scale == "none":
            self._accumulate(fold=live, plain=traces)
        else:
            self._add_scaled(as_vectors(traces)[0], live)

    def _add_scaled(self, traces: Array, live: Array) -> None:
        from multicomp.stacking.scaled_sums import add_scaled

        components, count = traces.shape[1:]
        balanced = self._sums.setdefault("balanced", np.zeros((components, count)))
        gains = ratio(1, self._levels(traces, live))[..., 0] * np.ones(components)
        octaves = np.frexp(self._sizes[-1])[1]
        # In their own order, so that the sum does not depend on how the gather was cut.
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(octaves)) + 1, len(traces)]):
            octave, run = int(octaves[start]), slice(start, stop)
            if octave not in self._octaves:
                self._octaves[octave] = np.zeros((components + 1, count))
            add_scaled(traces[run], live[run], gains[run], self._octaves[octave], balanced)

    def _mean_of(self, octaves: Iterable[Array], sums: Array | None = None) -> Array:
        """Of the traces in these octaves, or other `sums` of those traces."""
        parts = list(octaves)
        mean: Array = np.empty(parts[0][:-1].shape, np.float32)
        for piece in pieces(0, mean.shape[1]):
            total = np.sum([part[:, piece] for part in parts], 0)
            mean[:, piece] = (total[:-1] if sums is None else sums[:, piece]) / total[-1].clip(1)
        return mean

    def _scaled_stack(self) -> Array:
        """The balanced stack at the level of the plain one, which is the true one."""
        limit, octaves = np.frexp(LOUD * usual(self.sizes))[1], sorted(self._octaves.items())
        every, quiet = [part for _, part in octaves], [part for k, part in octaves if k < limit]
        live = np.any([part[-1:] > 0 for part in every], 0)
        level = self._levels(self._mean_of(quiet or every), live)
        balanced = self._mean_of(every, self._sums["balanced"])
        left = self._levels(balanced, live)
        return np.multiply(balanced, ratio(level, left * (left > _ROUNDING)), out=balanced)

    def _levels(self, traces: Array, live: Array) -> Array:
        if self._scale == "ras":
            return _level(traces, live)
        whole = _vector_level(traces, live, 0, traces.shape[-2])
        if self._scale != "offdiagonal":
            return whole
        require(traces.shape[-2] == 4, "scale=offdiagonal needs xx,xy,yx,yy; use scale=vector")
        return np.maximum(_vector_level(traces, live, 1, 3), LEAST_OFF_DIAGONAL * whole)

    def _accumulate(self, **parts: Array) -> None:
        for name, traces in parts.items():
            if name not in self._sums:
                kind = np.int32 if traces.dtype == bool else np.result_type(traces, float)
                self._sums[name] = np.zeros(traces.shape[1:], kind)
            total = self._sums[name]
            # One trace at a time, so that the sum does not depend on how the gather was cut.
            for trace in traces:
                total += trace

    def result(self) -> Array:
        if self._scale != "none":
            return self._scaled_stack()
        sums = self._sums
        plain, fold = sums["plain"], np.maximum(sums["fold"], 1)
        mean = np.divide(plain, fold, out=np.empty(plain.shape, np.float32))
        if self._polarization:
            coherence = ratio(np.abs(sums["phasor"]), plain)
            mean = np.stack([mean, halved(sums["phasor"]), coherence], dtype=np.float32)
        return mean


def _stack(data: ArrayLike, mask: ArrayLike, scale: str, polarization: bool) -> Array:
    vectors, axes = as_vectors(data, [2] if polarization else ())
    require(axes, "there is no trace axis to stack; give (..., trace, component, time)")
    masks = per_trace("mask", mask, axes).reshape(-1, axes[-1])
    stacks = []
    for gather, own in zip(vectors.reshape(-1, axes[-1], *vectors.shape[1:]), masks, strict=True):
        stacker = Stacker(scale, polarization)
        stacker.add(gather, own)
        stacks.append(stacker.result())
    return with_axes(np.stack(stacks), axes[:-1])


def stack(data: ArrayLike, *, scale: str = "none", mask: ArrayLike = 1) -> Array:
    """The mean of the live samples along the last trace axis.

    "ras", robust average scaling, first balances every component of every trace. "vector" and
    "offdiagonal" balance traces with one gain for all components, taken from all of them or
    from xy and yx, which count as at least a tenth of the trace. The result keeps the level of the
    plain stack, without the traces that are 10 to 20 times louder than the median, or more.

    Parameters
    ----------
    data : array_like (..., trace, component, time)
        Gathers that are corrected for moveout.
    scale : {"none", "ras", "vector", "offdiagonal"}
        How the traces are balanced.
    mask : array_like (..., trace)
        0 for each trace that is to be left out.

    Returns
    -------
    ndarray (..., component, time)
        One vector trace for each gather.

    References
    ----------
    Li (1992), section 7.4.1.
    """
    return _stack(data, mask, scale, False)


def stack_polarization(data: ArrayLike, *, mask: ArrayLike = 1) -> Array:
    """Stack polarizations as axes, each weighted by its amplitude.

    Parameters
    ----------
    data : array_like (..., trace, 2, time)
        Amplitude, and polarization in degrees.
    mask : array_like (..., trace)
        0 for each trace that is to be left out.

    Returns
    -------
    ndarray (..., 3, time)
        The amplitude, the mean axis in degrees, and its coherence from 0 to 1.

    References
    ----------
    Li (1992), section 7.5.3.
    """
    return _stack(data, mask, "none", True)
