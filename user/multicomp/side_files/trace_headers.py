"""The side file of trace headers, with one header for each vector."""

from collections.abc import Iterator, Sequence

import numpy as np

from multicomp.command.par import Par
from multicomp.command.progress import block_steps
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.geometry import Geometry
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.input import Block, Input
from multicomp.rsf_format.output import Output
from multicomp.rsf_format.source import Source
from multicomp.side_files.trace_keys import COORDINATES, KEYS, geometry_of


class TraceHeaders:
    def __init__(self, data: Input, path: str, *, coordinates: bool = True) -> None:
        require(path, "tfile= is missing; give the trace headers, as from sfvecread or sfsegyread")
        self._par, self._path = data.par, path
        self.source = Source(data.par, path)
        self.width = self.source.axes[0].n
        require(
            self.width > max(COORDINATES),
            f"{path} has {self.width} words in a header, and so no coordinates; "
            f"give the {len(KEYS)} of sfvecread or sfsegyread",
        )
        # sfsegyread writes a header for each component.
        self._rows = len(data.components) if self.source.size > self.width * data.traces else 1
        require(
            self.source.size == self.width * data.traces * self._rows,
            f"{path} has {self.source.size // self.width} headers but {data.name} has "
            f"{data.traces} traces; give one header for each vector, or for each component",
        )
        if coordinates:
            self._require_coordinates()

    def _require_coordinates(self) -> None:
        for headers in self.scan():
            if headers[:, COORDINATES].any():
                require(
                    not np.isin(headers[:, KEYS["counit"]], (2, 3, 4)).any()
                    if self.width > KEYS["counit"]
                    else True,
                    f"{self._path} has geographic coordinates (counit); "
                    f"project them to metres or feet",
                )
                return
        require(False, f"sx, sy, gx and gy are 0 throughout {self._path}; fill in the coordinates")

    def _read(self, source: Source, count: int) -> Array:
        """(vector, component or 1, word)."""
        rows = source.read_finite(count * self._rows * self.width).reshape(count, -1, self.width)
        if self._rows > 1:
            places = np.hstack(geometry_of(rows.reshape(-1, self.width))).reshape(count, -1, 4)
            require(
                np.allclose(places, places[:, :1], 0, 1e-4),
                f"adjacent headers of {self._path} lie at different places, so they are not one "
                "vector's; put the traces together with sfvecread",
            )
        return rows

    def scan(self, chunk: int = 8192) -> Iterator[Array]:
        """One pass over all the headers, apart from `of`."""
        source = Source(self._par, self._path)
        vectors = source.size // (self.width * self._rows)
        return (self._read(source, count)[:, 0] for _, count in block_steps(vectors, chunk))

    def of(self, block: Block) -> Array:
        """The headers of the next block."""
        return self.next(len(block.data))[:, 0]

    def next(self, count: int) -> Array:
        """Those of the next vectors, as (vector, component or 1, word)."""
        return self._read(self.source, count)

    def geometry(self, block: Block) -> Geometry:
        return geometry_of(self.of(block))


def header_output(
    par: Par, path: str, trace_axes: Sequence[Axis], width: int = len(KEYS), unit: str = ""
) -> Output | None:
    """Headers keep the data's axis numbers, so that both can be cut along the same axis."""
    if not path:
        return None
    keys = {"unit": unit} if unit else {}
    return Output(par, [Axis(width), Axis(1), *trace_axes], path=path, keys=keys, integers=True)
