"""Surface-consistent vector deconvolution, in three steps: spectra, design and application."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, with_axes
from multicomp.core.errors import InputError, require, require_choice, require_positive
from multicomp.core.spectra import fast_length
from multicomp.core.windows import Times, sample_windows
from multicomp.decon.operators import (
    apply_operators,
    autocorrelation,
    design_operators,
    operator_lags,
)
from multicomp.decon.vector import design_components
from multicomp.processing.geometry import Geometry
from multicomp.processing.surface_terms import Decomposition, Stations

TERMS = ("average", "source", "receiver", "offset")


def spectrum_size(taps: int) -> int:
    return fast_length(6 * taps) // 2 + 1


def log_spectra(
    data: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    length: float = 0.16,
    gap: float | None = None,
    white: float = 0.001,
    design: str = "vector",
    radial: int | None = None,
    tmin: Times = None,
    tmax: Times = None,
) -> Array:
    """Each vector's smooth log power spectrum (..., frequency), without its level; 0 if dead."""
    vectors, axes = as_vectors(data)
    windows = sample_windows(tmin, tmax, vectors.shape[2], dt, t0)
    require(len(windows) == 1, "a surface-consistent design has one window; give one tmin and tmax")
    _, taps = operator_lags(length, gap, dt, int(np.diff(windows[0])[0]))
    correlation = autocorrelation(
        vectors, design_components(design, radial, vectors.shape[1]), windows, taps
    )
    whitening = np.fft.rfft(
        design_operators(correlation[:, 0], 1, white), 2 * spectrum_size(taps) - 2
    )
    return with_axes(-np.log(np.abs(whitening) ** 2 + 1e-30).astype(np.float32), axes)


class SurfaceOperators(NamedTuple):
    """Filters (station, tap); each one's term, as an index into TERMS; and its place (station, 2).

    The place of an offset term is the centre of its class of offsets, and the class's width.
    """

    filters: Array
    terms: Array
    places: Array


def _places(term: str, geometry: Geometry, width: float) -> Array:
    """Each trace's place in one term. `width` is that of a class of offsets."""
    if term == "average":
        return 0 * geometry.source
    if term != "offset":
        return geometry.source if term == "source" else geometry.receiver
    centres = (np.floor(geometry.offset / width) + 0.5) * width
    return np.stack([centres, np.full_like(centres, width)], 1)


class SurfaceDesign:
    """Takes the spectra of a survey in any number of parts, and then gives its operators."""

    def __init__(
        self,
        dt: float,
        length: float = 0.16,
        gap: float | None = None,
        doffset: float = 100.0,
        folder: str | None = None,
    ) -> None:
        require_positive(doffset=doffset)
        self._gap, self._taps = operator_lags(length, gap, dt, 1 << 20)
        self._stations, self._doffset = (Stations(), Stations(), Stations()), doffset
        self._decomposition = Decomposition(3, spectrum_size(self._taps), folder)

    def add(self, spectra: Array, geometry: Geometry) -> None:
        spectra = spectra.reshape(-1, spectra.shape[-1])
        require(
            spectra.shape[1] == spectrum_size(self._taps),
            f"spectra of {spectra.shape[1]} frequencies are for another operator; "
            f"give the same length and gap",
        )
        live = spectra.any(1)
        places = [_places(term, geometry, self._doffset) for term in TERMS[1:]]
        numbers = [own.add(where[live]) for own, where in zip(self._stations, places, strict=True)]
        self._decomposition.add(numbers, spectra[live], np.ones(live.sum()))

    def solve(self) -> SurfaceOperators:
        require(
            len(self._stations[0]), "every trace is dead in the design window; move tmin and tmax"
        )
        average, parts = self._decomposition.solve([0.01] * 3)
        correlation = np.fft.irfft(np.exp(np.concatenate([average[None], *parts])))[:, : self._taps]
        return SurfaceOperators(
            design_operators(correlation, self._gap, 0.0),
            np.repeat(np.arange(4), [1, *map(len, parts)]),
            np.concatenate([np.zeros((1, 2)), *(own.places for own in self._stations)]),
        )


class SurfaceFilter:
    """Applies the chosen terms. By default the offset term stays in the data."""

    def __init__(self, operators: SurfaceOperators, terms: Sequence[str] = TERMS[:3]) -> None:
        self._taps = len(terms) * (operators.filters.shape[1] - 1) + 1
        self._terms = {}
        for term in terms:
            require_choice("terms", term, TERMS)
            own, stations = operators.terms == TERMS.index(term), Stations()
            stations.add(operators.places[own])
            require(
                0 < len(stations) == own.sum(),
                f"the {term} operators are missing or doubled; design them again",
            )
            self._terms[term] = stations, operators.filters[own]

    def apply(self, data: ArrayLike, geometry: Geometry) -> Array:
        vectors, axes = as_vectors(data)
        length, product = fast_length(self._taps), np.ones((len(vectors), 1), complex)
        for term, (stations, filters) in self._terms.items():
            places = _places(term, geometry, stations.places[0, 1])
            numbers = stations.find(places)
            unknown = np.flatnonzero(numbers < 0)
            if len(unknown := unknown[vectors[unknown].any((1, 2))]):
                x, y = places[unknown[0]]
                raise InputError(
                    f"no operator was designed for the {term} at {x:.2f}, {y:.2f}; "
                    f"design on these traces too"
                )
            product = product * np.fft.rfft(filters[numbers].astype(float), length)
        return with_axes(apply_operators(vectors, np.fft.irfft(product)[:, : self._taps]), axes)
