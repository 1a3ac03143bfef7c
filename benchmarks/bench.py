"""Time whole processes, ours beside a peer's on the same data. Prints Markdown tables."""

import argparse
import os
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import workload
from multicomp.rsfio import FOUR
from streams import streams
from tables import heading, row
from timing import best, run

PEERS = f"{sys.executable} {Path(__file__).resolve().with_name('python_peers.py')}"
SUBSET = 100


class Race(NamedTuple):
    ours: str
    components: int
    peer: str
    command: str
    least: int
    aim: int


def four_files(name: str) -> str:
    keys = zip(("S11", "S12", "S21", "S22"), FOUR, strict=True)
    return " ".join(f"in{key}={name}_{part}.su out{key}=out{key}" for key, part in keys)


RACES = [
    Race("sfpolfilt window=0.1", 3, "supolar supofilt",
         "supolar wl=0.1 < c3.su && supofilt < c3.su > out", 20, 40),
    Race("sflttsep maxdelay=0.06", 4, "sultt",
         f"sultt mode=3 wl=51 {four_files('c4')} alpha=outalpha", 3, 6),
    Race("sflttsep method=rotation", 4, "sualford",
         f"sualford angle_inc=1 maxlag=60 {four_files('few4')}", 200, 500),
    Race("sfvecdecon length=0.16", 3, "supef", "supef maxlag=0.16 < c3.su > out", 4, 10),
    Race("sfanimo vnmo=1500 vh=1600", 2, "sfnmo",
         "for c in x y; do sfnmo half=n velocity=velocity.rsf < c2_$c.rsf > out$c.rsf; done", 1, 2),
    Race("sfpolattr window=0.1", 3, "obspy", f"{PEERS} flinn few3.rsf", 300, 1000),
    Race("sfswsplit tmin=0.7 tmax=1 maxdelay=0.06", 2, "splitwavepy",
         f"{PEERS} splitwavepy few2.rsf", 10, 100),
]  # fmt: skip
FIVE = {
    "sfccpol": 2,
    "sflttsep maxdelay=0.06": 4,
    "sfvecdecon length=0.16": 3,
    "sfpolfilt window=0.1": 3,
    "sfanimo vnmo=1500 vh=1600": 2,
}


def is_found(race: Race) -> bool:
    if race.command.startswith(PEERS):
        return bool(find_spec(race.peer))
    return all(map(shutil.which, race.peer.split()))


def peer_seconds(race: Race, vectors: int) -> float:
    if race.command.startswith(PEERS):
        return float(run(race.command).printed) * vectors
    if race.peer == "sfnmo":
        workload.as_rsf_components("c2", vectors)
    elif race.components == 3:
        workload.as_su("c3")
    else:
        workload.as_four_su("few4" if "few4" in race.command else "c4")
    seconds = best(f"({race.command}) 2> out.log").seconds
    return seconds * (vectors / SUBSET if "few4" in race.command else 1)


def against_peers(vectors: int) -> None:
    for components, few in ((2, 20), (3, 10), (4, SUBSET)):
        workload.make(components, few, f"few{components}")
    heading("Ours", "s", "Copy, s", "Peer", "s", "Ratio", "At least", "Aim")
    for race in RACES:
        ours = best(f"{race.ours} < c{race.components}.rsf > out.rsf").seconds
        copy = best(f"dd if=c{race.components}.rsf@ of=out bs=4M 2> out.log").seconds
        against: list[object] = ["not found", ""]
        if is_found(race):
            theirs = peer_seconds(race, vectors)
            against = [f"{theirs:.1f}", f"{theirs / ours:.1f}"]
        row(f"`{race.ours}`", ours, copy, race.peer, *against, race.least, race.aim)
    if absent := [race.peer for race in RACES if not is_found(race)]:
        print(f"\nNot found: {', '.join(absent)}. Set SU_BIN and RSFROOT, and install with pip.")


def start_up() -> None:
    floor = best(f"{sys.executable} -c 'import numba'").seconds
    heading("Program", "Tiny file, s", f"Times `import numba` ({floor:.2f} s)", "Cold cache, s")
    for command, components in FIVE.items():
        workload.make(components, 2, "tiny")
        warm = best(f"{command} < tiny.rsf > out.rsf").seconds
        with tempfile.TemporaryDirectory() as empty:
            cold = run(f"{command} < tiny.rsf > out.rsf", NUMBA_CACHE_DIR=empty).seconds
        row(f"`{command.split()[0]}`", warm, warm / floor, cold)


def scaling(vectors: int) -> None:
    """The data come through a pipe and are thrown away, so that no disk limits the larger size."""
    heading("Program", "One thread, s", "All threads, s", "MB", "Ten times the size, s", "MB")
    for command, components in FIVE.items():
        costs = []
        for times, threads in ((1, "1"), (1, ""), (10, "")):
            keys = f"n4={times * vectors // workload.FOLD} in=stdin\\n\\f\\f\\004"
            feed = f"cat c{components}.rsf; printf '{keys}'; cat" + f" c{components}.rsf@" * times
            costs += best(f"({feed}) | {command} > /dev/null", OMP_NUM_THREADS=threads)[:2]
        alone, _, seconds, memory, tenfold, its_memory = costs
        row(f"`{command.split()[0]}`", alone, seconds, round(memory), tenfold, round(its_memory))


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("--vectors", type=int, default=20000, help="a multiple of 100")
    parser.add_argument("--folder", help="where 5 GB of scratch files go")
    parser.add_argument("--only", choices=["peers", "start-up", "scaling", "streams"])
    parser.add_argument("--call", default="", help="for streams: only the calls with this text")
    options = parser.parse_args()
    if options.vectors < 200 or options.vectors % workload.FOLD:
        parser.error("give --vectors as 200, 300, ...")
    folders = [os.environ.get("SU_BIN"), os.environ["PATH"]]
    folders += [os.path.join(os.environ["RSFROOT"], "bin")] if "RSFROOT" in os.environ else []
    os.environ["PATH"] = os.pathsep.join(filter(None, folders))
    os.environ["DATAPATH"] = "./"
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        os.chdir(folder)
        if options.only in (None, "streams"):
            streams(options.vectors // 2, options.call)
        for components in (2, 3, 4) if options.only != "streams" else ():
            workload.make(components, options.vectors, f"c{components}")
        if options.only in (None, "peers"):
            against_peers(options.vectors)
        if options.only in (None, "start-up"):
            start_up()
        if options.only in (None, "scaling"):
            scaling(options.vectors)


if __name__ == "__main__":
    main()
