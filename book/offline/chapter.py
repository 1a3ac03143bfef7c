from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

import multicomp as mc
from multicomp.flows.checks import aimed, at_least, at_most, near, reported

TABLE = [(75, 85), (85, 95), (95, 105), (105, 115), (115, 125), (125, 130), (130, 140), (140, 145)]
RUMSEY = [(20, 160), (50, 130), (80, 100)]
IN_LINE, MIDDLE = (85, 95), 500


class Target(NamedTuple):
    """A body off the line: the thesis's pick of it, and its true place under our layers."""

    time: float
    directions: tuple[int, int]
    lateral: float
    length: float
    thickness: tuple[int, ...]
    vp: tuple[int, ...]


TARGETS = {
    "dome": Target(0.43, (105, 115), 150, 75, (500,), (2000, 2700)),
    "weathered": Target(0.47, (95, 105), 150, 75, (20, 480), (1300, 2000, 2700)),
    "plexiglas": Target(0.615, (95, 105), 200, 200, (990,), (2750, 340)),
}
MIGRATED = ("dome", "weathered")
RANGES = {"dome": (111.3, 181.7), "weathered": (60.6, 179.8), "plexiglas": (74, 219)}


def event_motions(shot, stack, target):
    """Cut 30 ms around the fault and the flat reflection: near, far, and stacked."""
    record, section = mc.read_rsf(shot).data, mc.read_rsf(stack).data
    motions = []
    for vector, offset in ((record[11], 20), (record[34], 480), (section[25], 0)):
        for path in (650 * 2**0.5, 1000):
            centre = round(np.hypot(path, offset) / 2000 / 0.002)
            motions.append(vector[:, centre - 7 : centre + 8])
    mc.write_rsf(target, motions, [mc.time_axis(15, 0.002)], components="z,x,y")


def migrate(source, target, thickness, vp):
    """Kirchhoff time migration along the line, the same that sfoffline applies."""
    section = mc.read_rsf(source)
    time, _, line = section.axes[:3]
    imager = mc.OfflineImager(mc.FlatLayers(thickness, vp), time.values, line.d, [0], [0])
    migrated = imager.migrated(section.data[:, [0, 2]])
    mc.write_rsf(target, migrated, [time, mc.Axis(2), line], components="z,y")


def near_the_top(image, top):
    return image.data * (np.abs(image.axes[0].values - top + 40) < 55)


def slices(source, across, plan, top):
    """Cut the image across the middle of the line, and view the depths of the body from above."""
    image = mc.read_rsf(source)
    depth, lateral, line = image.axes
    mc.write_rsf(across, image.data[np.abs(line.values - MIDDLE).argmin()], [depth, lateral])
    mc.write_rsf(plan, near_the_top(image, top).max(2).T, [line, lateral])


def add_scattered_noise(flat, target):
    """Add random noise in the band of the signal, stronger on y than on z."""
    section = mc.read_rsf(flat)
    noise = mc.random_noise(section.data.shape, 0.002, wavelet=mc.Wavelet(frequency=40))
    noise *= 0.016 * np.array([[0.6], [0], [1]], "f4")
    mc.write_rsf(target, section.data + noise, section.axes, components="z,x,y")


def mix(source, target):
    """Replace each trace by the mean of five."""
    section = mc.read_rsf(source)
    mc.write_rsf(target, uniform_filter1d(section.data, 5, 0), section.axes, components="z,x,y")


def vertical(name):
    return mc.read_rsf(f"{name}.rsf").data[:, 0].astype(float)


def fault_checks():
    motions = mc.read_rsf("motions.rsf").data
    directions = mc.polarization_attributes(motions, 0.002, ["direction"])[:, 0, 7]
    yield at_most(
        "largest departure of the hodograms from 135 and 90, degrees",
        np.abs(directions - [135, 90] * 3).max(),
        0.5,
        "published",
    )
    times = mc.read_rsf("stack.rsf").axes[0].values
    for when in ("before", "after"):
        sections = {low: np.abs(vertical(f"{when}-{low}")) for low, _ in TABLE}
        yield near(
            f"Table 4.1, {when} stack: event at 130-140, s",
            times[sections[130].sum(0).argmax()],
            0.46,
            0.002,
            "published",
        )
        listed = []
        for low, time in ((85, 0.5), (130, 0.46)):
            listed.append(sections[low][:, np.abs(times - time).argmin()].min())
            sections[low][:, np.abs(times - time) < 0.021] = 0
        yield at_most(
            f"Table 4.1, {when} stack: all that it does not list, over its weaker event",
            np.max(list(sections.values())) / min(listed),
            0.1,
            "published",
        )


