"""Channels sorted into records: one instrument's components over one stretch of time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from multicomp.formats.channels import Channel
from multicomp.formats.traces import PRESSURE
from multicomp.formats.vector_request import UNCHECKED
from multicomp.rsf_format.components import canonical

# By how much SAC's places of one record may differ, in degrees or metres.
_SLACK = {"stla": 1e-4, "stlo": 1e-4, "stdp": 0.5, "stel": 0.5, "evla": 1e-2, "evlo": 1e-2}
# SAC's codes for displacement, velocity and acceleration.
_MOTIONS = (6, 7, 8)
Key = Callable[[Channel], Hashable]
# The ways of telling instruments apart, the strictest first. The user's names allow the last.
KEYS: tuple[Key, ...] = (
    lambda channel: channel.instrument,
    lambda channel: (
        channel.instrument,
        channel.event,
        channel.sac.get("stla"),
        channel.sac.get("stlo"),
    ),
    lambda channel: (
        channel.instrument,
        channel.event,
        round(channel.start, 1) * bool(channel.sac),
    ),
    lambda channel: channel.station,
)


@dataclass
class Record:
    channels: list[Channel]
    named: dict[str, Channel] = field(default_factory=dict)
    # The cause and the remedy, if it makes no vector.
    problem: str = ""


def _overlapping(channels: list[Channel]) -> Iterator[list[Channel]]:
    group: list[Channel] = []
    end = -np.inf
    for channel in sorted(channels, key=lambda channel: channel.start):
        if group and channel.start >= end - channel.dt / 2:
            yield group
            group = []
        group.append(channel)
        end = max(end, channel.end)
    yield group


def records_of(
    channels: Sequence[Channel], hydrophones: Sequence[Channel], key: Key
) -> list[Record]:
    """In the order of the files. A hydrophone joins whatever its station records at its time."""
    place = {channel: k for k, channel in enumerate(channels)}
    instruments, listening = defaultdict(list), defaultdict(list)
    for channel in channels:
        instruments[key(channel)].append(channel)
    for channel in hydrophones:
        listening[channel.station].append(channel)
    groups = [group for own in instruments.values() for group in _overlapping(own)]
    records = [Record(sorted(group, key=place.__getitem__)) for group in groups]
    for record in records:
        first = record.channels[0]
        heard = [p for p in listening[first.station] if p.start < first.end and first.start < p.end]
        record.channels += [p for p in heard if np.isclose(p.dt, first.dt, 1e-6, 0)] or heard
    return sorted(records, key=lambda record: place[record.channels[0]])


def break_between(early: Channel, late: Channel) -> str:
    kind = "an overlap" if late.start < early.end else "a gap"
    return (
        f"{early} has {kind} of {abs(late.start - early.end):.6g} s after "
        f"{early.end - early.start:.6g} s; merge, fill or cut it first"
    )


def pieces_problem(channels: Sequence[Channel]) -> str:
    ordered = sorted(channels, key=lambda channel: (channel.label, channel.id, channel.start))
    for early, late in pairwise(ordered):
        if (early.label, early.id) == (late.label, late.id):
            return break_between(early, late)
    return ""


def _contradiction(channels: Sequence[Channel]) -> str:
    """What shows that these channels are not one sensor's record of one event."""
    moving = [channel for channel in channels if not channel.is_pressure]
    stated: dict[str, list[tuple[Channel, object]]] = {
        "location": [(c, c.location) for c in moving if c.location],
        "idep": [(c, c.sac["idep"]) for c in moving if c.sac.get("idep") in _MOTIONS],
    }
    stated |= {key: [(c, c.sac[key]) for c in moving if key in c.sac] for key in _SLACK}
    for key, values in stated.items():
        for (one, own), (other, its) in pairwise(values):
            if (
                abs(float(str(own)) - float(str(its))) > _SLACK[key]
                if key in _SLACK
                else own != its
            ):
                return (
                    f"{one} has {key} {own} but {other} has {its}; "
                    f"give one record's files, {UNCHECKED}"
                )
    return ""


def name_record(record: Record, roles: Sequence[str], names: Sequence[str]) -> None:
    """Give each channel its role, or find what keeps the record from being a vector."""
    record.named = dict(zip(roles, record.channels, strict=False))
    first, channels = record.channels[0], record.channels
    listed = "+".join(channel.name or "?" for channel in channels)
    if len(roles) != len(channels) or len(record.named) < len(channels):
        record.problem = pieces_problem(channels) or (
            f"{first} is one of {len(channels)} channels at its station and time ({listed}), for "
            f"{len(names)} components; choose with channels=, {UNCHECKED}"
        )
    elif lacking := [name for name in names if name not in record.named]:
        name = "hydrophone" if lacking[0] == PRESSURE else f"{canonical(lacking[0])} component"
        record.problem = (
            f"{first} has no {name} at its station and time; add it, or choose with channels="
        )
    elif contradiction := _contradiction(channels):
        record.problem = contradiction
    elif other := next((c for c in channels if abs(c.dt / first.dt - 1) > 1e-6), None):
        record.problem = mixed_sampling(first, other)
    elif max(c.start for c in channels) > min(c.end - c.dt for c in channels):
        record.problem = no_common_time(first)


def mixed_sampling(first: Channel, other: Channel) -> str:
    return (
        f"the sampling is mixed, {first.dt:g} s in {first} and {other.dt:g} s in {other}; "
        "choose with channels=, resample, or read them apart"
    )


def no_common_time(channel: Channel) -> str:
    return f"{channel} shares no time with its other components; check their starts"
