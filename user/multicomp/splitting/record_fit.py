"""One fit of splitting to x,y records, with its errors and the reasons for doubt."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import axis_difference, fold
from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.spectra import spectra_of, traces_of
from multicomp.measurement import verdict
from multicomp.measurement.band import signal_gain, whitening_gain
from multicomp.measurement.first_look import survey
from multicomp.measurement.flags import Flag
from multicomp.measurement.search import Search
from multicomp.splitting.attenuation import Estimate, allow_for_attenuation
from multicomp.splitting.lag_terms import interpolation_error, lag_terms, transverse_terms
from multicomp.splitting.misfit import Surface
from multicomp.splitting.residual import Records, Residual, allowance, inverse, wave_level

# Motion this close to a line is unsplit to within rounding.
_LINEAR = 1e-8
# Beyond the noise, a fit may leave this share of the motion across the line, and a null this
# share of all the motion.
_UNEXPLAINED, _UNEXPLAINED_BY_NULL = 0.4, 0.03
# A null leaves room for no more than this share of the motion across the line.
_HIDDEN_BY_NULL = 0.06
# Splitting is sure where it improves the fit by this many allowances.
_SURE_GAIN = 4.0
# A delay is short under so many samples, or under this share of a period.
_SHORT_LAG, _SHORT_SHARE = 2.0, 0.1
# A straight step along its bent valley may fall short by this factor.
_BENT_VALLEY = 2.0

Columns = dict[str, Array]


class Settings(NamedTuple):
    """`polarization` has a value for each trace. `extent` asks for a picture, out to that lag."""

    dt: float
    maxdelay: float | None
    method: str
    polarization: Array
    extent: float | None = None


class _Line(NamedTuple):
    """The splitting that leaves the most linear motion, and how far noise lets its misfit rise.

    Splitting is `seen` where it beats chance, and a record is `unsplit` where none can be hidden.
    """

    misfit: Surface
    allowed: Array
    trial: Array
    residual: Residual
    noise: Columns
    energy: Array
    power: Array
    snr: Array
    seen: Array
    unsplit: Array


class Filtered(NamedTuple):
    """Records in their signal's band, with the sums that a fit needs of their samples.

    `shown` are the terms for a picture, if one is asked for.
    """

    records: Records
    terms: Array
    shown: Array | None
    power_at_ends: Array


def filter_records(
    cut: Array, spans: Array, period: Array, search: Search, extent: float | None, whiten: bool
) -> Filtered:
    """Of cuts (record, 2, time) of about unit power in their spans, which are used up."""
    live = np.asarray(cut.any(1))
    band = (whitening_gain if whiten else signal_gain)(cut, spans, period)
    spectra = spectra_of(cut)
    spectra *= band[:, None]
    filtered = traces_of(spectra, room=cut)
    filtered *= live[:, None]
    if not whiten:
        period = survey(filtered, spans[:, None]).period[:, 0]
    middle = spans + np.rint(0.6 * period).astype(np.int64)[:, None] * [1, -1]
    return Filtered(
        Records(spectra, live, spans, period),
        lag_terms(filtered, spans, search.guard),
        None if extent is None else lag_terms(filtered, spans, np.full(len(cut), int(extent) + 1)),
        _power_at_ends(filtered, live, np.concatenate([spans, middle], 1)),
    )


def fit_records(filtered: Filtered, edge: Array, search: Search, settings: Settings) -> Columns:
    """`edge` is a Record's `cut`."""
    records, terms, shown, at_ends = filtered
    period = records.period
    line = _most_linear(records, terms, search)
    usual = Estimate(line.misfit.angle, line.misfit.lag, *line.misfit.half_widths(line.allowed))
    usual = _allow_for_tilt(usual, line)
    best, loss = allow_for_attenuation(
        records, line.trial, line.residual, line.allowed, usual, ~line.unsplit
    )
    best, misfit, allowed = _by_method(settings, line, best, terms, search)

    angle_error, lag_error = verdict.floored(best.angle_error, best.lag_error, period)
    judged, margin = (misfit, allowed) if settings.method == "transverse" else line[:2]
    # No splitting at all is a rival too, and one that a search over all trials beats more easily.
    slight = verdict.over(_SURE_GAIN * margin, judged.unsplit - judged.least)
    doubts = _doubts(line, at_ends, edge, best.lag, lag_error, search)
    doubts[Flag.WIDE] = verdict.width_doubt(angle_error, lag_error, period)
    doubts[Flag.RIVAL] = np.maximum(
        verdict.rival_doubt(judged.rival - judged.least, margin), slight
    )

    found = verdict.judge(doubts, line.snr, line.unsplit)
    found |= {"fast": fold(best.angle), "lag": np.minimum(best.lag, search.limit)}
    found |= {"fast_error": angle_error, "lag_error": lag_error, "period": period}
    found |= {"excess": verdict.over(line.noise["excess"], line.power), "seen": line.seen}
    found |= {"misfit": doubts[Flag.MISFIT], "loss": loss, "sure": slight <= 1}
    if shown is not None and settings.extent is not None:
        if settings.method == "transverse":
            shown = transverse_terms(shown, settings.polarization)
        found["surface"] = misfit.picture(shown, settings.extent, allowed)
    return found


