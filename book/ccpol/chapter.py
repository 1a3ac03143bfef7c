import numpy as np
from matplotlib.figure import Figure
from scipy.signal import find_peaks

import multicomp as mc
from multicomp.core.angles import axis_difference, mean_axis, rotation
from multicomp.flows.checks import aimed, at_least, at_most, near, reported
from multicomp.plotting.colours import colour_code

DT, ONSET, PERIOD = 0.001, 0.02, 0.04
# The papers read a direction from colours that are 6 degrees wide.
HALF_A_COLOUR = 3


def wave_motions(target):
    """A line, an ellipse, and one cycle of 25 Hz at 162 and 72 degrees, split by 8 to 48 ms."""
    t = DT * np.arange(130) - ONSET

    def cycle(start):
        return np.sin(2 * np.pi * (t - start) / PERIOD) * (t >= start) * (t < start + PERIOD)

    fast, slow = rotation(162.0)[0], rotation(72.0)[0]
    phase, lasting = 2 * np.pi * t / PERIOD, (t >= 0) & (t < 2 * PERIOD)
    motions = [
        np.outer(fast, cycle(0)),
        np.array([np.cos(phase + np.radians(20)), 0.6 * np.sin(phase)]) * lasting,
    ]
    motions += [motions[0] + np.outer(slow, cycle(delay)) for delay in 0.008 * np.arange(1, 7)]
    mc.write_rsf(
        target,
        motions,
        [mc.time_axis(130, DT), mc.Axis(2), mc.Axis(8, 1, 1, "WM")],
        components="x,y",
    )


def draw_motions(motions, attributes):
    """The two components of each motion, beside its amplitude and polarization."""
    rows = np.concatenate([mc.read_rsf(motions).data, mc.read_rsf(attributes).data], 1)
    figure = Figure(figsize=(11, 8), layout="constrained")
    figure.suptitle("Synthetic wave motions and their instantaneous attributes")
    panels = figure.subplots(8, 4, sharex=True, sharey="col")
    for (k, column), axes in np.ndenumerate(panels):
        axes.plot(1000 * DT * np.arange(130), rows[k, column], "k", linewidth=1)
        axes.set_title(("x", "y", "Amplitude", "Polarization (degrees)")[column] * (k == 0))
        axes.set(ylabel=f"WM{k + 1}" * (column == 0), xlabel="Time (ms)" * (k == 7))
    panels[0, 3].set_yticks([-180, 0, 180])
    return figure


def draw_codes():
    """The two colour codes of sfvecplot, with x up and y to the right."""
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    edges = np.arange(0, 361, 1.0)
    for k, code in enumerate(("contrast", "continuous"), 1):
        axes = figure.add_subplot(
            1, 2, k, projection="polar", theta_offset=np.pi / 2, theta_direction=-1
        )
        axes.pcolormesh(
            np.radians(edges),
            [0.25, 1],
            [(edges[:-1] + 0.5) % 180],
            cmap=colour_code(code),
            vmin=0,
            vmax=180,
        )
        axes.set(title=f"code={code}", yticks=[], ylim=(0, 1))
        axes.grid(False)
    return figure


def first_breaks(depths, offset, tops, velocities):
    crossed = np.clip(np.reshape(depths, (-1, 1)) - tops, 0, np.diff(tops, append=np.inf))
    vertical = (crossed / velocities).sum(1)
    return np.sqrt(vertical**2 + offset**2 * vertical / (crossed * velocities).sum(1))


def lost_hills_breaks(depths, slowing):
    """Arrival times of the wave that is slowed by these shares in the two layers."""
    return first_breaks(depths, 150, [0, 1050], [900, 1100] * (1 - np.array(slowing)))


def paris_basin_breaks(depths):
    return first_breaks(depths, 272, [0, 1250, 1380, 1520], [1500, 1800, 1600, 2000])


def lost_hills_statics(vsp, target):
    """The shifts that move the model's first break at each level to 0.1 s."""
    mc.write_rsf(target, 0.1 - lost_hills_breaks(mc.read_rsf(vsp).axes[2].values, [0, 0.011]))


