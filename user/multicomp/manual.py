"""Manual pages, read from a main's source in the way that Madagascar's sfdoc reads it.

The declarations that make the page are also the parameters that the program accepts. The comment
under each holds its [choices], or else (what it takes; in its unit; required), and its meaning.
"""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).parent
_PREFACE = """\
This page lists every program with its parameters. A program prints its own part when it is run
with no arguments. A list is written with commas and no spaces, as in `tmin=0.5,1.2`.
[Files](files.md) describes the files and tables that parameters take. This page is made from the
programs by `python -m multicomp.manual`."""
_COMMON = (
    "Every program also takes par=FILE, which reads more parameters from a file, and datapath= and "
    "out=, which say where the binary goes."
)
_DECLARATION = re.compile(
    r'par\.(bool|int|float|string)\("(\w+)"(?:, ([^)]+))?\)\s*# (?:\[([^\]]+)\] )?'
    r"(?:\(([^)]+)\) )?(.+)"
)
_FORMS = {"bool": "y or n", "int": "whole number", "float": "number", "string": "text"}


class Parameter(NamedTuple):
    kind: str
    name: str
    default: str
    choices: tuple[str, ...]
    meaning: str
    form: str = ""
    unit: str = ""
    required: bool = False

    @property
    def takes(self) -> str:
        return self.form or ", ".join(self.choices) or _FORMS[self.kind]

    @property
    def described(self) -> str:
        """The meaning behind its notes, as the comment has it and as sfdoc shows it."""
        notes = [self.form, self.unit and f"in {self.unit}", "required" * self.required]
        return f"({'; '.join(filter(None, notes))}) " * any(notes) + self.meaning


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
    "string", "components", "", (), "names of the input's components, in place of its header's",
    "names",
)  # fmt: skip


def program_names() -> list[str]:
    return sorted("sf" + path.stem[1:] for path in PACKAGE.glob("M*.py"))


def main_path(program: str) -> Path:
    return PACKAGE / f"M{program[2:]}.py"


def read_page(path: Path) -> Page:
    source = path.read_text(encoding="utf-8")
    purpose, _, description = source.split('"""')[1].partition("\n")
    parameters = {}
    for kind, name, default, choices, bracket, meaning in _DECLARATION.findall(source):
        spelt = {"True": "y", "False": "n"}.get(default, default.strip('"'))
        options = tuple(choices.split(",")) if choices else ()
        notes = bracket.split("; ")
        unit = next((note[3:] for note in notes if note.startswith("in ")), "")
        form = notes[0] if notes[0] not in (f"in {unit}", "required") else ""
        required = "required" in notes
        parameters[name] = Parameter(kind, name, spelt, options, meaning, form, unit, required)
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
    lines = ["# Reference", "", _PREFACE, ""]
    lines += ["| Program | Job |", "|---|---|"]
    lines += [f"| [`{page.name}`](#{page.name}) | {page.purpose} |" for page in pages]
    lines += ["", _COMMON]
    for page in pages:
        text, _, example = page.description.partition("Example:\n")
        lines += ["", f"## {page.name}", "", page.purpose, "", text.replace("*", "\\*").strip()]
        lines += ["", "```sh", textwrap.dedent(example), "```", ""]
        lines += ["| Parameter | Takes | Unit | Default | Meaning |", "|---|---|---|---|---|"]
        for p in page.parameters.values():
            default = "**required**" if p.required else p.default
            lines.append(f"| `{p.name}` | {p.takes} | {p.unit} | {default} | {p.meaning} |")
    return "\n".join(lines) + "\n"


def render(page: Page) -> str:
    def indented(text: str, depth: int = 4) -> str:
        return textwrap.fill(text, 96, initial_indent=" " * depth, subsequent_indent=" " * depth)

    lines = ["NAME", f"    {page.name} - {page.purpose}", "", "SYNOPSIS", indented(synopsis(page))]
    lines += ["", "DESCRIPTION", textwrap.indent(page.description, "    "), "", "PARAMETERS"]
    for p in page.parameters.values():
        notes = filter(None, [p.takes, p.unit and f"in {p.unit}", "required" * p.required])
        lines += [f"    {p.name}={p.default}  ({'; '.join(notes)})", indented(p.meaning, 8)]
    lines += ["", indented(_COMMON)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
