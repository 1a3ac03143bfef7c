import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import multicomp as mc
from truth import DT, T, peak_time, ricker

ONE, TWO = mc.FlatLayers([], [2000]), mc.FlatLayers([20], [1300, 2000])


def test_fault_reflection_comes_from_the_image_source():
    x = np.array([0, 300, -600.0])
    data = mc.ray_synthetic(ONE, 500, DT, 0, x, fault=mc.Fault(150, 500, 45, 1))
    ray = np.stack(np.broadcast_arrays(650, x, -650), 1)
    length = np.linalg.norm(ray, axis=1)[:, None]
    assert_allclose(data, (ray / length)[..., None] * ricker(T - length / 2000)[:, None], atol=1e-4)


def test_weathering_bends_the_ray_by_snell():
    data = mc.ray_synthetic(mc.FlatLayers([20, 480], [1300, 2000, 2700]), 500, DT, 0, 600)[:, 150:]
    best = minimize_scalar(
        lambda x: np.hypot(x, 20) / 1300 + np.hypot(300 - x, 480) / 2000, bounds=(0, 300)
    )
    assert 0.3 + peak_time(data[0, 40:]) + 0.08 == pytest.approx(2 * best.fun, abs=1e-4)
    k = round(2 * best.fun / DT) - 150
    assert data[1, k] / data[0, k] == pytest.approx(best.x / 20, rel=1e-4)


def test_a_hemisphere_reflects_along_the_line_to_its_centre():
    data = mc.ray_synthetic(ONE, 500, DT, 200, 200, dome=mc.Dome(0, -150, 500, 50, 100, 100))
    assert peak_time(data[0]) == pytest.approx(
        (np.linalg.norm([200, 150, 500]) - 50) / 1000, abs=1e-4
    )
    assert_allclose(data[1:, 254] / data[0, 254], [0.4, 0.3], atol=1e-4)


def test_rayleigh_waves_are_retrograde_and_travel_at_their_velocity():
    for sign in (1, -1):
        z, x, _ = mc.rayleigh_waves(sign * 150, 500, DT, velocities=(300, 300))
        assert peak_time(z) == pytest.approx(0.5, abs=1e-4) and sign * (x[251] - x[249]) < 0
        assert np.linalg.norm(x) / np.linalg.norm(z) == pytest.approx(0.7, rel=1e-3)


def test_ranges_match_the_thesis_and_its_erratum():
    assert mc.position_range(ONE, 0.43, 105, 115)[:2] == pytest.approx((111.3, 181.7), abs=0.05)
    assert mc.position_range(mc.FlatLayers([], [2750]), 0.615, 95, 105) == pytest.approx(
        (74, 219, 817, 842), abs=0.5
    )
    assert mc.position_range(TWO, 0.47, 95, 105)[:2] == pytest.approx((60.6, 179.8), abs=0.05)
    assert mc.position_range(ONE, 0.43, 80, 95).depth_max == pytest.approx(430)
    with pytest.raises(mc.InputError, match="cannot enter"):
        mc.position_range(TWO, 0.47, 95, 150)


def test_migration_keeps_a_flat_reflector():
    section = np.tile(np.outer([1, 0.3], ricker(T - 0.5)), (101, 1, 1))
    assert_allclose(
        mc.OfflineImager(ONE, T, 10, [0], [0]).migrated(section)[50], section[50], atol=0.03
    )


@pytest.mark.parametrize("side", [150, -220])
def test_program_puts_a_point_where_it_is(sh, side):
    ray = np.stack(np.broadcast_arrays(400, 10 * np.arange(-60, 61.0) - 50, -side), 1)
    length = np.linalg.norm(ray, axis=1)[:, None]
    sh.write(
        "in.rsf",
        (ray / length)[..., None] * ricker(T - length / 1000, 40)[:, None],
        o3=-600.0,
        d3=10.0,
    )
    image = sh.output("sfoffline < in.rsf vp=2000")
    place = np.unravel_index(image.data.argmax(), image.data.shape)[::-1]
    assert_allclose(
        [axis.values[k] for axis, k in zip(image.axes, place, strict=True)], [400, side, 50], atol=5
    )
    assert (
        sh("sfoffline vp=2000 time=0.43 direction=105,115")
        .stdout.splitlines()[1]
        .startswith("111.29")
    )
