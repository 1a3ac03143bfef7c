"""The sums over an azimuth gather's spectra (trace, 2, frequency) that its fit is made of.

The model of a trace is its amplitude, times its response to the splitting, times one waveform.
Residuals are taken along and across the unit vectors of a `frame`, and then times real weights
`by_trace` (trace, 2) and `by_frequency` (2, frequency). `trust` weighs the frequencies in a sum.
"""

import math

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner, kernel

# The frame, by_trace and by_frequency.
Weights = tuple[Array, Array, Array]


@inner
def _times(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@inner
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inner
def _weighed(
    r: complex, t: complex, on_r: complex, on_t: complex, along: float, across: float
) -> tuple[complex, complex]:
    one, two = on_r.conjugate() * r + on_t.conjugate() * t, on_r * t - on_t * r
    return _times(one, along), _times(two, across)


@kernel
def weigh(values: Array, weights: Weights) -> Array:
    """`values` may have just one frequency, which then stands for all."""
    frame, by_trace, by_frequency = weights
    out, step = np.empty_like(frame), np.uintp(values.shape[2] > 1)
    for n in range(len(out)):
        first, second = by_trace[n, 0], by_trace[n, 1]
        for f in range(out.shape[2]):
            at = np.uintp(f) * step
            out[n, 0, f], out[n, 1, f] = _weighed(
                values[n, 0, at],
                values[n, 1, at],
                frame[n, 0, f],
                frame[n, 1, f],
                first * by_frequency[0, f],
                second * by_frequency[1, f],
            )
    return out


@kernel
def information_of(response: Array, amplitude: Array) -> Array:
    """What a weighed response tells of the waveform at each frequency."""
    out = np.zeros(response.shape[2])
    for n in range(len(response)):
        size = amplitude[n] ** 2
        for f in range(len(out)):
            out[f] += size * (_power(response[n, 0, f]) + _power(response[n, 1, f]))
    return out


@kernel
def remove_waveform(data: Array, response: Array, amplitude: Array, information: Array) -> Array:
    """Take from weighed data what one waveform explains, and return its spectrum."""
    wave = np.zeros(len(information), np.complex128)
    for n, c in np.ndindex(data.shape[:2]):
        own, given, size = response[n, c], data[n, c], float(amplitude[n])
        for f in range(len(wave)):
            wave[f] += _times(own[f].conjugate() * given[f], size)
    for f in range(len(wave)):
        wave[f] *= 1 / information[f] if information[f] else 0.0
    for n, c in np.ndindex(data.shape[:2]):
        own, given, size = response[n, c], data[n, c], float(amplitude[n])
        for f in range(len(wave)):
            given[f] -= _times(own[f] * wave[f], size)
    return wave


@kernel
def residual_powers(
    data: Array, response: Array, amplitude: Array, wave: Array, floor: float
) -> tuple[Array, Array]:
    """The powers (2, trace, 2, frequency) on r and t and in the response's frame; that frame."""
    powers, frame = np.empty((2, *data.shape)), np.empty_like(response)
    for n in range(len(data)):
        for f in range(len(wave)):
            r, t, own = response[n, 0, f], response[n, 1, f], _times(wave[f], amplitude[n])
            scale = 1 / math.sqrt(_power(r) + _power(t) + 1e-300)
            frame[n, 0, f], frame[n, 1, f] = on_r, on_t = _times(r, scale), _times(t, scale)
            r, t = data[n, 0, f] - r * own, data[n, 1, f] - t * own
            along, across = _weighed(r, t, on_r, on_t, 1.0, 1.0)
            powers[0, n, 0, f], powers[0, n, 1, f] = _power(r) + floor, _power(t) + floor
            powers[1, n, 0, f], powers[1, n, 1, f] = _power(along) + floor, _power(across) + floor
    return powers, frame


@kernel
def mean_power(residual: Array) -> Array:
    """(2, frequency), over the traces."""
    out = np.zeros(residual.shape[1:])
    for n, c in np.ndindex(residual.shape[:2]):
        own, total = residual[n, c], out[c]
        for f in range(len(own)):
            total[f] += _power(own[f])
    return out / len(residual)


@kernel
def own_sums(
    response: Array, residual: Array, wave: Array, omega: Array, trust: Array, colour: Array
) -> Array:
    """(3, 2, trace): the energy of a trace's slopes by its amplitude and, at an amplitude of 1, by
    its shift; that energy in the `colour` of the noise; and their products with the residual."""
    out = np.zeros((3, 2, len(response)))
    for n, c in np.ndindex(response.shape[:2]):
        own, left, noise = response[n, c], residual[n, c], colour[c]
        size = steep = noisy = noisy_steep = grow = delay = 0.0
        for f in range(len(wave)):
            model, square = own[f] * wave[f], omega[f] * omega[f]
            power, product = trust[f] * _power(model), model.conjugate() * left[f]
            size, steep = size + power, steep + power * square
            noisy, noisy_steep = noisy + power * noise[f], noisy_steep + power * noise[f] * square
            grow, delay = grow + trust[f] * product.real, delay - trust[f] * omega[f] * product.imag
        for k, total in enumerate((size, steep, noisy, noisy_steep, grow, delay)):
            out[k // 2, k % 2, n] += total
    return out


@kernel
def remove_moves(residual: Array, response: Array, wave: Array, omega: Array, moves: Array) -> None:
    """Take away what `moves` (2, trace) along the slopes of `own_sums` explain."""
    for n, c in np.ndindex(response.shape[:2]):
        own, left, grow, delay = response[n, c], residual[n, c], moves[0, n], moves[1, n]
        for f in range(len(wave)):
            left[f] -= own[f] * wave[f] * complex(grow, -omega[f] * delay)


@kernel
def products(first: Array, second: Array) -> Array:
    """(trace, frequency): the conjugate of the first times the second, over both components."""
    out = np.empty((len(first), first.shape[2]), np.complex128)
    for n in range(len(out)):
        a, b, p, q, own = first[n, 0], first[n, 1], second[n, 0], second[n, 1], out[n]
        for f in range(len(own)):
            own[f] = a[f].conjugate() * p[f] + b[f].conjugate() * q[f]
    return out


@kernel
def summed_products(first: Array, second: Array) -> Array:
    """The sum of `products` over the traces."""
    out = np.zeros(first.shape[2], np.complex128)
    for n, c in np.ndindex(first.shape[:2]):
        one, two = first[n, c], second[n, c]
        for f in range(len(out)):
            out[f] += one[f].conjugate() * two[f]
    return out


@kernel
def influence_sums(
    parts: tuple[Array, ...],
    shapes: Array,
    taken: Array,
    residual: Array,
    trust: Array,
    colour: Array,
) -> tuple[float, float]:
    """Of a mixture of slopes: its energy in the `colour` of the noise, and the sum of the squares
    of each trace's product with the residual.

    The first two `parts` have the first two `shapes`. From them the last part is taken, with the
    last two shapes in the shares `taken` (2, trace).
    """
    coloured = scatter = 0.0
    for n in range(len(residual)):
        product, grow, delay = 0.0, taken[0, n], taken[1, n]
        for c in range(2):
            one, two, own, left = parts[0][n, c], parts[1][n, c], parts[2][n, c], residual[n, c]
            for f in range(len(trust)):
                mixed = one[f] * shapes[0, f] + two[f] * shapes[1, f]
                mixed -= own[f] * (_times(shapes[2, f], grow) + _times(shapes[3, f], delay))
                coloured += trust[f] * colour[c, f] * _power(mixed)
                product += trust[f] * (mixed.real * left[f].real + mixed.imag * left[f].imag)
        scatter += product**2
    return coloured, scatter
