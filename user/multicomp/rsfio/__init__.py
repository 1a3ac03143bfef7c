"""The RSF layer, shaped like Madagascar's `rsf.api`: `Par`, `Input` and `Output`."""

from multicomp.command.par import Par, Text
from multicomp.command.program import program
from multicomp.command.progress import trace_numbers
from multicomp.rsf_format.components import FOUR, NINE, component_axis
from multicomp.rsf_format.header import Axis, time_axis
from multicomp.rsf_format.input import Block, Input
from multicomp.rsf_format.output import Output, side_output, vector_axes
from multicomp.side_files.attribute_output import Attributes, flag_tally, window_axis
from multicomp.side_files.offsets import Offsets
from multicomp.side_files.time_curves import TimeCurves
from multicomp.side_files.trace_values import Picks, TraceValues

__all__ = [
    "FOUR", "NINE", "Attributes", "Axis", "Block", "Input", "Offsets", "Output", "Par", "Picks",
    "Text", "TimeCurves", "TraceValues", "component_axis", "flag_tally", "program", "side_output",
    "time_axis", "trace_numbers", "vector_axes", "window_axis",
]  # fmt: skip
