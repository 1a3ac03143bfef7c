"""The suite's programs inside a flow's command, and the code on which they depend."""

import re
from functools import cache
from pathlib import Path

from multicomp.manual import PACKAGE, program_names

# A program stands first in its step, or after the parameters of a parallel driver.
_STEP = re.compile(r"((?:^|\||&&)\s*(?:(?:sf)?(?:omp|mpi)\s+(?:\S+=\S*\s+)*)?)(\w+)(?=\s|\||$)")
_IMPORT = re.compile(r"^\s*(?:from|import) multicomp((?:\.\w+)*)(?: import (\([^)]*\)|.*))?", re.M)
_BARE_IMPORT = re.compile(r"^(?:from|import) (\w+)", re.M)


def with_full_names(flow: str) -> tuple[str, list[str]]:
    """The flow with `sf` before our short names, and the programs of ours that it runs."""
    ours, used = program_names(), []

    def named(step: re.Match[str]) -> str:
        program = step[2] if step[2] in ours else f"sf{step[2]}"
        if program not in ours:
            return step[0]
        used.append(program)
        return step[1] + program

    return _STEP.sub(named, flow), used


@cache
def _imported_by(path: Path) -> frozenset[Path]:
    found, text = set(), path.read_text(encoding="utf-8")
    for dotted, names in _IMPORT.findall(text):
        module = PACKAGE.joinpath(*dotted.split("."))
        candidates = [
            module.with_suffix(".py"),
            module / "__init__.py" if dotted else module / "api.py",
        ]
        candidates += [module / f"{name}.py" for name in re.findall(r"\w+", names)]
        if names != "__version__":
            found |= {candidate for candidate in candidates if candidate.is_file()}
    # A chapter's modules import each other by their bare names.
    beside = (path.with_name(f"{name}.py") for name in _BARE_IMPORT.findall(text))
    if PACKAGE not in path.parents:
        found |= {module for module in beside if module.is_file()}
    return frozenset(found)


def code_behind(*paths: Path) -> list[str]:
    """These files and every module of the suite, or beside them, that they import, at any depth."""
    seen, waiting = set(paths), list(paths)
    while waiting:
        new = _imported_by(waiting.pop()) - seen
        seen |= new
        waiting += new
    return sorted(map(str, seen))
