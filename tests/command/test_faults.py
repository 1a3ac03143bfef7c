"""Every program against every fault."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import multicomp as mc
from programs import CALLS, PAGES, prepare, split_records

every_program = pytest.mark.parametrize("program", CALLS)
MAKERS = {
    "sfanirefl": "vp=2500,3000 vs=1400,1700 thickness=200 nx=4 nt=100",
    "sfanirt": "na=900 da=0.05",
    "sfanivel": "material=C10",
    "sfraysyn": "nx=20",
    "sfsplitsyn": "nx=20",
    "sfvecread": "in.rsf",
}


def any_command(sh, program):
    if program in CALLS:
        return prepare(sh, program) + " < in.rsf"
    prepare(sh, "sfpolfilt")
    return f"{program} {MAKERS[program]}"


def with_keys(sh, keys):
    (sh.folder / "bad.rsf").write_text((sh.folder / "in.rsf").read_text() + f"\n{keys}\n")


def binary_of(sh):
    return sh.folder / "in.rsf@"


def test_no_program_is_left_out():
    assert {name for name, page in PAGES.items() if page.reads_input} == set(CALLS)
    assert set(PAGES) == {*CALLS, *MAKERS}


@pytest.mark.parametrize("program", [*CALLS, "sfvecread"])
def test_damaged_input_gets_one_line_with_the_numbers(sh, program):
    command = any_command(sh, program).replace("in.rsf", "bad.rsf")
    samples = binary_of(sh).read_bytes()
    count = len(samples) // 4
    (sh.folder / "short.bin").write_bytes(samples[:4000])
    for keys, says in {
        "in=short.bin": f"ends after 1000 of its {count} samples",
        "in=gone.bin": f"gone.bin of .* missing, with its {count} samples",
        "d1=0": "d1",
        "data_format=native_complex": "complex",
        "n1=1000000000": "n1=1000000000 .* over the limits",
        "n3=100000000 n4=100000000": "n4=100000000, over the limits",
    }.items():
        with_keys(sh, keys)
        assert re.search(says, sh.error(command)), keys
    with_keys(sh, "")
    header = (sh.folder / "bad.rsf").read_text()
    (sh.folder / "bad.rsf").write_text(header.replace("d1=", "unused="))
    assert "d1" in sh.error(command)
    if program in CALLS:
        packed = f"{header} in=stdin\n\f\f\x04".encode() + samples[:4000]
        (sh.folder / "bad.rsf").write_bytes(packed)
        piped = "cat bad.rsf | " + command.removesuffix("< bad.rsf")
        assert f"ends after 1000 of its {count} samples" in sh.error(piped)


@every_program
def test_wrong_number_of_components(sh, program):
    count = CALLS[program].unusable
    if count:
        command = prepare(sh, program, split_records(count), components=",".join("abcd"[:count]))
        command = command.replace("components=s1,s2", "")
        assert ",".join("abcd"[:count]) in sh.error(f"{command} < in.rsf")
    command = prepare(sh, program)
    line = sh.error(f"{command} components=a,b,c,d,e < in.rsf")
    assert "5" in line and str(CALLS[program].components) in line


@pytest.mark.parametrize("program", [name for name, call in CALLS.items() if call.side])
def test_a_side_file_that_does_not_match(sh, program):
    side, command = CALLS[program].side, prepare(sh, program)
    sh.write("side.rsf", np.ones((7, 91), np.int32) if side == "tfile" else np.ones(7))
    command = command.replace("traces=3", "method=groundroll" * (program == "sfpolfilt"))
    gather = " gather=y" * (program == "sfswsplit")
    line = sh.error(f"{command}{gather} {side}=side.rsf < in.rsf")
    assert "side.rsf has 7" in line and ("6 x 4" in line or "24" in line)


@pytest.mark.parametrize("program", [*CALLS, "sfvecread"])
def test_nan_is_named_or_zeroed(sh, program):
    command = any_command(sh, program)
    samples = np.memmap(binary_of(sh), np.float32).reshape(24, -1)
    samples[4, [7, 9]] = np.nan, -np.inf
    samples.flush()
    assert "trace 5 " in sh.error(command)
    assert "zeroed 2 " in sh(f"{command} nan=zero > zeroed.out").stderr


@pytest.mark.parametrize(
    ("program", "arguments", "angles"),
    [
        ("sfccpol", "what=polarization", "out.rsf"),
        ("sflttsep", "attr=a.rsf", "a.rsf"),
        ("sflttsep", "attr=a.rsf method=rotation", "a.rsf"),
        ("sflttsep", "attr=a.rsf method=nonorthogonal", "a.rsf"),
        ("sfswsplit", "attr=a.rsf", "a.rsf"),
        ("sfswstrip", "attr=a.rsf", "a.rsf"),
        ("sfpolattr", "what=azimuth,incidence,rectilinearity", "out.rsf"),
        ("sfswdelay", "", "out.rsf"),
    ],
)
def test_angles_do_not_depend_on_amplitude(sh, program, arguments, angles):
    found = []
    for scale in (1, 2.0**-67, 2.0**67):
        command = prepare(sh, program, scale * split_records(CALLS[program].components))
        sh(f"{command} {arguments} < in.rsf > out.rsf")
        found.append(sh.read(angles).data)
    assert np.ptp(found[0]) > 0
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    "program",
    ["sfanimo", "sfpolfilt", "sfvecdecon", "sfvecrot", "sfvecstack", "sfvecstatics", "sfvspsep"],
)
def test_filters_scale_with_their_input(sh, program):
    found = []
    for scale in (1, 2.0**-67, 2.0**67):
        command = prepare(sh, program, scale * split_records(CALLS[program].components))
        found.append(sh.output(f"{command} < in.rsf").data / scale)
    assert np.abs(found[0]).max() > 0.01
    np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=1e-4)


@pytest.mark.parametrize("program", [*CALLS, "sfvecread"])
def test_an_input_is_never_overwritten(sh, program):
    command = any_command(sh, program)
    before = {path: path.read_bytes() for path in (sh.folder / "in.rsf", binary_of(sh))}
    attempts = [f"{command} 1<> in.rsf", f"{command} >> {binary_of(sh).name}"]
    if program not in ("sfvecplot", "sfvecwrite"):
        attempts.append(f"{command} out={binary_of(sh).name} > out.rsf")
    if program in CALLS:
        attempts += [
            f"{command} {key}=in.rsf > out.rsf" for key in CALLS[program].sides.split()[:1]
        ]
    for attempt in attempts:
        done = sh.attempt(attempt)
        assert done.returncode == 1 and "overwrite" in done.stderr, attempt
    assert all(path.read_bytes() == held for path, held in before.items())


@pytest.mark.parametrize("program", PAGES)
def test_a_full_disk_leaves_nothing_that_reads_as_complete(sh, program):
    command = any_command(sh, program)
    sh(f"{command} > warm.out")
    done = sh.attempt(f"ulimit -f 1; {command} > out.rsf")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert not (sh.folder / "out.rsf").read_bytes()[:8].strip(b"\0")
    assert not list(sh.folder.glob("*.part")) and not list(sh.folder.glob("out*.rsf@"))


@pytest.mark.parametrize("program", PAGES)
def test_a_closed_pipe_ends_the_program_quietly(sh, program):
    command = any_command(sh, program)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, shell=True, env=sh.env, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, b"")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_killed_run_leaves_no_header_and_spares_an_older_side_file(sh, stop):
    sh("sfsplitsyn nx=3 | sflttsep attr=attr.rsf > first.rsf")
    older = sh.read("attr.rsf").data
    with open("out.rsf", "wb") as out:
        run = subprocess.Popen(
            ["sflttsep", "attr=attr.rsf"], env=sh.env, stdin=subprocess.PIPE, stdout=out
        )
    run.stdin.write(b"n1=1000 d1=0.002 n2=4 n3=9000 data_format=native_float in=stdin\n\f\f\x04")
    run.stdin.write(np.random.default_rng(0).random(4000 * 4000, np.float32).tobytes())
    while not any(path.stat().st_size for path in sh.folder.glob("out*.part")):
        assert run.poll() is None
        time.sleep(0.02)
    run.send_signal(stop)
    run.stdin.close()
    assert run.wait() != 0
    assert not Path("out.rsf").read_bytes()
    np.testing.assert_array_equal(sh.read("attr.rsf").data, older)
    assert stop == signal.SIGKILL or not list(sh.folder.glob("*.part"))


INTERRUPTED = """
import signal, sys
from multicomp.start import sfvecrot

