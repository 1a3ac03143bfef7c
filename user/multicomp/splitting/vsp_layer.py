"""The splitting of one layer from all the levels of a VSP that lie in it.

One level may be too noisy, or too near the top, to say anything alone. So the axes come from the
levels' moments together, and the delay from a line through theirs along those axes.
"""

import numpy as np

from multicomp.core.angles import fold
from multicomp.core.arrays import Array, ratio
from multicomp.measurement import verdict
from multicomp.measurement.first_look import survey, without_offset
from multicomp.measurement.flags import WIDEST_ANGLE, Flag
from multicomp.measurement.trace_windows import within
from multicomp.splitting import matrix_angles
from multicomp.splitting.matrix_fit import MatrixFit, fit_examined
from multicomp.splitting.matrix_options import Options

# A level this many periods off the line has skipped a cycle, as this share of them may.
_OFF_LINE, _SKIPPED = 0.25, 0.4
# In degrees and periods: how far the levels may stray from one axis and one line, beyond noise.
_STRAY_ANGLE, _STRAY_DELAY = 10.0, 0.08
# A few deep levels rule the sum, and their scatter about it understates its error.
_UNEVEN = 1.15
# The periods kept on each side of the wave.
_ABOUT_WAVE = 3.0


def _robust_line(x: Array, y: Array) -> Array:
    """The slope and intercept from the medians over pairs of points, of which x must differ."""
    first, second = np.nonzero(x[:, None] > x)
    slope = np.median((y[first] - y[second]) / (x[first] - x[second]))
    return np.array([slope, np.median(y - slope * x)])


def _along_the_wave(levels: Array, windows: Array, shares: Array) -> Array:
    """Long windows narrowed to the strongest wave, if most levels have it along one line.

    A level on which the wave barely stands out then learns from the others where it is.
    """
    record = survey(levels, windows)
    period, alive = np.median(record.period), record.power[:, 0] > 0
    if len(np.unique(shares[alive])) < 6 or np.median(np.diff(windows)) < 12 * period:
        return windows
    squares = (without_offset(levels, record.offset[:, 0]).astype(float) ** 2).sum(1)
    sums, size = np.cumsum(squares * within(windows[:, 0], levels.shape[2]), 1), round(1.5 * period)
    peaks = (sums[:, size:] - sums[:, :-size]).argmax(1) + size / 2
    times = np.polyval(_robust_line(shares[alive], peaks[alive]), shares)
    if np.mean(np.abs(peaks - times)[alive] < 1.5 * period) < 0.6:
        return windows
    near = np.rint(times[:, None, None] + _ABOUT_WAVE * period * np.array([-1, 1])).astype(np.int64)
    return near.clip(windows[..., :1], windows[..., 1:])


def _common_axis(fit: MatrixFit, weights: Array) -> tuple[float, float, float]:
    """One of the two axes, its error, and how far the levels stray from it beyond their own."""
    m = matrix_angles.mapped(fit.aligned[:, 0], matrix_angles.TRANSFORM)
    xi, eta = matrix_angles.XI, matrix_angles.ETA
    phasors = weights * (m[:, xi, xi] - m[:, eta, eta] + 2j * m[:, xi, eta])
    total, errors, levels = phasors.sum(), fit.found["fast_error"][:, 0], np.count_nonzero(weights)
    across = (phasors * np.exp(-1j * np.angle(total))).imag
    scatter = verdict.over(np.sqrt((across**2).sum() * levels / max(levels - 1, 1)), abs(total))
    by_scatter = np.degrees(scatter / 4) * verdict.student(np.array(max(levels - 1.0, 4)))
    by_errors = verdict.over(1, np.sqrt(((weights > 0) / errors**2).sum()))
    sure = np.abs(phasors) * (errors < 2 * WIDEST_ANGLE)
    turns = np.degrees(np.angle(phasors * total.conjugate())) / 4
    stray = np.sqrt(ratio((sure * (turns**2 - errors**2)).sum(), sure.sum()).clip(0))
    return (
        np.degrees(np.angle(total)) / 4,
        float(_UNEVEN * max(by_scatter, by_errors)),
        float(stray),
    )


