"""The same numbers whole or split: by threads, by blocks, and by Madagascar's engines."""

import os
import shutil
import sys

import numpy as np
import pytest

from multicomp.core.threads import thread_count
from programs import CALLS, GATHERS, TRACES, prepare

# These need the whole survey, or write no RSF.
WHOLE = ("sfvecbin", "sfvecstatics", "sfvecplot", "sfvecwrite", "sfoffline")
SPLIT = [name for name in CALLS if name not in WHOLE]
# The axis of the output on which the gathers lie, where it is not 4.
JOIN = {"sfvecstack": 3, "sfaniscan": 5}
SIDE_INPUTS = {"sfanimo": "offset", "sfvecrot": "angle", "sfccpol": "mute", "sfvecprep": "static"}
MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_btl": "self,vader",
}


def side_files(program, prefix):
    return " ".join(f"{key}={prefix}_{key}.rsf" for key in CALLS[program].sides.split())


def assert_same(sh, program, prefix, keys=None):
    for key in ["out", *(CALLS[program].sides.split() if keys is None else keys)]:
        whole, split = sh.read(f"whole_{key}.rsf"), sh.read(f"{prefix}_{key}.rsf")
        assert whole.data.any() and whole.data.shape == split.data.shape
        np.testing.assert_array_equal(split.data, whole.data, err_msg=key)
        for name in ("components", "attributes"):
            assert split.header.string(name) == whole.header.string(name)


def run_whole(sh, program):
    """The command and its side input, after a run over all the data."""
    command, key = prepare(sh, program), SIDE_INPUTS.get(program)
    values = np.random.default_rng(2).uniform(0, 0.02, (GATHERS, TRACES, 1, 1))
    sh.write("side.rsf", values * (1e4 if key in ("offset", "angle") else 1))
    side = f"{key}=side.rsf" if key else ""
    sh(f"{command} {side} {side_files(program, 'whole')} < in.rsf > whole_out.rsf")
    return command, side


@pytest.mark.parametrize("program", [*SPLIT, "sfoffline", "sfvecbin", "sfvecstatics"])
def test_one_thread_and_small_blocks_change_nothing(sh, program):
    command, side = run_whole(sh, program)
    small = (
        "import multicomp.rsf_format.input as blocks; blocks.BLOCK_BYTES = 7000; "
        f"from multicomp.M{program[2:]} import main; main()"
    )
    command = command.replace(program, f"{sys.executable} -c '{small}'")
    sh(f"{command} {side} {side_files(program, 'a')} < in.rsf > a_out.rsf", OMP_NUM_THREADS="1")
    assert_same(sh, program, "a")


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_threads_follow_affinity_and_omp_num_threads(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert thread_count() == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "4096")
    cores = os.sched_getaffinity(0)
    assert thread_count() == len(cores)
    os.sched_setaffinity(0, [min(cores)])
    try:
        assert thread_count() == 1
    finally:
        os.sched_setaffinity(0, cores)


@pytest.mark.madagascar
@pytest.mark.parametrize("driver", ["sfomp", "mpirun -np 3 sfmpi"])
@pytest.mark.parametrize("program", SPLIT)
def test_sfomp_and_sfmpi(sh, program, driver):
    if not all(shutil.which(w, path=sh.env["PATH"]) for w in driver.split()[::3]):
        pytest.skip(f"{driver} is not installed")
    command, side = run_whole(sh, program)
    sides = " ".join(f"__{word}" for word in side_files(program, "a").split())
    files = "< in.rsf > a_out.rsf" if driver == "sfomp" else "--input=in.rsf --output=a_out.rsf"
    split = f"split=4 join={JOIN.get(program, 4)}"
    sh(f"{driver} {split} {command} {side and '_' + side} {sides} {files}", **MPI)
    assert_same(sh, program, "a")


@pytest.mark.madagascar
@pytest.mark.parametrize("program", SPLIT)
def test_split_flows(sh, program):
    command, side = run_whole(sh, program)
    # All the targets of a flow are joined on one axis, so those that lie otherwise are left out.
    keys = [key for key in CALLS[program].sides.split() if key not in ("surface", "vnmo", "vh")]
    flow = f"{command[2:]} {side.replace('side.rsf', '${SOURCES[1]}')} "
    flow += " ".join(f"{key}=${{TARGETS[{k}]}}" for k, key in enumerate(keys, 1))
    targets = " ".join(f"a_{key}" for key in ["out", *keys])
    options = f"split=[4, {GATHERS}], reduce='cat axis={JOIN.get(program, 4)}'"
    (sh.folder / "SConstruct").write_text(
        "from multicomp.flows import End, Flow\n"
        f"Flow({targets!r}, {'in side' if side else 'in'!r}, {flow!r}, {options})\nEnd()\n"
    )
    assert "a_out__1" in sh(f"{sys.executable} -m SCons -Q -j2", RSF_THREADS="2").stdout
    assert_same(sh, program, "a", keys)


@pytest.mark.madagascar
def test_surface_consistent_deconvolution_splits_in_its_streaming_passes_under_pscons(sh):
    prepare(sh, "sfvecdecon")
    sh("sfput < headers.rsf n2=1 n3=6 n4=4 > words.rsf")
    sh("sfvecdecon mode=design length=0.04 tfile=words.rsf < in.rsf > whole.rsf")
    whole = sh.output("sfvecdecon mode=apply operators=whole.rsf tfile=words.rsf < in.rsf")
    (sh.folder / "SConstruct").write_text(
        """from multicomp.flows import End, Flow
Flow("spectra", "in", "vecdecon mode=spectra length=0.04", split=[4, 4])
Flow("operators", "spectra words", "vecdecon mode=design tfile=${SOURCES[1]}")
Flow("split", "in words operators",
     "vecdecon mode=apply tfile=${SOURCES[1]} operators=${SOURCES[2]}", split=[4, 4, [0, 1]])
End()
"""
    )
    assert "split__1" in sh("pscons -Q", RSF_THREADS="2").stdout
    np.testing.assert_array_equal(sh.read("split.rsf").data, whole.data)
