"""Put a prepared record in its place, whole or not at all."""

import shutil
import tempfile
import warnings
from pathlib import Path

from multicomp.records.catalogue import Record


def missing_files(record: Record, target: Path) -> list[str]:
    return [name for name in record.files() if not (target / name).is_file()]


def store(record: Record, originals: Path, target: Path) -> None:
    """Files that `target` already holds may be the user's own, and are left as they are."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=target.parent) as scratch:
        staged = Path(scratch, record.name)
        staged.mkdir()
        for name, original in record.copies().items():
            shutil.copyfile(originals / original, staged / name)
        if record.prepare:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sample spacing read from SAC")
                record.prepare(originals, staged)
        if not target.exists():
            staged.rename(target)
        for name in missing_files(record, target):
            (staged / name).rename(target / name)
