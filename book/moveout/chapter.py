import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import least_squares

import multicomp as mc
from multicomp.anisotropy import materials
from multicomp.flows.checks import aimed, at_most, near, reported

WAVES = ("qP", "qSV", "qSH")
PAIRS = {"ptl": ("A5", "A8"), "eda": ("C10", "C15"), "cla": ("A3C05", "A5C09")}
FAMILIES = {"ptl": materials.LAYERED, "eda": [*materials.CRACKED, "C20"], "cla": materials.BOTH}
SWEPT, AZIMUTHS = {"eda": "C15", "cla": "A5C09"}, np.arange(0, 91, 10)
# Section 2.5.1: the anisotropy in percent up to which eq. 2-5 is called good.
PUBLISHED_LIMITS = {"ptl": (22, 10, 28), "eda": (15, 6, 10), "cla": (18, 6, 11)}
# Tables 2.1 and 2.3, and the crack densities of Table 2.2. A9 has the 36 of section 2.3.1.
PRINTED_PERCENT = {
    "ptl": (2, 4, 6, 9, 12, 17, 22, 28, 36),
    "eda": (1, 2, 5, 7, 9, 10, 15, 20),
    "cla": (2, 3, 6, 8, 11, 14, 16, 17, 18, 19, 21, 24, 28),
}
DEPTH, DT, FREQUENCY = 1.0, 0.002, 25
# In ms. Traces that are further apart begin to cancel in a stack.
QUARTER_PERIOD = 250 / FREQUENCY


def panel_row(titles):
    figure = Figure(figsize=(5 * len(titles) + 1, 4.6), layout="constrained")
    panels = figure.subplots(1, len(titles), squeeze=False)[0]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
        axes.grid(alpha=0.3)
    return figure, panels


def draw_velocities(*files, names):
    """Plot the exact ray velocities of two materials as dots, and eq. 2-5 as lines."""
    figure, panels = panel_row([f"{name}: exact (dots) and eq. 2-5 (lines)" for name in names])
    for k, axes in enumerate(panels):
        exact, fit = (mc.read_rsf(name).data for name in files[2 * k : 2 * k + 2])
        for wave, label in enumerate(WAVES):
            axes.plot(np.arange(0, 91, 2), exact[wave, ::2], ".", color=f"C{wave}", label=label)
            axes.plot(fit[wave], color=f"C{wave}", linewidth=1)
        axes.set(xlabel="Ray angle (degrees)", ylabel="Ray velocity (km/s)")
    panels[0].legend()
    return figure


def fitted(times, offsets, law):
    """The least-squares curve through exact times, with t0 and vv as they are."""

    def curve(v):
        return mc.moveout_time(times[0], offsets, v[0], v[1], 2 * DEPTH / times[0], law=law)

    return curve(least_squares(lambda v: curve(v) - times, [2.5, 2.5], bounds=(0.1, 99)).x)


def draw_times(*files, names):
    """Plot time squared against offset squared, with the best eq. 2-8 and the best hyperbola."""
    figure, panels = panel_row(
        [f"{name}: exact (dots), eq. 2-8, hyperbola (dashed)" for name in names]
    )
    for axes, name in zip(panels, files, strict=True):
        exact = mc.read_rsf(name)
        x = exact.axes[0].values
        for wave, times in enumerate(exact.data.astype(float)):
            axes.plot(x[::2] ** 2, times[::2] ** 2, ".", color=f"C{wave}", label=WAVES[wave])
            for law, style in (("li", "-"), ("hyperbola", "--")):
                axes.plot(x**2, fitted(times, x, law) ** 2, style, color=f"C{wave}", linewidth=1)
        axes.set(xlabel="Offset squared (km²)", ylabel="Time squared (s²)")
    panels[0].legend()
    return figure


