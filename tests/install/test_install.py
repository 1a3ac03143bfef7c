"""The ways in: the book copied out, and an installation into a copy of a real Madagascar."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from conftest import ROOT
from programs import PAGES

SCONS = f"{sys.executable} -B -m SCons -Q"


def test_the_book_is_copied_out_of_a_wheel_and_builds_there(sh):
    sh(f"cd {ROOT} && {sys.executable} -m hatchling build -t wheel -d {sh.folder}")
    shutil.unpack_archive(next(sh.folder.glob("*.whl")), sh.folder / "installed", "zip")
    wheel = {"PYTHONPATH": str(sh.folder / "installed")}
    where = f"{sys.executable} -c 'import multicomp; print(multicomp.__file__)'"
    assert "/installed/" in sh.attempt(where, **wheel).stdout
    done = sh.attempt(f"multicomp-book mine && cd mine && {SCONS} coefficients", **wheel)
    assert not done.returncode, done.stderr
    assert "ground roll" in (sh.folder / "mine/site/index.html").read_text()
    assert "r-velocity.png" in (sh.folder / "mine/site/book/coefficients/README.html").read_text()
    assert "not empty" in sh.attempt("multicomp-book mine").stderr


@pytest.mark.parametrize(("root", "says"), [("", "is not set"), ("/", "no rsf/prog.py")])
def test_install_needs_a_madagascar(sh, root, says):
    done = sh.attempt(f"{SCONS} -C {ROOT} install", RSFROOT=root and str(sh.folder))
    assert done.returncode and says in done.stderr and "Traceback" not in done.stderr


def snapshot(root):
    files = (p for p in root.rglob("*") if "__pycache__" not in p.parts)
    return {
        p: p.is_file() and (p.stat().st_size, p.suffix == ".py" and p.read_bytes()) for p in files
    }


@pytest.fixture
def madagascar(sh):
    """A copy of the installation, and the only one on the shell's paths."""
    real, root = Path(os.environ["RSFROOT"]), sh.folder / "root"
    for part in ("bin", "lib", "share/madagascar/etc"):
        if (real / part).exists():
            shutil.copytree(real / part, root / part, symlinks=True)
    (index,) = root.glob("lib/**/rsf/prog.py")
    for file in (index, *root.glob("share/madagascar/etc/config.py")):
        file.write_text(file.read_text().replace(str(real), str(root)))
    sh.env |= {"RSFROOT": str(root), "PYTHONPATH": str(index.parent.parent), "PAGER": "cat"}
    sh.env["PATH"] = f"{root}/bin:/usr/bin:/bin"
    if (root / "bin/sfccpol").exists():
        pytest.skip("this Madagascar holds multicomp already")
    return root


@pytest.mark.madagascar
def test_scons_install_and_uninstall(sh, madagascar):
    before = snapshot(madagascar)
    sh(f"{SCONS} -C {ROOT} install && {SCONS} -C {ROOT} install")

    def sfdoc(words):
        return re.sub(".\b", "", sh(f"{sys.executable} {madagascar}/bin/sfdoc {words}").stdout)

    for name, page in PAGES.items():
        shown = re.sub("_\b|\b_", "", sfdoc(name))
        assert all(
            f"{p.name}={p.default}" in shown and p.described in shown
            for p in page.parameters.values()
        )
    assert {"sfccpol", "sfpolfilt", "sfpolattr"} <= set(
        re.findall(r"sf\w+", sfdoc("-k polarization"))
    )

    (sh.folder / "flow").mkdir()
    (sh.folder / "flow/SConstruct").write_text(
        "from rsf.proj import *\n"
        "Flow('log', None, 'splitsyn strike=39 nx=1 | ccpol mode=log | window n2=1 f2=1')\n"
        "Flow('waves attr', None, 'splitsyn strike=39 nx=2 | lttsep attr=${TARGETS[1]}')\n"
        "End()\n"
    )
    assert f"{madagascar}/bin/sfccpol" in sh(f"cd flow && {SCONS}").stdout
    assert sh.read("flow/attr.rsf").named("fast") == pytest.approx(39, abs=0.1)

    (sh.folder / "call.py").write_text(
        "import m8r\n"
        "polar = m8r.ccpol(mode='log')[m8r.splitsyn(strike=39, nx=2)[0]]\n"
        "amplitude, angle = polar[:][0]\n"
        "print(angle[amplitude.argmax()] % 90)\n"
    )
    assert float(sh(f"{sys.executable} call.py").stdout) == pytest.approx(39, abs=0.1)

    sh(f"{SCONS} -C {ROOT} uninstall")
    assert snapshot(madagascar) == before


@pytest.mark.madagascar
def test_install_overwrites_nothing_that_is_not_its_own(sh, madagascar):
    (madagascar / "bin/sfvecrot").write_text("someone else's")
    before = snapshot(madagascar)
    assert "another installation" in sh.attempt(f"{SCONS} -C {ROOT} install").stderr
    assert snapshot(madagascar) == before
