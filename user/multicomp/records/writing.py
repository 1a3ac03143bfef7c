"""The files of a prepared record."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from multicomp.rsf_format.header import END_OF_HEADER, Axis, axis_keys, compose


def write_vectors(
    path: Path, data: ArrayLike, components: str, dt: float, traces: Axis, start: float = 0.0
) -> None:
    """Header and samples are packed in one file, so that the folder can be moved."""
    samples = np.asarray(data, np.float32)
    count, width, length = samples.shape
    time = Axis(length, o=start, d=dt, label="Time", unit="s")
    keys = axis_keys([time, Axis(width, label="Component"), traces.resized(count)])
    keys |= {"components": components, "data_format": "native_float", "esize": 4, "in": "stdin"}
    path.write_bytes(compose("", "multicomp-data", keys) + END_OF_HEADER + samples.tobytes())


def write_table(path: Path, heading: str, rows: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in (heading, *rows)))


def numbered(label: str = "") -> Axis:
    """An axis that counts traces from 1."""
    return Axis(1, o=1, d=1, label=label)