def error_ratios(target, family):
    """Fit eq. 2-5 to every material of a table at 30 degrees, then to one at every azimuth."""
    cases = [(name, 30) for name in FAMILIES[family]]
    cases += [(SWEPT[family], azimuth) for azimuth in AZIMUTHS if family in SWEPT]
    fits = [
        mc.fit_ray_velocities(mc.material(name).with_strike(-azimuth), "polarization")
        for name, azimuth in cases
    ]
    mc.write_rsf(target, [[100 * fit.anisotropy, *fit.error_ratio] for fit in fits])


def table_and_sweep(name, family):
    """Rows of the anisotropy in percent and three error ratios."""
    return np.split(mc.read_rsf(name).data, [len(FAMILIES[family])])


def draw_ratios(source, family):
    """Plot the error ratio against the anisotropy, and for cracks against the azimuth."""
    table, sweep = table_and_sweep(source, family)
    # The CLA materials vary in two ways, so they lie on no one curve.
    style = "o" if family == "cla" else ".-"
    title = f"{family.upper()} materials, line at 30 degrees"
    curves = {title: (table[:, 0], table, style, "Shear anisotropy (%)")}
    if family in SWEPT:
        curves[SWEPT[family]] = (AZIMUTHS, sweep, ".-", "Azimuth from the strike (degrees)")
    figure, panels = panel_row(curves)
    for axes, (x, rows, style, label) in zip(panels, curves.values(), strict=True):
        axes.plot(x, rows[:, 1:], style, label=WAVES)
        axes.axhline(0.1, color="0.5", linestyle="--", label="the thesis's limit")
        axes.set(xlabel=label, ylabel="Error ratio")
    panels[0].legend()
    return figure


def exact_gather(source, target):
    """Put a 25 Hz Ricker wavelet at each exact reflection time."""
    exact, time = mc.read_rsf(source), mc.time_axis(1000, DT)
    phase = (np.pi * FREQUENCY * (time.values - exact.data.T[..., None])) ** 2
    mc.write_rsf(
        target,
        (1 - 2 * phase) * np.exp(-phase),
        [time, mc.Axis(3), exact.axes[0]],
        components="qp,qsv,qsh",
    )


def semblance_slices(source, times, target):
    """Cut the semblance of each wave at its vertical two-way time."""
    scan, samples = mc.read_rsf(source), np.rint(mc.read_rsf(times).data[:, 0] / DT).astype(int)
    planes = [scan.data[:, :, wave, sample] for wave, sample in enumerate(samples)]
    mc.write_rsf(
        target,
        np.stack(planes, 1),
        [scan.axes[2], mc.Axis(3), scan.axes[3]],
        components="qp,qsv,qsh",
    )


def exact_times(material):
    exact = mc.read_rsf(f"{material}-time.rsf")
    return exact.axes[0].values, exact.data.astype(float)


def fit_error(material, wave, law="li"):
    """The largest error of the best curve, ms."""
    x, times = exact_times(material)
    times = times[WAVES.index(wave)]
    return 1000 * np.abs(fitted(times, x, law) - times).max()


def moveout_left(name):
    """How far each wave's peak strays from its vertical time, ms."""
    gather = mc.read_rsf(name).data
    fine = np.fft.irfft(np.fft.rfft(gather), 16 * gather.shape[-1])
    return 1000 * np.abs(fine.argmax(-1) * DT / 16 - exact_times("A5")[1][:, 0]).max(0)


def reference_checks():
    """Against a separate calculation, to half of its last digit."""
    x, times = exact_times("A5")
    error = 1000 * np.abs(times[:, np.abs(x - 2).argmin()] - (0.8828, 1.4951, 1.5264)).max()
    yield at_most("A5: largest departure of the three times at 2 km, ms", error, 0.05, "reference")
    for law, label, true in (("hyperbola", "hyperbola", 41.2), ("li", "eq. 2-8", 8.1)):
        error = fit_error("A5", "qSV", law)
        yield near(f"A5 qSV: error of the best {label}, ms", error, true, 0.05, "reference")


def cracked_error(solid, percent, name, entry):
    """How far a constant of the cracked solid is from the printed one, GPa."""
    return abs(solid.cracked(percent / 100).stiffness - mc.material(name).stiffness)[entry, entry]


