"""Rows of numbers kept on disk, for steps that pass over more data than memory holds."""

import math
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from multicomp.core.arrays import Array, Shape
from multicomp.core.errors import require

CHUNK_BYTES = 4 << 20


def _read(descriptor: int, place: int, shape: Shape, dtype: np.dtype) -> Array:
    rows = np.empty(shape, dtype)
    view = rows.reshape(-1).view(np.uint8).data
    while view:
        got = os.preadv(descriptor, [view], place)
        require(got, "a file was cut short while it was in use; run again, and leave it alone")
        view, place = view[got:], place + got
    return rows


class Spool:
    """Its file has no name, so it is gone with the process however that ends.

    If a file is `holding` all the rows that will be appended, they are read from that instead.
    """

    def __init__(
        self,
        row: Shape,
        dtype: DTypeLike = np.float32,
        folder: str | None = None,
        holding: str = "",
    ) -> None:
        self._held = bool(holding)
        self._file = (
            open(holding, "rb", buffering=0)  # noqa: SIM115
            if holding
            else tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        )
        self._row, self._dtype = row, np.dtype(dtype)
        self._size = math.prod(row) * self._dtype.itemsize
        self.count, self.chunk = 0, max(1, CHUNK_BYTES // self._size)

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    def write(self, start: int, rows: Array) -> None:
        view, place = (
            np.ascontiguousarray(rows, self._dtype).reshape(-1).view(np.uint8).data,
            int(start) * self._size,
        )
        while view:
            written = os.pwrite(self._file.fileno(), view, place)
            view, place = view[written:], place + written
        self.count = max(self.count, int(start) + len(rows))

    def append(self, rows: Array) -> None:
        if self._held:
            self.count += len(rows)
        else:
            self.write(self.count, rows)

    def read(self, start: int, count: int) -> Array:
        return self.reader(start, count)()

    def reader(self, start: int, count: int) -> Callable[[], Array]:
        """It serves any thread, and any process forked from this one, while the spool lasts."""
        shape, place = (int(count), *self._row), int(start) * self._size
        return partial(_read, self._file.fileno(), place, shape, self._dtype)

    def chunks(self) -> Iterator[tuple[int, Array]]:
        for start in range(0, self.count, self.chunk):
            yield start, self.read(start, min(self.chunk, self.count - start))
