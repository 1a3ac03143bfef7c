"""The book as a whole. Each chapter is a project of its own, built in its own folder."""

import subprocess
import sys
from pathlib import Path

from SCons.Script import COMMAND_LINE_TARGETS, Action, Dir, Environment, GetOption

from multicomp.core.errors import nearest
from multicomp.core.threads import thread_count
from multicomp.site.build import build_site


def Book(chapters: str) -> None:
    folder, names = Path(Dir(".").abspath), chapters.split()
    for target in COMMAND_LINE_TARGETS:
        if target not in (*names, "book", "."):
            sys.exit(f"scons: there is no chapter {target}; did you mean {nearest(target, names)}?")
    chosen = [name for name in names if name in COMMAND_LINE_TARGETS] or names

    def scons(name: str, *options: str) -> int:
        command = [sys.executable, "-m", "SCons", "-Q", f"-j{thread_count()}", *options]
        print(f"book/{name}", flush=True)
        return subprocess.run(command, cwd=folder / name).returncode

    def build(target: object, source: object, env: object) -> int:
        if any(scons(name) for name in chosen) or not build_site(folder, names):
            return 1
        print(f"Open {folder.name}/index.html to read the book and the manual")
        return 0

    project = Environment(tools=[])
    book = project.AlwaysBuild(project.Alias("book", [], Action(build, None)))
    project.Default(book)
    for name in names:
        project.Alias(name, book)
    if GetOption("clean"):
        for name in chosen:
            scons(name, "-c")
        project.Clean(book, [str(folder / name) for name in ("index.html", "site")])
