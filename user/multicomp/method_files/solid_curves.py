"""What sfanivel writes of a solid: curves against incidence or offset, and their summary."""

from collections.abc import Sequence

import numpy as np

from multicomp.anisotropy.approximations import fit_ray_velocities, moveout_velocities
from multicomp.anisotropy.christoffel import WAVE_NAMES, plane_waves, weak_phase_velocities
from multicomp.anisotropy.in_plane_rays import Rays, exact_reflection_times, find_rays
from multicomp.anisotropy.solid import Solid
from multicomp.command.par import Par
from multicomp.core.arrays import Array
from multicomp.rsf_format.header import Axis
from multicomp.side_files.attribute_output import Attributes, window_axis

SUMMARY = ("vv", "vnmo", "vh", "anisotropy", "error", "error_ratio", "a0", "a1", "a2", "a3", "a4")


class SolidCurves:
    """Curves are (point on `axis`, wave), for the waves in `names`. `km` is 1 km in their unit."""

    def __init__(
        self, par: Par, solid: Solid, naming: str, names: Sequence[str], axis: Axis, km: float
    ) -> None:
        self._par, self._solid, self._naming, self._names = par, solid, naming, names
        self._axis, self._km = axis, km
        self._picked = [WAVE_NAMES[naming].index(name) for name in names]

    def _warn(self, where: Array, trouble: str) -> None:
        for wave, name in zip(self._picked, self._names, strict=True):
            if len(places := self._axis.values[where[:, wave]]):
                self._par.say(
                    f"warning: {name} {trouble} at {len(places)} points from {places[0]:g} to "
                    f"{places[-1]:g} {self._axis.unit}"
                )

    def _first_arrivals(self, first: Array, last: Array, found: Rays, path: str) -> Array:
        self._warn(found.branches > 1, "has a cusp, of which the first arrival is written,")
        self._warn(found.singular > 0, "is at or behind a singularity")
        places = [Axis(len(self._names), label="Wave"), self._axis]
        listing = Attributes(self._par, path, "", ("first", "last", *found._fields[2:]), places)
        listing.write([column[:, self._picked] for column in (first, last, *found[2:])])
        return first[:, self._picked]

    def times(self, depth: float, rays: str) -> Array:
        """`rays` names a file for the branches, or is empty."""
        depth, offsets = depth / self._km, self._axis.values / self._km
        first, found = exact_reflection_times(self._solid, depth, offsets, self._naming)
        return self._first_arrivals(first, first * found.speed / found.slowest, found, rays)

    def ray_speeds(self, rays: str) -> Array:
        found = find_rays(self._solid, self._axis.values, self._naming)
        return self._first_arrivals(self._km * found.speed, self._km * found.slowest, found, rays)

    def of_plane_waves(self, what: str) -> Array:
        exact = plane_waves(self._solid, self._axis.values, self._naming)
        self._warn(exact.singular[:, None] & [False, True, True], "is at a singularity")
        if what == "polarization":
            return (exact.polarization[..., [2, 0, 1]] * [-1, 1, 1])[:, self._picked]
        speeds = exact.phase if what == "phase" else np.linalg.norm(exact.group, axis=-1)
        return self._km * speeds[:, self._picked]

    def approximate(self, what: str) -> Array:
        if what == "weak":
            speeds = weak_phase_velocities(self._solid, self._axis.values)
        elif what == "fit":
            speeds = fit_ray_velocities(self._solid, self._naming).speed(self._axis.values)
        else:
            speeds = getattr(moveout_velocities(self._solid, self._naming), what)[None]
        return self._km * speeds[:, self._picked]

    def write_summary(self, attr: str, table: str) -> None:
        fit = fit_ray_velocities(self._solid, self._naming)
        columns = [
            *(self._km * v for v in moveout_velocities(self._solid, self._naming)),
            np.full(3, 100 * fit.anisotropy),
            fit.error,
            fit.error_ratio,
            *fit.coefficients / self._km**2,
        ]
        summary = Attributes(
            self._par, attr, table, SUMMARY, [window_axis(len(self._names), "Wave")]
        )
        summary.write([column[self._picked] for column in columns])
