"""Whole processes, timed."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


def run(command: str, **variables: str) -> Cost:
    """One run. What earlier runs wrote is removed or flushed first, so that it does not pay."""
    for name in os.listdir():
        if name.startswith(("out", "polar.")):
            os.unlink(name)
    os.sync()
    start = time.perf_counter()
    process = subprocess.Popen(
        command, shell=True, env=os.environ | variables, stdout=subprocess.PIPE, text=True
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status or not process.stdout:
        sys.exit(f"bench: this failed: {command}")
    return Cost(seconds, usage.ru_maxrss * 1024 / 1e6, process.stdout.read())


def best(command: str, **variables: str) -> Cost:
    """The fastest of five runs, or of as many as fit in six seconds."""
    costs = [run(command, **variables)]
    while len(costs) < 5 and sum(cost.seconds for cost in costs) < 6:
        costs.append(run(command, **variables))
    return min(costs)
