"""Fetch a record's original files. Nothing else in the package uses the network."""

import logging
from pathlib import Path
from urllib.parse import quote

import pooch
from tqdm import tqdm

from multicomp.core.errors import InputError
from multicomp.records.catalogue import Original, Record

PUBLIC_HOME = "https://raw.githubusercontent.com"
PATIENCE_SECONDS = 30


def download(record: Record, folder: Path, server: str) -> None:
    """Fetch the originals that `folder` lacks, or holds with another checksum."""
    folder.mkdir(parents=True, exist_ok=True)
    wanted = [original for original in record.originals() if not _is_sound(original, folder)]
    if not wanted:
        return
    size = sum(original.size for original in wanted)
    print(f"  downloading {size / 1e6:.1f} MB in {len(wanted)} file(s)", flush=True)
    pooch.get_logger().setLevel(logging.ERROR)
    base = f"{server.rstrip('/')}/{record.repository}/{record.commit}"
    with tqdm(total=size, unit="B", unit_scale=True, leave=False, disable=None) as progress:
        for original in wanted:
            _fetch(f"{base}/{quote(original.path)}", original, folder)
            progress.update(original.size)


def _is_sound(original: Original, folder: Path) -> bool:
    path = folder / original.name
    return path.is_file() and pooch.file_hash(str(path)) == original.sha256


def _fetch(address: str, original: Original, folder: Path) -> None:
    downloader = pooch.HTTPDownloader(timeout=PATIENCE_SECONDS)
    try:
        pooch.retrieve(
            address, f"sha256:{original.sha256}", original.name, folder, downloader=downloader
        )
    except OSError as error:
        # The HTTP library's errors are OSErrors too. Only they have a response, if only None.
        if not hasattr(error, "response"):
            raise
        if error.response is None:
            cause = "cannot be fetched; check the network and run again, or give --mirror"
        else:
            cause = f"gives HTTP status {error.response.status_code}; try later, or give --mirror"
        raise InputError(f"{address} {cause}") from error
    except ValueError as error:
        if "SHA256" not in str(error):
            raise InputError(f"{address} is not a usable address; check --mirror") from error
        raise InputError(
            f"{address} has the wrong checksum and was not kept; run again, or give --mirror"
        ) from error
