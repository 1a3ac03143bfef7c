"""SAC, miniSEED, SEED, SEG-2 and StationXML files, which ObsPy reads whole."""

import gzip
import io
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from multicomp.core.errors import InputError, require
from multicomp.formats.channels import Sensor

NAMES = {
    "SAC": "SAC", "SACXY": "text SAC", "MSEED": "miniSEED", "SEG2": "SEG-2",
    "STATIONXML": "StationXML",
}  # fmt: skip
GZIP = b"\x1f\x8b\x08"
_RECORD = re.compile(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{5}")
_SAC_HEADER = 632
# The words that version 7 of SAC repeats after the samples, in double precision.
_SAC_FOOTER = (
    "delta", "b", "e", "o", "a", *(f"t{k}" for k in range(10)), "f",
    "evlo", "evla", "stlo", "stla", "sb", "sdelta",
)  # fmt: skip


def _sac_order(raw: bytes) -> str:
    for order in "<>" if len(raw) >= _SAC_HEADER else "":
        version, count, kind, even = np.frombuffer(raw, order + "i4", 106)[[76, 79, 85, 105]]
        unset = b"-12345" in raw[440:_SAC_HEADER] or -12345 in np.frombuffer(raw, order + "f4", 70)
        if version in (6, 7) and count >= 0 and (unset or (kind, even) == (1, 1)):
            return order
    return ""


def obspy_format(raw: bytes) -> str | None:
    """From the first few thousand bytes."""
    if raw.startswith(GZIP):
        try:
            raw = zlib.decompressobj(31).decompress(raw, 8192)
        except zlib.error:
            return None
    if raw[:4] in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01"):
        return "SEG2"
    # A data record or a volume's header, perhaps after blank records.
    if re.match(
        rb"(?:\d{6} {122}(?: {128})*)*(?:[\d ]{6}[DRQM][ \0]|\0{6}[DRQM][ \0]|\d{6}V[ *]0)", raw
    ):
        return "MSEED"
    if _sac_order(raw):
        return "SAC"
    if re.match(rb"(?:(?: *-?\d*\.\d+(?:[eE][-+]\d+)?){5} *\r?\n){14}", raw) and b"-12345" in raw:
        return "SACXY"
    return "STATIONXML" if b"FDSNStationXML" in raw[:2000] else None


def _bytes_of(path: str) -> bytes:
    raw = Path(path).read_bytes()
    return gzip.decompress(raw) if raw.startswith(GZIP) else raw


def _cause(error: object) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__


def _meant_interval(stored: float) -> float:
    """The round interval or rate behind a single-precision one. ObsPy takes whole microseconds."""
    value = float(stored)
    require(0 < value < np.inf, f"its delta is {value:g}")
    guesses = (float(f"{value:.4g}"), 1 / max(round(1 / value), 1))
    return next((guess for guess in guesses if abs(guess / value - 1) < 3e-7), float(str(stored)))


def _read_sac(raw: bytes) -> Any:
    import obspy

    order = _sac_order(raw)
    version, count, kind, even = np.frombuffer(raw, order + "i4", 106)[[76, 79, 85, 105]].tolist()
    require(
        kind not in (2, 3, 51) and even, "it is a spectrum or unevenly sampled, and no time series"
    )
    end, footer = _SAC_HEADER + 4 * count, 8 * len(_SAC_FOOTER)
    exact = {}
    if version == 7 and len(raw) == end + footer:
        exact = dict(zip(_SAC_FOOTER, np.frombuffer(raw, order + "f8", offset=end), strict=True))
        raw = raw[:end]
    raw = raw[:304] + np.array(6, order + "i4").tobytes() + raw[308:]
    (trace,) = stream = obspy.read(io.BytesIO(raw), format="SAC")
    stated = trace.stats.sac
    trace.stats.delta = _meant_interval(stated.delta)
    if exact and np.isclose(exact["delta"], stated.delta) and np.isclose(exact["b"], stated.b):
        trace.stats.starttime += exact["b"] - float(stated.b)
        trace.stats.delta = exact["delta"]
        stated.update({key: value for key, value in exact.items() if value != -12345})
    return stream


def _read_miniseed(path: str, raw: bytes) -> tuple[Any, list[str]]:
    import obspy

    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", UserWarning)
        stream = obspy.read(io.BytesIO(raw), format="MSEED")
    said = [_cause(word.message) for word in heard if issubclass(word.category, UserWarning)]
    record = min(trace.stats.mseed.record_length for trace in stream)
    cut = any(re.search("Last record only|end of file", words) for words in said)
    starts = range((len(raw) - 1) // 128 * 128, -1, -128)
    last = next((place for place in starts if _RECORD.match(raw, place)), 0)
    if cut or last + record > len(raw):
        raise InputError(f"its {len(raw)} bytes end inside a record")
    return stream, [f"ObsPy says of {path}: {words}" for words in said[:1]]


def read_traces(path: str, form: str) -> list[Any]:
    import obspy

    said: list[str] = []
    try:
        raw = _bytes_of(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if form == "MSEED":
                stream, said = _read_miniseed(path, raw)
            else:
                stream = (
                    _read_sac(raw) if form == "SAC" else obspy.read(io.BytesIO(raw), format=form)
                )
    except Exception as error:  # ObsPy's readers raise anything.
        require(
            "Cannot open file" not in str(error),
            f"{path} holds no records of samples; give the data",
        )
        raise InputError(
            f"{path} is damaged {NAMES[form]} ({_cause(error)}); copy it again"
        ) from None
    if form == "SACXY":
        stream[0].stats.delta = _meant_interval(stream[0].stats.sac.delta)
    for words in said:
        warnings.warn(words, stacklevel=1)
    return list(stream)


def read_sensors(path: str) -> list[Sensor]:
    import obspy

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            inventory = obspy.read_inventory(io.BytesIO(_bytes_of(path)), format="STATIONXML")
    except Exception as error:
        raise InputError(f"{path} is damaged StationXML ({_cause(error)}); copy it again") from None
    sensors = [
        Sensor(
            f"{network.code}.{station.code}.{own.location_code}.{own.code}",
            own.start_date.timestamp if own.start_date else -np.inf,
            own.end_date.timestamp if own.end_date else np.inf,
            float(own.azimuth or 0),
            90 + float(own.dip),
        )
        for network in inventory
        for station in network
        for own in station
        if own.dip is not None and (own.azimuth is not None or abs(own.dip) == 90)
    ]
    require(sensors, f"{path} gives no channel's azimuth and dip; get it at the level of channels")
    return sensors
