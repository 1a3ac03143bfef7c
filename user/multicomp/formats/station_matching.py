"""Which channels of SAC and miniSEED files make each vector."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from multicomp.core.errors import InputError, require
from multicomp.formats import station_records as rec
from multicomp.formats.channels import Channel, components_of, joined
from multicomp.formats.station_directions import radial_is_stated, record_directions
from multicomp.formats.station_records import Record
from multicomp.formats.station_traces import StationTraces
from multicomp.formats.traces import PRESSURE
from multicomp.formats.vector_request import (
    Matching,
    Request,
    in_order,
    renaming,
    require_both_horizontals,
)
from multicomp.rsf_format.components import canonical


def _seismic(channels: Sequence[Channel], request: Request) -> list[Channel]:
    """Those that channels= chooses, joined, without logs, clocks and masses."""
    held = ",".join(list(dict.fromkeys(channel.name for channel in channels))[:12])
    chosen = [
        c for c in channels if not request.channels or c.pattern_index(request.channels) is not None
    ]
    require(chosen, f"channels={','.join(request.channels)} matches none of {held}; correct it")
    chosen = [channel for channel in chosen if channel.has_samples]
    require(
        chosen,
        f"{channels[0].path} holds only text or empty channels ({held}); give seismic records",
    )
    moving = {channel.label for channel in chosen if not channel.is_housekeeping}
    return joined(c for c in chosen if not (c.is_housekeeping and c.label in moving))


def _coded(channels: Sequence[Channel]) -> dict[Channel, str]:
    """The component that each one's name stands for, or ""."""
    letters = defaultdict(set)
    for channel in channels:
        letters[channel.instrument].add(channel.letter)
    names = {instrument: components_of(own) for instrument, own in letters.items()}
    return {c: PRESSURE if c.is_pressure else names[c.instrument][c.letter] for c in channels}


def station_file(channels: Sequence[Channel], request: Request) -> StationTraces:
    """One file's channels in their order, to be matched like the traces of a survey."""
    kept = _seismic(channels, request)
    for other in kept:
        require(abs(other.dt / kept[0].dt - 1) < 1e-6, rec.mixed_sampling(kept[0], other))
    return StationTraces(kept, list(_coded(kept).values()), request.dt or kept[0].dt)


class _Sorter:
    """Makes records of the channels, by the user's names or else by their codes."""

    def __init__(self, channels: list[Channel], request: Request) -> None:
        self._request, self.coded = request, _coded(channels)
        self._place = {channel: k for k, channel in enumerate(channels)}
        self._orders: dict[frozenset[str], list[str]] = {}
        self.given = list(request.labels or request.components)
        moving = {channel.label for channel in channels if not channel.is_pressure}
        self._pressure = [
            c for c in channels if c.label == PRESSURE or (c.is_pressure and c.label in moving)
        ]
        apart = set(self._pressure)
        self._motion = [c for c in channels if c not in apart]
        if request.labels:
            self._pressure = [c for c in self._pressure if c.label == PRESSURE]
        if not self._motion:
            self._motion, self._pressure = self._pressure, []
        self.names = in_order(self.given or self._names_by_code(), bool(request.components))

    def _names_by_code(self) -> list[str]:
        known = {channel.instrument for channel in self._motion if self.coded[channel]}
        strange = [c for c in self._motion if not self.coded[c]]
        if not known or any(not channel.name for channel in strange):
            raise InputError(
                f"the name of {strange[0]} tells no component; "
                "give components=, or x= y= z= for whole files"
            )
        self._motion = [channel for channel in self._motion if self.coded[channel]]
        names = list(dict.fromkeys(self.coded[channel] for channel in self._motion))
        counts = Counter(self.coded[channel] for channel in self._motion)
        # A few records that are rotated already, or not yet, are bad records among the rest.
        for few, most in (("rt", "xy"), ("xy", "rt")) if self._request.tolerant else ():
            if 2 * counts[few[0]] <= counts[most[0]] > 0:
                names = [name for name in names if name not in tuple(few)]
        require_both_horizontals(names)
        wanted = self._request.hydrophone
        require(
            self._pressure or not wanted,
            "no channel that is read is named as a hydrophone; "
            "add it to channels=, or give components=",
        )
        return names + [PRESSURE] * wanted

    def records(self) -> list[Record]:
        """The way of sorting that leaves the smallest share of the channels in bad records."""
        choices = [self._pressure] if PRESSURE in self.names else [[]]
        if self._request.components and self._pressure and PRESSURE not in self.names:
            choices.append(self._pressure)
        keys = list(rec.KEYS if self.given else rec.KEYS[:-1])
        if len(self._request.components) == 1:
            keys.insert(0, lambda channel: channel.id)
        best: tuple[float, list[Record]] = (2, [])
        for hydrophones in choices:
            for key in keys:
                records = rec.records_of(self._motion, hydrophones, key)
                for record in records:
                    rec.name_record(record, self._roles(record), self.names)
                bad = np.average(
                    [bool(r.problem) for r in records], weights=[len(r.channels) for r in records]
                )
                best = min(best, (bad, records), key=lambda pair: pair[0])
                if not bad:
                    return records
        return best[1]

    def _roles(self, record: Record) -> list[str]:
        request, channels = self._request, record.channels
        if not request.components:
            return [channel.label or self.coded[channel] for channel in channels]
        names = list(request.components)
        if len(channels) != len(names) or (
            rec.pieces_problem(channels) and len({c.path for c in channels}) < len(names)
        ):
            return []
        channels.sort(key=self._place.__getitem__)
        if len(request.channels) == len(names):
            channels.sort(key=lambda channel: channel.pattern_index(request.channels) or 0)
        # Stations that list the same channels in another order still get the same names.
        letters = [channel.letter for channel in channels]
        if len(set(letters)) == len(letters):
            order = self._orders.setdefault(frozenset(letters), letters)
            channels.sort(key=lambda channel: order.index(channel.letter))
        coded = [self.coded[channel] for channel in channels]
        if (
            PRESSURE in names
            and coded.count(PRESSURE) == 1
            and coded.index(PRESSURE) != names.index(PRESSURE)
        ):
            plain = {canonical(name): name for name in names}
            if set(plain) == set(map(canonical, coded)):
                return [plain[canonical(name)] for name in coded]
            names.insert(coded.index(PRESSURE), names.pop(names.index(PRESSURE)))
        return names


