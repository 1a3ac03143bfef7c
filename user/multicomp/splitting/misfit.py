"""The misfit of a 2C record over fast direction and delay: its minimum, rivals and 95% region."""

import numpy as np

from multicomp.core.angles import axis_difference, major_axis
from multicomp.core.arrays import Array
from multicomp.core.threads import in_threads
from multicomp.measurement.search import Search
from multicomp.splitting.lag_terms import at_half_lags
from multicomp.splitting.misfit_minima import (
    ANGLES,
    METHODS,
    ROW,
    STEPS,
    fill_pictures,
    half_period_misfits,
    minimize,
    trace_valleys,
)

_STEPS_IN_PERIOD, _FEWEST_STEPS = 32, 4


class Surface:
    """The minimum of each trace's misfit, at `angle` degrees and `lag` samples.

    `rival` is the least misfit well away from it, `beyond` the least past the limit of the search,
    and `unsplit` the least with no delay.
    """

    def __init__(self, method: str, terms: Array, search: Search, period: Array) -> None:
        count, self._limit = len(terms), search.limit
        self._method, terms = METHODS.index(method), at_half_lags(terms)
        usual = np.maximum(period / _STEPS_IN_PERIOD, 1 / STEPS)
        self._step = np.minimum(usual, search.limit / _FEWEST_STEPS)
        best, self._by_angle = np.empty((count, 17)), np.empty((count, 2, ROW))
        self._by_lag = np.full((count, int((search.limit / self._step).max()) + 2), np.inf)
        ranges = np.stack([*search, self._step, usual, period], 1)
        in_threads(minimize, count, self._method, terms, ranges, best, self._by_angle, self._by_lag)
        self._searched = self._method, terms, ranges, best
        self.angle, self.lag, self.least, self.rival, self.beyond = best[:, :5].T
        self.unsplit, self._at_best = self._by_lag[:, 0], best[:, 8:].reshape(-1, 3, 3)
        self.curvature = best[:, 5], best[:, 6], best[:, 7]

    def energies(self) -> Array:
        """F, S and C at the minimum, unless the method is "transverse"."""
        twice = 2 * np.radians(self.angle)
        harmonics = np.stack([np.ones_like(twice), np.cos(twice), np.sin(twice)], -1)
        return (self._at_best * harmonics[:, None]).sum(-1).T

    def polarization(self) -> Array:
        """The angle of the corrected motion from the fast axis."""
        fast, slow, product = self.energies()
        return major_axis(fast, product, slow)[0]

    def at_half_a_period(self) -> Array:
        """The misfit of a delay of half a period, with the motion midway between the axes."""
        return half_period_misfits(*self._searched[:3], self.angle + self.polarization() + 45)

    def half_widths(self, allowance: Array) -> tuple[Array, Array]:
        """How far in angle and in lag the misfit stays within `allowance` of its least.

        The curvature gives a region too small for the grid, and the grid one that is no ellipse.
        """
        in_threads(trace_valleys, len(allowance), *self._searched, allowance, self._by_angle)
        aa, ab, bb = self.curvature
        determinant = aa * bb - ab**2
        bowl = (determinant > 0) & (aa > 0)
        scale = 2 * allowance * bowl / np.where(bowl, determinant, 1)
        limit = (self.least + allowance)[:, None]
        angle, lag = np.sqrt(np.abs(scale * bb)), np.sqrt(np.abs(scale * aa))
        rows, k = np.divmod(np.flatnonzero(self._by_angle[:, 0] <= limit), ROW)
        np.maximum.at(lag, rows, np.abs(self._by_angle[rows, 1, k] - self.lag[rows]))
        np.maximum.at(angle, rows, np.abs(axis_difference(k, self.angle[rows])))
        rows, j = np.nonzero(self._by_lag <= limit)
        np.maximum.at(lag, rows, np.abs(j * self._step[rows] - self.lag[rows]))
        return np.minimum(angle, 90), np.minimum(lag, self._limit)

    def picture(self, terms: Array, extent: float, allowance: Array) -> Array:
        """(trace, angle, lag) from terms that reach `extent`: the misfit's rise, in allowances."""
        grid = np.empty((len(self.angle), grid_steps(extent), ROW))
        in_threads(fill_pictures, len(grid), self._method, at_half_lags(terms), grid)
        excess = np.swapaxes(grid[..., :ANGLES], 1, 2) - self.least[:, None, None]
        return in_allowances(excess, allowance)


def in_allowances(excess: Array, allowance: Array) -> Array:
    unit = np.maximum(allowance, 1e-12 * excess.max((1, 2)) + 1e-300)
    return (excess.clip(0) / unit[:, None, None]).astype(np.float32)


def grid_steps(most: float) -> int:
    return int(most * STEPS + 1e-6) + 1
