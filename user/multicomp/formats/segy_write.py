"""Vector data as SEG-Y (revision 1, big-endian IEEE) or SU (this machine's byte order)."""

import warnings

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.formats.layout import layout_text
from multicomp.formats.segy_read import FILE_HEADER, SOURCE_LETTERS, TEXT_HEADER, stored_delay
from multicomp.formats.traces import Layout
from multicomp.rsfio.components import canonical
from multicomp.rsfio.trace_keys import KEYS, LAYOUT


def _codes(names: list[str]) -> tuple[list[int], list[int] | None]:
    """Each component's trace identification, and its source type if the names have sources."""
    plain = [canonical(name) for name in names]
    if not all(len(name) == len(plain[0]) and set(name) <= set("zxy") for name in plain):
        return [1] * len(names), None
    rotated = any(name[-1] in "rt" for name in names)
    by_letter = dict(zip("zyx", (15, 16, 17) if rotated else (12, 13, 14), strict=True))
    sources = [SOURCE_LETTERS.index(name[0]) + 1 for name in plain] if len(plain[0]) == 2 else None
    return [by_letter[name[-1]] for name in plain], sources


class TraceEncoder:
    def __init__(self, layout: Layout, su: bool) -> None:
        time, self._layout, self._su = layout.time, layout, su
        self._interval = round(time.d * 1e6)
        require(
            time.n <= 0xFFFF,
            f"n1={time.n} is over the 65535 samples that this format holds; cut the traces",
        )
        require(
            1 <= self._interval <= 0xFFFF,
            f"d1={time.d:g} is outside the 1 to 65535 microseconds that this format holds; "
            f"write RSF",
        )
        if (
            abs(self._interval / 1e6 / time.d - 1) > 1e-6
            or abs(stored_delay(time.o) / 1000 - time.o) > 1e-6
        ):
            warnings.warn(
                f"the trace headers cannot hold d1={time.d:g} o1={time.o:g}; "
                f"other programs will read "
                f"{self._interval / 1e6:g} and {stored_delay(time.o) / 1000:g}",
                stacklevel=1,
            )
        order = "=" if su else ">"
        self._record = np.dtype(
            [("words", LAYOUT.newbyteorder("=" if su else ">")), ("samples", f"{order}f4", time.n)]
        )
        self._trid, self._stype = _codes(list(layout.components))

    def file_header(self) -> bytes:
        if self._su:
            return b""
        binary, samples = np.zeros((FILE_HEADER - TEXT_HEADER) // 2, ">u2"), self._layout.time.n
        # By byte: interval, samples, IEEE format, revision 1, and traces of one length.
        for byte, value in (
            (3217, self._interval),
            (3221, samples),
            (3225, 5),
            (3501, 0x100),
            (3503, 1),
        ):
            binary[(byte - TEXT_HEADER) // 2] = value
        return layout_text(self._layout).encode("cp037") + binary.tobytes()

    def traces(self, vectors: Array, headers: Array) -> bytes:
        """Each component gets its vector's header, with its own code and the true sampling."""
        records = np.zeros(vectors.shape[:2], self._record)
        words = records["words"]
        for key, column in list(KEYS.items())[: headers.shape[1]]:
            words[key] = headers[:, column, None].astype(np.int64)
            require(
                key in ("ns", "dt") or (words[key][:, 0] == headers[:, column]).all(),
                f"a value of {key} does not fit its {8 * LAYOUT[key].itemsize} bits; "
                f"scale it, or make it whole",
            )
        time = self._layout.time
        words["ns"], words["dt"] = np.array([time.n, self._interval]).astype(np.int16)
        words["trid"], words["delrt"] = self._trid, stored_delay(time.o)
        if stored_delay(time.o):
            words["tscalar"] *= np.abs(words["tscalar"]) == 1
        if self._stype:
            words["stype"] = self._stype
        records["samples"] = vectors
        return records.tobytes()
