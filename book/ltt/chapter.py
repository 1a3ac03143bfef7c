import numpy as np

import multicomp as mc
from multicomp.core.angles import axis_difference, fold, rotation
from multicomp.flows.checks import at_least, at_most, near
from multicomp.splitting.angles import TRANSFORM
from multicomp.synthetics.noise import trace_generator

DT = 0.002
DEPTH = mc.Axis(40, 300, 25, "Depth", "m")
DELAYS = (DEPTH.values - 200) / 1700 * (1 / 0.975 - 1)
NOISE = mc.Axis(9, 0, 2.5, "Noise", "% of the peak")


def component_pair(source, target, names):
    vsp = mc.read_rsf(source)
    known = ["xx", "xy", "yx", "yy", "xi", "eta", "zeta", "chi"]
    rows = np.vstack([np.eye(4), TRANSFORM])[[known.index(name) for name in names.split(",")]]
    mc.write_rsf(target, rows @ vsp.data, vsp.axes, components=names)


def vsp_truth(target, spin):
    geophones = [trace_generator(3, level, 1).uniform(-spin, spin) for level in range(DEPTH.n)]
    truth = np.stack(np.broadcast_arrays(55, DELAYS, fold(geophones, centred=True)), -1)
    mc.write_rsf(
        target, truth[:, None], [mc.Axis(3), mc.Axis(1), DEPTH], attributes="fast,delay,geophone"
    )


def offset_vsp(target):
    layers = mc.CrackedLayers([200], [1400, 1700], 0, [0, 2.5])
    waves = mc.split_synthetic(layers, 600, DT, offset=190, depth=DEPTH.values, waves="down")[
        :, [0, 3]
    ]
    axes = rotation(np.array([55.0, 135.0]))[:, 0].T
    data = np.einsum("rm,ms,nmt->nsrt", axes, np.linalg.inv(axes), waves).reshape(-1, 4, 600)
    data += 0.01 * mc.random_noise(data.shape, DT, wavelet=mc.Wavelet())
    mc.write_rsf(target, data, [mc.time_axis(600, DT), mc.Axis(4), DEPTH], components="xx,xy,yx,yy")


def errors_against_noise(target):
    rng = np.random.default_rng(0)
    fast = rng.uniform(0, 180, 300)
    clean = mc.split_synthetic(mc.CrackedLayers([], 1500, fast[:, None], 7.5), 200, DT, depth=277.5)
    turned = mc.rotate(clean, rng.uniform(-20, 20, len(fast)))
    noise = mc.random_noise(clean.shape, DT, wavelet=mc.Wavelet())
    errors = np.empty((4, 2, NOISE.n))
    for case, level in np.ndindex(4, NOISE.n):
        data = (clean, turned)[case // 2] + NOISE.values[level] / 100 * noise
        method = ("orthogonal", "rotation")[case % 2]
        found = mc.separate_shear_waves(
            data, DT, method=method, tmin=0.13, tmax=0.26, maxdelay=0.03
        ).splitting
        misses = axis_difference(found.fast[:, 0], fast), 1000 * (found.delay[:, 0] - 0.015)
        errors[case, :, level] = np.sqrt(np.mean(np.square(misses), 1))
    mc.write_rsf(target, errors, [NOISE], components="fast direction in degrees,delay in ms")


def checks():
    found, true = mc.read_rsf("zero-attr.rsf"), mc.read_rsf("zero-true.rsf")
    split = DELAYS > 0.006
    for name in ("fast", "geophone"):
        error = np.abs(axis_difference(found.named(name), true.named(name)))[split].max()
        yield at_most(
            f"zero-offset VSP, largest error of {name} at delays over 6 ms, degrees", error, 3
        )
    yield at_most(
        "the same, delay, ms", 1000 * np.abs(found.named("delay")[:, 0] - DELAYS)[split].max(), 0.5
    )
    fast = mc.read_rsf("zero-waves.rsf").named("s1")
    yield near("levels with one polarity", abs(np.sign(fast.max(1) + fast.min(1)).sum()), 40, 0)
    offset = mc.read_rsf("nonorthogonal-attr.rsf")
    between = fold(offset.named("slow") - offset.named("fast"))[split]
    yield near("offset VSP, angle between the waves, degrees", np.median(between), 80, 1)
    errors = mc.read_rsf("errors.rsf").data[:, 0, 2]
    yield at_most("LTT at 5% noise with turned geophones, rms degrees", errors[2], 3)
    yield at_least("rotation on the same, rms degrees", errors[3], 5)
