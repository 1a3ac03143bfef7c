"""A Sphinx extension that puts a chapter's figures, their commands and its checks on its page."""

import json
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from multicomp.flows.checks import Check

KINDS = ("real", "synthetic", "computed", "real and synthetic")
# Longer lists of commands start folded.
MOST_LINES = 20


def _html(text: str) -> Any:
    return nodes.raw("", text, format="html")


class _InChapter(SphinxDirective):
    @property
    def folder(self) -> Path:
        return Path(self.env.doc2path(self.env.docname)).parent

    def built(self, name: str) -> Any:
        path = self.folder / name
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


class Result(_InChapter):
    """A figure of the flow. The directive's text says what to see in it."""

    required_arguments, has_content = 1, True
    option_spec: ClassVar[dict[str, Any]] = {
        "data": lambda kind: directives.choice(kind, KINDS),
        "rebuilds": directives.unchanged_required,
    }

    def run(self) -> list[Any]:
        (name,), kind = self.arguments, self.options["data"]
        label = f"{self.folder.name}-{name}".lower()
        box = nodes.container(classes=["result"], ids=[label])
        self.env.domains.standard_domain.note_hyperlink_target(label, self.env.docname, label, name)
        tags = [nodes.inline("", kind, classes=["tag", kind.split()[0]])]
        if "rebuilds" in self.options:
            tags.append(nodes.inline("", f"rebuilds {self.options['rebuilds']}", classes=["tag"]))
        text = [nodes.paragraph("", "", *tags), *self.parse_content_to_nodes()]
        if (self.folder / "Fig" / f"{name}.png").exists():
            box += [nodes.image(uri=f"Fig/{name}.png", alt=name, width="100%"), *text]
            box += self._commands(name)
        else:
            box += [self._absent(name, "real" in kind), *text]
        return [box]

    def _absent(self, name: str, real: bool) -> Any:
        note = nodes.paragraph("", f"The figure {name} is not built. ", classes=["absent"])
        if real:
            link = addnodes.pending_xref(refdomain="std", reftype="doc", reftarget="/docs/records")
            link["refexplicit"] = True
            link += nodes.inline("", "Get the real records")
            note += [link, nodes.Text(" with "), nodes.literal("", "./run data"), nodes.Text(". ")]
        note += [nodes.literal("", f"./run {self.folder.name}"), nodes.Text(" builds the chapter.")]
        return note

    def _commands(self, name: str) -> list[Any]:
        """Those that no figure further up the page has shown."""
        shown: Any = self.env.temp_data.setdefault("commands", set())
        steps = self.built("commands.json").get(name, [])
        new = "\n".join(step for step in steps if step not in shown)
        title = "Commands" + ", after some of those above" * bool(shown.intersection(steps))
        shown.update(steps)
        state = " open" * (new.count("\n") < MOST_LINES)
        return [
            _html(f"<details{state}><summary>{title}</summary>"),
            nodes.literal_block(new, new, language="text"),
            _html("</details>"),
        ] * bool(new)


def _row(cells: list[str], missed: bool = False) -> Any:
    entries = (nodes.entry("", nodes.paragraph("", cell)) for cell in cells)
    return nodes.row("", *entries, classes=["missed"] * missed)


class Checks(_InChapter):
    def run(self) -> list[Any]:
        rows = [
            _row([c.name, f"{c.measured:.4g}", c.expected, c.origin], c.expected.endswith("missed"))
            for c in (Check(**fields) for fields in self.built("checks.json"))
        ]
        head = nodes.thead("", _row(["Quantity", "Measured", "Expected", "From"]))
        columns = [nodes.colspec(colwidth=1) for _ in range(4)]
        group = nodes.tgroup("", *columns, head, nodes.tbody("", *rows), cols=4)
        return [nodes.table("", group, classes=["colwidths-auto"])]


def setup(app: Sphinx) -> None:
    app.add_directive("result", Result)
    app.add_directive("checks", Checks)
