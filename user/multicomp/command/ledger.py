"""What one run reads and writes, so that its outputs appear together, whole, or not at all."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from multicomp.core.errors import require

STDIN, STDOUT = 0, 1


class Pending(Protocol):
    def finish(self) -> None:
        """Write and check all that remains, still out of sight."""

    def publish(self) -> None: ...

    def discard(self) -> None: ...


def _identity(file: str | int) -> tuple[int, int] | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _name(file: str | int) -> str:
    return file if isinstance(file, str) else f"standard {'output' if file else 'input'}"


class Ledger:
    def __init__(self) -> None:
        self.outputs: list[Pending] = []
        self.on_exit: list[Callable[[], None]] = []
        self.on_success: list[Callable[[], None]] = []
        self._read: dict[object, str] = {}
        self._written: dict[object, str] = {}

    def reading(self, file: str | int) -> None:
        if identity := _identity(file):
            self._read[identity] = _name(file)
            self._refuse_clash(identity)

    def writing(self, file: str | int) -> None:
        identity = _identity(file) or (isinstance(file, str) and os.path.realpath(file))
        if identity and identity != os.devnull:
            require(identity not in self._written, f"two outputs are {_name(file)}; rename one")
            self._written[identity] = _name(file)
            self._refuse_clash(identity)

    def _refuse_clash(self, identity: object) -> None:
        require(
            identity not in self._read or identity not in self._written,
            f"writing {self._written.get(identity)} would overwrite the input "
            f"{self._read.get(identity)}; choose another name",
        )

    def commit(self) -> None:
        for output in self.outputs:
            output.finish()
        # The main output is opened first and appears last: once it is there, the rest are.
        while self.outputs:
            self.outputs[-1].publish()
            self.outputs.pop()
        for action in self.on_success:
            action()

    def close(self) -> None:
        """Take back whatever was not committed."""
        for action in [output.discard for output in self.outputs] + self.on_exit:
            with suppress(OSError):
                action()


class StagedFile:
    """A file that is written under a passing name, and takes its own only when it is whole."""

    def __init__(self, ledger: Ledger, path: str) -> None:
        folder = os.path.dirname(path) or "."
        require(os.path.isdir(folder), f"cannot write {path}: no folder {folder}; create it")
        require(not os.path.isdir(path), f"cannot write {path}: it is a folder; name a file")
        ledger.writing(path)
        # A device or a named pipe is written in place; a link is followed, not replaced.
        self._in_place = os.path.exists(path) and not os.path.isfile(path)
        self.path = path if self._in_place else os.path.realpath(path)
        self.partial = path if self._in_place else f"{self.path}.{os.urandom(4).hex()}.part"

    def finish(self) -> None:
        pass

    def publish(self) -> None:
        if not self._in_place:
            os.replace(self.partial, self.path)

    def withdraw_old(self) -> None:
        if not self._in_place:
            with suppress(FileNotFoundError):
                os.unlink(self.path)

    def discard(self) -> None:
        if not self._in_place:
            with suppress(FileNotFoundError):
                os.unlink(self.partial)


def staged_path(ledger: Ledger, path: str) -> str:
    """Where to write a file that is to appear as `path` when the run ends well."""
    file = StagedFile(ledger, path)
    ledger.outputs.append(file)
    return file.partial


def write_all(descriptor: int, data: bytes | memoryview) -> None:
    view = memoryview(data)
    while view:
        view = view[os.write(descriptor, view) :]
