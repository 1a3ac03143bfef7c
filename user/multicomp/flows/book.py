"""The book as a whole. Each chapter is a project of its own, built in its own folder."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from SCons.Script import COMMAND_LINE_TARGETS, Action, Dir, Environment, GetOption

from multicomp.core.errors import nearest
from multicomp.core.threads import thread_count
from multicomp.site.build import build_site

SCONS = [sys.executable, "-m", "SCons", "-Q"]
# A chapter takes up to a gigabyte.
MOST_AT_ONCE = 4


def _build_chapters(chapters: list[Path]) -> bool:
    """One alone shows its commands. Several go side by side, and show them only if they fail."""
    threads = thread_count()
    if len(chapters) == 1:
        return not subprocess.run([*SCONS, f"-j{threads}"], cwd=chapters[0]).returncode

    def build(chapter: Path) -> tuple[Path, subprocess.CompletedProcess[str], float]:
        start = time.monotonic()
        done = subprocess.run(
            [*SCONS, "-j2"],
            cwd=chapter,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        return chapter, done, time.monotonic() - start

    print(f"Building {len(chapters)} chapters, which takes some minutes", flush=True)
    # Each chapter waits for single programs at times, so a second keeps the cores busy.
    with ThreadPoolExecutor(min(threads, MOST_AT_ONCE)) as pool:
        jobs = [pool.submit(build, chapter) for chapter in chapters]
        for number, job in enumerate(as_completed(jobs), 1):
            chapter, done, seconds = job.result()
            said = [line for line in done.stdout.splitlines() if line.startswith("skipped")]
            state = "failed" if done.returncode else "built"
            print(f"[{number}/{len(jobs)}] {chapter.name} {state} in {seconds:.0f} s", flush=True)
            for line in [done.stdout] if done.returncode else dict.fromkeys(said):
                print(f"    {line}", flush=True)
    return not any(job.result()[1].returncode for job in jobs)


def Book(chapters: str) -> None:
    folder, names = Path(Dir(".").abspath), chapters.split()
    for target in COMMAND_LINE_TARGETS:
        if target not in (*names, "book", "."):
            sys.exit(f"scons: there is no chapter {target}; did you mean {nearest(target, names)}?")
    chosen = [name for name in names if name in COMMAND_LINE_TARGETS] or names

    def build(target: object, source: object, env: object) -> int:
        if not (_build_chapters([folder / name for name in chosen]) and build_site(folder, names)):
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
            subprocess.run([*SCONS, "-c"], cwd=folder / name)
        project.Clean(book, [str(folder / name) for name in ("index.html", "site")])
