"""One room and one name for each thing, and a public interface that explains itself."""

import ast
import inspect
import re
from collections import Counter

import pytest

import multicomp as mc
from conftest import ROOT
from multicomp.manual import PACKAGE, main_path
from programs import PAGES

METHODS = "anisotropy conditioning decon geophones imaging moveout polarization splitting stacking"
METHODS += " synthetics vsp"
# Each may import from its own layer and from those before it.
LAYERS = [
    "core",
    "measurement",
    METHODS,
    "command",
    "tables",
    "rsf_format",
    "side_files",
    "rsfio",
    "method_files formats plotting records install",
    "flows site",
]
LAYER_OF = {room: k for k, rooms in enumerate(LAYERS) for room in rooms.split()}
MODULES = [path for path in PACKAGE.glob("*/*.py") if path.parent.name != "book"]
FUNCTIONS = [name for name in mc.__all__ if inspect.isfunction(getattr(mc, name))]


def rooms_imported(path):
    return set(re.findall(r"^\s*from multicomp\.(\w+)", path.read_text(), re.M)) & set(LAYER_OF)


def test_imports_go_one_way():
    assert {path.parent.name for path in MODULES} == set(LAYER_OF)
    for path in MODULES:
        assert all(LAYER_OF[r] <= LAYER_OF[path.parent.name] for r in rooms_imported(path)), path


def test_the_face_of_the_mains_imports_no_method():
    for path in MODULES:
        if LAYER_OF["command"] <= LAYER_OF[path.parent.name] <= LAYER_OF["rsfio"]:
            assert not rooms_imported(path) & set(METHODS.split()), path


def test_no_two_modules_share_a_name():
    names = Counter(path.name for path in MODULES)
    assert [name for name, count in names.items() if count > 1] == ["__init__.py"]


def test_the_folders_of_the_tests_are_those_of_the_source():
    folders = {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}
    assert folders and folders <= set(LAYER_OF)


@pytest.mark.parametrize("program", PAGES)
def test_a_main_is_one_screen_after_its_parameters(program):
    source = main_path(program).read_text()
    (main,) = [node for node in ast.parse(source).body if getattr(node, "name", "") == "main"]
    last = max(n.lineno for n in main.body if re.search(r"= par\.\w+\(", ast.unparse(n)[:40]))
    assert main.end_lineno - last - 2 <= 50


@pytest.mark.parametrize("program", PAGES)
def test_a_parameter_that_is_read_as_text_says_what_it_takes(program):
    for p in PAGES[program].parameters.values():
        assert p.kind != "string" or p.form or p.choices, p.name
        assert not (p.required and p.default), p.name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_argument_and_its_result(name):
    function = getattr(mc, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    listed = text.partition("Parameters\n---")[2].partition("\n\n")[0]
    heads = re.findall(r"^\**(\w[\w, ]*?)(?: : |$)", listed, re.M)
    assert ", ".join(heads).split(", ") == list(signature.parameters)
    assert ("Returns\n---" in text) == (str(signature.return_annotation) != "None")