def paris_basin_picks(vsp, target):
    """The model's first break at each level."""
    mc.write_rsf(target, paris_basin_breaks(mc.read_rsf(vsp).axes[2].values))


def seam_arrivals():
    """The times and axes (geophone, source) of the P wave and of the shear wave."""
    north, east = np.linspace(30, 190, 33), np.array([[0.0], [10.0]])
    distance, azimuth = np.hypot(north, east), np.degrees(np.arctan2(east, north))
    return {
        "P": (distance / 2200, azimuth),
        "shear": (distance / 1100, azimuth + np.linspace(78, 54, 33)),
    }


def crosshole_survey(target):
    """A P wave along each ray and a shear wave 78 to 54 degrees from it, with 3% noise."""
    time = mc.time_axis(400, 0.0005)
    data = 0.03 * mc.random_noise((66, 2, time.n), time.d).reshape(2, 33, 2, -1)
    for size, (arrival, axis) in zip((0.7, 1), seam_arrivals().values(), strict=True):
        phase = (np.pi * 120 * (time.values - arrival[..., None, None])) ** 2
        data += size * rotation(axis)[..., 0, :, None] * (1 - 2 * phase) * np.exp(-phase)
    axes = [time, mc.Axis(2), mc.Axis(33, 1, 1, "Source"), mc.Axis(2, 1, 1, "Geophone")]
    mc.write_rsf(target, data, axes, components="x,y")


def axes_after(name, starts, length, pooled=False):
    """The mean axis, weighted by energy, in a window on each trace or in all the windows."""
    section = mc.read_rsf(name)
    since = section.axes[0].values - np.asarray(starts)[..., None]
    weights = section.named("amplitude") ** 2 * (since > 0) * (since < length)
    angles = np.broadcast_to(section.named("polarization"), weights.shape)
    return mean_axis(angles.ravel(), weights.ravel()) if pooled else mean_axis(angles, weights)


def axis_check(label, found, true):
    worst = np.abs(axis_difference(found, true)).max()
    return at_most(f"{label}, largest error, degrees", worst, HALF_A_COLOUR)


def motion_checks():
    amplitude, polarization = np.moveaxis(mc.read_rsf("attributes.rsf").data, 1, 0)
    yield near("WM1, degrees", polarization[0, 30], 162, 0.01)
    yield near("WM8, first wave, degrees", polarization[7, 30], 162, 0.01)
    yield near("WM8, second wave, degrees", polarization[7, 78], 72, 0.01)
    for number, published in {3: 3, 4: 3, 5: 4, 6: 4, 7: 4, 8: 4}.items():
        maxima = len(find_peaks(amplitude[number - 1], prominence=1e-3)[0])
        check = near(f"WM{number}, maxima of amplitude", maxima, published, 0, "published")
        yield aimed(check) if number in (3, 5) else check
    ellipse = np.degrees(np.arctan2(-1.2 * np.sin(np.radians(20)), 1 - 0.36)) / 2 % 180
    effective = mc.read_rsf("effective.rsf").data[1, 1, 55] % 180
    yield near("WM2, effective polarization, degrees", effective, ellipse, 0.5, "closed form")


def frequency_checks():
    """For x = a cos(wt + p) and y = b sin(wt), the rate of turning is w a b cos(p) / A^2."""
    found = mc.read_rsf("frequency.rsf").named("frequency")
    phase = 360 * (DT * np.arange(130) - ONSET) / PERIOD
    turn, lead, lag = np.radians(phase), np.radians(20), np.radians(72)
    ellipse = 0.6 * np.cos(lead) / (np.cos(turn + lead) ** 2 + (0.6 * np.sin(turn)) ** 2)
    split = -np.sin(lag) / (np.sin(turn) ** 2 + np.sin(turn - lag) ** 2)
    for number, exact, start, end in ((2, ellipse, 0, 711), (3, split, 72, 360)):
        # The rate jumps where a wave starts or ends. Between, a mean over 18 degrees of phase
        # differs from the rate at its centre by up to 3%.
        inside = (phase > start + 1) & (phase < end - 1)
        error = 100 * np.abs(found[number - 1] * PERIOD / exact - 1)[inside].max()
        yield at_most(f"WM{number}, frequency, largest error, %", error, 5, "closed form")


