"""Finding the binary of a header, and never that of another header."""

import os
import re
from pathlib import Path

from multicomp.command.typed_text import decode
from multicomp.core.errors import require
from multicomp.rsf_format.header import Header, history_folder

# In a name, this says that the binary lies beside its header, wherever that folder now is.
BESIDE = "/./"
_UNIQUE = re.compile(r"[a-z]+[0-9a-f]{10}\.rsf@")


def path_of(descriptor: int) -> str:
    """Where an open file lies, or "" for a pipe."""
    path = os.path.realpath(f"/proc/self/fd/{descriptor}")
    return path if os.path.isfile(path) else ""


def _of_another(binary: str, header: Header) -> bool:
    """Whether the header after which the binary is named is neither this one nor a copy of it."""
    owner = binary.removesuffix("@")
    if owner == binary or not os.path.isfile(owner):
        return False
    with open(owner, "rb") as file:
        text = Header.without_comments(decode(file.read(1 << 24))).strip()
    own = header.history.strip()
    return not (own.startswith(text) or text.startswith(own))


def find_binary(header: Header, path: str) -> str:
    """`path` is where the header lies, or "" if it came through a pipe. "" if there is none.

    Madagascar takes a relative name from the working folder, where it may be that of other data.
    """
    name = header.string("in")
    folder = os.path.dirname(os.path.realpath(path)) if path else ""
    beside = [os.path.join(folder, os.path.basename(name))] * (BESIDE in name and bool(folder))
    if os.path.isabs(name) or folder == os.getcwd():
        candidates = [*beside, name]
    else:
        near = [*beside, os.path.join(folder, name)] if folder else []
        candidates = [place for place in near if os.path.exists(place)]
        if os.path.exists(name):
            written = header.last_folder()
            foreign = _of_another(name, header) and (
                folder or written not in ("", history_folder())
            )
            require(
                candidates or not foreign,
                f"the binary {name} here belongs to another header than {header.source}; "
                "give that header as a file with its own binary beside it, or correct in=",
            )
            if not foreign:
                rival = bool(candidates) and _of_another(candidates[0], header)
                candidates.insert(0 if rival else len(candidates), name)
    if folder and _UNIQUE.fullmatch(os.path.basename(name)):
        candidates += [str(above / name) for above in Path(folder).parents]
    return next(filter(os.path.exists, candidates), "")
