from pathlib import Path

import numpy as np
import survey

import multicomp as mc
from multicomp.core.angles import axis_difference
from multicomp.flows.checks import at_least, at_most, near, reported
from multicomp.side_files.trace_keys import geometry_of

# A bin has full azimuths if no gap between them is wider than this, in degrees.
WIDEST_GAP = 45


def write_sorted(target, traces, order, label):
    axes = [survey.TIME, mc.Axis(3), mc.Axis(len(order), 1, 1, f"Trace, by {label}")]
    mc.write_rsf(target, traces[order], axes, components="z,r,t")


def one_shot(shots, headers, target):
    """The middle shot, sorted by offset."""
    geometry = geometry_of(mc.read_rsf(headers).data.reshape(-1, 91))
    own = np.flatnonzero((geometry.source == geometry.source[len(geometry.source) // 2]).all(1))
    write_sorted(target, mc.read_rsf(shots).data, own[geometry.offset[own].argsort()], "offset")


def by_azimuth(gathers, offsets, azimuths, target):
    """The middle bin, sorted by azimuth."""
    x, azimuth = (mc.read_rsf(name).data[5, 6].ravel() for name in (offsets, azimuths))
    order = [k for k in azimuth.argsort() if x[k] > 0]
    write_sorted(target, mc.read_rsf(gathers).data[5, 6], order, "azimuth")


def full_azimuths():
    x, azimuth = (mc.read_rsf(name).data[..., 0, 0] for name in ("offsets.rsf", "azimuths.rsf"))
    full = np.zeros(x.shape[:2], bool)
    for place in np.ndindex(full.shape):
        own = np.sort(azimuth[place][x[place] > 0] % 360)
        full[place] = np.diff(own, append=own[0] + 360).max() <= WIDEST_GAP
    return full


def scores(name, bins):
    """For each layer: the usable share of these bins, and their rms errors in degrees and ms."""
    found, true = mc.read_rsf(name), mc.read_rsf("true.rsf")
    good = found.named("quality")[bins][:, 0] >= 0.7
    misses = (
        axis_difference(found.named("fast"), true.named("fast"))[bins][:, 0],
        1000 * (found.named("delay") - true.named("delay"))[bins][:, 0],
    )
    for layer, own in enumerate(good.T):
        # Where none is usable, the errors are those of them all.
        used = own | ~own.any()
        yield 100 * own.mean(), *(np.sqrt(np.mean(miss[used, layer] ** 2)) for miss in misses)


def semblance(name):
    radial = mc.read_rsf(name).data[..., 1, survey.TARGET].astype(float)
    return np.mean(
        (radial.sum(2) ** 2).sum(-1) / (radial.any(-1).sum(-1) * (radial**2).sum((2, 3)))
    )


def checks():
    full = full_azimuths()
    yield reported("bins with full azimuths", full.sum())
    for layer, (share, direction, delay) in zip(
        ("upper", "lower"), scores("fractures.rsf", full), strict=True
    ):
        yield at_least(f"{layer} layer: usable bins, %", share, 80)
        yield at_most(f"{layer} layer: rms error of direction, degrees", direction, 5)
        yield at_most(f"{layer} layer: rms error of delay, ms", delay, 1.5)
    yield at_least("semblance of the compensated radial", semblance("compensated.rsf"), 0.5)
    found, wiring = mc.read_rsf("findings.rsf"), mc.read_rsf("faults.rsf").data.reshape(-1, 5)
    rewired = (found.named("reversed") + found.named("swapped")).ravel() > 0
    wrong = (wiring[:, 2:] != [1, 2, 3]).any(1)
    yield near("traces whose wiring was misjudged", np.sum(rewired != wrong), 0, 0)
    for path in sorted(Path().glob("no-*-fractures.rsf")):
        label = f"without {path.name.split('-')[1]}"
        share, direction, delay = np.transpose(list(scores(path.name, full)))
        yield reported(f"{label}, worse layer: usable bins, %", share.min())
        yield reported(f"{label}, worse layer: rms error of direction, degrees", direction.max())
        yield reported(f"{label}, worse layer: rms error of delay, ms", delay.max())
        yield reported(
            f"{label}: semblance", semblance(path.name.replace("fractures", "compensated"))
        )
