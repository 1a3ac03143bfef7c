import csv
from itertools import product
from pathlib import Path

import numpy as np

import multicomp as mc
from multicomp.core.angles import axis_difference, mean_axis
from multicomp.flows import shared_data
from multicomp.flows.checks import aimed, at_least, at_most, near, reported

TURNED = "after a 22° turn fitted to ST04"
OFFSET_KEY = 11
RECEIVER_WINDOWS = ((14.5, 21.5), (14.5, 18.5), (15, 19), (16, 20), (17, 21))


def obspy_example(target):
    """Write the earthquake that ObsPy ships, without its motion below 1 Hz."""
    import obspy

    record = obspy.read().detrend().taper(0.05).filter("highpass", freq=1, zerophase=True)
    data = np.array([record.select(component=name)[0].data for name in "ZNE"])
    mc.write_rsf(
        target, data, [mc.time_axis(data.shape[1], record[0].stats.delta)], components="z,n,e"
    )


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def published(record):
    """The measurements of the record's authors, which lie beside it."""
    return table(Path(record).with_name("expected.csv"))


def ground_roll_checks(before, after):
    """Zeros and a mute of the cone fail on the high band, and a low cut on the low one."""
    time, stations = before.axes[0], np.abs(before.axes[2].values - 79)[:, None]
    ahead = time.values <= 0.03 * stations
    cone = ~ahead & (time.values < 0.5 + 0.12 * stations)
    for name in "zx":
        low, high = (
            [mc.band_pass(shot.named(name).astype(float), time.d, band) for shot in (before, after)]
            for band in ([4, 5, 12, 14], [20, 25, 60, 70])
        )
        removed = 10 * np.log10(np.sum(low[0][cone] ** 2) / np.sum(low[1][cone] ** 2))
        yield at_least(f"Fort Worth {name}: 5-12 Hz off the cone, dB", removed, 6, "invariant")
        for what, (recorded, filtered), part, known_miss in (
            ("25-60 Hz kept outside", high, ~cone, False),
            ("25-60 Hz kept inside", high, cone, False),
            ("5-12 Hz kept outside", low, ~cone, True),
            ("5-12 Hz kept ahead of", low, ahead, name == "x"),
        ):
            kept = np.sum((recorded * filtered)[part]) / np.sum(recorded[part] ** 2)
            check = at_least(f"Fort Worth {name}: {what} the cone", kept, 0.9, "invariant")
            yield aimed(check) if known_miss else check


def flatness(name):
    """The geometric over the arithmetic mean of the vector power spectrum, 1 to 30 Hz."""
    power = (np.abs(np.fft.rfft(mc.read_rsf(name).data)) ** 2).sum(0)[30:900]
    return np.exp(np.log(power).mean()) / power.mean()


def first_shear_wave_check(section, row):
    times, fast = section.axes[0].values, float(row["fast"])
    amplitude, polarization = section.data[3][:, (times > -0.005) & (times < 0.03)]
    first = fast + axis_difference(mean_axis(polarization, amplitude**2), fast)
    return near(f"ST04: first shear wave's axis {TURNED}, degrees", first, fast, 10, "published")


def splitting_checks(row, trace=0, frame="from north"):
    """The tolerances are the authors' own errors."""
    name = row["station"]
    found = mc.read_rsf(f"{name}-attr.rsf")
    if row.get("null") == "1":
        yield near(f"{name}: called a null", found.named("null").ravel()[trace], 1, 0, "published")
        return
    for key, label in (("fast", f"fast {frame}, degrees"), ("delay", "delay, s")):
        value, error = float(row[key]), float(row[f"{key}_error"])
        yield near(f"{name}: {label}", found.named(key).ravel()[trace], value, error, "published")


def noise_checks(found):
    """The path between the stations fixes the axis, and the two velocity curves the delay."""
    fast, delay, quality = (found.named(key)[:, 0] for key in ("fast", "delay", "quality"))
    for trace, name in enumerate(("both sides", "causal side")):
        yield near(f"noise, {name}: fast, degrees", fast[trace], 48.3, 5, "geometry")
        yield near(f"noise, {name}: delay, s", delay[trace], 6.3, 0.6, "velocity curves")
    yield reported("noise, acausal side: quality", quality[2], "usable from 0.7")


