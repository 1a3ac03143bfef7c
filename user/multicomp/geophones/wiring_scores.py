"""How well each wiring would make one trace like another, at the best delay between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, running_median
from multicomp.core.kernel import kernel
from multicomp.core.lanes import WIDTH, filled, greater, highest, load, store
from multicomp.core.sums import dot
from multicomp.core.threads import in_batches
from multicomp.geophones.pair_products import pair_products
from multicomp.geophones.wirings import wirings

# The log odds against P and S waves having delays of their own between two stations, and the most
# against a delay unlike those beside it on the line.
SEPARATE_DELAYS, ODD_DELAY = 1.5, 5.0
# So many samples stay in the cache.
_SAMPLES_AT_ONCE = 1 << 18


class Match(NamedTuple):
    """`terms` are log likelihoods and `products` cross-correlations, both (pair, channel, channel,
    lag). `likeness` (pair, end, record, channel) is each channel's best correlation."""

    terms: Array
    products: Array
    likeness: Array


@kernel
def _sizes(traces: Array, steps: Array, out: Array) -> None:
    """The energy of each trace (trace, band, row, time), at the samples that are correlated."""
    for n, band, row in np.ndindex(out.shape):
        own, step, total = traces[n, band, row], steps[band], 0.0
        if step == 1:
            total = dot(own, own)
        for t in range(step // 2, len(own) * (step > 1), step):
            total += np.float64(own[t]) ** 2
        out[n, band, row] = total * step


@kernel
def _weigh(
    own: Array, sizes: Array, rows: Array, odds: Array, products: Array, best: Array
) -> None:
    """From products (band, pair, record, channel, channel, lag). Odds are multiplied, so that one
    logarithm serves all the bands and records."""
    bands, pairs, records, channels, _, lags = own.shape
    whole = np.empty(lags)
    for pair, record, a, b in np.ndindex(pairs, records, channels, channels):
        whole[:], one, other, top = 0, 1e-30, 1e-30, 0.0
        for band in range(bands):
            left = sizes[rows[pair, 0], band, record, a]
            right = sizes[rows[pair, 1], band, record, b]
            one, other, scale = one + left, other + right, 1 / (left * right + 1e-30)
            for k in range(lags):
                product = np.float64(own[band, pair, record, a, b, k])
                unlike = 1 - 0.98 * min(product * product * scale, 1.0)
                odds[pair, a, b, k] *= 1 / unlike if product >= 0 else unlike
                whole[k] += product
        for k in range(lags):
            products[pair, a, b, k] += whole[k]
            top = max(top, abs(whole[k]))
        rho = top / math.sqrt(one * other)
        best[pair, 0, record, a] = max(best[pair, 0, record, a], rho)
        best[pair, 1, record, b] = max(best[pair, 1, record, b], rho)


def correlate(traces: Array, rows: Array, reach: int, steps: Sequence[int] = (1,)) -> Match:
    """Of the traces (trace, band, record, channel, time) in `rows` (pair, 2).

    There are up to three channels. The sums over time take each band at its own step.
    """
    traces, every = np.ascontiguousarray(traces), np.array(steps)
    count, bands, records, channels, _ = traces.shape
    shape = len(rows), channels, channels, 2 * reach + 1
    match = Match(np.ones(shape), np.zeros(shape), np.zeros((len(rows), 2, records, channels)))
    sizes = np.empty((count, bands, records * channels))
    _sizes(traces.reshape(*sizes.shape, -1), every, sizes)
    # Pairs that share a trace go together, and so share its transforms.
    order = np.argsort(rows.min(1), kind="stable")

    def compare(batch: slice) -> None:
        some = order[batch]
        used, index = np.unique(rows[some], return_inverse=True)
        index = index.reshape(-1, 2)
        own = [pair_products(traces[used, k], index, reach, step) for k, step in enumerate(steps)]
        found = [part[some] for part in match]
        _weigh(np.array(own), sizes.reshape(traces.shape[:-1]), rows[some], *found)
        match.terms[some] = np.log(found[0]) / 2
        match.products[some], match.likeness[some] = found[1:]

    in_batches(compare, len(rows), _SAMPLES_AT_ONCE / traces[0, 0].size)
    return match


def delay_costs(terms: Array, runs: Sequence[slice], vertical: int, period: float) -> Array:
    """(pair, z or the rest, lag): the odds against each delay, from the pairs beside it in its run.

    In a narrow band a reversal looks like half a period's delay. It is told from one only where
    the delays run smoothly along the line.
    """
    straight = np.einsum("paal->pal", terms)
    up = np.arange(straight.shape[1]) == vertical
    lags = np.stack([straight[:, group].sum(1).argmax(1) for group in (up, ~up)], 1)
    costs = np.zeros((len(terms), 2, terms.shape[3]))
    for run in runs:
        if len(lags[run]) >= 7:
            expected = running_median(lags[run], 7)
            # A median of seven often is the value itself, so a high quantile tells the scatter.
            scatter = np.maximum(
                1.3 * np.quantile(np.abs(lags[run] - expected), 0.7, 0), period / 12
            )
            apart = (np.arange(terms.shape[3]) - expected[..., None]) / scatter[:, None]
            costs[run] = np.minimum(apart**2 / 2, ODD_DELAY) * [[up.any()], [1]]
    return costs


@kernel
def _score(
    terms: Array, costs: Array, order: Array, signs: Array, vertical: int, out: Array, lag: Array
) -> None:
    """The lags fill whole lanes, and any that were added for that cost too much to win."""
    channels, size = terms.shape[2:]
    sums = np.empty(size)
    for pair in range(len(terms)):
        own, cost, best = terms[pair], costs[pair], -1e30
        for g in range(len(order)):
            joint = alone = rest = filled(sums, -1e30)
            for k in range(0, size, WIDTH):
                up, level = 0 - load(cost, k), 0 - load(cost, size + k)
                for c in range(channels):
                    term = signs[g, c] * load(own, (order[g, c] * channels + c) * size + k)
                    up, level = (up + term, level) if c == vertical else (up, level + term)
                store(sums, k, up + level)
                joint, alone, rest = (
                    greater(joint, up + level),
                    greater(alone, up),
                    greater(rest, level),
                )
            together = highest(joint)
            if together > best:
                best, lag[pair] = together, 0
                while sums[lag[pair]] < best:
                    lag[pair] += 1
            apart = highest(alone) + highest(rest) - SEPARATE_DELAYS
            out[pair, g] = max(together, apart)


def score_wirings(terms: Array, costs: Array, vertical: int) -> tuple[Array, Array]:
    """Each wiring's log likelihood (pair, wiring), and the lag of the best."""
    table = wirings(terms.shape[1])
    scores, lag = np.empty((len(terms), len(table.order))), np.empty(len(terms), np.int64)
    lags = terms.shape[3]
    size = lags + -lags % WIDTH
    whole, cost = np.zeros((*terms.shape[:3], size)), np.full((len(terms), 2, size), 1e20)
    whole[..., :lags], cost[..., :lags] = terms, costs
    _score(whole, cost, table.order, table.signs, vertical, scores, lag)
    return scores, lag
