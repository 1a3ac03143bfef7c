"""The methods on ObsPy streams, whose channels are matched into vectors as sfvecread does."""

import inspect
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from multicomp.core.angles import fold_direction
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.assembly import Assembly
from multicomp.formats.channels import Channel
from multicomp.formats.station_matching import match_stations
from multicomp.formats.station_traces import StationTraces
from multicomp.formats.vector_request import Request
from multicomp.polarization.window_attributes import default_attributes
from multicomp.rsf_format.components import canonical

# Only of these is it known which channel each row of the result belongs to.
HORIZONTAL = (
    "complex_components",
    "measure_converted_splitting",
    "measure_splitting",
    "remove_splitting",
)
METHODS = (
    *HORIZONTAL, "automatic_gain", "balance", "band_pass", "correct_moveout", "deconvolve",
    "estimate_ground_roll", "first_break_orientation", "pick_first_breaks",
    "polarization_attributes", "polarization_filter", "remove_mean", "remove_spikes", "rotate",
    "shift", "time_gain",
)  # fmt: skip
_PAIRS = ("NE", "RT", "12", "23", "XY", "UV")
_DEGREES_OFF = 1.0


def _check_sensors(record: dict[str, Channel]) -> None:
    """The methods take z as up, y as 90 degrees clockwise from x, and all gains as one."""
    first = next(iter(record.values()))
    require(
        np.allclose(
            [own.trace.stats.calib / first.trace.stats.calib for own in record.values()], 1
        ),
        f"the channels of {first.instrument} differ in calib; multiply each by it, and set it to 1",
    )
    errors = [own.sac.get("cmpinc", 90 * (k != "z")) - 90 * (k != "z") for k, own in record.items()]
    pair = "".join(record[k].letter for k in "xy" if k in record)
    require(
        len(pair) < 2 or pair in _PAIRS or all("cmpaz" in record[k].sac for k in "xy"),
        f"the channels {' and '.join(pair)} of {first.instrument} may not be at right angles; "
        "select N and E, R and T, or 1 and 2",
    )
    # A rotation to radial and transverse often leaves the old azimuths in the headers.
    if "x" in record and "cmpaz" in record["x"].sac and record["x"].letter != "R":
        azimuth = record["x"].sac["cmpaz"]
        errors += [azimuth * (record["x"].letter == "N")]
        errors += [record["y"].sac.get("cmpaz", azimuth + 90) - azimuth - 90]
    require(
        np.abs(fold_direction(errors)).max() <= _DEGREES_OFF,
        f"the SAC headers of {first.instrument} give other directions than its channels' codes; "
        "turn it to up, north and east, and correct cmpaz and cmpinc",
    )


def _horizontals(channels: Sequence[Channel]) -> list[Channel]:
    """Each takes the place of an earlier vertical of its record, so records keep their order."""
    verticals = defaultdict(list)
    for place, own in enumerate(channels):
        if own.letter == "Z":
            verticals[own.instrument].append((place, own.trace.stats))

    def first_place(place: int) -> int:
        own = channels[place].trace.stats
        beside = verticals[channels[place].instrument]
        met = (k for k, z in beside if z.starttime <= own.endtime and own.starttime <= z.endtime)
        return min(place, next(met, place))

    places = (place for place, own in enumerate(channels) if own.letter != "Z")
    return [channels[place] for place in sorted(places, key=first_place)]


