"""The two shots and the VSP, from the formats of their repositories to vectors."""

from pathlib import Path

import numpy as np
import obspy
from scipy.io import loadmat
from scipy.signal import decimate

from multicomp.records.writing import numbered, write_table, write_vectors
from multicomp.rsf_format.header import Axis

ZURICH_GEOPHONES, ZURICH_SAMPLES, ZURICH_DECIMATION = 24, 499, 8
# Rows of DSISoft's file header and trace headers.
DSI_INTERVAL, DSI_FIRST_BREAK, DSI_DEPTH = 7, 14, 55


def fort_worth(originals: Path, target: Path) -> None:
    """Text with a column for each trace, at 500 Hz."""
    z, x = (np.loadtxt(originals / f"WorthBasinReal{name}.asc").T for name in "zx")
    write_vectors(target / "shot.rsf", np.stack([z, x], 1), "z,x", 0.002, numbered("Trace"))


def zurich(originals: Path, target: Path) -> None:
    """The first half second of SAC files at 8 kHz. The line runs along E, from 5 m in 1 m steps."""
    length = ZURICH_SAMPLES * ZURICH_DECIMATION
    vectors = [
        [obspy.read(originals / f"SAC_{number}_{c}.sac", "SAC")[0].data[:length] for c in "ZEN"]
        for number in range(1, ZURICH_GEOPHONES + 1)
    ]
    shot = decimate(np.array(vectors, float), ZURICH_DECIMATION)
    offsets = Axis(ZURICH_GEOPHONES, o=5, d=1, label="Offset", unit="m")
    write_vectors(target / "shot.rsf", shot, "z,x,y", 0.001, offsets)


def normetal(originals: Path, target: Path) -> None:
    """A MATLAB file with two horizontal records and then the vertical. Level 1 is the deepest."""
    survey = loadmat(originals / "nm_bal.mat", simplify_cells=True)["nm_bal"]
    x, y, z = (record.T for record in survey["dat"])
    dt, headers = float(survey["fh"][DSI_INTERVAL]), survey["th"][0]
    write_vectors(target / "vsp.rsf", np.stack([z, x, y], 1), "z,x,y", dt, numbered("Level"))
    levels = enumerate(zip(headers[DSI_DEPTH], headers[DSI_FIRST_BREAK], strict=True), 1)
    write_table(
        target / "levels.csv",
        "level,depth_m,first_break_s",
        [f"{level},{depth:.2f},{time:.4f}" for level, (depth, time) in levels],
    )
