"""Rough synthetic records with known splitting. Nothing here uses the code under test."""

from typing import NamedTuple

import numpy as np

from truth import axis_error, ricker

WAVELETS = ("zero-phase", "causal", "ringing")
# Samples in a period and the sample interval, from the laboratory to teleseisms.
SAMPLINGS = ((50, 2e-5), (20, 5e-4), (20, 0.002), (10, 0.004), (16, 0.01), (24, 0.4))
PERIODS, ARRIVAL = 30, 13.0


def wavelet(kind, t):
    """At unit period and about unit peak."""
    if kind == "zero-phase":
        return ricker(t, 1)
    if kind == "ringing":
        return np.cos(2 * np.pi * t) * np.exp(-((t / 1.5) ** 2))
    late = np.maximum(t + 0.5, 0)
    return np.sin(2 * np.pi * late) * late**2 * np.exp(-3.3 * late) / 0.048


def noise_like(rng, kind, shape, samples):
    """Unit-variance noise with the wavelet's spectrum."""
    count = shape[-1]
    shape_of = np.abs(np.fft.rfft(wavelet(kind, np.arange(2 * count) / samples - ARRIVAL)))
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * count))) * shape_of)
    return noise[..., :count] / noise.std()


def matrix_of(s1, s2, fast, geophone=0):
    """xx, xy, yx, yy."""
    a, b = np.radians(fast)[..., None], np.radians(fast - geophone)[..., None]
    sources, receivers = ([(np.cos(v), np.sin(v)), (-np.sin(v), np.cos(v))] for v in (a, b))
    return np.stack(
        [
            s1 * sources[0][i] * receivers[0][j] + s2 * sources[1][i] * receivers[1][j]
            for i, j in np.ndindex(2, 2)
        ],
        -2,
    )


def record_of(s1, s2, fast, source):
    """x,y from a source polarized at `source`."""
    matrix, turn = matrix_of(s1, s2, fast), np.radians(source)[..., None, None]
    return np.cos(turn) * matrix[..., :2, :] + np.sin(turn) * matrix[..., 2:, :]


class Trial(NamedTuple):
    data: np.ndarray
    dt: float
    period: float
    fast: np.ndarray
    delay: np.ndarray
    snr: np.ndarray
    off_axis: np.ndarray


def trial(rng, components, count, kind, samples, dt, snr):
    """Peak `snr` is infinite for no noise and 0 for noise alone. Half have constant offsets."""
    t = np.arange(PERIODS * samples) / samples - ARRIVAL
    fast, delay = rng.uniform(0, 180, count), rng.uniform(0.25, 2, count)
    off_axis, snr = rng.uniform(0, 180, count), rng.choice(snr, count)
    waves = wavelet(kind, t), wavelet(kind, t - delay[:, None])
    data = matrix_of(*waves, fast) if components == 4 else record_of(*waves, fast, fast + off_axis)
    level = 1 / np.where(snr > 0, snr, 1)[:, None, None]
    data = data * (snr > 0)[:, None, None] + level * noise_like(rng, kind, data.shape, samples)
    data += rng.standard_normal((count, components, 1)) * rng.choice([0, 2], (count, 1, 1))
    period = samples * dt
    return Trial(data, dt, period, fast, delay * period, snr, off_axis % 90)


def window(name, period):
    """tmin and tmax of a window that is centred on the waves, or ends just after their onset."""
    if name == "whole":
        return {}
    if name == "pick":
        return {"picks": (ARRIVAL - 0.5) * period}
    start, end = {"centred": (-2.5, 4.5), "onset": (-6, 1)}[name]
    return {"tmin": (ARRIVAL + start) * period, "tmax": (ARRIVAL + end) * period}


def outcomes(measure, components, count, name, seed, snr=(np.inf, 50, 20, 20, 10, 5, 3, 2, 0)):
    """Columns for `count` records of each wavelet and sampling."""
    rng, rows = np.random.default_rng(seed), []
    for kind in WAVELETS:
        for samples, dt in SAMPLINGS:
            made = trial(rng, components, count, kind, samples, dt, snr)
            found = measure(made.data, dt, **window(name, made.period)).splitting
            turn = axis_error(found.fast[:, 0], made.fast)
            step = np.abs(found.delay[:, 0] - made.delay)
            rows.append(
                {
                    "kind": np.full(count, kind),
                    "snr": made.snr,
                    "usable": found.quality[:, 0] >= 0.7,
                    "null": found.null[:, 0] > 0,
                    "flags": found.flags[:, 0],
                    "wrong": (turn > 15) | (step > 0.15 * made.period) | (made.snr == 0),
                    "fast held": turn <= found.fast_error[:, 0],
                    "delay held": step <= found.delay_error[:, 0],
                    "clear": (made.snr == 20) & (components == 4 or abs(made.off_axis - 45) <= 15),
                }
            )
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}


def scores(found):
    """The shares that say whether a quality of 0.7 can be trusted."""
    usable = found["usable"]
    return {
        "wrong": found["wrong"][usable].mean(),
        "fast held": found["fast held"][usable].mean(),
        "delay held": found["delay held"][usable].mean(),
        "both held": (found["fast held"] & found["delay held"])[usable].mean(),
        "noise usable": usable[found["snr"] == 0].mean(),
        "clear usable": usable[found["clear"]].mean(),
    }


def table(count=600):
    """The calibration table of the manual."""
    import multicomp as mc

    rows = [(2, name) for name in ("centred", "onset", "whole", "pick")]
    for components, name in rows + [(4, name) for name in ("centred", "whole", "pick")]:
        measure = mc.measure_splitting if components == 2 else mc.separate_shear_waves
        found = outcomes(measure, components, count, name, seed=100)
        ringing = found["usable"][found["clear"] & (found["kind"] == "ringing")].mean()
        shares = " | ".join(f"{100 * share:.1f}" for share in (*scores(found).values(), ringing))
        print(f"| {components}C | {name} | {shares} |")


if __name__ == "__main__":
    table()
