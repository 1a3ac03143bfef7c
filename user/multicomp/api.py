"""The public Python interface, which `import multicomp` gives."""

from multicomp.core.errors import InputError
from multicomp.core.shift import shift
from multicomp.decon.vector import Deconvolution, deconvolve
from multicomp.moveout.correction import correct_moveout, moveout_time
from multicomp.polarization.complex_component import (
    Polar,
    complex_components,
    effective_polarization,
    fan_filter,
    instantaneous_frequency,
    polarization_log,
    sws_section,
)
from multicomp.polarization.direction import DirectionWindow
from multicomp.polarization.filters import polarization_filter
from multicomp.processing.geometry import Geometry
from multicomp.processing.rotate import Orientation, first_break_orientation, rotate
from multicomp.processing.stack import stack, stack_polarization
from multicomp.processing.vsp import corridor_stack, separate_vsp, two_way_corridor
from multicomp.rsfio.header import Axis, time_axis
from multicomp.rsfio.whole import Dataset, read_rsf, write_rsf
from multicomp.splitting.ltt import MatrixSplitting, Separation, separate_shear_waves
from multicomp.splitting.stripping import Layers, Stripped, strip_reflections, strip_vsp
from multicomp.splitting.two_component import (
    Splitting,
    SplittingResult,
    measure_converted_splitting,
    measure_splitting,
    remove_splitting,
)
from multicomp.synthetics.noise import random_noise
from multicomp.synthetics.split_layers import CrackedLayers, converted_synthetic, split_synthetic
from multicomp.synthetics.wavelets import Wavelet

__all__ = [
    "Axis", "CrackedLayers", "Dataset", "Deconvolution", "DirectionWindow", "Geometry",
    "InputError", "Layers", "MatrixSplitting", "Orientation", "Polar", "Separation", "Splitting",
    "SplittingResult", "Stripped", "Wavelet", "complex_components", "converted_synthetic",
    "correct_moveout", "corridor_stack", "deconvolve", "effective_polarization", "fan_filter",
    "first_break_orientation", "instantaneous_frequency", "measure_converted_splitting",
    "measure_splitting", "moveout_time", "polarization_filter", "polarization_log",
    "random_noise", "read_rsf", "remove_splitting", "rotate", "separate_shear_waves",
    "separate_vsp", "shift", "split_synthetic", "stack", "stack_polarization",
    "strip_reflections", "strip_vsp", "sws_section", "time_axis", "two_way_corridor", "write_rsf",
]  # fmt: skip
