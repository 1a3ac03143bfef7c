"""Which components an operator is designed from and applied to, and whether that suits the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.errors import require, require_choice
from multicomp.decon.prediction_filters import autocorrelation, design_operators

DESIGNS = ("vector", "radial", "horizontal", "separate")
# In z,x,y, and among the nine pairs of source and receiver.
USUAL_VERTICAL = {3: (0,), 9: (0, 1, 2, 3, 6)}


class Group(NamedTuple):
    """The components whose spectra are summed for one operator, and those that it filters."""

    used: Array
    filtered: Array | slice


def horizontal_and_vertical(vertical: Sequence[int] | None, count: int) -> tuple[Array, Array]:
    chosen = np.unique(
        np.array(USUAL_VERTICAL.get(count, ()) if vertical is None else vertical, int)
    )
    for index in chosen:
        _require_component(index, count)
    require(len(chosen) < count, "there is no horizontal component; use design=vector")
    return np.delete(np.arange(count), chosen), chosen


def _require_component(index: int, count: int) -> None:
    require(0 <= index < count, f"there is no component {index}; give 0 to {count - 1}")


def design_groups(
    design: str, count: int, radial: int | None = None, vertical: Sequence[int] | None = None
) -> list[Group]:
    require_choice("design", design, DESIGNS)
    if design == "vector":
        return [Group(np.arange(count), slice(None))]
    if design == "radial":
        radial = int(count == 3) if radial is None else radial
        _require_component(radial, count)
        return [Group(np.array([radial]), slice(None))]
    level, upright = horizontal_and_vertical(vertical, count)
    if design == "horizontal":
        return [Group(level, slice(None))]
    require(len(upright), "there is no z to get an operator of its own; use design=vector")
    return [Group(level, level), Group(upright, upright)]


def group_correlation(vectors: Array, group: Group, windows: Array, taps: int) -> Array:
    """(trace, window, lag). Where those to be used are dead, the filtered ones stand in."""
    correlation = autocorrelation(vectors, group.used, windows, taps)
    if len(dead := np.flatnonzero(~correlation[..., 0].any(1))):
        everything = np.arange(vectors.shape[1])[group.filtered]
        correlation[dead] = autocorrelation(vectors[dead], everything, windows, taps)
    return correlation


def joined(results: Sequence[Array], groups: Sequence[Group]) -> Array:
    """Each group's filtered components, back in their places."""
    if len(groups) == 1:
        return results[0]
    order = np.argsort(np.concatenate([group.used for group in groups]))
    return np.concatenate(results, 1)[:, order]


class DesignAdvice:
    """Watches whether one operator from all components serves both z and the horizontals."""

    TRACES_OF_A_BLOCK = 16
    # The least correlation of a result with that of the components' own operator.
    AGREEMENT = 0.8
    # A vertical with less of the energy may well be noise.
    LEAST_VERTICAL = 0.05

    def __init__(self, vertical: Sequence[int], windows: Array, lags: tuple[int, int]) -> None:
        self._vertical, self._windows, (self._gap, self._taps) = vertical, windows, lags
        self._sums = np.zeros((2, self._taps))

    def measure(self, vectors: Array) -> Array:
        """What a block has to `add`. Any thread may call this."""
        if not 0 < len(self._vertical) < vectors.shape[1]:
            return np.zeros_like(self._sums)
        some = np.ascontiguousarray(vectors[:: -(-len(vectors) // self.TRACES_OF_A_BLOCK)])
        groups = horizontal_and_vertical(self._vertical, some.shape[1])
        own = np.array([autocorrelation(some, g, self._windows, self._taps).sum(1) for g in groups])
        return np.asarray(ratio(own, own[..., :1].sum(0)).sum(1))

    def add(self, measured: Array) -> None:
        self._sums += measured

    def _agreement(self, correlation: Array, white: float) -> float:
        both = design_operators(np.array([correlation, self._sums.sum(0)]), self._gap, white)
        products = np.array(
            [[np.correlate(a, b, "full") for a in both] for b in both]
        ) @ np.concatenate([correlation[:0:-1], correlation])
        return float(products[0, 1] / np.sqrt(products[0, 0] * products[1, 1]))

    def line(self, white: float) -> str:
        """The advice, or "" if there is none."""
        level, upright = self._sums
        if not (level[0] and upright[0]):
            return ""
        judged = {"the horizontals": level}
        if upright[0] > self.LEAST_VERTICAL * (level[0] + upright[0]):
            judged["z"] = upright
        agreement, part = min((self._agreement(r, white), name) for name, r in judged.items())
        if agreement >= self.AGREEMENT:
            return ""
        return (
            f"warning: z and the horizontals differ in spectrum, so one operator serves {part} "
            f"badly (correlation {agreement:.2f} with the result of a design apart); "
            "use design=separate, or design=horizontal for converted waves"
        )
