"""Memory for samples that go straight to a disk."""

import mmap
import weakref
from contextlib import suppress

import numpy as np

from multicomp.core.arrays import Array

PAGE, _HUGE_PAGE = 4096, 2 << 20


def _huge_pages(size: int) -> mmap.mmap:
    memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    return memory


class Pages:
    """Huge pages, which a disk can take up to three times as fast as the scattered ones of the
    heap. They serve again once the last view of their array is gone."""

    def __init__(self) -> None:
        self._idle: list[mmap.mmap] = []

    def empty(self, size: int, start: int = 0) -> Array:
        """Bytes that lie in the pages as they will in those of a file, from `start` on."""
        needed = size + -size % _HUGE_PAGE + 2 * _HUGE_PAGE
        memory = self._idle.pop() if self._idle else None
        if memory is None or len(memory) < needed:
            memory = _huge_pages(needed)
        whole = np.frombuffer(memory, np.uint8)
        weakref.finalize(whole, self._idle.append, memory)
        return whole[-whole.ctypes.data % _HUGE_PAGE + start % PAGE :][:size]
