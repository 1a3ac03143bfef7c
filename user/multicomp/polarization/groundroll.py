"""Removal of ground roll that is stronger than the signal.

A covariance filter fails there, because the principal axis is the noise's own (Zheng 1995,
section 2.7). Here each cell of a short-time Fourier transform is judged apart. Where it moves
in an ellipse, the other components predict the noise on the one that holds the reflections, and
averaging the neighbours takes out what varies from geophone to geophone.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, gather_size, per_trace, with_axes
from multicomp.core.errors import require, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.spectra import band_pass
from multicomp.core.threads import in_threads
from multicomp.core.windows import cosine_ramp, half_window

# Cells pass untouched below the first share of circular motion, and are all noise above the second.
LINEAR, ELLIPTICAL = 0.08, 0.22
# Damping of the prediction, as a share of the predictors' power.
DAMPING = 0.02
# The prediction counts in full once it explains this share of the power.
COHERENT = 0.45
SS, AA, BB, SA, SB, AB, CIRCULAR = range(7)


@kernel
def _cross_spectra(first: int, last: int, cells: Array, out: Array) -> None:
    """Products of the signal component s and the others a, b, summed over 3 x 3 cells."""
    components, rows, columns = cells.shape[1:]
    for trace in range(first, last):
        for row in range(rows):
            for column in range(columns):
                ss = aa = bb = sa = sb = ab = 0j
                for i in range(max(row - 1, 0), min(row + 2, rows)):
                    for j in range(max(column - 1, 0), min(column + 2, columns)):
                        s, a = cells[trace, 0, i, j], cells[trace, 1, i, j]
                        b = cells[trace, 2, i, j] if components == 3 else 0j
                        ss, aa, bb = ss + s * np.conj(s), aa + a * np.conj(a), bb + b * np.conj(b)
                        sa, sb, ab = sa + s * np.conj(a), sb + s * np.conj(b), ab + a * np.conj(b)
                circular = 2 * math.sqrt(sa.imag**2 + sb.imag**2 + ab.imag**2) + 0j
                sums = (ss, aa, bb, sa, sb, ab, circular)
                for k in range(7):
                    out[trace, row, column, k] = sums[k]


@kernel
def _noise(
    first: int, last: int, cells: Array, spectra: Array, gather: int, reach: int, out: Array
) -> None:
    components, rows, columns = cells.shape[1:]
    m, mean = np.empty(7, np.complex128), np.empty(3, np.complex128)
    for trace in range(first, last):
        start = trace - trace % gather
        for row in range(rows):
            for column in range(columns):
                m[:], mean[:], live = 0, 0, 0
                for other in range(
                    max(trace - reach, start), min(trace + reach + 1, start + gather)
                ):
                    products = spectra[other, row, column]
                    live += (products[SS] + products[AA] + products[BB]).real > 0
                    for k in range(7):
                        m[k] += products[k]
                    for c in range(components):
                        mean[c] += cells[other, c, row, column]
                power = (m[AA] + m[BB]).real
                share = m[CIRCULAR].real / (m[SS].real + power + 1e-300)
                weight = min((share - LINEAR) / (ELLIPTICAL - LINEAR), 1.0)
                own = spectra[trace, row, column]
                if weight <= 0 or (own[SS] + own[AA] + own[BB]).real == 0:
                    continue
                aa, bb, ab = (
                    m[AA].real / power + DAMPING,
                    m[BB].real / power + DAMPING,
                    m[AB] / power,
                )
                scale = (1 + DAMPING) / (power * (aa * bb - abs(ab) ** 2))
                from_a, from_b = m[SA] * bb - m[SB] * np.conj(ab), m[SB] * aa - m[SA] * ab
                # A poor prediction is mostly chance, and would take the reflections with it.
                explained = scale * (from_a * np.conj(m[SA]) + from_b * np.conj(m[SB])).real
                scale *= min(explained / (COHERENT * m[SS].real + 1e-300), 1.0)
                signal = (mean[0] - scale * (from_a * mean[1] + from_b * mean[2])) * (1 / live)
                for c in range(components):
                    out[trace, c, row, column] = weight * cells[trace, c, row, column]
                out[trace, 0, row, column] -= weight * signal


def estimate_ground_roll(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    window: float = 0.128,
    traces: int = 1,
    signal: int = 0,
    band: ArrayLike | None = None,
    velocities: tuple[float, float] | None = None,
    offset: ArrayLike = 0.0,
) -> Array:
    """The ground roll in z,x or z,x,y data, to be subtracted from them.

    `signal` is the component that holds the reflections; inside the noise the others are lost
    with it. `window` should hold a period or two of the noise. The estimate is confined to
    `band`, and to the cone between two `velocities` with a flank of half a window.
    """
    from scipy.signal import ShortTimeFFT

    vectors, axes = as_vectors(data, [2, 3])
    components, count = vectors.shape[1:]
    require(0 <= signal < components, f"there is no component {signal}; give 0 to {components - 1}")
    size = 2 * half_window("window", window, dt, count)
    require(
        8 <= size <= count,
        f"window={window:g} is out of range; give {8 * dt:g} to {count * dt:g} s",
    )
    transform = ShortTimeFFT(
        np.hanning(size + 1)[:-1], size // 4, 1.0, mfft=2 * size, phase_shift=None
    )
    order = np.roll(np.arange(components), -signal)
    cells = np.ascontiguousarray(transform.stft(vectors[:, order].astype(float)))
    spectra = np.empty((len(cells), *cells.shape[2:], 7), complex)
    in_threads(_cross_spectra, len(cells), cells, spectra)
    removed = np.zeros_like(cells)
    in_threads(_noise, len(cells), cells, spectra, gather_size(axes, traces), traces // 2, removed)
    noise = transform.istft(removed, k1=count)[:, np.argsort(order)]
    if band is not None:
        noise = band_pass(noise, dt, band)
    if velocities is not None:
        slowest, fastest = sorted(velocities)
        require_positive(velocity=slowest)
        distance, times = (
            np.abs(per_trace("offset", offset, axes))[:, None, None],
            t0 + dt * np.arange(count),
        )
        outside = np.maximum(distance / fastest - times, times - distance / slowest)
        noise *= cosine_ramp(1 - outside / (window / 2))
    return with_axes(noise.astype(np.float32), axes)
