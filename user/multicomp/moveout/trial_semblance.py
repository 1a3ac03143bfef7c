"""From the stacks along trial curves to their semblance and their strength."""

from typing import Any

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import WIDE, WIDTH, filled_wide, if_at_least, load, load_wide, root, store
from multicomp.core.transposes import transpose_into

_SINGLE: Any = np.float32


@inner
def _in_windows(powers: Array, width: int, out: Array) -> None:
    """The sums of `width` rows. Each is the end of one run of rows and the start of the next."""
    count = len(powers) - width + 1
    for start in range(0, count, width):
        ending = starting = filled_wide(out, 0)
        for t in range(start + width - 1, start - 1, -1):
            ending += load_wide(powers, t * WIDE)
            store(out, t * WIDE, ending)
        for t in range(start + 1, min(start + width, count)):
            starting += load_wide(powers, (t + width - 1) * WIDE)
            store(out, t * WIDE, load_wide(out, t * WIDE) + starting)


@inner
def _finish(
    powers: Array, fold: Array, least: Array, sums: Array, semblance: Array, strength: Array
) -> None:
    """`semblance` is (time, lane), and `strength` has only the panels that exist."""
    half, panels = (len(powers) - len(fold)) // 2, strength.shape[1]
    for t in range(len(fold)):
        # A few traces agree by chance, so the fold counts as at least a quarter of all.
        at, counted = (half + t) * WIDE + WIDTH, max(fold[t], _SINGLE((len(least) - 1) / 4))
        store(powers, at, load(powers, at) * counted)
    _in_windows(powers, 2 * half + 1, sums)
    for t in range(len(fold)):
        share = load(sums, t * WIDE) / (load(sums, t * WIDE + WIDTH) + 1e-12)
        store(semblance, t * WIDTH, share)
        size = root(load(powers, (half + t) * WIDE)) * share
        enough = load(least, plain(fold[t]) * WIDTH)
        store(strength, (t + 1) * panels, if_at_least(share, enough, size + size) - size)
    strength[0] = strength[len(fold) + 1 :] = 0


@kernel
def fill_semblance(
    powers: Array, folds: Array, least: Array, rows: Array, semblance: Array, strength: Array
) -> None:
    """Fill in these `rows` (trial, panel) of `semblance`, and each trial's `strength`.

    `powers` (trial, time, 2 * panel) has the stack's power and then the energy, and room for half a
    window at each end. It is used up. `least` (fold, panel) is the semblance that an event needs.
    """
    count = semblance.shape[1]
    half, sums = (powers.shape[1] - count) // 2, np.empty_like(powers[0])
    by_time, by_panel = np.empty((count, WIDTH), _SINGLE), np.empty((WIDTH, count), _SINGLE)
    for n in range(len(powers)):
        powers[n, :half] = powers[n, half + count :] = 0
        _finish(powers[n], folds[n], least, sums, by_time, strength[n])
        transpose_into(by_time, count, by_panel, plain(0))
        for panel, row in enumerate(rows[n]):
            for t in range(count):
                semblance[row, t] = by_panel[panel, t]
