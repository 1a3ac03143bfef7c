"""The channels of station files: what their names mean, and pieces joined into whole traces."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

# U, V and W lean, and need their directions stated.
COMPONENT_OF = dict(zip("Z3WN1RXUE2TYV", "zzzxxxxxyyyyy", strict=True))
MARKS = ("a", *(f"t{k}" for k in range(10)))
_SPELT_OUT = {
    "UP": "Z", "UD": "Z", "VERTICAL": "Z", "NORTH": "N", "NS": "N", "EAST": "E", "EW": "E",
    "RADIAL": "R", "TRANSVERSE": "T", "TRANSVER": "T",
}  # fmt: skip
# By SEED's second letter: mass position, clock, temperature, electronics, humidity and wind.
_HOUSEKEEPING = re.compile("LOG|ACE|OCF|SOH|[A-Z][MCKEIW].")
_PRESSURE = re.compile("[A-Z]D.|HYD|P|H")


class Sensor(NamedTuple):
    """A channel's direction between two UTC seconds: from north, and from up, in degrees."""

    id: str
    start: float
    end: float
    azimuth: float
    tilt: float

    def covers(self, channel: "Channel") -> bool:
        return self.id == channel.id and self.start <= channel.start < self.end


@dataclass(eq=False)
class Channel:
    """One ObsPy trace. `label` is the component that the user gave to its file, if any."""

    trace: Any
    path: str
    kind: str
    label: str = ""

    def __post_init__(self) -> None:
        stats = self.trace.stats
        self.id, self.name = str(self.trace.id), str(stats.channel).upper()
        self.station, self.location = f"{stats.network}.{stats.station}", str(stats.location)
        self.sac: dict[str, Any] = dict(stats.get("sac", {}))
        self.start, self.dt = float(stats.starttime.timestamp), float(stats.delta)
        spelt = self.name in _SPELT_OUT
        self.letter = _SPELT_OUT[self.name] if spelt else self.name[-1:]
        self.instrument = f"{self.station}.{stats.location}.{'' if spelt else self.name[:-1]}"
        self.is_pressure = bool(_PRESSURE.fullmatch(self.name))
        self.is_housekeeping = bool(_HOUSEKEEPING.fullmatch(self.name))

    def __str__(self) -> str:
        return f"{self.id} of {self.path}" if self.id.strip(".") else self.path

    @property
    def end(self) -> float:
        """One interval after the last sample."""
        return self.start + self.dt * len(self.trace.data)

    @property
    def event(self) -> tuple[object, ...]:
        return tuple(self.sac.get(key) for key in ("kevnm", "evla", "evlo", "evdp"))

    @property
    def has_samples(self) -> bool:
        """Logs are text, with no rate."""
        data = self.trace.data
        return bool(len(data)) and data.dtype.kind in "iuf" and 0 < self.dt < np.inf

    def pattern_index(self, patterns: Sequence[str]) -> int | None:
        """The first pattern that its name matches, or its whole code if the pattern has a dot."""
        for k, pattern in enumerate(patterns):
            if fnmatchcase(self.id.upper() if "." in pattern else self.name, pattern.upper()):
                return k
        return None


def components_of(letters: Collection[str]) -> dict[str, str]:
    """The component that each of one instrument's letters stands for, as the others suggest."""
    names, present = {**COMPONENT_OF, "R": "r", "T": "t"}, set(letters)
    if {"2", "3"} <= present and "1" not in present:
        names |= {"2": "x", "3": "y"}
    if present & set("NERT12") and not present & set("WZ"):
        names |= {"U": "z", "V": "z"}
    if "T" in present and present & set("LQ"):
        names |= {"L": "l", "Q": "q"}
    return {letter: names.get(letter, "") for letter in present}


def _continues(early: Channel, late: Channel) -> int | None:
    """How many samples of `late` repeat the end of `early`, if the two are one recording."""
    if early.event != late.event or abs(late.dt / early.dt - 1) > 1e-6:
        return None
    repeated = round((early.end - late.start) / early.dt)
    if repeated <= 0:
        return 0 if repeated == 0 else None
    # Windows cut for different events may well overlap.
    if not early.name or (early.sac and early.start != late.start):
        return None
    tail = early.trace.data[-repeated:][: len(late.trace.data)]
    return repeated if np.array_equal(tail, late.trace.data[: len(tail)]) else None


def joined(channels: Iterable[Channel]) -> list[Channel]:
    """Pieces that meet within half a sample, or overlap with equal samples, become one trace."""
    place = {channel: k for k, channel in enumerate(channels)}
    whole: list[Channel] = []
    for piece in sorted(place, key=lambda channel: (channel.label, channel.id, channel.start)):
        last = (
            whole[-1]
            if whole and (whole[-1].label, whole[-1].id) == (piece.label, piece.id)
            else None
        )
        if last and (repeated := _continues(last, piece)) is not None:
            last.trace.data = np.concatenate([last.trace.data, piece.trace.data[repeated:]])
            for mark in set(MARKS) & set(piece.sac) - set(last.sac):
                # A mark counts from its own file's reference time.
                later = (
                    piece.start - last.start + float(last.sac.get("b", 0) - piece.sac.get("b", 0))
                )
                last.sac |= {
                    mark: piece.sac[mark] + later,
                    f"k{mark}": piece.sac.get(f"k{mark}", ""),
                }
            place[last] = min(place[last], place[piece])
        else:
            whole.append(piece)
    return sorted(whole, key=place.__getitem__)
