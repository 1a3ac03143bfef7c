"""The two colour codes for polarization (Li and Crampin 1991, Figure 4). Both repeat every 180."""

import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, hsv_to_rgb

from multicomp.core.angles import fold
from multicomp.core.arrays import Array
from multicomp.core.errors import require_choice

STEP = 6
# The papers name these: green for 0, orange for 42 to 54, red for 78 to 90 and blue for 132.
_ANCHORS = {
    0: "#2fae4b", 24: "#d6d620", 46: "#ff9212", 84: "#e8202a",
    110: "#a63fd0", 134: "#2f6df2", 158: "#19b8c4", 180: "#2fae4b",
}  # fmt: skip


def colour_code(code: str) -> Colormap:
    """A map from 0 to 180 degrees. "contrast" has one colour for each multiple of 6, +-3."""
    require_choice("code", code, ("continuous", "contrast"))
    if code == "continuous":
        stops = [(angle / 180, colour) for angle, colour in _ANCHORS.items()]
        return LinearSegmentedColormap.from_list(code, stops, 360)
    k = np.arange(180 // STEP)
    hue = 0.07 + 0.85 * (k * 11 % len(k)) / len(k)
    colours = hsv_to_rgb(
        np.stack([hue, np.choose(k % 3, [1, 0.45, 0.9]), np.choose(k % 3, [0.95, 1, 0.6])], 1)
    )
    # The two colours that the paper's text refers to.
    colours[162 // STEP], colours[72 // STEP] = (0.9, 0.05, 0.05), (0.2, 0.2, 0.2)
    return ListedColormap(np.roll(np.repeat(colours, 2, 0), -1, 0), code)


def polarization_colours(angles: Array, code: str) -> Array:
    """RGBA for angles in degrees."""
    return colour_code(code)(fold(angles) / 180)
