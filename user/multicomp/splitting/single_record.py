"""The splitting of x,y records in their windows: which fits to try, and which to keep."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.spectra import fast_length
from multicomp.measurement import verdict
from multicomp.measurement.first_look import Record, survey, without_offset
from multicomp.measurement.flags import USABLE, Flag
from multicomp.measurement.noise_level import SURROUNDINGS
from multicomp.measurement.search import Search, search_range
from multicomp.measurement.trace_windows import cut_out
from multicomp.splitting.attenuation import CERTAIN, POSSIBLE, Estimate
from multicomp.splitting.lag_terms import PAD
from multicomp.splitting.misfit import grid_steps
from multicomp.splitting.misfit_minima import ANGLES
from multicomp.splitting.record_fit import Columns, Settings, covering, filter_records, fit_records

_SAMPLES_AT_ONCE = 1 << 18
_FEWEST_SAMPLES = 8
# A whole window must give this quality to replace its loud part.
_SETTLED = 0.85
# A wave that a window cuts is followed for so many periods.
_FOLLOWED = 4
# Under the first signal-to-noise ratio a wave cannot be told from the rest of its window, and
# over the second, whitening has nothing to add.
_FAINT, _CLEAN = 2.5, 300
_NO_EXCESS = 1e-4
# In units of the rms of a window: what is muted around it, and what is clipped lest it overflow.
_FAR_LOUDER, _LOUDEST = 100, 1e6
# A window is in doubt if it gets this much louder just beyond its loud end, or within the search.
_FLANK, _RINGS = 2.0, 30.0
_LOST, _UNSURE = (Flag.DEAD | Flag.NOISE).value, (Flag.NOISE | Flag.WIDE | Flag.RIVAL).value
# The last five serve to choose among fits: the residual's excess over the noise as a share of the
# power and as a doubt, whether splitting was seen, the evidence for attenuation, and whether
# splitting is sure.
COLUMNS = (
    *("fast", "lag", "fast_error", "lag_error", "null", "quality", "snr", "flags", "period"),
    *("excess", "misfit", "seen", "loss", "sure"),
)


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
    unsettled = found["quality"] < USABLE
    cut = _cuts_an_onset(vectors, windows, narrowed, unsettled & (found["snr"] > _FAINT))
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
    _, _, angle_error, lag_error = covering(own, theirs, where)
    found |= {"fast_error": np.minimum(angle_error, 90), "lag_error": lag_error}
    width = verdict.width_doubt(angle_error, lag_error, np.maximum(found["period"], 1))
    found |= verdict.doubt_further(found, {Flag.WIDE: width * where})


def _cuts_an_onset(vectors: Array, windows: Array, record: Record, wanted: Array) -> Array:
    """Whether a wave rises out of the quiet and is still going on at the end of the window.

    What is loud beyond a window that has died down is another wave.
    """
    start, end = record.span[..., :1], windows[..., 1:]
    period = np.rint(record.period).astype(np.int64)[..., None]
    around = (start, [-6, -2]), (end, [-2, 1]), (end, [-1, 0]), (end, [0, _FOLLOWED])
    limits = np.concatenate([time + period * reach for time, reach in around], 1)
    limits = limits.clip(0, vectors.shape[2]) * np.tile(wanted, len(around))[..., None]
    powers = survey(vectors, limits).power
    earlier, across, last, beyond = np.split(powers, len(around), 1)
    another = (beyond > record.power) & (last < 0.7 * record.power)
    return np.asarray(wanted & (across > 4 * earlier) & ~another)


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
    outside = record.flank / _FLANK
    for length, rows, whitened in batches:
        trace, start = rows[0], starts[rows]
        cut = cut_out(vectors, trace, start, length)
        cut = without_offset(cut, record.offset[rows], record.power[rows])
        spans = record.span[rows] - start[:, None]
        rings = _mute_far_louder(cut, spans, search.guard[rows], record.period[rows]) / _RINGS
        outside[rows] = np.maximum(outside[rows], rings)
        own = Search(*(values[rows] for values in search))
        filtered = filter_records(cut, spans, record.period[rows], own, settings.extent, whitened)
        del cut
        chosen = settings._replace(polarization=settings.polarization[trace])
        part = fit_records(filtered, record.cut[rows], own, chosen)
        for name, values in part.items():
            found[name][rows] = values
    return found | verdict.doubt_further(found, {Flag.MISFIT: outside})


def _mute_far_louder(cut: Array, spans: Array, guard: Array, period: Array) -> Array:
    """End each cut short of an arrival so loud that the filters would ring it into the span.

    What the search reaches must stay. Return how many times louder than the span that is.
    """
    times, left = np.arange(cut.shape[2]), np.zeros(len(cut))
    for k in np.flatnonzero(np.maximum(cut.max((1, 2)), -cut.min((1, 2))) > _FAR_LOUDER):
        loud = times[np.abs(cut[k]).max(0) > _FAR_LOUDER]
        low, high = (spans[k] + [-guard[k], guard[k]]).clip(0)
        if (earlier := loud[loud < low]).size:
            cut[k, :, : min(earlier[-1] + int(period[k]), low)] = 0
        if (later := loud[loud >= high]).size:
            cut[k, :, max(later[0] - int(period[k]), high) :] = 0
        sizes = np.abs(cut[k].clip(-_LOUDEST, _LOUDEST, out=cut[k])).max(0)
        left[k] = verdict.over(sizes.max(), sizes[slice(*spans[k])].max())
    return left


def _by_length(needed: Array, live: Array) -> list[tuple[int, tuple[Array, ...]]]:
    """Batches that share a length of transform, so that no result depends on its batch."""
    distinct, index = np.unique(np.maximum(needed, 2), return_inverse=True)
    lengths = np.array([fast_length(n) for n in distinct.tolist()])[index].reshape(needed.shape)
    batches = []
    for length in np.unique(lengths[live]).tolist():
        places, size = np.nonzero(live & (lengths == length)), max(_SAMPLES_AT_ONCE // length, 1)
        for first in range(0, len(places[0]), size):
            batches.append((length, tuple(own[first : first + size] for own in places)))
    return batches
