"""The methods on ObsPy streams, whose channels are matched into vectors as sfvecread does."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.assembly import Assembly
from multicomp.formats.channels import Channel
from multicomp.formats.station_matching import match_stations
from multicomp.formats.station_traces import StationTraces
from multicomp.formats.vector_request import Request
from multicomp.polarization.window_attributes import default_attributes
from multicomp.rsf_format.components import canonical

_HORIZONTAL = ("measure_splitting", "remove_splitting", "complex_components")
# The code, azimuth and tilt of each component after a turn to up, north and east.
_UPRIGHT = {"z": ("Z", 0.0, 0.0), "x": ("N", 0.0, 90.0), "y": ("E", 90.0, 90.0)}


class _Records:
    """`data` (record, component, time), and the ObsPy header of each component of each record."""

    def __init__(self, stream: Any, horizontal: bool) -> None:
        require(len(stream), "the stream is empty; give one with traces")
        require(
            not any(np.ma.is_masked(trace.data) for trace in stream),
            "the stream has masked gaps; fill them, or cut it to where it has none",
        )
        channels = [Channel(trace.copy(), "the stream", "ObsPy") for trace in stream]
        try:
            matching = match_stations(channels, Request(relative=True))
            vectors = Assembly(matching, relative=True)
        except InputError as error:
            cause = str(error).partition("; ")[0]
            raise InputError(f"{cause}; select, rename, trim or resample its channels") from None
        for note in vectors.notes:
            if note.startswith(("dropped", "cut")):
                warnings.warn(note.partition(", of which")[0], stacklevel=3)
        letters = [canonical(name) for name in vectors.names]
        kept = [k for k, letter in enumerate(letters) if letter in "xy" or not horizontal]
        self.letters, self.dt = "".join(letters[k] for k in kept), vectors.time.d
        self.data = vectors.read(np.arange(vectors.count))[:, kept]
        require(
            np.isfinite(self.data).all(), "the stream holds NaN or infinity; mend those samples"
        )
        self.headers, file = [], cast(StationTraces, matching.files[0])
        for number, row in enumerate(matching.table):
            own = [file.channels[k].trace.stats.copy() for k in row]
            start = max(stats.starttime for stats in own)
            for stats, letter in zip(own, letters, strict=True):
                stats.starttime, stats.npts = start, vectors.length(number)
                if vectors.is_turned(number) and letter in _UPRIGHT:
                    _rename(stats, *_UPRIGHT[letter])
            self.headers.append([own[k] for k in kept])

    def stream(self, sections: Array, names: Sequence[str] = ()) -> Any:
        """Of (record, channel, time). Without `names` the channels are those that came in."""
        import obspy

        traces = []
        for record, headers in zip(sections, self.headers, strict=True):
            for k, samples in enumerate(record):
                stats = headers[0 if names else k].copy()
                if names:
                    _rename(stats, "")
                    stats.channel = names[k]
                # The encoding of the input, often of whole numbers, cannot hold these samples.
                stats.pop("mseed", None)
                traces.append(obspy.Trace(samples[: stats.npts].copy(), stats))
        return obspy.Stream(traces)


def _rename(stats: Any, code: str, azimuth: float | None = None, tilt: float | None = None) -> None:
    stats.channel = stats.channel[:-1] * (len(stats.channel) <= 3) + code
    for key, value in (("kcmpnm", None), ("cmpaz", azimuth), ("cmpinc", tilt)):
        stats.get("sac", {}).pop(key, None)
        if value is not None and "sac" in stats:
            stats.sac[key] = value


def on_stream(method: Callable[..., Any], stream: Any, **arguments: Any) -> Any:
    """Call a method on an ObsPy stream, and give its traces back as streams.

    The channels are matched into records by their codes and times. Each record is cut to the time
    that its channels share, and is turned to up, north and east if its SAC headers give other
    directions. x is then the north, radial or 1 channel, and y the east, transverse or 2 channel.
    A method for two horizontals, such as `measure_splitting`, is given those alone.

    Parameters
    ----------
    method : callable
        A function of this package that takes (..., component, time) as its first argument.
    stream : obspy.Stream
        The channels of one or more stations or events, at one sampling rate. It is not changed.
    **arguments
        The method's other arguments, without `dt`. Times are seconds from each record's start.

    Returns
    -------
    object
        The method's result, with a Stream in place of each array of traces. Measurements stay
        arrays, whose first axis has the records in the order of the stream. `rotate` renames the
        horizontal channels 1 and 2, and attributes are channels that bear their names.
    """
    name, takes = getattr(method, "__name__", ""), inspect.signature(method).parameters
    records = _Records(stream, horizontal=name in _HORIZONTAL)
    known: dict[str, object] = {"dt": records.dt, "components": records.letters}
    require(not {"dt", "t0"} & set(arguments), "a stream has its own times; leave out dt and t0")
    result = method(records.data, **{k: v for k, v in known.items() if k in takes} | arguments)

    if name == "polarization_attributes":
        default = default_attributes(records.letters, arguments.get("analytic", False))
        return records.stream(result, arguments.get("what") or default)
    if name == "rotate":
        for headers in records.headers:
            _rename(headers[-2], "1")
            _rename(headers[-1], "2")

    def converted(value: Any, field: str = "") -> Any:
        shape = value.shape if isinstance(value, np.ndarray) else None
        if shape == records.data.shape:
            return records.stream(value)
        return (
            records.stream(value[:, None], [field])
            if field and shape == records.data.shape[::2]
            else value
        )

    # Measurements have attributes outside their tuples, and hold no traces.
    if hasattr(result, "_fields") and not hasattr(result, "columns"):
        return result._make(map(converted, result, result._fields))
    return converted(result)
