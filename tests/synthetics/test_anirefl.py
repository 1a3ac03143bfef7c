import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import multicomp as mc
from truth import peak_time, ricker

DT, WAVELET = 0.004, mc.Wavelet("ricker", 15)
T = DT * np.arange(200)
ROCK = mc.thomsen_solid(3, 1.7, 2.4)
STACK = mc.ElasticLayers(
    [120, 150],
    [mc.material("A5"), mc.material("C10").with_strike(25), mc.material("A3C05").with_strike(-50)],
    [40, 0, 80],
)


def model(layers, *place, nt=200, **options):
    return mc.full_wave_synthetic(
        layers, nt, DT, *place, **{"wavelet": WAVELET, **options}
    ).reshape(-1, 3, 3, nt)


def stokes(zxy):
    """The response of a whole space to a point force, near field included; km, with z up."""
    r = np.linalg.norm(zxy)
    outer, lags = np.outer(zxy, zxy)[..., None] / r**2, np.linspace(r / 3, r / 1.7, 2001)
    near = np.trapezoid(lags * ricker(T[:, None] - lags, 15), lags) / r**3
    p, s, one = (
        ricker(T - r / 3, 15) / (9 * r),
        ricker(T - r / 1.7, 15) / (1.7**2 * r),
        np.eye(3)[..., None],
    )
    return ((3 * outer - one) * near + outer * p + (one - outer) * s) / (4 * np.pi * 2.4)


@pytest.mark.parametrize("thickness", [[], [90, 140, 200]])
def test_homogeneous_solid_matches_stokes(thickness):
    x, y, depth = np.array([[0, 300, -200, 500], [0, 150, 80, -100], [700, 560, 20, 250]])
    found = model(
        mc.ElasticLayers(thickness, [ROCK] * (len(thickness) + 1)), x, y, depth, source_depth=250
    )
    for trace, place in zip(found, np.stack([250 - depth, x, y], 1) / 1000, strict=True):
        assert_allclose(trace, stokes(place), atol=0.005 * np.abs(stokes(place)).max())


@pytest.mark.parametrize("free", [False, True])
def test_reciprocity(free):
    there = model(STACK, 210, 90, 330, source_depth=40, free_surface=free)[0]
    back = model(STACK, -210, -90, 40, source_depth=330, free_surface=free)[0]
    assert_allclose(there, back.transpose(1, 0, 2), atol=1e-4 * np.abs(there).max())


def test_default_sampling_has_converged():
    coarse, fine = (
        model(STACK, [150, 400], 60, [[0], [300]], free_surface=True, accuracy=a) for a in (1, 2)
    )
    assert (np.abs(coarse - fine).max((1, 2, 3)) < 0.02 * np.abs(fine).max((1, 2, 3))).all()


def test_vertical_reflection_has_the_plane_wave_coefficients():
    upper, lower = (
        mc.thomsen_solid(2.6, 1.5, 2.6),
        mc.thomsen_solid(3.1, 1.8, 2.6).cracked(0.09).with_strike(30),
    )
    options = {"nt": 230, "wavelet": mc.Wavelet("ricker", 25)}
    total, direct = (
        model(mc.ElasticLayers([600], [upper, below]), 0, 0, 60, **options)[0, 1:, 1:, 190]
        for below in (lower, upper)
    )
    spreading = 1 / (4 * np.pi * 2.6 * 1.5**2 * 1.14)
    c = mc.interface_coefficients(
        30, 1.5, 1.8, 0, 100 * (1 - (lower.with_strike(150).stiffness[4, 4] / 2.6) ** 0.5 / 1.8)
    )
    assert abs(c.r12) > 0.02
    assert_allclose((total - direct) / spreading, [[c.r11, c.r12], [c.r21, c.r22]], atol=0.002)


def test_direct_waves_arrive_at_the_exact_times_off_the_symmetry_planes():
    solid = mc.material("C10").with_strike(-30)
    traces = model(
        mc.ElasticLayers([], [solid]), 600, 0, 1300, nt=240, wavelet=mc.Wavelet("ricker", 25)
    )[0]
    times, _ = mc.exact_reflection_times(solid, 0.65, 0.6)
    motions = mc.plane_waves(solid, np.degrees(np.arctan2(6, 13))).polarization[:, [2, 0, 1]] * [
        -1,
        1,
        1,
    ]
    assert_allclose(
        peak_time(np.einsum("mi,mj,ijt->mt", motions, motions, traces), DT), times[0], atol=1e-3
    )


def test_attenuation_has_its_q():
    lossy, elastic = (
        np.abs(np.fft.rfft(model(mc.ElasticLayers([], [ROCK], q), 0, 0, 850)[0, 1, 1]))
        for q in (30, 0)
    )
    f = np.fft.rfftfreq(200, DT)[8:20]
    assert np.polyfit(f, np.log(lossy / elastic)[8:20], 1)[0] == pytest.approx(
        -np.pi * 0.5 / 30, rel=0.05
    )


def test_free_surface_carries_a_rayleigh_wave():
    speed = 1.7 * brentq(
        lambda c: (2 - c * c) ** 2 - 4 * np.sqrt((1 - c * c) * (1 - (1.7 * c / 3) ** 2)), 0.5, 1
    )
    near, far = model(mc.ElasticLayers([], [ROCK]), [600, 1000], free_surface=True)[:, 0, 0]
    assert peak_time(far, DT) - peak_time(near, DT) == pytest.approx(0.4 / speed, abs=1e-3)
    assert np.abs(far).max() / np.abs(near).max() == pytest.approx(0.6**0.5, rel=0.03)


def test_program_reads_a_model_and_its_output_separates(sh):
    (sh.folder / "m.txt").write_text(
        "thickness material vp vs strike\n100 - 3250 1876 0\n- C10 - - 35\n"
    )
    sh("sfanirefl model=m.txt geometry=vsp ox=500 dx=100 nx=3 nt=150 | sflttsep attr=a.rsf > s.rsf")
    assert_allclose(sh.read("a.rsf").named("fast"), 35, atol=0.1)
    assert_allclose(
        sh.read("a.rsf").named("delay")[:, 0],
        np.array([0.4, 0.5, 0.6]) * (1 / 1.67481 - 1 / 1.87596),
        atol=5e-4,
    )
