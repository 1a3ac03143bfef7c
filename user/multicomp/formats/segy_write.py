"""Vector data as SEG-Y (revision 1, big-endian IEEE) or SU (this machine's byte order)."""

import warnings

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.formats.layout import layout_text
from multicomp.formats.segy_read import DEAD_CODES, SOURCE_LETTERS, stored_delay
from multicomp.formats.segy_shape import FILE_HEADER, TEXT_HEADER
from multicomp.formats.traces import PRESSURE, Layout
from multicomp.rsf_format.components import canonical
from multicomp.side_files.trace_keys import KEYS, LAYOUT, set_delay


def _codes(names: list[str]) -> tuple[list[int], list[int] | None]:
    """Each component's trace identification, and its source type if the names have sources."""
    plain = [canonical(name) for name in names]
    if not all(len(name) == len(plain[0]) and set(name) <= {*"zxy", PRESSURE} for name in plain):
        return [1] * len(names), None
    rotated = any(name[-1] in "rt" for name in names)
    by_letter = dict(zip("zyx", (15, 16, 17) if rotated else (12, 13, 14), strict=True))
    by_letter[PRESSURE] = 11
    sources = [SOURCE_LETTERS.find(name[0]) + 1 for name in plain] if len(plain[0]) == 2 else None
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
        if not su and max(time.n, self._interval) > 0x7FFF:
            warnings.warn(
                f"n1={time.n} or {self._interval} microseconds is over 32767, which programs that "
                "hold to revision 1, like sfsegyread, take as negative; cut or resample for them",
                stacklevel=1,
            )
        order = "=" if su else ">"
        self._record = np.dtype(
            [("words", LAYOUT.newbyteorder("=" if su else ">")), ("samples", f"{order}f4", time.n)]
        )
        self._trid, self._stype = _codes(list(layout.components))

    def file_header(self, unit: str) -> bytes:
        if self._su:
            return b""
        binary, samples = np.zeros((FILE_HEADER - TEXT_HEADER) // 2, ">u2"), self._layout.time.n
        # By byte: interval, samples, IEEE format, metres or feet, revision 1, and fixed length.
        for byte, value in (
            (3217, self._interval),
            (3221, samples),
            (3225, 5),
            (3255, {"m": 1, "km": 1, "ft": 2}.get(unit, 0)),
            (3501, 0x100),
            (3503, 1),
        ):
            binary[(byte - TEXT_HEADER) // 2] = value
        return layout_text(self._layout).encode("cp037") + binary.tobytes()

    def traces(self, vectors: Array, headers: Array) -> bytes:
        """`headers` is (vector, component or 1, word). Each gets its code and the true sampling."""
        time, shape = self._layout.time, vectors.shape[:2]
        full = np.zeros((*shape, len(KEYS)))
        full[..., : headers.shape[2]] = headers
        set_delay(full.reshape(-1, len(KEYS)), stored_delay(time.o), scalar=not self._su)
        trid, stype = (full[..., KEYS[key]] for key in ("trid", "stype"))
        trid[:] = np.where(np.isin(trid, DEAD_CODES) & ~vectors.any(2), trid, self._trid)
        if self._stype:
            # The type also tells a vibrator from an impulse.
            stype[:] = np.where((stype >= 1) & (stype <= 9), (stype - 1) // 3 * 3, 0) + self._stype
        full[..., [KEYS["ns"], KEYS["dt"]]] = np.array([time.n, self._interval]).astype(np.int16)
        if self._su and full[..., KEYS["cdpx"] : KEYS["shnum"] + 1].any():
            warnings.warn(
                "SU takes the words cdpx, cdpy, iline, xline and shnum for its d1, f1, d2, f2 and "
                "ungpow; clear those with sushw before plotting, or write SEG-Y",
                stacklevel=1,
            )
        records = np.zeros(shape, self._record)
        for key, column in KEYS.items():
            records["words"][key] = full[..., column].astype(np.int64)
            require(
                (records["words"][key] == full[..., column]).all(),
                f"a value of {key} does not fit its {8 * LAYOUT[key].itemsize} bits; "
                f"scale it, or make it whole",
            )
        records["samples"] = vectors
        return records.tobytes()
