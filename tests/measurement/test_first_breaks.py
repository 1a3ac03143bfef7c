import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multicomp as mc
from truth import DT, T, axis_error, band_noise, ricker, turn, two_component, unit


def causal(onset, frequency=25):
    t = np.maximum(T - onset, 0)
    return np.sin(2 * np.pi * frequency * t) * np.exp(-frequency * t)


@pytest.mark.parametrize("later", [0, 8])
def test_the_first_arrival_is_picked_on_whichever_component_it_lies(later):
    rng = np.random.default_rng(later)
    onsets, motion = rng.uniform(0.1, 0.5, 40), rng.standard_normal((40, 3, 1))
    data = motion / np.linalg.norm(motion, axis=1, keepdims=True) * causal(onsets[:, None, None])
    data += later * causal(onsets[:, None, None] + 0.3, 15) + band_noise(rng, data.shape) / 100 + 5
    assert_allclose(mc.pick_first_breaks(data, DT, t0=1), 1 + onsets, atol=0.005)


def test_noise_and_silence_have_no_first_break():
    noise = band_noise(np.random.default_rng(0), (100, 3, 500))
    assert np.isnan(mc.pick_first_breaks(noise, DT)).mean() >= 0.9
    assert np.isnan(mc.pick_first_breaks(0 * noise, DT)).all()


def test_automatic_picks_serve_a_measurement(sh):
    data = np.array([two_component(30, 0.012, 70, time) for time in (0.25, 0.45, 0.65)])
    sh.write("in.rsf", data + band_noise(np.random.default_rng(1), data.shape) / 200)
    sh("sfswsplit < in.rsf picks=auto attr=a.rsf > out.rsf")
    found = sh.read("a.rsf")
    assert axis_error(found.named("fast"), 30).max() < 2 and (found.named("quality") > 0.7).all()
    for name, side in (("tmin", -1), ("tmax", 1)):
        reach = side * (found.named(name).ravel() - [0.25, 0.45, 0.65])
        assert ((reach > 0) & (reach < 0.25)).all()


def test_the_sense_is_kept_where_the_wave_arrives_level(sh):
    rng, incidence = np.random.default_rng(2), np.minimum(np.linspace(40, 130, 30), 90)
    up, away = unit(incidence)[..., None] * causal(0.3)
    spins = rng.uniform(-180, 180, 30)
    level = [turn(np.array([a, 0 * a]), spin) for a, spin in zip(away, spins, strict=True)]
    data = np.concatenate([-up[:, None], level], 1)
    sh.write("in.rsf", data + band_noise(rng, data.shape) / 50)
    errors = {}
    for follow in "yn":
        sh(f"sfvecrot < in.rsf picks=auto follow={follow} attr=a.rsf > out.rsf")
        errors[follow] = axis_error(sh.read("a.rsf").named("angle").ravel(), spins, 360).max()
    assert errors["y"] < 10 and errors["n"] > 170


def test_the_real_vsp(sh, shared):
    vsp, levels = shared("field/vsp/vsp.rsf"), shared("field/vsp/levels.csv")
    sh(f"sfvecrot < {vsp} picks=auto window=0.015 attr=auto.rsf > out.rsf")
    early = (
        np.loadtxt(levels, delimiter=",", skiprows=1)[:, 2]
        - sh.read("auto.rsf").named("first_break").ravel()
    )
    # The survey's picks mark the first peak, a quarter to half of a period of 7 ms after the onset.
    assert np.mean((early > 0) & (early < 0.0035)) > 0.9
    sh(f"sfvecrot < {vsp} picks={levels} window=0.015 attr=given.rsf > out.rsf")
    for name in ("auto.rsf", "given.rsf"):
        angles = sh.read(name).named("angle").ravel()
        assert axis_error(angles[30:], angles[29:-1], 360).max() < 90


def test_repairs_of_single_components(sh):
    clean = np.outer([1, 2, -1], ricker(T - 0.3, 60) + causal(0.5, 40)).astype("f4")
    clean += band_noise(np.random.default_rng(3), clean.shape).astype("f4") / 20
    assert_array_equal(mc.remove_spikes(clean), clean)
    spoilt = clean + np.array([[3], [0], [-9]])
    spoilt[0, [0, 50, 51]] += 40
    spoilt[2, 400] -= 7
    sh.write("in.rsf", spoilt, components="z,r,t")
    said = sh("sfvecprep < in.rsf despike=y demean=y flip=z,y scale=x:0.5,t:2 > out.rsf").stderr
    assert "4 samples" in said
    assert_allclose(sh.read("out.rsf").data, clean * [[-1], [0.5], [-2]], atol=0.15)
    assert "x:0.5" in sh.error("sfvecprep < in.rsf scale=2")
    assert not mc.remove_mean(spoilt * (T > 0.1))[:, :50].any()


def test_a_time_break_is_no_arrival():
    t = 0.002 * np.arange(400) - 0.3
    data = np.outer([1, 0.5, 0.2], np.sin(60 * np.pi * t) * np.exp(-30 * np.abs(t)) * (t > 0))
    data += np.random.default_rng(0).normal(0, 0.003, data.shape)
    data[0, 10] = 2
    assert abs(mc.pick_first_breaks(data, 0.002) - 0.3) < 0.005
