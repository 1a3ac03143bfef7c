"""SAC, miniSEED and SEG-2 files, which ObsPy reads whole."""

import gzip
import io
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.traces import TraceFile, hashed
from multicomp.processing.geometry import Geometry
from multicomp.rsfio.trace_keys import KEYS, headers_of

NAMES = {"SAC": "SAC", "MSEED": "miniSEED", "SEG2": "SEG-2"}
# The last letter of a channel. U, V and W lean, and need their directions stated.
CHANNEL_LETTERS = dict(zip("Z3WN1RXUE2TYV", "zzzxxxxxyyyyy", strict=True))
GZIP = b"\x1f\x8b\x08"


def obspy_format(raw: bytes) -> str | None:
    if raw.startswith(GZIP):
        try:
            raw = zlib.decompressobj(31).decompress(raw, 1024)
        except zlib.error:
            return None
    if raw[:4] in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01"):
        return "SEG2"
    if (
        raw[6:7] in (b"D", b"R", b"Q", b"M")
        and not raw[:6].strip(b"0123456789 \0")
        and raw[7:8] in b" \0"
    ):
        return "MSEED"
    if (
        len(raw) >= 632
        and raw[304:308] in (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7")
        and b"-12345" in raw[440:632]
    ):
        return "SAC"
    return None


def _read(path: str, form: str) -> Any:
    import obspy

    try:
        raw = Path(path).read_bytes()
        raw = gzip.decompress(raw) if raw.startswith(GZIP) else raw
        with warnings.catch_warnings():
            # Of miniSEED, ObsPy only warns where it skips a damaged record.
            warnings.simplefilter("error" if form == "MSEED" else "ignore", UserWarning)
            stream = obspy.read(io.BytesIO(raw), format=form)
        if form == "MSEED":
            record = min(trace.stats.mseed.record_length for trace in stream)
            require(len(raw) % record == 0, f"its {len(raw)} bytes end inside a record")
        return stream
    except Exception as error:  # ObsPy's readers raise anything.
        cause = str(error).strip().split("\n")[0][:160] or type(error).__name__
        raise InputError(f"{path} is damaged {NAMES[form]} ({cause}); copy it again") from None


def _joined(stream: Any) -> list[Any]:
    """Pieces that meet exactly become one trace. The file's order of channels is kept."""
    order = {name: k for k, name in enumerate(dict.fromkeys(trace.id for trace in stream))}
    return sorted(stream.merge(-1), key=lambda trace: order[trace.id])


class ObspyFile(TraceFile):
    def __init__(self, path: str, form: str, dt: float | None, descale: bool) -> None:
        self.path, self.kind = path, NAMES[form]
        stream = _read(path, form)
        self._traces = list(stream) if form == "SEG2" else _joined(stream)
        require(self._traces, f"{path} holds no traces; check it")
        self.lengths = np.array([len(trace.data) for trace in self._traces])
        self._gains = np.ones(len(self._traces))
        self._words = super().headers(self.lengths)
        if form == "SEG2":
            self._from_strings([trace.stats.seg2 for trace in self._traces], descale)
        else:
            self._from_channels([trace.stats for trace in self._traces])
        rates = {trace.stats.delta: k for k, trace in enumerate(self._traces) if self.codes[k] >= 0}
        listed = " and ".join(
            f"{rate:g} s in {self.describe(k)}" for rate, k in list(rates.items())[:2]
        )
        require(len(rates) <= 1, f"the sampling is mixed, {listed}; resample or read them apart")
        self.dt = dt or next(iter(rates), self._traces[0].stats.delta)

    def _from_strings(self, strings: list[Any], descale: bool) -> None:
        def numbers(key: str, default: str, count: int = 1) -> Array:
            try:
                rows = [[float(word) for word in own.get(key, default).split()] for own in strings]
            except ValueError:
                raise InputError(f"{self.path} has a {key} that is no number; correct it") from None
            return np.array([[*row, 0, 0, 0][:count] for row in rows])

        self.starts = numbers("DELAY", "0")[:, 0]
        if descale and any("DESCALING_FACTOR" in own for own in strings):
            self._gains, self.kind = numbers("DESCALING_FACTOR", "1")[:, 0], "descaled SEG-2"
        geometry = Geometry(
            numbers("SOURCE_LOCATION", "0", 2), numbers("RECEIVER_LOCATION", "0", 2)
        )
        self._words, self.keys = headers_of(geometry), [hashed(np.hstack(geometry))]
        self._words[:, KEYS["tracf"]] = numbers("CHANNEL_NUMBER", "0")[:, 0]
        self.name_traces([
            CHANNEL_LETTERS.get(own.get("REGISTRATION_DIRECTION", "").upper(), "")
            if own.get("TRACE_TYPE", "SEISMIC_DATA").upper() in ("SEISMIC_DATA", "DEAD") else None
            for own in strings
        ])  # fmt: skip

    def _from_channels(self, stats: list[Any]) -> None:
        first = stats[0]
        epoch = (
            first.starttime - float(first.sac.get("b", 0))
            if "sac" in first
            else min(s.starttime for s in stats)
        )
        self.epoch, self.starts = (
            epoch.timestamp,
            np.array([own.starttime - epoch for own in stats]),
        )
        self.name_traces(
            [CHANNEL_LETTERS.get(own.channel[-1].upper()) if own.channel else "" for own in stats]
        )
        sensors = [
            f"{own.network}.{own.station}.{own.location}.{own.channel[:-1]}" for own in stats
        ]
        self.keys = [np.array([hash(sensor) % 2**64 for sensor in sensors], np.uint64)]
        self.directions = np.array([self._direction(k, own) for k, own in enumerate(stats)])

    def _direction(self, trace: int, stats: Any) -> Array:
        letter, stated = stats.channel[-1:].upper(), stats.get("sac", {})
        usual = {"Z": (0, 0), "N": (0, 90), "E": (90, 90)}.get(
            letter, (None, 90 if letter in "12RTXY" else None)
        )
        azimuth, tilt = stated.get("cmpaz", usual[0]), stated.get("cmpinc", usual[1])
        if azimuth is None or tilt is None:
            require(
                letter not in ("U", "V", "W"),
                f"{self.describe(trace)} leans in no stated direction; rotate it to Z, N, E first",
            )
            return np.zeros(3)
        turn, lean = np.radians([float(azimuth), float(tilt)])
        require(
            letter not in ("Z", "N", "E") or (abs(np.cos(lean)) > 0.7) == (letter == "Z"),
            f"{self.describe(trace)} has cmpinc={tilt:g}, against its name; "
            f"give degrees from the vertical",
        )
        return np.array(
            [np.cos(lean), np.sin(lean) * np.cos(turn), np.sin(lean) * np.sin(turn)]
        ).round(12)

    def samples(self, traces: Array) -> list[Array]:
        return [self._traces[k].data * self._gains[k] for k in traces]

    def headers(self, traces: Array) -> Array:
        return self._words[traces]

    def describe(self, trace: int) -> str:
        name = self._traces[trace].id
        return f"{name} of {self.path}" if name.strip(".") else super().describe(trace)
