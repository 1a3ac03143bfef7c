"""Our programs against others that do the same work, on the same data."""

import shutil
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import workload
from multicomp.rsfio import FOUR
from tables import heading, row
from timing import best, run

PYTHON_PEERS = f"{sys.executable} {Path(__file__).resolve().with_name('python_peers.py')}"
SUBSET = 100
SCAN = "sfaniscan vmin=1200 vmax=2400"


class Programs(NamedTuple):
    """A peer on the PATH. `prepare` writes its input, of all the vectors or of a `subset`."""

    name: str
    command: str
    prepare: Callable[[], None]
    subset: int = 0

    def is_found(self) -> bool:
        return all(map(shutil.which, self.name.split()))

    def seconds(self, vectors: int) -> float:
        self.prepare()
        return best(f"({self.command}) 2> out.log").seconds * vectors / (self.subset or vectors)


class Library(NamedTuple):
    """A Python peer, which prints its seconds for one vector."""

    name: str
    arguments: str

    def is_found(self) -> bool:
        return bool(find_spec(self.name))

    def seconds(self, vectors: int) -> float:
        return float(run(f"{PYTHON_PEERS} {self.arguments}").printed) * vectors


class Race(NamedTuple):
    ours: str
    data: str
    peer: Programs | Library
    least: int
    aim: int


def _four_files(name: str) -> str:
    keys = zip(("S11", "S12", "S21", "S22"), FOUR, strict=True)
    return " ".join(f"in{key}={name}_{part}.su out{key}=out{key}" for key, part in keys)


def _each_component(command: str, name: str) -> str:
    return f"for c in x y; do {command} < {name}_$c.rsf > out$c.rsf; done"


def _races(vectors: int) -> list[Race]:
    su3, su4 = partial(workload.as_su, "c3"), partial(workload.as_four_su, "c4")
    few4 = partial(workload.as_four_su, "few4")
    rsf2, dense2 = (partial(workload.as_rsf_components, n, vectors) for n in ("c2", "line2"))
    polar = "supolar wl=0.1 < c3.su && supofilt < c3.su > out"
    ltt = f"sultt mode=3 wl=51 {_four_files('c4')} alpha=outalpha"
    alford = f"sualford angle_inc=1 maxlag=60 {_four_files('few4')}"
    pef = "supef maxlag=0.16 < c3.su > out"
    nmo = _each_component("sfnmo half=n velocity=velocity.rsf", "c2")
    scan = _each_component("sfvscan half=n semblance=y v0=1200 dv=20 nv=61", "line2")
    split = "sfswsplit tmin=0.7 tmax=1 maxdelay=0.06"
    return [
        Race("sfpolfilt window=0.1", "c3", Programs("supolar supofilt", polar, su3), 35, 60),
        Race("sflttsep maxdelay=0.06", "c4", Programs("sultt", ltt, su4), 6, 12),
        Race(
            "sflttsep method=rotation", "c4", Programs("sualford", alford, few4, SUBSET), 200, 500
        ),
        Race("sfvecdecon length=0.16", "c3", Programs("supef", pef, su3), 6, 12),
        Race("sfanimo vnmo=1500 vh=1600", "c2", Programs("sfnmo", nmo, rsf2), 1, 2),
        Race(f"{SCAN} law=hyperbola", "line2", Programs("sfvscan", scan, dense2), 1, 2),
        Race("sfpolattr window=0.1", "c3", Library("obspy", "flinn few3.rsf"), 300, 1000),
        Race(split, "c2", Library("splitwavepy", "splitwavepy few2.rsf"), 10, 100),
    ]


def against_peers(vectors: int, chosen: str) -> None:
    for components, few in ((2, 20), (3, 10), (4, SUBSET)):
        workload.make(components, few, f"few{components}")
    workload.make_dense(vectors // 1000 * workload.FOLD or workload.FOLD)
    heading("Ours", "s", "Peer", "s", "Ratio", "At least", "Aim")
    races = [race for race in _races(vectors) if chosen in race.ours]
    for race in races:
        command = f"{race.ours} < {race.data}.rsf > out.rsf 2> out.log"
        # The first run may compile.
        run(command)
        ours = best(command).seconds
        against: list[object] = ["not found", ""]
        if race.peer.is_found():
            theirs = race.peer.seconds(vectors)
            against = [f"{theirs:.1f}", f"{theirs / ours:.1f}"]
        row(f"`{race.ours}`", ours, race.peer.name, *against, race.least, race.aim)
    if absent := [race.peer.name for race in races if not race.peer.is_found()]:
        print(f"\nNot found: {', '.join(absent)}. Set SU_BIN and RSFROOT, and install with pip.")
