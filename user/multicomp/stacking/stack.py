"""Stacking of amplitudes and of polarizations (Li 1992, sections 7.4.1 and 7.5.3)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import doubled, halved
from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.core.loudness import lengths

SCALINGS = ("none", "ras", "vector", "offdiagonal")


class _Stacker(Protocol):
    sizes: list[Array]

    def add(self, vectors: Array) -> None: ...

    def result(self) -> Array: ...


class _PlainStacker:
    """Adds up the traces of one gather, which may come in parts."""

    def __init__(self, polarization: bool) -> None:
        self._polarization = polarization
        self.sizes: list[Array] = []
        self._sums: dict[str, Array] = {}

    def add(self, vectors: Array) -> None:
        if self._polarization:
            amplitude = np.abs(vectors[:, 0], dtype=float)
            phasors = amplitude * doubled(vectors[:, 1].astype(float))
            self._accumulate(fold=amplitude > 0, plain=amplitude, phasor=phasors)
        else:
            self.sizes.append(lengths(vectors))
            self._accumulate(fold=(vectors != 0).any(1, keepdims=True), plain=vectors)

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
        sums = self._sums
        plain, fold = sums["plain"], np.maximum(sums["fold"], 1)
        mean = np.divide(plain, fold, out=np.empty(plain.shape, np.float32))
        if self._polarization:
            coherence = ratio(np.abs(sums["phasor"]), plain)
            mean = np.stack([mean, halved(sums["phasor"]), coherence], dtype=np.float32)
        return mean


def masked(vectors: Array, mask: Array) -> Array:
    return vectors if mask.all() else np.where(mask[:, None, None], vectors, 0)


def stack_gather(
    parts: Iterable[tuple[Array, Array]], scale: str, polarization: bool
) -> tuple[Array, Array]:
    """Of a gather's vectors and mask, in any parts: its stack, and the length of each trace.

    A sample counts toward the fold unless all its components are 0 or its mask is. Polarizations
    have no lengths.
    """
    require_choice("scale", scale, SCALINGS)
    require(scale == "none" or not polarization, "polarizations are not scaled; drop scale=")
    if scale == "none":
        stacker: _Stacker = _PlainStacker(polarization)
    else:
        # A plain stack does without kernels, and so starts faster.
        from multicomp.stacking.scaled_stack import ScaledStacker

        stacker = ScaledStacker(scale)
    for vectors, mask in parts:
        stacker.add(masked(vectors, mask))
        # A very long trace must not lie in memory beside the next, or beside its stack.
        del vectors
    return stacker.result(), np.concatenate([np.empty(0), *stacker.sizes])


def _stack(data: ArrayLike, mask: ArrayLike, scale: str, polarization: bool) -> Array:
    vectors, axes = as_vectors(data, [2] if polarization else ())
    require(axes, "there is no trace axis to stack; give (..., trace, component, time)")
    masks = per_trace("mask", mask, axes).reshape(-1, axes[-1])
    gathers = zip(vectors.reshape(-1, axes[-1], *vectors.shape[1:]), masks, strict=True)
    stacks = [stack_gather([gather], scale, polarization)[0] for gather in gathers]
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
