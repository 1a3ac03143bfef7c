"""Download the real records of the book from their public homes, and prepare them.

They go to $MULTICOMP_DATA, or else to the user's cache folder. The book and the tests look there.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from multicomp.core.errors import InputError, require
from multicomp.records.catalogue import RECORDS, Record
from multicomp.records.download import PUBLIC_HOME, download
from multicomp.records.folders import own_folder
from multicomp.records.store import missing_files, store

PROGRAM = "multicomp-data"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {PROGRAM} --help")


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog=PROGRAM, description=__doc__)
    names = ", ".join(RECORDS)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{names}; by default all")
    parser.add_argument(
        "--list", action="store_true", help="show credits, licences and sizes; download nothing"
    )
    parser.add_argument(
        "--mirror",
        default=PUBLIC_HOME,
        metavar="URL",
        help="a server that holds the originals as URL/OWNER/REPOSITORY/COMMIT/PATH",
    )
    options = parser.parse_intermixed_args(arguments)
    for name in options.names:
        require(name in RECORDS, f"there is no record {name!r}; choose from {names}")
    require(
        options.mirror.startswith(("http://", "https://")),
        f"--mirror {options.mirror!r} is not a web address; begin it with http:// or https://",
    )
    return options


def _provide(record: Record, root: Path, server: str, only_list: bool) -> None:
    print(f"{record.name}: {record.summary}")
    print(f"  credit: {record.credit}; github.com/{record.repository} at {record.commit[:8]}")
    print(f"  licence: {record.licence}", flush=True)
    target = root / "field" / record.name
    if not missing_files(record, target):
        print(f"  already in {target}")
    elif only_list:
        print(f"  absent; {sum(file.size for file in record.originals()) / 1e6:.1f} MB to download")
    else:
        originals = root / "originals" / record.name
        download(record, originals, server)
        store(record, originals, target)
        print(f"  prepared in {target}")


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        options = _parse(arguments)
        for name in dict.fromkeys(options.names or RECORDS):
            _provide(RECORDS[name], own_folder(), options.mirror, options.list)
    except KeyboardInterrupt:
        print(f"{PROGRAM}: interrupted; run again to go on", file=sys.stderr)
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (InputError, OSError) as error:
        if os.environ.get("MULTICOMP_DEBUG"):
            raise
        if isinstance(error, InputError):
            sys.exit(f"{PROGRAM}: {error}")
        path, cause = error.filename or own_folder(), error.strerror or "cannot be written"
        sys.exit(f"{PROGRAM}: {path}: {cause}; name another folder with MULTICOMP_DATA")
