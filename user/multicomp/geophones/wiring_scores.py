"""How well each wiring would make one trace like another, at the best delay between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_correlation
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads
from multicomp.geophones.wirings import wirings

# The log odds against P and S waves having delays of their own between two stations, and the most
# against a delay unlike those beside it on the line.
SEPARATE_DELAYS, ODD_DELAY = 1.5, 5.0


class Match(NamedTuple):
    """`terms` are log likelihoods and `products` cross-correlations, both (pair, channel, channel,
    lag). `likeness` (pair, end, record, channel) is each channel's best correlation."""

    terms: Array
    products: Array
    likeness: Array


@kernel
def _correlate(
    first: int,
    last: int,
    traces: Array,
    sizes: Array,
    rows: Array,
    terms: Array,
    products: Array,
    best: Array,
) -> None:
    _, bands, records, channels, count = traces.shape
    lags = terms.shape[3]
    padded, own = np.zeros(count + lags - 1, np.float32), np.empty(lags, np.float32)
    whole = np.empty(lags)
    for pair in range(first, last):
        i, j = rows[pair, 0], rows[pair, 1]
        for record in range(records):
            for a in range(channels):
                for b in range(channels):
                    whole[:] = 0
                    one = other = 1e-30
                    for band in range(bands):
                        for t in range(count):
                            padded[lags // 2 + t] = traces[j, band, record, b, t]
                        own[:] = 0
                        add_correlation(traces[i, band, record, a], padded, own)
                        left, right = sizes[i, band, record, a], sizes[j, band, record, b]
                        one, other = one + left, other + right
                        for k in range(lags):
                            square = min(own[k] ** 2 / (left * right + 1e-30), 1)
                            terms[pair, a, b, k] += math.copysign(
                                math.log(1 - 0.98 * square) / 2, own[k]
                            )
                            whole[k] += own[k]
                    for k in range(lags):
                        products[pair, a, b, k] += whole[k]
                        rho = abs(whole[k]) / math.sqrt(one * other)
                        best[pair, 0, record, a] = max(best[pair, 0, record, a], rho)
                        best[pair, 1, record, b] = max(best[pair, 1, record, b], rho)


def correlate(traces: Array, rows: Array, reach: int) -> Match:
    """Of the traces (trace, band, record, channel, time) in `rows` (pair, 2)."""
    records, channels = traces.shape[2:4]
    terms, products = np.zeros((2, len(rows), channels, channels, 2 * reach + 1))
    match = Match(terms, products, np.zeros((len(rows), 2, records, channels)))
    sizes = np.einsum("...t,...t->...", traces, traces).astype(float)
    in_threads(_correlate, len(rows), np.ascontiguousarray(traces), sizes, rows.copy(), *match)
    return match


def delay_costs(terms: Array, runs: Sequence[slice], vertical: int, period: float) -> Array:
    """(pair, z or the rest, lag): the odds against each delay, from the pairs beside it in its run.

    In a narrow band a reversal looks like half a period's delay. It is told from one only where
    the delays run smoothly along the line.
    """
    from scipy.ndimage import median_filter

    straight = np.einsum("paal->pal", terms)
    up = np.arange(straight.shape[1]) == vertical
    lags = np.stack([straight[:, group].sum(1).argmax(1) for group in (up, ~up)], 1)
    costs = np.zeros((len(terms), 2, terms.shape[3]))
    for run in runs:
        if len(lags[run]) >= 7:
            expected = median_filter(lags[run], (7, 1), mode="mirror")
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
    up, level = np.empty((2, terms.shape[3]))
    for pair in range(len(terms)):
        best = -1e30
        for g in range(len(order)):
            for k in range(len(up)):
                up[k], level[k] = -costs[pair, 0, k], -costs[pair, 1, k]
            for c in range(order.shape[1]):
                own, sign, sums = (
                    terms[pair, order[g, c], c],
                    signs[g, c],
                    up if c == vertical else level,
                )
                for k in range(len(up)):
                    sums[k] += sign * own[k]
            joint = alone = rest = -1e30
            for k in range(len(up)):
                joint, alone, rest = (
                    max(joint, up[k] + level[k]),
                    max(alone, up[k]),
                    max(rest, level[k]),
                )
            if joint > best:
                best, lag[pair] = joint, np.argmax(up + level)
            out[pair, g] = max(joint, alone + rest - SEPARATE_DELAYS)


def score_wirings(terms: Array, costs: Array, vertical: int) -> tuple[Array, Array]:
    """Each wiring's log likelihood (pair, wiring), and the lag of the best."""
    table = wirings(terms.shape[1])
    scores, lag = np.empty((len(terms), len(table.order))), np.empty(len(terms), np.int64)
    _score(terms, costs, table.order, table.signs, vertical, scores, lag)
    return scores, lag
