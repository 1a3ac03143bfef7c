"""Which traces of survey files make each vector."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.traces import AUXILIARY, DEAD, PRESSURE, UNNAMED, TraceFile, hashed
from multicomp.formats.vector_request import (
    UNCHECKED,
    Matching,
    Request,
    in_order,
    renaming,
    require_both_horizontals,
)
from multicomp.rsf_format.components import canonical

# The seconds by which the clocks of one vector's components may differ.
CLOCK_SLACK = 2


def match_traces(files: Sequence[TraceFile], request: Request) -> Matching:
    matching = Matching(files)
    traces = _Traces(matching, request.check)
    given, layout = request.components, files[0].layout
    if (
        layout
        and not (given or request.labels)
        and (PRESSURE in layout.components or not traces.names)
    ):
        given = layout.components
    if request.labels:
        columns = traces.by_file(request.labels)
    elif given:
        columns = traces.by_position(given)
    else:
        columns = traces.by_code(request.hydrophone)
        require_both_horizontals(columns)
    matching.names = in_order(columns, as_given=bool(given))
    matching.table = np.stack([columns[name] for name in matching.names], 1)
    traces.check_clocks()
    traces.check_axes()
    traces.account()
    return matching


def _agree(keys: Sequence[Array]) -> bool:
    """Whether all components have the same keys, in any order."""
    first = np.sort(keys[0])
    return all(np.array_equal(np.sort(own), first) for own in keys[1:])


def _with_dead_placed(codes: Array, kinds: Array) -> Array | None:
    """The codes of one place's traces with the dead ones filled in, if their pattern tells how."""
    coded, count = codes != DEAD, len(kinds)
    if len(codes) % count:
        return None
    index = np.arange(len(codes))
    for slot in (index % count, index // (len(codes) // count)):
        pattern = np.full(count, DEAD)
        pattern[slot[coded]] = codes[coded]
        unused = kinds[~np.isin(kinds, pattern)]
        if (pattern[slot] == codes)[coded].all() and len(unused) == np.sum(pattern == DEAD):
            pattern[pattern == DEAD] = unused
            return pattern[slot]
    return None


class _Traces:
    """All the files' traces in one list. The methods give each component's, in vector order."""

    def __init__(self, matching: Matching, check: bool) -> None:
        self._matching, self._check, files = matching, check, matching.files
        self.names = list(dict.fromkeys(name for file in files for name in file.names))
        self._codes = np.concatenate([self._own_codes(file) for file in files])
        self._pressure = np.isin(
            self._codes,
            [
                k
                for k, name in enumerate(self.names, 1)
                if name.endswith(PRESSURE) and len(name) < 3
            ],
        )
        # Hashes of each trace's place, the most specific first.
        self._places: list[Array] = []
        if check and len({type(file) for file in files}) == 1:
            self._places = [
                np.concatenate(level) for level in zip(*(f.keys for f in files), strict=False)
            ]

    def _own_codes(self, file: TraceFile) -> Array:
        shared = [UNNAMED, *(self.names.index(name) + 1 for name in file.names), DEAD, AUXILIARY]
        return np.array(shared, np.int16)[file.codes]

    def by_file(self, labels: Sequence[str]) -> dict[str, Array]:
        matching, columns = self._matching, {}
        for label, file, first in zip(labels, matching.files, matching.firsts, strict=False):
            own = first + np.arange(len(file.codes))
            unwanted = self._pressure[own] != (label == PRESSURE)
            for aside in (self._codes[own] == AUXILIARY, unwanted & (self._codes[own] != DEAD)):
                own = own if aside[own - first].all() else own[~aside[own - first]]
            held = [self.names[code - 1] for code in np.unique(self._codes[own]) if code > 0]
            require(
                len(held) <= 1,
                f"{label}={file.path} holds the components {','.join(held)}; "
                f"give it without {label}=",
            )
            columns[label] = own
        return self._paired(columns)

    def by_code(self, hydrophone: bool) -> dict[str, Array]:
        unnamed = np.flatnonzero(self._codes == UNNAMED)
        if len(unnamed):
            raise InputError(
                f"{self._matching.describe(unnamed[0])} has no component code, like "
                f"{len(unnamed)} in all; give components= for the traces at each place, "
                "or x= y= z= for whole files"
            )
        require(self.names, "no trace is coded as seismic; give components= to take them all")
        require(
            self._pressure.any() or not hydrophone,
            "no trace is coded as a hydrophone; give components=",
        )
        codes = self._dead_placed()
        if not (hydrophone or self._pressure[self._codes > 0].all()):
            codes[np.isin(codes, self._codes[self._pressure])] = AUXILIARY
        columns = {name: np.flatnonzero(codes == k) for k, name in enumerate(self.names, 1)}
        columns = {name: traces for name, traces in columns.items() if len(traces)}
        return self._paired(columns)

    def _dead_placed(self) -> Array:
        codes = self._codes.copy()
        if not (codes == DEAD).any():
            return codes
        kinds = np.array(list(dict.fromkeys(codes[codes > 0].tolist())))
        for place in self._places or [np.zeros(len(codes))]:
            near = np.flatnonzero(
                np.isin(place, place[codes == DEAD], kind="sort") & (codes != AUXILIARY)
            )
            near = near[np.argsort(place[near], kind="stable")]
            for group in np.split(near, np.flatnonzero(np.diff(place[near])) + 1):
                if len(group) and (filled := _with_dead_placed(codes[group], kinds)) is not None:
                    codes[group] = filled
        return codes

    def by_position(self, names: Sequence[str]) -> dict[str, Array]:
        """The first way of dealing out the traces that neither places nor codes contradict."""
        require(
            len(set(names)) == len(names) and all(names),
            f"components={','.join(names)} names one twice or not at all; correct it",
        )
        dealt = False
        for table in self._deals(len(names)):
            if len(names) == 1 or not self._check:
                return dict(zip(names, table.T, strict=True))
            coded, dealt = self._column_names(table), True
            misplaced = (
                coded
                and {PRESSURE} <= {*names} & {*coded}
                and coded.index(PRESSURE) != names.index(PRESSURE)
            )
            if coded and not misplaced:
                self._matching.warnings += renaming(names, coded)
                return dict(zip(names, table.T, strict=True))
        plain = {canonical(name): name for name in names}
        if set(plain) in ({*map(canonical, self.names)} - aside for aside in (set(), {PRESSURE})):
            columns = {plain[canonical(k)]: v for k, v in self.by_code(PRESSURE in plain).items()}
            return {name: columns[name] for name in names}
        raise self._undealt(len(names), dealt)

    def _deals(self, count: int) -> Iterator[Array]:
        """Tables of all the traces, then without the auxiliary ones, then without hydrophones."""
        seismic = self._codes != AUXILIARY
        choices = [np.ones_like(seismic), seismic, seismic & ~self._pressure]
        if count == 1 or not self._check:
            choices[:2] = choices[1::-1]
        for traces in filter(len, map(np.flatnonzero, choices)):
            for place in self._places or [np.zeros(len(seismic))]:
                order = np.argsort(place[traces], kind="stable")
                sizes = np.unique(place[traces], return_counts=True)[1]
                if (sizes % count).any():
                    continue
                table = order.reshape(-1, count)
                owners = self._matching.locate(traces[table])[0]
                adjacent = (np.diff(table) == 1).all() and not np.diff(owners).any()
                # Several vectors at a place can be told apart only if their traces are adjacent.
                if adjacent or (sizes == count).all():
                    yield traces[table[np.argsort(table[:, 0])]]

    def _column_names(self, table: Array) -> list[str]:
        """What the codes call each column, "" if nothing; no list if any column mixes codes."""
        names = []
        for column in self._codes[table].T:
            codes = set(np.unique(column).tolist()) - {DEAD}
            if len(codes if AUXILIARY in codes else codes - {UNNAMED}) > 1:
                return []
            names.append(self.names[max(codes) - 1] if max(codes, default=0) > 0 else "")
        return names

    def _undealt(self, count: int, dealt: bool) -> InputError:
        matching, traces = self._matching, np.flatnonzero(self._codes != AUXILIARY)
        if dealt:
            return InputError(
                f"in vectors of {count}, the traces' codes change places; "
                f"check components=, {UNCHECKED}"
            )
        for k, file in enumerate(matching.files):
            if (own := np.sum(matching.locate(traces)[0] == k)) % count:
                return InputError(
                    f"{file.path} has {own} traces, not a multiple of {count}; check components="
                )
        rows = traces.reshape(-1, count)
        place = self._places[-1][rows] if self._places else rows
        row = rows[(place != place[:, :1]).any(1).argmax()] if len(rows) else [0]
        return InputError(
            f"{matching.describe(row[0])} and the next {count - 1} lie at different places, "
            f"and the places do not hold {count} traces each; check components=, {UNCHECKED}"
        )

    def _paired(self, columns: dict[str, Array]) -> dict[str, Array]:
        """By the most specific place on which the components agree. Repeats pair in order."""
        keys: list[Array] = []
        for place in self._places:
            keys = [place[column] for column in columns.values()]
            if _agree(keys):
                keys = self._by_channel(columns, keys)
                orders = [np.argsort(own, kind="stable") for own in keys]
                table = np.stack(
                    [c[order] for c, order in zip(columns.values(), orders, strict=True)], 1
                )
                return dict(zip(columns, table[np.argsort(table.min(1))].T, strict=True))
        if keys:
            raise self._lonely(columns, keys)
        counts = ", ".join(f"{len(column)} of {name}" for name, column in columns.items())
        require(
            len({len(column) for column in columns.values()}) == 1,
            f"there are {counts}; give each component as many traces",
        )
        return columns

    def _by_channel(self, columns: dict[str, Array], keys: list[Array]) -> list[Array]:
        """Where the places do not tell the receivers apart, channel numbers may."""
        files = self._matching.files
        if len(np.unique(keys[0])) == len(keys[0]) or any(file.numbers is None for file in files):
            return keys
        records, channels = np.concatenate([np.asarray(file.numbers) for file in files], 1)
        finer = [
            key ^ hashed(channels[own, None])
            for key, own in zip(keys, columns.values(), strict=True)
        ]
        if _agree(finer):
            keys = finer
        elif any(np.isin(own, finer[0], kind="sort").mean() > 0.5 for own in finer[1:]):
            raise self._lonely(columns, finer)
        shots = {frozenset(np.unique(records[own]).tolist()) for own in columns.values()}
        if len(shots) > 1 and all(len(name) == 1 for name in columns):
            self._matching.warnings.append(
                "joined components of different record numbers, with no coordinates to check them"
            )
        return keys

    def _lonely(self, columns: dict[str, Array], keys: list[Array]) -> InputError:
        values, names = np.unique(np.concatenate(keys)), list(columns)
        counts = np.array(
            [np.bincount(np.searchsorted(values, own), minlength=len(values)) for own in keys]
        )
        short = np.flatnonzero(np.ptp(counts, axis=0))
        has, lacks = counts[:, short[0]].argmax(), counts[:, short[0]].argmin()
        trace = columns[names[has]][keys[has] == values[short[0]]][-1]
        return InputError(
            f"{self._matching.describe(trace)} has no {names[lacks]} component at its place, and "
            f"{len(short)} places lack one; add the traces, remove those places, {UNCHECKED}"
        )

    def check_clocks(self) -> None:
        """The sources of 4C data are shot at different times, so each is checked apart."""
        matching = self._matching
        stated = [
            np.zeros(len(f.codes), int) if f.clocks is None else f.clocks for f in matching.files
        ]
        clocks = np.concatenate(stated)[matching.table]
        sources = np.array([canonical(name)[:-1] for name in matching.names])
        for source in set(sources) if self._check else ():
            own = clocks[:, sources == source]
            apart = np.ptp(own, axis=1) * own.all(1)
            require(
                apart.max() <= CLOCK_SLACK,
                f"{matching.describe(matching.table[apart.argmax(), 0])} and its other components "
                f"were recorded at different times; give those of one shot, {UNCHECKED}",
            )

    def check_axes(self) -> None:
        """RSF files have no coordinates but their axes."""
        matching = self._matching
        joined = [matching.files[k] for k in np.unique(matching.locate(matching.table[0])[0])]
        placed = {
            file.path: [(axis.n, axis.o, axis.d) for axis in file.layout.trace_axes if axis.n > 1]
            for file in joined
            if file.source
            and file.layout
            and any(a.d != 1 or a.o not in (0, 1) for a in file.layout.trace_axes)
        }
        for (path, own), (other, its) in pairwise(placed.items() if self._check else ()):
            require(
                len(own) == len(its) and np.allclose(own, its, 1e-5, 0),
                f"the axes of {path} and {other} put their traces at different places; "
                f"give those of one gather, {UNCHECKED}",
            )

    def account(self) -> None:
        left = np.ones(len(self._codes), bool)
        left[self._matching.table] = False
        counts = {
            "dropped {} auxiliary traces": np.sum(left & ~self._pressure),
            "dropped {} hydrophone traces, which hydrophone=y keeps": np.sum(left & self._pressure),
            "{} traces are coded as dead": np.sum(~left & (self._codes == DEAD)),
        }
        self._matching.notes += [text.format(count) for text, count in counts.items() if count]
