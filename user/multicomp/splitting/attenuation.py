"""A slow wave that has lost more of its high frequencies than the fast one.

The usual model takes up such a loss by turning the fast axis, and still fits well. So where the
residual hints at one, it is fitted, and the answer or its errors follow the evidence.
"""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import axis_difference
from multicomp.core.arrays import Array
from multicomp.measurement.verdict import over
from multicomp.splitting.residual import ANGLE, ATTENUATION, LAG, Records, Residual

# Gains of fit, in allowances: worth a trial, enough to widen the errors, and enough to be taken.
_HINT, POSSIBLE, CERTAIN = 0.15, 0.4, 4.0
_STEPS = 6
# A step that gains under this share of an allowance moves the answer by a twentieth of its error.
_SETTLED = 0.0025
# The noise in the slopes makes the normal equations promise too much, by about this factor.
_NOISY_SLOPES = 1.4


class Estimate(NamedTuple):
    """In degrees and samples."""

    angle: Array
    lag: Array
    angle_error: Array
    lag_error: Array


def _step(covariance: Array, gradient: Array) -> Array:
    return -(covariance @ gradient[..., None])[..., 0]


def _descend(records: Records, trial: Array, step: Array, least: Array, enough: Array) -> Array:
    """Gauss-Newton steps, each halved until it helps. One must promise `enough` of the energy."""
    largest = np.stack(np.broadcast_arrays(12, records.period / 10, 12, records.period / 6), 1)
    rows = np.arange(len(trial))
    for _ in range(_STEPS):
        step = step / np.maximum(np.abs(step / largest[rows]).max(1, keepdims=True), 1)
        moved = Residual(records.rows(rows), trial[rows] + step, traces=False)
        better = moved.energy < least[rows]
        trial[rows[better]] += step[better]
        least[rows[better]] = moved.energy[better]
        step = np.where(better[:, None], _step(moved.covariance(), moved.gradient), step / 2)
        settled = better & (-(step * moved.gradient).sum(1) < enough[rows] * moved.energy)
        rows, step = rows[~settled], step[~settled]
        if not len(rows):
            break
    return trial


def allow_for_attenuation(
    records: Records,
    trial: Array,
    residual: Residual,
    allowance: Array,
    usual: Estimate,
    wanted: Array,
) -> tuple[Estimate, Array]:
    """The usual estimate, amended in the `wanted` records, and the evidence for a loss."""
    covariance = residual.covariance()
    step, spread = _step(covariance, residual.gradient), covariance[:, ATTENUATION, ATTENUATION]
    promised = over(step[:, ATTENUATION] ** 2, spread)
    rows = np.flatnonzero(wanted & (promised > np.minimum(_HINT * allowance, residual.energy / 4)))
    lossy = np.zeros(len(trial))
    if not len(rows):
        return usual, lossy
    records = records.rows(rows)
    # The allowance shrinks with the residual, which the loss may be all of.
    enough = _SETTLED * over(allowance, residual.energy)[rows].clip(0, 1)
    best = _descend(records, trial[rows], step[rows], residual.energy[rows], enough)
    fitted = Residual(records, best)
    covariance = fitted.covariance()
    mixtures = covariance[:, [ANGLE, LAG, ATTENUATION]]
    _, reach = fitted.noise(mixtures / np.abs(mixtures).max(-1, keepdims=True), 4)
    variances = covariance[:, [ANGLE, LAG], [ANGLE, LAG]].clip(0)
    errors = _NOISY_SLOPES * reach[:, :2] * np.sqrt(variances)
    evidence = over(residual.energy[rows] - fitted.energy, reach[:, 2] ** 2)[:, None]
    # It is the slow wave that cracks damp, so a loss of the fast one needs more proof.
    evidence = np.where((best[:, ATTENUATION, None] < 0) & (evidence < 1.5), 0, evidence)
    values = np.stack(usual, 1)
    old, old_errors = values[rows, :2], values[rows, 2:]
    moves = np.stack([axis_difference(best[:, ANGLE], old[:, 0]), best[:, LAG] - old[:, 1]], 1)
    taken = (evidence > CERTAIN) & (best[:, LAG, None] > 0)
    widened = np.where(evidence > POSSIBLE, np.abs(moves) + 0.5 * errors, 0)
    values[rows, :2] = old + moves * taken
    values[rows, 2:] = np.where(taken, errors, np.maximum(old_errors, widened))
    lossy[rows] = evidence[:, 0]
    return Estimate(*values.T), lossy
