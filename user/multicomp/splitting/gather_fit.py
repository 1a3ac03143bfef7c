"""The splitting of one azimuth gather in one window, with its errors and the reasons for doubt."""

import numpy as np

from multicomp.core.angles import axis_difference, doubled, fold, rotation
from multicomp.core.arrays import Array, ratio
from multicomp.core.spectra import fast_length, spectra_of, traces_of
from multicomp.measurement import verdict
from multicomp.measurement.band import signal_gain
from multicomp.measurement.first_look import survey, without_offset
from multicomp.measurement.flags import Flag
from multicomp.measurement.search import search_range
from multicomp.measurement.trace_windows import cut_out
from multicomp.splitting.common_wave import ANGLE, GAIN, LAG, CommonWave, Gather, harmonics
from multicomp.splitting.lag_terms import PAD, lag_terms, summed_transverse_terms
from multicomp.splitting.misfit import Surface
from multicomp.splitting.record_fit import Columns
from multicomp.splitting.single_record import unmeasured

# Beyond the noise, the fit may leave this share of what varies with azimuth.
_UNEXPLAINED = 0.1
# Azimuths that span about 50 degrees are too few to tell splitting from dip or a wrong heading.
_BUNCHING = 0.55
# The energy of a stack, in units of its noise, at which the variances are doubled.
_FAINT_STACK = 60.0
# In standard deviations: what the freedom of each trace finds in noise.
_WIDE_SEARCH = 1.0
# Traces that share no waveform still hold a wave if a delay of so many half-widths leaves no more
# than this share of the transverse energy.
_SURE_DELAY, _MOSTLY_EXPLAINED = 3.0, 0.4


def measure_gather(
    radial: Array,
    azimuth: Array,
    windows: Array,
    dt: float,
    maxdelay: float | None,
    extent: float | None,
) -> Columns:
    """As `single_record.COLUMNS`, from r,t traces `without_dead`, and a window (trace, 2) each."""
    found = unmeasured((), extent)
    record = survey(radial, windows[:, None])
    lengths = np.diff(windows)[:, 0] * (record.power[:, 0] > 0)
    if lengths.max() < 8:
        return found
    # A window that the start of its trace has cut is still in step at its end.
    live, count = np.flatnonzero(lengths > 0), int(lengths.max())
    starts = np.where(windows[live, 0] == 0, windows[live, 1] - count, windows[live, 0])
    margin = max(count, int(np.ceil(extent or 0))) + PAD + 16
    margin = min(margin, int(max(maxdelay or 0.06, 0) / dt + 8 * record.period.max()) + PAD + 16)
    cut = cut_out(radial, live, starts - margin, fast_length(count + 2 * margin))
    cut = without_offset(cut, record.offset[live, 0], np.median(record.power[live]))
    return found | _Measurement(cut, azimuth[live], margin, count, dt, maxdelay).columns(extent)


def _ends_in_the_wave(stacks: Array, span: Array, period: int) -> bool:
    """Whether a wave rises out of the quiet, and is at its height where the window ends."""
    start, stop = span
    ranges = (max(start - 3 * period, 0), start + 1), (start, stop), (stop - period, stop + period)
    before, inside, end = (stacks[:, max(a, 0) : b].var(-1).sum() for a, b in ranges)
    return bool(end > 0.5 * inside > 2 * before)


