"""Write synthetic thin beds under noise in their own band: `dense.py vectors fold`."""

import sys

import numpy as np

import multicomp as mc
from multicomp.side_files.trace_keys import headers_of
from workload import SAMPLES

TIME, WAVELET = mc.time_axis(SAMPLES, 0.002), mc.Wavelet("minphase", 25)


def reflections(speed: float, **where: object) -> np.ndarray:
    layers = mc.CrackedLayers([500, 300], speed * np.array([1, 1.2, 1.4]), 39, [2, 1, 0])
    return mc.split_synthetic(layers, TIME.n, TIME.d, wavelet=WAVELET, beds=mc.ThinBeds(), **where)


def write(vectors: int, fold: int) -> None:
    """One gather of each kind is modelled, and each of its copies gets other noise."""
    step, count, rng = 1000 / fold, vectors // fold, np.random.default_rng(0)
    x = step * np.arange(1, fold + 1)
    shear = reflections(1500, offset=x)
    shot = np.concatenate([reflections(3000, offset=x)[:, :1], shear[:, :2]], 1)
    roll, azimuth = mc.rayleigh_waves(x, TIME.n, TIME.d), 360 / fold * np.arange(fold)
    gathers = {
        "line4": shear,
        "line2": shear[:, :2],
        "waves": mc.rotate(shear, 39, sources=True)[:, ::3],
        "circle": mc.rotate(shear[[0] * fold], azimuth, sources=True)[:, :2],
        "shots": shot + 4 * shot.std() / roll.std() * roll,
        "wells": reflections(1500, depth=100 + x)[:, :2],
    }
    noise = 0.2 * shear.std() * mc.random_noise((5 * fold, 4, TIME.n), TIME.d, wavelet=WAVELET)
    for name, gather in gathers.items():
        data = noise[rng.integers(len(noise), size=(count, fold)), : gather.shape[1]]
        data += gather
        across = mc.Axis(fold, step, step, "Offset", "m")
        across = mc.Axis(fold, 0, azimuth[1], "Azimuth") if name == "circle" else across
        mc.write_rsf(f"{name}.rsf", data, [TIME, mc.Axis(1), across, mc.Axis(count)])
    source = np.repeat(step * np.arange(count), fold)
    places = (np.c_[east, np.ones(vectors)] for east in (source, source + np.tile(x, count)))
    mc.write_rsf("headers.rsf", headers_of(mc.Geometry(*places)))


if __name__ == "__main__":
    write(*map(int, sys.argv[1:]))
