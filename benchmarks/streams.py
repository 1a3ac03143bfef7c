"""Every program that streams, against a plain copy and against itself on one core."""

import os
from contextlib import chdir
from itertools import cycle, islice
from statistics import median
from typing import NamedTuple

import workload
from tables import heading, row
from timing import best, megabytes, run

LIMIT, ROUNDS = 40, 7


class Call(NamedTuple):
    command: str
    data: str

    def line(self, out: str = "out.rsf") -> str:
        source = "" if "." in self.data else f"< {self.data}.rsf"
        return f"{self.command} {source or self.data} > {out} 2> out.log"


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
    Call("sfvecwrite", "shots"),
    Call("sfvecread", "shots.sgy"),
]


def _prepare(vectors: int, fold: int, calls: list[Call]) -> None:
    workload.make_dense(vectors, fold)
    if any(call.data == "shots.sgy" for call in calls):
        run("sfvecwrite tfile=headers.rsf < shots.rsf > shots.sgy")


def _time_and_gains(call: Call) -> tuple[float, float, float, float]:
    """The least time on all cores, and the median gain over one, less the time for 10 traces.

    The gain is from file to file, and then with the output thrown away, which no disk can limit.
    The last figure is the gain of one such run on each core, which the machine alone limits.
    The runs of a round follow each other, so that a machine whose speed drifts favours none.
    """
    cores, times, gains = sorted(os.sched_getaffinity(0)), [], []
    each = "".join(f"taskset -c {core} {call.line(os.devnull)} & " for core in cores) + "wait"
    for core in islice(cycle(cores), ROUNDS):
        start = run(f"cd tiny && {call.line()}").seconds
        stored, discarded = (
            (run(line).seconds, run(f"taskset -c {core} {line}").seconds)
            for line in (call.line(), call.line(os.devnull))
        )
        times.append(stored[0])
        own = [(alone - start) / (threaded - start) for threaded, alone in (stored, discarded)]
        gains.append([*own, len(cores) * discarded[1] / run(each).seconds])
    first, second, most = map(median, zip(*gains, strict=True))
    return min(times), first, second, most


def streams(vectors: int, chosen: str) -> None:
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
    gained = "Gain from cores", "Without the output", "Of separate runs"
    heading("Call", "s", "Times a copy", *gained, "MB", "MB at ten times the gather")
    for call, large in zip(calls, tenfold, strict=True):
        binary = call.data if os.path.exists(call.data) else f"{call.data}.rsf@"
        seconds, *gains = _time_and_gains(call)
        # Copies run back to back. One that follows a long call is up to five times slower.
        times = seconds / best(f"dd if={binary} of=out bs=4M 2> out.log").seconds
        marked = f"{times:.0f}" + " (over)" * (times > LIMIT)
        shown = (f"{gain:.2f}" for gain in gains)
        row(f"`{call.command}`", seconds, marked, *shown, megabytes(call.line()), large)
