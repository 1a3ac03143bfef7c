import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, ricker, turn, unit, window_covariance

WAVE = ricker(T - 0.4)


def slow_filter(gather, trace, method, half, smooth=0, reach=0, share=0.0, powers=(1, 1)):
    data, count = gather[trace], gather.shape[2]
    near = gather[max(trace - reach, 0) : trace + reach + 1]
    gain, axis = np.empty(count), np.empty(data.shape)
    for t in range(count):
        values, vectors = np.linalg.eigh(sum(window_covariance(v, t, half, share) for v in near))
        gain[t], axis[:, t] = (1 - values[-2] / values[-1]) ** powers[0], vectors[:, -1]

    def smoothed(x):
        return np.stack(
            [x[..., max(t - smooth, 0) : t + smooth + 1].mean(-1) for t in range(count)], -1
        )

    along = (axis * data).sum(0)
    if method == "project":
        return smoothed(gain) * along * axis
    weight = np.abs(axis) if method == "mk" else np.abs(along) / np.linalg.norm(data, axis=0)
    return smoothed(gain) * smoothed(weight ** powers[1]) * data


@pytest.mark.parametrize("components", [2, 3])
@pytest.mark.parametrize("method", ["project", "flinn", "mk"])
def test_matches_the_eigenvalue_solution(components, method):
    gather = np.random.default_rng(0).standard_normal((4, components, 120)).astype("f4")
    plain = mc.polarization_filter(gather, DT, window=0.032, method=method)
    assert_allclose(plain[1], slow_filter(gather, 1, method, 8, 4 * (method == "mk")), atol=1e-5)
    full = mc.polarization_filter(
        gather,
        DT,
        window=0.032,
        method=method,
        smooth=0.012,
        traces=3,
        shape="hann",
        rectilinearity_power=2,
        direction_power=0.5,
    )
    for trace in (0, 2):
        assert_allclose(
            full[trace], slow_filter(gather, trace, method, 8, 3, 1, 0.5, (2, 0.5)), atol=1e-5
        )


def test_linear_motion_passes_and_circular_motion_and_silence_do_not():
    linear = np.outer([0.3, -0.5, 0.8], WAVE)
    assert_allclose(mc.polarization_filter(linear, DT), linear, atol=1e-6)
    assert (
        np.abs(mc.polarization_filter(unit(360 * 20 * T), DT, window=0.048)[:, 20:-20]).max() < 1e-5
    )
    for method in ("project", "flinn", "mk"):
        assert not mc.polarization_filter(np.zeros((3, 99)), DT, method=method).any()


@pytest.mark.parametrize("angle", range(0, 360, 40))
def test_rotating_the_input_rotates_the_output(angle):
    data = np.random.default_rng(angle).standard_normal((2, 200))
    first, second = (mc.DirectionWindow.in_plane(170 + a, 30 + a, taper=15) for a in (0, angle))
    assert_allclose(
        mc.polarization_filter(turn(data, angle), DT, direction=second),
        turn(mc.polarization_filter(data, DT, direction=first), angle),
        atol=1e-4,
    )


@pytest.mark.parametrize(
    "angle,gain", [(0, 1), (175, 1), (10, 1), (20, 0.5), (160, 0.5), (31, 0), (90, 0)]
)
def test_direction_window_wraps_tapers_and_rejects(angle, gain):
    data = np.outer(unit(angle), WAVE)
    for reject, expected in ((False, gain), (True, 1 - gain)):
        window = mc.DirectionWindow.in_plane(170, 10, taper=20, reject=reject)
        assert_allclose(
            mc.polarization_filter(data, DT, direction=window), expected * data, atol=1e-5
        )


def test_no_drift_after_a_strong_arrival():
    weak = np.random.default_rng(1).standard_normal((3, 500))
    strong = weak.copy()
    strong[:, 20:60] *= 1e15
    assert_allclose(*(mc.polarization_filter(d, DT)[:, 80:] for d in (strong, weak)), atol=1e-6)


def test_program_follows_a_change_by_plane_and_by_cone(sh):
    flat, side = np.outer([1, 0, 0], ricker(T - 0.3)), np.outer([1, 0, -1], ricker(T - 0.7))
    sh.write("in.rsf", (flat + side)[::-1], components="e,n,z")
    for words, expected in (
        ("direction=130,140", side),
        ("direction=85,95", flat),
        ("direction=85,95 plane=z,x", flat + side),
        ("cone=270,45,5", side),
        ("cone=90,45,5", 0 * side),
        ("cone=0,0,10 reject=y", side),
    ):
        assert_allclose(sh.output(f"sfpolfilt < in.rsf {words}").data[::-1], expected, atol=1e-5)
    assert "zero throughout" in sh("sfpolfilt < in.rsf direction=30,40 > out.rsf").stderr
