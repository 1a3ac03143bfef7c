"""Means of measurements: directions as axes, each weighted by its error."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import fold, fold_direction
from multicomp.core.arrays import Array, ratio
from multicomp.core.errors import require
from multicomp.measurement.flags import USABLE, Flag, usable

PERIODS = {"fast": 180, "slow": 180, "geophone": 360, "angle": 360}
# Angles whose unit vectors have a shorter mean than this have no common direction.
AGREEING = 0.7


def error_name(name: str) -> str:
    return f"{'fast' if name == 'slow' else name}_error"


class AttributeMeans:
    """Adds up results, which may come in parts, for each of `cells` means."""

    def __init__(self, names: Sequence[str], cells: int) -> None:
        self._given, self._cells = list(names), cells
        self.names = list(dict.fromkeys([*names, "count"]))
        self._sums: dict[tuple[str, str], Array] = {}
        self._flags = np.zeros(2 * cells, int)

    def _add(self, name: str, slot: Array, **terms: Array) -> None:
        for term, values in terms.items():
            if (name, term) not in self._sums:
                self._sums[name, term] = np.zeros(2 * self._cells, values.dtype)
            np.add.at(self._sums[name, term], slot, values)

    def add(self, values: Array, cell: Array) -> None:
        """(result, attribute), and the mean to which each result belongs."""
        columns = dict(zip(self._given, values.astype(float).T, strict=True))
        ones = np.ones(len(values))
        # The unusable are summed apart, and stand in where there is nothing better.
        slot = 2 * cell + usable(columns)
        np.bitwise_or.at(self._flags, slot, columns.get("flags", 0 * ones).astype(int))
        self._add("", slot, results=ones, count=columns.get("count", ones))
        for name, own in columns.items():
            if name in PERIODS:
                own = np.exp(2j * np.pi * own / PERIODS[name])
            weight = np.maximum(columns.get(error_name(name), ones), 1e-9) ** -2
            self._add(name, slot, plain=own, weight=weight, weighted=weight * own)
            self._add(name, slot, square=weight * np.abs(own) ** 2)

    def result(self) -> dict[str, Array]:
        from scipy.special import stdtrit

        good = self._sums["", "results"][1::2] > 0
        slot = 2 * np.arange(self._cells) + good
        sums = {key: total[slot] for key, total in self._sums.items()}
        count, out, errors = sums["", "results"], {}, {}
        agreement, freedom = np.ones(self._cells), np.maximum(count - 1, 1)
        for name in self._given:
            weight = sums[name, "weight"]
            out[name] = mean = ratio(sums[name, "weighted"], weight)
            variance = (ratio(sums[name, "square"], weight) - np.abs(mean) ** 2).clip(0)
            if period := PERIODS.get(name):
                angle = np.angle(mean) * period / (2 * np.pi)
                out[name] = fold(angle) if period == 180 else fold_direction(angle)
                variance *= (period / (2 * np.pi) / np.maximum(np.abs(mean), 0.1)) ** 2
                if name in ("fast", "angle"):
                    agreement = np.abs(ratio(sums[name, "plain"], count))
            formal, scatter = ratio(1, np.sqrt(weight)), np.sqrt(variance / freedom)
            # Results that differ by more than their errors allow are not as sure as they claim.
            wider = (scatter * 1.96 > formal) * scatter * stdtrit(freedom, 0.975)
            errors[f"{name}_error"] = np.maximum(formal, wider)
        null = ~good & (out.get("null", 0 * count) > 0.5)
        apart = good & (agreement < AGREEING)
        flags = self._flags[slot] * ~null | apart * Flag.MISFIT | (count == 0) * Flag.DEAD
        quality = out.get("quality", count) * np.where(apart, agreement * USABLE, 1) * ~null
        out |= errors | {"null": null, "flags": flags, "quality": quality}
        out["count"] = sums["", "count"] * good
        return {name: np.asarray(out[name], float) for name in self.names}


def average_attributes(columns: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """The means along the last axis of results by name, as from their `.columns()`.

    `fast` and `slow` are averaged as axes. Whatever has an error is weighted by it, and the mean's
    95% error is widened if the results scatter by more than theirs allow. Nulls and flagged results
    are left out, and `count` says how many remain. Directions that disagree are flagged `misfit`.
    """
    require(columns, "there are no attributes to average; give some by name")
    values = np.stack(np.broadcast_arrays(*map(np.atleast_1d, columns.values())), -1)
    require(values.size, "there are no results to average; give some")
    require(np.isfinite(values).all(), "the attributes hold NaN or infinity; leave those out")
    *shape, count, width = values.shape
    means = AttributeMeans(list(columns), values.size // (count * width))
    means.add(values.reshape(-1, width), np.arange(values.size // width) // count)
    return {name: mean.reshape(shape) for name, mean in means.result().items()}
