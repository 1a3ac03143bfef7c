"""How the records of neighbouring stations compare, summed over the shots that they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multicomp.core.angles import axis_difference, major_axis
from multicomp.core.arrays import Array, ratio, running_median
from multicomp.core.kernel import kernel
from multicomp.core.sums import dot
from multicomp.geophones.compared_traces import Records
from multicomp.geophones.findings import Channels
from multicomp.geophones.wiring_scores import correlate, delay_costs, score_wirings
from multicomp.geophones.wirings import wirings

# Neighbours differ by more than noise, so a band of any length counts as so many samples.
FEWEST_SAMPLES, MOST_SAMPLES = 1.5, 4.0
# The delays searched, in periods.
REACH = 1.5
# Geophones lie in no order if more than this share of neighbours fits another wiring better, or
# moves along axes so many degrees apart.
MOST_UNLIKE, WIDE_APART = 0.55, 25.0
# What some pairs of records add to each of the sums of `Links`, by its name.
Comparison = dict[str, Array]


def _cycles(records: Records) -> Array:
    """How many periods of each trace carry its energy."""
    power = np.einsum("nbrct,nbrct->nt", records.bands, records.bands).astype(float)
    return ratio(power.sum(1) ** 2, (power**2).sum(1)) / records.period


@kernel
def _covariances(traces: Array) -> Array:
    """(trace, channel, channel), of traces (trace, part, channel, time)."""
    count, parts, channels, _ = traces.shape
    out = np.zeros((count, channels, channels))
    for n, part, a in np.ndindex(count, parts, channels):
        for b in range(a + 1):
            out[n, a, b] = out[n, b, a] = out[n, a, b] + dot(traces[n, part, a], traces[n, part, b])
    return out


def _level_misfit(power: Array) -> Array:
    """(pair, wiring): how unlike the shares of the power (end, pair, channel) would be."""
    logs = [np.log(p + 1e-6 * p.sum(1, keepdims=True) + 1e-300) / 2 for p in power]
    apart = logs[0][:, wirings(power.shape[2]).order] - logs[1][:, None]
    return np.asarray(np.abs(apart - apart.mean(2, keepdims=True)).sum(2))


def _beyond_the_usual(scores: Array, runs: Sequence[slice]) -> Array:
    """A fault makes a wiring win by about as much as it loses on the good pairs nearby.

    So where it does not lose on those, as under aliased ground roll, its win means nothing.
    """
    lead = scores - scores[:, :1]
    for run in runs:
        if len(lead[run]) >= 9:
            usual = running_median(lead[run], 9)
            lead[run] = np.minimum(lead[run], 0.3 + 2 * np.maximum(-usual, 0))
    return np.asarray(lead)


def compare(records: Records, rows: Array, vertical: int, runs: Sequence[slice] = ()) -> Comparison:
    """The records `rows` (pair, 2), for `Links.add`.

    In each of the `runs`, the pairs follow each other along a line.
    """
    period, power, cycles = records.period, records.power[rows], _cycles(records)[rows].min(1)
    bands = np.ascontiguousarray(records.bands)
    terms, products, likeness = correlate(bands, rows, round(REACH * period), records.steps)
    terms *= np.clip(cycles / 2, FEWEST_SAMPLES, MOST_SAMPLES)[:, None, None, None]
    scores, lag = score_wirings(terms, delay_costs(terms, runs, vertical, period), vertical)
    first = correlate(records.onset, rows, round(period / 2)).terms
    scores += score_wirings(first, delay_costs(first, (), -1, period), -1)[0]
    shape = _covariances(bands.reshape(len(bands), -1, *bands.shape[3:]))[rows]
    scores -= _level_misfit(np.einsum("peaa->epa", shape))
    totals, cross = np.einsum("peaa->pe", shape), products[np.arange(len(lag)), ..., lag]
    floor = 1e-14 * power.max((1, 2, 3), keepdims=True)
    louder = -np.diff(np.log(power + floor), axis=1)[:, 0] / 2
    return {
        "count": np.ones(len(rows)),
        "unlike": scores.max(1) > scores[:, 0] + 2,
        "chance": 1.5 / np.sqrt(cycles + 4),
        "scores": _beyond_the_usual(scores, runs),
        "cross": ratio(cross, np.sqrt(totals.prod(1))[:, None, None]),
        "shape": ratio(shape, totals[..., None, None]),
        "against": scores < scores[:, :1] - 4,
        "louder": louder,
        "louder_squared": louder**2,
        "likeness": likeness,
    }


class Around(NamedTuple):
    """(station, place): its links that hold records, which `end` of each it is, and the `other`.

    The places that are not `used` only fill the rows.
    """

    link: Array
    end: Array
    other: Array
    used: Array

    def of(self, station: int) -> "Around":
        count = self.used[station].sum()
        return Around(*(values[station, :count] for values in self))


class Links:
    """For each pair of stations in `ends` (link, 2), sums over `count` records of both.

    `scores` has the log likelihood that each wiring makes the first like the second, and `against`
    counts the records that rule it out. `cross` has their cross products, and `louder` the first's
    log amplitudes less the second's. For each end, `shape` is its covariance, and `likeness` each
    channel's best correlation with the other end, of which noise gives `chance`.
    """

    def __init__(self, ends: Array, named: Channels) -> None:
        self.ends, links = ends, len(ends)
        channels, self._turning = len(named.letters), bool(named.horizontal)
        records = len(named.names) // channels
        self.count, self.chance, self.unlike = np.zeros((3, links))
        self.scores, self.against = np.zeros((2, links, len(wirings(channels).order)))
        self.cross = np.zeros((links, channels, channels))
        self.shape = np.zeros((links, 2, channels, channels))
        self.louder, self.louder_squared = np.zeros((2, links, records, channels))
        self.likeness = np.zeros((links, 2, records, channels))

    def add(self, links: Array, compared: Comparison) -> None:
        distinct = len(np.unique(links)) == len(links)
        for name, values in compared.items():
            sums = getattr(self, name)
            if distinct:
                sums[links] += values
            else:
                np.add.at(sums, links, values)

    def disorderly(self) -> bool:
        """Whether most neighbours seem wired unlike each other, as if turned at random."""
        used = self.count > 0
        k = self.shape[used]
        axes, linearity = major_axis(k[..., -2, -2], k[..., -2, -1], k[..., -1, -1])
        apart = (np.abs(axis_difference(*axes.T)) > WIDE_APART) & (linearity.min(1) > 0.5)
        unlike = np.maximum(self.unlike[used] / self.count[used], apart * self._turning)
        return bool(unlike.sum() > MOST_UNLIKE * used.sum())

    def around(self, stations: int) -> Around:
        link = np.flatnonzero(self.count).repeat(2)
        end = np.arange(len(link)) % 2
        order = np.argsort(self.ends[link, end], kind="stable")
        link, end = link[order], end[order]
        counts = np.bincount(self.ends[link, end], minlength=stations)
        used = np.arange(counts.max(initial=0)) < counts[:, None]
        rows = np.zeros((3, *used.shape), int)
        rows[:, used] = link, end, self.ends[link, 1 - end]
        return Around(rows[0], rows[1], rows[2], used)
