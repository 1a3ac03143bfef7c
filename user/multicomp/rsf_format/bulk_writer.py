"""Binaries of gigabytes, written past the page cache while the disk is the faster of the two.

Filling the cache takes a processor's time, and in a virtual machine can be several times slower
than a good disk. On a slow disk or a network the cache wins, so both ways are timed.
"""

import errno
import fcntl
import os
from collections import deque
from collections.abc import Collection
from time import perf_counter, thread_time

import numpy as np

from multicomp.command.ledger import write_all
from multicomp.core.arrays import Array
from multicomp.core.threads import thread_count
from multicomp.rsf_format.embedded_samples import BinaryWriter
from multicomp.rsf_format.pages import PAGE, Pages

# A smaller file does better to stay in the cache, for the program that reads it next.
BULK_BYTES = 1 << 30
CHUNK_BYTES = 4 << 20
# The slower way gets this share of the time, in case it has become the faster.
_RETRY = 1 / 32
_REMEMBERED = 8
_DIRECT = getattr(os, "O_DIRECT", 0)


def _cost() -> float:
    """A clock that also counts the time that this thread takes away from the computing."""
    return perf_counter() + thread_time() / thread_count()


def _usual(costs: Collection[float]) -> float:
    """The mean without the worst, since either way stalls now and then."""
    kept = sorted(costs)[: max(len(costs) - 1, 1)]
    return sum(kept) / max(len(kept), 1)


class _Race:
    """Which way of writing is the faster now. A way is known by its flag."""

    def __init__(self) -> None:
        self._costs = {way: deque[float](maxlen=_REMEMBERED) for way in (0, _DIRECT)}
        self._owed = 0.0

    def _ranked(self) -> list[int]:
        return sorted(self._costs, key=lambda way: _usual(self._costs[way]))

    def next_way(self) -> int:
        return self._ranked()[-1 if self._owed > 0 else 0]

    def note(self, way: int, seconds: float, size: int) -> None:
        self._costs[way].append(seconds / max(size, 1))
        self._owed += _RETRY * seconds if way == self._ranked()[0] else -seconds

    def drop(self, way: int) -> None:
        del self._costs[way]


class BulkWriter(BinaryWriter):
    """For a new file of `size` bytes. The direct way takes only whole pages, so samples are
    gathered into those, unless they come from `Pages`."""

    def __init__(self, descriptor: int, size: int) -> None:
        super().__init__(descriptor)
        self._chunk, self._filled, self._left = Pages().empty(CHUNK_BYTES), 0, size
        self._race = _Race()

    def write(self, samples: Array) -> None:
        waiting, head = samples.reshape(-1).view(np.uint8), -self._filled % PAGE
        self._left -= len(waiting)
        if len(waiting) > CHUNK_BYTES // 4 and (waiting.ctypes.data + head) % PAGE == 0:
            end = len(waiting) - (len(waiting) - head) % PAGE
            self._gather(waiting[:head])
            self._send(self._race.next_way(), waiting[head:end])
            waiting = waiting[end:]
        self._gather(waiting)
        if self._filled and not self._left:
            self._send(0)

    def _gather(self, waiting: Array) -> None:
        while count := min(len(waiting), CHUNK_BYTES - self._filled):
            self._chunk[self._filled : self._filled + count] = waiting[:count]
            waiting, self._filled = waiting[count:], self._filled + count
            if self._filled == CHUNK_BYTES:
                self._send(self._race.next_way())

    def _send(self, way: int, *following: Array) -> None:
        """What has been gathered, and any pages that follow it."""
        parts = [part.data for part in (self._chunk[: self._filled], *following)]
        start, done, self._filled = _cost(), 0, 0
        try:
            fcntl.fcntl(self._descriptor, fcntl.F_SETFL, way)
            done = os.writev(self._descriptor, parts)
        except OSError as error:
            if not way or error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise
            # This file system has no direct way.
            self._race.drop(way)
        else:
            self._race.note(way, _cost() - start, done)
        # What a short write has left need not be whole pages.
        fcntl.fcntl(self._descriptor, fcntl.F_SETFL, 0)
        for part in parts:
            write_all(self._descriptor, part[done:])
            done = max(done - len(part), 0)
