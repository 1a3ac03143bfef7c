"""Output that is not RSF, which must not pass for complete either."""

import fcntl
import os
import stat

from multicomp.command.ledger import STDOUT, staged_path, write_all
from multicomp.command.par import Par
from multicomp.core.errors import require


class ByteOutput:
    """A named file appears when it is whole. In a file on standard output, the first `marks`
    bytes, without which no program knows the format, stay zero until then."""

    def __init__(self, par: Par, path: str = "", marks: int = 0) -> None:
        self._marks, self._held = 0, b""
        if path:
            self._descriptor = os.open(
                staged_path(par.ledger, path), os.O_WRONLY | os.O_CREAT, 0o666
            )
        else:
            require(not os.isatty(STDOUT), "the output is a terminal; redirect it with > or |")
            par.ledger.writing(STDOUT)
            self._descriptor = STDOUT
            appends = fcntl.fcntl(STDOUT, fcntl.F_GETFL) & os.O_APPEND
            if stat.S_ISREG(os.fstat(STDOUT).st_mode) and not appends:
                self._marks, self._start = marks, os.lseek(STDOUT, 0, os.SEEK_CUR)
        par.ledger.outputs.append(self)

    def write(self, data: bytes) -> None:
        held = data[: self._marks - len(self._held)]
        self._held += held
        write_all(self._descriptor, bytes(len(held)) + data[len(held) :] if held else data)

    def finish(self) -> None:
        if self._descriptor != STDOUT:
            os.close(self._descriptor)

    def publish(self) -> None:
        if self._held:
            os.pwrite(STDOUT, self._held, self._start)

    def discard(self) -> None:
        pass
