"""The public Python interface, which `import multicomp` gives."""

from multicomp.anisotropy.approximations import (
    MoveoutVelocities,
    VelocityFit,
    fit_ray_velocities,
    moveout_velocities,
)
from multicomp.anisotropy.christoffel import PlaneWaves, plane_waves, weak_phase_velocities
from multicomp.anisotropy.coefficients import Coefficients, interface_coefficients
from multicomp.anisotropy.in_plane_rays import Rays, exact_reflection_times, find_rays
from multicomp.anisotropy.materials import material
from multicomp.anisotropy.solid import Solid, thomsen_solid
from multicomp.conditioning.gains import automatic_gain, balance, time_gain
from multicomp.conditioning.mute import mute_gain
from multicomp.conditioning.repairs import remove_mean, remove_spikes
from multicomp.core.errors import InputError
from multicomp.core.geometry import Geometry
from multicomp.core.layer_rays import FlatLayers
from multicomp.core.rotate import rotate
from multicomp.core.shift import shift
from multicomp.core.spectra import band_pass
from multicomp.decon.surface_consistent import (
    SurfaceDesign,
    SurfaceFilter,
    SurfaceOperators,
    log_spectra,
)
from multicomp.decon.vector import Deconvolution, deconvolve
from multicomp.formats.obspy_streams import on_stream
from multicomp.geophones.findings import Channels, Finding, Mender
from multicomp.geophones.gather import GatherCheck, check_gather
from multicomp.geophones.orientation import Orientation, first_break_orientation
from multicomp.geophones.survey import SurveyCheck
from multicomp.imaging.offline import OfflineImager, PositionRange, position_range
from multicomp.measurement.average import average_attributes
from multicomp.measurement.first_breaks import pick_first_breaks
from multicomp.measurement.flags import Flag
from multicomp.moveout.correction import correct_moveout, moveout_time
from multicomp.moveout.scan import VelocityScan, scan_velocities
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
from multicomp.polarization.groundroll import estimate_ground_roll
from multicomp.polarization.window_attributes import polarization_attributes
from multicomp.rsf_format.header import Axis, time_axis
from multicomp.rsf_format.whole_files import Dataset, read_rsf, write_rsf
from multicomp.splitting.converted import measure_converted_splitting
from multicomp.splitting.delay_section import DelaySection, delay_section
from multicomp.splitting.ltt import MatrixSplitting, Separation, separate_shear_waves
from multicomp.splitting.stripping import Layers, Stripped, strip_reflections, strip_vsp
from multicomp.splitting.two_component import (
    Splitting,
    SplittingResult,
    measure_splitting,
    remove_splitting,
)
from multicomp.stacking.binning import BinGrid, GatherSorter, ReflectionPoints, fit_grid
from multicomp.stacking.residual_statics import ResidualStatics
from multicomp.stacking.stack import stack, stack_polarization
from multicomp.synthetics.noise import circular_noise, random_noise, rayleigh_waves
from multicomp.synthetics.offline_bodies import Dome, Fault, ray_synthetic
from multicomp.synthetics.reflectivity import ElasticLayers, full_wave_synthetic
from multicomp.synthetics.split_layers import CrackedLayers, converted_synthetic, split_synthetic
from multicomp.synthetics.thin_beds import ThinBeds
from multicomp.synthetics.wavelets import Wavelet
from multicomp.vsp.corridor import corridor_stack, two_way_corridor
from multicomp.vsp.downgoing_decon import deconvolve_vsp
from multicomp.vsp.fk_separation import separate_vsp
from multicomp.vsp.median_separation import separate_vsp_by_median

__all__ = [
    "Axis", "BinGrid", "Channels", "Coefficients", "CrackedLayers", "Dataset", "Deconvolution",
    "DelaySection", "DirectionWindow", "Dome", "ElasticLayers", "Fault", "Finding", "Flag",
    "FlatLayers", "GatherCheck", "GatherSorter", "Geometry", "InputError", "Layers",
    "MatrixSplitting", "Mender", "MoveoutVelocities", "OfflineImager", "Orientation", "PlaneWaves",
    "Polar", "PositionRange", "Rays", "ReflectionPoints", "ResidualStatics", "Separation", "Solid",
    "Splitting", "SplittingResult", "Stripped", "SurfaceDesign", "SurfaceFilter",
    "SurfaceOperators", "SurveyCheck", "ThinBeds", "VelocityFit", "VelocityScan", "Wavelet",
    "automatic_gain", "average_attributes", "balance", "band_pass", "check_gather",
    "circular_noise", "complex_components", "converted_synthetic", "correct_moveout",
    "corridor_stack", "deconvolve", "deconvolve_vsp", "delay_section", "effective_polarization",
    "estimate_ground_roll", "exact_reflection_times", "fan_filter", "find_rays",
    "first_break_orientation", "fit_grid", "fit_ray_velocities", "full_wave_synthetic",
    "instantaneous_frequency", "interface_coefficients", "log_spectra", "material",
    "measure_converted_splitting", "measure_splitting", "moveout_time", "moveout_velocities",
    "mute_gain", "on_stream", "pick_first_breaks", "plane_waves", "polarization_attributes",
    "polarization_filter", "polarization_log", "position_range", "random_noise", "ray_synthetic",
    "rayleigh_waves", "read_rsf", "remove_mean", "remove_spikes", "remove_splitting", "rotate",
    "scan_velocities", "separate_shear_waves", "separate_vsp", "separate_vsp_by_median", "shift",
    "split_synthetic", "stack", "stack_polarization", "strip_reflections", "strip_vsp",
    "sws_section", "thomsen_solid", "time_axis", "time_gain", "two_way_corridor",
    "weak_phase_velocities", "write_rsf",
]  # fmt: skip