def _judge_together(records: Sequence[Record], request: Request) -> float:
    """Find the problems that show only beside other records, and give the sample interval."""
    by_instrument = defaultdict(list)
    for record in records:
        by_instrument[
            record.channels[0].id if len(request.components) == 1 else record.channels[0].instrument
        ].append(record)
    for own in by_instrument.values():
        own.sort(key=lambda record: record.channels[0].start)
        for early, late in pairwise(own):
            if (
                early.problem
                and late.problem
                and not {*early.named} & {*late.named}
                and early.named
            ):
                early.problem = late.problem = rec.no_common_time(early.channels[0])
            elif not (request.relative or early.problem or late.problem):
                raise InputError(
                    rec.break_between(early.channels[0], late.channels[0])
                    + ", or give relative=y to make a vector of each record"
                )
    for record in records:
        if not record.problem and request.tolerant:
            spoilt = [c for c in record.channels if not np.isfinite(c.trace.data).all()]
            record.problem = f"{spoilt[0]} has NaN or infinity; mend it" if spoilt else ""
    good = [record.channels[0] for record in records if not record.problem]
    require(good, records[0].problem)
    rate = Counter(float(f"{channel.dt:.6g}") for channel in good).most_common(1)[0][0]
    usual = next(channel for channel in good if float(f"{channel.dt:.6g}") == rate)
    for record in records:
        first = record.channels[0]
        if not record.problem and abs(first.dt / usual.dt - 1) > 1e-6:
            record.problem = rec.mixed_sampling(usual, first)
            rivals = (c for c in good if c.station == first.station and c is not first)
            require(
                not any(c.start < first.end and first.start < c.end for c in rivals), record.problem
            )
    return usual.dt


def match_stations(channels: Sequence[Channel], request: Request) -> Matching:
    kept = _seismic(channels, request)
    sorter = _Sorter(kept, request)
    records, names = sorter.records(), sorter.names
    dt = _judge_together(records, request)
    good = [record for record in records if not record.problem]
    once = len({record.channels[0].instrument for record in records}) == len(records)
    if (
        request.turn
        and once
        and not sorter.given
        and "r" in names
        and all(map(radial_is_stated, good))
    ):
        plain = {"r": "x", "t": "y"}
        names = [plain.get(name, name) for name in names]
        for record in good:
            record.named = {plain.get(name, name): own for name, own in record.named.items()}
    directions = np.zeros((len(records), len(names), 3))
    for k, record in enumerate(records):
        try:
            if request.turn and not record.problem:
                directions[k] = record_directions(record, names, request)
        except InputError as error:
            record.problem = str(error)
    problems = {k: record.problem for k, record in enumerate(records) if record.problem}
    if problems and not (request.tolerant and len(problems) < len(records)):
        way_on = ", or give labels= to go on with a dead vector" * (len(problems) < len(records))
        raise InputError(next(iter(problems.values())) + way_on)

    flat = [r.channels[0] if r.problem else r.named[name] for r in records for name in names]
    file = StationTraces(flat, names * len(records), request.dt or dt)
    sound = {channel for record in good for channel in record.channels}
    file.count_from([channel for channel in kept if channel in sound])
    file.directions = (
        directions.reshape(-1, 3)
        if request.turn and "r" not in names and "q" not in names
        else None
    )
    file.fellows = {k * len(names): record.channels for k, record in enumerate(records)}
    matching = Matching([file])
    matching.names, matching.problems = names, problems
    matching.table = np.arange(len(flat)).reshape(-1, len(names))
    if sorter.given:
        coded = [sorter.coded[good[0].named[name]] for name in names]
        firm = any(channel.letter in tuple("ZNE") for channel in good[0].channels)
        matching.warnings += renaming(names, coded) * (firm and not request.labels)
    _account(matching, channels, records, request)
    return matching


def _account(
    matching: Matching, channels: Sequence[Channel], records: Sequence[Record], request: Request
) -> None:
    def few(words: Sequence[str]) -> str:
        distinct = list(dict.fromkeys(words))
        return ", ".join(distinct[:6]) + f" and {len(distinct) - 6} more" * (len(distinct) > 6)

    used = {channel.id: channel for record in records for channel in record.channels}
    if stations := few([c.station.strip(".") for c in used.values() if c.station.strip(".")]):
        matching.notes.append(f"at {stations}")
    left = {channel.id: channel for channel in channels if channel.id not in used}
    if left:
        hint = ", of which hydrophone=y keeps the pressure" * any(
            c.is_pressure for c in left.values()
        )
        matching.notes.append(
            f"dropped {len(left)} other channels ({few([c.name for c in left.values()])}){hint}"
        )
    if request.sensors:
        moving = [channel for channel in used.values() if not channel.is_pressure]
        if missing := [c.id for c in moving if not any(s.covers(c) for s in request.sensors)]:
            matching.warnings.append(
                f"the StationXML gives no direction for {few(missing)} at that time"
            )
