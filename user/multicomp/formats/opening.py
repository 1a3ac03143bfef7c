"""Opening files by their content."""

import os
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from multicomp.command.par import Par
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.channels import Channel
from multicomp.formats.obspy_read import NAMES, obspy_format, read_sensors, read_traces
from multicomp.formats.seg2_read import Seg2File
from multicomp.formats.segy_read import SegyFile
from multicomp.formats.segy_shape import refuse_other_formats, segy_shape, su_shape
from multicomp.formats.station_matching import match_stations, station_file
from multicomp.formats.trace_matching import match_traces
from multicomp.formats.traces import Layout, TraceFile
from multicomp.formats.vector_request import Matching, Request
from multicomp.rsf_format.components import stored_names
from multicomp.rsf_format.source import Source, is_rsf

_SNIFFED_BYTES = 8192


class RsfFile(TraceFile):
    """Vector data, or the traces of one component. It is read in order."""

    def __init__(self, par: Par, path: str, dt: float | None, one_component: bool) -> None:
        self.path, self.kind, self._source = path, "RSF", Source(par, path)
        self.source = self._source
        header, (time, *rest) = self._source.header, self._source.header.described_axes()
        self.dt = dt or header.number("d1", 0.0)
        require(self.dt > 0, f"{path} has no positive d1; give dt=")
        count = self._source.size // time.n
        self.starts, self.lengths = np.broadcast_to(time.o, count), np.broadcast_to(time.n, count)
        alone = header.string("component")
        given = par.string("components").words()
        if (one_component or alone) and rest[0].label != "Component":
            self.names = [alone.lower()] if alone else []
        elif not given or len(given) == rest[0].n:
            self.names = stored_names(header, given)
            rest = rest[1:] or [header.axis(3)]
        else:
            rest = []
        self.codes = np.resize(np.arange(1, len(self.names) + 1, dtype=np.int16), count)
        self.layout = Layout(time, rest, self.names) if rest else None

    def samples(self, traces: Array) -> Array:
        length = self._source.axes[0].n
        first = self._source.position // length
        return self._source.read_stored((traces.max() + 1 - first) * length).reshape(-1, length)[
            traces - first
        ]


def survey_file(par: Par, path: str, dt: float | None, one_component: bool) -> TraceFile:
    """An RSF, SEG-Y or SU file."""
    if is_rsf(path):
        return RsfFile(par, path, dt, one_component)
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        shapes = [shape for shape in (segy_shape(file, size), su_shape(file, size)) if shape]
        if not any(shape.format or shape.fits(size) for shape in shapes):
            refuse_other_formats(file, path)
    require(
        shapes,
        f"{path}, of {size} bytes, is not whole SEG-Y, SU, SAC, miniSEED, SEG-2 or RSF; check it",
    )
    return SegyFile(path, max(shapes, key=lambda shape: shape.fits(size)), dt)


def _open(par: Par, path: str, label: str, request: Request) -> TraceFile | list[Channel] | None:
    """A file of traces, the channels of a station file, or nothing for StationXML."""
    with open(path, "rb") as file:
        require(file.seekable(), f"{path} is a pipe; give a file")
        form = obspy_format(file.read(_SNIFFED_BYTES))
    par.ledger.reading(path)
    if form == "STATIONXML":
        request.sensors.extend(read_sensors(path))
        return None
    if form == "SEG2":
        return Seg2File(path, read_traces(path, form), request.dt, request.descale)
    if form:
        return [Channel(trace, path, NAMES[form], label) for trace in read_traces(path, form)]
    return survey_file(par, path, request.dt, bool(label))


def open_vectors(par: Par, paths: Sequence[str], request: Request) -> Matching:
    """The traces of these files, matched into vectors."""
    opened, unread = [], []
    for path, label in zip_longest(paths, request.labels, fillvalue=""):
        try:
            if (file := _open(par, path, label, request)) is not None:
                require(
                    label or not request.labels,
                    f"{path} stands beside x= y= z=; name all the files or none",
                )
                opened.append(file)
        except InputError as error:
            unread.append(error)
    stations = [file for file in opened if isinstance(file, list)]
    only_stations = len(stations) == len(opened) > 0
    if unread and not (only_stations and request.tolerant and not request.labels):
        raise unread[0]
    require(opened, "there is only StationXML; give the records too")
    require(
        stations or not (request.channels or request.sensors),
        "channels= and StationXML are for SAC and miniSEED; leave them out",
    )
    if only_stations and request.check:
        matching = match_stations([channel for file in stations for channel in file], request)
        if unread:
            matching.warnings.append(f"left out {len(unread)} files, as {unread[0]}")
        return matching
    files = [station_file(file, request) if isinstance(file, list) else file for file in opened]
    return match_traces(files, request)