def cmp_checks(gather, offsets):
    """The stacks of near and far traces, in five windows of 0.2 s from 0.85 s."""
    lags, likeness = [], []
    for start in range(425, 900, 100):
        inner, outer = (
            gather.named("z")[side, start : start + 100].sum(0)
            for side in (abs(offsets) < 1000, abs(offsets) > 1500)
        )
        # Within half a period each way: further off, ringing makes other peaks.
        lags.append(abs(np.correlate(inner, outer, "full")[89:110].argmax() - 10))
        likeness.append(np.corrcoef(inner, outer)[0, 1])
    lag = max(lags) * round(1000 * gather.axes[0].d)
    yield at_most("CMP: largest lag between near and far stacks, ms", lag, 4, "invariant")
    yield at_least("CMP: least correlation of those stacks", np.min(likeness), 0.3, "invariant")


def least_transverse_energy(records, azimuths):
    """A plain search from 14.5 to 21.5 s, in steps of 5 degrees and 0.1 s."""
    radial, transverse = records.named("r"), records.named("t")

    def energy(trial):
        fast, half_lag = trial
        angle = np.radians(fast - azimuths)[:, None]
        cos, sin = np.cos(angle), np.sin(angle)
        early, late = (slice(1450 + shift, 2150 + shift) for shift in (-half_lag, half_lag))
        first = cos * radial[:, early] + sin * transverse[:, early]
        second = cos * transverse[:, late] - sin * radial[:, late]
        return np.sum((sin * first + cos * second) ** 2)

    fast, half_lag = min(product(range(0, 180, 5), range(0, 75, 5)), key=energy)
    return fast, 2 * half_lag * records.axes[0].d


def receiver_checks(runs, records, labels):
    """Seispy's manual gives 110 degrees and 0.7 s for a fuller set, and no errors."""

    def against_seispy(name, fast, delay):
        yield near(f"receiver functions, {name}: fast, degrees", fast, 110, 10, "published")
        yield near(f"receiver functions, {name}: delay, s", delay, 0.7, 0.2, "published")

    fast, delay, quality = (
        np.concatenate([run.named(key).ravel() for run in runs])
        for key in ("fast", "delay", "quality")
    )
    misses = np.abs(axis_difference(fast[1:], 110))
    for name, window in (
        ("7 s window", 0),
        ("best of four 4 s windows", 1 + misses.argmin()),
        ("worst of four 4 s windows", 1 + misses.argmax()),
    ):
        yield from map(aimed, against_seispy(name, fast[window], delay[window]))
    yield reported("receiver functions: highest quality", quality.max(), "usable from 0.7")
    azimuths = np.array([float(row["azimuth"]) for row in labels])
    yield from against_seispy("plain search", *least_transverse_energy(records, azimuths))


def checks():
    read = mc.read_rsf
    if shot := shared_data("field/fortworth/shot.rsf"):
        yield from ground_roll_checks(read(shot), read("fortworth.rsf"))
    yield at_least(
        "earthquake: gain in spectral flatness by sfvecdecon",
        flatness("quake-decon.rsf") / flatness("quake.rsf"),
        2,
        "invariant",
    )
    if record := shared_data("field/icequake/icequake.rsf"):
        rows = published(record)
        yield first_shear_wave_check(read("icequake.rsf"), rows[3])
        for trace, row in enumerate(rows):
            yield from splitting_checks(row, trace, TURNED)
    if record := shared_data("field/sks/HUMO.rsf"):
        for row in published(record):
            yield from splitting_checks(row)
    if shared_data("field/noise/tensor.rsf"):
        yield from noise_checks(read("noise-attr.rsf"))
    if shared_data("field/receiver"):
        labels = table("receiver-labels.out.csv")
        runs = [read(f"receiver-attr{number}.rsf") for number in range(len(RECEIVER_WINDOWS))]
        yield from receiver_checks(runs, read("receiver.rsf"), labels)
    if shared_data("field/cmp/cdp700.su"):
        headers = read("cmp-headers.rsf").data
        yield from cmp_checks(read("cmp-flat.rsf"), headers[..., OFFSET_KEY].ravel())
    if shared_data("field/vsp/vsp.rsf"):
        yield reported(
            "VSP: share of first breaks that give a usable direction",
            np.mean(read("orientation.rsf").named("quality") >= 0.7),
        )
