"""Binaries of gigabytes, written past the page cache while the disk is the faster of the two.

Filling the cache takes a processor's time, and in a virtual machine can be several times slower
than a good disk. On a slow disk or a network the cache wins, so both ways are timed.
"""

import errno
import fcntl
import os
from time import perf_counter

import numpy as np

from multicomp.command.ledger import write_all
from multicomp.core.arrays import Array, aligned_bytes
from multicomp.rsf_format.embedded_samples import BinaryWriter

# A smaller file does better to stay in the cache, for the program that reads it next.
BULK_BYTES = 1 << 30
CHUNK_BYTES, _PAGE = 4 << 20, 4096
# The slower way gets this share of the time, in case it has become the faster.
_RETRY = 1 / 32
_DIRECT = getattr(os, "O_DIRECT", 0)


def paged_empty(size: int, start: int = 0) -> Array:
    """Bytes that lie in the pages of memory as they will in those of a file, from `start` on."""
    return aligned_bytes(size, _PAGE, start)


class BulkWriter(BinaryWriter):
    """For a new file of `size` bytes. The direct way takes only whole pages, so samples are
    gathered into those, unless they come from `paged_empty`."""

    def __init__(self, descriptor: int, size: int) -> None:
        super().__init__(descriptor)
        self._chunk, self._filled, self._left = paged_empty(CHUNK_BYTES), 0, size
        # By the flag of each way that works: its recent seconds for a byte, and its seconds in all.
        self._recent = dict.fromkeys((0, _DIRECT), 0.0)
        self._spent = self._recent.copy()

    def write(self, samples: Array) -> None:
        waiting, head = samples.reshape(-1).view(np.uint8), -self._filled % _PAGE
        self._left -= len(waiting)
        if len(waiting) > CHUNK_BYTES // 4 and (waiting.ctypes.data + head) % _PAGE == 0:
            end = len(waiting) - (len(waiting) - head) % _PAGE
            self._gather(waiting[:head])
            self._send(self._way(), waiting[head:end])
            waiting = waiting[end:]
        self._gather(waiting)
        if self._filled and not self._left:
            self._send(0)

    def _gather(self, waiting: Array) -> None:
        while count := min(len(waiting), CHUNK_BYTES - self._filled):
            self._chunk[self._filled : self._filled + count] = waiting[:count]
            waiting, self._filled = waiting[count:], self._filled + count
            if self._filled == CHUNK_BYTES:
                self._send(self._way())

    def _way(self) -> int:
        ways = sorted(self._recent, key=self._recent.__getitem__)
        return ways[-1] if self._spent[ways[-1]] < _RETRY * self._spent[ways[0]] else ways[0]

    def _send(self, way: int, *following: Array) -> None:
        """What has been gathered, and any pages that follow it."""
        parts = [part.data for part in (self._chunk[: self._filled], *following)]
        start, done, self._filled = perf_counter(), 0, 0
        try:
            fcntl.fcntl(self._descriptor, fcntl.F_SETFL, way)
            done = os.writev(self._descriptor, parts)
        except OSError as error:
            if not way or error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise
            # This file system has no direct way.
            del self._recent[way]
        else:
            seconds = perf_counter() - start
            self._recent[way] += (seconds / max(done, 1) - self._recent[way]) / 4
            self._spent[way] += seconds
        # What a short write has left need not be whole pages.
        fcntl.fcntl(self._descriptor, fcntl.F_SETFL, 0)
        for part in parts:
            write_all(self._descriptor, part[done:])
            done = max(done - len(part), 0)
