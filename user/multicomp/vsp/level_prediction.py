"""Levels of a VSP predicted from the others, one frequency at a time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel
from multicomp.core.loudness import lengths
from multicomp.core.spectra import spectra_of
from multicomp.core.windows import cosine_ramp

_ORDER = 6
# A level this many times louder or weaker than those around it is not trusted.
UNEVEN = 3.0
# Where the levels correlate this well, one that reaches under half of theirs is not trusted either.
ALIKE = 0.6


@kernel
def _burg(forward: Array, backward: Array, taps: Array) -> None:
    """The two errors (level, component, frequency) start as the spectra, and are used up."""
    levels, components, count = forward.shape
    for order in range(1, len(taps)):
        power, product = np.zeros(count), np.zeros(count, np.complex128)
        for level, c in np.ndindex(levels - order, components):
            ahead, behind = forward[level + order, c], backward[level, c]
            for f in range(count):
                a, b = ahead[f], behind[f]
                power[f] += a.real**2 + a.imag**2 + b.real**2 + b.imag**2
                product[f] += a * b.conjugate()
        reflection = product * np.where(power > 0, -2 / (power * (1 + 1e-6)), 0.0)
        before = taps[: order + 1].copy()
        for k, f in np.ndindex(order + 1, count):
            taps[k, 0, f] += reflection[f] * before[order - k, 0, f].conjugate()
        for level, c in np.ndindex(levels - order, components):
            ahead, behind = forward[level + order, c], backward[level, c]
            for f in range(count):
                a, b = ahead[f], behind[f]
                ahead[f], behind[f] = a + reflection[f] * b, b + reflection[f].conjugate() * a


def level_predictor(spectra: Array) -> Array:
    """Burg's stable prediction-error filter (tap, 1, frequency) down the levels.

    One filter serves all components, so it commutes with any rotation.
    """
    taps = np.zeros((min(_ORDER, len(spectra) // 2) + 1, 1, spectra.shape[2]), complex)
    taps[0] = 1
    _burg(spectra.copy(), spectra.copy(), taps)
    return taps


@kernel
def _predict(levels: Array, taps: Array) -> None:
    for level in range(len(taps) - 1, len(levels)):
        for c, k in np.ndindex(levels.shape[1], len(taps) - 1):
            own, earlier, tap = levels[level, c], levels[level - k - 1, c], taps[k + 1, 0]
            for f in range(len(own)):
                own[f] -= tap[f] * earlier[f]


def continued(spectra: Array, taps: Array, count: int) -> Array:
    """The next levels as predicted, fading to nothing."""
    order = len(taps) - 1
    levels = np.zeros((order + count, *spectra.shape[1:]), complex)
    levels[:order] = spectra[-order:]
    _predict(levels, taps)
    levels[order:].view(float)[:] *= cosine_ramp(np.linspace(1, 0, count))[:, None, None]
    return levels[order:]


def _unlike_the_rest(vectors: Array) -> Array:
    """Levels of noise, or of the wrong sign, among levels that record much the same waves."""
    spectra = spectra_of(vectors / lengths(vectors).astype(np.float32)[:, None, None])
    match = np.full((4, len(vectors)), np.nan)
    for step in (1, 2):
        curves = np.fft.irfft((spectra[step:] * spectra[:-step].conj()).sum(1), vectors.shape[2])
        peak, trough = curves.max(1), curves.min(1)
        match[step - 1, step:] = match[step + 1, :-step] = np.where(peak > -trough, peak, trough)
    own = np.nanmedian(match, 0)
    usual = np.median(sliding_window_view(np.pad(own, 3, "reflect"), 7), 1)
    return np.asarray((usual > ALIKE) & (np.nanmax(match, 0) < usual / 2))


def untrusted(vectors: Array) -> Array:
    """(level, component): levels far louder or weaker than the nearest or unlike them, and dead
    channels."""
    sizes = np.sqrt(np.square(vectors, dtype=float).sum(2))
    total = np.linalg.norm(sizes, axis=1)
    live = np.flatnonzero(total)
    if len(live) < 4:
        return np.zeros(sizes.shape, bool)
    # Amplitudes fall fast near the top, so a level must also stand out from the trend.
    logs = np.pad(np.log(total[live]), 2, "median", stat_length=3)
    around = np.median(sliding_window_view(logs, 5), 1)
    for end, inward in ((0, 1), (-1, -1)):
        trend = 3 * around[end + inward] - 2 * around[end + 2 * inward]
        around[end] = np.median([logs[2:-2][end], around[end + inward], trend])
    odd = total == 0
    odd[live] = (np.abs(logs[2:-2] - around) > np.log(UNEVEN)) | _unlike_the_rest(vectors[live])
    return np.asarray(odd[:, None] | ((sizes == 0) & ((sizes > 0).sum(0) > len(live) / 2)))


def filled(spectra: Array, missing: Array) -> Array:
    """The spectra (level, component, frequency), with the most predictable values in the gaps."""
    known = spectra * ~missing[..., None]
    out, levels = known.copy(), len(spectra)
    for _ in range(6):
        taps = level_predictor(out)[:, 0]
        order = len(taps) - 1
        for c in np.flatnonzero(missing.any(0)):
            gaps = np.flatnonzero(missing[:, c])
            lag = np.arange(order, levels)[:, None] - gaps
            normal = right = np.zeros((), complex)
            for operator in (taps, taps[::-1].conj()):
                effect = operator[lag.clip(0, order)] * ((lag >= 0) & (lag <= order))[..., None]
                effect = effect.transpose(2, 0, 1)
                error: Array = np.sum(
                    [tap * known[order - k : levels - k, c] for k, tap in enumerate(operator)], 0
                )
                adjoint = effect.conj().swapaxes(1, 2)
                normal, right = normal + adjoint @ effect, right + adjoint @ error.T[..., None]
            out[gaps, c] = -np.linalg.solve(normal + 1e-6 * np.eye(len(gaps)), right)[..., 0].T
    return out
