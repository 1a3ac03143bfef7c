"""The picked curves of sfaniscan, written as they come or first smoothed into a field."""

from collections.abc import Sequence

import numpy as np

from multicomp.core.arrays import Array
from multicomp.moveout.field import VelocityField
from multicomp.moveout.scan import VelocityScan
from multicomp.rsf_format.header import Axis
from multicomp.rsf_format.input import Input
from multicomp.rsf_format.output import Output, vector_axes


class VelocityOutput:
    """`paths` pairs vnmo, vh or gamma with a file, or with "" for standard output."""

    def __init__(
        self,
        data: Input,
        paths: Sequence[tuple[str, str]],
        length: str,
        field: VelocityField | None,
    ) -> None:
        axes = [*vector_axes(data)[:2], Axis(1), *data.trace_axes[1:]]
        self._field, self._files = field, []
        for key, path in paths:
            keys = {"unit": f"{length}/s" if length and key != "gamma" else ""}
            file = Output(data.par, axes, data.components, like=data, path=path, keys=keys)
            self._files.append((key, file))

    def _write(self, curves: Array) -> None:
        for key, file in self._files:
            file.write({"vnmo": curves[0], "vh": curves[1], "gamma": curves[1] / curves[0]}[key])

    def add(self, scan: VelocityScan, shared: bool) -> None:
        """If the curves are `shared`, the picks of any component count for all."""
        curves = np.stack([scan.vnmo, scan.vh])
        if self._field:
            self._field.add(
                curves, [any(scan.picks) if shared else bool(own) for own in scan.picks]
            )
        else:
            self._write(curves)

    def finish(self) -> None:
        for curves in self._field.curves() if self._field else ():
            self._write(curves)
