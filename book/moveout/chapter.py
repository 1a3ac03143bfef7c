import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import least_squares

import multicomp as mc
from multicomp.anisotropy import materials
from multicomp.flows.checks import at_most, near, reported

WAVES = ("qP", "qSV", "qSH")
PAIRS = {"ptl": ("A5", "A8"), "eda": ("C10", "C15"), "cla": ("A3C05", "A5C09")}
FAMILIES = {"ptl": materials.LAYERED, "eda": [*materials.CRACKED, "C20"], "cla": materials.BOTH}
SWEPT, AZIMUTHS = {"eda": "C15", "cla": "A5C09"}, np.arange(0, 91, 10)
# Section 2.5.1: the anisotropy in percent up to which eq. 2-5 is called good.
PUBLISHED_LIMITS = {"ptl": (22, 10, 28), "eda": (15, 6, 10), "cla": (18, 6, 11)}


def two_panels(titles):
    figure = Figure(figsize=(5 * len(titles) + 1, 4.6), layout="constrained")
    panels = figure.subplots(1, len(titles), squeeze=False)[0]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
        axes.grid(alpha=0.3)
    return figure, panels


def draw_velocities(*files, names):
    figure, panels = two_panels([f"{name}: exact (dots) and eq. 2-5 (lines)" for name in names])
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
        return mc.moveout_time(times[0], offsets, v[0], v[1], 2 / times[0], law=law)

    return curve(least_squares(lambda v: curve(v) - times, [2.5, 2.5], bounds=(0.1, 99)).x)


def draw_times(*files, names):
    figure, panels = two_panels(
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
    """Rows of anisotropy and three ratios: each material at 30 degrees, then the sweep."""
    cases = [(name, 30) for name in FAMILIES[family]]
    cases += [(SWEPT[family], azimuth) for azimuth in AZIMUTHS if family in SWEPT]
    fits = [
        mc.fit_ray_velocities(mc.material(name).with_strike(-azimuth), "polarization")
        for name, azimuth in cases
    ]
    mc.write_rsf(target, [[100 * fit.anisotropy, *fit.error_ratio] for fit in fits])


def by_anisotropy(name, family):
    rows = mc.read_rsf(name).data[: len(FAMILIES[family])]
    return rows[rows[:, 0].argsort()]


def draw_ratios(source, family):
    titles = [f"{family.upper()} materials, line at 30 degrees"] + [SWEPT.get(family)] * (
        family in SWEPT
    )
    figure, panels = two_panels(titles)
    rows = by_anisotropy(source, family)
    curves = [(rows[:, 0], rows[:, 1:], "Shear anisotropy (%)")]
    curves.append(
        (AZIMUTHS, mc.read_rsf(source).data[len(rows) :, 1:], "Azimuth from the strike (degrees)")
    )
    for axes, (x, ratios, label) in zip(panels, curves, strict=False):
        axes.plot(x, ratios, ".-", label=WAVES)
        axes.axhline(0.1, color="0.5", linestyle="--", label="the thesis's limit")
        axes.set(xlabel=label, ylabel="Error ratio")
    panels[0].legend()
    return figure


def exact_gather(source, target):
    exact, time = mc.read_rsf(source), mc.time_axis(1000, 0.002)
    phase = (np.pi * 25 * (time.values - exact.data.T[..., None])) ** 2
    mc.write_rsf(
        target,
        (1 - 2 * phase) * np.exp(-phase),
        [time, mc.Axis(3), exact.axes[0]],
        components="qp,qsv,qsh",
    )


def semblance_slices(source, target):
    scan = mc.read_rsf(source)
    planes = [scan.data[:, :, wave, sample] for wave, sample in enumerate((324, 572, 572))]
    mc.write_rsf(
        target,
        np.stack(planes, 1),
        [scan.axes[2], mc.Axis(3), scan.axes[3]],
        components="qp,qsv,qsh",
    )


def residuals(name, t0):
    fine = np.fft.irfft(np.fft.rfft(mc.read_rsf(name).data), 16_000)
    return 1000 * np.abs(fine.argmax(-1) * 0.002 / 16 - t0).max(0)


def checks():
    exact = mc.read_rsf("A5-time.rsf")
    x, times = exact.axes[0].values, exact.data.astype(float)
    for wave, name in enumerate(WAVES):
        yield near(
            f"A5 {name}: time at 2 km, s",
            times[wave, 40],
            (0.8828, 1.4951, 1.5264)[wave],
            1e-4,
            "reference",
        )
    for law, error in (("hyperbola", 41.2), ("li", 8.1)):
        yield near(
            f"A5 qSV: error of the best law={law}, ms",
            1000 * np.abs(fitted(times[1], x, law) - times[1]).max(),
            error,
            0.1,
            "reference",
        )
    flat = residuals("flat.rsf", times[:, 0])
    yield at_most("A5 qP: left after sfaniscan and sfanimo, ms", flat[0], 2)
    yield at_most("A5 qSV: the same, ms", flat[1], 12)
    yield reported(
        "A5 qSV: the same with law=hyperbola, ms", residuals("curved.rsf", times[:, 0])[1]
    )
    for family, limits in PUBLISHED_LIMITS.items():
        rows = by_anisotropy(f"ratios-{family}.rsf", family)
        for wave, name in enumerate(WAVES):
            good = np.logical_and.accumulate(rows[:, 1 + wave] < 0.1)
            yield reported(
                f"{family.upper()} {name}: error ratio under 0.1 up to, %",
                rows[good, 0].max(initial=0),
                f"{limits[wave]}",
                "published",
            )
    for name in (name for pair in PAIRS.values() for name in pair):
        for label, curve in zip(
            WAVES, mc.read_rsf(f"{name}-time.rsf").data.astype(float), strict=True
        ):
            yield reported(
                f"{name} {label}: error of the best eq. 2-8 to 50 degrees, ms",
                1000 * np.abs(fitted(curve, x, "li") - curve).max(),
            )
