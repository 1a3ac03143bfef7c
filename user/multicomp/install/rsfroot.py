"""`scons install` and `scons uninstall`, on a Madagascar that is installed already."""

import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from multicomp.install.contents import launcher, missing_libraries, modules, registration
from multicomp.manual import PACKAGE, program_names

MANIFEST = "multicomp/installed.txt"
# Madagascar has no list of plugins but the imports of rsf/prog.py.
IMPORT_LINE = "import rsf.sfmulticomp  # added by multicomp's scons install\n"


def _site(root: Path) -> Path:
    found = sorted(root.glob("lib*/**/rsf/prog.py")) or sorted(root.glob("local/**/rsf/prog.py"))
    if not found:
        sys.exit(f"multicomp: there is no rsf/prog.py under {root}; correct RSFROOT")
    on_path = [path for path in found if str(path.parent.parent) in sys.path]
    return (on_path or found)[0].parent.parent


def _owned(root: Path, site: Path) -> list[Path]:
    manifest = site / MANIFEST
    names = manifest.read_text().splitlines() if manifest.exists() else []
    return [root / name for name in names]


def _register(site: Path, line: str) -> None:
    index = site / "rsf/prog.py"
    draft = index.with_name("prog.py.part")
    draft.write_text(index.read_text().replace(IMPORT_LINE, "") + line)
    shutil.copymode(index, draft)
    draft.replace(index)


def install(root: Path) -> str:
    if lack := missing_libraries():
        sys.exit(lack)
    site = _site(root)
    texts = {site / "multicomp" / path: (PACKAGE / path).read_text("utf-8") for path in modules()}
    texts |= {root / "bin" / name: launcher(name, str(site)) for name in program_names()}
    texts[site / "rsf/sfmulticomp.py"] = registration()
    owned = _owned(root, site)
    for path in texts:
        if os.path.lexists(path) and path not in owned:
            sys.exit(f"multicomp: {path} is there from another installation; remove that first")
    if owned:
        uninstall(root)
    # The list goes first, so that an installation cut short can be taken out again.
    (site / "multicomp").mkdir(exist_ok=True)
    (site / MANIFEST).write_text("".join(f"{path.relative_to(root)}\n" for path in texts))
    for path, text in texts.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-8")
        if path.parent == root / "bin":
            path.chmod(0o755)
    _register(site, IMPORT_LINE)
    return f"{len(program_names())} programs are in {root / 'bin'}, run by {sys.executable}"


def uninstall(root: Path) -> str:
    site = _site(root)
    owned = _owned(root, site)
    if not owned:
        sys.exit(f"multicomp: scons install has put nothing in {root}; check RSFROOT")
    _register(site, "")
    for path in [*owned, *site.glob("rsf/__pycache__/sfmulticomp.*"), site / MANIFEST]:
        path.unlink(missing_ok=True)
    package = site / "multicomp"
    for folder in sorted({p.parent for p in owned if package in p.parents}, reverse=True):
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        with suppress(OSError):
            folder.rmdir()
    return f"{len(owned)} files are removed from {root}"


def run(step: Callable[[Path], str]) -> None:
    if not os.environ.get("RSFROOT"):
        sys.exit("multicomp: RSFROOT is not set; source Madagascar's env.sh")
    try:
        print(step(Path(os.environ["RSFROOT"]).absolute()))
    except OSError as error:
        sys.exit(f"multicomp: {error.filename}: {error.strerror}; check its permissions")
