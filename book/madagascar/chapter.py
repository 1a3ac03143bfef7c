import os

import numpy as np
from matplotlib.colors import hsv_to_rgb

import multicomp as mc
from multicomp.flows.checks import at_least, at_most, near

STRIKE, VELOCITY, GAMMA = 39, 2000, 2.2


def cyclic_colours(path):
    """A table for sfgrey: white for a muted sample, then a hue circle that closes at 180°."""
    hues = hsv_to_rgb([(hue, 0.85, 0.9) for hue in np.linspace(0, 1, 254)])
    np.savetxt(path, np.vstack([np.ones((2, 3)), hues]), "%.4f", ",")


def checks():
    sent, back = mc.read_rsf("matrix.rsf").data, mc.read_rsf("line.rsf").data
    change = np.abs(sent - back).max() / np.abs(sent).max()
    yield at_most("largest change through SEG-Y and sfsegyread", change, 0)
    found = mc.read_rsf("attr.rsf")
    yield at_most("largest error of strike, degrees", np.abs(found.named("fast") - STRIKE).max(), 2)
    yield near("mean delay, ms", 1000 * found.named("delay").mean(), 20, 0.2)
    # Migration steepens a time dip p to p / sqrt(1 - (p v / 2)^2).
    traces = np.arange(20, 70)
    expected = 0.3 / np.sqrt(1 - (0.0003 * VELOCITY / 2) ** 2)
    for wave in ("S1", "S2"):
        times = 0.002 * mc.read_rsf(f"{wave}.rsf").data[traces, 170:].argmax(1)
        dip = 1000 * np.polyfit(10 * traces, times, 1)[0]
        yield near(f"dip of the migrated {wave} reflection, ms/m", dip, expected, 0.005)
    if os.path.exists("registered.rsf"):
        pp, ps, stretch = (mc.read_rsf(f"{n}.rsf").data for n in ("pp", "registered", "stretch"))
        yield near("vp/vs from sfwarpscan", 2 * np.median(stretch) - 1, GAMMA, 0.03)
        match = abs(np.corrcoef(pp.ravel(), ps.ravel())[0, 1])
        yield at_least("correlation of PP with the registered PS", match, 0.8)
