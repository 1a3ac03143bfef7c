"""Cutting a run into blocks of traces, with a progress bar on a terminal."""

import sys
from collections.abc import Iterable, Iterator

import numpy as np

from multicomp.command.par import Par
from multicomp.core.arrays import Array

BLOCK_BYTES = 4 << 20


def block_steps(total: int, size: int) -> Iterator[tuple[int, int]]:
    """The (start, count) of each block."""
    return ((start, min(size, total - start)) for start in range(0, total, size))


def tapered_steps(total: int, size: int) -> Iterator[tuple[int, int]]:
    """As `block_steps`, but with small blocks at both ends, where some cores would wait."""
    start, least = 0, -(-size // 6)
    while left := total - start:
        count = min(max(left // 5 if start else 0, least), size, left)
        yield start, count
        start += count


def with_progress(
    par: Par, steps: Iterable[tuple[int, int]], total: int, unit: str = "traces"
) -> Iterator[tuple[int, int]]:
    """Pass the steps on. The bar appears once a run has taken a second."""
    if not sys.stderr.isatty():
        yield from steps
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=par.page.name, unit=f" {unit}", delay=1, leave=False) as bar:
        par.ledger.on_exit.append(bar.close)
        for step in steps:
            yield step
            bar.update(step[1])


def trace_numbers(par: Par, total: int, samples: int) -> Iterator[Array]:
    """The numbers of the traces in each block, for a program that makes traces of `samples`."""
    steps = block_steps(total, max(1, BLOCK_BYTES // (4 * samples)))
    return (start + np.arange(count) for start, count in with_progress(par, steps, total))
