import numpy as np

import multicomp as mc
from multicomp.flows.checks import at_least, at_most, near, reported

TABLE = [(75, 85), (85, 95), (95, 105), (105, 115), (115, 125), (125, 130), (130, 140), (140, 145)]
RUMSEY = [(20, 160), (50, 130), (80, 100)]
# The thesis's picked time and window of direction, and the true lateral distance.
PICKS = {
    "dome": (0.43, 105, 115, 150),
    "weathered": (0.47, 95, 105, 150),
    "plexiglas": (0.615, 95, 105, 200),
}
RANGES = {"dome": (111.3, 181.7), "weathered": (60.6, 179.8), "plexiglas": (74, 219)}


def event_motions(shot, stack, target):
    """30 ms around the fault and the flat reflection: near, far, and stacked."""
    record, section = mc.read_rsf(shot).data, mc.read_rsf(stack).data
    motions = []
    for vector, offset in ((record[11], 20), (record[34], 480), (section[25], 0)):
        for path in (650 * 2**0.5, 1000):
            centre = round(np.hypot(path, offset) / 2000 / 0.002)
            motions.append(vector[:, centre - 7 : centre + 8])
    mc.write_rsf(target, motions, [mc.time_axis(15, 0.002)], components="z,x,y")


def near_the_top(image, top):
    return image.data * (np.abs(image.axes[0].values - top + 40) < 55)


def slices(source, across, plan, top):
    image = mc.read_rsf(source)
    depth, lateral, line = image.axes
    mc.write_rsf(across, image.data[np.abs(line.values - 500).argmin()], [depth, lateral])
    mc.write_rsf(plan, near_the_top(image, top).max(2).T, [line, lateral])


def add_scattered_noise(flat, target):
    section = mc.read_rsf(flat)
    noise = mc.random_noise(section.data.shape, 0.002, wavelet=mc.Wavelet(frequency=40))
    noise *= 0.016 * np.array([[0.6], [0], [1]], "f4")
    mc.write_rsf(target, section.data + noise, section.axes, components="z,x,y")


def checks():
    directions = mc.polarization_attributes(mc.read_rsf("motions.rsf").data, 0.002, ["direction"])[
        :, 0, 7
    ]
    yield at_most(
        "largest departure of the hodograms from 135 and 90, degrees",
        np.abs(directions - [135, 90] * 3).max(),
        0.5,
        "published",
    )
    for when in ("before", "after"):
        traces = {low: np.abs(mc.read_rsf(f"{when}-{low}.rsf").data[25, 0]) for low, _ in TABLE}
        flat, fault = traces.pop(85), traces.pop(130)
        yield near(
            f"Table 4.1, {when} stack: event at 85-95, s",
            0.002 * flat.argmax(),
            0.5,
            0.002,
            "published",
        )
        yield near(
            f"Table 4.1, {when} stack: event at 130-140, s",
            0.002 * fault.argmax(),
            0.46,
            0.002,
            "published",
        )
        yield at_most(
            f"Table 4.1, {when} stack: other windows over the fault event",
            np.max(list(traces.values())) / fault.max(),
            0.1,
            "published",
        )
    for name, (*_, lateral) in PICKS.items():
        found = np.loadtxt(f"{name}.out.csv", delimiter=",", skiprows=1)
        origin = "Snell's law; the thesis has 79.2-235.3" if name == "weathered" else "published"
        for end, value, expected in zip(("nearest", "farthest"), found, RANGES[name], strict=False):
            yield near(f"{name}: {end} lateral distance, m", value, expected, 0.5, origin)
        plan = mc.read_rsf(f"{name}-plan.rsf")
        across, along = np.unravel_index(plan.data.argmax(), plan.data.shape)
        yield near(
            f"{name}: lateral distance in the image, m", plan.axes[1].values[across], lateral, 25
        )
        yield near(f"{name}: place along the line, m", plan.axes[0].values[along], 500, 25)
    signal = mc.read_rsf("flat.rsf").data[:, 0]
    noise = np.linalg.norm(mc.read_rsf("noisy.rsf").data[:, 0] - signal)
    for low, high in RUMSEY:
        section = mc.read_rsf(f"noisy-{low}.rsf").data[:, 0]
        yield at_least(
            f"window {low}-{high}: gain, dB",
            20 * np.log10(noise / np.linalg.norm(section - signal)),
            1,
        )
        yield reported(
            f"window {low}-{high}: share of the reflections kept",
            np.sum(section * signal) / np.sum(signal**2),
        )
