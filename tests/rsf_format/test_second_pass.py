"""Programs that pass over their input again read a plain binary in place, and copy any other."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import multicomp as mc
from multicomp.side_files.trace_keys import headers_of
from truth import DT, ricker


@pytest.mark.parametrize("program", ["sfvecstatics", "sfvecqc"])
def test_every_form_of_input_gives_the_same(sh, program):
    rng, times = np.random.default_rng(0), DT * np.arange(300)
    late = rng.uniform(-0.004, 0.004, (6, 12, 1, 1))
    data = ricker(times - 0.3 - late) * np.c_[[1, 0.6, -0.4]]
    data = (data + 0.01 * rng.standard_normal(data.shape)).astype("f4")
    data[2, 3, 1, 7] = 0
    sources = np.repeat(10.0 * np.arange(6), 12)
    places = (np.c_[x, np.ones(72)] for x in (sources, sources + np.tile(10 * np.arange(1, 13), 6)))
    mc.write_rsf("headers.rsf", headers_of(mc.Geometry(*places)))
    reversed_receiver = np.add.outer(np.arange(6), np.arange(12)) == 8
    data[reversed_receiver, 2] *= -1
    sh.write("in.rsf", data)
    call, header = f"{program} tfile=headers.rsf", Path("in.rsf").read_text()
    plain = sh.output(f"{call} < in.rsf").data
    assert np.abs(plain).max() > 0.9 and np.abs(plain - data).max() > 0.1

    data.astype(">f4").tofile("other")
    Path("xdr.rsf").write_text(f'{header}\ndata_format=xdr_float in="other"\n')
    assert_array_equal(sh.output(f"{call} < xdr.rsf").data, plain)
    Path("packed.rsf").write_bytes(f'{header}\nin="stdin"\n\f\f\x04'.encode() + data.tobytes())
    assert_array_equal(sh.output(f"{call} < packed.rsf").data, plain)
    data[2, 3, 1, 7] = np.nan
    data.tofile("in.rsf@")
    assert_array_equal(sh.output(f"{call} nan=zero < in.rsf").data, plain)
