"""Where the real records of the book lie."""

import os
from pathlib import Path


def shared_data(name: str) -> str | None:
    """A file under MULTICOMP_DATA, by default ../shared beside the project; None if absent."""
    root = os.environ.get("MULTICOMP_DATA") or Path.cwd().parent.parent.parent / "shared"
    path = Path(root, name)
    if not path.exists():
        print(f"skipped: {name} is not under MULTICOMP_DATA")
        return None
    return str(path.resolve())
