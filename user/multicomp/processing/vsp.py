"""Up- and downgoing waves of a VSP, and its corridor stack (Li 1992, section 5.3)."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_choice, require_positive
from multicomp.core.shift import shift
from multicomp.core.spectra import fast_length
from multicomp.core.windows import cosine_ramp
from multicomp.processing.level_prediction import continued, filled, level_predictor, untrusted
from multicomp.processing.stack import stack


def separate_vsp(data: ArrayLike, waves: str = "up") -> Array:
    """The "up" or "down" half of the f-k plane of a VSP (level, component, time).

    Levels are evenly spaced, and deepen. The same real gain goes on every component, which leaves
    polarizations intact, and the halves sum to the data. The levels are first continued at both
    ends by prediction, or the cut would spill the strong direct wave into the upgoing half.

    A dead channel, or a level far louder or weaker than its neighbours, would spill into all the
    others too. So a prediction stands in for it, and it keeps that prediction's share of itself.
    """
    require_choice("waves", waves, ("up", "down"))
    vectors, axes = as_vectors(data)
    require(
        len(axes) == 1 and axes[0] >= 4,
        f"{len(vectors)} levels are too few, or not one VSP; give 4 or more",
    )
    levels, _, count = vectors.shape
    length = fast_length(count + count // 2)
    spectra = np.fft.rfft(vectors.astype(float), length)
    size = fast_length(3 * levels)
    k = np.fft.fftfreq(size)[:, None, None]
    up = cosine_ramp(0.5 + np.sign(k) * np.minimum(np.abs(k), 0.5 - np.abs(k)) * levels)
    missing = untrusted(vectors)
    # A band of frequencies at a time keeps the padded plane small.
    bands = np.array_split(spectra, -(-spectra.size // 200_000), axis=2)
    for band in bands if missing.any() else ():
        band[:] = filled(band, missing)
    predicted = np.fft.irfft(spectra[missing], length)[..., :count]
    for band in bands:
        taps = level_predictor(band)
        after, before = continued(band, taps, levels), continued(band[::-1], taps.conj(), levels)
        plane = np.fft.fft(np.concatenate([before[::-1], band, after]), size, axis=0)
        band[:] = np.fft.ifft(plane * (up if waves == "up" else 1 - up), axis=0)[
            levels : 2 * levels
        ]
    half = np.fft.irfft(spectra, length)[..., :count]
    # What the prediction does not explain goes neither up nor down, so each half takes half of it.
    level = np.nonzero(missing)[0]
    match, power = (
        np.bincount(level, (predicted * v).sum(1)) for v in (vectors[missing], predicted)
    )
    gain = ratio(match, power)[level, None] if len(level) else 0
    half[missing] = gain * half[missing] + (vectors[missing] - gain * predicted) / 2
    return half.astype(np.float32)


def two_way_corridor(
    upgoing: ArrayLike,
    dt: float,
    picks: ArrayLike,
    corridor: float | None = None,
    *,
    t0: float = 0.0,
) -> Array:
    """Upgoing waves at two-way time, kept for `corridor` seconds after the first breaks."""
    vectors, axes = as_vectors(upgoing)
    first = per_trace("picks", picks, axes)[:, None]
    times = t0 + dt * np.arange(vectors.shape[2])
    require(
        first.min() >= 0 and first.max() <= times[-1],
        f"picks of {first.min():g} to {first.max():g} s leave the trace; "
        f"give seconds up to {times[-1]:g}",
    )
    require_positive(corridor=1 if corridor is None else corridor)
    kept = (times >= 2 * first) & (times <= 2 * first + (corridor or np.inf))
    return with_axes(shift(vectors, first, dt) * kept[:, None], axes)


def corridor_stack(
    upgoing: ArrayLike, dt: float, picks: ArrayLike, corridor: float = 0.2, *, t0: float = 0.0
) -> Array:
    """The primaries at the well, as one vector trace in two-way time."""
    return stack(two_way_corridor(upgoing, dt, picks, corridor, t0=t0))
