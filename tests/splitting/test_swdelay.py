import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, band_noise, ricker

T = DT * np.arange(900)


def test_cumulative_and_interval_anisotropy(sh):
    times, percents = np.array([0.5, 1.0, 1.5]), np.array([1, 4, 0])
    delays = np.cumsum(0.5 / (1 - percents / 100) - 0.5)
    data = [
        ricker(T - times[:, None]).sum(0),
        ricker(T - (times + delays)[:, None]).T @ [1, 0.5, 0.8],
    ]
    sh.write("in.rsf", [data, 0 * np.array(data)], components="s1,s2")
    out = sh.output("sfswdelay < in.rsf")
    events = [250, 500, 750]
    assert_allclose(out.named("delay")[0, events], delays, atol=DT / 50)
    assert_allclose(out.named("anisotropy")[0, events], 100 * delays / (times + delays), atol=0.01)
    assert_allclose(out.named("interval_anisotropy")[0, [125, 375, 625]], percents, atol=0.01)
    assert_allclose(out.named("ratio")[0, events], [1, 2, 1.25], rtol=1e-3)
    assert out.named("quality")[0, 500] > 0.999 and not out.data[1].any()


@pytest.mark.parametrize("guard", [{"tmin": 0.4}, {"floor": 0.5}])
def test_a_weak_early_false_event_can_be_left_out(guard):
    time = 0.002 * np.arange(600)
    waves = [
        ricker(time - 0.8 - delay) + 0.3 * ricker(time - 0.2 + 2 * delay) for delay in (0, 0.016)
    ]
    assert mc.delay_section(waves, 0.002).delay[100] == pytest.approx(-0.032, abs=5e-4)
    assert mc.delay_section(waves, 0.002, **guard).delay[100] == pytest.approx(0.004, abs=2e-4)


def two_events(delays, gains=(1, 1), level=0.03, count=200):
    s1, s2 = ricker(T - 0.5) + ricker(T - 1.2), 0
    for time, delay, gain in zip((0.5, 1.2), delays, gains, strict=True):
        s2 = s2 + gain * ricker(T - time - delay)
    return np.array([s1, s2]) + level * band_noise(np.random.default_rng(0), (count, 2, 900))


def test_bars_hold_under_noise_offsets_and_a_slow_wave_of_the_other_sign():
    found = mc.delay_section(
        two_events((0.011, 0.024), (1, -0.6)) + np.array([[2], [-1]]), DT, floor=0.3
    )
    misses = np.abs(found.delay[:, [250, 600]] - [0.011, 0.024])
    assert np.mean(misses <= found.delay_error[:, [250, 600]]) > 0.88
    assert np.sqrt(np.mean(misses[found.quality[:, [250, 600]] >= 0.7] ** 2)) < DT / 4
    assert np.mean(found.quality[:, [250, 600]] >= 0.7) > 0.95
    assert ((found.quality >= 0.7) == (found.flags == 0)).all()


def test_an_event_out_of_reach_is_flagged_and_left_out(sh):
    sh.write("in.rsf", two_events((0.011, 0.07), count=3), components="s1,s2")
    done = sh("sfswdelay < in.rsf maxdelay=0.04 floor=0.3 what=delay,flags > out.rsf")
    assert "3 of 6 results are flagged" in done.stderr
    out = sh.read("out.rsf")
    assert (out.named("flags")[:, 600].astype(int) & mc.Flag.EDGE).all()
    assert np.abs(out.named("delay")[:, 600] - 0.011).max() < 0.001


def test_noise_alone_has_no_quality():
    noise = band_noise(np.random.default_rng(1), (50, 2, 900))
    # The traces have over 600 peaks that count as events, of which 1% may pass.
    assert (mc.delay_section(noise, DT).quality >= 0.7).any(1).sum() <= 6


@pytest.mark.parametrize("scale", [0.01, 200])
def test_defaults_suit_any_sample_interval(scale):
    found = mc.delay_section(two_events((0.011, 0.024), count=1), scale * DT, floor=0.3)
    assert_allclose(found.delay[0, [250, 600]] / scale, [0.011, 0.024], atol=0.001)


def test_limits_count_from_picks():
    found = mc.delay_section(
        two_events((0.011, 0.024), level=0, count=2), DT, picks=[0.5, 1.2], tmin=-0.1, tmax=0.1
    )
    assert_allclose(found.delay[:, 600], [0.011, 0.024], atol=1e-4)
    assert found.delay[1, 250] == pytest.approx(0.024 * 0.5 / 1.2, abs=1e-4)


@pytest.mark.parametrize("traces", [1, 3])
@pytest.mark.parametrize("what", ["quality,delay", "flags,ratio,snr", "delay_error"])
def test_any_choice_of_sections_has_the_values_of_all(sh, what, traces):
    data = np.tile([ricker(T - 0.5), ricker(T - 0.51)], (traces, 1, 1))
    data += 0.02 * np.random.default_rng(0).normal(size=data.shape)
    data[1:2] = 0
    sh.write("in.rsf", data, components="s1,s2")
    out, whole = sh.output(f"sfswdelay what={what} < in.rsf"), mc.delay_section(data, DT)
    assert whole.delay[0, 250] == pytest.approx(0.01, abs=1e-3)
    for name in what.split(","):
        assert_allclose(out.named(name).ravel(), getattr(whole, name).ravel(), atol=1e-7)
