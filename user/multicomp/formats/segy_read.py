"""SEG-Y and SU files. segyio decodes the samples, once the byte order and the sizes are settled."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.layout import parse_layout
from multicomp.formats.traces import AUXILIARY, UNNAMED, TraceFile, hashed
from multicomp.rsfio.progress import block_steps
from multicomp.rsfio.trace_keys import KEYS, LAYOUT, geometry_of, scaled

FILE_HEADER, TEXT_HEADER, TRACE_HEADER = 3600, 3200, 240
SAMPLE_FORMATS = {
    1: ("IBM", 4), 2: ("int32", 4), 3: ("int16", 2), 5: ("IEEE", 4), 6: ("double", 8),
    8: ("int8", 1), 9: ("int64", 8), 10: ("uint32", 4), 11: ("uint16", 2), 12: ("uint64", 8),
    16: ("uint8", 1),
}  # fmt: skip
TRACE_CODES = {12: "z", 14: "x", 13: "y", 15: "z", 17: "r", 16: "t"}
# Unknown, seismic, dead and dummy traces have a place among the components; all others do not.
PLAIN_CODES = (0, 1, 2, 3)
# The source's direction, by its type less one, modulo 3.
SOURCE_LETTERS = "zyx"


class Shape(NamedTuple):
    """How a file is laid out. `format` is 0 for SU, and `interval` is in microseconds."""

    order: str
    format: int
    start: int
    samples: int
    interval: int = 0
    revision: int = 0

    @property
    def trace_bytes(self) -> int:
        return TRACE_HEADER + self.samples * SAMPLE_FORMATS[self.format or 5][1]


def _word(raw: bytes, place: int, order: str, kind: str = "u2") -> int:
    return int(np.frombuffer(raw, order + kind, 1, place)[0])


def segy_shape(raw: bytes) -> Shape | None:
    for order in "><" if len(raw) >= FILE_HEADER else "":
        if (code := _word(raw, 3224, order)) in SAMPLE_FORMATS:
            start = FILE_HEADER + TEXT_HEADER * _word(raw, 3504, order, "i2")
            return Shape(
                order,
                code,
                start,
                _word(raw, 3220, order),
                _word(raw, 3216, order),
                max(raw[3500:3502]),
            )
    return None


def su_shape(raw: bytes, size: int) -> Shape | None:
    """SU has no mark. Take the byte order in which the lengths agree and the numbers look sane."""

    def evidence(shape: Shape) -> tuple[bool, bool, float]:
        count = min(shape.samples, (len(raw) - TRACE_HEADER) // 4)
        with np.errstate(all="ignore"):
            sizes = np.abs(
                np.frombuffer(raw, shape.order + "f4", count, TRACE_HEADER).astype(float)
            )
            spread = np.abs(
                np.diff(np.log(np.nan_to_num(sizes, nan=1e38, posinf=1e38) + 1e-30))
            ).sum()
        return (
            size % shape.trace_bytes == 0,
            _word(raw, 28, shape.order) < 256,
            -spread / max(count, 1),
        )

    shapes = [
        Shape(order, 0, 0, _word(raw, 114, order)) for order in "<>" if len(raw) > TRACE_HEADER
    ]
    shapes = [
        shape
        for shape in shapes
        if shape.samples
        and (size == shape.trace_bytes or raw[shape.trace_bytes + 114 :][:2] == raw[114:116])
    ]
    return max(shapes, key=evidence) if shapes and b"\0" in raw[:TRACE_HEADER] else None


@lru_cache(maxsize=32)
def _opened(path: str, shape: Shape) -> Any:
    import segyio

    opener = segyio.open if shape.format else segyio.su.open
    try:
        return opener(path, ignore_geometry=True, endian="big" if shape.order == ">" else "little")
    except (RuntimeError, OSError, IndexError) as error:
        raise InputError(f"segyio cannot open {path} ({error}); check the file") from None


def _from_ibm(words: Array) -> Array:
    """segyio takes IBM numbers to be normalized, and misreads those of recorders that are not."""
    exponent = (words >> 24 & 0x7F).astype(np.int32) * 4 - 280
    size = np.ldexp((words & 0xFFFFFF).astype(np.float32), exponent)
    return np.where(words >> 31, -size, size)


class SegyFile(TraceFile):
    def __init__(self, path: str, shape: Shape, dt: float | None) -> None:
        self.path, self._shape = path, shape
        order = "big" if shape.order == ">" else "little"
        self.kind = f"{order}-endian " + (
            f"{SAMPLE_FORMATS[shape.format][0]} SEG-Y" if shape.format else "SU"
        )
        require(shape.samples, f"{path} has 0 samples in its binary header; set bytes 3221-3222")
        require(
            not shape.format or shape.start >= FILE_HEADER,
            f"{path} does not count its extended text headers; set bytes 3505-3506",
        )
        count, left = divmod(os.path.getsize(path) - shape.start, shape.trace_bytes)
        require(
            count > 0 and not left,
            f"{path} holds {max(count, 0)} traces of {shape.samples} samples and {left} bytes "
            f"more; "
            "it is cut short or its traces differ in length, so copy or convert it again",
        )
        self.lengths = np.broadcast_to(shape.samples, count)
        self.starts, self.keys = np.empty(count), list(np.empty((2, count), np.uint64))
        kinds, intervals = np.empty((2, count), np.int16), {shape.interval}
        for start, size in block_steps(count, 8192):
            part = slice(start, start + size)
            words = self.headers(np.arange(start, start + size))
            intervals |= self._check_lengths(words, start)
            self.starts[part] = self._delays(words)
            kinds[:, part] = words[:, [KEYS["trid"], KEYS["stype"]]].T
            place = np.column_stack(
                [*geometry_of(words), scaled(words[:, KEYS["gelev"]], words[:, KEYS["scalel"]])]
            ).round(4)
            record = words[:, [KEYS["fldr"], KEYS["offset"], KEYS["cdp"]]]
            self.keys[0][part], self.keys[1][part] = (
                hashed(np.hstack([place, record])),
                hashed(place),
            )
        self._name(*kinds)
        self._settle_interval(intervals - {0}, dt)

    def _check_lengths(self, words: Array, start: int) -> set[int]:
        """The sample intervals of these headers."""
        seismic = np.isin(words[:, KEYS["trid"]], [*PLAIN_CODES, *TRACE_CODES])
        lengths = words[:, KEYS["ns"]]
        odd = np.flatnonzero(seismic & (lengths != 0) & (lengths != self._shape.samples))
        if len(odd):
            raise InputError(
                f"{self.describe(start + odd[0])} has {lengths[odd[0]]} samples but the file has "
                f"{self._shape.samples}; give traces of one length"
            )
        return set(words[seismic, KEYS["dt"]].tolist())

    def _delays(self, words: Array) -> Array:
        scalar = words[:, KEYS["tscalar"]]
        valid = np.isin(np.abs(scalar), (10, 100, 1000, 10000)) & (self._shape.revision > 0)
        return scaled(words[:, KEYS["delrt"]], scalar * valid) / 1000

    def _name(self, trid: Array, stype: Array) -> None:
        coded = np.isin(trid, list(TRACE_CODES))
        sources = np.where((stype >= 1) & (stype <= 9), (stype - 1) % 3, -1)
        several = len(np.unique(sources[coded])) > 1 and sources[coded].min() >= 0
        self.codes = np.where(np.isin(trid, PLAIN_CODES), UNNAMED, AUXILIARY).astype(np.int16)
        names: list[str] = []
        for code in np.unique(trid[coded]):
            for source in np.unique(sources[coded]) if several else [None]:
                name = (
                    TRACE_CODES[code]
                    if source is None
                    else SOURCE_LETTERS[source] + TRACE_CODES[code]
                )
                names += [name] * (name not in names)
                self.codes[(trid == code) & (source is None or sources == source)] = (
                    names.index(name) + 1
                )
        self.names = names

    def _settle_interval(self, intervals: set[int], given: float | None) -> None:
        if self._shape.format:
            with open(self.path, "rb") as file:
                layout = parse_layout(file.read(TEXT_HEADER).decode("cp037"))
        else:
            beside = Path(f"{self.path}.axes")
            layout = (
                parse_layout(beside.read_text("latin-1").replace("\n", ""))
                if beside.is_file()
                else None
            )
        listed = " and ".join(f"{interval / 1e6:g}" for interval in sorted(intervals)[:4])
        require(
            given or len(intervals) == 1,
            f"the headers of {self.path} give sample intervals of {listed} s; say which with dt="
            if intervals
            else f"{self.path} states no sample interval; give dt=",
        )
        self.dt = given or min(intervals) / 1e6
        # What the file remembers holds only while no other program has changed its sampling.
        if (
            layout
            and not given
            and layout.time.n == self._shape.samples
            and abs(layout.time.d - self.dt) < 1e-6
            and (self.starts == stored_delay(layout.time.o) / 1000).all()
        ):
            self.layout, self.dt, self.starts = (
                layout,
                layout.time.d,
                0 * self.starts + layout.time.o,
            )

    def _bytes(self, traces: Array, skip: int, size: int) -> bytes:
        places = self._shape.start + skip + traces * self._shape.trace_bytes
        with open(self.path, "rb") as file:
            return b"".join(os.pread(file.fileno(), size, place) for place in places.tolist())

    def headers(self, traces: Array) -> Array:
        shape = self._shape
        records = np.frombuffer(
            self._bytes(traces, 0, TRACE_HEADER),
            LAYOUT.newbyteorder(">" if shape.order == ">" else "<"),
        )
        words = np.stack([records[key].astype(np.int32) for key in KEYS], 1)
        words[:, [KEYS["ns"], KEYS["dt"]]] &= 0xFFFF
        return words

    def samples(self, traces: Array) -> Array:
        if self._shape.format == 1:
            stored = self._bytes(traces, TRACE_HEADER, 4 * self._shape.samples)
            return _from_ibm(np.frombuffer(stored, self._shape.order + "u4")).reshape(
                len(traces), -1
            )
        raw, first, last = (
            _opened(self.path, self._shape).trace.raw,
            int(traces.min()),
            int(traces.max()),
        )
        if last - first < 2 * len(traces):
            return raw[first : last + 1].reshape(last + 1 - first, -1)[traces - first]
        return np.array([raw[k] for k in traces.tolist()])


def stored_delay(t0: float) -> int:
    """The word `delrt` for a first sample at t0: milliseconds, or 0 if they do not fit."""
    return round(1000 * t0) if abs(t0) < 32.767 else 0
