"""Matched traces put on one time axis, and turned to up, north and east where that is stated."""

from datetime import UTC, datetime

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.shift import shift
from multicomp.formats.vector_request import Matching
from multicomp.rsf_format.components import canonical
from multicomp.rsf_format.header import Axis, time_axis
from multicomp.side_files.trace_keys import KEYS, set_delay

# Starts this close to the grid, in samples, are on it.
ON_GRID = 1e-3


class Assembly:
    time: Axis

    def __init__(self, matching: Matching, relative: bool, vertical: str = "") -> None:
        """With `relative`, each vector starts at the first sample, whatever its own time."""
        self.count = len(matching.table)
        self.has_clock = any(file.epoch is not None for file in matching.files)
        self._dead = np.isin(np.arange(self.count), list(matching.problems))
        self._matching, files = matching, matching.files
        self._dt = files[0].dt
        for file in files:
            require(
                abs(file.dt / self._dt - 1) < 1e-6,
                f"the sampling is mixed, {self._dt:g} s in {files[0].path} and {file.dt:g} s in "
                f"{file.path}; resample or read them apart",
            )
        self.names, self.notes = list(matching.names), list(matching.notes)
        self.keys: dict[str, str] = {}
        self._place_in_time(relative)
        self._turns = self._orientation()
        plain = [name if set(name) <= set("zxyp") else "" for name in map(canonical, self.names)]
        self._signs = np.array(
            [(-1) ** name.count("z") if vertical == "down" else 1 for name in plain]
        )
        require(
            not vertical or any("z" in name for name in plain),
            "vertical= has no effect without z; leave it out",
        )
        if vertical == "down":
            self.notes.append("z taken as down, and turned up")
        elif any("z" in name for name in plain) and not (self.has_clock or files[0].source):
            self.notes.append(
                "z taken as up"
                + " (if it is down, as SEG has it, give vertical=down)"
                * (not vertical and not files[0].layout)
            )
        self.trace_axes = [Axis(len(matching.table), 1, 1, "Trace")]
        layout = files[0].layout
        if layout and np.prod([axis.n for axis in layout.trace_axes]) == len(matching.table):
            self.trace_axes = list(layout.trace_axes)
            own = {canonical(name): name for name in layout.components}
            self.names = [own.get(canonical(name), name) for name in self.names]
            self.time = Axis(
                self.time.n, self.time.o, self.time.d, layout.time.label, layout.time.unit
            )

    def _place_in_time(self, relative: bool) -> None:
        files, table = self._matching.files, self._matching.table
        epoch = next((file.epoch for file in files if file.epoch is not None), None)
        offsets = [
            0 if file.epoch is None or epoch is None else file.epoch - epoch for file in files
        ]
        starts = np.concatenate([f.starts + o for f, o in zip(files, offsets, strict=True)])[table]
        lengths = np.concatenate([file.lengths for file in files])[table]
        if not relative:
            starts[self._dead] = starts[~self._dead].min()
        lengths[self._dead] = 1
        self._file_offsets = np.array(offsets, float)
        # A vector lasts only while all its components do.
        begins, ends = starts.max(1), (starts + self._dt * (lengths - 1)).min(1)
        worst = int((ends - begins).argmin())
        require(
            ends[worst] >= begins[worst],
            f"{self._matching.describe(table[worst, 0])} shares no time with its other components; "
            f"check their starts",
        )
        origins = begins if relative else np.full(len(table), begins[~self._dead].min())
        self._spans = np.stack(
            [
                np.ceil((begins - origins) / self._dt - ON_GRID),
                np.floor((ends - origins) / self._dt + ON_GRID) + 1,
            ],
            1,
        ).astype(np.int64)
        self._spans[self._dead] = 0
        count = int(self._spans.max())
        require(
            count <= 4 * lengths.max() + 4096,
            f"the vectors start up to {np.ptp(begins):.6g} s apart; "
            f"read them apart, or give relative=y",
        )
        self.time = time_axis(count, self._dt, 0.0 if relative else float(origins[0]))
        self._zeros = origins - self.time.o
        starts -= origins[:, None]
        starts[self._dead] = lengths[self._dead] = 0
        self._delays = starts / self._dt
        if np.abs(self._delays).max() > ON_GRID:
            self.notes.append(f"aligned starts up to {np.abs(starts).max():.6g} s apart")
        if (cut := int((lengths.max(1) - np.diff(self._spans)[:, 0]).max())) > 0:
            self.notes.append(f"cut up to {cut} samples that not all components have")
        if epoch is not None and not relative:
            self.keys["time_zero"] = datetime.fromtimestamp(epoch, UTC).isoformat()

    def _orientation(self) -> Array | None:
        """For each vector, the matrix that turns it to up, north and east."""
        files, table = self._matching.files, self._matching.table
        letters = [canonical(name) for name in self.names]
        level = {"x", "y"} <= set(letters)
        turned = [
            k for k, letter in enumerate(letters) if letter in (tuple("zxy") if level else ("z",))
        ]
        if not turned or any(file.directions is None for file in files):
            return None
        directions = np.concatenate([np.asarray(file.directions) for file in files])[
            table[:, turned]
        ]
        stated = np.asarray(directions.any(2))
        if level:
            x = stated[:, turned.index(letters.index("x"))]
            if len(unknown := np.flatnonzero(~x & ~self._dead)):
                first = self._matching.describe(table[unknown[0], turned[-1]])
                self.notes.append(
                    f"{len(unknown)} with horizontals of unknown azimuth, like {first}"
                )
        # What is not stated stays as it is.
        parts = directions[..., ["zxy".index(letters[k]) for k in turned]]
        parts = np.where(stated[..., None], parts if level else np.sign(parts), np.eye(len(turned)))
        if np.abs(parts - np.eye(len(turned))).max() < 1e-9:
            return None
        self.notes.append(
            "turned to up, north and east, which turn=n prevents" if level else "turned z up"
        )
        turns = np.tile(np.eye(len(letters)), (len(table), 1, 1))
        turns[np.ix_(range(len(table)), turned, turned)] = np.linalg.inv(parts)
        return turns

    def length(self, vector: int) -> int:
        """The samples that all its components have."""
        return int(np.ptp(self._spans[vector]))

    def recorded(self, vectors: Array) -> list[Array]:
        """The traces of these vectors as stored, one after another."""
        owners, numbers = self._matching.locate(self._matching.table[vectors].ravel())
        traces = [np.empty(0)] * len(owners)
        for owner in np.unique(owners):
            places = np.flatnonzero(owners == owner)
            for place, samples in zip(
                places, self._matching.files[owner].samples(numbers[places]), strict=True
            ):
                traces[place] = samples
        return traces

    def read(self, vectors: Array) -> Array:
        """(vector, component, time). NaN passes, and spreads where a trace is shifted or turned."""
        out = np.zeros((len(vectors), len(self.names), self.time.n), np.float32)
        rows, delays = out.reshape(-1, self.time.n), self._delays[vectors].ravel().tolist()
        spans = np.repeat(self._spans[vectors], len(self.names), 0).tolist()
        with np.errstate(over="ignore", invalid="ignore"):
            for row, samples, delay, (low, high) in zip(
                rows, self.recorded(vectors), delays, spans, strict=True
            ):
                whole = round(delay)
                if abs(delay - whole) > ON_GRID:
                    # Held level past its ends, a trace with an offset does not ring there.
                    samples = shift(np.pad(samples, 16, "edge"), delay - whole, 1.0)[16:-16]
                row[low:high] = samples[low - whole : high - whole]
            if (self._signs < 0).any():
                out *= self._signs[:, None]
            return out if self._turns is None else (self._turns[vectors] @ out).astype(np.float32)

    def headers(self, vectors: Array) -> Array:
        """Those of each vector's first component, with the sampling that it now has."""
        owners, numbers = self._matching.locate(self._matching.table[vectors, 0])
        words = np.empty((len(vectors), len(KEYS)), np.int32)
        for owner in np.unique(owners):
            words[owners == owner] = self._matching.files[owner].headers(numbers[owners == owner])
        words[:, KEYS["ns"]], words[:, KEYS["dt"]] = (
            self.time.n,
            min(round(self._dt * 1e6), 2**31 - 1),
        )
        moved = np.abs(self._delays[vectors, 0]) > ON_GRID
        shifted = words[moved]
        set_delay(shifted, np.clip(round(1000 * self.time.o), 1 - 2**31, 2**31 - 1))
        words[moved] = shifted
        return words

    def labels(self, vectors: Array) -> list[dict[str, str | float]]:
        """What the files say of each vector, with its picks on the new time axis."""
        owners, numbers = self._matching.locate(self._matching.table[vectors, 0])
        rows: dict[int, dict[str, str | float]] = {}
        for owner in np.unique(owners):
            own = vectors[owners == owner]
            zeros = self._zeros[own] - self._file_offsets[owner]
            found = self._matching.files[owner].labels(numbers[owners == owner], zeros)
            rows.update(zip(own.tolist(), found, strict=True))
        problems = self._matching.problems
        return [
            rows[k] | {"problem": problems.get(k, "").partition("; ")[0]} for k in vectors.tolist()
        ]
