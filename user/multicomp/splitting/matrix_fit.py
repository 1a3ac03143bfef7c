"""The axes and the delay of 4C data in windows."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import fold
from multicomp.core.arrays import Array, neighbour_pairs, ratio
from multicomp.measurement import verdict
from multicomp.measurement.first_look import Record, survey
from multicomp.measurement.flags import Flag
from multicomp.measurement.health import Examination, examine
from multicomp.measurement.search import Search, search_range
from multicomp.splitting import matrix, matrix_angles
from multicomp.splitting.matrix_delay import Delay, pooled_noise, wave_delay
from multicomp.splitting.matrix_faults import wiring_faults
from multicomp.splitting.matrix_options import Options
from multicomp.splitting.matrix_verdict import judge_matrix
from multicomp.splitting.wave_sums import WaveSums, wave_sums

OFF_DIAGONAL = [1, 2]
# Two traces of noise need fewer periods around a window than the one of 2C data.
_SURROUNDINGS = 6.5


class MatrixFit(NamedTuple):
    """For each trace and window: the map that separates the waves, and how much to trust it.

    `found` holds the measurements, with `lag`, `lag_error` and `period` in samples. `aligned`
    holds the moments with the receivers along the sources, and `span` the samples that made them.
    """

    maps: Array
    trust: Array
    found: dict[str, Array]
    aligned: Array
    span: Array


def fit_matrix(vectors: Array, windows: Array, options: Options) -> MatrixFit:
    """Fit windows (trace, window, 2)."""
    if options.traces > 1 or options.running:
        return fit_examined(*examine(vectors), windows, options)
    # The search for tones is slow, and needless where a clear wave has only noise around it.
    examination = Examination(vectors)
    fit, clear = _fit(examination.steady(), examination.dead, windows, options)
    rows, toneless = examination.toned(np.flatnonzero(~clear))
    if len(rows):
        given = (v if v is None else v[rows] for v in (options.geophone, options.angle))
        options = options._replace(geophone=next(given), angle=next(given))
        again = fit_examined(toneless, examination.dead[rows], windows[rows], options)
        _replace_rows(fit, rows, again)
    return fit


def fit_examined(steady: Array, dead: Array, windows: Array, options: Options) -> MatrixFit:
    """As `fit_matrix`, of what `examine` gave."""
    return _fit(steady, dead, windows, options)[0]


def _replace_rows(fit: MatrixFit, rows: Array, other: MatrixFit) -> None:
    for name, values in other.found.items():
        fit.found[name] = np.array(fit.found[name])
        fit.found[name][rows] = values
    for name in ("maps", "trust", "aligned", "span"):
        getattr(fit, name)[rows] = getattr(other, name)


class _Moments(NamedTuple):
    """Of the `wave`, which may be `narrowed` to a part of its window, and of the `whole` window.

    The Y source is divided by its `strength` in both.
    """

    wave: Array
    whole: Array
    narrowed: Array
    strength: Array


class _Frame(NamedTuple):
    """The axes of the two waves, not yet known as fast and slow, and the geophone's angle.

    `turn` leads from the first axis to the one that the wave itself prefers.
    """

    first: Array
    second: Array
    geophone: Array
    aligned: Array
    linearity: Array
    turn: Array


def _fit(vectors: Array, dead: Array, windows: Array, options: Options) -> tuple[MatrixFit, Array]:
    """The fit, and whether each trace is clear in all its windows."""
    record, moments = _moments(vectors, windows, options)
    frame = _frame(moments, options)
    maps = matrix.separation(frame.first, frame.second, frame.geophone)
    parts = np.diagonal(matrix_angles.mapped(moments.whole, maps), axis1=-2, axis2=-1).clip(0)
    separated = matrix_angles.mapped(moments.wave, maps)
    if options.balance:
        maps = maps @ matrix_angles.source_gain(moments.strength)

    sums, record, search = _read_waves(vectors, windows, maps, frame.first, record, options)
    noise = pooled_noise(
        sums.noise, np.diff(record.span)[..., 0] * (record.power > 0), options.pool
    )
    delay = wave_delay(sums, noise, search, record.period)

    pooled = options.pool(moments.wave)
    faults = wiring_faults(pooled, frame.aligned, options.geophone, noise, delay.opposite)
    found = judge_matrix(separated, sums, noise, delay, faults, record, options, frame.turn)
    seen = (found["null"] == 0) & (found["flags"] != Flag.DEAD.value)
    found |= verdict.doubt_further(found, {Flag.DEAD: _lacks_a_component(dead, delay, record)})

    swap = (delay.lag < 0) & seen & (options.angle is None)
    # Reversing the rows of a map exchanges the two waves.
    maps[swap] = maps[swap][:, ::-1]
    found |= _fast_first(frame, delay, swap, seen)
    found |= {"variance": noise["variance"], "strength": moments.strength, "period": record.period}
    found["residual"] = ratio(parts[..., OFF_DIAGONAL].sum(-1), parts.sum(-1)) * (record.power > 0)
    trust = (found["quality"] + 0.3 * frame.linearity * seen) ** 2 * parts.sum(-1)
    clear = (found["flags"] == 0) & (noise["diagonal_quiet"] < 1.6 * noise["variance"])
    clear &= (noise["quiet_freedom"] > 0) & moments.narrowed
    return MatrixFit(maps, trust, found, frame.aligned, record.span), clear.all(1)


def _moments(vectors: Array, windows: Array, options: Options) -> tuple[Record, _Moments]:
    whole = matrix.moments(vectors, windows)
    record = survey(vectors, windows, None if options.running else matrix_angles.noise_share(whole))
    narrowed = np.asarray((record.span != windows).any(-1))
    wave = whole * (record.power > 0)[..., None, None]
    if (own := narrowed & (record.power > 0)).any():
        wave[own] = matrix.moments(vectors, record.span * own[..., None])[own]
    strength = np.ones(narrowed.shape)
    if options.balance:
        cycles = options.pool((np.diff(record.span)[..., 0] / record.period).sum(1, keepdims=True))
        summed = options.pool(wave.sum(1, keepdims=True))
        strength *= matrix_angles.source_strength(summed, options.orthogonal, cycles)
        gain = matrix_angles.source_gain(strength)
        wave, whole = (matrix_angles.mapped(m, gain) for m in (wave, whole))
    return record, _Moments(wave, whole, narrowed, strength)


def _frame(moments: _Moments, options: Options) -> _Frame:
    if options.geophone is None:
        # One geophone recorded all the windows of a trace.
        geophone = matrix_angles.Lines.of(moments.wave.sum(1, keepdims=True)).geophone_angle()
    else:
        geophone = options.geophone[:, None]
    align = matrix_angles.align_receivers(geophone)
    geophone = np.broadcast_to(geophone, moments.strength.shape)
    aligned = options.pool(matrix_angles.mapped(moments.wave, align))
    solve = (
        matrix_angles.orthogonal_axes if options.orthogonal else matrix_angles.nonorthogonal_axes
    )
    own_axis, second, linearity = solve(aligned)
    first = own_axis
    if options.alford:
        first, second, _ = solve(options.pool(matrix_angles.mapped(moments.whole, align)))
    if options.angle is not None:
        first = np.broadcast_to(options.angle[:, None], geophone.shape)
        second = first + 90
    return _Frame(first, second, geophone, aligned, linearity, own_axis - first)


def _lacks_a_component(dead: Array, delay: Delay, record: Record) -> Array:
    # A synthetic along the axes has no off-diagonal at all, and then its two waves are alike.
    along_axes = (dead == [False, True, True, False]).all(1, keepdims=True)
    return dead.any(1, keepdims=True) & ~(along_axes & (delay.unlike < 0.01 * record.power / 4))


def _fast_first(frame: _Frame, delay: Delay, swap: Array, seen: Array) -> dict[str, Array]:
    return {
        "fast": fold(np.where(swap, frame.second, frame.first)),
        "slow": fold(np.where(swap, frame.first, frame.second)),
        "lag": np.where(swap, -delay.lag, delay.lag) * seen,
        "signed_lag": delay.lag,
        "geophone": fold(frame.geophone, centred=True),
    }


def _read_waves(
    vectors: Array, windows: Array, maps: Array, first: Array, record: Record, options: Options
) -> tuple[WaveSums, Record, Search]:
    """The sums of the waves, pooled over neighbours, which share a period for that."""
    pairs = neighbour_pairs(len(vectors), options.gather, options.traces)
    if options.traces > 1:
        alive = record.power > 0
        total, count = (options.pool(v * alive) for v in (record.period, 1))
        record = record._replace(period=np.maximum(ratio(total, count), 4))
    search = search_range(options.maxdelay, options.dt, record.period, windows)
    around = (0 if options.running else _SURROUNDINGS) * record.period
    sums = wave_sums(vectors, maps, record, search, around)
    record = record._replace(power=record.power * sums.heard)
    if options.traces == 1:
        return sums, record, search
    curves, paths, guard = (
        np.zeros_like(sums.curves),
        np.zeros_like(sums.paths),
        search.guard.copy(),
    )
    for own, other in pairs:
        # A neighbour may have the two waves the other way round.
        agree = (np.cos(2 * np.radians(first[own] - first[other])) >= 0)[..., None, None]
        theirs = sums.curves[other]
        curves[own] += np.where(agree, theirs, theirs[:, :, [0, 2, 1], ::-1])
        paths[own] += np.where(agree, sums.paths[other], sums.paths[other][:, :, ::-1])
        reached = np.where(record.power[other] > 0, search.guard[other], guard[own])
        guard[own] = np.minimum(guard[own], reached)
    return sums._replace(curves=curves, paths=paths), record, Search(search.limit, guard)
