"""A Sphinx extension that sets equations as MathML, which browsers draw with no script."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx


def _set(latex: str, display: str) -> str:
    # The converter leaves no room about a name such as cos.
    return re.sub(r"<mi>(?=[a-z]{2})", '<mi class="function">', convert(latex, display=display))


def _inline(writer: Any, node: Any) -> None:
    writer.body.append(_set(node.astext(), "inline"))
    raise nodes.SkipNode


def _displayed(writer: Any, node: Any) -> None:
    writer.body.append(f'<div class="equation">{_set(node.astext(), "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
