"""Stacking of amplitudes and of polarizations (Li 1992, sections 7.4.1 and 7.5.3)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import doubled, halved
from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_choice
from multicomp.core.loudness import LOUD, lengths, usual

SCALINGS = ("none", "ras", "vector", "offdiagonal")


def _level(traces: Array, live: Array) -> Array:
    """The mean absolute amplitude of each component over the live samples."""
    return ratio(np.abs(traces).sum(-1, keepdims=True), live.sum(-1, keepdims=True))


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
        traces = vectors.astype(np.float64)
        if mask is not None:
            traces[mask == 0] = 0
        if self._polarization:
            amplitude = np.abs(traces[:, 0])
            phasors = amplitude * doubled(traces[:, 1])
            self._accumulate(fold=amplitude > 0, plain=amplitude, phasor=phasors)
            return
        live = np.asarray(traces.any(1, keepdims=True))
        self._accumulate(fold=live, plain=traces)
        self._sizes.append(lengths(traces))
        if self._scale != "none":
            self._accumulate(balanced=ratio(traces, self._levels(traces, live)))
            for trace, own, size in zip(traces, live, self._sizes[-1], strict=True):
                octave = int(np.frexp(size)[1])
                self._octaves[octave] = self._octaves.get(octave, 0) + np.vstack([trace, own])

    def _mean_of_the_quiet(self) -> Array:
        limit = np.frexp(LOUD * usual(self.sizes))[1]
        parts = [part for octave, part in sorted(self._octaves.items()) if octave < limit]
        total = np.sum(parts or list(self._octaves.values()), 0)
        return ratio(total[:-1], total[-1:])

    def _levels(self, traces: Array, live: Array) -> Array:
        if self._scale == "ras":
            return _level(traces, live)
        if self._scale == "offdiagonal":
            require(traces.shape[-2] == 4, "scale=offdiagonal needs xx,xy,yx,yy; use scale=vector")
            traces = traces[..., 1:3, :]
        return _level(np.linalg.norm(traces, axis=-2, keepdims=True), live)

    def _accumulate(self, **parts: Array) -> None:
        for name, traces in parts.items():
            total = self._sums.setdefault(
                name, np.zeros(traces.shape[1:], np.result_type(traces, 1.0))
            )
            # One trace at a time, so that the sum does not depend on how the gather was cut.
            for trace in traces:
                total += trace

    def result(self) -> Array:
        sums = self._sums
        mean = ratio(sums["plain"], sums["fold"])
        if self._polarization:
            coherence = ratio(np.abs(sums["phasor"]), sums["plain"])
            mean = np.stack([mean, halved(sums["phasor"]), coherence])
        elif self._scale != "none":
            # The balanced stack is brought to the level of the plain one, which is the true one.
            mean = self._mean_of_the_quiet()
            live, balanced = sums["fold"] > 0, ratio(sums["balanced"], sums["fold"])
            mean = balanced * ratio(self._levels(mean, live), self._levels(balanced, live))
        return mean.astype(np.float32)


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
    from xy and yx. The result keeps the level of the plain stack, without the traces that are
    10 to 20 times louder than the median, or more.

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
