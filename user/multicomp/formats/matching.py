"""Which traces, of which files, make each vector."""

from collections.abc import Sequence

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.formats.traces import AUXILIARY, UNNAMED, TraceFile
from multicomp.rsfio.components import NINE, canonical

_ORDER = ("z", "x", "y", *NINE)


class Matching:
    """`table` (vector, component) numbers the traces through all the files in turn."""

    def __init__(
        self, files: Sequence[TraceFile], labels: Sequence[str], adjacent: Sequence[str]
    ) -> None:
        """`labels` names each file's one component, or `adjacent` the components in their cycle."""
        self.files = files
        self.firsts = np.cumsum([0, *(len(file.codes) for file in files)])
        if not (labels or adjacent) and files[0].layout and not any(file.names for file in files):
            adjacent = files[0].layout.components
        groups = (
            self._by_file(labels)
            if labels
            else self._in_cycle(adjacent)
            if adjacent
            else self._by_code()
        )
        require(
            len({canonical(name) for name in groups}) == len(groups),
            f"the components {','.join(groups)} mix rotated with unrotated; read them apart",
        )
        known = all(canonical(name) in _ORDER for name in groups)
        self.names = (
            sorted(groups, key=lambda name: _ORDER.index(canonical(name)))
            if known
            else list(groups)
        )
        columns = [groups[name] for name in self.names]
        self.table = np.stack(columns, 1) if adjacent and not labels else self._paired(columns)
        self.dropped = int(self.firsts[-1] - self.table.size)

    def locate(self, traces: Array) -> tuple[Array, Array]:
        """The file of each trace, and its number there."""
        owners = np.searchsorted(self.firsts, traces, "right") - 1
        return owners, traces - self.firsts[owners]

    def describe(self, trace: int) -> str:
        owner, number = self.locate(np.array(trace))
        return self.files[int(owner)].describe(int(number))

    def _seismic(self, k: int) -> Array:
        traces = np.flatnonzero(self.files[k].codes != AUXILIARY)
        require(len(traces), f"{self.files[k].path} holds only auxiliary traces; leave it out")
        return self.firsts[k] + traces

    def _by_file(self, labels: Sequence[str]) -> dict[str, Array]:
        for label, file in zip(labels, self.files, strict=True):
            require(
                len(file.names) <= 1,
                f"{label}={file.path} holds the components {','.join(file.names)}; "
                f"give it without {label}=",
            )
        return {label: self._seismic(k) for k, label in enumerate(labels)}

    def _in_cycle(self, names: Sequence[str]) -> dict[str, Array]:
        require(
            len(set(names)) == len(names) and all(names),
            f"components={','.join(names)} names one twice or not at all; correct it",
        )
        parts = [self._seismic(k) for k in range(len(self.files))]
        if len(parts) == len(names) and all(len(part) == 1 for part in parts):
            return dict(zip(names, parts, strict=True))
        for file, part in zip(self.files, parts, strict=True):
            require(
                len(part) % len(names) == 0,
                f"{file.path} has {len(part)} traces, not a multiple of {len(names)}; "
                f"check components=",
            )
        return dict(zip(names, np.concatenate(parts).reshape(-1, len(names)).T, strict=True))

    def _by_code(self) -> dict[str, Array]:
        parts: dict[str, list[Array]] = {}
        for first, file in zip(self.firsts, self.files, strict=False):
            for code, name in enumerate(file.names, 1):
                parts.setdefault(name, []).append(first + np.flatnonzero(file.codes == code))
            unnamed = np.flatnonzero(file.codes == UNNAMED)
            if len(unnamed):
                raise InputError(
                    f"{file.describe(unnamed[0])} has no component code, like {len(unnamed)} in "
                    f"all; "
                    "give components= for adjacent traces, or x= y= z= for whole files"
                )
        require(parts, "there are only auxiliary traces; check the files")
        plain = {canonical(name) for name in parts}
        require(
            ("x" in plain) == ("y" in plain),
            f"there are the components {','.join(parts)} but no {'y' if 'x' in plain else 'x'}; "
            f"add it, or name the files with x= y= z=",
        )
        return {name: np.concatenate(traces) for name, traces in parts.items()}

    def _paired(self, columns: list[Array]) -> Array:
        """By the most specific key on which the components agree. Repeats pair in order."""
        keys: list[Array] = []
        if len({type(file) for file in self.files}) == 1:
            for level in zip(*(file.keys for file in self.files), strict=False):
                joined = np.concatenate(level)
                keys = [joined[column] for column in columns]
                self._refuse_gaps(columns, keys)
                if all(np.array_equal(np.sort(own), np.sort(keys[0])) for own in keys):
                    orders = [np.argsort(own, kind="stable") for own in keys]
                    table = np.stack(
                        [c[order] for c, order in zip(columns, orders, strict=True)], 1
                    )
                    return table[np.argsort(table.min(1))]
        if keys:
            raise self._lonely(columns, keys)
        counts = ", ".join(
            f"{len(column)} of {name}" for name, column in zip(self.names, columns, strict=True)
        )
        require(
            len({len(column) for column in columns}) == 1,
            f"there are {counts}; give each component as many traces",
        )
        return np.stack(columns, 1)

    def _refuse_gaps(self, columns: list[Array], keys: list[Array]) -> None:
        """A channel with clock time that comes in two pieces."""
        if any(file.epoch is None for file in self.files):
            return
        for column, own in zip(columns, keys, strict=True):
            values, counts = np.unique(own, return_counts=True)
            if counts.max() > 1:
                pieces = []
                for owner, k in zip(
                    *self.locate(column[own == values[counts.argmax()]]), strict=True
                ):
                    file = self.files[owner]
                    start = (file.epoch or 0) + file.starts[k]
                    pieces.append((start, start + file.lengths[k] * file.dt, file.describe(k)))
                (start, end, name), (resumed, _, _), *_ = sorted(pieces)
                raise InputError(
                    f"{name} has {'an overlap' if resumed < end else 'a gap'} of "
                    f"{abs(resumed - end):.6g} s "
                    f"after {end - start:.6g} s; merge, fill or cut it first"
                )

    def _lonely(self, columns: list[Array], keys: list[Array]) -> InputError:
        values = np.unique(np.concatenate(keys))
        counts = np.array(
            [np.bincount(np.searchsorted(values, own), minlength=len(values)) for own in keys]
        )
        short = np.flatnonzero(np.ptp(counts, axis=0))
        has, lacks = counts[:, short[0]].argmax(), counts[:, short[0]].argmin()
        return InputError(
            f"{self.describe(columns[has][keys[has] == values[short[0]]][-1])} has no "
            f"{self.names[lacks]} "
            f"component at its place, and {len(short)} places lack one; "
            f"add the traces or remove those places"
        )
