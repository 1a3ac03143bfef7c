import json
import re
import shutil
import sys

import pytest

from conftest import ROOT
from multicomp.flows.checks import Check
from multicomp.flows.gallery import captions

CHAPTERS = sorted(path.parent.name for path in ROOT.glob("book/*/SConstruct"))
BUILT = shutil.ignore_patterns(
    "*.rsf", "*@", "Fig", ".*", "checks.json", "*.out.*", "*.vpl", "__pycache__"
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
    checks = [
        Check(**check) for check in json.loads((sh.folder / chapter / "checks.json").read_text())
    ]
    assert checks and all(check.holds for check in checks)
    drawn = {path.stem for path in (sh.folder / chapter).glob("Fig/*.png")}
    listed = {caption.name for caption in captions(sh.folder / chapter)}
    assert drawn == listed or ("skipped" in log and drawn < listed)
    again = sh(f"cd {chapter} && {sys.executable} -m SCons -Q -j2").stdout
    assert not re.search(" -?> ", again)


def test_the_book_lists_every_chapter():
    assert (
        sorted(re.findall(r"\w+", (ROOT / "book/SConstruct").read_text().split("Book(")[1]))
        == CHAPTERS
    )


@pytest.mark.book
def test_the_manual_leads_from_segy_to_a_map(sh):
    shutil.copytree(ROOT / "book/converted", sh.folder, ignore=BUILT, dirs_exist_ok=True)
    sh(f"{sys.executable} -m SCons -Q radial.rsf")
    # As if every geophone had been planted with x to the east.
    sh(
        "sfvecrot inv=y tfile=headers.rsf heading=90 < radial.rsf | "
        "sfvecwrite components=x,y tfile=headers.rsf file=survey.sgy"
    )
    steps = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/segy-to-map.md").read_text(), re.S)
    sh("set -e\n" + "".join(steps))
    found, true = sh.read("fractures.rsf"), sh.read("true.rsf")
    assert abs(found.named("fast") - true.named("fast")).max() < 1.5
    assert abs(found.named("delay") - true.named("delay")).max() < 0.0015
    assert (sh.folder / "map.png").stat().st_size
