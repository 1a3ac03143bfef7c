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


def best_of_each(commands: list[str], fewest: int, **variables: str) -> list[Cost]:
    """The fastest of five runs, or of as many as fit in six seconds for each down to `fewest`.

    The commands take turns, so that a machine whose speed drifts favours none of them.
    """
    rounds: list[list[Cost]] = []
    spent = 0.0
    while len(rounds) < fewest or (len(rounds) < 5 and spent < 6 * len(commands)):
        rounds.append([run(command, **variables) for command in commands])
        spent += sum(cost.seconds for cost in rounds[-1])
    return [min(costs) for costs in zip(*rounds, strict=True)]


def best(command: str, **variables: str) -> Cost:
    return best_of_each([command], 1, **variables)[0]
