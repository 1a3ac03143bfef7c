"""Every program that streams, against a plain copy and against itself on one thread."""

from typing import NamedTuple

import workload
from tables import heading, row
from timing import best

LIMIT = 40


class Call(NamedTuple):
    command: str
    data: str


WINDOW = "tmin=0.7 tmax=1 maxdelay=0.06"
CALLS = [
    Call("sfccpol", "line2"),
    Call("sflttsep maxdelay=0.06", "line4"),
    Call("sflttsep running=0.3 maxdelay=0.06", "line4"),
    Call(f"sfswsplit {WINDOW}", "line2"),
    Call("sfswstrip tmin=0.7,1.1 tmax=1,1.4 maxdelay=0.06", "line4"),
    Call("sfswdelay components=s1,s2", "waves"),
    Call("sfvecdecon length=0.16", "shots"),
    Call("sfpolfilt window=0.1", "shots"),
    Call("sfpolfilt method=groundroll", "shots"),
    Call("sfpolattr window=0.1", "shots"),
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
]


def streams(vectors: int, chosen: str) -> None:
    """The gain from threads leaves out the start-up, taken as the time to print the manual."""
    workload.make_dense(vectors)
    heading("Call", "s", "Copy, s", "Times a copy", "Gain from threads", "MB")
    for call in (call for call in CALLS if chosen in call.command):
        command = f"{call.command} < {call.data}.rsf > out.rsf 2> out.log"
        start = best(f"{call.command.split()[0]} > out.log").seconds
        threaded, alone = best(command), best(command, OMP_NUM_THREADS="1")
        copy = best(f"dd if={call.data}.rsf@ of=out bs=4M 2> out.log").seconds
        times = f"{threaded.seconds / copy:.0f}" + " (over)" * (threaded.seconds > LIMIT * copy)
        gain = f"{(alone.seconds - start) / (threaded.seconds - start):.1f}"
        row(f"`{call.command}`", threaded.seconds, copy, times, gain, round(threaded.megabytes))
