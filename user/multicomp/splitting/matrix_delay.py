"""The delay of S2 behind S1: one lag, or a path if it clearly grows down the window."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag
from multicomp.measurement.growing_delay import LOUDER, MOMENT, SCORE, SQUARE, WEIGHT
from multicomp.measurement.lag import FIRST, SECOND, pick_lag
from multicomp.measurement.search import Search
from multicomp.splitting.wave_sums import WaveSums

# Beyond the noise, this share of the weaker wave may be unlike the stronger.
_UNLIKE = 0.45
# A delay that grows evenly reaches this many standard deviations from its mean.
_TO_ENDS = 3**0.5
# One lag rules a window if it has this share of the products along the path.
_RULING = 0.7
# In allowances: what a path gains in one piece of noise.
_CHANCE_OF_PIECE = 0.5


class Delay(NamedTuple):
    """In samples. `error` is that of the mean lag, `spread` how far the lag strays from that, and
    `widest` the whole range searched. `opposite` says that S2 has the other sign, `unlike` is the
    variance by which the waves differ, and `unequal` the larger one's size over the smaller's."""

    lag: Array
    error: Array
    spread: Array
    widest: Array
    opposite: Array
    unlike: Array
    unequal: Array
    doubts: dict[Flag, Array]


def pooled_noise(
    noise: dict[str, Array], count: Array, pool: Callable[[Array], Array]
) -> dict[str, Array]:
    """The noise of neighbours taken together, with `count` of their samples."""
    pooled = {"count": pool(count)}
    for name, values in noise.items():
        adds = name.endswith("freedom") or name in ("slopes", "pieces")
        pooled[name] = pool(values) if adds else ratio(pool(values * count), pooled["count"])
    # An excess that few of the neighbours share is chance.
    pooled["excess"] *= 2 * pool(count * (noise["excess"] > 0)) > pooled["count"]
    return pooled


def wave_delay(sums: WaveSums, noise: dict[str, Array], search: Search, period: Array) -> Delay:
    count, variance = np.maximum(noise["count"], 1), noise["variance"]
    first, second = (sums.curves[..., row, sums.curves.shape[-1] // 2] for row in (FIRST, SECOND))
    of_noise = verdict.student(noise["freedom"]) ** 2 * variance * noise["slope_sway"]
    # Rounding, and the error of a peak between samples that are far apart.
    coarse = (1e-7 + 160 / period**6) * (first + second)
    best = pick_lag(sums.curves, search, period, of_noise + coarse)

    # By side first, since NumPy is slow along a short last axis.
    paths = np.ascontiguousarray(np.moveaxis(sums.paths, (-2, -1), (1, 0)))
    scores, score = paths[SCORE], paths[SCORE].max(0)
    # A path that reaches a louder wave beyond the window scores high without fitting.
    two = second + paths[LOUDER].clip(0)
    misfits = ((first + two) / 2 - np.hypot((first - two) / 2, scores)).clip(0)
    side, least = misfits[1] < misfits[0], misfits.min(0)
    # Every piece of a path gains by chance. Where no one lag is convincing either, the paths are
    # still the better guess at which wave is the fast one.
    chance = of_noise * (_CHANCE_OF_PIECE * noise["pieces"] + 2)
    clear = least < np.minimum(best.least - chance, 0.95 * best.least)
    margin = np.abs(misfits[1] - misfits[0])
    differs = (side != (best.lag < 0)) | (best.beyond < best.least)
    guessed = differs & (best.rival - best.least < np.maximum(margin, 3 * of_noise))
    grows = clear | (guessed & (least < best.least - chance / 2.5))
    grows &= score > 0
    path = np.where(side, paths[:, 1], paths[:, 0])
    mean = ratio(path[MOMENT], path[WEIGHT])
    # Where one arrival rules the window, its delay says more than a mean with the weaker ones.
    rules = (side == (best.lag < 0)) & (np.abs(best.product) > _RULING * score)
    lag = np.where(grows & ~rules, mean * (1 - 2 * side), best.lag)
    square = ratio(path[SQUARE], path[WEIGHT]) - 2 * mean * np.abs(lag) + lag**2
    spread, least = grows * _TO_ENDS * np.sqrt(square.clip(0)), np.where(grows, least, best.least)

    # Where the waves differ by more than the noise, the difference counts as noise of their band.
    freedom = count / np.maximum(noise["wave_sway"], 1)
    unlike = (least - count * variance * (1 + 2 * np.sqrt(2 / freedom))).clip(0)
    allowance = of_noise + coarse / 4 + verdict.student(freedom - 1) ** 2 * unlike / freedom
    bend = np.where(grows, score * (2 * np.pi / period) ** 2, best.bend)
    error = np.minimum(np.sqrt(verdict.over(allowance * noise["slopes"], bend**2)), search.limit)
    allowance *= verdict.over(first + second, first + second - 2 * count * variance).clip(1, 3)
    lead = np.where(grows, margin * np.where(clear, 1, 0.2), best.rival - best.least)
    gain = verdict.gain_beyond(least, best.beyond)
    weaker = np.minimum(first, second) - count * variance
    doubts = {
        Flag.RIVAL: verdict.rival_doubt(lead, allowance),
        Flag.EDGE: verdict.edge_doubt(np.abs(lag) + spread, error, search.limit, gain, allowance),
        Flag.MISFIT: np.sqrt(verdict.over(unlike, _UNLIKE * weaker)),
    }
    # A delay that is clearly out of reach still tells which wave is the fast one.
    lag = np.where(gain > allowance, best.lag_beyond, lag).clip(-search.limit, search.limit)
    opposite = (best.product < 0) & ~grows
    unequal = verdict.over(np.maximum(best.first, best.second), np.minimum(best.first, best.second))
    return Delay(
        lag, error, spread, 2 * search.limit, opposite, least / count, np.sqrt(unequal), doubts
    )
