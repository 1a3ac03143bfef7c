import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from multicomp.core import threads, workers
from multicomp.core.errors import InputError, require_positive


@pytest.fixture
def apart(monkeypatch):
    """Runs jobs as a main does, as if on three cores."""
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    if not workers.can_fork():
        pytest.skip("jobs run in threads on this system")
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    return lambda job, parts: [
        result
        for _, result in threads.side_by_side(lambda part: partial(job, part), parts, apart=True)
    ]


def doubled(values):
    values *= 2
    return os.getpid(), values, values.T[::2]


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().split(") ")[-1][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_results_come_whole_and_in_order_from_workers_that_then_end(apart):
    parts = [np.random.default_rng(k).random((k * 7 % 5 * 200, 900)) for k in range(12)]
    results = apart(doubled, [part.copy(order="CF"[k % 2]) for k, part in enumerate(parts)])
    for part, (_, whole, strided) in zip(parts, results, strict=True):
        assert np.array_equal(whole, 2 * part) and np.array_equal(strided, 2 * part.T[::2])
        assert whole.flags.writeable and whole.flags.aligned
    others = {process for process, *_ in results} - {os.getpid()}
    assert len(others) == 2 and not any(map(is_running, others))


def checked(value):
    require_positive(value=value)


def test_a_workers_error_is_the_callers(apart):
    with pytest.raises(InputError, match="value=-6 is not positive"):
        apart(checked, [1, 2, 3, 4, 5, -6, 7, -8])


def overflowing_unless_in(process):
    return np.float32(3e38) * np.float32(1 + (os.getpid() != process))


def test_a_workers_warning_is_the_callers(apart):
    with pytest.warns(RuntimeWarning, match="overflow"):
        apart(overflowing_unless_in, 9 * [os.getpid()])


def killed_unless_in(process):
    if os.getpid() != process:
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_worker_is_an_error_and_no_gap(apart):
    with pytest.raises(InputError, match="was killed"):
        apart(killed_unless_in, 9 * [os.getpid()])


def test_threads_do_the_work_where_no_process_can_start(apart, monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert apart(abs, range(-9, 0)) == list(range(9, 0, -1))


def test_work_that_is_shared_out_may_share_out_its_own(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    seen = np.zeros((4, 5), int)

    def columns(first, last, row):
        row[first:last] += 1

    def rows(first, last):
        for row in seen[first:last]:
            threads.in_threads(columns, len(row), row)

    threads.in_threads(rows, len(seen))
    assert (seen == 1).all()


# The gathers and components that make enough jobs for a worker, or a second thread, to start.
MANY_GATHERS = {
    "sfswsplit gather=y azimuth=azimuth.rsf attr={}_attr.rsf": (7, 2),
    "sfvecqc attr={}_attr.rsf": (7, 3),
    "sfpolfilt method=groundroll traces=3": (7, 3),
    "sfvspsep": (7, 2),
    "sfvecrot picks=auto attr={}_attr.rsf": (400, 3),
    "sfswstrip tmin=0.1 tmax=0.4 attr={}_attr.rsf": (120, 4),
}


@pytest.mark.parametrize("call", MANY_GATHERS)
def test_programs_give_the_same_from_workers_as_from_one_thread(sh, call):
    gathers, components = MANY_GATHERS[call]
    data = np.random.default_rng(0).normal(size=(gathers, 12, components, 300)).cumsum(-1)
    sh.write("in.rsf", data, d3=10)
    sh.write("azimuth.rsf", np.tile(30.0 * np.arange(12), gathers))
    alone = sh(f"{call.format('a')} < in.rsf > a.rsf", OMP_NUM_THREADS="1")
    assert sh(f"{call.format('b')} < in.rsf > b.rsf").stderr == alone.stderr
    for name in sh.folder.glob("a[._]*@"):
        assert name.read_bytes() == name.with_name(f"b{name.name[1:]}").read_bytes()
    assert np.fromfile("a.rsf@", "f4").any()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_its_program(sh, apart, stop):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("one core needs no workers")
    gather = np.random.default_rng(0).normal(size=(12, 2, 300)).astype("f4").tobytes()
    header = b"n1=300 d1=0.002 n2=2 n3=12 d3=10 n4=99 data_format=native_float in=stdin\n\f\f\x04"
    with open("out.rsf", "wb") as out:
        program = subprocess.Popen(
            ["sfvspsep", "mode=up"],
            stdin=subprocess.PIPE,
            stdout=out,
            env=sh.env | {"OMP_NUM_THREADS": "2", "NUMBA_NUM_THREADS": "2"},
        )
    with program:
        program.stdin.write(header + 50 * gather)
        program.stdin.flush()
        children = Path(f"/proc/{program.pid}/task/{program.pid}/children")
        while not (started := children.read_text().split()):
            assert program.poll() is None
            time.sleep(0.05)
        program.send_signal(stop)
    for _ in range(6000):
        if not any(map(is_running, started)):
            break
        time.sleep(0.05)
    assert not any(map(is_running, started)) and not Path("out.rsf").read_bytes()


BUSY_WORKER = """
import os, signal, time
from multicomp.core.workers import workers

def busy():
    os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(600)

with workers(2, lambda: None) as run:
    run(busy)
"""


def test_a_busy_worker_dies_with_its_program_and_lets_go_of_standard_error(apart):
    done = subprocess.run([sys.executable, "-c", BUSY_WORKER], capture_output=True, timeout=300)
    assert done.returncode == -signal.SIGKILL and not done.stderr
