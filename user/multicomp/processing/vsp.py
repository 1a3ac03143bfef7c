"""Up- and downgoing waves of a VSP, and its corridor stack (Li 1992, section 5.3)."""

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace, ratio, with_axes
from multicomp.core.errors import require, require_choice, require_positive
from multicomp.core.shift import shift
from multicomp.core.spectra import fast_length
from multicomp.core.windows import cosine_ramp
from multicomp.processing.stack import stack

_ORDER = 6


def _level_predictor(spectra: Array) -> Array:
    """Burg's stable prediction-error filter (tap, 1, frequency) down the levels.

    One filter serves all components, so it commutes with any rotation.
    """
    forward, backward = spectra[1:], spectra[:-1]
    taps = np.ones((1, 1, spectra.shape[2]), complex)
    for _ in range(min(_ORDER, len(spectra) // 2)):
        power = (np.abs(forward) ** 2 + np.abs(backward) ** 2).sum((0, 1))
        reflection = -2 * ratio((forward * backward.conj()).sum((0, 1)), power * (1 + 1e-6))
        taps = np.concatenate([taps, 0 * taps[:1]])
        taps = taps + reflection * taps[::-1].conj()
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection.conj() * forward)[:-1],
        )
    return taps


def _continued(spectra: Array, taps: Array, count: int) -> Array:
    """The next levels as predicted, fading to nothing."""
    levels = list(spectra[-len(taps) :])
    for _ in range(count):
        levels.append(-sum(tap * level for tap, level in zip(taps[1:], levels[::-1], strict=False)))
    return np.array(levels[-count:]) * cosine_ramp(np.linspace(1, 0, count))[:, None, None]


def separate_vsp(data: ArrayLike, waves: str = "up") -> Array:
    """The "up" or "down" half of the f-k plane of a VSP (level, component, time).

    Levels are evenly spaced, and deepen. The same real gain goes on every component, which leaves
    polarizations intact, and the halves sum to the data. The levels are first continued at both
    ends by prediction, or the cut would spill the strong direct wave into the upgoing half.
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
    # A band of frequencies at a time keeps the padded plane small.
    for band in np.array_split(spectra, -(-spectra.size // 200_000), axis=2):
        taps = _level_predictor(band)
        after, before = _continued(band, taps, levels), _continued(band[::-1], taps.conj(), levels)
        plane = np.fft.fft(np.concatenate([before[::-1], band, after]), size, axis=0)
        band[:] = np.fft.ifft(plane * (up if waves == "up" else 1 - up), axis=0)[
            levels : 2 * levels
        ]
    return np.fft.irfft(spectra, length)[..., :count].astype(np.float32)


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
