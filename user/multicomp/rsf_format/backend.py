"""The choice between Madagascar and the embedded default, made once."""

import io
import os
import signal
import sys
from contextlib import redirect_stderr
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Protocol

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_choice
from multicomp.rsf_format import embedded_samples
from multicomp.rsf_format.bulk_writer import BULK_BYTES, BulkWriter


class Reader(Protocol):
    def read(self, count: int) -> Array: ...


class Writer(Protocol):
    def write(self, samples: Array) -> None: ...

    def close(self) -> None: ...


@cache
def madagascar_chosen() -> bool:
    """Whether Madagascar's Python package is there, and MULTICOMP_IO does not set it aside."""
    wanted = os.environ.get("MULTICOMP_IO", "").lower()
    if wanted:
        require_choice("MULTICOMP_IO", wanted, ("madagascar", "embedded"))
    if wanted == "embedded":
        return False
    spec = PathFinder.find_spec("rsf", sys.path)
    found = bool(spec and spec.origin and Path(spec.origin).with_name("proj.py").exists())
    require(
        found or not wanted,
        "MULTICOMP_IO=madagascar, but Python cannot find its rsf package; "
        "source Madagascar's env.sh or unset MULTICOMP_IO",
    )
    return found


@cache
def _api_usable() -> bool:
    if not madagascar_chosen():
        return False
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        # One that was built with NumPy 1 prints tracebacks, and then does without its C part.
        with redirect_stderr(io.StringIO()):
            from multicomp.rsf_format import madagascar_samples
    except (ImportError, ValueError, AttributeError):
        return False
    finally:
        # Its import takes over Ctrl-C, and with it our clean-up. Off the main thread it fails.
        if signal.getsignal(signal.SIGINT) != on_interrupt:
            signal.signal(signal.SIGINT, on_interrupt)
    return madagascar_samples.is_compiled()


def _api_serves(binary: str, dtype: np.dtype) -> bool:
    on_disk = os.path.isfile(binary) or not os.path.exists(binary)
    return on_disk and dtype.str[1:] in ("f4", "i4") and _api_usable()


def open_reader(program: str, binary: str, dtype: np.dtype) -> Reader:
    stream = open(binary, "rb", buffering=0)  # noqa: SIM115 - lives as long as the reader
    if not _api_serves(binary, dtype):
        return embedded_samples.BinaryReader(stream, dtype)
    from multicomp.rsf_format import madagascar_samples

    stream.close()
    return madagascar_samples.Reader(program, binary, dtype)


def open_writer(program: str, binary: str, dtype: np.dtype, count: int) -> Writer:
    descriptor = os.open(binary, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    size, asked = count * dtype.itemsize, os.environ.get("MULTICOMP_IO")
    # rsf.api knows only the way through the cache, so it gets the largest files only on request.
    if size >= BULK_BYTES and os.path.isfile(binary) and not (asked and madagascar_chosen()):
        return BulkWriter(descriptor, size)
    if not _api_serves(binary, dtype):
        return embedded_samples.BinaryWriter(descriptor)
    from multicomp.rsf_format import madagascar_samples

    os.close(descriptor)
    return madagascar_samples.Writer(program, binary, dtype)
