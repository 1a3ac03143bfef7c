"""Every program that streams, against a plain copy and against itself on one core."""

import os
from contextlib import chdir
from statistics import median, quantiles
from typing import NamedTuple

from tqdm import tqdm

import workload
from tables import heading, row
from timing import best, megabytes, run

MOST_COPIES, LEAST_GAIN = 40, 1.6


class Call(NamedTuple):
    command: str
    data: str

    @property
    def binary(self) -> str:
        return self.data if "." in self.data else f"{self.data}.rsf@"

    def line(self) -> str:
        source = "" if "." in self.data else f"< {self.data}.rsf"
        return f"{self.command} {source or self.data} > out.rsf 2> out.log"


WINDOW = "tmin=0.7 tmax=1 maxdelay=0.06"
CALLS = [
    Call("sfccpol", "line2"),
    Call("sflttsep maxdelay=0.06", "line4"),
    Call("sflttsep running=0.3 maxdelay=0.06", "line4"),
    Call(f"sfswsplit {WINDOW}", "line2"),
    Call(f"sfswsplit gather=y {WINDOW}", "circle"),
    Call("sfswstrip tmin=0.7,1.1 tmax=1,1.4 maxdelay=0.06", "line4"),
    Call("sfswdelay components=s1,s2", "waves"),
    Call("sfvecdecon length=0.16", "shots"),
    Call("sfvecdecon mode=design tfile=headers.rsf", "shots"),
    Call("sfpolfilt window=0.1", "shots"),
    Call("sfpolfilt method=groundroll traces=5", "shots"),
    Call("sfpolattr window=0.1", "shots"),
    Call("sfpolattr analytic=y", "shots"),
    Call("sfanimo vnmo=1500 vh=1600", "line2"),
    Call("sfvecprep band=5,10,50,70 agc=0.5", "shots"),
    Call("sfvecrot angle=30", "shots"),
    Call("sfvecrot picks=auto", "shots"),
    Call("sfvecqc", "shots"),
    Call("sfvecqc tfile=headers.rsf", "shots"),
    Call("sfvecbin tfile=headers.rsf dx=5", "shots"),
    Call("sfvecstatics tfile=headers.rsf", "shots"),
    Call("sfvecstack scale=vector", "shots"),
    Call("sfvspsep", "wells"),
    Call("sfvspsep method=median picks=auto", "wells"),
    Call("sfoffline vp=3000", "shots"),
    Call("sfoffline vp=3000 out=/dev/null", "shots"),
    Call("sfvecwrite", "shots"),
    Call("sfvecread", "shots.sgy"),
]


def _prepare(vectors: int, fold: int, calls: list[Call]) -> None:
    workload.make_dense(vectors, fold)
    if any(call.data == "shots.sgy" for call in calls):
        run("sfvecwrite tfile=headers.rsf < shots.rsf > shots.sgy")


def _one_round(call: Call, turn: int) -> tuple[float, float, float]:
    """The time on all cores; and, less the time for 10 traces, that on one and the gain over it.

    From turn to turn the two runs change places, and the single core is another.
    """
    cores = sorted(os.sched_getaffinity(0))
    lines = [call.line(), f"taskset -c {cores[turn // 2 % len(cores)]} {call.line()}"]
    start = run(f"cd tiny && {call.line()}").seconds
    # The first run after another call pays for memory that a virtual machine had handed back.
    run(call.line())
    seconds = {line: run(line).seconds for line in lines[:: (-1) ** turn]}
    threaded, alone = (seconds[line] for line in lines)
    return threaded, alone - start, (alone - start) / (threaded - start)


def streams(vectors: int, chosen: str, rounds: int) -> None:
    calls = [call for call in CALLS if chosen in call.command]
    os.mkdir("tiny")
    with chdir("tiny"):
        _prepare(10, 10, calls)
        # The first run of each may compile.
        for call in calls:
            run(call.line())
    _prepare(6 * 10 * workload.FOLD, 10 * workload.FOLD, calls)
    tenfold = [megabytes(call.line()) for call in calls]
    _prepare(vectors, workload.FOLD, calls)
    results: dict[Call, list[tuple[float, float, float]]] = {call: [] for call in calls}
    copies: dict[str, list[float]] = {call.binary: [] for call in calls}
    # Every round takes all the calls, so that a busy spell of the machine falls on none alone.
    for turn in tqdm(range(rounds), "streams", unit=" rounds", leave=False, disable=None):
        for binary, times in copies.items():
            # Copies run back to back. One that follows a long call is up to five times slower.
            times.append(best(f"dd if={binary} of=out bs=4M 2> out.log").seconds)
        for call, own in results.items():
            own.append(_one_round(call, turn))
    gained = "One core, start-up aside, s", "Gain from cores", "Its middle half"
    heading("Call", "s", "Times a copy", *gained, "MB", "MB at ten times the gather")
    for call, large in zip(calls, tenfold, strict=True):
        seconds, alone, gains = zip(*results[call], strict=True)
        ratio, (low, gain, high) = min(seconds) / min(copies[call.binary]), quantiles(gains)
        row(
            f"`{call.command}`",
            min(seconds),
            f"{ratio:.0f}" + " (over)" * (ratio > MOST_COPIES),
            median(alone),
            f"{gain:.2f}" + " (under)" * (gain < LEAST_GAIN),
            f"{low:.2f} to {high:.2f}",
            megabytes(call.line()),
            large,
        )
