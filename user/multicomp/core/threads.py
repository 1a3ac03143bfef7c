"""Spread independent traces over the cores that this process may use."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from itertools import chain, islice
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")
# Gathers over this size go one by one, since the work on each takes many times its memory.
LARGE_BYTES = 10 << 20
_busy = threading.local()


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
    threads = 1 if getattr(_busy, "all", False) else thread_count()
    parts = max(1, min(threads, count))
    edges = [count * part // parts for part in range(parts + 1)]
    others = [
        _pool(threads - 1, os.getpid()).submit(loop, edges[part], edges[part + 1], *arguments)
        for part in range(1, parts)
    ]
    loop(edges[0], edges[1], *arguments)
    for other in others:
        other.result()


def side_by_side(
    prepare: Callable[[Part], Callable[[], Result]], parts: Iterable[Part], one_by_one: bool = False
) -> Iterator[tuple[Part, Result]]:
    """Prepare a job for each part in turn, run one to a thread, and give the results in order.

    This suits work of many short steps, between which the threads of `in_threads` would stand idle.
    """
    threads = 1 if one_by_one else thread_count()
    waiting = ((part, prepare(part)) for part in parts)
    first = list(islice(waiting, threads))
    if threads == 1 or len(first) < threads:
        yield from ((part, job()) for part, job in chain(first, waiting))
        return
    running: deque[tuple[Part, Future[Result]]] = deque()
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_busy, "all", True))
    try:
        for part, job in chain(first, waiting):
            running.append((part, pool.submit(job)))
            if len(running) > threads:
                part, done = running.popleft()
                yield part, done.result()
        yield from ((part, done.result()) for part, done in running)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
