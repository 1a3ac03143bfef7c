"""One fit of splitting to x,y records, with its errors and the reasons for doubt."""

from typing import NamedTuple

import numpy as np

from multicomp.core.angles import axis_difference, fold
from multicomp.core.arrays import Array
from multicomp.core.spectra import spectra_of
from multicomp.measurement import verdict
from multicomp.measurement.band import signal_gain, whitening_gain
from multicomp.measurement.first_look import survey
from multicomp.measurement.flags import Flag
from multicomp.measurement.search import Search
from multicomp.measurement.trace_windows import within
from multicomp.splitting.attenuation import Estimate, allow_for_attenuation
from multicomp.splitting.misfit import (
    Surface,
    lag_terms,
    transverse_terms,
)
from multicomp.splitting.residual import Records, Residual, allowance, wave_level

# Motion this close to a line is unsplit to within rounding.
_LINEAR = 1e-8
# Beyond the noise, a fit may leave this share of the motion across the line, and a null this
# share of all the motion.
_UNEXPLAINED, _UNEXPLAINED_BY_NULL = 0.4, 0.03
# A null leaves room for no more than this share of the motion across the line.
_HIDDEN_BY_NULL = 0.06
# Splitting is sure where it improves the fit by this many allowances.
_SURE_GAIN = 4.0

Columns = dict[str, Array]


class Settings(NamedTuple):
    """`polarization` has a value for each trace. `extent` asks for a picture, out to that lag."""

    dt: float
    maxdelay: float | None
    method: str
    polarization: Array
    extent: float | None = None


def fit_records(
    cut: Array,
    spans: Array,
    period: Array,
    edge: Array,
    search: Search,
    settings: Settings,
    whiten: bool,
) -> Columns:
    """Fit cuts (record, 2, time) of about unit power in their spans. `edge` is a Record's `cut`."""
    live = np.asarray(cut.any(1))
    band = (whitening_gain if whiten else signal_gain)(cut, spans, period)
    spectra = spectra_of(cut) * band[:, None].astype(np.float32)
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
        best = covering(Estimate(surface.angle, surface.lag, *best[2:]), best, 1)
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
        best = covering(own, best, surface.least - eigen.least > 1.5 * allowed)
    judged, margin = (
        (surface, own_allowance) if settings.method == "transverse" else (eigen, allowed)
    )

    angle_error, lag_error = verdict.floored(best.angle_error, best.lag_error, period)
    tolerated = np.where(unsplit, _UNEXPLAINED_BY_NULL * energy, _UNEXPLAINED * eigen.unsplit)
    gain = np.where(
        unsplit,
        (eigen.least - eigen.beyond) / verdict.CHANCE_GAIN,
        verdict.gain_beyond(eigen.least, eigen.beyond),
    )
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


def covering(own: Estimate, other: Estimate, where: Array | int) -> Estimate:
    """One estimate, with errors that also cover another's."""
    turn, step = axis_difference(own.angle, other.angle), own.lag - other.lag
    return own._replace(
        angle_error=np.maximum(own.angle_error, np.hypot(turn, other.angle_error) * where),
        lag_error=np.maximum(own.lag_error, np.hypot(step, other.lag_error) * where),
    )
