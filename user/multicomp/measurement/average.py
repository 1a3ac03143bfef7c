"""Means of measurements: directions as axes, each weighted by its error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import fold
from multicomp.core.arrays import Array, ratio
from multicomp.core.errors import require
from multicomp.measurement.flags import USABLE, WIDEST_ANGLE, Flag, usable

PERIODS = {"fast": 180, "slow": 180, "geophone": 360, "angle": 360}
# Angles whose unit vectors have a shorter mean than this have no common direction.
AGREEING = 0.7
# Results that scatter by this many times their errors get equal weights.
BELIED = 2.0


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
            # An error of 0, as from a clean synthetic, must not take all the weight.
            least = 0.01 if name in PERIODS else 1e-6
            weight = np.maximum(columns.get(error_name(name), ones), least) ** -2
            self._add(name, slot, plain=own, plain_square=np.abs(own) ** 2, weight=weight)
            self._add(name, slot, weighted=weight * own, square=weight * np.abs(own) ** 2)

    def result(self) -> dict[str, Array]:
        # The plots import this module, and need no compiler.
        from multicomp.core.distributions import student_95

        good = self._sums["", "results"][1::2] > 0
        slot = 2 * np.arange(self._cells) + good
        sums = {key: total[slot] for key, total in self._sums.items()}
        count, out, errors = sums["", "results"], {}, {}
        agreement, freedom = np.ones(self._cells), np.maximum(count - 1, 1)
        distinct, index = np.unique(freedom, return_inverse=True)
        student = np.array([student_95(round(each)) for each in distinct])[index]
        for name in self._given:
            weight, period = sums[name, "weight"], PERIODS.get(name, 0)
            weighted, spread = _mean(sums[name, "weighted"], sums[name, "square"], weight, period)
            plain, scatter = _mean(sums[name, "plain"], sums[name, "plain_square"], count, period)
            formal, spread = ratio(1, np.sqrt(weight)), spread / np.sqrt(freedom)
            # Errors that explain little of the scatter say nothing of which result is better.
            belied = 1.96 * spread > BELIED * formal
            out[name] = np.where(belied, plain, weighted)
            spread = np.where(belied, scatter / np.sqrt(freedom), spread)
            wider = (1.96 * spread > formal) * spread * student
            errors[f"{name}_error"] = np.maximum(formal, wider)
            if name in ("fast", "angle"):
                agreement = np.abs(ratio(sums[name, "plain"], count))
        out |= {name: errors[name] for name in self._given if name in errors}
        null = ~good & (out.get("null", 0 * count) > 0.5)
        wide = (out.get("fast_error", out.get("angle_error", 0)) > WIDEST_ANGLE) | (
            out.get("delay_error", 0) > np.abs(out.get("delay", np.inf))
        )
        doubts = good * ((agreement < AGREEING) * Flag.MISFIT | wide * Flag.WIDE)
        flags = self._flags[slot] * ~null | doubts | (count == 0) * Flag.DEAD
        quality = out.get("quality", count) * np.where(doubts, agreement * USABLE / 2, 1) * ~null
        out |= {"null": null, "flags": flags, "quality": quality, "count": sums["", "count"] * good}
        return {name: np.asarray(out[name], float) for name in self.names}


def _mean(total: Array, squares: Array, weight: Array, period: int) -> tuple[Array, Array]:
    """With the standard deviation about it. Angles were summed as unit complex numbers."""
    mean = ratio(total, weight)
    deviation = np.sqrt((ratio(squares, weight) - np.abs(mean) ** 2).clip(0))
    if not period:
        return mean, deviation
    degrees = period / (2 * np.pi)
    angle = fold(degrees * np.angle(mean), period, centred=period > 180)
    return angle, degrees * deviation / np.maximum(np.abs(mean), 0.1)


def average_attributes(columns: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """The means along the last axis of results by name, as from their `.columns()`.

    `fast` and `slow` are averaged as axes. Whatever has an error is weighted by it. If the results
    scatter by more than their errors allow, the mean's 95% error is widened, and at twice as much
    the weights are dropped. Nulls and flagged results are left out, and `count` says how many
    remain. Directions that disagree are flagged `misfit`, and a loose mean `wide`.

    Parameters
    ----------
    columns : mapping of str to array_like (..., result)
        The attributes by their names.

    Returns
    -------
    dict of str to ndarray (...)
        The means in the same units, with their errors, flags and `count`.

    References
    ----------
    Li (1992), section 7.5.3, with angles taken as axes.
    """
    require(columns, "there are no attributes to average; give some by name")
    values = np.stack(np.broadcast_arrays(*map(np.atleast_1d, columns.values())), -1)
    require(values.size, "there are no results to average; give some")
    require(np.isfinite(values).all(), "the attributes hold NaN or infinity; leave those out")
    *shape, count, width = values.shape
    means = AttributeMeans(list(columns), values.size // (count * width))
    means.add(values.reshape(-1, width), np.arange(values.size // width) // count)
    return {name: mean.reshape(shape) for name, mean in means.result().items()}
