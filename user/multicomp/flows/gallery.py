"""The book's gallery, from each chapter's README, figures and checks."""

import json
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 78rem; margin: 2rem auto; padding: 0 1rem;
  color: #1c2128; background: #fff }
h2 { border-top: 1px solid #ccd; padding-top: 1.5rem; margin-top: 2.5rem }
p { max-width: 52rem }
nav a { margin-right: 1rem; display: inline-block }
.figures { display: grid; gap: 2rem;
  grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)) }
figure { margin: 0 } img { width: 100%; max-height: 30rem; object-fit: contain }
.tag { font-size: .8rem; padding: .1rem .5rem; border-radius: .6rem; background: #e3e8f4;
  margin-right: .4rem }
.real { background: #c9efd0 }
.numbers { overflow-x: auto; margin-top: 1.5rem } table { border-collapse: collapse }
td, th { text-align: left; padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #e4e6ee }
"""


class Caption(NamedTuple):
    """A row of the table of figures in a chapter's README."""

    name: str
    data: str
    rebuilds: str
    text: str


def captions(chapter: Path) -> list[Caption]:
    rows = re.findall(
        r"^\| `([\w-]+)` \| (real|synthetic|computed|real and synthetic) \| ?(.*?) \| (.+) \|$",
        (chapter / "README.md").read_text(encoding="utf-8"),
        re.M,
    )
    return [Caption(*row) for row in rows]


def _marked(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _figure(chapter: Path, caption: Caption) -> str:
    path = f"{chapter.name}/Fig/{caption.name}.png"
    tags = f'<span class="tag {caption.data.split()[0]}">{caption.data}</span>'
    if caption.rebuilds.strip():
        tags += f'<span class="tag">rebuilds {escape(caption.rebuilds)}</span>'
    return (
        f'<figure><a href="{path}"><img src="{path}" alt="{escape(caption.text)}"></a>'
        f"<figcaption>{tags}<br>{_marked(caption.text)}</figcaption></figure>"
    )


def _numbers(chapter: Path) -> str:
    path = chapter / "checks.json"
    rows = [
        f"<tr><td>{escape(check['name'])}</td><td>{check['measured']:.4g}</td>"
        f"<td>{escape(check['expected'])}</td><td>{escape(check['origin'])}</td></tr>"
        for check in (json.loads(path.read_text()) if path.exists() else [])
    ]
    head = "<tr><th>Quantity</th><th>Measured</th><th>Expected</th><th>From</th></tr>"
    return f'<div class="numbers"><table>{head}{"".join(rows)}</table></div>' if rows else ""


def _chapter(chapter: Path) -> str:
    title, opening, *_ = (chapter / "README.md").read_text(encoding="utf-8").split("\n\n")
    listed = captions(chapter)
    built = [caption for caption in listed if (chapter / "Fig" / f"{caption.name}.png").exists()]
    absent = ", ".join(caption.name for caption in listed if caption not in built)
    return "\n".join([
        f'<h2 id="{chapter.name}">{_marked(title.lstrip("# "))}</h2><p>{_marked(opening)}</p>',
        f"<p><em>Not built here: {escape(absent)}.</em></p>" if absent else "",
        '<div class="figures">', *(_figure(chapter, caption) for caption in built), "</div>",
        _numbers(chapter),
    ])  # fmt: skip


def write_gallery(book: Path, chapters: Sequence[str]) -> Path:
    """The page is rewritten only when it changes."""
    links = "".join(f'<a href="#{name}">{name}</a> ' for name in chapters)
    page = "\n".join([
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>The multicomp book</title>',
        f'<meta name="viewport" content="width=device-width"><style>{STYLE}</style>',
        f"<h1>The multicomp book</h1><nav>{links}</nav>",
        *(_chapter(book / name) for name in chapters), "</html>\n",
    ])  # fmt: skip
    path = book / "index.html"
    if not path.exists() or path.read_text(encoding="utf-8") != page:
        path.write_text(page, encoding="utf-8")
    return path
