"""What a figure shows, and how it looks."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from multicomp.core.arrays import Array

ANGLE_NAMES = ("fast", "slow", "polarization", "azimuth")
UNITS = {
    **dict.fromkeys((*ANGLE_NAMES, "geophone", "angle", "incidence", "fast_error"), "degrees"),
    **dict.fromkeys(("delay", "delay_error", "interval", "static"), "s"),
    **dict.fromkeys(("anisotropy", "interval_anisotropy"), "%"),
    "frequency": "Hz",
}


@dataclass(frozen=True)
class Scale:
    """The coordinates along one direction of a panel."""

    values: Array
    label: str = ""

    @property
    def step(self) -> float:
        return float(self.values[1] - self.values[0]) if len(self.values) > 1 else 1.0

    @property
    def edges(self) -> tuple[float, float]:
        return float(self.values[0] - self.step / 2), float(self.values[-1] + self.step / 2)


@dataclass(frozen=True)
class Sheet:
    """Named planes (name, across, along): components by trace and time, for one."""

    values: Array
    names: Sequence[str]
    along: Scale
    across: Scale
    title: str = ""


@dataclass(frozen=True)
class Style:
    title: str = ""
    code: str = "continuous"
    pclip: float = 99.9
    clip: float | None = None
    gain: float = 1.0
    floor: float = 0.1
    shared: bool = True
    together: bool = False
    marks: Sequence[str] = field(default_factory=list)
    legend: Sequence[str] = field(default_factory=list)
    ylabel: str = ""
    limits: tuple[float, float] | None = None
    columns: int = 0
    size: tuple[float, float] | None = None
    pie: bool = False


def labelled(name: str, unit: str = "") -> str:
    unit = unit or UNITS.get(name, "")
    return f"{name} ({unit})" if unit else name


def panel_grid(
    count: int, columns: int, panel: tuple[float, float], style: Style, axes: str | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels of about `panel` inches each."""
    columns = min(style.columns or columns, count)
    rows = -(-count // columns)
    width = min(max(panel[0] * columns + 0.8, 6.4), 15)
    figure = Figure(
        figsize=style.size or (width, min(panel[1] * rows + 0.7, 40)), layout="constrained"
    )
    figure.suptitle(style.title, wrap=True)
    return figure, [figure.add_subplot(rows, columns, k + 1, projection=axes) for k in range(count)]
