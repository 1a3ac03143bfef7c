import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import multicomp as mc
from truth import DT, T, axis_error, ricker, trace_headers, turn, unit

ORIGIN = np.array([512_345.67, 5_432_109.87])


def resonators(rng, count):
    radius, angle = rng.uniform(0.3, 0.7, count), rng.uniform(0.3, 2, count)
    return np.stack([np.ones(count), -2 * radius * np.cos(angle), radius**2], 1)


@pytest.fixture
def ringing(sh):
    """Split spikes behind a filter at each source and receiver, with some traces ruined."""
    rng = np.random.default_rng(0)
    at_source, at_receiver = resonators(rng, 12), resonators(rng, 20)
    sources, receivers = (
        ORIGIN + rng.uniform(0, 900, (12, 2)).round(2),
        ORIGIN + rng.uniform(0, 900, (20, 2)).round(2),
    )
    i, j = (g.ravel() for g in np.mgrid[:12, :20])
    data = np.zeros((240, 2, 500))
    data[:, 0, 150], data[:, 1, 157] = unit(rng.uniform(20, 70, 240))
    data = np.array(
        [
            lfilter([1], np.convolve(at_source[a], at_receiver[b]), turn(x, 35))
            for a, b, x in zip(i, j, data, strict=True)
        ]
    )
    ruined = rng.choice(240, 14, replace=False)
    data[ruined[:12]] += np.sin(0.9 * np.arange(500))
    data[ruined[12:]] = 0
    sh.write("in.rsf", data)
    sh.write("t.rsf", trace_headers(sources[i], receivers[j]))
    return at_source, at_receiver, np.setdiff1d(np.arange(240), ruined)


def test_station_filters_come_back_and_the_splitting_is_kept(sh, ringing):
    *filters, good = ringing
    sh("sfvecdecon < in.rsf mode=design tfile=t.rsf length=0.06 white=0 > ops.rsf")
    rows = sh.read("ops.rsf").data
    for term, true in enumerate(filters, 1):
        found, expected = (
            np.log(np.abs(np.fft.rfft(f, 128))) for f in (rows[rows[:, -5] == term, :-5], true)
        )
        # Stations are listed as first met, and only their differences are determined.
        misfit = np.abs((found - found.mean(0))[:, None] - (expected - expected.mean(0))).max(-1)
        assert misfit.min(1).max() < 0.03 and len(set(misfit.argmin(1))) == len(true)
    out = sh.output("sfvecdecon < in.rsf mode=apply tfile=t.rsf operators=ops.rsf").data[good]
    waves = turn(out, -35)
    assert (np.sum(waves[:, 0, 150] ** 2 + waves[:, 1, 157] ** 2) / np.sum(waves**2)) > 0.999
    found = mc.measure_splitting(mc.band_pass(out, DT, [10, 80]), DT, tmin=0.2, tmax=0.45).splitting
    assert axis_error(found.fast, 35).max() < 1 and np.abs(found.delay - 0.014).max() < DT / 4


def test_spectra_can_be_made_apart_and_a_new_station_is_refused(sh, ringing):
    direct = sh.output("sfvecdecon < in.rsf mode=design tfile=t.rsf gap=0.006").data
    apart = sh.output(
        "sfvecdecon < in.rsf mode=spectra gap=0.006 | sfvecdecon mode=design tfile=t.rsf"
    ).data
    assert (direct == apart).all()
    sh.write("moved.rsf", sh.read("t.rsf").data + 5 * (np.arange(91) == 23))
    assert "no operator" in sh.error(
        "sfvecdecon < in.rsf mode=apply tfile=moved.rsf operators=result.rsf"
    )


def test_residual_statics_flatten_the_gathers_and_keep_the_delay(sh):
    rng = np.random.default_rng(1)
    shot, station = (g.ravel() for g in np.mgrid[:24, :48])
    late = rng.normal(0, 0.004, 24)[shot] + rng.normal(0, 0.004, 48)[station]
    times = (0.4 + 0.0002 * (2 * shot + station) + late)[:, None, None] + [[0], [0.013]]
    sh.write("in.rsf", ricker(T - times) + 0.05 * rng.standard_normal((len(shot), 2, 500)))
    sh.write("t.rsf", trace_headers(np.outer(20 * shot, [1, 0]), np.outer(10 * station, [1, 0])))
    sh.write("late.rsf", late[:, None, None] * np.ones((2, 1)))
    sh(
        "sfvecbin < late.rsf tfile=t.rsf dx=10 mask=m.rsf > true.rsf; "
        "sfvecbin < in.rsf tfile=t.rsf dx=10 sorted=s.rsf > g.rsf"
    )
    out = sh.output("sfvecstatics < g.rsf tfile=s.rsf static=a.rsf tmin=0.3 tmax=0.55").data
    live = sh.read("m.rsf").data[..., 0, 0] == 1
    left = np.ma.array(
        sh.read("true.rsf").data[..., 0, 0] + sh.read("a.rsf").data[..., 0, 0], mask=~live
    )
    assert left.std(1).max() < DT / 4
    assert_allclose(out, sh.output("sfvecprep < g.rsf static=a.rsf").data, atol=1e-5)
    assert mc.delay_section(mc.stack(out)[23], DT).delay[205] == pytest.approx(0.013, abs=DT / 8)
