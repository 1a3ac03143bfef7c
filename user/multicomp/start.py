"""The programs' entry points, which set the process up before anything heavy is imported."""

import gc
import os
import sys
from collections.abc import Callable
from importlib import import_module

from multicomp.command.allocator import keep_freed


def __getattr__(program: str) -> Callable[[], None]:
    if not program.startswith("sf"):
        raise AttributeError(program)
    # Threads work on separate traces. The library's own would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    keep_freed(32 << 20)
    # A thread that comes out of a kernel would else wait up to 5 ms for Python's lock.
    sys.setswitchinterval(3e-4)
    # Nothing that the imports make is garbage, and searching it takes a fifth of their time.
    gc.disable()
    main = import_module(f"multicomp.M{program[2:]}").main
    gc.freeze()
    gc.enable()
    return main
