"""The RSF layer, shaped like Madagascar's `rsf.api`: `Par`, `Input` and `Output`."""

from multicomp.rsfio.attributes import Attributes, flag_tally, window_axis
from multicomp.rsfio.components import FOUR, NINE, component_axis
from multicomp.rsfio.curves import TimeCurves
from multicomp.rsfio.header import Axis, time_axis
from multicomp.rsfio.input import Block, Input
from multicomp.rsfio.offsets import Offsets
from multicomp.rsfio.output import Output, side_output, vector_axes
from multicomp.rsfio.par import Par, Text
from multicomp.rsfio.program import program
from multicomp.rsfio.progress import trace_numbers
from multicomp.rsfio.side import Picks, TraceValues

__all__ = [
    "FOUR", "NINE", "Attributes", "Axis", "Block", "Input", "Offsets", "Output", "Par", "Picks",
    "Text", "TimeCurves", "TraceValues", "component_axis", "flag_tally", "program", "side_output",
    "time_axis", "trace_numbers", "vector_axes", "window_axis",
]  # fmt: skip
