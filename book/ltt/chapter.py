import numpy as np

import multicomp as mc
from multicomp.core.angles import axis_difference, fold, mean_axis, rotation
from multicomp.flows.checks import aimed, at_least, at_most, near
from multicomp.splitting.matrix_angles import TRANSFORM
from multicomp.synthetics.noise import trace_generator

DT = 0.002
DEPTH = mc.Axis(40, 300, 25, "Depth", "m")
DELAYS = (DEPTH.values - 200) / 1700 * (1 / 0.975 - 1)
NOISE = mc.Axis(9, 0, 2.5, "Noise", "% of the peak")
LAYER_DEPTH = mc.Axis(44, 125, 25, "Depth", "m")
LOWER = LAYER_DEPTH.values > 600
# Tolerances: the 3 degrees to which the thesis reads directions, and a quarter of a sample in ms.
ANGLE, DELAY = 3, 0.5


def component_pair(source, target, names):
    """Two of the recorded components, or of their sums and differences xi, eta, zeta and chi."""
    vsp = mc.read_rsf(source)
    known = ["xx", "xy", "yx", "yy", "xi", "eta", "zeta", "chi"]
    rows = np.vstack([np.eye(4), TRANSFORM])[[known.index(name) for name in names.split(",")]]
    mc.write_rsf(target, rows @ vsp.data, vsp.axes, components=names)


def vsp_truth(target, spin):
    """The model's fast direction, delay and geophone direction at each level."""
    geophones = [trace_generator(3, level, 1).uniform(-spin, spin) for level in range(DEPTH.n)]
    truth = np.stack(np.broadcast_arrays(55, DELAYS, fold(geophones, centred=True)), -1)
    mc.write_rsf(
        target, truth[:, None], [mc.Axis(3), mc.Axis(1), DEPTH], attributes="fast,delay,geophone"
    )


def offset_vsp(target):
    """A VSP 190 m from its source, with waves polarized at 55 and 135 degrees and 1% noise."""
    layers = mc.CrackedLayers([200], [1400, 1700], 0, [0, 2.5])
    waves = mc.split_synthetic(layers, 600, DT, offset=190, depth=DEPTH.values, waves="down")[
        :, [0, 3]
    ]
    axes = rotation(np.array([55.0, 135.0]))[:, 0].T
    data = np.einsum("rm,ms,nmt->nsrt", axes, np.linalg.inv(axes), waves).reshape(-1, 4, 600)
    data += 0.01 * mc.random_noise(data.shape, DT, wavelet=mc.Wavelet())
    mc.write_rsf(target, data, [mc.time_axis(600, DT), mc.Axis(4), DEPTH], components="xx,xy,yx,yy")


def errors_against_noise(target):
    """The rms errors of the transform and of rotation on 300 records split by 15 ms."""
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


def layers_truth(target):
    """The strike of the layer that holds each level, and the delay gathered in that layer."""
    depth = LAYER_DEPTH.values
    delay = np.where(LOWER, (depth - 600) / 1800 * (1 / 0.96 - 1), depth / 1500 * (1 / 0.97 - 1))
    truth = np.stack([np.where(LOWER, 65, 20), delay], -1)
    axes = [mc.Axis(2), mc.Axis(1), LAYER_DEPTH]
    mc.write_rsf(target, truth[:, None], axes, attributes="fast,delay")


def angle_errors(attributes, name, true):
    return np.abs(axis_difference(attributes.named(name), true))


def zero_offset_checks():
    found, true = mc.read_rsf("zero-attr.rsf"), mc.read_rsf("zero-true.rsf")
    for name in ("fast", "geophone"):
        error = angle_errors(found, name, true.named(name)).max()
        yield at_most(
            f"zero-offset VSP, largest error of the {name} direction, degrees", error, ANGLE
        )
    error = 1000 * np.abs(found.named("delay")[:, 0] - DELAYS).max()
    yield at_most("zero-offset VSP, largest error of the delay, ms", error, DELAY)
    fast = mc.read_rsf("zero-waves.rsf").named("s1")
    alike = abs(np.sign(fast.max(1) + fast.min(1)).sum())
    yield near("zero-offset VSP, levels of S1 with one polarity", alike, DEPTH.n, 0)


