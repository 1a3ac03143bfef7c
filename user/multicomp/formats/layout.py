"""RSF's axes as text, for formats that have no place for them.

It is SEG-Y's text header, and for SU the file NAME.axes. The first line ends in the version.
"""

from urllib.parse import quote, unquote

from multicomp.command.typed_text import to_number
from multicomp.formats.traces import Layout
from multicomp.rsf_format.header import Axis, axis_keys

TITLE = "MULTICOMP VECTOR DATA, LAYOUT 1"
_WIDTH, _LINES = 76, 37


def layout_text(layout: Layout) -> str:
    """Forty lines of 80 characters, with no line ends."""
    keys = {
        **axis_keys([layout.time, *layout.trace_axes]),
        "components": ",".join(layout.components),
    }
    words = [
        f"{k}={quote(v, safe=',') if isinstance(v, str) else repr(v + 0)}" for k, v in keys.items()
    ]
    if len(" ".join(words)) > _WIDTH * _LINES:
        words = [word for word in words if not word.startswith(("label", "unit"))]
    body = " ".join(words)
    lines = [
        TITLE,
        *(body[k * _WIDTH :][:_WIDTH] for k in range(_LINES)),
        "SEG Y REV1",
        "END TEXTUAL HEADER",
    ]
    return "".join(f"C{k:2d} {line:{_WIDTH}}" for k, line in enumerate(lines, 1))


def parse_layout(text: str) -> Layout | None:
    if text[4:80].strip() != TITLE:
        return None
    body = "".join(text[80 * k + 4 : 80 * k + 80] for k in range(1, _LINES + 1))
    keys = {key: unquote(value) for key, _, value in (word.partition("=") for word in body.split())}
    axes: list[Axis] = []
    while f"n{(k := len(axes) + 1)}" in keys:
        n, o, d = (to_number(keys.get(f"{letter}{k}", "")) for letter in "nod")
        if n is None or o is None or d is None:
            return None
        axes.append(Axis(int(n), o, d, keys.get(f"label{k}", ""), keys.get(f"unit{k}", "")))
    return (
        Layout(axes[0], axes[1:], keys["components"].split(","))
        if axes and "components" in keys
        else None
    )
