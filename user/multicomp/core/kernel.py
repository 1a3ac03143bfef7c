"""The one way to compile an inner loop: numba, free of the GIL, cached on disk.

numba notices a change only in a kernel's own file. So kernels call across files only into
`core` and `measurement`, and the cache folder is named after the text of those two.
"""

import os
import tempfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
# The short cut uses private parts of numba, so it is taken only with versions that were tried.
_LOADS_WITHOUT_COMPILER = ("0.68.",)
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def inner(function: Function) -> Function:
    """A part of kernels that Python must never call. It is cached with them, and loads faster."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    folder = _cache_folder()
    others = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        compiled = numba.njit(cache=bool(folder), **_OPTIONS)(function)
        if folder and numba.__version__.startswith(_LOADS_WITHOUT_COMPILER):
            _load_without_compiler(compiled._cache)
        return compiled
    finally:
        numba.config.CACHE_DIR = others


def _load_without_compiler(stored: Any) -> None:
    """Spare the third of a second in which numba readies its compiler before it reads its cache."""

    def load(signature: object, context: object) -> object:
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        with stored._guard_against_spurious_io_errors():
            return stored._load_overload(signature, context)

    stored.load_overload = load


@cache
def _cache_folder() -> str:
    """The first place that can be written, or "" to compile anew in each run."""
    core = Path(__file__).parent
    shared = sorted([*core.glob("*.py"), *core.with_name("measurement").glob("*.py")])
    stamp = zlib.crc32(b"".join(path.read_bytes() for path in shared))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in (numba.config.CACHE_DIR, core.parent / "__pycache__", Path(home, "multicomp")):
        folder = Path(base, f"kernels-{stamp:08x}")
        if base and _can_write(folder):
            return str(folder)
    return ""


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
