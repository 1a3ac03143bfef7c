"""Prediction-error filters: autocorrelation, design and application."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.correlation import add_correlation
from multicomp.core.errors import require, require_not_negative, require_positive
from multicomp.core.kernel import kernel
from multicomp.core.threads import in_threads

LEAD = 8


def operator_lags(length: float, gap: float | None, dt: float, count: int) -> tuple[int, int]:
    """The first predicted lag and the number of taps, leading 1 included."""
    require_positive(length=length, dt=dt)
    require_not_negative(gap=gap or 0.0)
    first, predicted = max(1, round(min((gap or 0) / dt, count))), round(min(length / dt, count))
    require(predicted >= 1, f"length={length:g} is under the sample interval {dt:g}; give seconds")
    require(
        first + predicted <= count,
        f"length={length:g} after a gap of {first * dt:g} outlasts the design window of "
        f"{(count - 1) * dt:g} s; shorten them or widen the window",
    )
    return first, first + predicted


@kernel
def _add_autocorrelation(padded: Array, count: int, out: Array) -> None:
    """`padded` is LEAD zeros, `count` samples, and LEAD zeros again.

    The zeros let each sum start anywhere, so three early samples times four late ones give twelve
    lags for seven loads. It is the loads that limit the speed.
    """
    for lag in range(0, len(out), 12):
        late = padded[LEAD + lag :]
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = s10 = s11 = 0.0
        for t in range(count - lag):
            a, b, c = padded[t + 8], padded[t + 4], padded[t]
            w, x, y, z = late[t], late[t + 1], late[t + 2], late[t + 3]
            s0, s4, s8 = s0 + a * w, s4 + b * w, s8 + c * w
            s1, s5, s9 = s1 + a * x, s5 + b * x, s9 + c * x
            s2, s6, s10 = s2 + a * y, s6 + b * y, s10 + c * y
            s3, s7, s11 = s3 + a * z, s7 + b * z, s11 + c * z
        sums = (s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11)
        for k in range(min(12, len(out) - lag)):
            out[lag + k] += sums[k]


@kernel
def _autocorrelate(
    first: int, last: int, vectors: Array, components: Array, windows: Array, out: Array
) -> None:
    padded = np.zeros(vectors.shape[2] + 2 * LEAD)
    body = padded[LEAD:]
    for trace in range(first, last):
        for w in range(len(windows)):
            low, high = windows[w]
            body[high - low : high - low + LEAD] = 0
            for component in components:
                samples = vectors[trace, component, low:high]
                for t in range(len(samples)):
                    body[t] = samples[t]
                _add_autocorrelation(padded, high - low, out[trace, w])


def autocorrelation(vectors: Array, components: Array, windows: Array, lags: int) -> Array:
    """(trace, window, lag), summed over the components."""
    out = np.zeros((len(vectors), len(windows), lags))
    in_threads(_autocorrelate, len(vectors), vectors, components, windows, out)
    return out


@kernel
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@kernel
def _levinson(first: int, last: int, rows: Array, gap: int, white: float, out: Array) -> None:
    order = rows.shape[1] - gap
    error_filter, mirror, backward = np.zeros(order + 1), np.zeros(order + 1), np.zeros(order + 1)
    for row in range(first, last):
        r, solution = rows[row], out[row, gap:]
        out[row, 0] = 1
        error = r[0] * (1 + white)
        for k in range(order + 1):
            backward[k] = r[order - k]
        error_filter[0] = mirror[order] = 1
        for m in range(order):
            # A dead trace, or one that is predicted exactly, keeps the filter found so far.
            if error <= 1e-14 * r[0]:
                break
            lagged, reverse = backward[order - m :], mirror[order - m :]
            step = -(r[gap + m] + _dot(solution[:m], lagged)) / error
            for k in range(m + 1):
                solution[k] += step * reverse[k]
            reflection = -_dot(error_filter[: m + 1], backward[order - m - 1 :]) / error
            error_filter[m + 1] = mirror[order - m - 1] = 0
            reverse = mirror[order - m - 1 :]
            for k in range(m + 2):
                a, b = error_filter[k], reverse[k]
                error_filter[k], reverse[k] = a + reflection * b, b + reflection * a
            error *= 1 - reflection * reflection


def design_operators(correlation: Array, gap: int, white: float) -> Array:
    """Prediction-error filters, with a leading 1, as long as the autocorrelations (..., lag)."""
    require_not_negative(white=white)
    rows = np.ascontiguousarray(correlation, np.float64).reshape(-1, correlation.shape[-1])
    out = np.zeros_like(rows)
    in_threads(_levinson, len(rows), rows, gap, float(white), out)
    return out.reshape(correlation.shape)


@kernel
def _convolve(first: int, last: int, vectors: Array, operators: Array, out: Array) -> None:
    count, length = vectors.shape[2], operators.shape[1] - 1
    taps, padded = np.empty(length, np.float32), np.zeros(length + count, np.float32)
    for trace in range(first, last):
        for k in range(length):
            taps[k] = operators[trace, length - k]
        lead, body = np.float32(operators[trace, 0]), padded[length:]
        for component in range(vectors.shape[1]):
            samples, result = vectors[trace, component], out[trace, component]
            for t in range(count):
                body[t], result[t] = samples[t], lead * samples[t]
            add_correlation(taps, padded, result)


def apply_operators(vectors: Array, operators: Array) -> Array:
    """Convolve every component of each trace with that trace's causal filter (trace, tap)."""
    out = np.empty_like(vectors)
    in_threads(_convolve, len(vectors), vectors, np.require(operators, np.float64, ["C", "W"]), out)
    return out
