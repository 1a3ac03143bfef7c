"""Channels of SAC and miniSEED as a file of traces, with their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from multicomp.core.arrays import Array
from multicomp.formats.channels import MARKS, Channel
from multicomp.formats.traces import TraceFile


def _path_from_event(sac: dict[str, Any]) -> dict[str, float]:
    """The way that the wave travels at the station, and the distance in km."""
    places = [float(sac.get(key, np.nan)) for key in ("evla", "evlo", "stla", "stlo")]
    distance = back = np.nan
    if "baz" not in sac and (np.abs(places) <= [90, 360, 90, 360]).all():
        from obspy.geodetics import gps2dist_azimuth

        distance, _, back = gps2dist_azimuth(*places)
    found = {
        "azimuth": (float(sac.get("baz", back)) + 180) % 360,
        "distance": float(sac.get("dist", distance / 1000)),
    }
    return {key: value for key, value in found.items() if np.isfinite(value)}


def _phases(times: dict[str, float], phases: dict[str, str]) -> dict[str, float]:
    """The P pick and the shear pick among SAC's marks, by their names or else by custom."""

    def named(letter: str) -> list[str]:
        # The last leg of a phase is the wave that arrives.
        legs = {mark: [c for c in phases[mark].upper() if c in "PS"] for mark in times}
        return [mark for mark in times if legs[mark][-1:] == [letter] and len(phases[mark]) < 7]

    unnamed = [mark for mark in times if not phases[mark]]
    first = named("P") or [mark for mark in unnamed if mark == "a"]
    shear = named("S") or [mark for mark in unnamed if mark == "t0" or len(times) == 1]
    return {key: times[marks[0]] for key, marks in (("p_pick", first), ("pick", shear)) if marks}


class StationTraces(TraceFile):
    def __init__(self, channels: Sequence[Channel], names: Sequence[str | None], dt: float) -> None:
        self.channels, self.dt, self.path = channels, dt, channels[0].path
        self.kind = " and ".join(dict.fromkeys(channel.kind for channel in channels))
        self.lengths = np.array([len(channel.trace.data) for channel in channels])
        self.name_traces(names)
        # The channels of each vector, by its first trace, where more than that one are known.
        self.fellows: dict[int, Sequence[Channel]] = {}
        self.count_from(channels)

    def count_from(self, channels: Sequence[Channel]) -> None:
        """Time 0 is SAC's reference time, or the earliest sample, of the first of these files."""
        first = channels[0]
        starts = [own.trace.stats.starttime for own in channels if own.path == first.path]
        self._zero = min(starts) - float(first.sac.get("b", 0))
        self.epoch = self._zero.timestamp
        self.starts = np.array([own.trace.stats.starttime - self._zero for own in self.channels])

    def samples(self, traces: Array) -> list[Array]:
        return [self.channels[k].trace.data.astype(float) for k in traces]

    def describe(self, trace: int) -> str:
        return str(self.channels[trace])

    def labels(self, traces: Array, zeros: Array) -> list[dict[str, str | float]]:
        return [self._label(int(trace), zero) for trace, zero in zip(traces, zeros, strict=True)]

    def _label(self, trace: int, zero: float) -> dict[str, str | float]:
        channels = self.fellows.get(trace, [self.channels[trace]])
        stats, sac = channels[0].trace.stats, dict[str, Any]()
        times, phases = {}, {}
        # A pick may stand on any one component.
        for own in reversed(channels):
            sac |= own.sac
            reference = own.trace.stats.starttime - self._zero - float(own.sac.get("b", 0))
            for mark in filter(own.sac.__contains__, MARKS):
                times[mark] = reference + float(own.sac[mark]) - zero
                phases[mark] = str(own.sac.get(f"k{mark}", "")).strip()
        times = {mark: times[mark] for mark in MARKS if np.isfinite(times.get(mark, np.nan))}
        return {
            "network": stats.network,
            "station": stats.station,
            "location": stats.location,
            "channels": "+".join(dict.fromkeys(own.name for own in channels)),
            "start": str(max(own.trace.stats.starttime for own in channels)),
            "event": str(sac.get("kevnm", "")).strip(),
            **_path_from_event(sac),
            **_phases(times, phases),
            **times,
            "file": channels[0].path,
        }
