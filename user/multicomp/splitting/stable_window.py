"""The window about a pick in which the splitting is most stable (after Teanby and others 2004)."""

import numpy as np

from multicomp.core.angles import axis_difference
from multicomp.core.arrays import Array, ratio
from multicomp.measurement import verdict
from multicomp.measurement.first_period import period_after
from multicomp.measurement.flags import USABLE, Flag
from multicomp.measurement.trace_windows import follow_picks
from multicomp.splitting.record_fit import Columns, Settings
from multicomp.splitting.single_record import measure_windows

# In periods from the pick, which may mark the onset of the wave or its peak.
_STARTS, _ENDS = (-2.0, -1.0), (1.5, 2.0, 2.6, 3.3, 4.2, 5.3, 6.6, 8.0)
# Another answer is a rival once it has this share of the support of the one chosen.
_RIVAL_SUPPORT = 0.55
_FAILED = (Flag.DEAD | Flag.NOISE).value


def most_stable(vectors: Array, picks: Array, settings: Settings) -> tuple[Columns, Array]:
    """The results (trace, 1) and their windows (trace, 1, 2)."""
    periods = np.array([(start, end) for start in _STARTS for end in _ENDS])
    limits = np.rint(period_after(vectors, picks)[:, None, None] * periods).astype(np.int64)
    windows = follow_picks(limits, picks, vectors.shape[2])
    found = measure_windows(vectors, windows, settings._replace(extent=None))

    # Each window votes for all that agree with it. A short one sees a single wave, and so a null.
    null, period = found["null"] > 0, np.maximum(found["period"], 1)
    votes = np.where(found["quality"] >= USABLE, 1, 0.4) * (found["flags"] & _FAILED == 0)
    turns = axis_difference(found["fast"][:, :, None], found["fast"][:, None])
    steps = found["lag"][:, :, None] - found["lag"][:, None]
    alike = verdict.width_doubt(np.abs(turns), np.abs(steps), period[..., None]) <= 1
    split = ~null[:, :, None] & ~null[:, None]
    agree = np.where(split, alike, null[:, :, None] & null[:, None])
    support = (agree * votes[:, None]).sum(-1) * (votes > 0)
    width = verdict.width_doubt(found["fast_error"], found["lag_error"], period)
    merit = (support >= 0.9 * support.max(1, keepdims=True)) * (
        found["quality"] + 0.01 / (1 + width)
    )
    traces, chosen = np.arange(len(vectors)), merit.argmax(1)

    best = {name: values[traces, chosen] for name, values in found.items()}
    cluster = (agree & split)[traces, chosen] * votes
    for name, misses in (("fast_error", turns), ("lag_error", steps)):
        spread = ratio((cluster * misses[traces, chosen] ** 2).sum(1), cluster.sum(1))
        best[name] = np.hypot(best[name], 1.96 * np.sqrt(spread))
    best["fast_error"] = np.minimum(best["fast_error"], 90)
    others = votes * ~agree[traces, chosen] * ~null
    against = np.where(
        null[traces, chosen],
        1.5 * others.sum(1),
        ((agree * others[:, None]).sum(-1) * (others > 0)).max(1),
    )
    width = verdict.width_doubt(best["fast_error"], best["lag_error"], period[traces, chosen])
    doubts = {
        Flag.RIVAL: ratio(against, _RIVAL_SUPPORT * support[traces, chosen]),
        Flag.EDGE: (found["flags"] & Flag.EDGE.value > 0).sum(1) / 1.5 * best["null"],
        Flag.WIDE: width * (best["null"] == 0),
    }
    best = {
        name: values[:, None]
        for name, values in (best | verdict.doubt_further(best, doubts)).items()
    }
    windows = windows[traces, chosen][:, None]
    if settings.extent is not None:
        best["surface"] = measure_windows(vectors, windows, settings)["surface"]
    return best, windows
