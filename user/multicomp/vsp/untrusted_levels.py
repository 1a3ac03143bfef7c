"""The levels of a VSP that would spoil the separation of the others."""

import numpy as np

from multicomp.core.arrays import Array, median_of, running_median, trace_median
from multicomp.core.correlation import cross_spectra
from multicomp.core.loudness import lengths
from multicomp.core.pieces import rows_of
from multicomp.core.spectra import spectra_of, traces_of

# A level this many times louder or weaker than those around it is not trusted.
UNEVEN = 3.0
# Where the levels correlate this well, one that reaches under half of theirs is not trusted either.
ALIKE = 0.6


def _unlike_the_rest(vectors: Array) -> Array:
    """Levels of noise, or of the wrong sign, among levels that record much the same waves."""
    spectra = spectra_of(vectors / lengths(vectors).astype(np.float32)[:, None, None])
    match = np.full((4, len(vectors)), np.nan)
    for step in (1, 2):
        curves = traces_of(cross_spectra(spectra[step:], spectra[:-step]), vectors.shape[2])
        peak, trough = curves.max(1), curves.min(1)
        match[step - 1, step:] = match[step + 1, :-step] = np.where(peak > -trough, peak, trough)
    own = median_of(match.T, np.isfinite(match.T))
    usual = running_median(own, 7)
    return np.asarray((usual > ALIKE) & (np.nanmax(match, 0) < usual / 2))


def untrusted(vectors: Array) -> Array:
    """(level, component): levels far louder or weaker than the nearest or unlike them, and dead
    channels."""
    sizes = lengths(vectors.reshape(-1, 1, vectors.shape[2])).reshape(len(vectors), -1)
    total = np.linalg.norm(sizes, axis=1)
    live = np.flatnonzero(total)
    if len(live) < 4:
        return np.zeros(sizes.shape, bool)
    # Amplitudes fall fast near the top, so a level must also stand out from the trend.
    logs = np.log(total[live])
    top, bottom = trace_median(np.stack([logs[:3], logs[-3:]])).repeat(2, 1)
    padded = np.concatenate([top, logs, bottom])
    around = running_median(padded, 5)[2:-2]
    for end, inward in ((0, 1), (-1, -1)):
        trend = 3 * around[end + inward] - 2 * around[end + 2 * inward]
        around[end] = trace_median(np.array([logs[end], around[end + inward], trend]))[0]
    odd = total == 0
    odd[live] = (np.abs(logs - around) > np.log(UNEVEN)) | _unlike_the_rest(rows_of(vectors, live))
    return np.asarray(odd[:, None] | ((sizes == 0) & ((sizes > 0).sum(0) > len(live) / 2)))