def lost_hills_checks():
    clean, noisy, passed = (
        mc.read_rsf(f"hills-{name}.rsf").data[..., 20:88] for name in ("clean", "noisy", "passed")
    )
    # The band and its flanks are a quarter of the white noise's, which leaves half its amplitude.
    left = np.linalg.norm(passed - clean) / np.linalg.norm(noisy - clean)
    yield at_most("Lost Hills VSP, error after the band-pass over that before it", left, 0.55)
    before, after = mc.read_rsf("hills-unfiltered.rsf"), mc.read_rsf("hills-y.rsf")
    within = np.abs(before.named("polarization") % 90 - 45) <= 30
    wrong = ((after.named("amplitude") > 0) != within)[:, 26:88].sum()
    yield near("Lost Hills VSP, samples that the fan wrongly keeps or mutes", wrong, 0, 0)
    sections = {"x": "north source", "y": "east source", "sws": "SWS-section", "log": "log"}
    for name, label in sections.items():
        found = axes_after(f"hills-{name}.rsf", 0.1, 0.04)
        check = axis_check(f"Lost Hills VSP, first axis of the {label}", found, 54)
        yield aimed(check) if name == "x" else check
    shared = mc.read_rsf("hills-sws.rsf")
    time, depths = shared.axes[0], shared.axes[2].values
    band = shared.named("amplitude") > 0.05 * shared.named("amplitude").max()
    band &= (np.abs(shared.named("polarization") - 54) < 10) & (time.values < 0.17)
    width = [np.ptp(time.values[level]) + time.d if level.any() else 0 for level in band]
    delay = lost_hills_breaks(depths, [0.041, 0]) - lost_hills_breaks(depths, [0, 0.011])
    error = 1000 * np.sqrt(np.mean((width - delay) ** 2))
    # Each end of the band is known to one sample of 4 ms.
    yield aimed(at_most("Lost Hills VSP, width of the first band less the delay, rms ms", error, 8))


def paris_basin_checks():
    true = mc.read_rsf("paris-true.rsf").data

    def worst(name):
        miss = np.linalg.norm(mc.read_rsf(name).data - true, axis=(1, 2))
        return 100 * np.max(miss / np.linalg.norm(true, axis=(1, 2)))

    label = "Paris Basin, error of the worst downgoing level"
    yield at_most(f"{label} after f-k, %", worst("paris-fk.rsf"), 10)
    yield at_least(f"{label} as recorded, %", worst("paris.rsf"), 10)
    yield reported(f"{label} after the vector median, %", worst("paris-median.rsf"))
    yield reported(f"{label} after the scalar median, %", worst("paris-scalar.rsf"))
    found = axes_after("paris-down.rsf", mc.read_rsf("paris-picks.rsf").data.ravel(), 0.018)
    yield axis_check("Paris Basin, first downgoing axis", found, 138)
    found = axes_after(
        "paris-corridor.rsf", 2 * paris_basin_breaks([1250, 1380, 1520, 1670]), 0.018
    )
    yield aimed(axis_check("Paris Basin, first axes of the corridor stack", found, 138))


def shot_checks():
    arrivals = np.hypot(1.6, mc.read_rsf("shot.rsf").axes[2].values / 800)
    for name, label in {"x": "X source", "y": "Y source", "log": "log"}.items():
        found = axes_after(f"shot-{name}.rsf", arrivals, 0.04, pooled=True)
        # Noise alone could give 135, the centre of the fan, so half a colour would be too lax.
        check = near(
            f"Lost Hills shot, mean axis at 1.6 s of the {label}, degrees", found, 138, 1.5
        )
        yield aimed(check) if name == "x" else check


def crosshole_checks():
    for wave, (arrival, axis) in seam_arrivals().items():
        found = axes_after("crosshole.rsf", arrival - 0.004, 0.008)
        yield axis_check(f"German Creek, axis of the {wave} wave on 66 traces", found, axis)


def checks():
    yield from motion_checks()
    yield from frequency_checks()
    yield from lost_hills_checks()
    yield from paris_basin_checks()
    yield from shot_checks()
    yield from crosshole_checks()
