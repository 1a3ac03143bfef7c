"""Component names: what a header calls them, and where each is stored."""

import warnings
from collections.abc import Sequence

from multicomp.core.errors import InputError, require
from multicomp.rsf_format.header import MOST_AXES, Axis, Header

FOUR = ("xx", "xy", "yx", "yy")
NINE = tuple(source + receiver for source in "zxy" for receiver in "zxy")
DEFAULT_NAMES = {2: ("x", "y"), 3: ("z", "x", "y"), 4: FOUR}
_JOINERS = ("sfcat", "sfrcat", "sfmerge", "sfinterleave")
_LETTERS = str.maketrans("rtne", "xyxy")


def canonical(name: str) -> str:
    """The name in terms of x, y and z: r, n and h1 are x; t, e and h2 are y."""
    lower = name.lower()
    plain = lower.replace("h1", "x").replace("h2", "y").translate(_LETTERS)
    return plain if len(plain) <= 2 and set(plain) <= set("xyz") else lower


def component_axis(count: int) -> Axis:
    return Axis(count, label="Component")


def _named_last(history: Sequence[tuple[str, Header]]) -> bool:
    """Whether a later program gave the names than last changed axis 2."""
    for _, keys in reversed(history):
        if any(keys.string(key) for key in ("n2", "o2", "d2")):
            return False
        if keys.string("components"):
            return True
    return False


def _doubt_joins(history: Sequence[tuple[str, Header]], source: str) -> None:
    """A join keeps the header of its first file, and with it that file's names. A reversal that
    leaves the axes as they were does not tell which it turned."""
    count, joiner, steps = "", "", {f"d{k}": 1.0 for k in range(1, MOST_AXES + 1)}
    for program, keys in history:
        if keys.string("components"):
            joiner = ""
        elif (program in _JOINERS and keys.string("n2") not in ("", count)) or (
            program == "sfreverse"
            and not any(keys.number(key, step) * step < 0 for key, step in steps.items())
        ):
            joiner = program
        steps = {key: keys.number(key, step) for key, step in steps.items()}
        count = keys.string("n2") or count
    if joiner:
        warnings.warn(
            f"after {joiner}, the names of the components of {source} may be stale; "
            "state them with sfput components=",
            stacklevel=1,
        )


def stored_names(header: Header, given: Sequence[str]) -> tuple[str, ...]:
    axis = header.axis(2)
    if given:
        require(
            len(given) == axis.n,
            f"components= has {len(given)} names but {header.source} has n2={axis.n}; "
            "name each component once",
        )
        return _distinct(given)
    others = [k for k in range(1, MOST_AXES + 1) if header.string(f"label{k}") == "Component"]
    if others and 2 not in others:
        raise InputError(
            f"{header.source} has its components on axis {others[0]}, not 2; "
            "use sftransp, or sfwindow with squeeze=n"
        )
    listed = [name.strip() for name in header.string("components").split(",") if name.strip()]
    if not listed:
        require(
            axis.n in DEFAULT_NAMES or axis.n == 1,
            f"{header.source} has n2={axis.n} and no components= key; "
            "put 2, 3 or 4 components on axis 2, or name them with components=",
        )
        # These are the labels of Madagascar's elastic modelling.
        if axis.n == 2 and header.string("label1") == "t":
            warnings.warn(
                f"{header.source} names no components, so they were taken for x,y; "
                "for the z,x of sfewefd2d use sfput components=z,x",
                stacklevel=1,
            )
        return DEFAULT_NAMES.get(axis.n, ("x",))
    history = header.steps()
    if len(listed) == axis.n and _named_last(history):
        return _distinct(listed)
    _doubt_joins(history, header.source)
    # Stock programs keep the key when they cut or reverse axis 2; o2 and d2 tell what is left.
    places = [axis.o + axis.d * k for k in range(min(axis.n, len(listed) + 1))]
    if len(set(places)) == axis.n and all(place in range(len(listed)) for place in places):
        return _distinct([listed[int(place)] for place in places])
    require(
        len(listed) == axis.n,
        f"{header.source} has n2={axis.n} but names {len(listed)} components "
        f"({','.join(listed)}); name them with components=",
    )
    return _distinct(listed)


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    require(
        len({canonical(name) for name in names}) == len(names) and all(names),
        f"the components {','.join(names)} name one twice or not at all; correct components=",
    )
    return tuple(name.lower() for name in names)


class Components(tuple[str, ...]):
    """The names of the components, in the order in which they are stored."""

    def has(self, *wanted: str) -> bool:
        return {canonical(name) for name in wanted} <= {canonical(name) for name in self}

    def find(self, *wanted: str) -> list[int]:
        require(
            self.has(*wanted),
            f"the input has {len(self)} components ({','.join(self)}) but {len(wanted)} "
            f"({','.join(wanted)}) are needed; give those, or name them with components=",
        )
        stored = [canonical(name) for name in self]
        return [stored.index(canonical(name)) for name in wanted]

    @property
    def not_horizontal(self) -> list[int]:
        """The places of z, of pairs of source and receiver with a z in them, and of pressure."""
        names = map(canonical, self)
        return [k for k, name in enumerate(names) if name == "p" or ("z" in name and len(name) < 3)]

    def require_count(self, *counts: int) -> None:
        require(
            len(self) in counts,
            f"the input has {len(self)} components ({','.join(self)}); "
            f"give {' or '.join(map(str, counts))}",
        )

    def plane(self, named: Sequence[str], default: Sequence[str]) -> tuple[int, int]:
        """The components that angles run from and toward: x to y, or horizontal to z."""
        pair = list(named or (self if len(self) == 2 else default))
        require(
            len({canonical(name) for name in pair}) == len(pair) == 2,
            f"plane={','.join(pair)} is no plane; name two components, like z,y",
        )
        if {canonical(name) for name in pair} <= set("xyz"):
            pair.sort(key=canonical)
        start, toward = self.find(*pair)
        return start, toward
