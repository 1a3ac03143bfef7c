"""The splitting of x,y records, each in windows of its own."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import axis_difference, fold
from multicomp.core.arrays import Array
from multicomp.core.spectra import fast_length
from multicomp.measurement import verdict
from multicomp.measurement.band import signal_gain, whitening_gain
from multicomp.measurement.flags import Flag
from multicomp.measurement.noise import SURROUNDINGS
from multicomp.measurement.record import Record, survey, without_offset
from multicomp.measurement.search import Search, search_range
from multicomp.measurement.windows import cut_out, within
from multicomp.splitting.attenuation import CERTAIN, POSSIBLE, Estimate, allow_for_attenuation
from multicomp.splitting.residual import Records, Residual, allowance, wave_level
from multicomp.splitting.surface import (
    ANGLES,
    PAD,
    Surface,
    grid_steps,
    lag_terms,
    transverse_terms,
)

# Motion this close to a line is unsplit to within rounding.
_LINEAR = 1e-8
# Beyond the noise, a fit may leave this share of the motion across the line, and a null this
# share of all the motion.
_UNEXPLAINED, _UNEXPLAINED_BY_NULL = 0.4, 0.03
_SAMPLES_AT_ONCE = 1 << 17
_FEWEST_SAMPLES = 8
# A null leaves room for no more than this share of the motion across the line.
_HIDDEN_BY_NULL = 0.06
# A whole window must give this quality to replace its loud part.
_SETTLED = 0.85
# A wave that a window cuts is followed for so many periods.
_FOLLOWED = 4
# Under the first signal-to-noise ratio a wave cannot be told from the rest of its window, and
# over the second, whitening has nothing to add.
_FAINT, _CLEAN = 2.5, 300
# Splitting is sure where it improves the fit by this many allowances.
_SURE_GAIN = 4.0
_NO_EXCESS = 1e-4
_LOST, _UNSURE = (Flag.DEAD | Flag.NOISE).value, (Flag.NOISE | Flag.WIDE | Flag.RIVAL).value
# The last five serve to choose among fits: the residual's excess over the noise as a share of the
# power and as a doubt, whether splitting was seen, the evidence for attenuation, and whether
# splitting is sure.
COLUMNS = (
    *("fast", "lag", "fast_error", "lag_error", "null", "quality", "snr", "flags", "period"),
    *("excess", "misfit", "seen", "loss", "sure"),
)

Columns = dict[str, Array]


class Settings(NamedTuple):
    """`polarization` has a value for each trace. `extent` asks for a picture, out to that lag."""

    dt: float
    maxdelay: float | None
    method: str
    polarization: Array
    extent: float | None = None


def unmeasured(shape: tuple[int, ...], extent: float | None) -> Columns:
    """The results of dead records."""
    found = {name: np.zeros(shape) for name in COLUMNS}
    found["flags"] = np.full(shape, Flag.DEAD.value)
    if extent is not None:
        found["surface"] = np.zeros((*shape, ANGLES, grid_steps(extent)), np.float32)
    return found


def measure_windows(vectors: Array, windows: Array, settings: Settings) -> Columns:
    """COLUMNS (trace, window), in degrees and samples, and the `surface` if it is asked for."""
    narrowed = survey(vectors, windows, 1.0)
    found = _measure(vectors, windows, narrowed, settings)

    # What was cut off as noise may be more of a long signal, and then the whole window is surer.
    again = (found["flags"] & _UNSURE > 0) & (narrowed.span != windows).any(-1)
    if again.any():
        whole = _measure(vectors, windows, survey(vectors, windows * again[..., None]), settings)
        _take(found, whole, again & ((whole["quality"] >= _SETTLED) | (found["snr"] < _FAINT)))

    # A second look follows a wave past the end of a window that cuts it, and whitens the noise
    # if the residual holds nothing else. It can settle an open answer, or show attenuation.
    unsettled = found["quality"] < verdict.USABLE
    cut = unsettled & (found["snr"] > _FAINT) & _cuts_an_onset(vectors, windows, narrowed)
    whiten = (found["excess"] < _NO_EXCESS) & (found["flags"] & _LOST == 0)
    again = cut | (whiten & (unsettled | (found["snr"] < _CLEAN)))
    if again.any():
        followed = np.rint(cut * _FOLLOWED * narrowed.period).astype(np.int64)
        longer = (windows + followed[..., None] * [0, 1]).clip(0, vectors.shape[2])
        record = survey(vectors, longer * again[..., None], 1.0)
        second = _measure(vectors, longer, record, settings, whiten)
        surer = (second["flags"] == 0) | (cut & (found["null"] > 0) & (second["seen"] > 0))
        taken = again & surer & (second["misfit"] < 0.5) & (unsettled | (second["loss"] > CERTAIN))
        _widen(found, second, ~unsettled & (second["loss"] > POSSIBLE))
        _take(found, second, taken)
    return found


def _take(found: Columns, other: Columns, where: Array) -> None:
    for name, values in found.items():
        values[where] = other[name][where]


def _widen(found: Columns, other: Columns, where: Array) -> None:
    own, theirs = (Estimate(*(each[name] for name in COLUMNS[:4])) for each in (found, other))
    _, _, angle_error, lag_error = _covering(own, theirs, where)
    found |= {"fast_error": np.minimum(angle_error, 90), "lag_error": lag_error}
    width = verdict.width_doubt(angle_error, lag_error, np.maximum(found["period"], 1))
    found |= verdict.doubt_further(found, {Flag.WIDE: width * where})


def _cuts_an_onset(vectors: Array, windows: Array, record: Record) -> Array:
    """Whether a wave rises out of the quiet and is still going on at the end of the window."""
    start, end = record.span[..., :1], windows[..., 1:]
    period = np.rint(record.period).astype(np.int64)[..., None]
    earlier, last = (
        survey(vectors, limits.clip(0, vectors.shape[2])).power
        for limits in (start + period * [-6, -2], end + period * [-2, 1])
    )
    return last > 4 * earlier


def _measure(
    vectors: Array, windows: Array, record: Record, settings: Settings, whiten: Array | bool = False
) -> Columns:
    found = unmeasured(windows.shape[:2], settings.extent)
    live = (record.power > 0) & (np.diff(record.span)[..., 0] >= _FEWEST_SAMPLES)
    search = search_range(settings.maxdelay, settings.dt, record.period, windows)
    reach = search.guard + PAD + 16
    around = np.maximum(reach, (SURROUNDINGS * record.period).astype(np.int64))
    starts = np.maximum(record.span[..., 0] - around, -reach)
    stops = np.minimum(record.span[..., 1] + around, vectors.shape[2] + reach)
    batches = [
        (*b, w) for w in (False, True) for b in _by_length(stops - starts, live & (whiten == w))
    ]
    for length, rows, whitened in batches:
        trace, start = rows[0], starts[rows]
        cut = without_offset(cut_out(vectors, trace, start, length), record.offset[rows])
        cut /= np.sqrt(record.power[rows])[:, None, None].astype(np.float32)
        part = _fit(
            cut,
            record.span[rows] - start[:, None],
            record.period[rows],
            record.cut[rows],
            Search(*(values[rows] for values in search)),
            settings._replace(polarization=settings.polarization[trace]),
            whitened,
        )
        for name, values in part.items():
            found[name][rows] = values
    return found


def _by_length(needed: Array, live: Array) -> list[tuple[int, tuple[Array, ...]]]:
    """Batches that share a length of transform, so that no result depends on its batch."""
    lengths = np.vectorize(fast_length, otypes=[np.int64])(np.maximum(needed, 2).astype(object))
    batches = []
    for length in np.unique(lengths[live]).tolist():
        places, size = np.nonzero(live & (lengths == length)), max(_SAMPLES_AT_ONCE // length, 1)
        for first in range(0, len(places[0]), size):
            batches.append((length, tuple(index[first : first + size] for index in places)))
    return batches


def _fit(
    cut: Array,
    spans: Array,
    period: Array,
    edge: Array,
    search: Search,
    settings: Settings,
    whiten: bool,
) -> Columns:
    live = np.asarray(cut.any(1))
    band = (whitening_gain if whiten else signal_gain)(cut, spans, period)
    spectra = np.fft.rfft(cut) * band[:, None].astype(np.float32)
    filtered = np.fft.irfft(spectra) * live[:, None]
    if not whiten:
        period = survey(filtered, spans[:, None]).period[:, 0]
    records = Records(spectra, live, spans, period)
    terms = lag_terms(filtered, spans, search.guard)

    eigen = Surface("eigen", terms, search, period)
    trial = np.stack([eigen.angle, eigen.lag, eigen.polarization(), 0 * period], 1)
    residual = Residual(records, trial)
    noise, allowed = allowance(residual, eigen.curvature, known_polarization=False)
    energy = eigen.energies()[:2].sum(0)
    count = np.diff(spans)[:, 0]
    power = (energy - eigen.least) / count
    snr = verdict.signal_to_noise(power, noise["variance"])
    allowed = allowed * verdict.faintness(snr, noise["window_freedom"]) + _LINEAR * energy
    seen = eigen.unsplit - eigen.least > verdict.CHANCE_GAIN * allowed
    hidden = np.minimum(eigen.unsplit, verdict.CHANCE_GAIN * allowed)
    unsplit = ~seen & (hidden <= _HIDDEN_BY_NULL * energy)
    usual = Estimate(eigen.angle, eigen.lag, *eigen.half_widths(allowed))
    best, loss = allow_for_attenuation(records, trial, residual, allowed, usual, ~unsplit)

    surface, own_allowance = eigen, allowed
    if settings.method == "correlation":
        surface = Surface("correlation", terms, search, period)
        fast, slow, _ = eigen.energies()
        own_allowance = allowed * verdict.over(energy, fast * slow)
        best = _covering(Estimate(surface.angle, surface.lag, *best[2:]), best, 1)
    elif settings.method == "transverse":
        across = transverse_terms(terms, settings.polarization)
        surface = Surface("transverse", across, search, period)
        trial = np.stack(
            [surface.angle, surface.lag, settings.polarization - surface.angle, 0 * period], 1
        )
        own_allowance = allowance(Residual(records, trial), surface.curvature, True)[1]
        own_allowance += _LINEAR * energy
        own = Estimate(surface.angle, surface.lag, *surface.half_widths(own_allowance))
        # A wrong polarization, or a weaker slow wave, leaves the eigenvalue method the better fit.
        best = _covering(own, best, surface.least - eigen.least > 1.5 * allowed)
    judged, margin = (
        (surface, own_allowance) if settings.method == "transverse" else (eigen, allowed)
    )

    angle_error, lag_error = verdict.floored(best.angle_error, best.lag_error, period)
    tolerated = np.where(unsplit, _UNEXPLAINED_BY_NULL * energy, _UNEXPLAINED * eigen.unsplit)
    gain = (eigen.least - eigen.beyond) / np.where(unsplit, verdict.CHANCE_GAIN, 1)
    # No splitting at all is a rival too, and one that a search over all trials beats more easily.
    slight = verdict.over(_SURE_GAIN * margin, judged.unsplit - judged.least)
    misfit = np.sqrt(verdict.over(noise["excess"] * count, tolerated))
    wave = wave_level(residual)
    # Motion along an axis, beside which even the noise is missing, is that of one live geophone.
    on_axis = np.abs(fold(eigen.angle + eigen.polarization(), 90, centred=True)) < 1
    lone = (wave["quiet"] > 400 * noise["variance"]) & (power > 10 * wave["quiet"])
    doubts = {
        Flag.DEAD: unsplit & on_axis & lone,
        Flag.NOISE: _noise_doubt(filtered, residual, noise, wave, power),
        Flag.WIDE: verdict.width_doubt(angle_error, lag_error, period),
        Flag.RIVAL: np.maximum(verdict.rival_doubt(judged.rival - judged.least, margin), slight),
        Flag.EDGE: verdict.edge_doubt(best.lag, lag_error * ~unsplit, search.limit, gain, allowed),
        Flag.MISFIT: np.maximum(misfit, verdict.cut_doubt(edge, snr)),
    }
    found = verdict.judge(doubts, snr, unsplit)
    found |= {"fast": fold(best.angle), "lag": np.minimum(best.lag, search.limit)}
    found |= {"fast_error": angle_error, "lag_error": lag_error, "period": period}
    found |= {
        "excess": verdict.over(noise["excess"], power),
        "misfit": doubts[Flag.MISFIT],
        "seen": seen,
        "loss": loss,
        "sure": slight <= 1,
    }
    if settings.extent is not None:
        shown = lag_terms(filtered, spans, np.full(len(cut), int(settings.extent) + 1))
        if settings.method == "transverse":
            shown = transverse_terms(shown, settings.polarization)
        found["surface"] = surface.picture(shown, settings.extent, own_allowance)
    return found


def _noise_doubt(
    filtered: Array, residual: Residual, noise: Columns, wave: Columns, power: Array
) -> Array:
    _, live, spans, period = residual.records
    around, freedom = np.maximum(wave["quiet"], noise["quiet"]), noise["window_freedom"]
    deviate = verdict.wave_deviate(power, noise | {"quiet": around}, freedom)
    # A record too short to have surroundings can still show a wave that comes and goes.
    middle = spans + np.rint(0.6 * period).astype(np.int64)[:, None] * [1, -1]
    ends = within(spans, live.shape[1]) & ~within(middle, live.shape[1]) & live
    at_ends = ((filtered**2).sum(1) * ends).sum(1, float) / np.maximum(2 * ends.sum(1), 1)
    rises = verdict.deviations(verdict.over(power, at_ends), freedom, np.full(len(power), 5.0))
    rises = rises.clip(0) * (noise["quiet_freedom"] < 8)
    around = np.where(wave["quiet_freedom"] > 0, around, at_ends)
    steady = verdict.steady_doubt(power, around, wave["window_freedom"], wave["sway"], period)
    return np.maximum(verdict.wave_doubt(np.hypot(deviate.clip(0), rises)), steady)


def _covering(own: Estimate, other: Estimate, where: Array | int) -> Estimate:
    """One estimate, with errors that also cover another's."""
    turn, step = axis_difference(own.angle, other.angle), own.lag - other.lag
    return own._replace(
        angle_error=np.maximum(own.angle_error, np.hypot(turn, other.angle_error) * where),
        lag_error=np.maximum(own.lag_error, np.hypot(step, other.lag_error) * where),
    )
