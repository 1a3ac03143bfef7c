"""Flows for SCons: Madagascar's `rsf.proj` where it is installed, and plain SCons elsewhere.

    from multicomp.flows import End, Flow, Result

The suite's programs go by their short names, and a target is rebuilt when their code changes.
"""

from multicomp.flows.data import shared_data
from multicomp.flows.project import Compute, Draw, End, Flow, Plot, Result

__all__ = ["Compute", "Draw", "End", "Flow", "Plot", "Result", "shared_data"]
