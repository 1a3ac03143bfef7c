import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

import multicomp as mc
from multicomp.records import folders

ROOT = Path(__file__).parent.parent
# Chapters are built in copies, from which ../shared is out of reach.
SHARED = next(
    (folder for folder in folders.searched_folders(ROOT) if (folder / "field").is_dir()),
    folders.own_folder(),
)


def pytest_runtest_setup(item):
    if item.get_closest_marker("madagascar") and not os.environ.get("RSFROOT"):
        pytest.skip("Madagascar is not installed: RSFROOT is not set")


class Shell:
    """Runs the programs as a user does, in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder
        path = [sysconfig.get_path("scripts"), os.environ["PATH"]]
        if "RSFROOT" in os.environ:
            path.append(os.path.join(os.environ["RSFROOT"], "bin"))
        self.env = {**os.environ, "PATH": os.pathsep.join(path), "DATAPATH": "./"}
        self.env["MULTICOMP_DATA"] = str(SHARED)

    def attempt(self, command, **env):
        return subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            env={**self.env, **env},
            capture_output=True,
            text=True,
            errors="replace",
            timeout=1500,
        )

    def __call__(self, command, **env):
        done = self.attempt(command, **env)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done

    def output(self, command, **env):
        self(f"{command} > result.rsf", **env)
        return self.read("result.rsf")

    def error(self, command, **env):
        """The one line with which a command must fail."""
        done = self.attempt(f"{command} > failed.rsf", **env)
        assert done.returncode == 1, done.stderr
        (line,) = done.stderr.splitlines()
        assert line.startswith("sf") and "; " in line and "internal error" not in line, line
        assert not list(self.folder.glob("*.part"))
        return line

    def read(self, name):
        return mc.read_rsf(self.folder / name)

    def write(self, name, data, **keys):
        mc.write_rsf(self.folder / name, data, **{"d1": 0.002, **keys})


@pytest.fixture
def sh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DATAPATH", "./")
    return Shell(tmp_path)


@pytest.fixture
def shared():
    def find(name):
        return folders.find(name, ROOT) or pytest.skip(folders.how_to_get(name))

    return find
