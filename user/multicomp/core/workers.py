"""Copies of this process that run jobs, for work that would queue for Python's lock."""

import ctypes
import operator
import os
import pickle
import signal
import socket
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any, NoReturn

import numpy as np

from multicomp.core.errors import InputError

Job = Callable[[], Any]
_SOCKET_BYTES = 4 << 20
_PR_SET_PDEATHSIG = 1


def can_fork() -> bool:
    """Not where a numerical library has threads of its own, which a copy would wait for in vain."""
    if sys.platform != "linux" or os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        return False
    with suppress(ImportError, OSError):
        from numpy.linalg import lapack_lite

        # That setting does not bind a library that runs on OpenMP.
        return not hasattr(ctypes.CDLL(lapack_lite.__file__), "GOMP_parallel")
    return False


def _send(line: socket.socket, value: object) -> None:
    """Arrays go beside the pickle, which spares two copies of them."""
    arrays: list[pickle.PickleBuffer] = []
    parts = [memoryview(pickle.dumps(value, 5, buffer_callback=arrays.append))]
    parts += [array.raw() for array in arrays]
    line.sendall(np.array([len(parts), *map(len, parts)], np.int64).data)
    for part in filter(len, parts):
        line.sendall(part)


def _read(line: socket.socket, size: int) -> memoryview:
    whole = left = np.empty(size, np.uint8).data
    while len(left):
        if not (count := line.recv_into(left, 0, socket.MSG_WAITALL)):
            raise EOFError
        left = left[count:]
    return whole


def _receive(line: socket.socket) -> Any:
    count = _read(line, 8).cast("q")[0]
    parts = [_read(line, size) for size in _read(line, 8 * count).cast("q")]
    return pickle.loads(parts[0], buffers=parts[1:])


def _answer(job: Job) -> tuple[Any, Exception | None, list[str]]:
    """Its result or its error, and its warnings."""
    result = fault = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = job()
        except Exception as error:
            fault = error
            if os.environ.get("MULTICOMP_DEBUG"):
                sys.excepthook(type(error), error, error.__traceback__)
    return result, fault, [str(warning.message) for warning in caught]


def _serve(line: socket.socket, prepare: Callable[[], None]) -> NoReturn:
    """Until the program ends, however it does."""
    try:
        # An idle worker would see the line close, but a busy one has to be killed.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        # Only the program itself may clear its outputs away, or hold its pipes open.
        for stop in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
            if signal.getsignal(stop) != signal.SIG_IGN:
                signal.signal(stop, signal.SIG_DFL)
        for stream in (0, 1):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        prepare()
        while True:
            _send(line, _answer(_receive(line)))
    finally:
        os._exit(1)


class _Worker:
    def __init__(self, prepare: Callable[[], None]) -> None:
        self._line, theirs = socket.socketpair()
        with theirs, warnings.catch_warnings():
            for end in (self._line, theirs):
                end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
            # Python warns of the threads that read and write, whose locks no job needs.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            self._process = os.fork()
            if not self._process:
                self._line.close()
                _serve(theirs, prepare)

    def run(self, job: Job) -> Any:
        try:
            _send(self._line, job)
            result, error, remarks = _receive(self._line)
        except (EOFError, ConnectionError):
            raise InputError(
                "a worker process was killed, perhaps for lack of memory; lower OMP_NUM_THREADS"
            ) from None
        for remark in remarks:
            warnings.warn(remark, RuntimeWarning, stacklevel=1)
        if error:
            raise error
        return result

    def stop(self) -> None:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self._process, signal.SIGKILL)
            os.waitpid(self._process, 0)


@contextmanager
def workers(count: int, prepare: Callable[[], None]) -> Iterator[Callable[[Job], Any]]:
    """A function for `count` threads to call, which runs a job in an idle process.

    One of those is this one, and the others first call `prepare`. It also stands in for any that
    the system has no room for.
    """
    started: list[_Worker] = []
    idle: SimpleQueue[Callable[[Job], Any]] = SimpleQueue()

    def run(job: Job) -> Any:
        runner = idle.get()
        try:
            return runner(job)
        finally:
            idle.put(runner)

    try:
        with suppress(OSError):
            while len(started) < count - 1:
                started.append(_Worker(prepare))
                idle.put(started[-1].run)
        for _ in range(count - len(started)):
            idle.put(operator.call)
        yield run
    finally:
        for worker in started:
            worker.stop()
