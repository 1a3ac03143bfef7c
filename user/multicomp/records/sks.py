"""The teleseismic shear waves, with SHEBA's windows, results and errors."""

import csv
from pathlib import Path

import obspy

from multicomp.records.writing import numbered, write_table, write_vectors

STATIONS = ("L07A", "HUMO", "COR", "116A")
# SHEBA's quality runs from -1 for a clear null to 1 for clear splitting.
NULL_BELOW = -0.7


def prepare(originals: Path, target: Path) -> None:
    for station in STATIONS:
        traces = [obspy.read(next(originals.glob(f"{station}_*.BH{c}")), "SAC")[0] for c in "ZNE"]
        stats, vector = traces[0].stats, [trace.data for trace in traces]
        path = target / f"{station}.rsf"
        write_vectors(path, [vector], "z,x,y", stats.delta, numbered(), float(stats.sac.b))
    lines = next(originals.glob("*.sdb")).read_text().splitlines()
    rows = {row["STAT"]: row for row in csv.DictReader(lines, delimiter=" ")}
    write_table(
        target / "expected.csv",
        "station,tmin,tmax,backazimuth,fast,fast_error,delay,delay_error,null",
        [_measurement(rows[station]) for station in STATIONS],
    )


def _measurement(row: dict[str, str]) -> str:
    null = float(row["Q"]) < NULL_BELOW
    splitting = ["" if null else row[key] for key in ("FAST", "DFAST", "TLAG", "DTLAG")]
    return ",".join([row["STAT"], row["WBEG"], row["WEND"], row["BAZ"], *splitting, f"{null:d}"])
