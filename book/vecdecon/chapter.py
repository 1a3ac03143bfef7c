import numpy as np

import multicomp as mc
from multicomp.flows.checks import at_least, at_most, reported


def spread_of_wavelets(name):
    """How far the fast wave's shape differs between azimuths: the largest relative misfit."""
    azimuths = np.arange(5, 361, 5)
    fast = mc.rotate(mc.read_rsf(name).data, 30 - azimuths)[:, 0]
    share = np.cos(np.radians(azimuths - 30))
    wavelets = (fast / share[:, None])[np.abs(share) > 0.2]
    along_strike = fast[5]
    return np.linalg.norm(wavelets - along_strike, axis=1).max() / np.linalg.norm(along_strike)


def checks():
    yield at_most(
        "misfit of the wavelet between azimuths, vector design",
        spread_of_wavelets("vector.rsf"),
        0.01,
    )
    yield at_least("the same, radial design", spread_of_wavelets("radial.rsf"), 0.3)
    for name in ("gather", "vector"):
        energy = mc.read_rsf(f"{name}.rsf").data[5, 0].astype(float) ** 2
        length = 2 * energy.sum() ** 2 / (energy**2).sum()
        yield reported(f"effective length of the wavelet in {name}, ms", length)
