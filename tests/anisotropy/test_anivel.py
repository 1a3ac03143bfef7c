import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares, minimize
from scipy.spatial.transform import Rotation

import multicomp as mc
from multicomp.anisotropy.materials import NAMES

OFFSETS = 0.05 * np.arange(48)


def test_reference_velocities():
    c10 = mc.plane_waves(mc.material("C10").with_strike(-30), [0, 30])
    assert_allclose(
        c10.phase, [[3.24908, 1.87596, 1.67481], [3.22498, 1.86403, 1.71991]], atol=1e-5
    )
    assert_allclose(np.linalg.norm(c10.group[1], axis=1), [3.22993, 1.86633, 1.75100], atol=1e-5)
    assert_allclose(c10.polarization[0, 1], [0.75**0.5, -0.5, 0], atol=1e-9)
    assert_allclose(
        mc.plane_waves(mc.material("a3c05").with_strike(-30), 30).phase,
        [3.54054, 2.02955, 1.93457],
        atol=1e-5,
    )


def test_reference_moveout_of_a5():
    solid = mc.material("A5")
    vv, vnmo, vh = mc.moveout_velocities(solid, "polarization")
    assert_allclose(
        [vv, vnmo, vh],
        [[3.0906, 1.7485, 1.7485], [3.1622, 2.3389, 1.9789], [3.5231, 1.7485, 1.9789]],
        atol=1e-4,
    )
    times, rays = mc.exact_reflection_times(solid, 1, OFFSETS, "polarization")
    assert_allclose(times[40], [0.8828, 1.4951, 1.5264], atol=1e-4)
    assert (rays.branches == 1).all() and (np.diff(times[:, 1]) > 0).all()
    for law, errors in (("hyperbola", [32.2, 122.5, 0]), ("li", [0.5, 32.9, 0])):
        approximate = mc.moveout_time(times[0], OFFSETS[:, None], vnmo, vh, vv, law=law)
        assert_allclose(1000 * np.abs(approximate - times).max(0), errors, atol=0.06)
    fit = least_squares(
        lambda v: mc.moveout_time(times[0, 1], OFFSETS, v[0]) - times[:, 1],
        [2],
    )
    assert 1000 * np.abs(fit.fun).max() == pytest.approx(41.2, abs=0.06)


def test_cusps_are_counted():
    rays = mc.find_rays(mc.material("A8"), np.arange(91), "polarization")
    assert rays.branches[:, 1].max() == 3 and (rays.branches[:, [0, 2]] == 1).all()
    assert (rays.slowest[:, 1] < rays.speed[:, 1] - 1e-4)[rays.branches[:, 1] == 3].all()


def slow_time(solid, offset, wave):
    """The stationary value of p.x + (q down + q up) z, which is greatest for a convex sheet."""
    c = solid.tensor / solid.density

    def time(p):
        a, b, t = (
            np.einsum("iakb,a,b->ik", c[:, :2, :, :2], p, p),
            np.einsum("iak,a->ik", c[:, :2, :, 2], p),
            c[:, 2, :, 2],
        )
        companion = np.block(
            [
                [np.zeros((3, 3)), np.eye(3)],
                [-np.linalg.solve(t, a - np.eye(3)), -np.linalg.solve(t, b + b.T)],
            ]
        )
        q = np.sort(np.linalg.eigvals(companion).real)
        return p[0] * offset + q[3 + wave] - q[2 - wave]

    return -minimize(
        lambda p: -time(p),
        [0.1, 0.01],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10},
    ).fun


