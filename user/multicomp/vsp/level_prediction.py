"""Levels of a VSP predicted from the others, one frequency at a time.

The kernels hold four frequencies in their lanes, as real and imaginary parts.
"""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.fourier import Plan, filter_columns, plan
from multicomp.core.kernel import inner, kernel, plain
from multicomp.core.lanes import WIDTH, Lanes, as_single, filled, load, store, times_i
from multicomp.core.threads import in_threads
from multicomp.core.windows import cosine_ramp

_ORDER = 6
_CONJUGATE = np.tile([1.0, -1.0], WIDTH // 2)


@inner
def _both_parts(lanes: Lanes) -> Lanes:
    """The real plus the imaginary part of each number, in the places of both."""
    return lanes - load(_CONJUGATE, 0) * times_i(lanes)


@inner
def _take_lanes(rows: Array, start: int, out: Array) -> None:
    """Of each row in turn, with zeros beyond its end."""
    count = min(WIDTH, rows.shape[1] - start)
    for row in range(len(rows)):
        at, to = np.uintp(start), np.uintp(row * WIDTH)
        if count == WIDTH:
            for lane in range(np.uintp(WIDTH)):
                out[to + lane] = rows[row, at + lane]
        else:
            for lane in range(np.uintp(WIDTH)):
                out[to + lane] = rows[row, at + lane] if lane < count else 0


@inner
def _burg(known: Array, components: int, errors: Array, taps: Array) -> None:
    """`taps` (tap, part, lane) gets the real and the imaginary part, each in the places of both."""
    forward, backward = errors[0], errors[1]
    for at in range(0, len(known), WIDTH):
        store(forward, at, load(known, at))
        store(backward, at, load(known, at))
    taps[:] = 0
    taps[0, 0] = 1
    for order in range(1, len(taps)):
        later = order * components * WIDTH
        power = real = imaginary = filled(forward, 0)
        for at in range(0, len(known) - later, WIDTH):
            a, b = load(forward, at + later), load(backward, at)
            power, real = power + (a * a + b * b), real + a * b
            imaginary += a * times_i(b)
        scale = -2 / (_both_parts(power) * (1 + 1e-6) + 1e-300)
        real, imaginary = _both_parts(real) * scale, _both_parts(imaginary) * scale
        for at in range(0, len(known) - later, WIDTH):
            a, b = load(forward, at + later), load(backward, at)
            store(forward, at + later, a + real * b + imaginary * times_i(b))
            store(backward, at, b + real * a - imaginary * times_i(a))
        for k in range(order // 2 + 1):
            low, high = 2 * k * WIDTH, 2 * (order - k) * WIDTH
            a, b = load(taps, low), load(taps, low + WIDTH)
            c, d = load(taps, high), load(taps, high + WIDTH)
            store(taps, low, a + real * c + imaginary * d)
            store(taps, low + WIDTH, b + imaginary * c - real * d)
            store(taps, high, c + real * a + imaginary * b)
            store(taps, high + WIDTH, d + imaginary * a - real * b)


@kernel
def _predictors(rows: Array, components: int, out: Array) -> None:
    known, errors = np.empty(len(rows) * WIDTH), np.empty((2, len(rows) * WIDTH))
    for group in range(len(out)):
        _take_lanes(rows, group * WIDTH, known)
        _burg(known, components, errors, out[group])


def _taps(levels: int) -> int:
    return min(_ORDER, levels // 2) + 1


def level_predictor(spectra: Array) -> Array:
    """Burg's stable prediction-error filter (tap, frequency) down the levels.

    One filter serves all components, so it commutes with any rotation.
    """
    levels, components, count = spectra.shape
    rows = np.ascontiguousarray(spectra, complex).reshape(-1, count).view(float)
    lanes = np.empty((-(-2 * count // WIDTH), _taps(levels), 2, WIDTH))
    _predictors(rows, components, lanes)
    real, imaginary = lanes[..., ::2].transpose(2, 1, 0, 3).reshape(2, _taps(levels), -1)
    return np.asarray(real + 1j * imaginary)[:, :count]


@inner
def _predict(line: Array, taps: Array, components: int, first: int, count: int, way: int) -> None:
    """`count` levels from the `first` on, which is downward if `way` is 1 and upward if -1."""
    level = components * WIDTH
    for n in range(count):
        for at in range((first + n * way) * level, (first + n * way + 1) * level, WIDTH):
            straight = turned = filled(line, 0)
            for k in range(len(taps) - 1, 0, -1):
                earlier = load(line, at - k * way * level)
                straight -= load(taps, 2 * k * WIDTH) * earlier
                turned -= load(taps, (2 * k + 1) * WIDTH) * earlier
            store(line, at, straight + float(way) * times_i(turned))


@kernel
def _filter_levels(
    first: int,
    last: int,
    spectra: Array,
    length: int,
    fade: Array,
    forth: Plan,
    back: Plan,
    gain: Array,
) -> None:
    levels, components, size = spectra.shape
    rows, span = spectra.reshape(-1, size), levels * components * WIDTH
    line, errors, taps = np.empty(3 * span), np.empty((2, span)), np.empty((length, 2, WIDTH))
    known, x = line[span : 2 * span], np.empty(len(gain) * WIDTH, np.float32)
    spare = np.empty_like(x)
    for start in range(first * WIDTH, last * WIDTH, WIDTH):
        _take_lanes(rows, start, known)
        _burg(known, components, errors, taps)
        _predict(line, taps, components, 2 * levels, levels, plain(1))
        _predict(line, taps, components, levels - 1, levels, plain(-1))
        for c in range(components):
            for n in range(len(fade)):
                store(x, n * WIDTH, as_single(fade[n] * load(line, (n * components + c) * WIDTH)))
            x[len(fade) * WIDTH :] = 0
            done = filter_columns(forth, back, x, spare, gain)
            for n in range(levels):
                at, to = (levels + n) * WIDTH, (n * components + c) * size + start
                if start + WIDTH <= size:
                    store(spectra, to, load(done, at))
                else:
                    for lane in range(size - start):
                        spectra[n, c, start + lane] = done[at + lane]


def filter_levels(spectra: Array, gain: Array) -> None:
    """Apply a real `gain` by wavenumber to contiguous spectra in single precision, in place.

    As many levels as there are get predicted on each side first, and fade to nothing. The gain is
    at least as long as all those. Its length is a multiple of 4 with no prime factor over 5.
    """
    levels, parts = len(spectra), spectra.view(np.float32)
    flank = cosine_ramp(np.linspace(1, 0, levels))
    fade = np.concatenate([flank[::-1], np.ones(levels), flank])
    plans = (plan(4 * len(gain), sign) for sign in (-1, 1))
    scaled, groups = (gain / len(gain)).astype(np.float32), -(-parts.shape[2] // WIDTH)
    in_threads(_filter_levels, groups, parts, _taps(levels), fade, *plans, scaled)


def with_gaps_filled(spectra: Array, missing: Array) -> Array:
    """The spectra (level, component, frequency), with the most predictable values in the gaps."""
    known = spectra * ~missing[..., None]
    out, levels = known.copy(), len(spectra)
    for _ in range(6):
        taps = level_predictor(out)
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
