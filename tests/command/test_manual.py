"""The help page, the parameters accepted and the documents cannot drift apart."""

import ast
import csv
import re
import sys
import tomllib

import pytest

from conftest import ROOT
from multicomp.manual import main_path, reference
from programs import PAGES

every_program = pytest.mark.parametrize("program", PAGES)
NEED_FILES = ("sfvecbin", "sfvecread", "sfvecstatics")


def parameters_read(program):
    """What the main asks for, by its syntax tree rather than by the page's pattern."""
    return {
        call.args[0].value: call.func.attr
        for call in ast.walk(ast.parse(main_path(program).read_text()))
        if isinstance(call, ast.Call)
        and re.fullmatch(r"par\.(bool|int|float|string)", ast.unparse(call.func))
        and isinstance(call.args[0], ast.Constant)
    }


@every_program
def test_the_page_lists_exactly_what_the_program_reads(sh, program):
    listed = {name: p.kind for name, p in PAGES[program].parameters.items()}
    read = parameters_read(program)
    assert read.items() <= listed.items() and set(listed) - set(read) <= {"nan", "components"}
    page = sh(program).stdout
    assert all(f"{p.name}={p.default}" in page for p in PAGES[program].parameters.values())
    assert "did you mean" in sh.error(f"{program} unheardof=1")


@pytest.mark.parametrize("program", [name for name in PAGES if name not in NEED_FILES])
def test_the_example_on_the_page_runs(sh, program):
    assert not sh(PAGES[program].description.partition("Example:")[2]).stderr
    assert any(path.stat().st_size for path in sh.folder.iterdir())


def test_the_reference_is_current():
    assert (ROOT / "docs/reference.md").read_text() == reference()


def test_every_program_is_installed_and_placed():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    assert set(scripts) == {*PAGES, "multicomp-book", "multicomp-data"}
    for page in ("programs.md", "clusters.md"):
        text = (ROOT / "docs" / page).read_text()
        assert [name for name in PAGES if f"`{name}" not in text] == []


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


def test_the_python_examples_run(sh):
    examples = blocks("docs/python.md", "python")
    assert len(examples) > 3
    (sh.folder / "examples.py").write_text("\n".join(examples))
    sh(f"{sys.executable} examples.py")


def test_the_readme_pipe_runs(sh):
    (pipe,) = [block for block in blocks("README.md", "sh") if "sfsplitsyn" in block]
    sh(pipe.replace(". .venv/bin/activate", ""))
    rows = list(csv.DictReader((sh.folder / "splitting.csv").read_text().splitlines()))
    assert [float(row["fast"]) for row in rows] == pytest.approx([39] * 3, abs=1)


def test_the_readme_filters_the_real_shot(sh, shared):
    (pipe,) = [block for block in blocks("README.md", "sh") if "groundroll" in block]
    steps = pipe[pipe.index("shot=") :].partition("\n")[2]
    assert "found ground roll" in sh(steps, shot=str(shared("field/fortworth") / "shot.rsf")).stderr
    assert (sh.folder / "fortworth.png").stat().st_size


def test_a_required_parameter_is_asked_for(sh):
    sh.write("in.rsf", [[[0.0, 1], [1, 0]]])
    assert "vmax= is missing; give the highest vnmo" in sh.error("sfaniscan vmin=1500 < in.rsf")


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("book/*/README.md")]:
        for link in re.findall(r"\]\((?!#|http)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
