"""Every program that changes samples, on data that hold none of what it removes: as they are, with
a dead trace, with a very loud one, and with a dead component."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

import multicomp as mc
from programs import CALLS
from truth import DT, band_noise, ricker, trace_headers

TRACES, GATHERS, BAD = 24, 5, 9
# Each gather after the first has one fault.
DEAD_TRACE, LOUD_TRACE, DEAD_COMPONENT, DEAD_CHANNEL = range(1, GATHERS)
T = DT * np.arange(600)
# Programs that write attributes or images, or only move samples.
NO_FILTERS = {
    "sfaniscan",
    "sfccpol",
    "sfoffline",
    "sfpolattr",
    "sfswdelay",
    "sfvecbin",
    "sfvecplot",
    "sfvecwrite",
}
OBLIQUE, UNSPLIT, RADIAL = (0.6, 0.64, -0.48), (1, 0, 0, 1), (0, 1, 0)


def events(motion, step=0.0):
    """Linear motion, earlier by `step` on each trace."""
    t = T + step * np.arange(TRACES)[:, None, None]
    # Exact zeros would count as a mute.
    waves = ricker(t - 0.3) - 0.7 * ricker(t - 0.6) + 0.5 * ricker(t - 0.9) + 1e-9
    return np.tile(waves * np.array(motion)[:, None], (GATHERS, 1, 1, 1))


def spikes():
    return np.tile(np.outer(OBLIQUE, np.eye(1, len(T), 200)), (GATHERS, TRACES, 1, 1))


def unit_length(data):
    power = (data**2).sum(-2, keepdims=True)
    return data / np.sqrt(
        power.sum(-1, keepdims=True) / (power > 0).sum(-1, keepdims=True).clip(1) + 1e-30
    )


def steady():
    return np.tile(np.outer(OBLIQUE, 3 * np.sin(50 * np.pi * T + 0.1)), (GATHERS, TRACES, 1, 1))


class Filter(NamedTuple):
    command: str
    clean: np.ndarray
    # The right output for an input whose live traces are clean.
    right: Callable = lambda data: data


DESIGN = "length=0.04 tfile=t.rsf"
FILTERS = [
    Filter("sfanimo vnmo=2500 inv=y | sfanimo vnmo=2500", events(OBLIQUE)),
    Filter("sflttsep", events(UNSPLIT), lambda data: data[..., [0, 0], :]),
    Filter("sflttsep traces=5", events(UNSPLIT), lambda data: data[..., [0, 0], :]),
    Filter("sfpolfilt", events(OBLIQUE)),
    Filter("sfpolfilt traces=5", events(OBLIQUE, 0.002)),
    Filter("sfpolfilt method=flinn traces=3", events(OBLIQUE)),
    Filter("sfpolfilt method=mk traces=3", events(RADIAL)),
    Filter("sfpolfilt method=groundroll", events(OBLIQUE, 0.004)),
    Filter("sfswsplit", events(OBLIQUE)),
    Filter("sfswsplit gather=y", events(RADIAL)),
    Filter("sfswstrip tmin=0.2,0.5 tmax=0.4,0.7", events(UNSPLIT)),
    Filter("sfswstrip zmax=180,360", events(UNSPLIT, -0.002)),
    Filter("sfvecdecon", spikes()),
    Filter("sfvecdecon design=separate level=y", spikes()),
    Filter("sfvecdecon gap=0.1 length=0.1", events(OBLIQUE)),
    Filter(
        f"sfvecdecon mode=design {DESIGN} > o.rsf; "
        "sfvecdecon < in.rsf mode=apply tfile=t.rsf operators=o.rsf",
        spikes(),
    ),
    Filter("sfvecprep band=1,2,90,120", events(OBLIQUE)),
    Filter("sfvecprep despike=y demean=y", events(OBLIQUE)),
    Filter("sfvecprep balance=y", steady(), unit_length),
    Filter("sfvecprep agc=0.4", steady(), unit_length),
    Filter("sfvecqc", events(OBLIQUE, 0.002)),
    Filter("sfvecqc tfile=t.rsf", events(OBLIQUE)),
    Filter("sfvecrot picks=0.27 window=0.06 upgoing=y", events((0.8, 0.6, 0))),
    Filter("sfvecstack", events(OBLIQUE), lambda data: data[:, 0]),
    Filter("sfvecstack scale=vector", events(OBLIQUE), lambda data: data[:, 0]),
    Filter("sfvecstack scale=ras", events(OBLIQUE), lambda data: data[:, 0]),
    Filter("sfvecstatics tfile=t.rsf", events(OBLIQUE)),
    Filter("sfvspsep mode=up", events(OBLIQUE, 0.006)),
]


def test_no_filter_is_left_out():
    assert {case.command.split()[0] for case in FILTERS} == set(CALLS) - NO_FILTERS


def spoiled(clean):
    data = clean.copy()
    data[DEAD_TRACE, BAD] = data[DEAD_COMPONENT, :, 2] = data[DEAD_CHANNEL, BAD, 1] = 0
    data[LOUD_TRACE, BAD] = 1000 * band_noise(np.random.default_rng(0), data[0, 0].shape)
    return data


@pytest.mark.parametrize("case", FILTERS, ids=lambda case: case.command[:40])
def test_good_traces_come_through_and_nothing_is_invented(sh, case):
    data = spoiled(case.clean)
    sh.write("in.rsf", data, d3=15.0)
    cmp, trace = (index.ravel() for index in np.mgrid[:GATHERS, :TRACES])
    sources, receivers = (np.c_[10 * (cmp + sign * trace), 1 + 0 * cmp] for sign in (-1, 1))
    sh.write("t.rsf", trace_headers(sources, receivers))
    said = sh(f"< in.rsf {case.command} > out.rsf").stderr
    out, right = sh.read("out.rsf").data, case.right(data)
    if out.shape[-2] == 3:
        assert np.abs(out[DEAD_COMPONENT, ..., 2, :]).max() < 1e-6
    error, size, found = (np.linalg.norm(v, axis=(-2, -1)) for v in (out - right, right, out))
    judged = np.ones(size.shape, bool)
    if case.command == "sfvecstack":
        # A plain mean has to take the loud trace, so it must say that it did.
        assert "1 traces are over 20 times louder" in said
        judged[LOUD_TRACE] = False
    elif out.ndim == data.ndim:
        judged[[DEAD_TRACE, LOUD_TRACE, DEAD_CHANNEL], BAD] = False
        assert (found[~judged] <= 1.5 * size[~judged]).all()
    assert (error[judged] < 0.1 * size[judged]).all()


def test_a_loud_trace_in_a_migration_is_named(sh):
    sh.write("in.rsf", spoiled(events(OBLIQUE))[LOUD_TRACE], d3=15.0)
    assert "20 times louder" in sh("sfoffline < in.rsf vp=2000 ny=5 nz=9 > out.rsf").stderr


def test_a_loud_neighbour_does_not_turn_the_attributes():
    data = spoiled(events((0.8, 0.6, 0)))[LOUD_TRACE]
    found = mc.polarization_attributes(data, DT, traces=5)
    assert np.delete(found[:, 0, 150], BAD).min() > 0.99


def test_bad_levels_of_a_vsp_stay_out_of_the_upgoing_waves():
    late = 0.005 * np.arange(50)[:, None, None]
    down, up = (ricker(T - t) * np.c_[[0.8, 0.6]] for t in (0.15 + late, 0.8 - late))
    gains = np.ones((50, 1, 1))
    gains[[0, 11, 12, 20, 33, 41], 0, 0] = 30, 0, 0, 100, 0.05, 0
    data = gains * (down + up / 5)
    found = mc.separate_vsp(data)
    np.testing.assert_allclose(found + mc.separate_vsp(data, "down"), data, atol=1e-4)
    good = gains[:, 0, 0] == 1
    assert np.linalg.norm((found - up / 5)[good]) < 0.2 * np.linalg.norm(up[good] / 5)
