"""How a SEG-Y or SU file is laid out, from its headers and its size."""

import os
from collections.abc import Iterator
from itertools import product
from typing import BinaryIO, NamedTuple

import numpy as np

from multicomp.core.errors import InputError, require

FILE_HEADER, TEXT_HEADER, TRACE_HEADER = 3600, 3200, 240
# The name, NumPy's letter and the bytes of each sample format.
SAMPLE_FORMATS = {
    1: ("IBM", "u", 4), 2: ("int32", "i", 4), 3: ("int16", "i", 2), 5: ("IEEE", "f", 4),
    6: ("double", "f", 8), 7: ("int24", "i", 3), 8: ("int8", "i", 1), 9: ("int64", "i", 8),
    10: ("uint32", "u", 4), 11: ("uint16", "u", 2), 12: ("uint64", "u", 8),
    15: ("uint24", "u", 3), 16: ("uint8", "u", 1),
}  # fmt: skip
_MOST_TEXT_HEADERS = 10_000


class Shape(NamedTuple):
    """`format` is 0 for SU, and `interval` is in microseconds. `header` is the bytes before each
    trace's samples, and `trailer` those after the last trace. `system` is 1 for metres and 2
    for feet."""

    order: str
    format: int
    start: int
    samples: int
    interval: float = 0
    revision: int = 0
    header: int = TRACE_HEADER
    trailer: int = 0
    system: int = 0

    @property
    def trace_bytes(self) -> int:
        return self.header + self.samples * SAMPLE_FORMATS[self.format or 5][2]

    def traces(self, size: int) -> tuple[int, int]:
        """How many a file of this size holds, and the bytes left over."""
        return divmod(size - self.start - self.trailer, self.trace_bytes)

    def fits(self, size: int) -> bool:
        count, left = self.traces(size)
        return self.samples > 0 and count > 0 and not left


def _number(file: BinaryIO, byte: int, order: str, kind: str = "u2") -> float:
    """The word that starts at this byte, counted from 1 as the standard does; 0 past the end."""
    size = int(kind[1])
    return np.frombuffer(
        os.pread(file.fileno(), size, byte - 1).ljust(size, b"\0"), order + kind
    ).item()


def _is_text(block: bytes) -> bool:
    """ASCII or EBCDIC, perhaps filled up with zeros."""
    used = block.rstrip(b"\0")
    return len(block) == TEXT_HEADER and any(
        sum(" " <= letter <= "~" or letter in "\r\n\t" for letter in text) >= 0.9 * len(used)
        for text in (used.decode("latin-1"), used.decode("cp037"))
    )


def _text_blocks(file: BinaryIO) -> Iterator[bytes]:
    for k in range(_MOST_TEXT_HEADERS):
        block = os.pread(file.fileno(), TEXT_HEADER, FILE_HEADER + k * TEXT_HEADER)
        if not _is_text(block):
            return
        yield block


def _text_header_counts(file: BinaryIO, stated: int, revision: int) -> list[int]:
    """The likely counts of extended text headers. Revision 0 has anything in that word."""
    if stated == -1:
        for count, block in enumerate(_text_blocks(file), 1):
            if any("ENDTEXT" in block.decode(code).upper() for code in ("latin-1", "cp037")):
                return [count]
    if stated <= 0:
        return [0]
    return [stated, 0] if revision or next(_text_blocks(file), b"") else [0, stated]


def segy_shape(file: BinaryIO, size: int) -> Shape | None:
    """Of the layouts that the headers allow, the one that the size and the traces bear out."""
    order = next((o for o in "><" if _number(file, 3225, o) in SAMPLE_FORMATS), "")
    if not order or size < FILE_HEADER:
        return None

    def word(byte: int, kind: str = "u2") -> int:
        return int(_number(file, byte, order, kind))

    # Writers disagree on whether the revision is two bytes or one word.
    major, minor = os.pread(file.fileno(), 2, 3500)
    revision = major or minor if (major or minor) in (1, 2) else 0
    starts = [
        FILE_HEADER + TEXT_HEADER * count
        for count in _text_header_counts(file, word(3505, "i2"), revision)
    ]
    lengths, interval, further, trailers = [word(3221)], float(word(3217)), [0], [0]
    if revision == 2:
        lengths.insert(0, word(3269, "u4"))
        exact = _number(file, 3273, order, "f8")
        interval = exact if 1e-6 < exact < 1e12 else interval
        starts = [word(3521, "u8")] * (FILE_HEADER <= word(3521, "u8") < size) + starts
        # Revision 2.1 cut this count to two bytes.
        further = [count for count in (word(3507, "u4"), word(3507)) if count < 256] + further
        trailers.insert(0, max(word(3529, "i4"), 0))
    shapes = [
        Shape(order, word(3225), start, length, interval, revision, header, TEXT_HEADER * trailer)
        for start, more, trailer in product(starts, further, trailers)
        for header in [TRACE_HEADER * (1 + more)]
        for length in (*filter(None, lengths), word(start + 115))
    ]

    def evidence(shape: Shape) -> tuple[bool, bool]:
        last = shape.start + max(min(shape.traces(size)[0] - 1, 1), 0) * shape.trace_bytes
        return shape.fits(size), word(shape.start + 115) == word(last + 115)

    best = max(shapes, key=evidence)
    return (best if best.fits(size) else shapes[0])._replace(system=word(3255))


def refuse_other_formats(file: BinaryIO, path: str) -> None:
    """Name the sample format of a file that is SEG-Y by its text header."""
    text = os.pread(file.fileno(), FILE_HEADER, 0)
    if (
        len(text) < FILE_HEADER
        or b"\0" not in text[TEXT_HEADER:]
        or not _is_text(text[:TEXT_HEADER])
    ):
        return
    code = int(min(_number(file, 3225, order) for order in "><"))
    require(
        code != 4,
        f"{path} is SEG-Y of sample format 4, fixed point with gain, which is not read; "
        "convert it to IEEE",
    )
    if text[:TEXT_HEADER].strip(b"\0"):
        raise InputError(
            f"{path} looks like SEG-Y, with the unknown sample format {code}; set bytes 3225-3226"
        )


def su_shape(file: BinaryIO, size: int) -> Shape | None:
    """SU has no mark. Take the byte order in which the lengths agree and the numbers look sane."""

    def evidence(shape: Shape) -> tuple[bool, bool, float]:
        raw = os.pread(file.fileno(), 4 * shape.samples, TRACE_HEADER)
        with np.errstate(all="ignore"):
            sizes = np.abs(np.frombuffer(raw, shape.order + "f4", len(raw) // 4).astype(float))
            steps = np.diff(np.log(np.nan_to_num(sizes, nan=1e38, posinf=1e38) + 1e-30))
        spread = np.abs(steps).sum() / max(len(sizes), 1)
        return shape.fits(size), _number(file, 29, shape.order) < 256, -spread

    shapes = [Shape(order, 0, 0, int(_number(file, 115, order))) for order in "<>"]
    shapes = [
        shape
        for shape in shapes
        if shape.samples
        and (
            size == shape.trace_bytes
            or _number(file, shape.trace_bytes + 115, shape.order) == shape.samples
        )
    ]
    binary = b"\0" in os.pread(file.fileno(), TRACE_HEADER, 0)
    return max(shapes, key=evidence) if shapes and binary else None
