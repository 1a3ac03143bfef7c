"""Folders, axes, units and tables as Madagascar and its users have them."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from truth import DT, peak_time, ricker


def two_lines(sh):
    for level in (1, 2):
        sh(
            f"mkdir line{level}; cd line{level}; "
            f"sfsplitsyn nx=1 nt=450 strike={20 * level} > shots.rsf"
        )
    return sh.read("line2/shots.rsf").data


def test_a_header_never_gets_the_binary_of_another(sh):
    second = two_lines(sh)
    assert (second != sh.read("line1/shots.rsf").data).any()
    os.symlink("../line2/shots.rsf", "line1/link.rsf")
    for source in ("../line2/shots.rsf", "link.rsf"):
        sh(f"cd line1; sfvecprep < {source} > out.rsf")
        assert (sh.read("line1/out.rsf").data == second).all()
    assert "another header" in sh.attempt("cd line1; cat ../line2/shots.rsf | sfvecprep").stderr
    sh(
        "cd line1; cat shots.rsf | sfvecprep > out.rsf; "
        "cp shots.rsf ../copy.rsf; sfvecprep < ../copy.rsf > out.rsf"
    )
    Path("line2/shots.rsf@").unlink()
    assert "another header" in sh.attempt("cd line1; sfvecprep < ../line2/shots.rsf").stderr


def test_a_folder_that_was_written_from_outside_can_be_moved(sh):
    sh("mkdir out; sfsplitsyn nx=1 > out/a.rsf")
    written = sh.read("out/a.rsf").data
    sh(
        "mv out kept; mkdir out; sfsplitsyn nx=1 strike=7 > out/a.rsf; "
        "cd kept; sfvecprep < a.rsf > b.rsf"
    )
    assert (sh.read("kept/a.rsf").data == written).all() and (
        sh.read("kept/b.rsf").data == written
    ).all()


def test_quotes_in_names_stay_text(sh):
    sh("""mkdir 'b in'; echo "datapath='b in/'" > .datapath""")
    sh("sfsplitsyn nx=1 > '\u201ca\u201d.rsf'")
    assert sh.read("\u201ca\u201d.rsf").data.any() and len(os.listdir("b in")) == 1


@pytest.mark.madagascar
def test_stock_programs_read_ours_from_another_folder_and_a_moved_one(sh):
    sh(
        "mkdir out a; sfsplitsyn nx=1 > out/a.rsf; sfattr < out/a.rsf; "
        "cd a; sfsplitsyn nx=1 > a.rsf"
    )
    assert "rms" in sh("mv a b; cd b; sfattr < a.rsf").stdout


def test_an_axis_of_length_one_keeps_its_place(sh):
    sh.write("in.rsf", np.ones((1, 3, 2, 50)), o4=7.5, d4=2.5, label4="Shot", unit4="m")
    for call, k in (("sfvecprep", 4), ("sfvecstack", 3)):
        axis = sh.output(f"{call} < in.rsf").header.axis(k)
        assert (axis.n, axis.o, axis.d, axis.label, axis.unit) == (1, 7.5, 2.5, "Shot", "m")


def test_half_offsets_and_velocities_by_gather(sh):
    x, speeds = 0.02 * np.arange(12), np.array([2.0, 2.5])[:, None, None, None]
    data = ricker(DT * np.arange(400) - np.hypot(0.5, 2 * x[:, None, None] / speeds)) * np.ones(
        (2, 1)
    )
    sh.write("v.rsf", speeds[:, 0, 0] * np.ones(400), label2="Midpoint")
    for label, flag in (("Half-Offset", ""), ("Offset", "half=y")):
        sh.write("in.rsf", data, d3=0.02, label3=label, unit3="km")
        assert_allclose(
            peak_time(sh.output(f"sfanimo < in.rsf vnmo=v.rsf {flag}").data), 0.5, atol=2e-4
        )


def test_time_must_come_first(sh):
    sh.write("in.rsf", np.ones((50, 2, 9)), label1="x", unit1="km", label3="t", unit3="s")
    assert "sftransp plane=13" in sh.error("sfpolattr < in.rsf")
    sh.write("in.rsf", np.ones((9, 2, 50)), label1="t", unit1="s")
    assert "components=z,x" in sh("sfvecprep < in.rsf > out.rsf").stderr


@pytest.mark.madagascar
def test_names_after_stock_joins_and_reversals(sh):
    sh.write("in.rsf", np.ones((2, 3, 9)), components="z,x,y")
    sh("for k in 0 2; do sfwindow n2=1 f2=$k squeeze=n < in.rsf > $k.rsf; done")
    assert "sfput components=" in sh("sfcat axis=2 0.rsf 2.rsf | sfvecprep > out.rsf").stderr
    assert "stale" in sh("sfreverse which=2 opt=i < in.rsf | sfvecprep > out.rsf").stderr
    for stock, names in {
        "sfcat axis=2 0.rsf 2.rsf | sfput components=z,y": "z,y",
        "sfcat axis=3 in.rsf in.rsf": "z,x,y",
        "sfreverse which=2 < in.rsf": "y,x,z",
        "sfreverse which=2 < in.rsf | sfput components=y,x,z": "y,x,z",
    }.items():
        assert not sh(f"{stock} | sfvecprep > out.rsf").stderr
        assert sh.read("out.rsf").header.string("components") == names


@pytest.mark.parametrize(
    "text",
    [
        "name,thickness (km),vs (km/s),by,remarks\ntop,0.4,1.5,ab,hard\nbase,-,2.2,,\n",
        "name,thickness,vs,by,remarks\n,km,km/s\ntop,0.4,1.5,ab,hard\nbase,-,2.2,,\n",
        "# thickness(km) vs(m/s)\n0.4 1500\n- 2200\n",
        f"thickness [ft]  vs [ft/s]\n{400 / 0.3048} {1500 / 0.3048}\n- {2200 / 0.3048}\n",
    ],
)
def test_tables_in_other_units_and_with_remarks(sh, text):
    Path("t.txt").write_text(text)
    assert not sh("sfsplitsyn model=t.txt nx=2 > a.rsf").stderr
    assert_allclose(
        sh.read("a.rsf").data,
        sh.output("sfsplitsyn thickness=400 vs=1500,2200 nx=2").data,
        atol=1e-5,
    )


def test_numbers_a_thousand_times_off_are_questioned(sh):
    for rows in ("400,1.5\n-,2.2", "0.4,1500\n-,2200"):
        Path("t.txt").write_text(f"thickness,vs\n{rows}\n")
        assert "state units" in sh.attempt("sfsplitsyn model=t.txt nx=1 > a.rsf").stderr


def test_an_image_in_kilometres_is_that_in_metres(sh):
    sh("sfraysyn dome=0,150,300,100 nx=1 ox=0 ns=11 os=-100 nt=250 | sfvecstack > m.rsf")
    Path("km.rsf").write_text(Path("m.rsf").read_text() + "o3=-0.1 d3=0.02 unit3=km\n")
    metres, kilometres = (
        sh.output("sfoffline vp=2000 < m.rsf"),
        sh.output("sfoffline vp=2 < km.rsf"),
    )
    assert metres.data.any() and kilometres.axes[1].d == 0.01
    assert_allclose(kilometres.data, metres.data, atol=0.02 * metres.data.max())


def test_a_bad_kernel_cache_stops_nothing_and_a_read_only_one_is_used(sh):
    sh.write("in.rsf", np.ones((1, 2, 50)))
    run, cache = "sfvecprep agc=0.02 < in.rsf > out.rsf", sh.folder / "cache"
    sh(f"ulimit -f 4; {run}", NUMBA_CACHE_DIR=str(cache))
    sh(run, NUMBA_CACHE_DIR=str(cache))
    for ending in ("nbc", "nbi"):
        for file in cache.glob(f"**/*.{ending}"):
            file.write_bytes(file.read_bytes()[:40])
        assert not sh(run, NUMBA_CACHE_DIR=str(cache)).stderr
        assert_allclose(sh.read("out.rsf").data, 0.5**0.5, rtol=1e-6)
    # Permissions do not stop root, so the check for writing is made to fail.
    script = (
        "import multicomp.core.kernel as k, numpy as np; can = k._can_write;"
        "k._can_write = lambda folder: 'home' in folder.parts[-3:] and can(folder);"
        "import multicomp; multicomp.automatic_gain(np.ones((1, 2, 50)), 0.002, 0.02)"
    )
    env = {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(sh.folder / "home")}
    log = sh(f'python -c "{script}"', NUMBA_DEBUG_CACHE="1", **env).stdout
    assert "data loaded" in log and "data saved" not in log
