"""The synthetic data that are timed, in every peer's format."""

import subprocess
import sys
from pathlib import Path

from multicomp.rsfio import FOUR

SAMPLES, FOLD = 2000, 100


def _shell(command: str) -> None:
    subprocess.run(command, shell=True, check=True)


def make(components: int, vectors: int, name: str) -> None:
    """Noise fills every sample, so that no program gains from zeros."""
    fold = min(FOLD, vectors)
    size = f"nt={SAMPLES} dt=0.002 nx={fold} dx=10 noise=0.1"
    program = {
        2: f"sfsplitsyn source=x ncmp={vectors // fold}",
        3: f"sfraysyn fault=150,500,45 ns={vectors // fold} ds=1",
        4: f"sfsplitsyn ncmp={vectors // fold}",
    }[components]
    _shell(f"{program} {size} > {name}.rsf")


def make_dense(vectors: int, fold: int = FOLD) -> None:
    """In a process of its own, since a child's peak of memory starts at its parent's."""
    _shell(f"{sys.executable} {Path(__file__).with_name('dense.py')} {vectors} {fold}")


def as_su(name: str) -> None:
    _shell(f"sfvecwrite format=su < {name}.rsf > {name}.su")


def as_four_su(name: str) -> None:
    """One file for each component of 4C data."""
    as_su(name)
    for k, component in enumerate(FOUR):
        with open(f"{name}.su", "rb") as whole, open(f"{name}_{component}.su", "wb") as part:
            trace_bytes = 240 + 4 * SAMPLES
            while vector := whole.read(4 * trace_bytes):
                part.write(vector[k * trace_bytes : (k + 1) * trace_bytes])


def as_rsf_components(name: str, vectors: int) -> None:
    _shell(f"sfvecwrite format=rsf file={name} < {name}.rsf")
    _shell(f"sfmath n1={SAMPLES} d1=0.002 o1=0 n2={vectors // FOLD} output=1500 > velocity.rsf")
