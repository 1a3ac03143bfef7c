import numpy as np
import survey
from matplotlib.figure import Figure

import multicomp as mc
from multicomp.flows.checks import at_least, at_most, near, reported

GEORGETOWN = round(survey.TIMES[-1] / survey.TIME.d)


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
        picks = mc.read_rsf(name).data[62, 0]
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


def strength_error(name, line):
    """The rms error of the ratio of S2 to S1 at the Georgetown, over groups of five CMPs."""
    stack = mc.read_rsf(name)
    groups = stack.data[..., GEORGETOWN - 20 : GEORGETOWN + 50].reshape(25, 5, 2, -1).mean(1)
    fast, slow = np.abs(groups).max(-1).T
    true = survey.true_strength(line, stack.axes[2].values[2::5])
    return np.sqrt(np.mean((slow / fast - true) ** 2))


def checks():
    whole = mc.read_rsf("whole.rsf")
    yield at_most(
        "line 3: largest error of strike, degrees",
        np.abs(whole.named("fast").ravel() - survey.true_strike(3, whole.axes[2].values)).max(),
        2,
    )
    angle = mc.read_rsf("angle.rsf").named("fast").item()
    yield near("line 3: angle of rotation, degrees", angle, survey.STRIKE, 1.5)
    for line in survey.LINES:
        error = strength_error(f"line{line}-even.rsf", line)
        yield at_most(f"line {line}: rms error of the ratio S2/S1", error, 0.06)
    yield reported("line 2: the same after robust average scaling", strength_error("line2.rsf", 2))
    for label, name, line in (
        ("line 1", "delay1", 1),
        ("line 2", "delay2", 2),
        ("line 3 by the transform", "delay3", 3),
        ("line 3 by rotation", "delay-rotation", 3),
    ):
        _, measured, true = at_georgetown(f"{name}.rsf", line)
        yield at_most(f"{label}: largest error of delay, ms", np.abs(measured - true).max(), 2)
    section = mc.read_rsf("delay3.rsf")
    delay = survey.true_delay(3, section.axes[2].values)
    miss = section.named("anisotropy")[:, GEORGETOWN] - 100 * delay / (survey.TIMES[-1] + delay)
    # 2 ms, as above, in 2.5 s.
    yield at_most("line 3: largest error of anisotropy, %", np.abs(miss).max(), 0.08)
    yield at_least(
        "gain by robust average scaling, dB", clarity("line1.rsf") - clarity("unscaled.rsf"), 1
    )
    ltt, rotated = (mc.read_rsf(f"left-{name}.rsf").data for name in ("ltt", "rotation"))
    yield reported(
        "off-diagonal amplitude after the transform, over that after rotation",
        np.linalg.norm(ltt) / np.linalg.norm(rotated),
        "under 1",
        "published",
    )
    # Noise is most of that. What the two off-diagonal components share is signal.
    ltt, rotated = (np.sum(left[:, 0] * left[:, 1]) for left in (ltt, rotated))
    yield at_most("the same for the energy that s12 and s21 share", abs(ltt / rotated), 0.25)
