"""multicomp-book FOLDER: copy the book to a new folder, where scons builds it."""

import shutil
import sys
from pathlib import Path

from multicomp.manual import PACKAGE

SOURCES = ("SConstruct", "*.py", "*.md", "*.csv", "*.txt")


def main() -> None:
    if sys.argv[1:] in ([], ["-h"], ["--help"]):
        print(__doc__)
        return
    if len(sys.argv) > 2:
        sys.exit("multicomp-book: there are several arguments; give one folder")
    book = PACKAGE / "book" if (PACKAGE / "book").is_dir() else PACKAGE.parent.parent / "book"
    folder = Path(sys.argv[1])
    try:
        if folder.exists() and any(folder.iterdir()):
            sys.exit(f"multicomp-book: {folder} is not empty; name a new folder")
        for path in (path for kind in SOURCES for path in book.rglob(kind)):
            if ".out." not in path.name and not path.is_relative_to(book / "site"):
                copy = folder / path.relative_to(book)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
    except OSError as error:
        sys.exit(f"multicomp-book: {error.filename}: {error.strerror}; name another folder")
    print(f"The book is in {folder}. Run scons there.")
