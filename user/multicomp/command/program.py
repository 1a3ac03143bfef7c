"""Running a main: help, parameters, one-line errors, and outputs that are whole or absent."""

import errno
import os
import select
import signal
import stat
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NoReturn

from multicomp.command.ledger import STDIN, STDOUT, write_all
from multicomp.command.par import Par
from multicomp.core.errors import InputError
from multicomp.manual import Page, read_page, render

_REMEDIES = {
    errno.ENOENT: "check the name",
    errno.ENOSPC: "make room, or set datapath=",
    errno.EDQUOT: "make room, or set datapath=",
    errno.ENOMEM: "use smaller gathers, windows or grids",
    errno.EFBIG: "raise the file size limit",
}


class HeaderWritten(Exception):
    """Ends a dry run, in which sfomp and sfmpi ask for the header alone."""


def program(main: Callable[[Par], None]) -> Callable[[], NoReturn]:
    """Make a main into a command."""

    def command() -> NoReturn:
        status = _run(main, read_page(Path(main.__code__.co_filename)), sys.argv[1:])
        sys.stderr.flush()
        # Everything is closed by now. Tearing numba down would add a tenth of a second.
        os._exit(status)

    return command


def _run(main: Callable[[Par], None], page: Page, arguments: list[str]) -> int:
    par = Par(page)
    for stop in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, lambda number, _: _leave(par, 128 + number))
    # A warning may come from several worker processes.
    warn_once = cache(lambda text: par.say(f"warning: {text}"))
    warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
    try:
        if {"--help", "-h"} & set(arguments) or not (
            arguments or (page.reads_input and _has_input())
        ):
            write_all(STDOUT, render(page).encode())
            return 0
        par = Par(page, arguments)
        with suppress(HeaderWritten):
            main(par)
        par.ledger.commit()
        if not par.bool("--dryrun", False):
            for line in dict.fromkeys(filter(None, (words() for words in par.last_words))):
                par.say(line)
    except BrokenPipeError:
        return _closed_pipe(par)
    except Exception as error:
        if os.environ.get("MULTICOMP_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        par.ledger.close()
        par.say(_explain(error))
        _leave(par, 1)
    par.ledger.close()
    return 0


def _leave(par: Par, status: int) -> NoReturn:
    par.ledger.close()
    os._exit(status)


def _closed_pipe(par: Par) -> int:
    """End as a C program does: in silence, with the status that a shell gives to SIGPIPE."""
    par.ledger.close()
    return 128 + signal.SIGPIPE


def _has_input() -> bool:
    if os.isatty(STDIN):
        return False
    status = os.fstat(STDIN)
    if stat.S_ISREG(status.st_mode):
        # An empty file is a failed step before this one, and must not pass as a call for help.
        return True
    if stat.S_ISCHR(status.st_mode):
        return False
    import fcntl
    import termios

    select.select([STDIN], [], [])
    return any(fcntl.ioctl(STDIN, termios.FIONREAD, bytes(4))) or _output_is_file()


def _output_is_file() -> bool:
    return stat.S_ISREG(os.fstat(STDOUT).st_mode)


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.errno:
        remedy = _REMEDIES.get(error.errno, "check the path and its permissions")
        return f"{error.filename or 'cannot go on'}: {error.strerror}; {remedy}"
    if isinstance(error, MemoryError):
        return f"out of memory ({error}); use smaller gathers, windows or grids"
    return f"internal error ({error!r}); please report it, run with MULTICOMP_DEBUG=1"
