"""The programs' entry points, which set the process up before anything heavy is imported."""

import ctypes
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _keep_freed_blocks() -> None:
    """Else glibc hands each block of traces back to the system, which has to zero the next."""
    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def __getattr__(program: str) -> Callable[[], None]:
    if not program.startswith("sf"):
        raise AttributeError(program)
    # Threads work on separate traces. The library's own would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _keep_freed_blocks()
    # A thread that comes out of a kernel would else wait up to 5 ms for Python's lock.
    sys.setswitchinterval(3e-4)
    # Nothing that the imports make is garbage, and searching it takes a fifth of their time.
    gc.disable()
    main = import_module(f"multicomp.M{program[2:]}").main
    gc.freeze()
    gc.enable()
    return main