class _Measurement:
    def __init__(
        self, cut: Array, azimuth: Array, low: int, count: int, dt: float, maxdelay: float | None
    ) -> None:
        self.azimuth, window = azimuth, np.array([[low, low + count]])
        self._harmonics, self._to_xy = harmonics(azimuth), rotation(-azimuth).astype(np.float32)
        power = cut[..., low : low + count].var(-1, dtype=float)
        # Until the noise is known, a loud trace is taken for a noisy one.
        weights = np.tile(1 / (power.sum(1) + 0.3 * np.median(power.sum(1))), (2, 1)).T
        stacks = self._stacks(cut, weights)[1][None]
        stacked = stacks[..., low : low + count].var(-1, dtype=float).sum()
        noise = ((power * weights).sum() - stacked) * 3 / max(power.size - 3, 1e-3)
        record = survey(stacks, window[None], verdict.over(noise, stacked).item())
        self.period = record.period[0]
        # A trace that is out of step with the stack needs room.
        room = np.rint(self.period).astype(np.int64)
        self.span = (record.span[0] + room * [-1, 1]).clip(low, low + count)
        if _ends_in_the_wave(stacks[0], self.span[0], room[0]):
            self.span[0, 1] = min(self.span[0, 1] + 2 * room[0], cut.shape[2])
        self.search = search_range(maxdelay, dt, self.period, window)
        self.gain = signal_gain(stacks, self.span, self.period)
        start, stop = self.span[0]
        gather = Gather(spectra_of(cut), azimuth, start, stop, self.period[0])
        self.recorded = traces_of(gather.spectra * self.gain)

        # The stacked traces are blind to noise that is stronger on one component, and the single
        # ones to moveout.
        starts = [self._surface(self._projected(self.recorded, weights), weights[:, 0])]
        starts.append(self._surface(self._to_xy @ self.recorded, weights[:, 0]))
        places = [(start.angle[0], start.lag[0]) for start in starts]
        fits = [CommonWave(gather, *places[0])]
        if self._apart(fits[0].trial, places[1]):
            fits.append(CommonWave(gather, *places[1]))
        self.fits = sorted(fits, key=lambda fit: fit.cost_on(fits[0]))

    def _apart(self, one: Array, other: tuple[float, float] | Array) -> bool:
        first, second = (doubled(p[0]) * p[1] for p in (one, other))
        turn = abs(axis_difference(one[0] + 90 * (one[1] < 0), other[0] + 90 * (other[1] < 0)))
        far = turn > 30 or abs(abs(one[1]) - abs(other[1])) > self.period[0] / 4
        return bool(far and abs(first - second) > self.period[0] / 10)

    def _stacks(
        self, traces: Array, weights: Array, amplitude: Array | float = 1.0
    ) -> tuple[Array, Array]:
        """Patterns over the traces (trace, 2, k), and the stacks (k, time) that go with them."""
        root = np.sqrt(weights).reshape(-1, 1)
        basis = (self._harmonics * np.reshape(amplitude, (-1, 1, 1))).reshape(-1, 3)
        patterns, sizes, _ = np.linalg.svd(basis * root, full_matrices=False)
        patterns = patterns[:, sizes > 1e-6 * sizes[0]]
        stacks = (patterns * root).T.astype(np.float32) @ traces.reshape(len(root), -1)
        return (patterns / root).reshape(len(traces), 2, -1), stacks

    def _projected(self, traces: Array, weights: Array, amplitude: Array | float = 1.0) -> Array:
        """On x and y, the part of r,t traces that some splitting of one waveform could make."""
        patterns, stacks = self._stacks(traces, weights, amplitude)
        patterns = (self._to_xy @ patterns).astype(np.float32).reshape(-1, len(stacks))
        return np.asarray((patterns @ stacks).reshape(traces.shape))

    def _terms(self, traces: Array, weights: Array, lags: Array) -> Array:
        """Of x,y traces."""
        terms = lag_terms(traces, self.span.repeat(len(traces), 0), lags.repeat(len(traces)))
        return summed_transverse_terms(terms, self.azimuth, weights)[None]

    def _surface(self, traces: Array, weights: Array) -> Surface:
        terms = self._terms(traces, weights, self.search.guard)
        return Surface("transverse", terms, self.search, self.period)

    def _reversal(self, weights: Array) -> float:
        """The radial's change with azimuth should follow from the transverse, not oppose it."""
        low, high = self.span[0]
        r, t = self.recorded[..., low:high].swapaxes(0, 1)
        on_r, on_t = self._harmonics[..., 1:].swapaxes(0, 1)
        root, share = np.sqrt(weights[:, 1:]), weights[:, 0] / weights[:, 0].sum()
        expected = on_r @ np.linalg.pinv(on_t * root, 1e-6) @ (t * root)
        expected, r = expected - share @ expected, r - share @ r
        products, sizes = share * (expected * r).sum(1), share * (expected**2).sum(1)
        slope = ratio(products.sum(), sizes.sum())
        scatter = ((products - slope * sizes) ** 2).sum() * len(r) / max(len(r) - 3, 0.1)
        error = ratio(np.sqrt(scatter), sizes.sum()) + 0.05
        sure = verdict.over(1 - slope, 2 * verdict.student(np.array(len(r) - 3.0)) * error)
        return float(np.minimum(sure, -2.5 * slope).clip(0)) * (len(r) > 3)

    def columns(self, extent: float | None) -> Columns:
        fit, period, limit = self.fits[0], self.period, self.search.limit
        angle, lag = fit.trial[ANGLE] + 90 * (fit.trial[LAG] < 0), abs(fit.trial[LAG])
        snr = verdict.signal_to_noise(np.array([fit.stack_ratio]), np.ones(1))
        # Errors found about a noisy waveform are too small, unless the traces need none in common.
        faintness = 1 + np.minimum(verdict.over(_FAINT_STACK, snr**2 * fit.freedom), 3) * (
            not fit.varied
        )
        errors = fit.errors[:, None] * np.sqrt(faintness)
        angle_error, lag_error = verdict.floored(errors[ANGLE], errors[LAG], period)
        weights = 1 / (0.7 * fit.level + 0.3 * np.median(fit.level, 0) + 1e-9 * fit.level.max())

        waves = fit.waves(1 / np.clip(fit.trial[GAIN], 0.3, 3)) * self.gain
        # Only traces that share a waveform are projected, and for that they must be on r and t.
        turn = rotation(self.azimuth * (not fit.varied) - fit.trial[ANGLE])
        equal = turn.astype(np.float32) @ traces_of(waves)
        if not fit.varied:
            equal = self._projected(equal, weights, fit.amplitude)
        by_trace = 1 / (1 / weights).sum(1)
        surface = self._surface(equal, by_trace)
        aa, ab, bb = surface.curvature
        flatness = np.maximum(aa * bb - ab**2, 0)
        allowance = np.maximum(
            verdict.over(angle_error**2 * flatness, 2 * bb),
            verdict.over(lag_error**2 * flatness, 2 * aa),
        )
        lead = surface.rival - surface.least
        lead *= not self._apart(fit.trial, (surface.angle[0], surface.lag[0]))
        rival = verdict.rival_doubt(lead, allowance * faintness)
        if len(self.fits) > 1 and self._apart(fit.trial, self.fits[1].trial):
            gap = self.fits[1].cost_on(fit) - fit.cost_on(fit)
            rival = np.maximum(rival, verdict.rival_doubt(np.array(gap), np.array(2.0)))

        unsplit = verdict.shows_no_delay(lag, lag_error, period)
        traces, freedom = len(self.azimuth), np.array([fit.freedom])
        by_stack = verdict.deviations(np.array([fit.stack_ratio]), freedom, traces * freedom)
        faint = verdict.wave_doubt(by_stack - _WIDE_SEARCH)
        if fit.varied and surface.least < _MOSTLY_EXPLAINED * surface.unsplit:
            faint = np.minimum(faint, verdict.over(_SURE_DELAY * lag_error, lag))
        bunching = np.abs(doubled(self.azimuth) @ by_trace) / by_trace.sum()
        gain = verdict.gain_beyond(surface.least, surface.beyond) * ~unsplit
        width = verdict.width_doubt(angle_error, lag_error, period)
        doubts = {
            Flag.NOISE: faint,
            Flag.WIDE: np.maximum(width, verdict.slight_doubt(lag, lag_error)),
            Flag.RIVAL: rival,
            Flag.EDGE: verdict.edge_doubt(np.array(lag), lag_error, limit, gain, allowance),
            Flag.MISFIT: np.sqrt(fit.unexplained() / _UNEXPLAINED),
            Flag.REVERSED: self._reversal(weights),
            Flag.BUNCHED: _BUNCHING * bunching / np.sqrt(max(1 - bunching**2, 1e-6)) * ~unsplit,
        }
        found = verdict.judge(doubts, snr, unsplit)
        found |= {"fast": fold([angle]), "lag": np.minimum(lag, limit)}
        found |= {"fast_error": np.where(unsplit, 90, angle_error)}
        found |= {"lag_error": np.minimum(lag_error, limit), "period": period}
        if extent is not None:
            terms = self._terms(equal, by_trace, np.array([int(extent) + 1]))
            # With no delay the misfit is flat by angle, so its curvature cannot give the noise.
            chance = 4 * surface.least / (freedom * (traces if fit.varied else 1))
            allowance = np.where(
                unsplit | (allowance == 0), np.maximum(allowance, chance), allowance
            )
            found["surface"] = surface.picture(terms, extent, allowance)
        return {name: values[0] for name, values in found.items()}
