import json
import re
import shutil
import sys

import numpy as np
import pytest

from conftest import ROOT
from multicomp.flows.checks import Check
from multicomp.flows.recipes import figure_names

CHAPTERS = sorted(path.parent.name for path in ROOT.glob("book/*/SConstruct"))
BUILT = shutil.ignore_patterns(
    "*.rsf", "*@", "Fig", ".*", "*.json", "*.out.*", "*.vpl", "__pycache__"
)


def build(sh, chapter, folder, **env):
    shutil.copytree(ROOT / "book" / chapter, sh.folder / folder, ignore=BUILT)
    return sh(f"cd {folder} && {sys.executable} -m SCons -Q -j2", **env).stdout


@pytest.mark.book
@pytest.mark.parametrize(
    "chapter",
    [pytest.param(c, marks=[pytest.mark.madagascar] * (c == "madagascar")) for c in CHAPTERS],
)
def test_chapter_builds_and_its_checks_hold(sh, chapter):
    log = build(sh, chapter, chapter)
    if chapter == "peer" and "skipped" in log:
        pytest.skip(log.strip())
    checks = [
        Check(**check) for check in json.loads((sh.folder / chapter / "checks.json").read_text())
    ]
    assert checks and all(check.holds for check in checks)
    drawn = {path.stem for path in (sh.folder / chapter).glob("Fig/*.png")}
    listed = set(figure_names(sh.folder / chapter))
    assert set(json.loads((sh.folder / chapter / "commands.json").read_text())) == drawn
    assert drawn == listed or ("skipped" in log and drawn < listed)
    again = sh(f"cd {chapter} && {sys.executable} -m SCons -Q -j2").stdout
    assert not re.search(" -?> ", again)


def test_the_book_lists_every_chapter():
    assert (
        sorted(re.findall(r"\w+", (ROOT / "book/SConstruct").read_text().split("Book(")[1]))
        == CHAPTERS
    )


def manual_steps():
    return "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/segy-to-map.md").read_text(), re.S))


def test_the_manual_gives_the_flow_of_the_book(sh):
    def settings(commands):
        calls = re.findall(r"\bsf(\w+)([^|>]*)", commands)
        return [
            (
                name,
                [
                    word
                    for word in words.split()
                    if re.fullmatch(r"\w+=[\w,]*[\d.,]*\w", word) and "rsf" not in word
                ],
            )
            for name, words in calls
            if name not in ("vecwrite", "vecplot")
        ]

    shutil.copytree(ROOT / "book/converted", sh.folder, ignore=BUILT, dirs_exist_ok=True)
    flow = sh(f"{sys.executable} -m SCons -Q -n worth=y fractures.rsf").stdout
    assert len(settings(flow)) > 10 and settings(flow) == settings(manual_steps())


@pytest.mark.book
def test_the_manual_leads_from_segy_to_a_map(sh):
    """On a corner of another draw of the survey."""
    shutil.copy(ROOT / "book/converted/survey.py", sh.folder)
    shoot = "survey.shoot('in.rsf', 't.rsf', 'true.rsf', 'faults.rsf', seed=1, extent=600)"
    sh(f'{sys.executable} -c "import survey; {shoot}"')
    sh("set -e; sfvecwrite < in.rsf tfile=t.rsf > survey.sgy\n" + manual_steps())
    found, true = sh.read("fractures.rsf"), sh.read("true.rsf")
    good = found.named("quality") >= 0.7
    assert good[:6, :6].mean() > 0.8
    for name, limit in (("fast", 5), ("delay", 0.0015)):
        assert np.sqrt(np.mean((found.named(name) - true.named(name))[good] ** 2)) < limit
    assert (sh.folder / "map.png").stat().st_size
