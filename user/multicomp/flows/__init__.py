"""Flows for SCons: Madagascar's `rsf.proj` where it is installed, and plain SCons elsewhere.

    from multicomp.flows import End
    from multicomp.flows import Flow
    from multicomp.flows import Result

The suite's programs go by their short names, and a target is rebuilt when their code changes.
"""

from multicomp.flows.project import Compute, Draw, End, Flow, Plot, Result
from multicomp.flows.real_records import shared_data

__all__ = ["Compute", "Draw", "End", "Flow", "Plot", "Result", "shared_data"]
