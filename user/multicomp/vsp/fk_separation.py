"""Up- and downgoing waves of a VSP by their half of the f-k plane (Li 1992, section 5.3)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, per_trace, ratio
from multicomp.core.errors import require, require_choice
from multicomp.core.spectra import fast_length, spectra_of, traces_of
from multicomp.core.windows import cosine_ramp
from multicomp.vsp.level_prediction import filter_levels, with_gaps_filled
from multicomp.vsp.levels import downward_order, one_vsp
from multicomp.vsp.uneven_levels import fit_plane_waves
from multicomp.vsp.untrusted_levels import untrusted

# Levels that are out of place by less than this part of their spacing count as even.
EVEN = 0.005


def _half_plane(spectra: Array, missing: Array, waves: str) -> Array:
    """Leaves that half in `spectra`, and returns the predictions of the `missing`."""
    levels = len(spectra)
    size = fast_length(3 * levels)
    k = np.fft.fftfreq(size)
    up = cosine_ramp(0.5 + np.sign(k) * np.minimum(np.abs(k), 0.5 - np.abs(k)) * levels)
    gain = up if waves == "up" else 1 - up
    # A band of frequencies at a time keeps the equations of the gaps small.
    bands = np.array_split(spectra, -(-spectra.size // 40_000), axis=2)
    for band in bands if missing.any() else ():
        band[:] = with_gaps_filled(band.astype(complex), missing)
    predicted = spectra[missing]
    filter_levels(spectra, gain)
    return np.asarray(predicted)


def _half_of_the_fit(spectra: Array, missing: Array, waves: str, depth: Array) -> Array:
    """The same for uneven levels."""
    trusted = np.asarray(~missing.any(1) & spectra.any((1, 2)))
    if not trusted.any() and not spectra.any():
        return np.asarray(spectra[missing])
    require(
        len(np.unique(depth[trusted])) >= 4,
        "fewer than 4 depths have good levels; check depth=, and the data",
    )
    up, whole = fit_plane_waves(spectra, depth, trusted)
    spectra[missing] = whole[missing]
    spectra[:] = (up if waves == "up" else whole - up) + (spectra - whole) / 2
    return np.asarray(whole[missing])


def separate_vsp(data: ArrayLike, waves: str = "up", *, depth: ArrayLike | None = None) -> Array:
    """The "up" or "down" half of the f-k plane of a VSP (level, component, time).

    Levels are evenly spaced and deepen, unless their `depth` is given. The same gain goes on every
    component, which leaves polarizations intact, and the halves sum to the data. Even levels are
    first continued at both ends by prediction, or the cut would spill the strong direct wave into
    the upgoing half. To uneven ones plane waves are fitted.

    A dead channel, or a level much unlike its neighbours in size or shape, would spill into all the
    others too. So a prediction stands in for it, and it keeps that prediction's share of itself.

    Parameters
    ----------
    data : array_like (level, component, time)
        One VSP of four levels or more.
    waves : {"up", "down"}
        The half to return.
    depth : array_like (level,), optional
        The depths of uneven levels, in any unit.

    Returns
    -------
    ndarray (level, component, time)
        The waves asked for.

    References
    ----------
    Li (1992), section 5.3.
    """
    require_choice("waves", waves, ("up", "down"))
    vectors = one_vsp(data)
    levels = len(vectors)
    z = np.arange(levels) if depth is None else per_trace("depth", depth, (levels,))
    order, back = downward_order(z)
    vectors = vectors[order]
    return fk_half(vectors, z[order], untrusted(vectors), waves)[back]


def fk_half(vectors: Array, z: Array, missing: Array, waves: str) -> Array:
    """`separate_vsp` of levels in the order of their depths `z`, given the `untrusted` channels."""
    require(np.ptp(z), "all the levels have one depth; give the depth of each")
    levels, _, count = vectors.shape
    length = fast_length(count + count // 2)
    # At a peak near 1, single precision is enough for the transforms.
    unit = 2.0 ** np.frexp(max(vectors.max(), -vectors.min()))[1].clip(-126, 126)
    spectra = spectra_of(vectors * np.float32(1 / unit), length)
    if np.abs(z - np.linspace(z[0], z[-1], levels)).max() < EVEN * np.ptp(z) / levels:
        predicted = _half_plane(spectra, missing, waves)
    else:
        spectra = spectra.astype(complex)
        predicted = _half_of_the_fit(spectra, missing, waves, z)
    half = traces_of(spectra, length, count, unit)
    predicted = np.fft.irfft(predicted.astype(complex), length)[..., :count] * unit
    # What the prediction does not explain goes neither up nor down, so each half takes half of it.
    level = np.nonzero(missing)[0]
    match, power = (
        np.bincount(level, (predicted * v).sum(1)) for v in (vectors[missing], predicted)
    )
    gain = ratio(match, power)[level, None] if len(level) else 0
    half[missing] = gain * half[missing] + (vectors[missing] - gain * predicted) / 2
    return np.asarray(half, np.float32)
