import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import multicomp as mc
from truth import DT, peak_time, ricker

T = DT * np.arange(1000)
X = np.arange(0, 1501, 100.0)


def eq_2_8(t0, x, vnmo, vh, vv):
    return np.sqrt(
        t0**2 + x**2 / vnmo**2 + x**2 * (1 / vh**2 - 1 / vnmo**2) * x**2 / (x**2 + vv**2 * t0**2)
    )


def gather(*times):
    return np.stack([ricker(T - t[:, None]) for t in times], 1)


def test_each_component_is_flattened_by_its_own_velocities():
    data = gather(eq_2_8(1, X, 2300, 1750, 1700), eq_2_8(1, X, 2000, 2200, 1800))
    out = mc.correct_moveout(data, DT, X, [2300, 2000], [1750, 2200], [1700, 1800])
    assert_allclose(peak_time(out), 1, atol=1e-4)


def test_interpolation_is_band_limited():
    out = mc.correct_moveout(np.sin(2 * np.pi * 120 * T)[None], DT, 700, 2000)
    assert_allclose(
        out[0, 200:900], np.sin(2 * np.pi * 120 * np.hypot(T, 0.35))[200:900], atol=6e-3
    )


def test_inverse_puts_the_moveout_back():
    flat = gather(np.ones(len(X)), np.ones(len(X)))
    velocity = 1800 + 300 * T
    moved = mc.correct_moveout(flat, DT, X, velocity, 2400, inverse=True)
    assert_allclose(peak_time(moved[:, 1]), eq_2_8(1, X, 2100, 2400, 2100), atol=1e-4)
    assert_allclose(mc.correct_moveout(moved, DT, X, velocity, 2400), flat, atol=5e-3)


def test_zero_offset_is_untouched():
    data = np.random.default_rng(0).standard_normal((2, 99)).astype("f4")
    for inverse in (False, True):
        assert (mc.correct_moveout(data, DT, 0, 2000, t0=-0.05, inverse=inverse) == data).all()


@pytest.mark.parametrize("stretch", [0.2, 0.5])
def test_mute_is_where_the_most_stretched_component_asks(stretch):
    out = mc.correct_moveout(np.ones((2, 1000)), DT, 600, [3000, 1500], stretch=stretch)
    assert ((out[0] == 0) == (out[1] == 0)).all()
    assert (out[0] != 0).argmax() * DT == pytest.approx(
        0.4 / np.sqrt((1 + stretch) ** 2 - 1), abs=DT
    )


def test_other_laws():
    assert_allclose(mc.moveout_time(1.2, X, 2000, law="hyperbola"), np.hypot(1.2, X / 2000))
    eta, v = 0.15, 2000
    quartic = 2 * eta * X**4 / (v**2 * (1.44 * v**2 + (1 + 2 * eta) * X**2))
    assert_allclose(
        mc.moveout_time(1.2, X, v, v * 1.3**0.5, law="alkhalifah") ** 2,
        1.44 + X**2 / v**2 - quartic,
    )


@pytest.mark.parametrize("gamma", [1, 1.7, 4])
@pytest.mark.parametrize("offset", [10, 900, 8000])
def test_converted_law_obeys_fermat(gamma, offset):
    vp, vs = 3000, 3000 / gamma
    least = minimize_scalar(
        lambda c: np.hypot(c, 800) / vp + np.hypot(offset - c, 800) / vs, bounds=(0, offset)
    )
    time = mc.moveout_time(
        800 / vp + 800 / vs, offset, (vp * vs) ** 0.5, law="converted", gamma=gamma
    )
    assert time == pytest.approx(least.fun, abs=1e-7)


def test_program_takes_velocities_by_time_component_and_cmp_and_offsets_from_a_file(sh):
    offsets = np.random.default_rng(0).uniform(-1200, 1200, (3, 7))
    times = np.arange(0, 2.1, 0.1)
    vnmo = 1800 + 100 * np.arange(3)[:, None, None] + np.array([0, -80])[:, None] + 200 * times
    arrivals = np.hypot(1, offsets[..., None] / vnmo[:, None, :, 10])
    sh.write("in.rsf", ricker(T - arrivals[..., None]))
    sh.write("x.rsf", offsets)
    sh.write("v.rsf", vnmo[:, ::-1], d1=0.1, components="y,x")
    assert_allclose(
        peak_time(sh.output("sfanimo < in.rsf vnmo=v.rsf offset=x.rsf").data), 1, atol=1e-4
    )
    sh.write("short.rsf", offsets[:, :5])
    assert "5 x 3 values" in sh.error("sfanimo < in.rsf vnmo=2000 offset=short.rsf")


