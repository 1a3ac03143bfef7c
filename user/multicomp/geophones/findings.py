"""What can be wrong with a geophone or a source, and how it is put right."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array
from multicomp.core.errors import require, require_choice
from multicomp.core.pieces import components_of

# In the order in which they are mended.
KINDS = ("swapped", "reversed", "gain", "dead", "noisy", "heading")
PARTS = ("receiver", "source")
KILLS = ("component", "vector", "none")
# The confidence in what the data suggest, but something else could have caused.
UNSURE = 0.8
Place = tuple[float, ...]


class Finding(NamedTuple):
    """One fault. `place` is a trace's number from 1, or a station's east, north and elevation.

    Swaps are undone first, and the other kinds name the components as they are after that. For
    "gain", `value` is how many times too strong the component is, and for "heading" the degrees
    by which x is turned toward y. Only a finding with `apply` changes the data.
    """

    place: Place
    part: str
    kind: str
    components: tuple[str, ...]
    value: float = 0.0
    confidence: float = 1.0
    apply: bool = True


class Channels:
    """The components that are checked, out of those `given`, which may include a hydrophone.

    Their `names` are from z, x and y, or for several sources pairs of these `letters` with the
    source first. `stored` is where each lies among those given.
    """

    def __init__(self, given: Sequence[str]) -> None:
        matrix = "xx" in given
        self.letters = tuple(letter for letter in "zxy" if letter * (1 + matrix) in given)
        self.names = self.letters
        if matrix:
            self.names = tuple(s + r for s in self.letters for r in self.letters)
        require(
            len(self.letters) > 1 and set(self.names) <= set(given),
            f"the components {','.join(given)} are no geophone's; "
            "give two or three of z,x,y, or xx,xy,yx,yy",
        )
        self.stored = [list(given).index(name) for name in self.names]
        self.parts = PARTS[: 1 + matrix]
        self.vertical = self.letters.index("z") if "z" in self.letters else -1
        both = {"x", "y"} <= set(self.letters)
        self.horizontal = [self.letters.index(letter) for letter in "xy" if both]

    @classmethod
    def named(cls, components: Sequence[str] | None, count: int) -> Channels:
        """With the names that so many components have where none are given."""
        letters = "xy" if count in (2, 4) else "zxy"
        usual = list(letters) if count < 4 else [s + r for s in letters for r in letters]
        names = usual if components is None else components
        require(len(names) == count, f"the data have {count} components; give a name for each")
        return cls(names)

    def taken(self, vectors: Array) -> Array:
        """The components that are checked."""
        return components_of(vectors, self.stored)

    def of(self, finding: Finding) -> list[int]:
        """The components that a finding touches."""
        end, named = -(finding.part == "receiver"), set(finding.components or "xy")
        return [k for k, name in enumerate(self.names) if {name, name[end]} & named]

    def turn_back(self, degrees: Array | float) -> Array:
        """Matrices on the letters that undo a wrong heading."""
        turn = np.zeros((*np.shape(degrees), 1, 1)) + np.eye(len(self.letters))
        if self.horizontal:
            turn[..., -2:, -2:] = rotation(np.negative(degrees))
        return turn

    def check(self, finding: Finding) -> None:
        require_choice("finding", finding.kind, KINDS)
        require_choice("part", finding.part, self.parts)
        if finding.kind == "heading":
            require(self.horizontal, "a heading needs both x and y; drop it")
            return
        swapped = finding.kind == "swapped"
        known = dict.fromkeys(self.letters if swapped else self.letters + self.names)
        named = set(finding.components)
        require(
            named and named <= set(known) and (len(named) == 2 or not swapped),
            f"'{'+'.join(finding.components)[:40]}' is not what can be {finding.kind}; "
            f"name {'two' if swapped else 'any'} of {', '.join(known)}, joined by +",
        )
        require(
            finding.kind != "gain" or finding.value > 0, "a gain is not above 0; give its value"
        )

    def mend(self, finding: Finding, kill: str) -> Array:
        """The matrix on the components that undoes one finding."""
        size, kind = len(self.letters), finding.kind
        if kind not in ("swapped", "heading"):
            factors = np.ones(len(self.names))
            if kind == "gain":
                factors[self.of(finding)] = 1 / finding.value
            elif kind == "reversed":
                factors[self.of(finding)] = -1
            elif kill != "none":
                factors[self.of(finding) if kill == "component" else slice(None)] = 0
            return np.diag(factors)
        own = self.turn_back(finding.value if kind == "heading" else 0.0)
        if kind == "swapped":
            pair = [self.letters.index(letter) for letter in dict.fromkeys(finding.components)]
            own[pair] = own[pair[::-1]]
        other = np.eye(len(self.names) // size)
        return np.kron(other, own) if finding.part == "receiver" else np.kron(own, other)


def place_key(place: Iterable[float]) -> Place:
    """Stations are the same where they agree to a hundredth."""
    return tuple(round(value, 2) + 0.0 for value in place)


class Mender:
    """Applies findings to the traces at their places.

    `findings` tells which belong to each trace, and `mended` applies them. `unmet` holds the places
    that have not been seen yet.

    Parameters
    ----------
    findings : iterable of Finding
        The faults.
    channels : Channels
        The components of the traces.
    kill : {"component", "vector", "none"}
        What is zeroed with a dead or noisy component.
    """

    def __init__(self, findings: Iterable[Finding], channels: Channels, kill: str) -> None:
        require_choice("kill", kill, KILLS)
        self.channels, self._kill = channels, kill
        self._at: dict[tuple[str, Place], list[Finding]] = defaultdict(list)
        for finding in findings:
            channels.check(finding)
            self._at[finding.part, place_key(finding.place)].append(finding)
        self.unmet = set(self._at)

    def findings(self, receivers: Array, sources: Array) -> list[list[Finding]]:
        """Those of each trace, from the places (trace, coordinate) of its two ends."""
        found: list[list[Finding]] = []
        if not self._at:
            return [[] for _ in receivers]
        # Rounding is slow, and many traces share a station.
        key_of = cache(place_key)
        for places in zip(receivers.tolist(), sources.tolist(), strict=True):
            keys = list(zip(PARTS, map(key_of, map(tuple, places)), strict=True))
            self.unmet.difference_update(keys)
            own = [finding for key in keys for finding in self._at.get(key, ())]
            found.append(sorted(own, key=lambda finding: KINDS.index(finding.kind)))
        return found

    def mended(
        self, vectors: Array, findings: Sequence[Sequence[Finding]], *, copy: bool = True
    ) -> Array:
        """Without `copy`, the vectors themselves are changed."""
        out, stored = vectors.copy() if copy else vectors, self.channels.stored
        for trace, own in zip(out, findings, strict=True):
            if steps := [self.channels.mend(f, self._kill) for f in own if f.apply]:
                trace[stored] = np.linalg.multi_dot([*reversed(steps), trace[stored]])
        return out
