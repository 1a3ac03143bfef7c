"""The reasons to doubt a measurement, as bits, as words, and as the line that ends a run."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Mapping
from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array

# The least quality of a result that can be used.
USABLE = 0.7
# A usable direction is known to this many degrees.
WIDEST_ANGLE = 15.0


class Flag(IntFlag):
    """The bits of `flags`, each a reason why a result cannot be used.

    Any of them puts `quality` under 0.7. The manual's page "Measurements" gives their causes.
    """

    DEAD = 1
    NOISE = 2
    WIDE = 4
    RIVAL = 8
    EDGE = 16
    MISFIT = 32
    REVERSED = 64
    OVERBURDEN = 128
    BUNCHED = 256


# After one of these, the numbers are no basis for changing the data.
UNFOUNDED = Flag.DEAD | Flag.NOISE | Flag.EDGE | Flag.REVERSED

# Causes come before their symptoms.
_REMEDIES = {
    Flag.DEAD: "check that the windows and picks lie on live data",
    Flag.NOISE: "put the window on the wave, or band-pass first",
    Flag.REVERSED: "check the polarity of each geophone and source",
    Flag.EDGE: "raise maxdelay=, or lengthen the window",
    Flag.OVERBURDEN: "measure the layers above first",
    Flag.BUNCHED: "gather a wider range of azimuths",
    Flag.MISFIT: "window one arrival, raise maxdelay=, strip the layers above, or balance sources",
    Flag.WIDE: "band-pass first, or measure more traces together",
    Flag.RIVAL: "lower maxdelay= if the delay is known to be short, or reduce the noise",
}


def flag_words(flags: float) -> str:
    """The names of the bits, joined by +."""
    return "+".join(str(flag.name).lower() for flag in Flag if int(flags) & flag)


def usable(columns: Mapping[str, Array]) -> Array:
    """Which of these results, by attribute, can be used. One that was not judged can."""
    none = np.zeros_like(next(iter(columns.values())))
    doubted = (columns.get("flags", none) != 0) | (columns.get("null", none) != 0)
    return np.asarray(~doubted & (columns.get("quality", none + 1) >= np.float32(USABLE)))


class FlagCount:
    """Counts the flags of a whole run."""

    def __init__(self, remedies: Mapping[Flag, str] | None = None) -> None:
        """`remedies` replace those that suit measurements of splitting."""
        self._remedies = _REMEDIES | dict(remedies or {})
        self._results = self._flagged = 0
        self._reasons: Counter[Flag] = Counter(dict.fromkeys(Flag, 0))
        self._lock = threading.Lock()

    def add(self, flags: ArrayLike) -> None:
        bits = np.ravel(flags).astype(int)
        with self._lock:
            self._results += len(bits)
            self._flagged += int(np.count_nonzero(bits))
            self._reasons.update({flag: np.count_nonzero(bits & flag.value) for flag in Flag})

    def summary(self) -> str:
        """One line with the remedy for the likeliest cause, or nothing."""
        if not self._flagged:
            return ""
        reasons = (+self._reasons).most_common()
        counts = ", ".join(f"{count} {flag_words(flag)}" for flag, count in reasons)
        cause = next(flag for flag in _REMEDIES if self._reasons[flag] >= reasons[0][1] / 2)
        remedy = self._remedies[cause]
        return f"{self._flagged} of {self._results} results are flagged ({counts}); {remedy}"
