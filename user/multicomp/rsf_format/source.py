"""An RSF file or pipe opened for reading: its header, and its samples in order."""

import math
import os
import stat
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from multicomp.command.ledger import STDIN
from multicomp.command.par import Par
from multicomp.command.typed_text import decode
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.rsf_format import backend, embedded_samples
from multicomp.rsf_format.binaries import find_binary, path_of
from multicomp.rsf_format.header import END_OF_HEADER, Header

MOST_HEADER_BYTES = 16 << 20


def widen_pipe(descriptor: int) -> None:
    """Ask for a larger pipe buffer, which spares most of the switching between programs."""
    import fcntl

    with suppress(OSError, AttributeError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, 1 << 20)


def is_rsf(path: str) -> bool:
    with open(path, "rb") as file:
        text = decode(file.read(1 << 16).partition(END_OF_HEADER)[0]).lower().replace(" ", "")
    return "\0" not in text and "n1=" in text and "in=" in text


class Source:
    def __init__(self, par: Par, path: str = "") -> None:
        self.par, self.name = par, path or "the input"
        require(path or not os.isatty(STDIN), "there is no input; give an RSF file with < or |")
        stream = open(path or STDIN, "rb", buffering=0, closefd=bool(path))  # noqa: SIM115
        par.ledger.reading(path or STDIN)
        widen_pipe(stream.fileno())
        text, start = self._read_header(stream)
        self.header = Header(decode(text), self.name)
        self.axes = self.header.axes()
        self.size = math.prod(axis.n for axis in self.axes)
        self.position, self._plain_binary = 0, ""
        self._reader = self._open_samples(stream, start, path if os.path.isfile(path) else "")

    def _read_header(self, stream: BinaryIO) -> tuple[bytes, bytes]:
        text = bytearray()
        while more := stream.read(1 << 16):
            text += more
            if END_OF_HEADER in text[-len(more) - 2 :]:
                break
            require(
                len(text) < MOST_HEADER_BYTES,
                f"{self.name} has no RSF header in its first 16 MiB; convert it with sfvecread",
            )
        require(text, f"{self.name} is empty; check the file, or the program before this one")
        header, _, start = bytes(text).partition(END_OF_HEADER)
        require("\0" not in decode(header), f"{self.name} is not RSF; convert it with sfvecread")
        return header, start

    def _open_samples(self, stream: BinaryIO, start: bytes, path: str) -> backend.Reader:
        form, dtype = self.header.sample_format()
        binary = self.header.string("in")
        require(binary, f"{self.name} has no in=; name its binary, or in=stdin if it is packed")
        packed = binary == "stdin"
        if not packed:
            binary = self._find_binary(path or path_of(stream.fileno()))
            stream.close()
            self.par.ledger.reading(binary)
            stream, start = open(binary, "rb", buffering=0), b""  # noqa: SIM115
        status = os.fstat(stream.fileno())
        self._measured = form != "ascii" and stat.S_ISREG(status.st_mode)
        if form == "ascii":
            return embedded_samples.AsciiReader(stream, dtype, start, self.name)
        if self._measured:
            held = (status.st_size - stream.tell() + len(start)) // dtype.itemsize
            if held < self.size:
                raise self._short(held)
            if held > self.size:
                self._warn_of_surplus()
        if packed or not self._measured:
            return embedded_samples.BinaryReader(stream, dtype, start)
        stream.close()
        self._plain_binary = binary if dtype == np.float32 else ""
        return backend.open_reader(self.par.page.name, binary, dtype)

    def _find_binary(self, path: str) -> str:
        found = find_binary(self.header, path)
        require(
            found,
            f"the binary {self.header.string('in')} of {self.name} is missing, with its "
            f"{self.size} samples; restore it or correct in=",
        )
        return found

    def _short(self, held: int) -> InputError:
        shape = " x ".join(str(axis.n) for axis in self.axes)
        return InputError(
            f"{self.name} ends after {held} of its {self.size} samples ({shape}); "
            "make it again, or correct its header"
        )

    def _warn_of_surplus(self) -> None:
        self.par.say(
            f"warning: {self.name} holds more than the {self.size} samples of its header, "
            "and the rest is not read; check n1, n2, ..."
        )

    def read_stored(self, count: int) -> Array:
        """The next samples, in the type in which they are stored."""
        samples = self._reader.read(count)
        self.position += len(samples)
        if len(samples) < count:
            raise self._short(self.position)
        if self.position == self.size and not self._measured and len(self._reader.read(1)):
            self._warn_of_surplus()
        return samples

    def read_finite(self, count: int) -> Array:
        """The next values of a side file, in double precision."""
        values = self.read_stored(count).astype(np.float64)
        bad = np.flatnonzero(~np.isfinite(values))
        if len(bad):
            raise InputError(
                f"value {self.position - count + bad[0] + 1} of {self.name} is not finite; mend it"
            )
        return values
