"""Records from PyRaysum. No modelling code of the suite takes part."""

import numpy as np

import multicomp as mc

# The direction in which each wave travels, clockwise from north.
AZIMUTH = mc.Axis(24, 5, 15, "Azimuth", "degrees")
TIME = mc.time_axis(450, 0.002)
# In s/km and Hz.
SLOWNESS, FREQUENCY = 0.08, 20
# About when the incident wave reaches the surface, s.
ARRIVAL = 0.15
NOISE = 0.02
# Raysum moves each spike to a sample, so it is run this much finer.
FINER = 20


def layers(model):
    return np.genfromtxt(model, delimiter=",", names=True, skip_header=1)


def with_wavelet(spikes):
    length = spikes.shape[-1]
    ratio = np.fft.rfftfreq(length, TIME.d / FINER) / FREQUENCY
    return np.fft.irfft(np.fft.rfft(spikes) * ratio**2 * np.exp(-(ratio**2)))[..., ::FINER]


def response(model, wave):
    """Motion (azimuth, north and east, time) from a plane P, SV or SH wave from below."""
    import pyraysum

    table = layers(model)
    earth = pyraysum.Model(
        table["thickness"],
        1000 * table["rho"],
        table["vp"],
        table["vs"],
        flag=(table["anisotropy"] == 0).astype(int),
        # Cracks make a slow axis of symmetry, across their strike.
        ani=-table["anisotropy"],
        trend=table["strike"] + 90,
    )
    # Raysum's times count from the top of the half-space.
    climb = np.sum(table["thickness"] / table["vp" if wave == "P" else "vs"])
    control = pyraysum.Control(
        wvtype=wave,
        rot="ZNE",
        npts=TIME.n * FINER,
        dt=TIME.d / FINER,
        align=0,
        shift=ARRIVAL - climb,
    )
    rays = pyraysum.Geometry((AZIMUTH.values + 180) % 360, [SLOWNESS])
    streams = pyraysum.run(earth, rays, control).streams
    spikes = np.array([[s.select(component=c)[0].data for c in "NE"] for s in streams])
    return with_wavelet(spikes)


def write_with_noise(target, motion, components):
    noise = with_wavelet(np.random.default_rng(1).normal(size=(*motion.shape[:2], TIME.n * FINER)))
    traces = motion / np.abs(motion).max() + NOISE * noise / noise.std()
    mc.write_rsf(target, traces, [TIME, mc.Axis(motion.shape[1]), AZIMUTH], components=components)


def incident_p(model, target):
    """Run PyRaysum for a P wave from each azimuth, and add a wavelet and noise."""
    write_with_noise(target, response(model, "P"), "x,y")


def incident_s(model, matrix, single):
    """Run PyRaysum for SV and SH waves, which stand for the X and Y sources, and add the same."""
    motion = np.concatenate([response(model, "SV"), response(model, "SH")], 1)
    write_with_noise(matrix, motion, "xx,xy,yx,yy")
    write_with_noise(single, motion[:, :2], "x,y")


def azimuths(target):
    """Write the direction in which each wave travels."""
    mc.write_rsf(target, AZIMUTH.values)