def test_wrong_units_bring_a_warning(sh):
    sh.write("in.rsf", np.ones((3, 2, 100)), o3=500.0)
    assert "share a unit" in sh("sfanimo < in.rsf vnmo=2.0 > out.rsf").stderr


@pytest.mark.madagascar
def test_agrees_with_stock_nmo(sh):
    sh.write(
        "in.rsf",
        gather(np.hypot(0.9, X / 1980), np.hypot(1.4, X / 2080)).sum(1, keepdims=True),
        d3=100.0,
    )
    sh.write("v.rsf", 1800 + 200 * T)
    stock = sh.output("sfwindow < in.rsf | sfnmo velocity=v.rsf half=n mute=0").data
    assert_allclose(sh.output("sfanimo < in.rsf vnmo=v.rsf vh=v.rsf").data[:, 0], stock, atol=5e-3)


def one_hyperbola(sh, **axis):
    x = 50.0 * np.arange(1, 21)
    wave = ricker(DT * np.arange(500) - np.hypot(0.6, x / 2000)[:, None, None])
    sh.write("in.rsf", np.tile(wave, (1, 3, 1)), **axis)
    return x


def test_units_that_files_state_are_converted(sh):
    x = one_hyperbola(sh, o3=0.05, d3=0.05, unit3="km")
    (sh.folder / "v.csv").write_text("Time (ms),Vnmo (m/s)\n0,1400\n1000,2400\n")
    (sh.folder / "x.csv").write_text("offset [ft]\n" + "\n".join(map(str, x / 0.3048)))
    sh.write("v.rsf", [1400.0, 2400.0], d1=1000, unit1="ms", unit="m/s")
    sh.write("x.rsf", x, unit="metres")
    for velocity in ("v.csv", "v.rsf"):
        for offsets in ("", "offset=x.csv", "offset=x.rsf"):
            assert not sh(f"sfanimo < in.rsf vnmo={velocity} {offsets} stretch=9 > o.rsf").stderr
            assert_allclose(peak_time(sh.read("o.rsf").data), 0.6, atol=3e-4)


@pytest.mark.parametrize(
    "call",
    [
        "sfanimo vnmo=2000",
        "sfaniscan vmin=1500 vmax=2500 law=hyperbola",
        "sfvecprep vmute=2000",
        "sfccpol vmute=2000",
        "sfpolfilt method=groundroll velocity=200,500",
    ],
)
def test_offsets_that_make_no_sense_never_pass_in_silence(sh, call):
    for axis, says in (
        ({"o3": 0.05, "d3": 0.05, "unit3": "km"}, "share a unit"),
        ({"o3": 5e4, "d3": 5e4}, "share a unit"),
        ({}, "count traces"),
        ({"d3": 10, "label3": "Azimuth"}, "is azimuth"),
    ):
        one_hyperbola(sh, **axis)
        assert says in sh(f"{call} < in.rsf > out.rsf").stderr
    one_hyperbola(sh, o3=1, label3="Trace")
    assert "offset=" in sh.error(f"{call} < in.rsf")
    one_hyperbola(sh, o3=50, d3=50, label3="Trace")
    assert "offset" not in sh(f"{call} < in.rsf > out.rsf").stderr


def test_other_doubtful_numbers_are_questioned(sh):
    one_hyperbola(sh, o3=50, d3=50, unit3="m")
    (sh.folder / "ms.txt").write_text("time vnmo\n0 1400\n1000 2400\n")
    (sh.folder / "knots.txt").write_text("time (s)  vnmo (knots)\n0 1400\n1 2400\n")
    for arguments, says in {
        "2000 vh=2": "tenfold",
        "ms.txt": "(ms)",
        "knots.txt": "knots'",
    }.items():
        assert says in sh(f"sfanimo < in.rsf vnmo={arguments} > out.rsf").stderr


@pytest.mark.parametrize("inverse", [False, True])
def test_plain_velocities_serve_a_long_trace_as_their_curves_do(monkeypatch, inverse):
    data, speeds = np.random.default_rng(0).normal(size=(3, 2, 1001)), np.array([1500, 1900])
    monkeypatch.setattr("multicomp.moveout.correction.PIECE", 300)
    plain, curves = (
        mc.correct_moveout(data, 0.002, [0, 300, 700], vnmo, 2000, inverse=inverse)
        for vnmo in (speeds, speeds[:, None].repeat(1001, 1))
    )
    assert np.abs(plain - data)[1:, :, -300:].mean() > 0.5
    np.testing.assert_allclose(plain, curves, atol=1e-5)
