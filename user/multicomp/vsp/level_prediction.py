"""Levels of a VSP predicted from the others, one frequency at a time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from multicomp.core.arrays import Array, median_of
from multicomp.core.correlation import cross_spectra
from multicomp.core.kernel import inner, kernel
from multicomp.core.lanes import WIDTH, Lanes, as_single, filled, load, store, times_i
from multicomp.core.loudness import lengths
from multicomp.core.spectra import spectra_of, traces_of
from multicomp.core.windows import cosine_ramp

_ORDER = 6
# A level this many times louder or weaker than those around it is not trusted.
UNEVEN = 3.0
# Where the levels correlate this well, one that reaches under half of theirs is not trusted either.
ALIKE = 0.6
_CONJUGATE = np.tile([1.0, -1.0], WIDTH // 2)


def _in_lanes(spectra: Array) -> Array:
    """A copy in double precision, with zeros that bring the frequencies to whole lanes."""
    count = spectra.shape[2]
    padded = np.empty((*spectra.shape[:2], count + -count % (WIDTH // 2)), complex)
    padded[..., :count], padded[..., count:] = spectra, 0
    return padded


@inner
def _both_parts(lanes: Lanes) -> Lanes:
    """The real plus the imaginary part of each number, in the places of both."""
    return lanes - load(_CONJUGATE, 0) * times_i(lanes)


@kernel
def _burg(spectra: Array, out: Array) -> None:
    """The reflection coefficients (order, part, frequency), each twice, as the spectra hold their
    real and imaginary parts."""
    levels, components, size = spectra.shape
    forward = np.empty(levels * components * WIDTH)
    backward = np.empty_like(forward)
    for f in range(0, size, WIDTH):
        for row in range(levels * components):
            store(forward, row * WIDTH, load(spectra, row * size + f))
            store(backward, row * WIDTH, load(spectra, row * size + f))
        for order in range(len(out)):
            later = (order + 1) * components * WIDTH
            power = real = imaginary = filled(forward, 0)
            for at in range(0, len(forward) - later, WIDTH):
                a, b = load(forward, at + later), load(backward, at)
                power, real = power + (a * a + b * b), real + a * b
                imaginary += a * times_i(b)
            scale = -2 / (_both_parts(power) * (1 + 1e-6) + 1e-300)
            real, imaginary = _both_parts(real) * scale, _both_parts(imaginary) * scale
            store(out, 2 * order * size + f, real)
            store(out, (2 * order + 1) * size + f, imaginary)
            for at in range(0, len(forward) - later, WIDTH):
                a, b = load(forward, at + later), load(backward, at)
                store(forward, at + later, a + real * b + imaginary * times_i(b))
                store(backward, at, b + real * a - imaginary * times_i(a))


def level_predictor(spectra: Array) -> Array:
    """Burg's stable prediction-error filter (tap, 1, frequency) down the levels.

    One filter serves all components, so it commutes with any rotation.
    """
    parts, count = _in_lanes(spectra).view(float), spectra.shape[2]
    reflections = np.empty((min(_ORDER, len(spectra) // 2), 2, parts.shape[2]))
    _burg(parts, reflections)
    taps = np.zeros((len(reflections) + 1, 1, count), complex)
    taps[0] = 1
    for order, (real, imaginary) in enumerate(reflections[..., : 2 * count : 2], 1):
        taps[: order + 1] += (real + 1j * imaginary) * taps[order::-1].conj()
    return taps


@kernel
def _predict(known: Array, taps: Array, fade: Array, first: int, step: int, out: Array) -> None:
    """All hold real and imaginary parts. The levels after the `known` go to `out`, `step` apart."""
    order, components, size = known.shape
    parts, levels = (
        np.empty((order + 1, 2, WIDTH)),
        np.empty((order + len(fade), components, WIDTH)),
    )
    for f in range(0, size, WIDTH):
        for k, lane in np.ndindex(order + 1, WIDTH):
            parts[k, 0, lane] = taps[k, 0, f + lane // 2 * 2]
            parts[k, 1, lane] = taps[k, 0, f + lane // 2 * 2 + 1]
        for row in range(order * components):
            store(levels, row * WIDTH, load(known, row * size + f))
        for row in range(order * components, len(levels) * components):
            straight = turned = filled(levels, 0)
            for k in range(order, 0, -1):
                earlier = load(levels, (row - k * components) * WIDTH)
                straight -= load(parts, 2 * k * WIDTH) * earlier
                turned -= load(parts, (2 * k + 1) * WIDTH) * earlier
            store(levels, row * WIDTH, straight + times_i(turned))
        for n in range(len(fade)):
            for c in range(components):
                faded = fade[n] * load(levels, ((order + n) * components + c) * WIDTH)
                store(out, ((first + n * step) * components + c) * size + f, as_single(faded))


def continued(spectra: Array, count: int, size: int) -> Array:
    """`size` levels in single precision: the spectra between `count` predicted ones on each side,
    which fade to nothing, and then zeros. Zeros also bring the frequencies to whole lanes."""
    taps, end = level_predictor(spectra), count + len(spectra)
    order, fade = len(taps) - 1, cosine_ramp(np.linspace(1, 0, count))
    known = spectra.shape[2]
    out = np.empty((size, spectra.shape[1], known + -known % (WIDTH // 2)), np.complex64)
    out[count:end, :, :known], out[count:end, :, known:], out[end + count :] = spectra, 0, 0
    for own, first, step in ((taps, end, 1), (taps.conj(), count - 1, -1)):
        last, own = _in_lanes(spectra[::step][-order:]), _in_lanes(own)
        _predict(last.view(float), own.view(float), fade, first, step, out.view(np.float32))
    return out


def _unlike_the_rest(vectors: Array) -> Array:
    """Levels of noise, or of the wrong sign, among levels that record much the same waves."""
    spectra = spectra_of(vectors / lengths(vectors).astype(np.float32)[:, None, None])
    match = np.full((4, len(vectors)), np.nan)
    for step in (1, 2):
        curves = traces_of(cross_spectra(spectra[step:], spectra[:-step]), vectors.shape[2])
        peak, trough = curves.max(1), curves.min(1)
        match[step - 1, step:] = match[step + 1, :-step] = np.where(peak > -trough, peak, trough)
    own = median_of(match.T, np.isfinite(match.T))
    usual = np.median(sliding_window_view(np.pad(own, 3, "reflect"), 7), 1)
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
    logs = np.pad(np.log(total[live]), 2, "median", stat_length=3)
    around = np.median(sliding_window_view(logs, 5), 1)
    for end, inward in ((0, 1), (-1, -1)):
        trend = 3 * around[end + inward] - 2 * around[end + 2 * inward]
        around[end] = np.median([logs[2:-2][end], around[end + inward], trend])
    odd = total == 0
    odd[live] = (np.abs(logs[2:-2] - around) > np.log(UNEVEN)) | _unlike_the_rest(vectors[live])
    return np.asarray(odd[:, None] | ((sizes == 0) & ((sizes > 0).sum(0) > len(live) / 2)))


def with_gaps_filled(spectra: Array, missing: Array) -> Array:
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
