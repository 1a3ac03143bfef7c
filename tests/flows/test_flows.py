import shutil
import sys

import pytest

from conftest import ROOT

SCONS = f"{sys.executable} -m SCons -Q"
FLOW = """
from multicomp.flows import End
from multicomp.flows import Flow
from multicomp.flows import Plot
from multicomp.flows import Result
Flow("gather", None, "splitsyn nx=3")
Flow("sub/waves attr", "gather", '''
     vecrot angle=39 sources=y attr=${TARGETS[1]} |
     sfvecstack''')
Plot("gather", "vecplot format=svg")
Result("waves", "sub/waves", "vecplot title='Two words'")
End()
"""


@pytest.mark.parametrize(
    "engine", ["embedded", pytest.param("madagascar", marks=pytest.mark.madagascar)]
)
def test_flows_build_once_and_again_when_their_code_changes(sh, engine):
    # A copy of the package, first on the path, can be changed without harm.
    shutil.copytree(ROOT / "user/multicomp", "code/multicomp")
    sh.env["PYTHONPATH"] = f"{sh.folder}/code:{sh.env.get('PYTHONPATH', '')}"
    sh.env["MULTICOMP_IO"] = engine
    (sh.folder / "SConstruct").write_text(FLOW)
    sh(SCONS)
    assert sh.read("attr.rsf").named("angle") == pytest.approx(39)
    waves = sh.read("sub/waves.rsf")
    assert abs(waves.named("xy")).max() < 1e-3 * abs(waves.named("xx")).max()
    assert (sh.folder / "Fig/waves.png").exists() and (sh.folder / "gather.svg").exists()
    assert " > " not in sh(SCONS).stdout
    with open("code/multicomp/geophones/radial_sense.py", "a") as module:
        module.write("# changed\n")
    again = sh(SCONS).stdout
    assert "sfvecrot" in again and "sfsplitsyn" not in again
    sh(f"{SCONS} -c")
    assert not list(sh.folder.rglob("*.rsf"))
