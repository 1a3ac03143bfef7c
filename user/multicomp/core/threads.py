"""Spread independent traces over the cores that this process may use."""

import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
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


def _all_are_busy() -> None:
    """Work that this thread would share out, it then does alone."""
    _busy.all = True


def _free_threads() -> int:
    return 1 if getattr(_busy, "all", False) else thread_count()


@cache
def _pool(workers: int, _process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits a pool but not its threads.
    return ThreadPoolExecutor(workers, initializer=_all_are_busy)


def in_threads(loop: Callable[..., None], count: int, *arguments: object) -> None:
    """Call `loop(first, last, *arguments)` on parts of range(count), one part to a thread."""
    threads = _free_threads()
    parts = min(threads, count)
    if parts <= 1:
        loop(0, count, *arguments)
        return
    edges = [count * part // parts for part in range(parts + 1)]
    others = [
        _pool(threads - 1, os.getpid()).submit(loop, edges[part], edges[part + 1], *arguments)
        for part in range(1, parts)
    ]
    _all_are_busy()
    try:
        loop(edges[0], edges[1], *arguments)
    finally:
        _busy.all = False
    for other in others:
        other.result()


def in_batches(work: Callable[[slice], None], count: int, most: float) -> None:
    """As `in_threads`, in slices of range(count) that are short enough to stay in the cache."""
    size = max(int(most), 1)

    def loop(first: int, last: int) -> None:
        for start in range(first, last, size):
            work(slice(start, min(start + size, last)))

    in_threads(loop, count)


def side_by_side(
    prepare: Callable[[Part], Callable[[], Result]],
    parts: Iterable[Part],
    one_by_one: bool = False,
    *,
    apart: bool = False,
) -> Iterator[tuple[Part, Result]]:
    """Prepare a job for each part in turn, run one to a thread, and give the results in order.

    This suits work of many short steps, between which the threads of `in_threads` would stand idle.
    Where the steps are so short that threads queue for Python's lock, a main may ask that the jobs
    run `apart`, in processes. They must then pickle, and change nothing but their results.
    """
    threads = 1 if one_by_one else _free_threads()
    waiting = ((part, prepare(part)) for part in parts)
    first = list(islice(waiting, threads + apart))
    if threads == 1 or len(first) < threads:
        yield from ((part, job()) for part, job in chain(_emptying(first), waiting))
        return
    with ExitStack() as ending:
        run: Callable[[Callable[[], Result]], Result] = operator.call
        if len(first) > threads:
            from multicomp.core.workers import can_fork, workers

            if can_fork():
                # The first job loads or compiles the kernels once for all the workers.
                yield first[0][0], first.pop(0)[1]()
                run = ending.enter_context(workers(threads, _all_are_busy))
        running: deque[tuple[Part, Future[Result]]] = deque()
        pool = ThreadPoolExecutor(threads, initializer=_all_are_busy)
        ending.callback(pool.shutdown, wait=False, cancel_futures=True)
        for part, job in chain(_emptying(first), waiting):
            running.append((part, pool.submit(run, job)))
            # Jobs take unequal times, so no core waits only if several more are ready.
            if len(running) > 2 * threads:
                part, done = running.popleft()
                yield part, done.result()
        yield from ((part, done.result()) for part, done in running)


def one_ahead(jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    """Run each job in the background, while the result of the one before it is used."""
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(1) as background:
        for job in jobs:
            waiting.append(background.submit(job))
            if len(waiting) > 1:
                yield waiting.popleft().result()
        if waiting:
            yield waiting.popleft().result()


def _emptying(items: list[Part]) -> Iterator[Part]:
    """So that the list does not keep them in memory."""
    while items:
        yield items.pop(0)