def _delay_line(shares: Array, lags: Array, errors: Array, period: float) -> tuple[Array, Array]:
    """A line of lag against the share of the layer crossed, and its error, skips and stray."""
    through_top = len(lags) < 3 or np.ptp(shares) == 0
    line = np.array([np.median(lags / shares), 0]) if through_top else _robust_line(shares, lags)
    basis = np.stack([shares, np.full(len(shares), float(not through_top))], 1)
    # A level that claims to be far surer than the rest is lucky.
    weights = 1 / (errors**2 + np.median(errors) ** 2 / 4)
    for _ in range(3):
        misses = np.abs(lags - basis @ line)
        kept = misses <= max(_OFF_LINE * period, misses.min())
        gains = np.linalg.pinv(basis.T * (weights * kept) @ basis) @ (basis.T * (weights * kept))
        line = gains @ lags
    misses, at_base, spare = lags - basis @ line, gains.sum(0), kept.sum() - 2 + through_top
    scatter = ((at_base * misses) ** 2).sum() * kept.sum() / max(spare, 1)
    error = max(
        ((at_base * errors) ** 2).sum(), verdict.student(np.array(max(spare, 4))) ** 2 * scatter
    )
    stray = np.average(misses**2 - errors**2, weights=weights * kept).clip(0)
    return line, np.array([np.sqrt(error), np.average(~kept, weights=weights), np.sqrt(stray)])


def measure_levels(
    levels: Array, dead: Array, windows: Array, shares: Array, dt: float, maxdelay: float | None
) -> tuple[dict[str, Array], Array]:
    """The measurements, each of one value, and the line of lag against `shares` of the layer."""
    windows = _along_the_wave(levels, windows, shares)
    free = fit_examined(levels, dead, windows, Options(dt, maxdelay))
    flags, variance = free.found["flags"][:, 0], free.found["variance"][:, 0]
    alive = flags != Flag.DEAD.value
    if not alive.any():
        return {name: values[0] for name, values in free.found.items()}, np.zeros(2)
    size = np.trace(free.aligned[:, 0], axis1=1, axis2=2) / np.maximum(
        np.diff(free.span)[:, 0, 0], 1
    )
    # Near the top there is little splitting yet, and a level adds mostly noise.
    axis, angle_error, stray = _common_axis(free, ratio(alive * shares, variance + 1e-4 * size))

    fixed = Options(dt, maxdelay, angle=np.full(len(levels), axis))
    along = fit_examined(levels, dead, windows, fixed)
    found = {name: values[alive, 0] for name, values in along.found.items()}
    period = np.median(found["period"], keepdims=True)
    line, (lag_error, skipped, bent) = _delay_line(
        shares[alive], found["signed_lag"], found["lag_error"], period[0]
    )
    angle_errors, lag_errors = verdict.floored(np.array([angle_error]), lag_error, period)
    lag, unsplit = line.sum(), verdict.shows_no_delay(line.sum(), lag_errors, period)

    def most_have(flag: Flag) -> float:
        deeper = (flags & flag.value > 0)[alive & (shares >= np.median(shares[alive]))]
        return float(2.5 * deeper.mean())

    # The search of each level has had its pick of the noise.
    deviate = (found["deviate"].mean() - 1) * np.sqrt(alive.sum())
    strays = max(stray * ~unsplit[0] / _STRAY_ANGLE, bent / period[0] / _STRAY_DELAY)
    width = verdict.width_doubt(angle_errors, lag_errors, period)
    doubts = {
        Flag.NOISE: verdict.wave_doubt(np.maximum(deviate, np.median(found["deviate"]))),
        Flag.WIDE: np.maximum(width, verdict.slight_doubt(lag, lag_errors)),
        Flag.RIVAL: skipped / _SKIPPED,
        Flag.EDGE: most_have(Flag.EDGE),
        Flag.MISFIT: max(most_have(Flag.MISFIT), strays),
        Flag.REVERSED: most_have(Flag.REVERSED),
    }
    layer = verdict.judge(doubts, np.sqrt([(found["snr"] ** 2).sum()]), unsplit)
    layer |= {"fast": fold([axis + 90 * (lag < 0)]), "lag": np.abs([lag]), "period": period}
    layer |= {"fast_error": np.where(unsplit, 90, angle_errors), "lag_error": lag_errors}
    return layer, line * np.sign(lag)
