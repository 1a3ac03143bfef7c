"""Surface-consistent vector deconvolution, in three steps: spectra, design and application."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, with_axes
from multicomp.core.errors import InputError, require, require_choice, require_positive
from multicomp.core.geometry import Geometry
from multicomp.core.spectra import fast_length
from multicomp.core.surface_terms import Decomposition, Stations
from multicomp.core.windows import Times, sample_windows
from multicomp.decon.designs import design_groups, group_correlation, joined
from multicomp.decon.prediction_filters import (
    apply_operators,
    design_operators,
    operator_lags,
)
from multicomp.decon.vector import level_factors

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
    vertical: Sequence[int] | None = None,
) -> Array:
    """The smooth log power spectrum of each vector, which `SurfaceDesign` takes.

    The arguments are those of `deconvolve`. The level of each spectrum is taken out.

    Parameters
    ----------
    data : array_like (..., component, time)
        The traces.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    length : float
        Length of the operator, in seconds.
    gap : float, optional
        Prediction distance, in seconds. By default one sample.
    white : float
        White noise, as a fraction of the autocorrelation at lag 0.
    design : {"vector", "radial", "horizontal", "separate"}
        The components from which the operator is designed.
    radial : int, optional
        The component for design="radial".
    tmin : float or array_like, optional
        Start of each window, in seconds. By default there is one window, the whole trace.
    tmax : float or array_like, optional
        End of each window, in seconds.
    vertical : sequence of int, optional
        The components that are not horizontal. By default z of z,x,y.

    Returns
    -------
    ndarray (..., frequency)
        From 0 Hz to Nyquist, or zeros for a dead trace. With design="separate" it is (..., 2,
        frequency): that of the horizontals, and that of z.

    References
    ----------
    Li, Cary and Couzens, "The deconvolution of multicomponent trace vectors".
    """
    vectors, axes = as_vectors(data)
    windows = sample_windows(tmin, tmax, vectors.shape[2], dt, t0)
    require(len(windows) == 1, "a surface-consistent design has one window; give one tmin and tmax")
    _, taps = operator_lags(length, gap, dt, int(np.diff(windows[0])[0]))
    groups = design_groups(design, vectors.shape[1], radial, vertical)
    correlation = np.concatenate([group_correlation(vectors, g, windows, taps) for g in groups], 1)
    whitening = np.fft.rfft(design_operators(correlation, 1, white), 2 * spectrum_size(taps) - 2)
    spectra = -np.log(np.abs(whitening) ** 2 + 1e-30).astype(np.float32)
    # A spectrum that is white already must not pass for a dead one.
    spectra[~spectra.any(-1) & (correlation[..., 0] > 0)] = 1e-20
    return with_axes(spectra if len(groups) > 1 else spectra[:, 0], axes)


class SurfaceOperators(NamedTuple):
    """Filters (station, tap); each one's term, as an index into TERMS; and its place (station, 2).

    The place of an offset term is the centre of its class of offsets, and the class's width.
    Where z has operators of its own, their terms count on from 4.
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
    """Designs surface-consistent operators.

    `add` takes the `log_spectra` of a survey with their geometry, in any number of parts, and
    `solve` then gives the operators.

    Parameters
    ----------
    dt : float
        Sample interval, in seconds.
    length : float
        Length of the operator, in seconds.
    gap : float, optional
        Prediction distance, in seconds. By default one sample.
    doffset : float
        Width of the classes of offset, in the unit of the coordinates.
    folder : str, optional
        Where scratch files go. By default the temporary folder.
    """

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
        self._doffset, self._folder = doffset, folder
        self._groups: list[tuple[list[Stations], Decomposition]] = []

    def add(self, spectra: Array, geometry: Geometry) -> None:
        size = spectrum_size(self._taps)
        require(
            spectra.shape[-1] == size,
            f"spectra of {spectra.shape[-1]} frequencies are for another operator; "
            f"give the same length and gap",
        )
        if not spectra.size:
            return
        groups = spectra.reshape(len(geometry.source), -1, size).swapaxes(0, 1)
        self._groups = self._groups or [
            ([Stations() for _ in TERMS[1:]], Decomposition(size, self._folder)) for _ in groups
        ]
        require(len(groups) == len(self._groups), "the spectra are of two designs; choose one")
        places = [_places(term, geometry, self._doffset) for term in TERMS[1:]]
        for own, (stations, decomposition) in zip(groups, self._groups, strict=True):
            live = own.any(1)
            numbers = [term.add(where[live]) for term, where in zip(stations, places, strict=True)]
            decomposition.add(numbers, own[live], np.ones(live.sum()))

    def solve(self) -> SurfaceOperators:
        require(
            self._groups and all(len(stations[0]) for stations, _ in self._groups),
            "the components to design from are dead in the window on every trace; "
            "move tmin and tmax, or choose another design",
        )
        spectra, places = [], []
        for stations, decomposition in self._groups:
            average, parts = decomposition.solve([0.01] * 3)
            spectra += [average[None], *parts]
            places += [np.zeros((1, 2)), *(own.places for own in stations)]
        correlation = np.fft.irfft(np.exp(np.concatenate(spectra)))[:, : self._taps]
        return SurfaceOperators(
            design_operators(correlation, self._gap, 0.0),
            np.repeat(np.arange(len(spectra)), [*map(len, spectra)]),
            np.concatenate(places),
        )


class SurfaceFilter:
    """Applies surface-consistent operators.

    Parameters
    ----------
    operators : SurfaceOperators
        As from `SurfaceDesign.solve`.
    terms : sequence of str
        Any of "average", "source", "receiver" and "offset". By default the offset term stays in the
        data.
    """

    def __init__(self, operators: SurfaceOperators, terms: Sequence[str] = TERMS[:3]) -> None:
        self._taps = len(terms) * (operators.filters.shape[1] - 1) + 1
        self._design = "separate" if (operators.terms >= len(TERMS)).any() else "vector"
        self._groups = [
            {term: self._term(operators, term, first) for term in terms}
            for first in ((0, len(TERMS)) if self._design == "separate" else (0,))
        ]

    @staticmethod
    def _term(operators: SurfaceOperators, term: str, first: int) -> tuple[Stations, Array]:
        require_choice("terms", term, TERMS)
        own, stations = operators.terms == first + TERMS.index(term), Stations()
        stations.add(operators.places[own])
        require(
            0 < len(stations) == own.sum(),
            f"the {term} operators are missing or doubled; design them again",
        )
        return stations, operators.filters[own]

    def apply(
        self,
        data: ArrayLike,
        geometry: Geometry,
        *,
        vertical: Sequence[int] | None = None,
        level: bool = False,
    ) -> Array:
        """`vertical` and `level` are as in `deconvolve`, with the whole trace as the window."""
        vectors, axes = as_vectors(data)
        groups, results = design_groups(self._design, vectors.shape[1], vertical=vertical), []
        for group, terms in zip(groups, self._groups, strict=True):
            own = np.ascontiguousarray(vectors[:, group.filtered])
            results.append(apply_operators(own, self._cascade(terms, own, geometry)))
            if level:
                results[-1] *= level_factors(own, results[-1])[:, None, None]
        return with_axes(joined(results, groups), axes)

    def _cascade(
        self, terms: dict[str, tuple[Stations, Array]], vectors: Array, geometry: Geometry
    ) -> Array:
        length, product = fast_length(self._taps), np.ones((len(vectors), 1), complex)
        for term, (stations, filters) in terms.items():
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
        return np.fft.irfft(product)[:, : self._taps]
