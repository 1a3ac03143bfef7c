"""The traces of SEG-Y and SU files."""

import os
import warnings
from pathlib import Path

import numpy as np

from multicomp.command.progress import block_steps
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.layout import parse_layout
from multicomp.formats.segy_shape import SAMPLE_FORMATS, TEXT_HEADER, TRACE_HEADER, Shape
from multicomp.formats.traces import AUXILIARY, DEAD, PRESSURE, UNNAMED, TraceFile, hashed
from multicomp.side_files.trace_keys import KEYS, LAYOUT, geometry_of, scaled, time_scalar

TRACE_CODES = {11: PRESSURE, 12: "z", 14: "x", 13: "y", 15: "z", 17: "r", 16: "t"}
# Unknown, seismic, dead and dummy traces have a place among the components; all others do not.
PLAIN_CODES, DEAD_CODES = (0, 1), (2, 3)
# The source's direction, by its type less one, modulo 3.
SOURCE_LETTERS = "zyx"


def _from_ibm(words: Array) -> Array:
    """They need not be normalized, and those of some recorders are not."""
    exponent = (words >> 24 & 0x7F).astype(np.int32) * 4 - 280
    size = np.ldexp((words & 0xFFFFFF).astype(np.float32), exponent)
    return np.where(words >> 31, -size, size)


def _decoded(stored: Array, shape: Shape) -> Array:
    """Samples from their bytes (trace, byte)."""
    _, letter, size = SAMPLE_FORMATS[shape.format or 5]
    if size == 3:
        padding = ((0, 0), (0, 1) if shape.order == ">" else (1, 0))
        words = np.pad(stored.reshape(-1, 3), padding).view(f"{shape.order}{letter}4")
        return words.reshape(len(stored), -1) >> 8
    samples = stored.view(f"{shape.order}{letter}{size}")
    return _from_ibm(samples) if shape.format == 1 else samples


def _clock(words: Array) -> Array:
    """Seconds, good for differences within a year, or 0 where no time is stated."""
    year, day, hour, minute, second = words[:, KEYS["year"] :][:, :5].T.astype(np.int64)
    return (((year * 366 + day) * 24 + hour) * 60 + minute) * 60 + second


def _places(words: Array) -> tuple[Array, Array]:
    """Hashes of each trace's place with its record, and of the place alone."""
    depth = scaled(words[:, KEYS["gelev"]], words[:, KEYS["scalel"]])
    place = np.column_stack([*geometry_of(words), depth]).round(4)
    # Without coordinates, the offset is all that tells one receiver from another.
    offset = words[:, KEYS["offset"]] * ~place.any(1)
    record = words[:, [KEYS["fldr"], KEYS["offset"], KEYS["cdp"]]]
    return hashed(np.hstack([place, record])), hashed(np.column_stack([place, offset]))


