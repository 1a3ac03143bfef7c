"""Manual pages, read from a main's source in the way that Madagascar's sfdoc reads it.

The declarations that make the page are also the parameters that the program accepts.
"""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).parent
_COMMON = "par=FILE reads more parameters. datapath= and out= place the binary."
_DECLARATION = re.compile(
    r'par\.(bool|int|float|string)\("(\w+)"(?:, ([^)]+))?\)\s*# (?:\[([^\]]+)\] )?(.+)'
)


class Parameter(NamedTuple):
    kind: str
    name: str
    default: str
    choices: tuple[str, ...]
    meaning: str


class Page(NamedTuple):
    name: str
    purpose: str
    description: str
    parameters: dict[str, Parameter]
    reads_input: bool
    takes_files: bool


_NAN = Parameter(
    "string", "nan", "error", ("error", "zero"),
    "what NaN or infinity in the input brings: an error, or zeros and a count",
)  # fmt: skip
_COMPONENTS = Parameter(
    "string", "components", "", (), "names of the input's components, in place of its header's"
)


def program_names() -> list[str]:
    return sorted("sf" + path.stem[1:] for path in PACKAGE.glob("M*.py"))


def main_path(program: str) -> Path:
    return PACKAGE / f"M{program[2:]}.py"


def read_page(path: Path) -> Page:
    source = path.read_text(encoding="utf-8")
    purpose, _, description = source.split('"""')[1].partition("\n")
    parameters = {}
    for kind, name, default, choices, meaning in _DECLARATION.findall(source):
        spelt = {"True": "y", "False": "n"}.get(default, default.strip('"'))
        options = tuple(choices.split(",")) if choices else ()
        parameters[name] = Parameter(kind, name, spelt, options, meaning)
    reads_input, takes_files = "rsf.Input(par" in source, "par.files" in source
    if reads_input:
        parameters.setdefault("components", _COMPONENTS)
    if reads_input or takes_files:
        parameters["nan"] = _NAN
    name = "sf" + path.stem[1:]
    return Page(name, purpose, description.strip(), parameters, reads_input, takes_files)


def all_pages() -> list[Page]:
    return [read_page(main_path(name)) for name in program_names()]


def synopsis(page: Page) -> str:
    words = [page.name, "[FILE ...]" * page.takes_files, "< in.rsf" * page.reads_input, "> out"]
    words += [f"{p.name}={p.default}" for p in page.parameters.values()]
    return " ".join(word for word in words if word)


def reference() -> str:
    """docs/reference.md, which `python -m multicomp.manual` prints."""
    pages = all_pages()
    lines = ["# Reference", "", "Made from the programs by `python -m multicomp.manual`.", ""]
    lines += ["| Program | Job |", "|---|---|"]
    lines += [f"| [`{page.name}`](#{page.name}) | {page.purpose} |" for page in pages]
    lines += ["", _COMMON]
    for page in pages:
        text, _, example = page.description.partition("Example:\n")
        lines += ["", f"## {page.name}", "", page.purpose, "", text.replace("*", "\\*").strip()]
        lines += ["", "```sh", textwrap.dedent(example), "```", ""]
        lines += ["| Parameter | Type | Default | Meaning |", "|---|---|---|---|"]
        for p in page.parameters.values():
            kind = ", ".join(p.choices) or p.kind
            lines.append(f"| `{p.name}` | {kind} | {p.default} | {p.meaning} |")
    return "\n".join(lines) + "\n"


def render(page: Page) -> str:
    def indented(text: str, depth: int = 4) -> str:
        return textwrap.fill(text, 96, initial_indent=" " * depth, subsequent_indent=" " * depth)

    lines = ["NAME", f"    {page.name} - {page.purpose}", "", "SYNOPSIS", indented(synopsis(page))]
    lines += ["", "DESCRIPTION", textwrap.indent(page.description, "    "), "", "PARAMETERS"]
    for p in page.parameters.values():
        choices = f"  [{','.join(p.choices)}]" if p.choices else ""
        lines += [f"    {p.kind:7}{p.name}={p.default}{choices}", indented(p.meaning, 11)]
    lines += ["", indented(_COMMON)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
