"""RSF headers: their keys and axes, and the text that a program hands on."""

from __future__ import annotations

import math
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from multicomp import __version__
from multicomp.command.typed_text import assignments, printable, to_number, uncommented
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require

END_OF_HEADER = b"\x0c\x0c\x04"
MOST_AXES = 9
MOST_TRACE_SAMPLES = 1 << 26
MOST_SAMPLES = 1 << 48
SAMPLE_TYPES = {
    "float": "f4", "double": "f8", "int": "i4", "short": "i2", "long": "i8",
    "char": "i1", "uchar": "u1", "byte": "u1",
}  # fmt: skip

# The version, the program and its folder, and then the user and the time.
_HISTORY_LINE = re.compile(r"^[^\s=]+\t(\S+)\t([^\t]*):\t[^=\n]*$", re.M)

Value = str | int | float


@dataclass(frozen=True)
class Axis:
    """One axis of an RSF file.

    Parameters
    ----------
    n : int
        The number of samples.
    o, d : float
        The first value, and the step.
    label, unit : str
        Its name and its unit.
    """

    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""

    @property
    def values(self) -> Array:
        return self.o + self.d * np.arange(self.n)

    def resized(self, n: int) -> Axis:
        return replace(self, n=n)


def time_axis(count: int, dt: float, t0: float = 0.0) -> Axis:
    """The axis of time for `write_rsf`.

    Parameters
    ----------
    count : int
        Samples in a trace.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.

    Returns
    -------
    Axis
        With the label Time and the unit s.
    """
    return Axis(count, t0, dt, "Time", "s")


def require_size(axes: Sequence[Axis], source: str) -> None:
    """Refuse sizes far beyond any survey, before anything is allocated."""
    counts = [axis.n for axis in axes]
    listed = " ".join(f"n{k}={n}" for k, n in enumerate(counts, 1))
    require(len(counts) <= MOST_AXES, f"{source} has {len(counts)} axes; RSF holds {MOST_AXES}")
    require(min(counts) >= 1, f"{source} has {listed}; make every size 1 or more")
    require(
        counts[0] <= MOST_TRACE_SAMPLES and math.prod(counts) <= MOST_SAMPLES,
        f"{source} claims {listed}, over the limits of {MOST_TRACE_SAMPLES} samples a trace and "
        f"{MOST_SAMPLES} in all; check these sizes",
    )


class Header:
    """The keys of a header's text. The last value wins."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        # Madagascar's programs would read a key inside a comment, so comments are not handed on.
        self.history = self.without_comments(text)
        found = [word for word in assignments(text, source) if word.value is not None]
        # Madagascar heeds letter case, so `N1` counts only where no `n1` stands.
        self._words = {word.key.lower(): word for word in found}
        self._words.update({word.key: word for word in found if word.key.islower()})

    @staticmethod
    def without_comments(text: str) -> str:
        return "\n".join(uncommented(line) for line in text.split("\n"))

    def steps(self) -> list[tuple[str, Header]]:
        """Each program of the history, with the keys that it wrote."""
        _, *parts = _HISTORY_LINE.split(self.history)
        return [
            (name, Header(text, self.source))
            for name, text in zip(parts[::3], parts[2::3], strict=True)
        ]

    def last_folder(self) -> str:
        """Where the last program ran, as `history_folder` gives it, or ""."""
        lines = _HISTORY_LINE.findall(self.history)
        return str(lines[-1][1]) if lines else ""

    def string(self, key: str, default: str = "") -> str:
        return (self._words[key].value or "") if key in self._words else default

    def number(self, key: str, default: float) -> float:
        if key not in self._words:
            return default
        number = to_number(self.string(key))
        if number is None:
            raise InputError(f"{self._place(key)} is not a number; write it like 0.004")
        return number

    def _place(self, key: str) -> str:
        return f"{self.source}, line {self._words[key].line}: {key}={self.string(key)[:40]}"

    def axes(self) -> list[Axis]:
        """Every axis up to the last that is longer than 1, and at least two."""
        require("n1" in self._words, f"{self.source} has no n1=; give an RSF file")
        axes = [self.axis(k) for k in range(1, MOST_AXES + 1)]
        while len(axes) > 2 and axes[-1].n == 1:
            axes.pop()
        require_size(axes, self.source)
        return axes

    def described_axes(self) -> list[Axis]:
        """Those of `axes`, and any of length 1 after them that have a place or a name."""
        axes = [self.axis(k) for k in range(1, MOST_AXES + 1)]
        while len(axes) > 2 and (axes[-1] == Axis(1) or not self.string(f"n{len(axes)}")):
            axes.pop()
        return axes

    def axis(self, k: int) -> Axis:
        count = self.number(f"n{k}", 1)
        if count != int(count):
            raise InputError(f"{self._place(f'n{k}')} is not a whole number; correct it")
        return Axis(
            int(count), self.number(f"o{k}", 0.0), self.number(f"d{k}", 1.0),
            self.string(f"label{k}"), self.string(f"unit{k}"),
        )  # fmt: skip

    def sample_format(self) -> tuple[str, np.dtype]:
        """The form (native, xdr or ascii) and the type of the samples."""
        spelt = self.string("data_format").lower()
        if not spelt and self.number("esize", 4) == 0:
            spelt = "ascii_float"
        require(spelt, f"{self.source} has no data_format=; add data_format=native_float or such")
        form, _, kind = spelt.rpartition("_")
        require(
            kind != "complex",
            f"{self.source} holds complex data ({spelt}); give real samples, as from sfreal",
        )
        require(
            form in ("", "native", "xdr", "ascii") and kind in SAMPLE_TYPES,
            f"{self.source} has the unknown data_format={spelt[:40]}; use native_float or such",
        )
        return form or "native", np.dtype((">" if form == "xdr" else "=") + SAMPLE_TYPES[kind])


def axis_keys(axes: Sequence[Axis], before: Header | None = None) -> dict[str, Value]:
    """The keys of these axes, with those that an earlier header leaves behind reset."""
    keys: dict[str, Value] = {}
    for k in range(1, MOST_AXES + 1):
        if k > len(axes) and not (before and before.string(f"n{k}")):
            continue
        axis = axes[k - 1] if k <= len(axes) else Axis(1)
        keys |= {f"n{k}": axis.n, f"o{k}": axis.o, f"d{k}": axis.d}
        for key, text in ((f"label{k}", axis.label), (f"unit{k}", axis.unit)):
            if text or (before and before.string(key)):
                keys[key] = text
    return keys


def format_keys(keys: Mapping[str, Value]) -> str:
    lines = []
    for key, value in keys.items():
        if isinstance(value, str):
            inert = printable(value).translate(dict.fromkeys(map(ord, '"\u201c\u201d'), "'"))
            lines.append(f'\t{key}="{inert}"\n')
        else:
            lines.append(f"\t{key}={value:.15g}\n")
    return "".join(lines)


def history_folder() -> str:
    return "/".join(os.getcwd().split("/")[-3:])


def compose(history: str, program: str, keys: Mapping[str, Value]) -> bytes:
    """The input's header, a history line as Madagascar writes it, and this program's keys."""
    who = f"{os.environ.get('USER', '')}@{os.uname().nodename}"
    fields = [f"multicomp-{__version__}", program, f"{history_folder()}:", who, time.ctime()]
    inert = dict.fromkeys(map(ord, '="\u201c\u201d'), "_")
    line = "\t".join(printable(field).translate(inert) for field in fields)
    earlier = history.rstrip() + "\n\n" if history.strip() else ""
    return f"{earlier}{line}\n\n{format_keys(keys)}\n".encode(errors="replace")
