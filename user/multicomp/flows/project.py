"""One face over the two engines for flows."""

import os
import re
import sys
import sysconfig
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from SCons.Script import Action

from multicomp.core.errors import InputError
from multicomp.flows.commands import code_behind, with_full_names
from multicomp.flows.plain_scons import Names, Project, file_names
from multicomp.flows.recipes import Recipes, figure_names
from multicomp.manual import main_path
from multicomp.rsf_format.backend import madagascar_chosen

PASSED_ON = ("MULTICOMP_", "NUMBA_", "OMPI_", "XDG_CACHE_HOME", "MPLCONFIGDIR")

_ONE_AT_A_TIME = threading.Lock()
_RECIPES = Recipes()


@cache
def _project() -> Any:
    if madagascar_chosen():
        from rsf.proj import project
    else:
        project = Project()
    project["ENV"].update({k: v for k, v in os.environ.items() if k.startswith(PASSED_ON)})
    project.AppendENVPath("PATH", os.environ.get("PATH", ""), delete_existing=False)
    project.PrependENVPath("PATH", sysconfig.get_path("scripts"))
    # Steps in Python run in this process, and their binaries belong with the project's too.
    os.environ["DATAPATH"] = project["ENV"]["DATAPATH"]
    return project


def _declare(rule: str, target: Names, source: Names, flow: str, options: dict[str, Any]) -> Any:
    project = _project()
    command, programs = with_full_names(flow)
    nodes = getattr(project, rule)(target, source, command, **options)
    targets = file_names(target, options.get("suffix", ".rsf"))
    folder, suffix = "Fig/" * (rule == "Result"), ".vpl" if flow[:1].isupper() else ".rsf"
    sources = file_names(source, options.get("src_suffix", suffix))
    _RECIPES.add_command([folder + name for name in targets], sources, flow, options)
    code = code_behind(*map(main_path, programs))
    if nodes is None:
        # A split flow returns nothing. Its parts are the sources of the step that joins them.
        nodes = [project.File(name) for name in file_names(target)]
        project.Depends([part for part in nodes[0].sources if "__" in part.name], code)
    project.Depends(nodes, code)
    return nodes


def Flow(target: Names, source: Names, flow: str, **options: Any) -> Any:
    """Make the targets from the sources: the first of each is standard output and input."""
    return _declare("Flow", target, source, flow, options)


def _figure(
    rule: str, target: str, source: Names, flow: str | None, options: dict[str, Any]
) -> Any:
    if flow is None:
        source, flow = target, str(source)
    if "vecplot" in flow:
        form = re.search(r"\bformat=(\w+)", flow)
        options.setdefault("suffix", f".{form[1].lower()}" if form else ".png")
    return _declare(rule, target, source, flow, {"suffix": ".vpl", **options})


def Plot(target: str, source: Names, flow: str | None = None, **options: Any) -> Any:
    """A figure beside the data. With two arguments the source has the target's name."""
    return _figure("Plot", target, source, flow, options)


def Result(target: str, source: Names, flow: str | None = None, **options: Any) -> Any:
    """A figure in Fig/."""
    return _figure("Result", target, source, flow, options)


class _Step:
    def __init__(self, run: Callable[[], None]) -> None:
        self._run = run

    def __call__(self, target: object, source: object, env: object) -> int:
        # Under -j these share one process, and Matplotlib's settings are global.
        with _ONE_AT_A_TIME:
            try:
                self._run()
            except InputError as error:
                print(f"multicomp: {error}", file=sys.stderr)
                return 1
        return 0

    def get_contents(self, *_: object) -> bytes:
        return b"step"


def _python_step(
    targets: list[str],
    source: Names,
    function: Callable[..., object],
    run: Callable[[list[str]], None],
    keywords: object = None,
) -> Any:
    project, sources = _project(), file_names(source)
    _RECIPES.add_function(targets, sources, function)
    # SCons would take the signature of a closure from all it holds, which differs between runs.
    action = Action(_Step(lambda: run(sources)), f"{function.__name__} -> {' '.join(targets)}")
    nodes = project.Command(targets, sources, action)
    project.Depends(nodes, code_behind(Path(function.__code__.co_filename).resolve()))
    project.Depends(nodes, project.Value(repr(keywords)))
    project.Clean(nodes, [f"{project.path}{name}@" for name in targets if name.endswith(".rsf")])
    project.Default(nodes)
    return nodes


def Compute(
    target: Names, source: Names, function: Callable[..., object], **keywords: object
) -> Any:
    """A step in Python: `function(*sources, *targets, **keywords)`, with file names."""
    targets = file_names(target)

    def run(sources: list[str]) -> None:
        function(*sources, *targets, **keywords)

    return _python_step(targets, source, function, run, keywords)


def Draw(target: str, source: Names, function: Callable[..., Any], **keywords: object) -> Any:
    """A figure in Fig/, which `function(*sources, **keywords)` returns from Matplotlib."""
    path = f"Fig/{target}.png"

    def run(sources: list[str]) -> None:
        from multicomp.plotting.render import render

        Path(path).write_bytes(render(lambda: function(*sources, **keywords)))

    return _python_step([path], source, function, run, keywords)


def End(checks: Callable[[], Any] | None = None) -> None:
    """Close a project. `checks` yields `Check`s, which go to checks.json and must all hold.

    In a chapter of the book, commands.json lists the steps behind each figure, for the site.
    """
    project = _project()
    if figure_names(Path()):
        listing, steps = "commands.json", _RECIPES.by_figure()
        _python_step([listing], None, _RECIPES.write, lambda _: _RECIPES.write(listing), steps)
    if checks:
        from SCons.Script import DEFAULT_TARGETS

        from multicomp.flows.checks import record

        made = [str(node) for node in DEFAULT_TARGETS if str(node).endswith((".rsf", ".csv"))]
        _python_step(["checks.json"], made, checks, lambda _: record(checks(), "checks.json"))
    project.End()
