"""The axes and the delay of 4C data in windows, with their errors and the reasons for doubt."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from multicomp.core.angles import fold
from multicomp.core.arrays import Array, neighbour_pairs, ratio, sum_neighbours
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag
from multicomp.measurement.health import examine
from multicomp.measurement.record import Record, survey
from multicomp.measurement.search import Search, search_range
from multicomp.splitting import angles, matrix
from multicomp.splitting.matrix_delay import Delay, pooled_noise, wave_delay
from multicomp.splitting.wave_sums import WaveSums, wave_sums
from multicomp.splitting.wiring import Faults, wiring_faults

OFF_DIAGONAL = [1, 2]
# Beyond the noise, this share of the energy of S1 - S2 may be left off the diagonal.
_UNEXPLAINED = 0.05
# In standard deviations: how much less a fit of axes finds in noise than a search of 2C data does.
_NARROW_SEARCH = 1.0
# Two traces of noise need fewer periods around a window than the one of 2C data.
_SURROUNDINGS = 6.5


class Options(NamedTuple):
    """`geophone` and `angle` have a value for each trace, or are None to be found.

    `traces` neighbours in gathers of `gather` make one estimate. Windows that run overlap, and
    are too many to look around. `alford` takes the axes from the whole window, quiet ends and all.
    """

    dt: float
    maxdelay: float | None = None
    orthogonal: bool = True
    geophone: Array | None = None
    angle: Array | None = None
    balance: bool = False
    gather: int = 1
    traces: int = 1
    running: bool = False
    alford: bool = False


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
        return _fit(*examine(vectors), windows, options)[0]
    # The search for tones is slow, and needless where a clear wave has only noise around it.
    steady, dead = examine(vectors, tones=False)
    fit, clear = _fit(steady, dead, windows, options)
    rows = np.flatnonzero(~clear)
    if len(rows):
        toneless = examine(vectors[rows])[0]
        changed = np.any(toneless != steady[rows], (1, 2))
        if len(rows := rows[changed]):
            given = (v if v is None else v[rows] for v in (options.geophone, options.angle))
            options = options._replace(geophone=next(given), angle=next(given))
            _replace_rows(fit, rows, _fit(toneless[changed], dead[rows], windows[rows], options)[0])
    return fit


def _replace_rows(fit: MatrixFit, rows: Array, other: MatrixFit) -> None:
    for name, values in other.found.items():
        fit.found[name] = np.array(fit.found[name])
        fit.found[name][rows] = values
    for name in ("maps", "trust", "aligned", "span"):
        getattr(fit, name)[rows] = getattr(other, name)


def _fit(vectors: Array, dead: Array, windows: Array, options: Options) -> tuple[MatrixFit, Array]:
    """The fit, and whether each trace is clear in all its windows."""

    def pool(values: Array) -> Array:
        return sum_neighbours(values, options.gather, options.traces)

    whole = matrix.moments(vectors, windows)
    record = survey(vectors, windows, angles.noise_share(whole) if not options.running else None)
    narrowed = (record.span != windows).any(-1)[..., None, None]
    moments = np.where(narrowed, matrix.moments(vectors, record.span * narrowed[..., 0]), whole)
    moments *= (record.power > 0)[..., None, None]

    strength = np.ones(moments.shape[:2])
    if options.balance:
        cycles = pool((np.diff(record.span)[..., 0] / record.period).sum(1, keepdims=True))
        summed = pool(moments.sum(1, keepdims=True))
        strength *= angles.source_strength(summed, options.orthogonal, cycles)
        moments, whole = (angles.mapped(m, angles.source_gain(strength)) for m in (moments, whole))
    if options.geophone is None:
        # One geophone recorded all the windows of a trace.
        turned = angles.geophone_angle(moments.sum(1, keepdims=True))
    else:
        turned = options.geophone[:, None]
    turned = np.broadcast_to(turned, strength.shape)
    aligned = pool(angles.mapped(moments, angles.align_receivers(turned)))
    solve = angles.orthogonal_axes if options.orthogonal else angles.nonorthogonal_axes
    own_axis, second, linearity = solve(aligned)
    first = own_axis
    if options.alford:
        first, second, _ = solve(pool(angles.mapped(whole, angles.align_receivers(turned))))
    if options.angle is not None:
        first = np.broadcast_to(options.angle[:, None], strength.shape)
        second = first + 90

    maps = matrix.separation(first, second, turned)
    parts = np.diagonal(angles.mapped(whole, maps), axis1=-2, axis2=-1).clip(0)
    separated = angles.mapped(moments, maps)
    if options.balance:
        maps = maps @ angles.source_gain(strength)
    sums, record, search = _read_waves(vectors, windows, maps, first, record, options)
    noise = pooled_noise(sums.noise, np.diff(record.span)[..., 0] * (record.power > 0), pool)
    delay = wave_delay(sums, noise, search, record.period)

    faults = wiring_faults(pool(moments), aligned, options.geophone, noise, delay.opposite)
    found = _judge(separated, sums, noise, delay, faults, record, options, pool, own_axis - first)
    # Reversing the rows of a map exchanges the two waves.
    seen = (found["null"] == 0) & (found["flags"] != Flag.DEAD.value)
    # A synthetic along the axes has no off-diagonal at all, and then its two waves are alike.
    along_axes = (dead == [False, True, True, False]).all(1, keepdims=True)
    lost = dead.any(1, keepdims=True) & ~(along_axes & (delay.unlike < 0.01 * record.power / 4))
    found |= verdict.doubt_further(found, {Flag.DEAD: lost})
    swap = (delay.lag < 0) & seen & (options.angle is None)
    found |= {
        "fast": fold(np.where(swap, second, first)),
        "slow": fold(np.where(swap, first, second)),
        "lag": np.where(swap, -delay.lag, delay.lag) * seen,
        "signed_lag": delay.lag,
        "variance": noise["variance"],
        "geophone": fold(turned, centred=True),
        "residual": ratio(parts[..., OFF_DIAGONAL].sum(-1), parts.sum(-1)) * (record.power > 0),
        "strength": strength,
        "period": record.period,
    }
    maps = np.where(swap[..., None, None], maps[..., ::-1, :], maps)
    trust = (found["quality"] + 0.3 * linearity * seen) ** 2 * parts.sum(-1)
    clear = (found["flags"] == 0) & (noise["diagonal_quiet"] < 1.6 * noise["variance"])
    clear &= (noise["quiet_freedom"] > 0) & narrowed[..., 0, 0]
    return MatrixFit(maps, trust, found, aligned, record.span), clear.all(1)


def _read_waves(
    vectors: Array, windows: Array, maps: Array, first: Array, record: Record, options: Options
) -> tuple[WaveSums, Record, Search]:
    """The sums of the waves, pooled over neighbours, which share a period for that."""
    pairs = neighbour_pairs(len(vectors), options.gather, options.traces)
    if options.traces > 1:
        alive = record.power > 0
        total, count = (
            sum_neighbours(v * alive, options.gather, options.traces) for v in (record.period, 1)
        )
        record = record._replace(period=np.maximum(ratio(total, count), 4))
    search = search_range(options.maxdelay, options.dt, record.period, windows)
    around = (0 if options.running else _SURROUNDINGS) * record.period
    sums = wave_sums(vectors, maps, record, search, around)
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
    return WaveSums(curves, paths, sums.noise), record, Search(search.limit, guard)


def _axis_variance(energy: Array, left: Array, level: Array, pool: Callable[..., Array]) -> Array:
    """In squared radians, of the direction of a line with this energy along and across it."""
    return verdict.over(pool(2 * level * energy), pool(energy - left).clip(0) ** 2)


def _judge(
    separated: Array,
    sums: WaveSums,
    noise: dict[str, Array],
    delay: Delay,
    faults: Faults,
    record: Record,
    options: Options,
    pool: Callable[[Array], Array],
    turn: Array,
) -> dict[str, Array]:
    """`turn` is from the axis that was used to the one that fits best."""
    parts = np.diagonal(angles.mapped(separated, angles.TRANSFORM), axis1=-2, axis2=-1)
    difference, eta, total, chi = np.moveaxis(parts, -1, 0)
    own = sums.noise
    variance = _axis_variance(difference, eta, own["variance"] * own["difference_sway"], pool)
    if options.geophone is None:
        shared = (total, chi, own["variance"] * own["sum_sway"] * total)
        total, chi, swayed = (values.sum(1, keepdims=True) for values in shared)
        level = ratio(swayed, total) * (4 if options.running else 1)
        # A geophone that one trace barely fixes is off by more than its neighbours average away.
        alone = np.minimum(_axis_variance(total, chi, level, np.asarray), 0.5)
        unsure = 1 + 25 * pool(alone) / options.traces * (options.traces > 1)
        variance = variance + unsure * _axis_variance(total, chi, level, pool)
    elif not options.orthogonal:
        variance = 2 * variance
    count = np.maximum(noise["count"], 1)
    power = pool(parts[..., 0] + parts[..., 2]) / (4 * count)
    snr = verdict.signal_to_noise(power, noise["variance"])
    freedom = noise["window_freedom"]
    scatter = verdict.student(noise["freedom"]) * np.sqrt(
        variance * verdict.faintness(snr, freedom)
    )
    # What the model leaves out does not average away as noise does.
    left, split = 2 * count * noise["excess"], pool(difference - eta)
    angle_error = np.degrees(np.hypot(scatter, 0.5 * np.sqrt(verdict.over(left, split))) / 2)
    miss = np.abs(fold(turn, 90, centred=True))
    if options.angle is not None:
        angle_error = miss * (miss > angle_error)
    elif options.orthogonal:
        angle_error = np.hypot(np.hypot(angle_error, miss), faults.bias)
    angle_error, lag_error = verdict.floored(angle_error, delay.error, record.period)

    width = verdict.width_doubt(angle_error, lag_error, record.period)
    unsplit = verdict.shows_no_delay(delay.lag, lag_error, record.period) & ~delay.opposite
    # Noise that lies on the diagonal alone shows in how unlike the waves are, and around them.
    louder = {"variance": np.maximum(noise["variance"], delay.unlike)}
    louder["quiet"] = np.maximum(noise["quiet"], noise["diagonal_quiet"])
    # Each of the neighbours has had its own pick of the noise.
    picked = (2.5 if options.geophone is None else 1.0) * np.sqrt(
        (options.traces - 1) / np.maximum(freedom, 1)
    )
    deviate = verdict.wave_deviate(power / (1 + picked), noise | louder, freedom)
    tolerated = _UNEXPLAINED * np.where(unsplit, 2 * count * power, split)
    alike = delay.unlike < 2 * noise["variance"]
    misfits = np.sqrt(verdict.over(left, tolerated)), delay.doubts[Flag.MISFIT]
    sway = np.maximum(noise["wave_sway"], 1)
    steady = verdict.steady_doubt(power, noise["diagonal_quiet"], count / sway, sway, record.period)
    doubts = delay.doubts | {
        Flag.DEAD: noise["count"] == 0,
        Flag.NOISE: np.maximum(verdict.wave_doubt(deviate + _NARROW_SEARCH * alike), steady),
        Flag.WIDE: np.maximum(width, verdict.slight_doubt(delay.lag, lag_error)),
        Flag.MISFIT: np.max([*misfits, verdict.cut_doubt(record.cut, snr)], 0),
        Flag.REVERSED: faults.reversed,
    }
    errors = {"fast_error": np.where(unsplit, 90, angle_error), "deviate": deviate}
    errors["lag_error"] = np.minimum(np.hypot(lag_error, delay.spread), delay.widest)
    return verdict.judge(doubts, snr, unsplit) | errors
