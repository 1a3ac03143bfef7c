"""Whole processes, timed."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


def _clear() -> None:
    """What earlier runs wrote is removed or flushed, so that the next does not pay for it."""
    for name in os.listdir():
        if name.startswith(("out", "polar.")):
            os.unlink(name)
    os.sync()


def run(command: str, **variables: str) -> Cost:
    """One run. Its memory is that of its largest process."""
    _clear()
    start = time.perf_counter()
    process = subprocess.Popen(
        command, shell=True, env=os.environ | variables, stdout=subprocess.PIPE, text=True
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status or not process.stdout:
        sys.exit(f"bench: this failed: {command}")
    return Cost(seconds, usage.ru_maxrss * 1024 / 1e6, process.stdout.read())


def _kibibytes(process: int | str) -> int:
    """Of a process and its descendants. A page that they share counts once."""
    with suppress(OSError, IndexError):
        own = Path(f"/proc/{process}/smaps_rollup").read_text().split("Pss:")[1].split()[0]
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
        return int(own) + sum(map(_kibibytes, children))
    return 0


def megabytes(command: str) -> int:
    """The peak of all its processes together, looked at a hundred times a second."""
    _clear()
    process, peak = subprocess.Popen(command, shell=True), 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        peak = max(peak, _kibibytes(process.pid))
        time.sleep(0.01)
    if ended[1]:
        sys.exit(f"bench: this failed: {command}")
    return round(max(peak, ended[2].ru_maxrss) * 1024 / 1e6)


def best(command: str, **variables: str) -> Cost:
    """The fastest of five runs, or of as many as fit in six seconds."""
    costs = [run(command, **variables)]
    while len(costs) < 5 and sum(cost.seconds for cost in costs) < 6:
        costs.append(run(command, **variables))
    return min(costs)
