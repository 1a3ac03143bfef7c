"""The real records, as a chapter of the book asks for them."""

from functools import cache
from pathlib import Path

from multicomp.records.folders import find, how_to_get


def shared_data(name: str) -> str | None:
    """A file under MULTICOMP_DATA, or else in ../shared or the user's cache; None if absent."""
    path = find(name, project=Path.cwd().parent.parent)
    if path is None:
        _say_once(f"skipped: {how_to_get(name)}")
        return None
    return str(path)


@cache
def _say_once(line: str) -> None:
    print(line)
