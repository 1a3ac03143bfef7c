"""Arithmetic on the spectra (..., trace, 2, frequency) of an azimuth gather."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import kernel


def as_pairs(values: Array) -> Array:
    """Complex values as pairs of real ones, on which NumPy is several times faster."""
    return np.ascontiguousarray(values, complex).view(float)


def times_real(values: Array, factors: Array) -> Array:
    """Complex values times real factors."""
    paired = factors.repeat(2, -1) if factors.shape[-1] > 1 else factors
    return (as_pairs(values) * paired).view(complex)


def turned(traces: Array, cos: Array, sin: Array) -> Array:
    """The components along axes that are turned so, in the precision of the traces."""
    turns = np.stack([cos, sin, -sin, cos], 1).reshape(-1, 2, 2).astype(traces.real.dtype)
    return (turns @ traces.view(turns.dtype)).view(traces.dtype)


def inner_products(first: Array, second: Array) -> Array:
    """Real inner products over the last two axes."""
    return np.asarray(np.vecdot(as_pairs(first), as_pairs(second)).sum(-1))


def _sets(values: Array) -> Array:
    """With exactly one axis before the traces."""
    return np.ascontiguousarray(values, complex).reshape(-1, *values.shape[-3:])


@kernel
def _turn_and_weigh(sets: Array, frame: Array, weights: Array, out: Array) -> None:
    for k, n in np.ndindex(sets.shape[:2]):
        r, t, along, across = sets[k, n, 0], sets[k, n, 1], out[k, n, 0], out[k, n, 1]
        on_r, on_t, first, second = frame[n, 0], frame[n, 1], weights[n, 0], weights[n, 1]
        for f in range(len(r)):
            one = on_r[f].conjugate() * r[f] + on_t[f].conjugate() * t[f]
            two = on_r[f] * t[f] - on_t[f] * r[f]
            along[f] = complex(one.real * first[f], one.imag * first[f])
            across[f] = complex(two.real * second[f], two.imag * second[f])


def in_frame(values: Array, frame: Array | None, weights: Array) -> Array:
    """Along and across the unit vectors of `frame`, or else on r and t, and times real weights."""
    if frame is None:
        return times_real(values, weights)
    out = np.empty(values.shape, complex)
    _turn_and_weigh(_sets(values), frame, weights, _sets(out))
    return out


@kernel
def _coloured_energies(sets: Array, colour: Array, out: Array) -> None:
    for k, n in np.ndindex(out.shape):
        own, total = sets[k, n], 0.0
        for f in range(len(own)):
            total += own[f] * own[f] * colour[f]
        out[k, n] = total


def coloured_energies(values: Array, colour: Array) -> Array:
    """(k, trace): the power of (k, trace, 2, frequency), summed with the weights `colour`."""
    out = np.empty(values.shape[:2])
    _coloured_energies(as_pairs(values).reshape(*out.shape, -1), colour.repeat(2), out)
    return out


@kernel
def _subtract_pair(sets: Array, weights: Array, pair: Array, out: Array) -> None:
    for k, n in np.ndindex(sets.shape[:2]):
        own, first, second, rest = sets[k, n], pair[0, n], pair[1, n], out[k, n]
        a, b = weights[k, 0, n], weights[k, 1, n]
        for f in range(len(own)):
            rest[f] = own[f] - a * first[f] - b * second[f]


def less_combined(values: Array, weights: Array, pair: Array) -> Array:
    """Less the sum of two sets of traces (2, trace, ...) that has these weights (..., 2, trace)."""
    out, traces = np.empty(values.shape, complex), pair.shape[1]
    sets, both, rest = (
        as_pairs(v).reshape(-1, traces, 4 * v.shape[-1]) for v in (values, pair, out)
    )
    _subtract_pair(sets, np.ascontiguousarray(weights).reshape(-1, 2, traces), both, rest)
    return out


@kernel
def _fit_waveforms(sets: Array, response: Array, remove: bool, waves: Array) -> None:
    rows, power = response.reshape(-1, waves.shape[1]), np.zeros(waves.shape[1])
    for row in range(len(rows)):
        own = rows[row]
        for f in range(len(own)):
            power[f] += own[f].real ** 2 + own[f].imag ** 2
    for k in range(len(sets)):
        wave, data = waves[k], sets[k].reshape(rows.shape)
        for row in range(len(rows)):
            own, given = rows[row], data[row]
            for f in range(len(own)):
                wave[f] += own[f].conjugate() * given[f]
        for f in range(len(wave)):
            wave[f] *= 1 / power[f] if power[f] else 0.0
        for row in range(len(rows) * remove):
            own, given = rows[row], data[row]
            for f in range(len(own)):
                given[f] -= own[f] * wave[f]


def waveform_in(data: Array, response: Array, remove: bool = False) -> Array:
    """The spectrum that the response (trace, 2, frequency) best turns into the data.

    With `remove`, what that explains is taken out of the data, which must then be contiguous.
    """
    waves = np.zeros((*data.shape[:-3], data.shape[-1]), complex)
    _fit_waveforms(_sets(data), response, remove, waves.reshape(-1, data.shape[-1]))
    return waves


def advances(shifts: Array, count: int) -> Array:
    """What advances a spectrum of `count` frequencies by each of these numbers of samples."""
    steps = np.exp(1j * np.pi / (count - 1) * shifts)[..., None].repeat(count, -1)
    steps[..., 0] = 1
    return np.cumprod(steps, -1, out=steps)
