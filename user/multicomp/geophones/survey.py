"""The geophones and sources of a survey, each judged on all its records."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.angles import fold_direction
from multicomp.core.arrays import Array, as_vectors, per_trace
from multicomp.core.errors import require
from multicomp.core.geometry import Geometry
from multicomp.core.spool import Spool
from multicomp.core.surface_terms import Stations
from multicomp.core.threads import LARGE_BYTES, side_by_side
from multicomp.geophones.compared_traces import break_samples
from multicomp.geophones.diagnosis import Diagnosis, require_confidence
from multicomp.geophones.findings import Channels, Finding, place_key
from multicomp.geophones.first_motion import Additions, FirstMotions, Motion
from multicomp.geophones.neighbours import Comparison, Links, compare
from multicomp.geophones.shot_records import Shot, batches_of, compare_shot

NEIGHBOURS = 4
# Two stations are compared on about this many records, and not where their azimuths differ by more.
RECORDS, WIDEST_ANGLE = 10, 45.0
_FIELDS = [("source", int), ("receiver", int), ("azimuth", float), ("first", float)]


def _nearest_pairs(places: Array) -> Array:
    from scipy.spatial import KDTree

    if len(places) < 2:
        return np.empty((0, 2), int)
    near = KDTree(places).query(places, min(NEIGHBOURS + 1, len(places)))[1]
    pairs = np.stack(np.broadcast_arrays(near[:, :1], near[:, 1:]), -1).reshape(-1, 2)
    return np.unique(np.sort(pairs), axis=0)


class SurveyCheck:
    """Takes traces in any order, keeps them on disk, and finds the faults that last all survey.

    z,x,y receivers get their wiring and heading from the P waves' first breaks, if these come
    from below. All stations are compared with their four nearest neighbours.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        dt: float,
        *,
        t0: float = 0.0,
        components: Sequence[str] | None = None,
        folder: str | None = None,
        _holding: str = "",
        _apart: bool = False,
    ) -> None:
        """`shape` is a trace's: components and samples."""
        self.channels, self._time = Channels.named(components, shape[0]), (dt, t0)
        # Only the program may name a file that holds the traces, or ask for worker processes.
        self._traces, self._apart = Spool(shape, np.float32, folder, _holding), _apart
        self._row = np.dtype([*_FIELDS, ("live", bool, (len(self.channels.names),))])
        self._rows = Spool((), self._row, folder)
        self._sources, self._receivers = Stations(), Stations()
        self._trace_bytes = 4 * shape[0] * shape[1]
        # The source, the start and the length of each run of traces from one source.
        self._runs: list[Array] = []
        self.remarks: list[str] = []

    def add(
        self,
        data: ArrayLike,
        geometry: Geometry,
        *,
        elevation: ArrayLike = 0.0,
        picks: ArrayLike | None = None,
    ) -> None:
        """`elevation` is that of each receiver. `picks` are first breaks, which are else found."""
        vectors, axes = as_vectors(data)
        source, receiver = (np.reshape(part, (-1, 2)) for part in geometry)
        rows = np.empty(len(vectors), self._row)
        rows["source"] = self._sources.add(np.c_[source, np.zeros(len(rows))])
        rows["receiver"] = self._receivers.add(
            np.c_[receiver, per_trace("elevation", elevation, axes)]
        )
        rows["azimuth"] = np.where(
            np.ravel(geometry.offset) > 0, np.ravel(geometry.azimuth), np.nan
        )
        given = None if picks is None else per_trace("picks", picks, axes)
        taken = self.channels.taken(vectors)
        rows["first"], rows["live"] = break_samples(taken, *self._time, given), taken.any(2)
        starts = np.flatnonzero(np.diff(rows["source"], prepend=-1))
        lengths = np.diff(starts, append=len(rows))
        self._runs.append(np.c_[rows["source"][starts], self._rows.count + starts, lengths])
        self._traces.append(vectors)
        self._rows.append(rows)

    def _shot(self, source: int) -> Shot:
        runs = self._sorted[slice(*np.searchsorted(self._sorted[:, 0], [source, source + 1]))]
        rows = np.concatenate([self._rows.read(*run[1:]) for run in runs])
        live = np.flatnonzero(rows["live"].any(1))
        return Shot(
            self.channels, rows[live], live, [self._traces.reader(*run[1:]) for run in runs]
        )

    def _by_receiver(self, motions: FirstMotions | None) -> tuple[Links, Array, Array]:
        """Also which channels hold anything: (receiver, letter) and (source, letter)."""
        links, count = (
            Links(_nearest_pairs(self._receivers.places), self.channels),
            len(self._receivers),
        )
        folds = sum(
            np.bincount(rows["receiver"], minlength=count) for _, rows in self._rows.chunks()
        )
        stride = np.maximum(np.asarray(folds)[links.ends].min(1) // RECORDS, 1)
        met = np.zeros(len(stride), int)
        heard, sent = (
            np.zeros((len(s), len(self.channels.letters)), bool)
            for s in (self._receivers, self._sources)
        )

        def job(
            source: int,
        ) -> Callable[[], tuple[list[tuple[Array, Comparison]], Additions | None]]:
            shot = self._shot(source)
            rows, live = shot.rows, shot.rows["live"].reshape(-1, *links.louder.shape[1:])
            np.logical_or.at(heard, rows["receiver"], live.any(1))
            sent[source] = live.any((0, 2))
            where = np.full(count, -1)
            where[rows["receiver"]] = np.arange(len(rows))
            shared = np.flatnonzero((where[links.ends] >= 0).all(1))
            shared = shared[_comparable(rows, live, where[links.ends[shared]])]
            met[shared] += 1
            shared = shared[(met[shared] - 1) % stride[shared] == 0]
            return partial(compare_shot, shot, shared, where[links.ends[shared]])

        largest = np.bincount(self._sorted[:, 0], self._sorted[:, 2]).max() * self._trace_bytes
        done = side_by_side(
            job, range(len(self._sources)), largest > LARGE_BYTES, apart=self._apart
        )
        for _, (batches, additions) in done:
            for batch in batches:
                links.add(*batch)
            if motions and additions:
                motions.add(additions)
        return links, heard, sent

    def _by_source(self) -> Links:
        links = Links(_nearest_pairs(self._sources.places), self.channels)
        for link, ends in enumerate(links.ends):
            first, second = map(self._shot, ends)
            one, other = first.rows, second.rows
            _, here, there = np.intersect1d(one["receiver"], other["receiver"], return_indices=True)
            rows, pairs = np.concatenate([one, other]), np.c_[here, len(one) + there]
            traces = np.concatenate([first.traces(), second.traces()])
            pairs = pairs[_comparable(rows, rows["live"], pairs)]
            pairs = pairs[:: max(len(pairs) // RECORDS, 1)]
            for _, records, index in batches_of(self.channels, rows, traces, pairs):
                compared = compare(records.facing_sources(), index, self.channels.vertical)
                links.add(np.full(len(index), link), compared)
        return links

    def solve(self, *, heading: float | None = None, confidence: float = 0.95) -> list[Finding]:
        """`heading` is the azimuth that x should have; by default that which most receivers have.

        `remarks` then says what holds for the whole survey.
        """
        require_confidence(confidence)
        require(self._runs, "there are no traces to check; add some")
        runs, channels = np.concatenate(self._runs), self.channels
        self._sorted = runs[np.argsort(runs[:, 0], kind="stable")]
        motions = FirstMotions(len(self._receivers), channels) if len(channels.names) == 3 else None
        links, heard, sent = self._by_receiver(motions)
        motion, remark = motions.weigh(heading) if motions else (None, "")
        self.remarks = [remark] if remark else []
        if not (motion or links.count.any()):
            self.remarks.append("warning: no two receivers share a shot, so little was checked")
        findings = self._diagnose("receiver", links, self._receivers, heard, motion, confidence)
        if len(channels.parts) > 1:
            findings += self._diagnose(
                "source", self._by_source(), self._sources, sent, None, confidence
            )
        return findings

    def _diagnose(
        self,
        part: str,
        links: Links,
        stations: Stations,
        live: Array,
        motion: Motion | None,
        sure: float,
    ) -> list[Finding]:
        places = [place_key(place) for place in stations.places.tolist()]
        diagnosis = Diagnosis(links, places, part, self.channels, sure)
        found = [*diagnosis.of_channels(~live, self.channels.letters), *diagnosis.of_wiring(motion)]
        return sorted(found, key=lambda finding: finding.place)

    def traces(self) -> Iterator[tuple[Array, Array, Array]]:
        """As they were added, with the places of their receivers and sources, for a `Mender`."""
        receivers, sources = self._receivers.places, self._sources.places
        for start, traces in self._traces.chunks():
            rows = self._rows.read(start, len(traces))
            yield traces, receivers[rows["receiver"]], sources[rows["source"]]


def _comparable(rows: Array, live: Array, pairs: Array) -> Array:
    """Whether the wave comes to both traces of each pair from much the same side, and
    both have the same `live` channels."""
    apart = np.nan_to_num(np.diff(rows["azimuth"][pairs])[:, 0])
    alike = (live[pairs[:, 0]] == live[pairs[:, 1]]).all(tuple(range(1, live.ndim)))
    return np.asarray(alike & (np.abs(fold_direction(apart)) < WIDEST_ANGLE))
