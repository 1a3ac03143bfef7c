import numpy as np
from scipy.signal import lfilter

import multicomp as mc
from multicomp.core.angles import axis_difference
from multicomp.flows.checks import at_most, reported
from multicomp.rsfio.trace_keys import headers_of

TIME = mc.time_axis(850, 0.002)
THICKNESS, VS = np.array([500, 400]), np.array([900, 1200, 1600])
BINS = [mc.Axis(8, 250, 100, "In-line"), mc.Axis(8, 250, 100, "Cross-line")]


def cracks(east, north):
    """The strike and the delay (..., layer) of the two layers."""
    swarm = np.exp(-((east - 700) ** 2 + (north - 500) ** 2) / 300**2)
    strike = np.stack([20 + 0.03 * east, 100 + 0.04 * north], -1)
    return strike, np.stack([0.016 + 6e-6 * north, 0.010 + 0.010 * swarm], -1)


def stations(rng, spacing):
    """A grid with each station out of place, and a resonance of the ground at each."""
    line = np.arange(0, 1201, spacing)
    places = np.stack(np.meshgrid(line, line), -1).reshape(-1, 2)
    radius, turn = rng.uniform(0.5, 0.8, len(places)), rng.uniform(0.2, 0.7, len(places))
    filters = np.stack([np.ones(len(places)), -2 * radius * np.cos(turn), radius**2], 1)
    return (places + rng.uniform(-25, 25, places.shape)).round(2), filters


def shoot(recorded, headers, headings, true):
    rng = np.random.default_rng(0)
    (sources, at_source), (receivers, at_receiver) = stations(rng, 75), stations(rng, 60)
    distance = np.linalg.norm(sources[:, None] - receivers, axis=-1)
    i, j = np.nonzero((distance > 40) & (distance < 260))
    geometry = mc.Geometry(sources[i], receivers[j])
    strike, delay = cracks(*geometry.point(2 / 3).T)
    layers = mc.CrackedLayers(THICKNESS, VS, strike, 100 * delay / (THICKNESS / VS[:2] + delay))
    wavelet = mc.Wavelet("minphase", 20, (2, 6, 40, 55))
    data = mc.converted_synthetic(
        layers, TIME.n, TIME.d, geometry.azimuth, offset=geometry.offset, wavelet=wavelet
    )
    data += 0.006 * mc.random_noise(data.shape, TIME.d, wavelet=wavelet)
    for trace, a, b in zip(data, at_source[i], at_receiver[j], strict=True):
        trace[:] = lfilter([a.sum() * b.sum()], np.convolve(a, b), trace)
    heading = rng.uniform(0, 360, len(receivers))[j]
    mc.write_rsf(recorded, mc.rotate(data, heading - geometry.azimuth), [TIME], components="h1,h2")
    mc.write_rsf(headers, headers_of(geometry))
    mc.write_rsf(headings, heading)
    model = np.stack(cracks(*np.meshgrid(BINS[0].values, BINS[1].values)), -1)[:, :, None]
    mc.write_rsf(
        true,
        model,
        [mc.Axis(2), mc.Axis(2, 1, 1, "Window"), mc.Axis(1), *BINS],
        attributes="fast,delay",
    )


def by_azimuth(gathers, offsets, azimuths, stripped, before, after):
    x, azimuth = (mc.read_rsf(name).data[4, 4].ravel() for name in (offsets, azimuths))
    order = [k for k in azimuth.argsort() if x[k] > 0]
    velocity = np.interp(TIME.values, *np.loadtxt("velocity.csv", delimiter=",", skiprows=2).T)
    flat = mc.correct_moveout(mc.read_rsf(gathers).data[4, 4], TIME.d, x, velocity, law="converted")
    for target, data in (
        (before, mc.band_pass(flat, TIME.d, [3, 8, 45, 60])),
        (after, mc.read_rsf(stripped).data[4, 4]),
    ):
        mc.write_rsf(
            target,
            data[order],
            [TIME, mc.Axis(2), mc.Axis(1, 1, 1, "Trace, by azimuth")],
            components="r,t",
        )


def errors(name):
    """The rms errors of direction, in degrees, and of delay, in ms, over both layers."""
    found, true = mc.read_rsf(f"{name}-attr.rsf"), mc.read_rsf("true.rsf")
    misses = (
        axis_difference(found.named("fast"), true.named("fast")),
        1000 * (found.named("delay") - true.named("delay")),
    )
    return [np.sqrt(np.mean(miss**2)) for miss in misses]


def single_trace_error(design):
    """Of the upper layer, by the eigenvalue method on each trace alone."""
    gathers = mc.band_pass(
        mc.read_rsf(f"{design}-trace.rsf").data[::2, ::2], TIME.d, [3, 8, 45, 60]
    )
    azimuth = mc.read_rsf(f"{design}-trace-a.rsf").data[::2, ::2, :, 0, 0]
    found = mc.measure_splitting(
        mc.rotate(gathers, -azimuth), TIME.d, tmin=0.78, tmax=1, maxdelay=0.04
    )
    misses = axis_difference(
        found.splitting.fast[..., 0], mc.read_rsf("true.rsf").named("fast")[::2, ::2, :, 0]
    )
    return np.median(np.abs(misses[gathers.any((-1, -2))]))


def checks():
    direction, delay = errors("vector-surface")
    yield at_most(
        "surface-consistent vector design: rms error of direction, degrees", direction, 1.5
    )
    yield at_most("surface-consistent vector design: rms error of delay, ms", delay, 0.5)
    for name, label in (
        ("radial-surface", "surface-consistent radial"),
        ("vector-trace", "trace-by-trace vector"),
        ("radial-trace", "trace-by-trace radial"),
    ):
        for quantity, error in zip(("direction, degrees", "delay, ms"), errors(name), strict=True):
            yield reported(f"{label} design: rms error of {quantity}", error)
    for design in ("vector", "radial"):
        radial = mc.read_rsf(f"{design}-trace-rt.rsf").data[..., 0, 400:500].astype(float)
        fold = radial.any(-1).sum(-1)
        semblance = (radial.sum(2) ** 2).sum(-1) / (fold * (radial**2).sum((2, 3)))
        yield reported(
            f"trace-by-trace {design} design: semblance of the compensated radial", semblance.mean()
        )
        yield reported(
            f"trace-by-trace {design} design: median error of direction from one trace, degrees",
            single_trace_error(design),
        )
