import numpy as np
import survey
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.core.angles import mean_axis
from multicomp.flows.checks import at_least, at_most, near, reported

GEORGETOWN = round(survey.TIMES[-1] / survey.TIME.d)
ANALYSED = np.arange(10, 125, 15)


def supergathers(gathers, offsets, target, target_offsets):
    """Five neighbouring gathers, balanced, as one, at each place of velocity analysis."""
    cmp, chosen = mc.read_rsf(gathers), ANALYSED[:, None] + np.arange(-2, 3)
    traces = cmp.data[chosen].reshape(len(chosen), -1, *cmp.data.shape[2:])
    names = cmp.header.string("components")
    mc.write_rsf(target, mc.balance(traces, survey.TIME.d), cmp.axes[:2], components=names)
    mc.write_rsf(target_offsets, mc.read_rsf(offsets).data[chosen].reshape(len(chosen), -1))


def velocity_field(source, target):
    """The picks' trend along the line. A data matrix takes that of its off-diagonal for all."""
    picks = mc.read_rsf(source)
    curves = picks.data[:, 0]
    if curves.shape[1] == 4:
        curves = curves[:, 1:3].mean(1, keepdims=True)
    slope, start = np.polyfit(ANALYSED, curves.reshape(len(curves), -1), 1)
    field = start + np.outer(np.arange(125), slope)
    mc.write_rsf(target, field.reshape(125, *curves.shape[1:]), picks.axes[:1])


def mean_angle(source, target):
    found = mc.read_rsf(source)
    mc.write_rsf(target, [mean_axis(found.named("fast").ravel(), found.named("quality").ravel())])


def one_panel(title, **labels):
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.add_subplot(title=title, **labels)
    axes.grid(alpha=0.3)
    return figure, axes


def draw_velocities(*files):
    figure, axes = one_panel(
        "Synthetic lines: picked velocities", xlabel="Time (s)", ylabel="S1 less S2 (ft/s)"
    )
    for line, name in enumerate(files, 1):
        picks = mc.read_rsf(name).data[62]
        fast = np.interp(survey.TIMES, survey.TIME.values, picks[0])
        later = survey.TIMES * (1 + survey.true_delay(line, survey.LENGTH / 2) / 2.5)
        axes.plot(
            survey.TIMES,
            fast - np.interp(later, survey.TIME.values, picks[1]),
            "o-",
            label=f"line {line}",
        )
    axes.legend()
    return figure


def draw_mistie(*files):
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    figure.suptitle(
        "Synthetic stacks: S1 on the left and S2 on the right, from the middle of each line"
    )
    for line, (axes, name) in enumerate(
        zip(figure.subplots(1, 3, sharey=True), files, strict=True), 1
    ):
        stack = mc.read_rsf(name).data
        spliced = np.concatenate([stack[42:62, 0], stack[62:82, 1]])
        clip = np.abs(spliced).max()
        axes.imshow(
            spliced.T, "gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=(42, 82, 3, 0)
        )
        axes.set(
            title=f"Line {line}", xlabel="CMP", ylabel="Time (s)" * (line == 1), ylim=(2.7, 1.45)
        )
    return figure


def at_georgetown(name, line):
    """The places along the line, and the measured and true delays there in ms."""
    section = mc.read_rsf(name)
    places = section.axes[2].values
    return (
        places,
        1000 * section.named("delay")[:, GEORGETOWN],
        1000 * survey.true_delay(line, places),
    )


def draw_delays(*files):
    figure, axes = one_panel(
        "Synthetic lines: measured (dots) and true delay at the Georgetown",
        xlabel="Distance (ft)",
        ylabel="Delay (ms)",
    )
    for line, name in enumerate(files, 1):
        places, measured, true = at_georgetown(name, line)
        axes.plot(places, measured, ".", color=f"C{line - 1}", label=f"line {line}")
        axes.plot(places, true, "k", linewidth=0.7)
    axes.legend()
    return figure


def clarity(name):
    """The rms of the S1 stack around the Georgetown over that of the noise below it, in dB."""
    stack = mc.read_rsf(name).data[:, 0]
    return 20 * np.log10(np.mean(stack[:, 1230:1270].std(1) / stack[:, 1370:1420].std(1)))


def checks():
    yield at_most(
        "line 3: largest error of strike, degrees",
        np.abs(mc.read_rsf("whole.rsf").named("fast") - 39).max(),
        2,
    )
    yield near(
        "line 3: angle of rotation, degrees",
        mc.read_rsf("angle.rsf").data.item(),
        39,
        0.5,
        "published",
    )
    for label, name, line in (
        ("line 1", "delay1", 1),
        ("line 2", "delay2", 2),
        ("line 3 by the transform", "delay3", 3),
        ("line 3 by rotation", "delay-rotation", 3),
    ):
        _, measured, true = at_georgetown(f"{name}.rsf", line)
        yield at_most(f"{label}: largest error of delay, ms", np.abs(measured - true).max(), 2)
    percent = mc.read_rsf("delay3.rsf").named("anisotropy")[:, GEORGETOWN]
    yield reported("line 3: anisotropy at its start, %", percent[:5].mean(), "2.5", "published")
    yield reported("line 3: anisotropy at its end, %", percent[-5:].mean(), "1.5", "published")
    yield at_least(
        "gain by robust average scaling, dB", clarity("line1.rsf") - clarity("unscaled.rsf"), 1
    )
    left = [np.linalg.norm(mc.read_rsf(f"left-{name}.rsf").data) for name in ("ltt", "rotation")]
    yield reported(
        "off-diagonal amplitude after the transform, over that after rotation",
        left[0] / left[1],
        "under 1",
        "published",
    )
