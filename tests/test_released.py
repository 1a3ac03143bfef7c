import sys


def test_programs_and_files_of_every_release_still_work(sh, shared):
    assert " 0 breaks" in " " + sh(f"{sys.executable} {shared('released/check')}").stdout
