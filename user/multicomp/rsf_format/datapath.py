"""Where the binary of an RSF file goes, by Madagascar's rules."""

import os
import re
import tempfile

from multicomp.command.par import Par
from multicomp.command.typed_text import decode, read_text, unquoted
from multicomp.core.errors import InputError
from multicomp.rsf_format.binaries import BESIDE, path_of


def datapath(given: str = "", *, environment_first: bool = False) -> str:
    """The prefix of binaries. Flows ask the environment before ./.datapath; programs after."""
    environment = os.environ.get("DATAPATH", "")
    return (
        given
        or (environment if environment_first else "")
        or _from_file(".datapath")
        or environment
        or _from_file(os.path.expanduser("~/.datapath"))
        or "./"
    )


def _from_file(path: str) -> str:
    if not os.path.isfile(path):
        return ""
    entries = re.findall(
        r"(?im)^[ \t]*(?:([^\s#]+)[ \t]+)?datapath=(\".*?\"|'.*?'|\S+)", read_text(path)
    )
    if not entries:
        raise InputError(f"{path} has no datapath= line; add one or remove the file")
    by_host = dict(reversed(entries))
    return unquoted(by_host.get(os.uname().nodename) or by_host.get("", ""))


def binary_name(header: str | int, prefix: str, program: str) -> str:
    """The binary for a header, given by its path or as an open file."""
    if isinstance(header, str):
        folder, name = os.path.split(header)
    elif name := _name_in_this_folder(header):
        folder = ""
    else:
        folder, name = os.path.split(path_of(header))
        name = name if os.access(folder, os.W_OK) else ""
    here = os.path.realpath(folder) == os.getcwd()
    if name and fits_header(name) and here:
        return f"{prefix}{name}@"
    # Stock programs then find it from this folder even if that moves, or else from any.
    way = os.path.relpath(folder or ".")
    place = f"{os.path.abspath(folder) if way.startswith('..') else way}{BESIDE}{name}@"
    if name and prefix == "./" and fits_header(place):
        return place
    # Headers elsewhere may share a name, so their binaries get one that cannot collide.
    return f"{prefix}{program}{os.urandom(5).hex()}.rsf@"


def fits_header(name: str) -> bool:
    """Whether a name is read back from a header as it was written."""
    return name.isprintable() and '"' not in name and decode(name.encode()) == name


def _name_in_this_folder(descriptor: int) -> str:
    status = os.fstat(descriptor)
    with os.scandir() as entries:
        for entry in entries:
            if entry.inode() == status.st_ino and os.path.samestat(entry.stat(), status):
                return entry.name
    return ""


def scratch_folder(par: Par) -> str:
    """Where large passing files go: beside the binaries, since /tmp is often small."""
    prefix = (
        par.string("tmpdatapath")
        or os.environ.get("TMPDATAPATH")
        or datapath(par.string("datapath"))
    )
    folder = os.path.dirname(prefix) or "."
    return folder if os.access(folder, os.W_OK) else tempfile.gettempdir()
