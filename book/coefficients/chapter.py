import numpy as np
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.flows.checks import aimed, at_most, near


def draw(*files, kind, rows):
    """Plot four coefficients against the difference in strike, with one curve to a file."""
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    figure.suptitle(f"{'Reflection' if kind == 'r' else 'Transmission'} at vertical incidence")
    remaining = iter(files)
    for panels, (fixed, varied, values) in zip(
        figure.subplots(2, 4, sharex=True), rows, strict=True
    ):
        for value in values:
            curves = mc.read_rsf(next(remaining))
            for axes, pair in zip(panels, ("11", "12", "21", "22"), strict=True):
                axes.plot(
                    curves.axes[0].values, curves.named(kind + pair), label=f"{varied}={value}"
                )
                axes.set(
                    title=kind + pair,
                    xticks=[0, 30, 60, 90],
                    xlabel="Difference in strike (degrees)",
                )
                axes.grid(True, alpha=0.3)
        panels[0].set_ylabel(fixed)
        panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def curves(figure, name, files=range(8)):
    """One coefficient (file, degree) from the files of a figure."""
    return np.array([mc.read_rsf(f"{figure}-{k}.rsf").named(name) for k in files], float)


def printed_checks():
    """The numbers of section 3.4.1, each to half of its last digit."""
    r11, r12, r21, r22 = (curves("r-velocity", name) for name in ("r11", "r12", "r21", "r22"))
    yield near("-r11 at v1=1.5, v2=5", -r11[0, 0], 0.54, 0.005, "published")
    yield near("-r11 at v1=3, v2=5", -r11[3, 0], 0.25, 0.005, "published")
    yield near("-r22 at v1=1.5, v2=5", -r22[0, 0], 0.51, 0.005, "published")
    yield aimed(near("-r22 at v1=3, v2=5", -r22[3, 0], 0.22, 0.005, "published"))
    least = np.abs([r11[:4], r22[:4]]).min()
    yield near("Figure 3.2a: least size of r11 and r22", least, 0.2, 0.05, "published")
    most = np.abs([r12, r21]).max()
    yield aimed(near("Figure 3.2: largest size of r12 and r21", most, 0.02, 0.005, "published"))


def energy_error():
    """Of the first row of Figure 3.2. A wave carries its velocity times its amplitude squared."""
    errors = []
    for k, v1 in enumerate((1.5, 2, 2.5, 3)):
        speeds = np.array([[v1, 0.98 * v1], [5, 0.9 * 5]])
        amplitudes = mc.read_rsf(f"r-velocity-{k}.rsf").data.reshape(2, 2, 2, -1)
        leaving = np.einsum("ks,kisa->ai", speeds, amplitudes.astype(float) ** 2)
        errors.append(np.abs(leaving / speeds[0] - 1).max())
    return max(errors)


def checks():
    yield from printed_checks()
    # The step is one degree.
    peaks = np.abs(curves("r-lower", "r12")).argmax(1)
    farthest = peaks[np.abs(peaks - 45).argmax()]
    yield near("Figure 3.4: peak of r12 farthest from 45 degrees", farthest, 45, 0.5, "published")
    # What follows is exact, but for the seven digits that a file holds.
    ratio = curves("r-upper", "r21")[:, 1:90] / curves("r-upper", "r12")[:, 1:90]
    error = np.abs(ratio.T - (1 - np.tile([0.02, 0.05, 0.1, 0.15], 2))).max()
    yield at_most(
        "eq. 3-17: largest departure of r21 / r12 from 1 - delta1", error, 1e-6, "published"
    )
    t12 = curves("t-velocity", "t12", [0])[0, 90]
    yield near(
        "eq. 3-15: t12 at 90 degrees, v1=1.5, v2=5",
        t12,
        -2 * 1.5 / (1.5 + 0.9 * 5),
        1e-6,
        "published",
    )
    yield at_most("largest share of the energy lost or gained", energy_error(), 1e-6, "invariant")
    reference = (-0.07779, -0.02293, -0.02247, -0.06164, 0.78719, -0.48096, 0.44972, 0.82388)
    error = np.abs(mc.read_rsf("r-upper-0.rsf").data[:, 30] - reference).max()
    yield at_most("all eight at 30 degrees, v2=1.8: largest departure", error, 5e-6, "reference")
