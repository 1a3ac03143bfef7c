"""Time whole processes, ours beside a peer's on the same data. Prints Markdown tables."""

import argparse
import os
import sys
import tempfile

import workload
from long_trace import long_trace
from peers import against_peers
from streams import streams
from tables import heading, row
from timing import best, run

FIVE = {
    "sfccpol": 2,
    "sflttsep maxdelay=0.06": 4,
    "sfvecdecon length=0.16": 3,
    "sfpolfilt window=0.1": 3,
    "sfanimo vnmo=1500 vh=1600": 2,
}


def start_up() -> None:
    floor = best(f"{sys.executable} -c 'import numba'").seconds
    heading("Program", "Tiny file, s", f"Times `import numba` ({floor:.2f} s)", "Cold cache, s")
    for command, components in FIVE.items():
        workload.make(components, 2, "tiny")
        call = f"{command} < tiny.rsf > out.rsf 2> out.log"
        warm = best(call).seconds
        with tempfile.TemporaryDirectory() as empty:
            cold = run(call, NUMBA_CACHE_DIR=empty).seconds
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
    parser.add_argument("--only", choices=["peers", "start-up", "scaling", "streams", "long"])
    parser.add_argument(
        "--call", default="", help="for streams and peers: only the calls with this text"
    )
    parser.add_argument("--rounds", type=int, default=15, help="for streams: 3 or more")
    options = parser.parse_args()
    if options.rounds < 3:
        parser.error("give --rounds as 3 or more")
    if options.vectors < 200 or options.vectors % workload.FOLD:
        parser.error("give --vectors as 200, 300, ...")
    folders = [os.environ.get("SU_BIN"), os.environ["PATH"]]
    folders += [os.path.join(os.environ["RSFROOT"], "bin")] if "RSFROOT" in os.environ else []
    os.environ["PATH"] = os.pathsep.join(filter(None, folders))
    os.environ["DATAPATH"] = "./"
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        os.chdir(folder)
        if options.only in (None, "streams"):
            streams(options.vectors // 2, options.call, options.rounds)
        if options.only in (None, "long"):
            long_trace()
        for components in (2, 3, 4) if options.only not in ("streams", "long") else ():
            workload.make(components, options.vectors, f"c{components}")
        if options.only in (None, "peers"):
            against_peers(options.vectors, options.call)
        if options.only in (None, "start-up"):
            start_up()
        if options.only in (None, "scaling"):
            scaling(options.vectors)


if __name__ == "__main__":
    main()