def interrupt(frame, event, _):
    # At the start of this call, the caller holds a lock of the writing thread's pool.
    calls = [frame := frame.f_back for _ in range(3) if frame.f_back]
    if event == "call" and [call.f_code.co_name for call in calls[:2]] == ["submit", "write"]:
        if calls[0].f_locals["self"]._shutdown_lock.locked():
            sys.setprofile(None)
            signal.raise_signal(signal.SIGTERM)

sys.setprofile(interrupt)
sfvecrot()
"""


def test_a_signal_ends_a_run_that_is_just_handing_a_block_to_its_writer(sh):
    sh.write("in.rsf", np.ones((3, 2, 50)))
    Path("interrupted.py").write_text(INTERRUPTED)
    done = sh.attempt(
        f"timeout -s KILL 60 {sys.executable} interrupted.py angle=9 <in.rsf >out.rsf"
    )
    assert done.returncode == 128 + signal.SIGTERM
    assert not list(sh.folder.glob("*.part")) and not Path("out.rsf").read_bytes()


def test_a_read_only_installation_and_many_first_runs_at_once(sh):
    package = sh.folder / "site/multicomp"
    shutil.copytree(Path(mc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the cache's place stops even root, whom permissions do not.
    (package / "__pycache__").touch()
    prepare(sh, "sfanimo")
    run = f"{sys.executable} {package}/Manimo.py vnmo=1500 < in.rsf"
    env = {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": ""}
    together = " ".join(f"{run} > {k}.rsf &" for k in range(4)) + " wait"
    assert not sh(together, XDG_CACHE_HOME=str(sh.folder / "cache"), **env).stderr
    cached = {path: path.stat().st_mtime_ns for path in sh.folder.glob("cache/**/*.nbc")}
    sh(f"{run} > 4.rsf", XDG_CACHE_HOME=str(sh.folder / "cache"), **env)
    assert cached and all(path.stat().st_mtime_ns == then for path, then in cached.items())
    sh(f"{run} > 5.rsf", XDG_CACHE_HOME=str(package / "__pycache__/none"), **env)
    for k in range(1, 6):
        np.testing.assert_allclose(sh.read(f"{k}.rsf").data, sh.read("0.rsf").data, atol=1e-6)
