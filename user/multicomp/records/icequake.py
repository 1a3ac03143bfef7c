"""The icequake: cut from hour-long files, band-passed, and turned into its authors' frame."""

import csv
from pathlib import Path

import numpy as np
import obspy

from multicomp.core.arrays import Array
from multicomp.records.writing import numbered, write_table, write_vectors

STATIONS = ("ST01", "ST02", "ST03", "ST04", "ST05")
CUT_START = obspy.UTCDateTime("2009-01-21T04:20:07.185")
CUT_SECONDS = 6
BEFORE_PICK, SAMPLES, DT = 1.5, 2500, 0.001
# Ours: the authors' table states no window.
WINDOW = "-0.15,0.25"
# Fitted to the authors' processed ST04, so that station's direction is no test of ours.
TURN_DEGREES = 22


def prepare(originals: Path, target: Path) -> None:
    raw = obspy.Stream()
    for path in sorted(originals.glob("*_ST0?_?2.m")):
        raw += obspy.read(path, "MSEED", starttime=CUT_START, endtime=CUT_START + CUT_SECONDS)
    raw.write(target / "raw.mseed", "MSEED")
    raw.detrend("demean").filter("bandpass", freqmin=1, freqmax=80, zerophase=True)
    picks = _shear_picks(next(originals.glob("*.hyp")))
    vectors = [_turned(raw.select(station=name), picks[name]) for name in STATIONS]
    write_vectors(target / "icequake.rsf", vectors, "z,x,y", DT, numbered("Station"), -BEFORE_PICK)
    _copy_measurements(next(originals.glob("*_sws_result.csv")), target / "expected.csv")


def _shear_picks(location: Path) -> dict[str, obspy.UTCDateTime]:
    """From the phase lines of a NonLinLoc file."""
    lines = (line.split() for line in location.read_text().splitlines())
    return {
        words[0]: obspy.UTCDateTime.strptime(words[6] + words[7], "%Y%m%d%H%M") + float(words[8])
        for words in lines
        if len(words) > 8 and words[0] in STATIONS and words[4] == "S"
    }


def _turned(station: obspy.Stream, pick: obspy.UTCDateTime) -> Array:
    cut = station.slice(pick - BEFORE_PICK)
    up, north, east = (cut.select(component=name)[0].data[:SAMPLES] for name in "ZNE")
    cos, sin = np.cos(np.radians(TURN_DEGREES)), np.sin(np.radians(TURN_DEGREES))
    return -np.array([up, north * cos + east * sin, east * cos - north * sin])


def _copy_measurements(source: Path, table: Path) -> None:
    rows = {row["station"]: row for row in csv.DictReader(source.read_text().splitlines())}
    lines = []
    for name in STATIONS:
        fast, fast_error, delay, delay_error = (
            float(rows[name][key]) for key in ("phi_from_N", "phi_err", "dt", "dt_err")
        )
        lines.append(f"{name},{WINDOW},{fast % 180:.1f},{fast_error:g},{delay:.3f},{delay_error:g}")
    write_table(table, "station,tmin,tmax,fast,fast_error,delay,delay_error", lines)