def table_checks():
    """To the printed digits: half a percent, and 0.001 GPa where the inputs are rounded too."""
    for family, number in (("ptl", "2.1"), ("cla", "2.3")):
        percent = table_and_sweep(f"ratios-{family}.rsf", family)[0][:, 0]
        error = np.abs(percent - PRINTED_PERCENT[family]).max()
        label = f"Table {number}: largest departure of the anisotropy, points"
        yield aimed(at_most(label, error, 0.5, "published"))
    errors = []
    for name, (_, c33, _, c44, _) in materials.CRACKED.items():
        rock = mc.thomsen_solid(
            *np.sqrt(np.divide([c33, c44], materials.DENSITY)), materials.DENSITY
        )
        errors.append(cracked_error(rock, int(name[1:]), name, 5))
    label = "Table 2.2: largest departure of c66 from crack theory, GPa"
    yield at_most(label, max(errors), 0.001, "published")
    errors = [
        cracked_error(mc.material(name[:2]), int(name[3:]), name, 4) for name in materials.BOTH
    ]
    label = "Table 2.3: largest departure of c55 from cracking Table 2.1, GPa"
    yield aimed(at_most(label, max(errors), 0.001, "published"))


def velocity_checks():
    rows = {family: table_and_sweep(f"ratios-{family}.rsf", family) for family in FAMILIES}
    for family, limits in PUBLISHED_LIMITS.items():
        inside = np.less_equal.outer(PRINTED_PERCENT[family], limits)
        label = f"{family.upper()}: largest error ratio within the thesis's limits"
        yield at_most(label, rows[family][0][:, 1:][inside].max(), 0.1, "published")
    rises = np.sum(np.diff(rows["ptl"][0][:, 1:3], axis=0) > 0)
    yield near(
        "Figure 2.3: steps, of 16, at which the qP and qSV ratios rise", rises, 16, 0, "published"
    )
    worst = AZIMUTHS[rows["eda"][1][:, 1:].max(1).argmax()]
    yield aimed(
        near("Figure 2.5b: azimuth of the largest ratio, degrees", worst, 30, 5, "published")
    )
    worst = rows["cla"][1][:, 1:].max()
    yield aimed(at_most("Figure 2.7b: largest ratio at any azimuth", worst, 0.1, "published"))


def moveout_checks():
    """Section 2.5.2 names the curves that eq. 2-8 follows to 50 degrees. The limit is ours."""
    six = [name for pair in PAIRS.values() for name in pair]
    error = max(fit_error(name, wave) for name in six for wave in ("qP", "qSH"))
    yield at_most("qP and qSH of all six: error of the best eq. 2-8, ms", error, QUARTER_PERIOD)
    error = max(fit_error(name, "qSV") for name in ("A5", "C10", "A3C05"))
    yield at_most("qSV of A5, C10 and A3C05: the same, ms", error, QUARTER_PERIOD)
    yield reported("qSV of A8, with its cusp: the same, ms", fit_error("A8", "qSV"))
    x, times = exact_times("A5")
    change = np.interp(2 * DEPTH * np.tan(np.radians(15)), x, times[1]) - times[1, 0]
    label = "A5 qSV: change of time from 0 to 15 degrees, ms"
    yield aimed(at_most(label, 1000 * change, 0, "published"))


def checks():
    yield from reference_checks()
    yield from table_checks()
    yield from velocity_checks()
    yield from moveout_checks()
    left = moveout_left("flat.rsf")
    yield at_most("A5 qP: left after sfaniscan and sfanimo, ms", left[0], 1000 * DT)
    yield at_most("A5 qSV: the same, ms", left[1], QUARTER_PERIOD)
    yield reported("A5 qSV: the same with law=hyperbola, ms", moveout_left("curved.rsf")[1])
    sample = round(exact_times("A5")[1][1, 0] / DT)
    picked = mc.read_rsf("vnmo.rsf").data.reshape(3, -1)[1, sample]
    yield reported("A5 qSV: picked vnmo, km/s", picked, "2.339", "reference")