def _most_linear(records: Records, terms: Array, search: Search) -> _Line:
    eigen = Surface("eigen", terms, search, records.period)
    trial = np.stack([eigen.angle, eigen.lag, eigen.polarization(), 0 * eigen.lag], 1)
    residual = Residual(records, trial)
    noise, allowed = allowance(residual, eigen.curvature, known_polarization=False)
    energy = eigen.energies()[:2].sum(0)
    power = (energy - eigen.least) / np.diff(records.spans)[:, 0]
    snr = verdict.signal_to_noise(power, noise["variance"])
    allowed = allowed * verdict.faintness(snr, noise["window_freedom"]) + _LINEAR * energy
    seen = eigen.unsplit - eigen.least > verdict.CHANCE_GAIN * allowed
    hidden = np.minimum(eigen.unsplit, verdict.CHANCE_GAIN * allowed)
    unsplit = ~seen & (hidden <= _HIDDEN_BY_NULL * energy)
    # Half a period's delay only turns a ringing wave's line, so noise can hide that too.
    unsplit &= eigen.at_half_a_period() > eigen.unsplit + allowed
    # In coarse data, a whole lag may fit best only because the misfit is exact there.
    allowed += interpolation_error(terms)
    return _Line(eigen, allowed, trial, residual, noise, energy, power, snr, seen, unsplit)


def _allow_for_tilt(usual: Estimate, line: _Line) -> Estimate:
    """The least fault of the misfit, as where a mute cuts the wave, tilts a short delay's valley.

    So the errors take in the step that the residual itself still asks for.
    """
    short = np.maximum(_SHORT_LAG, _SHORT_SHARE * line.residual.records.period)
    rows = np.flatnonzero((usual.lag < short) & ~line.unsplit)
    if not len(rows):
        return usual
    steps, residual = np.zeros((len(usual.lag), 3, 1)), line.residual
    steps[rows] = inverse(residual.normal[rows, :3, :3]) @ residual.gradient[rows, :3, None]
    turn, shift, _ = _BENT_VALLEY * steps[..., 0].T
    return usual._replace(
        angle_error=np.hypot(usual.angle_error, turn), lag_error=np.hypot(usual.lag_error, shift)
    )