class SegyFile(TraceFile):
    def __init__(self, path: str, shape: Shape, dt: float | None) -> None:
        self.path, self._shape = path, shape
        self.notes: list[str] = []
        order = "big" if shape.order == ">" else "little"
        name, letter, _ = SAMPLE_FORMATS[shape.format or 5]
        self.kind = f"{order}-endian " + (f"{name} SEG-Y" if shape.format else "SU")
        self._counts = letter != "f" and shape.format != 1
        require(shape.samples, f"{path} states no count of samples; set bytes 3221-3222")
        count, left = shape.traces(os.path.getsize(path))
        require(
            count > 0 and not left,
            f"{path} holds {max(count, 0)} traces of {shape.samples} samples and {left} bytes "
            "more; it is cut short or its traces differ in length, so copy or convert it again",
        )
        self.lengths = np.broadcast_to(shape.samples, count)
        self.starts, self.keys = np.empty(count), list(np.empty((2, count), np.uint64))
        self.clocks = np.empty(count, np.int64)
        kinds = np.empty((8, count), np.int32)
        for start, size in block_steps(count, 8192):
            part = slice(start, start + size)
            words = self._stored_headers(np.arange(start, start + size))
            self.starts[part] = scaled(words[:, KEYS["delrt"]], time_scalar(words)) / 1000
            self.clocks[part] = _clock(words)
            keys = ("trid", "stype", "ns", "dt", "trwf", "fldr", "tracf", "offset")
            kinds[:, part] = words[:, [KEYS[key] for key in keys]].T
            self.keys[0][part], self.keys[1][part] = _places(words)
        self._name(*kinds[:2])
        self.numbers, self.unit = kinds[5:7].copy(), {1: "m", 2: "ft"}.get(shape.system, "")
        seismic = np.flatnonzero(self.codes != AUXILIARY)
        self._check_lengths(kinds[2], seismic)
        self._settle_weights(kinds[4], seismic)
        stated = set(np.unique(kinds[3, seismic]).tolist()) - {0}
        # The traces' word cannot hold the exact interval of revision 2.
        rounded = {int(shape.interval), round(shape.interval), int(shape.interval) & 0xFFFF, 0xFFFF}
        exact = shape.interval % 1 or shape.interval > 0xFFFF
        self._settle_interval((stated - rounded if exact else stated) | {shape.interval} - {0}, dt)
        self._doubt_layout(kinds[7])

    def _doubt_layout(self, offsets: Array) -> None:
        """Another program may since have sorted the traces or changed their offsets."""
        if not (self.layout and self.layout.trace_axes and offsets.any()):
            return
        axis = self.layout.trace_axes[0]
        stated = np.resize(np.abs(axis.values).repeat(len(self.layout.components)), len(offsets))
        kept = (np.abs(np.abs(offsets) - k * stated).max() <= 1 for k in (1, 2, 1000, 2000))
        if "offset" in axis.label.lower() and not any(kept):
            warnings.warn(
                f"the offsets in {self.path} are not those of the axis 3 that it remembers; "
                "write tfile=, and give that as offset=",
                stacklevel=1,
            )

    def _check_lengths(self, stated: Array, seismic: Array) -> None:
        samples = self._shape.samples
        odd = seismic[~np.isin(stated[seismic], (0, samples))]
        if not len(odd) or samples > 0xFFFF:
            return
        if self._chained_by_trace_headers():
            raise InputError(
                f"{self.describe(odd[0])} has {stated[odd[0]]} samples but the file has "
                f"{samples}; give traces of one length"
            )
        self.notes.append(
            f"took the binary header's {samples} samples, not the traces' {stated[odd[0]]}"
        )

    def _chained_by_trace_headers(self) -> bool:
        """Whether the traces' own lengths lead from the first to the very end of the file."""
        shape, place = self._shape, self._shape.start
        end = os.path.getsize(self.path) - shape.trailer
        with open(self.path, "rb") as file:
            while place + shape.header <= end:
                (length,) = np.frombuffer(
                    os.pread(file.fileno(), 2, place + 114), shape.order + "u2"
                )
                if not length:
                    return False
                place += shape._replace(samples=int(length)).trace_bytes
        return place == end

    def _settle_weights(self, powers: Array, seismic: Array) -> None:
        """A count of an integer format is 2^-N volts. Floats have no counts."""
        self._powers = powers.astype(np.int16) if self._counts and powers[seismic].any() else None
        if self._powers is not None:
            require(
                np.abs(powers[seismic]).max() <= 100,
                f"{self.path} has a trace weighting of 2^-{powers[np.abs(powers).argmax()]}, "
                "which no recorder gives; clear bytes 169-170",
            )
            self.notes.append("applied the trace weighting")
        elif len(seismic) and np.ptp(powers[seismic]):
            self.notes.append("left the trace weighting, which is for integers")

    def _name(self, trid: Array, stype: Array) -> None:
        coded = np.isin(trid, list(TRACE_CODES))
        sources = np.where((stype >= 1) & (stype <= 9), (stype - 1) % 3, -1)
        several = len(np.unique(sources[coded])) > 1 and sources[coded].min() >= 0
        # No standard has codes beyond these, so they say nothing.
        plain = np.isin(trid, PLAIN_CODES) | (trid < -1) | (trid > 255)
        self.codes = np.where(plain, UNNAMED, AUXILIARY).astype(np.int16)
        self.codes[np.isin(trid, DEAD_CODES)] = DEAD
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

    def _settle_interval(self, intervals: set[float], given: float | None) -> None:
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

    def _bytes(self, traces: Array, skip: int, size: int) -> Array:
        places = self._shape.start + skip + traces * self._shape.trace_bytes
        out = np.empty((len(traces), size), np.uint8)
        with open(self.path, "rb") as file:
            for row, place in zip(out, places.tolist(), strict=True):
                whole = os.preadv(file.fileno(), [row.data], place) == size
                require(whole, f"{self.path} shrank while it was read; run again")
        return out

    def _stored_headers(self, traces: Array) -> Array:
        layout = LAYOUT.newbyteorder(">" if self._shape.order == ">" else "<")
        records = self._bytes(traces, 0, TRACE_HEADER).view(layout)[:, 0]
        words = np.stack([records[key].astype(np.int32) for key in KEYS], 1)
        words[:, [KEYS["ns"], KEYS["dt"]]] &= 0xFFFF
        if not self._shape.revision:
            words[:, KEYS["tscalar"]] = 0
        return words

    def headers(self, traces: Array) -> Array:
        words = self._stored_headers(traces)
        if self._powers is not None:
            words[:, KEYS["trwf"]] = 0
        return words

    def samples(self, traces: Array) -> Array:
        shape = self._shape
        samples = _decoded(
            self._bytes(traces, shape.header, shape.trace_bytes - shape.header), shape
        )
        if self._powers is None:
            return samples
        return np.ldexp(samples.astype(float), -self._powers[traces, None])


def stored_delay(t0: float) -> int:
    """The word `delrt` for a first sample at t0: milliseconds, or 0 if they do not fit."""
    return round(1000 * t0) if abs(t0) < 32.767 else 0
