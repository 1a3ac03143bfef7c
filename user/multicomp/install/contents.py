"""What an installation into Madagascar holds: the package, its programs and their pages."""

import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

from multicomp import __version__
from multicomp.manual import PACKAGE, all_pages, main_path, synopsis

LIBRARIES = ("numpy", "scipy", "numba", "matplotlib", "obspy", "tqdm")


def missing_libraries() -> str:
    """A line on what this Python lacks, or nothing."""
    if sys.hexversion < 0x030B0000:
        return f"multicomp: {sys.executable} is older than 3.11; run scons with a newer Python"
    missing = " ".join(name for name in LIBRARIES if not find_spec(name))
    remedy = f"run {sys.executable} -m pip install {missing}"
    return missing and f"multicomp: this Python lacks {missing}; {remedy}"


def modules() -> list[Path]:
    """The package's files, relative to its folder."""
    found = (path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))
    return sorted(path for path in found if path.parts[0] != "book")


def launcher(program: str, site: str) -> str:
    """A script that runs the copy under `site` with this Python, whatever a flow's PATH is."""
    code = f"""import sys
sys.path[0] = {site!r}
try:
    from multicomp.start import {program} as main
except ImportError as error:
    sys.exit(f"{program}: {{error}}; install it for {{sys.executable}} with pip")
main()"""
    return f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -c {shlex.quote(code)} "$@"\n'


def registration() -> str:
    """The module through which sfdoc, m8r and rsf.proj know the programs."""
    lines = ["import rsf.doc"]
    for page in all_pages():
        name = page.name
        source = f"user/multicomp/{main_path(name).name}"
        lines += ["", f"page = rsf.doc.rsfprog({name!r}, {source!r}, {page.purpose!r})"]
        for p in page.parameters.values():
            choices = f"[{','.join(p.choices)}]" if p.choices else ""
            declared = (p.kind, p.default, choices, p.described)
            lines.append(f"page.par({p.name!r}, rsf.doc.rsfpar{declared!r})")
        lines += [
            f"page.synopsis({synopsis(page)!r}, {page.description!r})",
            f"page.version('multicomp {__version__}')",
            f"rsf.doc.progs[{name!r}] = page",
        ]
    return "\n".join(lines) + "\n"
