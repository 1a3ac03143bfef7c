"""Closed forms and slow, obvious versions. Nothing here uses the code under test."""

import numpy as np

DT = 0.002
T = DT * np.arange(500)


def ricker(t, frequency=25.0):
    a = (np.pi * frequency * np.asarray(t)) ** 2
    return (1 - 2 * a) * np.exp(-a)


def unit(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def turn(data, degrees):
    """The motion of x,y data turned from x toward y."""
    c, s = unit(degrees)
    return np.einsum("ij,...jt->...it", [[c, -s], [s, c]], data)


def axis_error(first, second, period=180):
    return np.abs((np.asarray(first) - second + period / 2) % period - period / 2)


def four_component(fast, delay, geophone=0.0, between=90.0, time=0.4, t=T, slow_gain=1.0):
    """Thesis eq. 6-5 and 6-7, as xx, xy, yx, yy."""
    s1, s2 = ricker(t - time), slow_gain * ricker(t - time - delay)
    a1, b1 = np.radians([fast, fast + between])
    a, b = a1 - np.radians(geophone), b1 - np.radians(geophone)
    sin, cos = np.sin, np.cos
    return np.array([
        s1 * sin(b1) * cos(a) - s2 * sin(a1) * cos(b),
        s1 * sin(b1) * sin(a) - s2 * sin(a1) * sin(b),
        -s1 * cos(b1) * cos(a) + s2 * cos(a1) * cos(b),
        -s1 * cos(b1) * sin(a) + s2 * cos(a1) * sin(b),
    ]) / sin(b1 - a1)  # fmt: skip


def two_component(fast, delay, polarization, time=0.4, t=T):
    along, across = unit(polarization - fast)
    return np.outer(unit(fast), along * ricker(t - time)) + np.outer(
        unit(fast + 90), across * ricker(t - time - delay)
    )


def band_noise(rng, shape, frequency=25.0, dt=DT):
    """Unit-variance noise with the Ricker spectrum."""
    f = np.fft.rfftfreq(shape[-1], dt) / frequency
    noise = np.fft.irfft(
        np.fft.rfft(rng.standard_normal(shape)) * f**2 * np.exp(-(f**2)), shape[-1]
    )
    return noise / noise.std()


def delayed(traces, delay, tstar=0.0, dt=DT):
    """Later by `delay`, and attenuated without dispersion by `tstar`, around the circle."""
    f = np.fft.rfftfreq(traces.shape[-1], dt)
    change = np.exp(-2j * np.pi * f * np.asarray(delay)[..., None] - np.pi * f * tstar)
    return np.fft.irfft(np.fft.rfft(traces) * change, traces.shape[-1])


def peak_time(traces, dt=DT):
    """The time of the largest amplitude, from a spectrum padded 32-fold."""
    fine = np.fft.irfft(np.fft.rfft(traces), 32 * traces.shape[-1])
    return np.abs(fine).argmax(-1) * dt / 32


def window_covariance(vector, centre, half, share=0.0):
    k = np.arange(max(centre - half, 0), min(centre + half + 1, vector.shape[1]))
    weights = 1 - share + share * np.cos(np.pi * (k - centre) / (half + 1))
    return np.cov(vector[:, k].astype(float), aweights=weights, bias=True)


def decibels(signal, noise):
    return 10 * np.log10(
        np.sum(np.square(signal, dtype=float)) / np.sum(np.square(noise, dtype=float))
    )


def trace_headers(source, receiver):
    """sfsegyread's words for coordinates (trace, 2), in hundredths."""
    headers = np.zeros((len(source), 91), int)
    headers[:, 20] = -100
    headers[:, 21:25] = np.rint(100 * np.hstack([source, receiver]))
    return headers
