"""Gather the pages and what the chapters have built, and run Sphinx on them."""

import hashlib
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from multicomp import __version__
from multicomp.manual import PACKAGE
from multicomp.site.api_page import api_page

SETTINGS: dict[str, Any] = {
    "project": "multicomp",
    "html_title": f"multicomp {__version__}",
    "extensions": ["myst_parser", "multicomp.site.chapter_results", "multicomp.site.mathml"],
    "myst_enable_extensions": ["colon_fence", "dollarmath"],
    "myst_heading_anchors": 3,
    "highlight_language": "text",
    "smartquotes": False,
    "html_theme": "furo",
    "html_math_renderer": "mathml",
    "html_static_path": ["_static"],
    "html_css_files": ["book.css"],
    "html_copy_source": False,
    "html_show_copyright": False,
    "html_use_index": False,
}
STYLE = """
.result { margin: 1.5rem 0 2.5rem }
.result img { max-height: 44rem; object-fit: contain; object-position: left }
.result pre { white-space: pre-wrap }
.result summary { cursor: pointer; color: var(--color-foreground-secondary) }
.tag { font-size: .8rem; padding: .1rem .6rem; margin-right: .4rem; border-radius: .6rem;
  background: #8884 }
.tag.real { background: #3b55 }
.absent { padding: 1rem; border: 1px dashed #888 }
.missed { background: #e444 }
.function { padding: 0 .12em }
.equation { overflow-x: auto; padding: .5rem 0 }
@font-face { font-family: "Equations"; src: url(equations.ttf) }
math { font-family: "Equations", math; font-size: 1.1em }
"""
ENTRANCE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>multicomp</title>
<meta http-equiv="refresh" content="0; url=site/book/README.html">
<a href="site/book/README.html">The multicomp book</a></html>
"""


def _contents(title: str, pages: Sequence[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {title}", "", *pages, "```\n"])


def _sources(book: Path, chapters: Sequence[str]) -> dict[str, bytes]:
    """By their paths in the project, so that the links between pages hold on the site too."""
    root = PACKAGE if (PACKAGE / "docs").is_dir() else PACKAGE.parent.parent
    files = {f"docs/{path.name}": path.read_bytes() for path in sorted(root.glob("docs/*.*"))}
    wanted = [
        "*.md",
        *(f"{c}/{kind}" for c in chapters for kind in ("*.md", "*.json", "Fig/*.png")),
    ]
    for path in (path for pattern in wanted for path in sorted(book.glob(pattern))):
        files[f"book/{path.relative_to(book)}"] = path.read_bytes()
    for name in chapters:
        if f"book/{name}/checks.json" in files:
            files[f"book/{name}/README.md"] += b"\n## Checks\n\n:::{checks}\n:::\n"
    front = (root / "README.md").read_text(encoding="utf-8")
    manual = re.findall(r"^\| \[.*?\]\((docs/[\w-]+)\.md\)", front, re.M)
    files["docs/api.rst"] = api_page().encode()
    manual.insert(manual.index("docs/python") + 1, "docs/api")
    pages = ["book/README", *(f"book/{name}/README" for name in chapters), "book/figures"]
    files["index.md"] = (front + _contents("Book", pages) + _contents("Manual", manual)).encode()
    # Without a font made for them, brackets and roots do not grow with what they hold.
    font = resources.files("ziamath.fonts") / "STIXTwoMath-Regular.ttf"
    return files | {"_static/book.css": STYLE.encode(), "_static/equations.ttf": font.read_bytes()}


def build_site(book: Path, chapters: Sequence[str]) -> bool:
    """Make book/site, unless it is up to date. Returns whether Sphinx found no fault."""
    from sphinx.application import Sphinx
    from sphinx.util.docutils import docutils_namespace, patch_docutils

    files, site = _sources(book, chapters), book / "site"
    code = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(
        b"".join([" ".join(files).encode(), *files.values(), *code])
    ).hexdigest()
    stamp, entrance = site / ".sources", book / "index.html"
    if entrance.exists() and stamp.exists() and stamp.read_text() == digest:
        return True
    with tempfile.TemporaryDirectory() as scratch, patch_docutils(), docutils_namespace():
        source, made = Path(scratch, "source"), Path(scratch, "site")
        for name, content in files.items():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_bytes(content)
        trees, quiet = Path(scratch, "trees"), None
        app = Sphinx(
            source, None, made, trees, "html", SETTINGS, quiet, sys.stderr, warningiserror=True
        )
        app.build()
        shutil.rmtree(site, ignore_errors=True)
        shutil.move(made, site)
    entrance.write_text(ENTRANCE, encoding="utf-8")
    if not app.statuscode:
        stamp.write_text(digest)
    return not app.statuscode