def peaks(name, target):
    """The amplitudes of the body's top and of the flat reflection."""
    time, _, line = (axis.values for axis in mc.read_rsf(f"{name}.rsf").axes[:3])
    section = np.abs(vertical(name))
    base = 2 * np.sum(np.divide(target.thickness, target.vp[:-1]))
    body = section[np.abs(line - MIDDLE) <= target.length / 2][:, np.abs(time - target.time) < 0.02]
    return np.array([body.max(), section[:, np.abs(time - base) < 0.003].max()])


def share_over_the_body(name, target):
    energy, line = (vertical(name) ** 2).sum(1), mc.read_rsf(f"{name}.rsf").axes[2].values
    return energy[np.abs(line - MIDDLE) <= target.length / 2].sum() / energy.sum()


def section_checks(name, target):
    end = "-migrated" if name in MIGRATED else ""
    low, high = target.directions
    whole = peaks(f"{name}{end}", target)
    # The unfiltered section scores 1, and a tenth no longer shows in a figure.
    body, flat = peaks(f"{name}-{IN_LINE[0]}{end}", target) / whole
    leak = at_most(f"{name}, 85-95: share of the body kept over that of the base", body / flat, 0.1)
    yield aimed(leak) if name == "weathered" else leak
    body, flat = peaks(f"{name}-{low}{end}", target) / whole
    yield at_most(
        f"{name}, {low}-{high}: share of the base kept over that of the body", flat / body, 0.1
    )
    if end:
        yield at_least(
            f"{name}, {low}-{high}: share of the energy that migrates to the body",
            share_over_the_body(f"{name}-{low}{end}", target),
            0.5,
        )
        yield reported("the same before migration", share_over_the_body(f"{name}-{low}", target))


def place_check(name, label, target):
    """The brightest point must lie on the dome, which is 50 m wide."""
    plan = mc.read_rsf(f"{name}-plan.rsf")
    across, _ = np.unravel_index(plan.data.argmax(), plan.data.shape)
    lateral = plan.axes[1].values[across]
    return near(f"{label}: lateral distance in the image, m", lateral, target.lateral, 25)


def image_checks(name, target):
    found = np.loadtxt(f"{name}.out.csv", delimiter=",", skiprows=1)
    origin = "Snell's law; the thesis has 79.2-235.3" if name == "weathered" else "published"
    for end, value, expected in zip(("nearest", "farthest"), found, RANGES[name], strict=False):
        yield near(
            f"{name}: {end} distance from the thesis's pick, m", value, expected, 0.5, origin
        )
    yield place_check(name, name, target)
    plan = mc.read_rsf(f"{name}-plan.rsf")
    energy, over = (plan.data**2).sum(0), np.abs(plan.axes[0].values - MIDDLE) <= target.length / 2
    yield at_least(
        f"{name}: share of the image's energy within the body's length",
        energy[over].sum() / energy.sum(),
        0.5,
    )


def score(name):
    """S/N in dB from the squared correlation with the reflections, which no scaling can raise."""
    signal, section = vertical("flat"), vertical(name)
    r2 = np.sum(section * signal) ** 2 / (np.sum(section**2) * np.sum(signal**2))
    return 10 * np.log10(r2 / (1 - r2))


def noise_checks():
    gains = {low: score(f"noisy-{low}") - score("noisy") for low, _ in RUMSEY}
    for low, high in RUMSEY:
        check = at_least(f"noisy, {low}-{high}: gain, dB", gains[low], 1)
        yield aimed(check) if (low, high) == RUMSEY[-1] else check
    yield reported("noisy, without a window: gain, dB", score("noisy-all") - score("noisy"))
    rival = score("noisy-mix") - score("noisy")
    yield reported("noisy, mix of five traces: gain, dB", rival)
    lead = max(gains.values()) - rival
    yield aimed(at_least("noisy: lead of the best window over the mix, dB", lead, 0.1))


def checks():
    yield from fault_checks()
    for name, target in TARGETS.items():
        yield from section_checks(name, target)
        yield from image_checks(name, target)
    yield aimed(place_check("rough", "weathered, at 10% noise", TARGETS["weathered"]))
    yield from noise_checks()