class _Records:
    """`data` (record, component, time), and the ObsPy header of each component of each record."""

    def __init__(self, stream: Any, horizontal: bool) -> None:
        require(getattr(stream, "traces", None), "there are no traces; give a Stream that has some")
        channels = [Channel(trace.copy(), "the stream", "ObsPy") for trace in stream]
        if horizontal:
            channels = _horizontals(channels) or channels
        require(
            not any(np.ma.is_masked(own.trace.data) for own in channels),
            "the stream has masked gaps; fill them, or cut it to where it has none",
        )
        try:
            matching = match_stations(channels, Request(relative=True, turn=False))
            vectors = Assembly(matching, relative=True)
        except InputError as error:
            cause = str(error).partition("; ")[0]
            raise InputError(f"{cause}; select, rename, trim or resample its channels") from None
        self.letters, self.dt = "".join(map(canonical, vectors.names)), vectors.time.d
        require(
            self.letters == "xy" or not horizontal,
            f"the stream has the components {','.join(vectors.names)}; select two horizontals",
        )
        self.data = vectors.read(np.arange(vectors.count))
        require(
            np.isfinite(self.data).all(), "the stream holds NaN or infinity; mend those samples"
        )

        self.headers: list[list[Any]] = []
        matched, frames = cast(StationTraces, matching.files[0]).channels, set()
        for number, row in enumerate(matching.table):
            record = dict(zip(self.letters, (matched[k] for k in row), strict=True))
            _check_sensors(record)
            frames.add(record["x"].letter if "x" in record else "N")
            self.headers.append(_cut_headers(list(record.values()), vectors.length(number)))
        notes = [note.partition(", of which")[0] for note in vectors.notes]
        self.warnings = [note for note in notes if note.startswith(("dropped", "cut"))]
        if frames not in ({"N"}, {"R"}):
            self.warnings.append(
                f"angles count from each record's {' or '.join(sorted(frames))} channel"
            )

    def rename_horizontals(self) -> None:
        for headers in self.headers:
            for stats, code in zip(headers[-2:], "12", strict=True):
                _rename(stats, stats.channel[:-1] * (len(stats.channel) <= 3) + code)

    def stream(self, sections: Array, names: Sequence[str] = ()) -> Any:
        """Of (record, channel, time). Without `names` the channels are those that came in."""
        import obspy

        traces = []
        for record, headers in zip(sections, self.headers, strict=True):
            for k, samples in enumerate(record):
                stats = headers[0 if names else k].copy()
                if names:
                    _rename(stats, names[k])
                traces.append(obspy.Trace(samples[: stats.npts].copy(), stats))
        return obspy.Stream(traces)

    def converted(self, value: Any, field: str = "") -> Any:
        """One part of a result, as a stream if it holds traces."""
        shape = value.shape if isinstance(value, np.ndarray) else None
        if shape == self.data.shape:
            return self.stream(value)
        return self.stream(value[:, None], [field]) if shape == self.data.shape[::2] else value


def _cut_headers(channels: Sequence[Channel], count: int) -> list[Any]:
    headers = [own.trace.stats.copy() for own in channels]
    start = max(stats.starttime for stats in headers)
    for stats in headers:
        if "b" in stats.get("sac", {}):
            stats.sac.b += start - stats.starttime
        stats.starttime, stats.npts = start, count
        # The encoding of the input, often of whole numbers, cannot hold the new samples.
        stats.pop("mseed", None)
    return headers


def _rename(stats: Any, channel: str) -> None:
    stats.channel = channel
    for key in ("kcmpnm", "cmpaz", "cmpinc"):
        stats.get("sac", {}).pop(key, None)


def on_stream(method: Callable[..., Any], stream: Any, **arguments: Any) -> Any:
    """Call a method on an ObsPy stream, and give its traces back as streams.

    The channels are matched into records by their codes and times, and each record is cut to the
    time that its channels share. Pieces that meet are joined, and a gap starts a new record. Short
    records are padded with zeros during the call, so remove any large mean first. A method for two
    horizontals, such as `measure_splitting`, is given those alone.

    Nothing is turned. x is the N, R or 1 channel, from which all angles count, and y is the E, T or
    2 channel, 90 degrees clockwise from it. A record is refused if its SAC headers say otherwise,
    or if its channels differ in `calib`.

    Parameters
    ----------
    method : callable
        A filter, gain, rotation, picker or 2C measurement of this package. The error for any other
        function lists them.
    stream : obspy.Stream
        The channels of one or more stations or events, at one sampling rate. It is not changed.
    **arguments
        The method's other arguments, without `dt` and `t0`. Times are seconds from each record's
        start. A list of picks, angles or delays has one value for each record.

    Returns
    -------
    object
        The method's result, with a Stream in place of each array of traces. Measurements stay
        arrays, whose first axis has the records in the order of the stream. Rotated horizontals
        are renamed 1 and 2. Attributes are channels that bear their names, which are too long for
        miniSEED.
    """
    name = getattr(method, "__name__", "")
    require(
        name in METHODS and method.__module__.startswith("multicomp."),
        f"{name or 'that method'} cannot take a stream; give one of {', '.join(sorted(METHODS))}",
    )
    require(not {"dt", "t0"} & set(arguments), "a stream has its own times; leave out dt and t0")
    records = _Records(stream, horizontal=name in HORIZONTAL)
    for words in records.warnings:
        warnings.warn(words, stacklevel=2)
    if name == "shift" and np.ndim(arguments.get("delay", 0)) == 1:
        # Else a list would run along the components, and split each vector.
        arguments["delay"] = np.reshape(arguments["delay"], (-1, 1))
    known = {"dt": records.dt, "components": records.letters}
    takes = inspect.signature(method).parameters
    result = method(records.data, **{k: v for k, v in known.items() if k in takes} | arguments)

    if name == "polarization_attributes":
        default = default_attributes(records.letters, arguments.get("analytic", False))
        return records.stream(result, np.ravel(arguments.get("what") or default).tolist())
    if name == "rotate" or arguments.get("output") == "ps":
        records.rename_horizontals()
    # Measurements have attributes outside their tuples, and hold no traces.
    if hasattr(result, "_fields") and not hasattr(result, "columns"):
        return result._make(map(records.converted, result, result._fields))
    return records.converted(result)
