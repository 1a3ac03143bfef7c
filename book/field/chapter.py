import csv
from pathlib import Path

import numpy as np

import multicomp as mc
from multicomp.core.angles import axis_difference, mean_axis
from multicomp.flows import shared_data
from multicomp.flows.checks import at_least, near, reported


def obspy_example(target):
    import obspy

    record = obspy.read().detrend().taper(0.05).filter("highpass", freq=1, zerophase=True)
    data = np.array([record.select(component=name)[0].data for name in "ZNE"])
    mc.write_rsf(
        target, data, [mc.time_axis(data.shape[1], record[0].stats.delta)], components="z,n,e"
    )


def flatness(name):
    """The geometric over the arithmetic mean of the vector power spectrum, 1 to 30 Hz."""
    power = (np.abs(np.fft.rfft(mc.read_rsf(name).data)) ** 2).sum(0)[30:900]
    return np.exp(np.log(power).mean()) / power.mean()


def published(record):
    """The measurements of the record's authors, which lie beside it."""
    return list(csv.DictReader(Path(record).with_name("expected.csv").read_text().splitlines()))


def splitting_checks(record, one_file):
    for number, row in enumerate(published(record)):
        name = row["station"]
        found = mc.read_rsf(f"{name}-attr.rsf")
        fast, delay, null = (
            found.named(key).ravel()[number * one_file] for key in ("fast", "delay", "null")
        )
        if "null" in row:
            yield near(f"{name}: null", null, int(row["null"]), 0, "published")
        if row["fast"]:
            yield near(
                f"{name}: fast, degrees",
                fast,
                float(row["fast"]),
                float(row["fast_error"]),
                "published",
            )
        if row["delay"]:
            yield near(
                f"{name}: delay, s",
                delay,
                float(row["delay"]),
                float(row["delay_error"]),
                "published",
            )


def checks():
    yield at_least(
        "earthquake: gain in spectral flatness by sfvecdecon",
        flatness("quake-decon.rsf") / flatness("quake.rsf"),
        2,
        "invariant",
    )
    if Path("icequake.rsf").exists():
        section = mc.read_rsf("icequake.rsf")
        times = section.axes[0].values
        amplitude, polarization = section.data[3][:, (times > -0.005) & (times < 0.03)]
        first = 54.1 + axis_difference(mean_axis(polarization, amplitude**2), 54.1)
        yield near(
            "icequake ST04: axis of the first shear wave, degrees", first, 54.1, 10, "published"
        )
    for name in ("icequake/icequake", "sks/HUMO"):
        if record := shared_data(f"field/{name}.rsf"):
            yield from splitting_checks(record, name.startswith("icequake"))
    if Path("orientation.rsf").exists():
        yield reported(
            "VSP: share of first breaks that give a usable direction",
            np.mean(mc.read_rsf("orientation.rsf").named("quality") >= 0.7),
        )