def _by_method(
    settings: Settings, line: _Line, best: Estimate, terms: Array, search: Search
) -> tuple[Estimate, Surface, Array]:
    """The answer of the method asked for, with its misfit and the allowance of that."""
    records = line.residual.records
    if settings.method == "eigen":
        return best, line.misfit, line.allowed
    if settings.method == "correlation":
        misfit = Surface("correlation", terms, search, records.period)
        fast, slow, _ = line.misfit.energies()
        own = Estimate(misfit.angle, misfit.lag, *best[2:])
        return covering(own, best, 1), misfit, line.allowed * verdict.over(line.energy, fast * slow)
    misfit = Surface(
        "transverse", transverse_terms(terms, settings.polarization), search, records.period
    )
    trial = np.stack(
        [misfit.angle, misfit.lag, settings.polarization - misfit.angle, 0 * misfit.lag], 1
    )
    allowed = allowance(Residual(records, trial), misfit.curvature, True)[1] + _LINEAR * line.energy
    allowed += interpolation_error(terms)
    own = Estimate(misfit.angle, misfit.lag, *misfit.half_widths(allowed))
    # A wrong polarization, or a weaker slow wave, leaves the eigenvalue method the better fit.
    return (
        covering(own, best, misfit.least - line.misfit.least > 1.5 * line.allowed),
        misfit,
        allowed,
    )


def _doubts(
    line: _Line, at_ends: Array, edge: Array, lag: Array, lag_error: Array, search: Search
) -> dict[Flag, Array]:
    """Those that do not depend on the method."""
    eigen, noise, unsplit, wave = line.misfit, line.noise, line.unsplit, wave_level(line.residual)
    tolerated = np.where(unsplit, _UNEXPLAINED_BY_NULL * line.energy, _UNEXPLAINED * eigen.unsplit)
    unexplained = noise["excess"] * np.diff(line.residual.records.spans)[:, 0]
    gain = verdict.gain_beyond(eigen.least, eigen.beyond, unsplit)
    # Motion along an axis, beside which even the noise is missing, is that of one live geophone.
    on_axis = np.abs(fold(eigen.angle + eigen.polarization(), 90, centred=True)) < 1
    least = 400 * noise["variance"] + _LINEAR * line.power
    lone = (wave["quiet"] > least) & (line.power > 10 * wave["quiet"])
    return {
        Flag.DEAD: unsplit & on_axis & lone,
        Flag.NOISE: _noise_doubt(at_ends, line.residual.records.period, noise, wave, line.power),
        Flag.EDGE: verdict.edge_doubt(lag, lag_error * ~unsplit, search.limit, gain, line.allowed),
        Flag.MISFIT: np.maximum(
            np.sqrt(verdict.over(unexplained, tolerated)), verdict.cut_doubt(edge, line.snr)
        ),
    }


@kernel
def _power_at_ends(vectors: Array, live: Array, limits: Array) -> Array:
    """Of the live samples in each span, but outside the middle that follows it in `limits`."""
    out = np.empty(len(vectors))
    for n in range(len(out)):
        low, high, start, stop = limits[n]
        total, count = 0.0, 0
        for first, last in ((low, min(start, high)), (min(max(start, stop), high), high)):
            for t in range(first, last):
                total += vectors[n, 0, t] ** 2 + vectors[n, 1, t] ** 2
                count += live[n, t]
        out[n] = total / max(2 * count, 1)
    return out


def _noise_doubt(
    at_ends: Array, period: Array, noise: Columns, wave: Columns, power: Array
) -> Array:
    around, freedom = np.maximum(wave["quiet"], noise["quiet"]), noise["window_freedom"]
    deviate = verdict.wave_deviate(power, noise | {"quiet": around}, freedom)
    # A record too short to have surroundings can still show a wave that comes and goes.
    rises = verdict.deviations(verdict.over(power, at_ends), freedom, np.full(len(power), 5.0))
    rises = rises.clip(0) * (noise["quiet_freedom"] < 8)
    around = np.where(wave["quiet_freedom"] > 0, around, at_ends)
    steady = verdict.steady_doubt(power, around, wave["window_freedom"], wave["sway"], period)
    return np.maximum(verdict.wave_doubt(np.hypot(deviate.clip(0), rises)), steady)


def covering(own: Estimate, other: Estimate, where: Array | int) -> Estimate:
    """One estimate, with errors that also cover another's."""
    turn, step = axis_difference(own.angle, other.angle), own.lag - other.lag
    return own._replace(
        angle_error=np.maximum(own.angle_error, np.hypot(turn, other.angle_error) * where),
        lag_error=np.maximum(own.lag_error, np.hypot(step, other.lag_error) * where),
    )
