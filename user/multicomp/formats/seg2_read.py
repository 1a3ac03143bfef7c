"""The traces of a SEG-2 file."""

from typing import Any

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import InputError, require
from multicomp.core.geometry import Geometry
from multicomp.formats.channels import COMPONENT_OF
from multicomp.formats.traces import TraceFile, hashed
from multicomp.side_files.trace_keys import KEYS, headers_of


class Seg2File(TraceFile):
    def __init__(self, path: str, traces: list[Any], dt: float | None, descale: bool) -> None:
        self.path, self.kind, self._traces = path, "SEG-2", traces
        self.lengths = np.array([len(trace.data) for trace in traces])
        self._gains = np.ones(len(traces))
        self._from_strings([trace.stats.seg2 for trace in traces], descale)
        rates = {trace.stats.delta: k for k, trace in enumerate(traces) if self.codes[k] >= 0}
        listed = " and ".join(
            f"{rate:g} s in {self.describe(k)}" for rate, k in list(rates.items())[:2]
        )
        require(len(rates) <= 1, f"the sampling is mixed, {listed}; resample or read them apart")
        self.dt = dt or next(iter(rates), traces[0].stats.delta)
        require(0 < self.dt < np.inf, f"{path} states no sample interval; give dt=")

    def _from_strings(self, strings: list[Any], descale: bool) -> None:
        def numbers(key: str, default: str, count: int = 1) -> Array:
            try:
                rows = [[float(word) for word in own.get(key, default).split()] for own in strings]
            except ValueError:
                raise InputError(f"{self.path} has a {key} that is no number; correct it") from None
            return np.array([[*row, 0, 0, 0][:count] for row in rows])

        self.starts = numbers("DELAY", "0")[:, 0]
        if descale and any("DESCALING_FACTOR" in own for own in strings):
            self._gains, self.kind = numbers("DESCALING_FACTOR", "1")[:, 0], "descaled SEG-2"
        geometry = Geometry(
            numbers("SOURCE_LOCATION", "0", 2), numbers("RECEIVER_LOCATION", "0", 2)
        )
        height = numbers("RECEIVER_LOCATION", "0", 3)[:, 2:]
        self._words, self.keys = headers_of(geometry), [hashed(np.hstack([*geometry, height]))]
        if height.any():
            self._words[:, KEYS["gelev"]] = np.rint(100 * height[:, 0])
            self._words[:, KEYS["scalel"]] = -100
        self._words[:, KEYS["tracf"]] = numbers("CHANNEL_NUMBER", "0")[:, 0]
        self.name_traces([
            COMPONENT_OF.get(own.get("REGISTRATION_DIRECTION", "").upper(), "")
            if own.get("TRACE_TYPE", "SEISMIC_DATA").upper() in ("SEISMIC_DATA", "DEAD") else None
            for own in strings
        ])  # fmt: skip

    def samples(self, traces: Array) -> list[Array]:
        return [self._traces[k].data * self._gains[k] for k in traces]

    def headers(self, traces: Array) -> Array:
        return self._words[traces]
