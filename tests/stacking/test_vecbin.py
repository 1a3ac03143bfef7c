import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar

from truth import DT, trace_headers, unit

ORIGIN = np.array([512_345.67, 5_432_109.87])
SIDES = "offset=x.rsf azimuth=a.rsf mask=m.rsf sorted=s.rsf"


def survey(sh, source, receiver, samples=4):
    """Each trace holds its own number."""
    sh.write("in.rsf", np.ones((2, samples)) * (1.0 + np.arange(len(source)))[:, None, None])
    sh.write("t.rsf", trace_headers(source, receiver))


@pytest.mark.parametrize("mode,share", [("cmp", 0.5), ("acp gamma=3", 0.75)])
def test_every_trace_of_a_3d_survey_lands_once_in_its_bin_and_sector(sh, mode, share):
    source, receiver = np.random.default_rng(0).uniform(0, 400, (2, 500, 2)).round(1) + ORIGIN
    survey(sh, source, receiver)
    out = sh.output(f"sfvecbin < in.rsf tfile=t.rsf mode={mode} dx=100 dy=150 sectors=4 {SIDES}")
    offset, azimuth, mask, words = (sh.read(f"{name}.rsf").data for name in "xams")
    live = mask[..., 0, 0] == 1
    numbers = out.data[..., 0, 0][live].astype(int) - 1
    assert sorted(numbers) == list(range(500)) and not out.data[~live].any()
    step = (receiver - source)[numbers]
    sector, j, i, _ = np.nonzero(live)
    centres = np.stack([out.axes[3].values[i], out.axes[4].values[j]], 1)
    assert (np.abs(source[numbers] + share * step - centres) <= [50.001, 75.001]).all()
    assert_allclose(offset[live].ravel() * unit(azimuth[live].ravel())[::-1], step.T, atol=1e-3)
    assert_array_equal(azimuth[live].ravel() // 90, sector)
    assert_array_equal(words[live][:, 0, 20:25], trace_headers(source, receiver)[numbers, 20:25])
    assert (np.diff(offset[..., 0, 0])[live[..., 1:]] >= 0).all()


def test_a_slanting_line_is_found_and_a_small_grid_says_what_it_leaves(sh):
    shots, channels = (g.ravel() for g in np.meshgrid(20.0 * np.arange(8), 10.0 * np.arange(1, 13)))
    survey(
        sh,
        ORIGIN + np.outer(shots, unit(39)[::-1]),
        ORIGIN + np.outer(shots + channels, unit(39)[::-1]),
    )
    out = sh.output("sfvecbin < in.rsf tfile=t.rsf dx=5")
    assert out.data.shape[:2] == (40, 3) and out.header.number("bin_angle", 0) == pytest.approx(
        39, abs=0.01
    )
    assert "traces lie outside" in sh("sfvecbin < in.rsf tfile=t.rsf dx=5 nx=9 > o.rsf").stderr


@pytest.mark.parametrize("corrected", ["y", "n"])
def test_conversion_point_moves_with_depth_as_fermat_says(sh, corrected):
    survey(sh, np.array([[0.0, 9]]), np.array([[1000.0, 9]]), 1500)
    out = sh.output(
        f"sfvecbin < in.rsf tfile=t.rsf mode=ccp vp=2400 gamma=2 dx=10 angle=90 "
        f"corrected={corrected}"
    )
    assert_array_equal(out.data.sum(0), 1)
    for depth in (500, 900, 1800):
        best = minimize_scalar(
            lambda c, z=depth: (np.hypot(c, z) + 2 * np.hypot(1000 - c, z)) / 2400, bounds=(0, 1000)
        )
        sample = round((depth / 800 if corrected == "y" else best.fun) / DT)
        assert out.axes[3].values[out.data[:, 0, 0, sample].argmax()] == pytest.approx(
            best.x, abs=5.5
        )
