"""The numbers that a chapter of the book must reach."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, SupportsFloat

from multicomp.core.errors import require


class Check(NamedTuple):
    """A measured number, the range that it must lie in, and where that range comes from."""

    name: str
    measured: float
    low: float | None
    high: float | None
    expected: str
    origin: str

    @property
    def holds(self) -> bool:
        above = self.low is None or self.measured >= self.low
        return above and (self.high is None or self.measured <= self.high)


def near(
    name: str, measured: SupportsFloat, expected: float, tolerance: float, origin: str = "model"
) -> Check:
    """`origin` is "published" for a number from a publication."""
    low, high = float(expected - tolerance), float(expected + tolerance)
    return Check(name, float(measured), low, high, f"{expected:.4g} ± {tolerance:.3g}", origin)


def at_most(name: str, measured: SupportsFloat, limit: float, origin: str = "model") -> Check:
    return Check(name, float(measured), None, limit, f"≤ {limit:.4g}", origin)


def at_least(name: str, measured: SupportsFloat, limit: float, origin: str = "model") -> Check:
    return Check(name, float(measured), limit, None, f"≥ {limit:.4g}", origin)


def aimed(check: Check) -> Check:
    """A check that is known to fail. It is shown as a miss, and does not stop the build."""
    if check.holds:
        return check
    return check._replace(low=None, high=None, expected=f"{check.expected}: missed")


def reported(name: str, measured: SupportsFloat, beside: str = "", origin: str = "") -> Check:
    """A number that is shown, perhaps beside a published one, and not held to anything."""
    return Check(name, float(measured), None, None, beside, origin)


def record(checks: Iterable[Check], path: str) -> None:
    results = list(checks)
    missed = [f"{c.name}: {c.measured:.5g}, not {c.expected}" for c in results if not c.holds]
    require(not missed, "; ".join(missed))
    Path(path).write_text(json.dumps([check._asdict() for check in results], indent=1) + "\n")
