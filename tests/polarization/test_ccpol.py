import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, axis_error, four_component, ricker, turn, unit


@pytest.mark.parametrize("angle", range(-165, 181, 15))
def test_linear_motion_has_its_direction_and_no_frequency(angle):
    wave = ricker(T - 0.4)
    polar = mc.complex_components(np.outer(unit(angle), wave))
    assert_allclose(polar.amplitude, np.abs(wave), atol=1e-6)
    assert axis_error(polar.polarization[wave > 0.01], angle, 360).max() < 1e-3
    assert axis_error(polar.polarization[wave < -0.01], angle + 180, 360).max() < 1e-3
    assert polar.polarization.min() > -180
    assert np.abs(mc.instantaneous_frequency(polar, DT)[np.abs(wave) > 1e-3]).max() < 1e-3


@pytest.mark.parametrize("frequency", [10, -40, 200])
def test_circular_motion_has_its_frequency(frequency):
    polar = mc.complex_components(unit(360 * frequency * T))
    assert_allclose(mc.instantaneous_frequency(polar, DT), frequency, rtol=1e-4)


@pytest.mark.parametrize("carrier", [5, 25, 180])
def test_faint_noise_gives_linear_motion_no_frequency(carrier):
    motion = np.outer(unit(37), np.sin(2 * np.pi * carrier * T))
    motion += 1e-3 * np.random.default_rng(0).standard_normal(motion.shape)
    assert np.abs(mc.instantaneous_frequency(mc.complex_components(motion), DT)).max() < 1


def test_an_ellipse_and_a_turning_axis_have_their_closed_forms(sh):
    sh.write("in.rsf", [[[2], [-0.5]] * unit(360 * 25 * T)])
    found = sh.output("sfccpol < in.rsf what=frequency window=0.08").data[0, 25:-25]
    assert_allclose(found, -25 * 2 * 2 * 0.5 / (2**2 + 0.5**2), rtol=1e-3)
    axis = mc.Polar(np.ones_like(T), 360 * 7 * T % 180)
    assert_allclose(mc.instantaneous_frequency(axis, DT, 180), 7, rtol=1e-4)


@pytest.mark.parametrize("fast", [0, 20, 45, 90, 135, 178])
def test_log_shows_fast_then_slow(fast):
    log = mc.polarization_log(four_component(fast, 0.2))
    assert axis_error(log.polarization[185:215], fast).max() < 0.01
    assert axis_error(log.polarization[285:315], fast + 90).max() < 0.01


@pytest.mark.parametrize("fast", [30, 120, 175])
def test_sws_section_keeps_the_shared_axis_whatever_the_signs(fast):
    section = mc.sws_section(four_component(fast, 0.2), d0=5)
    assert (section.amplitude[195:205] > 0).all()
    assert axis_error(section.polarization[195:205], fast).max() < 0.01
    assert not mc.sws_section(four_component(fast, 0), d0=5).amplitude[150:250].any()


def test_fan_passes_its_range_and_the_orthogonal_one_across_the_wrap():
    angles = np.array([0, 9, 11, 45, 85, 99, 101, 171, -175, -88])
    kept = mc.fan_filter(mc.complex_components(unit(angles)), 170, 10).amplitude > 0
    assert kept.tolist() == [1, 1, 0, 0, 1, 1, 0, 1, 1, 1]


def test_effective_polarization_is_the_major_axis():
    ellipse = turn(unit(360 * 23 * T) * [[1], [0.5]], 50)
    held = mc.effective_polarization(mc.complex_components(ellipse))
    assert axis_error(held.polarization[20:-20], 50).max() < 0.3


def test_program_picks_source_and_plane_by_name(sh):
    data = four_component(30, 0.2)
    sh.write("4c.rsf", data[::-1], components="TT,tr,rt,RR")
    out = sh.output("sfccpol < 4c.rsf source=y what=polarization,amplitude,frequency")
    assert_allclose(out.named("amplitude"), np.hypot(data[2], data[3]), atol=1e-6)
    sh.write("3c.rsf", np.outer([0, -1, 1], ricker(T - 0.4)), components="n,e,z")
    assert sh.output("sfccpol < 3c.rsf plane=z,y").named("polarization")[200] == pytest.approx(135)


def test_front_mute_moves_out(sh):
    sh.write("in.rsf", np.ones((3, 2, 200)), d3=100.0)
    out = sh.output("sfccpol < in.rsf mute=0.1 vmute=1000")
    assert (out.named("amplitude") > 0).argmax(1).tolist() == [50, 100, 150]
    assert not out.named("polarization")[:, :50].any()


def test_the_polarization_is_numpys_angle_at_any_size_and_exact_on_the_axes():
    rng = np.random.default_rng(0)
    x, y = data = (rng.normal(size=(2, 9999)) * 10.0 ** rng.integers(-36, 37, 9999)).astype("f4")
    y[::2] *= 10.0 ** rng.integers(-9, 1, 5000)
    found, true = mc.complex_components(data).polarization, np.angle(x + 1j * y.astype(float), True)
    assert_allclose(found, np.where(true.astype("f4") == -180, 180, true), rtol=1e-7, atol=1e-30)
    axes = [[0, -0.0, 1, 1, 0, -1, -1, -1, -1, 0], [0, -0.0, 0, 1, 1, 1, 0, -0.0, -1, -1]]
    exact = [0, 0, 0, 45, 90, 135, 180, 180, -135, -90]
    assert mc.complex_components(axes).polarization.tolist() == exact
