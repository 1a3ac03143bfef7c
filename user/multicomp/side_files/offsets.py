"""Offsets, with their unit, and whether they make sense beside a velocity."""

import re

import numpy as np

from multicomp.command.par import Text
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.rsf_format.input import Block, Input
from multicomp.side_files.trace_values import TraceValues
from multicomp.tables.units import length_unit

COUNTS = ("trace", "traces", "channel", "fold", "number")
OTHER_PLACES = ("azimuth", "angle", "depth", "cmp", "cdp", "midpoint", "shot", "in-line")
REMEDY = "give offset=, or set o3, d3 and label3=Offset"


def is_half_offset(label: str) -> bool:
    return bool(re.fullmatch(r"half[-_ ]?offset", label.strip().lower()))


class Offsets(TraceValues):
    """Offsets from `given` or from axis 3, which must be a distance if they are `needed`."""

    def __init__(
        self, data: Input, given: Text, *, needed: object = True, half: bool | None = None
    ) -> None:
        """Unless `half` is given, the label tells whether the numbers are half-offsets."""
        super().__init__(data, given)
        self._factor = 2 if (is_half_offset(self.label) if half is None else half) else 1
        self.unit = length_unit(self.unit)
        self._farthest = self._longest = 0.0
        self._apart = self._beyond = 0
        if needed:
            doubt = "" if given else self._doubt_of_axis()
            data.par.last_words.append(lambda: doubt or self._doubt_of_numbers())

    def _doubt_of_axis(self) -> str:
        axis, name = self._data.gather_axis, self._data.name
        label = axis.label.lower().strip()
        counts = axis.d == 1 and axis.o == round(axis.o) and not self.unit
        require(
            not (counts and set(label.split()) & set(COUNTS)),
            f"axis 3 of {name} counts traces, and holds no offsets; {REMEDY}",
        )
        doubt = f"is {label}" if label in OTHER_PLACES else ""
        if counts and not label and axis.o in (0, 1) and axis.n > 1:
            doubt = "may only count traces"
        return doubt and f"warning: axis 3 of {name} {doubt}, but was taken for offset; {REMEDY}"

    def of_traces(self, first: int, count: int) -> Array:
        return self._factor * super().of_traces(first, count)

    def of_axis(self) -> Array:
        return self._factor * self._data.gather_axis.values

    def against(self, block: Block, velocity: Array | float) -> Array:
        """The block's offsets, which will be divided by these velocities."""
        offsets = self.of(block)
        distance = np.abs(offsets[offsets != 0])
        if len(distance) and np.min(velocity) > 0:
            self._farthest = max(self._farthest, distance.max())
            self._longest = max(self._longest, distance.max() / np.min(velocity))
            self._apart += len(distance)
            self._beyond += int(np.sum(distance / np.max(velocity) > self._data.time.values[-1]))
        return offsets

    def _doubt_of_numbers(self) -> str:
        offsets = f"offsets up to {self._farthest:g} {self.unit}".strip()
        remedy = "check that offsets and velocities share a unit"
        if self._beyond > 0.9 * self._apart:
            return f"warning: {offsets} take longer to cross than the traces last; {remedy}"
        # Real spreads take a good part of the record to cross.
        if 0 < self._longest < self._data.time.n * self._data.dt / 200:
            return (
                f"warning: {offsets} are crossed in {self._longest:.2g} s, "
                f"so there is next to no moveout; {remedy}"
            )
        return ""