def offset_checks():
    found, square = mc.read_rsf("nonorthogonal-attr.rsf"), mc.read_rsf("orthogonal-attr.rsf")
    between = np.median(fold(found.named("slow") - found.named("fast")))
    yield near("offset VSP, median angle between the waves, degrees", between, 80, 1)
    label = "offset VSP, largest error of the {} direction, degrees"
    yield at_most(label.format("fast"), angle_errors(found, "fast", 55).max(), ANGLE)
    yield aimed(at_most(label.format("slow"), angle_errors(found, "slow", 135).max(), ANGLE))
    error = angle_errors(square, "fast", 55).min()
    yield at_least("offset VSP, least error of fast if taken as orthogonal, degrees", error, ANGLE)


def shot_checks():
    shot, model = mc.read_rsf("shot.rsf").data, mc.read_rsf("shot-true.rsf").data
    true = model[:, [0, 3]]
    noise = np.std(shot - mc.rotate(model, -135, sources=True))
    # The transform passes the noise unchanged, so a perfect separation scores 1.
    label = "shot, rms error of {} over the rms noise"
    error = np.std(mc.read_rsf("shot-waves.rsf").data - true) / noise
    yield at_most(label.format("S1 and S2"), error, 1.1)
    error = np.std(shot[:, [0, 3]] - true) / noise
    yield at_least(label.format("xx and yy taken for them"), error, 1.1)
    log = mc.read_rsf("shot-log.rsf").named("polarization").ravel()
    excess = (true[:, 0] ** 2 - true[:, 1] ** 2).ravel()
    for wave, sign, axis in (("S1", 1, 135), ("S2", -1, 45)):
        found = mean_axis(log, np.maximum(sign * excess, 0))
        yield near(f"shot, log where {wave} is the stronger, degrees", found, axis, ANGLE)


def stripping_checks():
    layers, true = mc.read_rsf("layers-attr.rsf"), mc.read_rsf("layers-true.rsf")
    bases = [np.flatnonzero(~LOWER)[-1], -1]
    strikes, delays = (true.data[bases, 0] * [1, 1000]).T
    for k, layer in enumerate(("upper", "lower")):
        label = f"two layers, sfswstrip, {layer} layer's"
        yield near(f"{label} strike, degrees", layers.named("fast")[0, k], strikes[k], ANGLE)
        yield near(f"{label} delay, ms", 1000 * layers.named("delay")[0, k], delays[k], DELAY)
    plain, stripped = mc.read_rsf("plain-attr.rsf"), mc.read_rsf("stripped-attr.rsf")
    error = np.median(angle_errors(stripped, "fast", 65)[LOWER])
    yield at_most("lower levels, stripped, median error of the strike, degrees", error, ANGLE)
    error = angle_errors(plain, "fast", 65)[LOWER].min()
    yield at_least("lower levels, not stripped, least error of the strike, degrees", error, ANGLE)
    error = abs(1000 * np.diff(plain.named("delay")[bases, 0])[0] - delays[1])
    yield at_least("lower layer, not stripped, error of the delay gained, ms", error, DELAY)
    held = (angle_errors(stripped, "fast", 65) <= stripped.named("fast_error"))[LOWER].sum()
    # True 95% intervals hold fewer than 21 of 24 only three times in a hundred.
    yield at_least("lower levels, stripped, error bars that hold the strike, of 24", held, 21)


def noise_checks():
    errors = mc.read_rsf("errors.rsf").data[:, 0, 2]
    yield at_most("LTT at 5% noise with turned geophones, rms degrees", errors[2], ANGLE)
    # Half of the geophones' own rms error is 5.8 degrees.
    yield at_least("rotation on the same, rms degrees", errors[3], 5)


def checks():
    yield from zero_offset_checks()
    yield from offset_checks()
    yield from shot_checks()
    yield from stripping_checks()
    yield from noise_checks()
