import numpy as np
from scipy.linalg import solve_toeplitz

import multicomp as mc
from multicomp.flows.checks import at_least, at_most, reported

STRIKE, DT, LENGTH, WHITE = 30, 0.002, 0.4, 0.0001
FROM_STRIKE = np.arange(5, 361, 5) - STRIKE
# The samples at which the fast and the slow wave start, 20 ms apart.
FAST, SLOW = 150, 160


def fast_and_slow(name):
    return mc.rotate(mc.read_rsf(f"{name}.rsf").data, -FROM_STRIKE).astype(float)


def share_at_the_arrivals(name):
    """The energy within half the delay of each wave's start, at the worst azimuth."""
    energy, half = fast_and_slow(name) ** 2, (SLOW - FAST) // 2
    early = energy[:, 0, FAST : FAST + half] + energy[:, 1, SLOW : SLOW + half]
    return np.min(early.sum(1) / energy.sum((1, 2)))


def scalar_deconvolution(trace):
    """Spiking deconvolution by the textbook, with none of the suite's code."""
    correlation = np.correlate(trace, trace, "full")[len(trace) - 1 :][: round(LENGTH / DT) + 1]
    correlation[0] *= 1 + WHITE
    prediction = solve_toeplitz(correlation[:-1], correlation[1:])
    return np.convolve(trace, [1, *-prediction])[: len(trace)]


def misfit_to_the_ideal(name):
    """The ideal is to deconvolve the wavelet before it splits. This is the worst azimuth."""
    unsplit = fast_and_slow("gather")[FROM_STRIKE == 0][0, 0]
    spike = scalar_deconvolution(unsplit)
    angle = np.radians(FROM_STRIKE)[:, None]
    ideal = np.stack([np.cos(angle) * spike, np.sin(angle) * np.roll(spike, SLOW - FAST)], 1)
    found = fast_and_slow(name)
    found *= np.linalg.norm(ideal) / np.linalg.norm(found)
    return np.linalg.norm(found - ideal, axis=(1, 2)).max() / np.linalg.norm(spike)


def checks():
    # Two waves are resolved when most of each is over in half the delay.
    yield at_least(
        "share of the energy within 10 ms of the arrivals, worst azimuth",
        share_at_the_arrivals("vector"),
        0.5,
    )
    yield reported("the same before deconvolution", share_at_the_arrivals("gather"))
    yield reported("the same with design=radial", share_at_the_arrivals("radial"))
    # Theory makes this zero, and 1% is the least that a figure would show.
    yield at_most(
        "misfit to a wavelet deconvolved before it split, worst azimuth",
        misfit_to_the_ideal("vector"),
        0.01,
    )
    yield reported("the same before deconvolution", misfit_to_the_ideal("gather"))
    yield reported("the same with design=radial", misfit_to_the_ideal("radial"))
