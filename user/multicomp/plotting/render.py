"""A figure as the bytes of a file."""

import io
from collections.abc import Callable

import matplotlib
from matplotlib.figure import Figure


def render(draw: Callable[[], Figure], form: str = "png", dpi: float = 110) -> bytes:
    """Labels are drawn as typed, never as TeX, and the same figure gives the same bytes."""
    settings = {
        "text.parse_math": False,
        "text.usetex": False,
        "svg.hashsalt": "multicomp",
        "font.size": 9.5,
    }
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with matplotlib.rc_context(settings):  # type: ignore[arg-type]
        file = io.BytesIO()
        draw().savefig(file, format=form, dpi=dpi, metadata=undated.get(form))
    return file.getvalue()
