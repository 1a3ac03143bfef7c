"""Where the real records lie. Flows and tests import this, so it knows nothing of the network."""

import os
from pathlib import Path

DOWNLOADABLE = ("fortworth", "icequake", "sks", "noise", "receiver", "cmp", "rayleigh", "vsp")


def own_folder() -> Path:
    """The folder that multicomp-data fills: MULTICOMP_DATA, or else one in the user's cache."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("MULTICOMP_DATA") or Path(cache, "multicomp", "records")).resolve()


def searched_folders(project: Path) -> list[Path]:
    if os.environ.get("MULTICOMP_DATA"):
        return [own_folder()]
    return [project.parent / "shared", own_folder()]


def find(name: str, project: Path) -> Path | None:
    paths = (folder / name for folder in searched_folders(project))
    return next((path.resolve() for path in paths if os.path.exists(path)), None)


def how_to_get(name: str) -> str:
    """One line about a file that `find` did not find."""
    group, record, *_ = *name.split("/"), ""
    if group == "field" and record in DOWNLOADABLE:
        return f"{name} is absent; get it with ./run data {record} or multicomp-data {record}"
    return f"{name} is absent and has no download; if you have it, put it under MULTICOMP_DATA"
