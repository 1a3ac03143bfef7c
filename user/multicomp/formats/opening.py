"""Opening a file by its content."""

import os

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.obspy_read import ObspyFile, obspy_format
from multicomp.formats.segy_read import SegyFile, segy_shape, su_shape
from multicomp.formats.traces import Layout, TraceFile
from multicomp.rsfio.components import stored_names
from multicomp.rsfio.par import Par
from multicomp.rsfio.source import Source, is_rsf

# Enough to hold the longest SU trace and the header of the next.
_SNIFFED_BYTES = 270_000


class RsfFile(TraceFile):
    """Vector data, or the traces of one component. It is read in order."""

    def __init__(self, par: Par, path: str, dt: float | None, one_component: bool) -> None:
        self.path, self.kind, self._source = path, "RSF", Source(par, path)
        self.source = self._source
        header, (time, *rest) = self._source.header, self._source.axes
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


def open_traces(
    par: Par, path: str, dt: float | None, descale: bool, one_component: bool = False
) -> TraceFile:
    with open(path, "rb") as file:
        require(file.seekable(), f"{path} is a pipe; give a file")
        raw = file.read(_SNIFFED_BYTES)
    par.ledger.reading(path)
    size = os.path.getsize(path)
    if form := obspy_format(raw):
        return ObspyFile(path, form, dt, descale)
    if is_rsf(path):
        return RsfFile(par, path, dt, one_component)
    shapes = [shape for shape in (segy_shape(raw), su_shape(raw, size)) if shape]
    if not shapes:
        raise InputError(
            f"{path}, of {size} bytes, is not whole SEG-Y, SU, SAC, miniSEED, SEG-2 or RSF; "
            f"check it"
        )
    return SegyFile(
        path, max(shapes, key=lambda shape: (size - shape.start) % shape.trace_bytes == 0), dt
    )
