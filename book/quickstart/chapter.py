import numpy as np

import multicomp as mc
from multicomp.flows.checks import at_most

FAST_TIMES = np.cumsum(2 * np.array([400, 350, 350]) / [1500, 1800, 2100])
TRUE_DELAYS = FAST_TIMES / (1 - (1.5 + 0.05 * np.arange(24)[:, None]) / 100) - FAST_TIMES


def compare(attr, measured, true):
    """The near-offset estimate at each CMP and reflector, and what the model holds there."""
    found = mc.read_rsf(attr)
    axes = [mc.Axis(2), mc.Axis(3, 1, 1, "Reflector"), found.axes[3]]
    near = np.stack([found.named("fast"), found.named("delay")], -1)[:, 1]
    mc.write_rsf(measured, near, axes, attributes="fast,delay")
    mc.write_rsf(
        true, np.stack(np.broadcast_arrays(39, TRUE_DELAYS), -1), axes, attributes="fast,delay"
    )


def checks():
    measured = mc.read_rsf("measured.rsf")
    yield at_most("largest error of strike, degrees", np.abs(measured.named("fast") - 39).max(), 3)
    error = np.abs(measured.named("delay") - TRUE_DELAYS).max()
    yield at_most("largest error of delay, ms", 1000 * error, 0.5)
    stack = mc.read_rsf("stack.rsf").data[:, :, 600:720].astype(float)
    lags = [np.correlate(slow, fast, "full").argmax() - 119 for fast, slow in stack]
    mistie = np.abs(0.002 * np.array(lags) - TRUE_DELAYS[:, 2]).max()
    yield at_most("largest error of the mistie between the stacks, ms", 1000 * mistie, 2)
