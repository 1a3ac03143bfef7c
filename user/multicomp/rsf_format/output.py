"""RSF written behind the computation. On disk the header comes last, so a part never passes."""

import math
import os
import shutil
import stat
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from threading import RLock

import numpy as np

from multicomp.command.ledger import STDOUT, StagedFile, write_all
from multicomp.command.par import Par
from multicomp.command.program import HeaderWritten
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.rsf_format import backend, embedded_samples
from multicomp.rsf_format.components import component_axis
from multicomp.rsf_format.datapath import binary_name, datapath, fits_header
from multicomp.rsf_format.header import END_OF_HEADER, Axis, Value, axis_keys, compose, require_size
from multicomp.rsf_format.input import Input, all_finite
from multicomp.rsf_format.pages import Pages
from multicomp.rsf_format.source import Source, widen_pipe

_QUEUED_BYTES = 16 << 20


class Output:
    """Samples go in file order. An array must not be changed after it is handed to `write`."""

    def __init__(
        self,
        par: Par,
        axes: Sequence[Axis],
        components: Sequence[str] = (),
        *,
        like: Source | None = None,
        path: str = "",
        keys: Mapping[str, Value] | None = None,
        integers: bool = False,
        if_silent: str = "",
    ) -> None:
        """`like` lends its history. `if_silent` is the likely cause of an output of zeros."""
        self._par, self._name, self._if_silent = par, path or "the output", if_silent
        require_size(axes, self._name)
        require(path or not os.isatty(STDOUT), "the output is a terminal; redirect it with > or |")
        self._dtype = np.dtype(np.int32 if integers else np.float32)
        self._history = like.header.history if like else ""
        self._keys = axis_keys(axes, like.header if like else None)
        for key in ("components", "component", "attributes"):
            if like and like.header.string(key):
                self._keys[key] = ""
        if components:
            self._keys["components"] = ",".join(components)
        self._keys |= {**(keys or {}), "esize": 4}
        self._keys["data_format"] = "native_int" if integers else "native_float"
        self._size, self._written, self._roomed = math.prod(axis.n for axis in axes), 0, 0
        self._dry = not path and par.bool("--dryrun", False)
        self._header = StagedFile(par.ledger, path) if path else None
        self._binary_name = self._choose_binary(path)
        self._binary = StagedFile(par.ledger, self._binary_name) if self._binary_name else None
        self._writer: backend.Writer | None = None
        self._thread, self._pages = ThreadPoolExecutor(1), Pages()
        self._busy: list[Future[None]] = []
        self._storing, self._discarded = RLock(), False
        par.ledger.outputs.append(self)

    def _choose_binary(self, path: str) -> str:
        """Its name, or "" if the samples follow the header."""
        par = self._par
        named = "" if path else par.string("out") or par.string("--out")
        if not path:
            par.ledger.writing(STDOUT)
            if not stat.S_ISREG(os.fstat(STDOUT).st_mode) or named == "stdout":
                return ""
        if path and os.path.exists(path) and not os.path.isfile(path):
            return os.devnull
        name = named or binary_name(path or STDOUT, datapath(par.string("datapath")), par.page.name)
        require(
            fits_header(name),
            f"a header cannot point to {name}; choose a name without quotes or control characters",
        )
        return name

    def _header_text(self) -> bytes:
        keys = {**self._keys, "in": self._binary_name or "stdin"}
        return compose(self._history, self._par.page.name, keys)

    def _open(self) -> backend.Writer:
        if self._binary is None:
            widen_pipe(STDOUT)
            write_all(STDOUT, self._header_text() + END_OF_HEADER)
            return embedded_samples.BinaryWriter(STDOUT)
        folder = os.path.dirname(self._binary.partial) or "."
        free = shutil.disk_usage(folder).free
        require(
            self._dry or 4 * self._size <= free or self._binary.partial == self._binary.path,
            f"{self._name} needs {4 * self._size} bytes but {folder} has {free} free; "
            "make room, or set datapath=",
        )
        return backend.open_writer(
            self._par.page.name, self._binary.partial, self._dtype, self._size
        )

    def room(self, count: int) -> Array:
        """An empty array for `count` samples, after those of the earlier rooms. Any array can be
        written, but in a large file one of these spares a copy."""
        start, self._roomed = self._roomed, self._roomed + count
        return self._pages.empty(4 * count, 4 * start).view(self._dtype)

    def write(self, samples: Array, *, finite: bool = False) -> None:
        """Samples that are known to be `finite`, in single precision, are not checked again."""
        self._writer = self._writer or self._open()
        if self._dry:
            # Those drivers join no side outputs, so this run over the whole input makes them.
            if len(self._par.ledger.outputs) == 1:
                raise HeaderWritten
            return
        # With a second block in line, the writer does not stand idle until this thread next runs.
        self._wait(samples.nbytes <= _QUEUED_BYTES)
        self._written += samples.size
        block = self._writer, samples, finite
        self._busy.append(self._thread.submit(self._store, *block, *self._busy))

    def _store(
        self, writer: backend.Writer, samples: Array, finite: bool, *earlier: Future[None]
    ) -> None:
        for block in earlier:
            # Nothing may follow a block that failed.
            block.result()
        with np.errstate(over="ignore"):
            stored = np.ascontiguousarray(samples, self._dtype)
        require(
            finite or all_finite(stored),
            f"{self._name} overflows single precision; scale the input down",
        )
        if self._if_silent and stored.any():
            self._if_silent = ""
        with self._storing:
            if not self._discarded:
                writer.write(stored)

    def _wait(self, left: int = 0) -> None:
        while len(self._busy) > left:
            self._busy.pop(0).result()

    def finish(self) -> None:
        self._wait()
        self._thread.shutdown()
        if self._writer:
            self._writer.close()
        if self._dry:
            return
        if self._written != self._size:
            raise RuntimeError(f"{self._name} got {self._written} of {self._size} samples")
        if self._binary and os.path.isfile(self._binary.partial):
            stored = os.path.getsize(self._binary.partial)
            require(
                stored == 4 * self._size,
                f"only {stored} of {4 * self._size} bytes of {self._name} were stored; make room",
            )
        if self._header:
            Path(self._header.partial).write_bytes(self._header_text())
        if self._if_silent:
            self._par.say(f"warning: {self._name} is zero throughout; {self._if_silent}")

    def publish(self) -> None:
        if self._binary is None:
            return
        # An older header must never meet the newer binary.
        for file in (self._header, self._binary):
            if file:
                file.withdraw_old()
        self._binary.publish()
        if self._header:
            self._header.publish()
        else:
            write_all(STDOUT, self._header_text())

    def discard(self) -> None:
        """A signal calls this at any point, so it takes no lock that its own thread may hold."""
        if self._binary and self._writer:
            self._discarded = True
            with self._storing:
                self._writer.close()
        for file in (self._header, self._binary):
            if file:
                file.discard()


def vector_axes(data: Input, count: int | None = None) -> list[Axis]:
    """The input's axes, with `count` components or with its own."""
    label = data.axes[1].label
    axis = component_axis(count) if count else Axis(data.axes[1].n, label=label or "Component")
    return [data.time, axis, *data.trace_axes]


def side_output(data: Input, path: str, components: Sequence[str]) -> Output | None:
    """An optional second section, on the input's axes."""
    if not path:
        return None
    return Output(data.par, vector_axes(data, len(components)), components, like=data, path=path)
