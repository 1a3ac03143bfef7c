"""Repairs of single components: their means and their spikes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, ratio, with_axes

# A spike is this many times higher than what the samples at these distances from it do.
SPIKE_HEIGHT, SPIKE_SURROUNDINGS = 7.0, range(2, 7)


def remove_mean(data: ArrayLike) -> Array:
    """Take each component's mean off the live samples, so that a mute stays a mute.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces. A sample at which all components are 0 is muted.

    Returns
    -------
    ndarray (..., component, time)
        The traces without their means.
    """
    vectors, axes = as_vectors(data)
    live = np.asarray(vectors.any(1, keepdims=True))
    mean = ratio(vectors.sum(2, float, keepdims=True), live.sum(2, keepdims=True))
    out = np.subtract(vectors, mean, out=np.empty_like(vectors))
    return with_axes(out if live.all() else np.multiply(out, live, out=out), axes)


def remove_spikes(data: ArrayLike) -> Array:
    """Replace spikes of one or two samples by the median of five, and change nothing else.

    No wave that is sampled well enough is so narrow, but a trace of bare reflectivity is.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces.

    Returns
    -------
    ndarray (..., component, time)
        The mended traces.
    """
    from scipy.ndimage import median_filter

    vectors, axes = as_vectors(data)
    count, reach = vectors.shape[2], max(SPIKE_SURROUNDINGS)
    median = median_filter(vectors, (1, 1, 5), mode="mirror")
    # Beyond its ends a trace counts as neither high nor low.
    padded = np.pad(vectors, ((0, 0), (0, 0), (reach, reach)), constant_values=np.nan)
    near = np.zeros_like(vectors)
    for step in (sign * step for step in SPIKE_SURROUNDINGS for sign in (-1, 1)):
        near = np.fmax(near, np.abs(padded[..., reach + step :][..., :count] - median))
    return with_axes(
        np.where(np.abs(vectors - median) > SPIKE_HEIGHT * near, median, vectors), axes
    )
