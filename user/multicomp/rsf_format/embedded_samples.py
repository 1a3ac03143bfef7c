"""The suite's own mover of samples."""

import os
from typing import BinaryIO

import numpy as np

from multicomp.command.ledger import write_all
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError


class BinaryReader:
    """Samples from a stream, of which `start` has been read already along with the header."""

    def __init__(self, stream: BinaryIO, dtype: np.dtype, start: bytes = b"") -> None:
        self._stream, self._dtype, self._start = stream, dtype, start

    def read(self, count: int) -> Array:
        """The next samples: fewer than `count` only if the stream ends."""
        samples = np.empty(count, self._dtype)
        view = samples.view(np.uint8).data
        filled = min(len(self._start), len(view))
        view[:filled], self._start = self._start[:filled], self._start[filled:]
        while filled < len(view):
            got = self._stream.readinto(view[filled:])  # type: ignore[attr-defined]
            if not got:
                break
            filled += got
        return samples[: filled // self._dtype.itemsize]


class AsciiReader:
    def __init__(self, stream: BinaryIO, dtype: np.dtype, start: bytes, source: str) -> None:
        self._stream, self._source = stream, source
        self._dtype = np.dtype(np.int64 if dtype.kind in "iu" else np.float64)
        self._tail, self._ended = start, False
        self._parsed = np.empty(0, self._dtype)

    def read(self, count: int) -> Array:
        while len(self._parsed) < count and not self._ended:
            more = self._stream.read(1 << 18)
            text = (self._tail + more).removeprefix(b"\xef\xbb\xbf")
            words = text.split()
            self._ended = not more
            self._tail = words.pop() if more and words and not text[-1:].isspace() else b""
            try:
                parsed = np.array([float(word) for word in words], self._dtype)
            except (ValueError, OverflowError) as error:
                raise InputError(
                    f"{self._source} has a bad ASCII sample ({str(error)[:80]}); correct it"
                ) from None
            self._parsed = np.concatenate([self._parsed, parsed])
        samples, self._parsed = self._parsed[:count], self._parsed[count:]
        return samples


class BinaryWriter:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def write(self, samples: Array) -> None:
        write_all(self._descriptor, samples.reshape(-1).view(np.uint8).data)

    def close(self) -> None:
        if self._descriptor > 2:
            os.close(self._descriptor)
        self._descriptor = -1
