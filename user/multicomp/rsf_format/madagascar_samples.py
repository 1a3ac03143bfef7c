"""Samples moved by Madagascar's `rsf.api`.

Its C library ends the process on any fault, rounds header numbers to six digits and reads no
header that is not plain. So it is handed only binaries already checked, under a passing header.
"""

import os
import tempfile

import numpy as np
import rsf.api

from multicomp.core.arrays import Array

SAMPLE_TYPES = {"f4": "float", "i4": "int"}


def is_compiled() -> bool:
    return bool(getattr(rsf.api, "_swig_", False))


def _start(program: str, folder: str) -> None:
    rsf.api.Par([program, f"datapath={folder}/", f"tmpdatapath={folder}/"])


class Reader:
    def __init__(self, program: str, binary: str, dtype: np.dtype) -> None:
        self._dtype = dtype.newbyteorder("=")
        form = "native" if dtype.isnative else "xdr"
        with tempfile.TemporaryDirectory() as folder:
            os.symlink(os.path.abspath(binary), f"{folder}/samples")
            with open(f"{folder}/header", "w") as header:
                header.write(f'in="{folder}/samples"\n')
                header.write(f"data_format={form}_{SAMPLE_TYPES[dtype.str[1:]]}\n")
            _start(program, folder)
            self._file = rsf.api.Input(f"{folder}/header")
        self._left = os.path.getsize(binary) // dtype.itemsize

    def read(self, count: int) -> Array:
        samples = np.empty(min(count, self._left), self._dtype)
        if len(samples):
            self._file.read(samples)
        self._left -= len(samples)
        return samples


class Writer:
    def __init__(self, program: str, binary: str, dtype: np.dtype) -> None:
        form = f"native_{SAMPLE_TYPES[dtype.str[1:]]}"
        self._folder = tempfile.TemporaryDirectory()
        _start(program, self._folder.name)
        self._file = rsf.api.Output(f"{self._folder.name}/header", data_format=form)
        # The library has chosen a name for its binary; lead that name to ours.
        chosen = self._file.string("in")
        os.unlink(chosen)
        os.symlink(os.path.abspath(binary), chosen)

    def write(self, samples: Array) -> None:
        self._file.write(samples)

    def close(self) -> None:
        if self._file.file:
            self._file.close()
            # Else rsf.api would close it a second time when it is collected.
            self._file.file = None
        self._folder.cleanup()
