"""The one way to compile an inner loop: numba, free of the GIL, cached on disk.

numba notices a change only in a kernel's own file. So kernels call across files only into
`core` and `measurement`, and the cache folder is named after the text of those two.
"""

import glob
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
# The short cut uses private parts of numba, so it is taken only with versions that were tried.
_LOADS_WITHOUT_COMPILER = ("0.68.",)
# numba compiles a function anew for each constant that it is given, but not for `plain(constant)`.
plain: Any = np.intp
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
        # Under NUMBA_DISABLE_JIT it is the plain function.
        if folder and (stored := getattr(compiled, "_cache", None)):
            if numba.__version__.startswith(_LOADS_WITHOUT_COMPILER):
                _load_without_compiler(stored)
            _survive_faults(stored)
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


def _survive_faults(stored: Any) -> None:
    """A cache that is damaged or full costs a compilation, and no more."""
    load, save = stored.load_overload, stored.save_overload

    def try_load(*arguments: object) -> object:
        try:
            return load(*arguments)
        except Exception:  # Damaged pickles raise anything.
            with suppress(OSError):
                stored.flush()
            return None

    def try_save(*arguments: object) -> None:
        with suppress(Exception):
            save(*arguments)

    stored.load_overload, stored.save_overload = try_load, try_save


@cache
def _cache_folder() -> str:
    """The first place that can be written, or "" to compile anew in each run."""
    core = Path(__file__).parent
    shared = sorted([*core.glob("*.py"), *core.with_name("measurement").glob("*.py")])
    stamp = zlib.crc32(b"".join(path.read_bytes() for path in shared))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    bases = (numba.config.CACHE_DIR, core.parent / "__pycache__", Path(home, "multicomp"))
    folders = [Path(base, f"kernels-{stamp:08x}") for base in bases if base]
    chosen = next(filter(_can_write, folders), None) or _own_temporary(folders[0].name)
    if chosen is None:
        return ""
    # numba reads no cache that it cannot write, so a warm one is copied to where it can.
    for warm in takewhile(lambda folder: folder != chosen, folders):
        with suppress(OSError):
            _copy_missing(warm, chosen)
    return str(chosen)


def _own_temporary(name: str) -> Path | None:
    """A cache is code, so the folder must be one that no one else can write."""
    with suppress(OSError):
        base = Path(tempfile.gettempdir(), f"multicomp-{os.getuid()}")
        base.mkdir(0o700, exist_ok=True)
        status = base.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077 and _can_write(base / name):
            return base / name
    return None


def _copy_missing(source: Path, target: Path) -> None:
    """An index numbers its own files, so a kernel is copied whole or not at all."""
    for index in source.glob("*/*.nbi"):
        place = target / index.parent.name
        if not (place / index.name).exists():
            place.mkdir(exist_ok=True)
            for file in (*index.parent.glob(f"{glob.escape(index.stem)}.*.nbc"), index):
                passing = place / f"{file.name}.{os.getpid()}"
                shutil.copyfile(file, passing)
                passing.replace(place / file.name)


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
