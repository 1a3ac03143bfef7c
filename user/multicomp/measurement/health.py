"""Faults of a whole trace that would mislead a measurement: drift, hum, spikes, a dead component.

They are taken out of the copy that is measured, and stay in what a program writes.
"""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel
from multicomp.core.pieces import rows_of, with_rows
from multicomp.core.threads import in_threads
from multicomp.measurement.first_look import survey
from multicomp.measurement.hum import without_tones
from multicomp.measurement.live_fit import fit_live, live_pieces

_PARTS = 8
# A spike holds this share of its component's energy, and is this many times higher than what the
# three samples on each side of it do. No wave that is sampled well enough is so narrow.
_SPIKE_SHARE, _SPIKE_HEIGHT = 0.12, 7.0
# Drift is sought where the means of a trace's parts hold this share of its energy.
_SUSPECT = 0.015
# A polynomial of each degree is drift, and no part of the wave, in a trace of so many periods, if
# it holds this share of the energy.
_TRENDS = ((3, 10, 0.01), (1, 4, 0.2))


@inner
def _spikes(samples: Array, mean: float, energy: float, mend: bool) -> int:
    """Count the lone samples that matter, and bridge them if asked."""
    centre, mark, loud = np.float32(mean), np.float32(math.sqrt(_SPIKE_SHARE * max(energy, 0.0))), 0
    for t in range(len(samples)):
        loud += abs(samples[t] - centre) > mark
    found = 0
    for t in range(3, len(samples) - 3 if loud else 0):
        size = abs(samples[t] - centre)
        if size > mark:
            between, near = (samples[t - 1] + samples[t + 1]) / 2, 0.0
            for step in (-3, -2, -1, 1, 2, 3):
                near = max(near, abs(samples[t + step] - between))
            if abs(samples[t] - between) > _SPIKE_HEIGHT * near:
                found += 1
                if mend:
                    samples[t] = between
    return found


@kernel
def _mend(first: int, last: int, data: Array, means: Array, energy: Array) -> None:
    for trace in range(first, last):
        for row in range(data.shape[1]):
            _spikes(data[trace, row], means[trace, row], energy[trace, row], True)


@kernel
def _energies(
    first: int, last: int, data: Array, means: Array, energy: Array, slow: Array, spiky: Array
) -> None:
    """Of each component about its mean, and of all in the means of their parts."""
    count = data.shape[2]
    for trace in range(first, last):
        for row in range(data.shape[1]):
            whole = squares = between = 0.0
            origin = np.float64(data[trace, row, count // 2])
            for part in range(_PARTS):
                piece = data[trace, row, count * part // _PARTS : count * (part + 1) // _PARTS]
                total = 0.0
                for t in range(len(piece)):
                    value = piece[t] - origin
                    total, squares = total + value, squares + value * value
                whole, between = whole + total, between + total * total / max(len(piece), 1)
            energy[trace, row] = squares - whole * whole / count
            means[trace, row] = origin + whole / count
            slow[trace] += between - whole * whole / count
            spiky[trace] += _spikes(data[trace, row], means[trace, row], energy[trace, row], False)


def _less_trend(vectors: Array, degree: int) -> tuple[Array, Array]:
    """The live samples less a polynomial, and the share of their variance that it held."""
    count, left = vectors.shape[2], np.empty_like(vectors)

    def basis(piece: slice) -> Array:
        places = np.arange(piece.start, piece.stop) * (2 / max(count - 1, 1)) - 1
        return np.polynomial.legendre.legvander(places, degree).T

    weights, (before, after) = fit_live(vectors, basis), np.zeros((2, len(vectors)))
    means = vectors.sum(2, float, keepdims=True) / vectors.any(1).sum(1)[:, None, None]
    for piece, samples, own in live_pieces(vectors, basis, 0, count):
        left[..., piece] = rest = samples - weights @ own
        before += np.square(samples - means * own[:, :1]).sum((1, 2))
        after += np.square(rest).sum((1, 2))
    return left, 1 - after / (before + 1e-300)


def _never_still(vectors: Array) -> Array:
    steps = np.diff(vectors, axis=2)
    steps = np.abs(steps, out=steps).max(1)
    return (steps > 1e-5 * steps.max(1, keepdims=True, initial=0)).sum(1) > 0.6 * steps.shape[1]


def _without_drift(vectors: Array, suspect: Array) -> Array:
    steady, rows = vectors, np.flatnonzero(suspect)
    for degree, periods, least in _TRENDS:
        if len(rows):
            left, share = _less_trend(rows_of(vectors, rows), degree)
            period = survey(left, np.tile([0, left.shape[2]], (len(rows), 1, 1))).period[:, 0]
            drifts = (share > least) & (left.any(1).sum(1) > periods * period)
            steady = with_rows(steady, rows[drifts], rows_of(left, np.flatnonzero(drifts)))
            rows = rows[~drifts]
    return steady


class Examination:
    """Bridges the spikes of some vectors, and finds which of their components are `dead`.

    A flat component or a lone sample is a fault only in a trace that is never still, since a
    synthetic that has no noise may well have either.
    """

    def __init__(self, vectors: Array) -> None:
        (means, energy), (slow, spiky) = (np.zeros((2, *vectors.shape[:k])) for k in (2, 1))
        sums = means, energy, slow, spiky
        in_threads(_energies, len(vectors), np.ascontiguousarray(vectors), *sums)
        self.dead = energy <= 1e-13 * energy.max(1, keepdims=True)
        some = np.flatnonzero(self.dead.any(1) | (spiky > 0))
        noisy = _never_still(rows_of(vectors, some))
        self.dead[some] &= noisy[:, None]
        if len(rows := some[noisy & (spiky[some] > 0)]):
            mended = vectors[rows]
            in_threads(_mend, len(rows), mended, means[rows], energy[rows])
            vectors = with_rows(vectors, rows, mended)
        self._vectors, self._suspect = vectors, slow > _SUSPECT * energy.sum(1) + 1e-300
        self._levels = means, np.sqrt(energy.sum(1).clip(0) / vectors.shape[2])

    def remove_tones(self) -> None:
        every = np.arange(len(self._vectors))
        self._vectors = with_rows(
            self._vectors, *without_tones(self._vectors, every, *self._levels)
        )

    def steady(self) -> Array:
        """The vectors without spikes and drift."""
        return _without_drift(self._vectors, self._suspect)

    def toned(self, rows: Array) -> tuple[Array, Array]:
        """Those of the `rows` that have tones, and their `steady` vectors without those."""
        rows, toneless = without_tones(self._vectors, rows, *self._levels)
        return rows, _without_drift(toneless, self._suspect[rows])


def examine(vectors: Array) -> tuple[Array, Array]:
    """The vectors without spikes, tones and drift, and which of their components are dead."""
    examination = Examination(vectors)
    examination.remove_tones()
    return examination.steady(), examination.dead


def without_dead(vectors: Array) -> Array:
    """As `examine`, with zeros for every vector that has a dead component."""
    steady, dead = examine(vectors)
    return np.where(np.any(dead[..., None], 1, keepdims=True), 0, steady) if dead.any() else steady
