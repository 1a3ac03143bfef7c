"""The steps on one VSP in their order: separation, deconvolution, two-way time and stack."""

from typing import Any, NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.loudness import lengths
from multicomp.vsp.corridor import corridor_stack, two_way_corridor
from multicomp.vsp.downgoing_decon import deconvolve_vsp
from multicomp.vsp.fk_separation import fk_half
from multicomp.vsp.levels import downward_order, one_vsp
from multicomp.vsp.median_separation import median_half
from multicomp.vsp.untrusted_levels import untrusted


def _completed(times: Array, depth: Array) -> Array:
    """A level without a pick takes one from its neighbours."""
    known = np.isfinite(times)
    require(known.any(), "no level has a first break; give picks= as times")
    return np.where(known, times, np.interp(depth, depth[known], times[known]))


class VspSequence(NamedTuple):
    """The parameters of sfvspsep. `decon` holds the arguments of `deconvolve_vsp`, if any."""

    dt: float
    t0: float
    mode: str
    method: str
    traces: int | None
    decon: dict[str, Any] | None
    corridor: float

    def run(self, levels: Array, depth: Array, picks: Array | None) -> tuple[Array, Array]:
        """The result, and a tally for `remarks`. A pick of NaN is missing."""
        dt, t0, mode = self.dt, self.t0, self.mode
        half = "down" if mode == "down" else "up"
        order, back = downward_order(depth)
        levels, depth = levels[order], depth[order]
        if picks is not None and not (np.isfinite(picks).any() or levels.any()):
            # A dead VSP among others has nothing to pick, and stays dead.
            picks = np.full(len(levels), t0)
        times, bad = depth if picks is None else _completed(picks[order], depth), untrusted(levels)
        if self.method == "fk":
            waves = fk_half(one_vsp(levels), depth, bad, half)
        else:
            scalar = self.method == "scalar"
            waves = median_half(one_vsp(levels), bad, dt, times, half, self.traces, scalar, t0)
        down = waves if half == "down" else levels - waves
        require(
            np.isfinite(down).all(), "the waves overflow single precision; scale the input down"
        )
        late = (2 * times > t0 + dt * (levels.shape[2] - 1)).sum() * (mode != half)
        energies = (np.square(lengths(part)[~bad.any(1)]).sum() for part in (levels - down, levels))
        tally = np.array([bad.any(1).sum(), late, *energies])
        if self.decon or mode == "corridor":
            waves[bad.all(1)] = down[bad.all(1)] = 0
        if self.decon:
            waves = deconvolve_vsp(waves, down, dt, times, t0=t0, **self.decon)
        if mode == "corridor":
            return corridor_stack(waves, dt, times, self.corridor, t0=t0), tally
        if mode == "twoway":
            waves = two_way_corridor(waves, dt, times, t0=t0)
        return waves[back], tally

    def remarks(self, tally: Array) -> str:
        """The closing line of a run, from the sum of its tallies."""
        (replaced, late), (upgoing, energy) = tally[:2].astype(int), tally[2:]
        zeroed = ", and zeroed them" * (bool(self.decon) or self.mode == "corridor")
        said = {
            f"kept {replaced} dead, weak, loud or odd levels out of the others' separation"
            f"{zeroed}": replaced,
            f"warning: {late} levels start after the trace ends in two-way time; "
            "lengthen it with sfpad": late,
            "warning: most of the energy came out as upgoing; check that the depths grow downward, "
            "and any picks": upgoing > 0.6 * energy,
        }
        return "; ".join(words for words, holds in said.items() if holds)
