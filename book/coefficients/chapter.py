import numpy as np
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.flows.checks import near


def draw(*files, kind, rows):
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    figure.suptitle(f"{'Reflection' if kind == 'r' else 'Transmission'} at vertical incidence")
    remaining = iter(files)
    for panels, (fixed, varied, values) in zip(
        figure.subplots(2, 4, sharex=True), rows, strict=True
    ):
        for value in values:
            curves = mc.read_rsf(next(remaining))
            for axes, pair in zip(panels, ("11", "12", "21", "22"), strict=True):
                axes.plot(curves.named(kind + pair), label=f"{varied}={value}")
                axes.set(
                    title=kind + pair,
                    xticks=[0, 30, 60, 90],
                    xlabel="Difference in strike (degrees)",
                )
                axes.grid(True, alpha=0.3)
        panels[0].set_ylabel(fixed)
        panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def checks():
    slow, fast = mc.read_rsf("r-velocity-0.rsf"), mc.read_rsf("r-velocity-3.rsf")
    for name, at_slow, at_fast in (("r11", 0.54, 0.25), ("r22", 0.51, 0.22)):
        yield near(f"-{name} at v1=1.5, v2=5", -slow.named(name)[0], at_slow, 0.01, "published")
        yield near(f"-{name} at v1=3, v2=5", -fast.named(name)[0], at_fast, 0.012, "published")
    yield near(
        "largest off-diagonal reflection", np.abs(slow.named("r12")).max(), 0.02, 0.005, "published"
    )
    small = mc.read_rsf("r-upper-0.rsf")
    reference = (-0.07779, -0.02293, -0.02247, -0.06164, 0.78719, -0.48096, 0.44972, 0.82388)
    for name, value in zip(mc.Coefficients._fields, reference, strict=True):
        yield near(f"{name} at 30 degrees, v2=1.8", small.named(name)[30], value, 1e-5, "reference")
    yield near(
        "r21 / r12 at delta1=2",
        small.named("r21")[45] / small.named("r12")[45],
        0.98,
        1e-6,
        "published",
    )
