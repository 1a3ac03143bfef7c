"""The synthetic data that are timed, in every peer's format."""

import subprocess

import numpy as np

import multicomp as mc
from multicomp.rsfio import FOUR
from multicomp.rsfio.trace_keys import headers_of

SAMPLES, FOLD = 2000, 100


def _shell(command: str) -> None:
    subprocess.run(command, shell=True, check=True)


def make(components: int, vectors: int, name: str) -> None:
    """Noise fills every sample, so that no program gains from zeros."""
    fold = min(FOLD, vectors)
    size = f"nt={SAMPLES} dt=0.002 nx={fold} dx=10 noise=0.1"
    program = {
        2: f"sfsplitsyn source=x ncmp={vectors // fold}",
        3: f"sfraysyn fault=150,500,45 ns={vectors // fold} ds=1",
        4: f"sfsplitsyn ncmp={vectors // fold}",
    }[components]
    _shell(f"{program} {size} > {name}.rsf")


def make_dense(vectors: int) -> None:
    """Thin beds under noise in their own band. One gather is modelled, and each gets new noise."""
    time, x, rng = (
        mc.time_axis(SAMPLES, 0.002),
        10.0 + 10 * np.arange(FOLD),
        np.random.default_rng(0),
    )
    wavelet, count = mc.Wavelet("minphase", 25), vectors // FOLD

    def split(speed: float, **where: object) -> np.ndarray:
        layers = mc.CrackedLayers([500, 300], speed * np.array([1, 1.2, 1.4]), 39, [2, 1, 0])
        beds = mc.ThinBeds()
        return mc.split_synthetic(layers, time.n, time.d, wavelet=wavelet, beds=beds, **where)

    shear, p = split(1500, offset=x), split(3000, offset=x)[:, :1]
    shot = np.concatenate([p, shear[:, :2]], 1)
    roll = mc.rayleigh_waves(x, time.n, time.d)
    gathers = {
        "line4": shear,
        "line2": shear[:, :2],
        "waves": mc.rotate(shear, 39, sources=True)[:, ::3],
        "shots": shot + 4 * shot.std() / roll.std() * roll,
        "wells": split(1500, depth=100 + x)[:, :2],
    }
    axes = [time, mc.Axis(1), mc.Axis(FOLD, 10, 10, "Offset", "m"), mc.Axis(count)]
    noise = 0.2 * shear.std() * mc.random_noise((5 * FOLD, 4, time.n), time.d, wavelet=wavelet)
    for name, gather in gathers.items():
        data = noise[rng.integers(len(noise), size=(count, FOLD)), : gather.shape[1]]
        data += gather
        mc.write_rsf(f"{name}.rsf", data, axes)
    source = np.repeat(10.0 * np.arange(count), FOLD)
    places = (np.c_[east, np.ones(vectors)] for east in (source, source + np.tile(x, count)))
    mc.write_rsf("headers.rsf", headers_of(mc.Geometry(*places)))


def as_su(name: str) -> None:
    _shell(f"sfvecwrite format=su < {name}.rsf > {name}.su")


def as_four_su(name: str) -> None:
    """One file for each component of 4C data."""
    as_su(name)
    for k, component in enumerate(FOUR):
        with open(f"{name}.su", "rb") as whole, open(f"{name}_{component}.su", "wb") as part:
            trace_bytes = 240 + 4 * SAMPLES
            while vector := whole.read(4 * trace_bytes):
                part.write(vector[k * trace_bytes : (k + 1) * trace_bytes])


def as_rsf_components(name: str, vectors: int) -> None:
    _shell(f"sfvecwrite format=rsf file={name} < {name}.rsf")
    _shell(f"sfmath n1={SAMPLES} d1=0.002 o1=0 n2={vectors // FOLD} output=1500 > velocity.rsf")
