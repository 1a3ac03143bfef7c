import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, axis_error, band_noise, four_component, ricker, turn, unit

WAVE = ricker(T - 0.4)


def test_sources_and_receivers_turn_together_or_receivers_alone():
    data = four_component(39, 0.01)
    assert_allclose(
        mc.rotate(data, 39, sources=True), [WAVE, 0 * T, 0 * T, ricker(T - 0.41)], atol=1e-6
    )
    assert_allclose(mc.rotate(data, 25), four_component(39, 0.01, geophone=25), atol=1e-6)
    nine = np.random.default_rng(0).standard_normal((9, 5))
    assert_allclose(
        mc.rotate(nine, 25, sources=True)[[4, 5, 7, 8]],
        mc.rotate(nine[[4, 5, 7, 8]], 25, sources=True),
        atol=1e-6,
    )


def test_angles_from_a_table_or_from_attributes_and_back(sh):
    angles = [10, -130, 250]
    data = np.array([np.outer(unit(a), WAVE) for a in angles])
    sh.write("in.rsf", data)
    (sh.folder / "angles.txt").write_text("10\n-130\n250\n")
    assert_allclose(
        sh.output("sfvecrot < in.rsf angle=angles.txt attr=a.rsf").data,
        [[WAVE, 0 * T]] * 3,
        atol=1e-6,
    )
    assert_allclose(
        sh.output("sfvecrot < in.rsf angle=10,-130,250 | sfvecrot angle=a.rsf inv=y").data,
        data,
        atol=1e-6,
    )


def test_radial_from_coordinates(sh):
    azimuths = np.arange(0, 360, 40)
    headers = np.zeros((9, 91), int)
    headers[:, 20:23] = -10, 5000, 7000
    headers[:, 23:25] = np.rint([5000, 7000] + 1e5 * unit(azimuths)[::-1].T)
    sh.write("t.rsf", headers)
    sh.write("in.rsf", [[T, *np.outer(unit(a - 30), WAVE)] for a in azimuths])
    out = sh.output("sfvecrot < in.rsf tfile=t.rsf heading=30")
    assert out.header.string("components") == "z,r,t"
    assert_allclose(out.data, [[T, WAVE, 0 * T]] * 9, atol=1e-4)
    sh.write("zero.rsf", 0 * headers)
    assert "are 0 throughout" in sh.error("sfvecrot < in.rsf tfile=zero.rsf")
    sh.write("few.rsf", headers[:7])
    assert "7 headers but the input has 9" in sh.error("sfvecrot < in.rsf tfile=few.rsf")


def test_first_breaks_give_the_whole_circle_for_either_polarity():
    angles = np.arange(-170, 181, 25)
    data = np.array(
        [(-1) ** k * np.outer([-np.sqrt(3), *unit(a)], WAVE) for k, a in enumerate(angles)]
    )
    data[:, 1:] += 5 * ricker(T - 0.7)
    found = mc.first_break_orientation(data, DT, 0.37, window=0.06)
    assert axis_error(found.angle, angles, 360).max() < 1e-3
    assert_allclose(found.incidence, 30, atol=1e-3)
    assert mc.first_break_orientation(0 * data, DT, 0.37).quality.max() == 0


def test_real_vsp_comes_out_the_same_however_its_tools_are_spun(sh, shared):
    vsp, picks = shared("field/vsp/vsp.rsf"), shared("field/vsp/levels.csv")
    spun = mc.read_rsf(vsp).data.copy()
    for level, spin in zip(spun, np.random.default_rng(0).uniform(0, 360, 65), strict=True):
        level[1:] = turn(level[1:], spin)
    sh.write("spun.rsf", spun, d1=0.0005)
    one, two = (
        sh.output(f"sfvecrot < {name} picks={picks} window=0.015").data
        for name in (vsp, "spun.rsf")
    )
    assert_allclose(one, two, atol=1e-4 * np.abs(one).max())
    breaks = np.loadtxt(picks, delimiter=",", skiprows=1)[:, 2]
    first = np.array(
        [level[:, round(t / 0.0005) :][:, :30] for level, t in zip(one, breaks, strict=True)]
    )
    assert np.sum(first[:, 2] ** 2) < 0.25 * np.sum(first[:, 1] ** 2)


def noisy_breaks(vertical, level):
    rng = np.random.default_rng(1)
    angles = rng.uniform(-180, 180, 400)
    data = np.array([np.outer([-vertical, *unit(a)], WAVE) for a in angles])
    return data + level * band_noise(rng, data.shape) + rng.standard_normal((400, 3, 1)), angles


@pytest.mark.parametrize("scale", [0.01, 1, 200])
def test_bars_hold_under_noise_and_offsets_at_any_sample_interval(scale):
    data, angles = noisy_breaks(1.5, 0.05)
    found = mc.first_break_orientation(data, scale * DT, scale * 0.385)
    assert 0.9 <= np.mean(axis_error(found.angle, angles, 360) <= found.angle_error) <= 0.99
    assert np.mean(found.quality >= 0.7) > 0.9


def test_a_level_ray_leaves_the_sense_open_and_noise_is_flagged():
    found = mc.first_break_orientation(noisy_breaks(0, 0.05)[0], DT, 0.4, tmin=-0.03, tmax=0.03)
    assert np.mean(found.flags & mc.Flag.RIVAL > 0) > 0.95
    found = mc.first_break_orientation(noisy_breaks(1.5, 1000)[0], DT, 0.37, window=0.06)
    assert np.mean(found.quality >= 0.7) <= 0.01


def test_an_open_sense_gets_advice_that_this_program_can_follow(sh):
    sh.write("in.rsf", noisy_breaks(0, 0.05)[0], d1=DT)
    said = sh("sfvecrot picks=0.4 tmin=-0.03 tmax=0.03 < in.rsf > out.rsf").stderr
    assert "rival" in said and "180 degrees" in said and "maxdelay" not in said