@pytest.mark.parametrize("tilt", [0, 35])
def test_times_off_the_symmetry_planes(tilt):
    solid = mc.material("A5C09").with_strike(-30)
    turn = Rotation.from_rotvec([0.6 * tilt, 0.8 * tilt, 0], degrees=True).as_matrix()
    c = np.einsum("ia,jb,kc,ld,abcd->ijkl", turn, turn, turn, turn, solid.tensor)
    pairs = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
    solid = mc.Solid([[c[a + b] for b in pairs] for a in pairs], 2.6)
    times, rays = mc.exact_reflection_times(solid, 1, [0.6, 1.5])
    for k, wave in ((0, 0), (1, 0), (0, 1)):
        if rays.branches[k, wave]:
            assert times[k, wave] == pytest.approx(slow_time(solid, [0.6, 1.5][k], wave), abs=1e-6)
    assert rays.branches[:, 0].all() and np.abs(rays.deviation).max() > 0.5


def test_an_isotropic_solid_has_one_ray_of_each_speed():
    for labels in ("speed", "polarization"):
        rays = mc.find_rays(mc.thomsen_solid(3, 1.7, 2.4), [0, 33, 90], labels)
        assert_allclose(rays.speed, [[3, 1.7, 1.7]] * 3)
        assert (rays.branches == 1).all()


def test_weak_velocities_are_the_printed_equation():
    c, angle = mc.material("A4").stiffness / 2.6, np.radians([10, 50])
    c11, c33, c13, c44, c66 = c[0, 0], c[2, 2], c[0, 2], c[3, 3], c[5, 5]
    quartic = (c33 + c11 - 2 * (c13 + 2 * c44)) / 8 * np.cos(4 * angle)
    squares = [
        (3 * (c33 + c11) + 2 * (c13 + 2 * c44)) / 8 + (c33 - c11) / 2 * np.cos(2 * angle) + quartic,
        (c33 + c11 - 2 * (c13 - 2 * c44)) / 8 - quartic,
        (c44 + c66) / 2 + (c44 - c66) / 2 * np.cos(2 * angle),
    ]
    assert_allclose(mc.weak_phase_velocities(mc.material("A4"), [10, 50]).T ** 2, squares)


def test_fit_is_exact_for_an_ellipse():
    fit = mc.fit_ray_velocities(mc.material("A9"), "polarization")
    assert fit.anisotropy == pytest.approx(0.36, abs=0.002)
    assert fit.error_ratio[2] < 1e-6 < fit.error_ratio[1]


def test_hudson_cracks_rebuild_the_tables():
    assert_allclose(
        mc.thomsen_solid(3.25, 3.25 / 3**0.5, 2.6).cracked(0.1).stiffness,
        mc.material("C10").stiffness,
        atol=0.02,
    )
    assert_allclose(
        mc.material("A3").cracked(0.05).stiffness, mc.material("A3C05").stiffness, atol=0.06
    )
    assert len({mc.material(name).stiffness.sum() for name in NAMES}) == 30


def test_thomsen_parameters_give_their_velocities():
    vv, vnmo, vh = mc.moveout_velocities(
        mc.thomsen_solid(3, 1.5, 2.2, 0.2, 0.1, 0.15), "polarization"
    )
    assert_allclose(
        [vv[0], vnmo[0], vh[0], vnmo[1], vh[2]],
        [3, 3 * 1.2**0.5, 3 * 1.4**0.5, 1.5 * 1.8**0.5, 1.5 * 1.3**0.5],
        rtol=1e-5,
    )


def test_program(sh):
    out = sh.output("sfanivel material=C10 azimuth=30")
    assert out.data.shape == (3, 91) and out.header.string("components") == "qp,qs1,qs2"
    assert_allclose(out.data[:, 30], [3.22498, 1.86403, 1.71991], atol=1e-5)
    np.savetxt("c.txt", mc.material("C10").stiffness)
    assert_allclose(
        sh.output("sfanivel stiffness=c.txt azimuth=30 unit=m").data, 1000 * out.data, rtol=1e-6
    )
    assert (
        "qsv has a cusp"
        in sh("sfanivel material=A8 what=time labels=polarization rays=r.rsf > t.rsf").stderr
    )
    assert "not positive definite" in sh.error(
        "sfanivel stiffness=1,2,0,0,0,0,1,4x0,1,3x0,1,0,0,1,0,1"
    )
    assert "material=A5" in sh.error("sfanivel material=A55")
