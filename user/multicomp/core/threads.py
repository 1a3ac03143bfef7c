"""Spread independent traces over the cores that this process may use."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache


def thread_count() -> int:
    """The CPU affinity, capped by OMP_NUM_THREADS and NUMBA_NUM_THREADS."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [count or 1]
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        first = os.environ.get(name, "").split(",")[0].strip()
        if first.isdecimal() and int(first) > 0:
            limits.append(int(first))
    return min(limits)


@cache
def _pool(workers: int, _process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits a pool but not its threads.
    return ThreadPoolExecutor(workers)


def in_threads(loop: Callable[..., None], count: int, *arguments: object) -> None:
    """Call `loop(first, last, *arguments)` on parts of range(count), one part to a thread."""
    threads = thread_count()
    parts = max(1, min(threads, count))
    edges = [count * part // parts for part in range(parts + 1)]
    others = [
        _pool(threads - 1, os.getpid()).submit(loop, edges[part], edges[part + 1], *arguments)
        for part in range(1, parts)
    ]
    loop(edges[0], edges[1], *arguments)
    for other in others:
        other.result()
