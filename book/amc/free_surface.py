"""The shear-wave window of an isotropic half-space, measured and in closed form."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import jv

import multicomp as mc
from multicomp.flows.checks import aimed, at_most, reported

VP, VS, SOURCE_DEPTH, FREQUENCY = 2500, 1400, 1000, 12
CRITICAL = np.degrees(np.arcsin(VS / VP))
# A little damping keeps the poles and branch points off the path of integration.
OMEGA = 2 * np.pi * FREQUENCY - 0.5j


def incidence(offsets):
    return np.degrees(np.arctan2(offsets, SOURCE_DEPTH))


def decaying_root(square):
    root = np.sqrt(square + 0j)
    return np.where(root.imag > 0, -root, root)


def plane_wave_ratio(sine):
    """The motion of the surface from an x force as SV, over that from a y force as SH."""
    cosine, converted = decaying_root(1 - sine**2), decaying_root((VS / VP) ** 2 - sine**2)
    double = 1 - 2 * sine**2
    return cosine**2 * double / (double**2 + 4 * sine**2 * converted * cosine)


def point_source_ratio(offsets):
    """The same for a point force, whose shear wave is a sum of plane waves."""
    shear = OMEGA / VS
    wavenumber = np.linspace(0, 1.05 * shear.real, 3000)
    vertical = decaying_root(shear**2 - wavenumber**2)
    sh = wavenumber / vertical * np.exp(-1j * vertical * SOURCE_DEPTH)
    sv = sh * plane_wave_ratio(wavenumber / shear)
    common, turning = (jv(order, np.outer(offsets, wavenumber)) for order in (0, 2))
    common, turning = common @ (sv + sh), turning @ (sv - sh)
    return (common - turning) / (common + turning)


def measured_ratio(shear_waves):
    """The offsets, and xx over yy at the peak frequency."""
    record = mc.read_rsf(shear_waves)
    spectra = record.data @ np.exp(-1j * OMEGA * record.axes[0].values)
    return record.axes[2].values, spectra[:, 4] / spectra[:, 8]


def draw_window(shear_waves):
    """Draw the surface's motion, and the ratio of xx to yy beside its closed forms."""
    offsets, measured = measured_ratio(shear_waves)
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=(1, 2.1))
    figure.suptitle("The shear-wave window on a synthetic isotropic half-space")
    traces = mc.read_rsf(shear_waves).data
    for axes, k in zip(above.subplots(1, 7), (0, 5, 10, 14, 18, 22, 28), strict=True):
        motion = traces[k, 4:6] + traces[k, 7:9]
        axes.plot(*motion / np.abs(motion).max(), color="C0")
        axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xticks=[], yticks=[], aspect=1, xlabel="x")
        axes.set(title=f"{incidence(offsets[k]):.0f}°", ylabel="y" * (k == 0))
    fine = np.linspace(0, offsets[-1], 1500)
    curves = (
        (fine, plane_wave_ratio(np.sin(np.radians(incidence(fine)))), "k--", "plane wave"),
        (fine[::10], point_source_ratio(fine[::10]), "C1", "sum of plane waves"),
        (offsets, measured, "C0o", "sfanirefl"),
    )
    size, phase = below.subplots(1, 2)
    for places, ratio, style, name in curves:
        size.plot(incidence(places), np.abs(ratio), style, label=name, markersize=4)
        phase.plot(incidence(places), np.degrees(np.unwrap(np.angle(ratio))), style, markersize=4)
    for axes, label in ((size, "Size of xx / yy"), (phase, "Phase of xx / yy (degrees)")):
        axes.axvspan(0, CRITICAL, color="0.92", label="the window")
        axes.set(xlabel="Angle of incidence (degrees)", ylabel=label, xlim=(0, None))
    size.legend()
    return figure


def checks(shear_waves):
    offsets, measured = measured_ratio(shear_waves)
    angles = incidence(offsets)
    # The closed form leaves out the near field, which is 2% of the wave at this distance.
    yield at_most(
        "free surface: largest departure of xx / yy from the sum of plane waves",
        np.abs(measured - point_source_ratio(offsets)).max(),
        0.05,
    )
    # The front is curved, so each geophone gets plane waves from about 10 degrees to either side.
    departure = np.abs(measured - plane_wave_ratio(np.sin(np.radians(angles))))
    name = "free surface: the same from one plane wave, over 10°"
    yield reported(f"{name} inside the window", departure[angles < CRITICAL - 10].max())
    yield aimed(at_most(f"{name} outside it", departure[angles > CRITICAL + 10].max(), 0.1))
