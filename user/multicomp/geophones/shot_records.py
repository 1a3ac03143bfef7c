"""One shot of a survey, read where it is worked on, and what it tells of its receivers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.pieces import rows_of
from multicomp.geophones.compared_traces import Records, prepare
from multicomp.geophones.findings import Channels
from multicomp.geophones.first_motion import Additions, measure_motions
from multicomp.geophones.neighbours import Comparison, compare

PAIRS_AT_ONCE = 256


class Shot(NamedTuple):
    """The `rows` of its live traces, and their `places` among all that the `readers` give."""

    channels: Channels
    rows: Array
    places: Array
    readers: list[Callable[[], Array]]

    def traces(self) -> Array:
        parts = [read() for read in self.readers]
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return rows_of(self.channels.taken(whole), self.places)


def batches_of(
    channels: Channels, rows: Array, traces: Array, pairs: Array
) -> Iterator[tuple[slice, Records, Array]]:
    for start in range(0, len(pairs), PAIRS_AT_ONCE):
        part = slice(start, start + PAIRS_AT_ONCE)
        used, index = np.unique(pairs[part], return_inverse=True)
        records = prepare(rows_of(traces, used), len(channels.letters), rows["first"][used])
        yield part, records, index.reshape(-1, 2)


def compare_shot(
    shot: Shot, links: Array, pairs: Array
) -> tuple[list[tuple[Array, Comparison]], Additions | None]:
    """What its `pairs` of traces add to these `links`, and what it adds to the first motions."""
    channels, rows, traces = shot.channels, shot.rows, shot.traces()
    compared = [
        (links[part], compare(records, index, channels.vertical))
        for part, records, index in batches_of(channels, rows, traces, pairs)
    ]
    arrivals = rows["receiver"], traces, rows["first"], rows["azimuth"]
    return compared, measure_motions(*arrivals) if len(channels.names) == 3 else None
