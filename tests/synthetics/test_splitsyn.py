import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, four_component, peak_time, ricker, turn, two_component

ONE_LAYER = mc.CrackedLayers(300, [1500, 2000], 30, 4)
DELAY = 0.2 / 0.96 - 0.2


def test_reflection_and_direct_wave_match_the_closed_form():
    assert_allclose(
        mc.split_synthetic(ONE_LAYER, 500, DT), -four_component(30, 2 * DELAY) / 7, atol=1e-6
    )
    direct = mc.split_synthetic(ONE_LAYER, 500, DT, depth=150, waves="down")
    assert_allclose(direct, four_component(30, DELAY / 2, time=0.1), atol=1e-6)
    up = mc.split_synthetic(ONE_LAYER, 500, DT, depth=150, waves="up")
    assert_allclose(up, -four_component(30, 1.5 * DELAY, time=0.3) / 7, atol=1e-6)


def test_moveout_is_hyperbolic_and_late_arrivals_do_not_wrap():
    layers = mc.CrackedLayers(300, [1500, 2000], 0, 4)
    data = mc.split_synthetic(layers, 500, DT, offset=[900, 2500, 3300, 9000])
    assert_allclose(
        peak_time(data[0, [0, 3]]), np.hypot(600, 900) / np.array([1500, 1440]), atol=1e-4
    )
    assert np.abs(data[1:]).max() < 1e-6


def test_a_change_of_strike_shows_off_the_diagonal_with_the_reference_coefficients():
    layers = mc.CrackedLayers(7350, [1500, 1800], [0, 30], [2, 10])
    data = mc.split_synthetic(layers, 5200, DT)
    assert_allclose(
        data[[0, 1, 2, 3], [4900, 4950, 4950, 5000]],
        [-0.07779, -0.02293, -0.02247, -0.06164],
        atol=1e-5,
    )


def test_converted_wave_splits_on_the_way_up():
    data = mc.converted_synthetic(ONE_LAYER, 500, DT, 75)
    assert_allclose(data, turn(two_component(30, DELAY, 75, time=0.3), -75) / 7, atol=1e-6)


def test_minimum_phase_wavelet_is_causal_and_has_its_band():
    wavelet = np.fft.irfft(mc.Wavelet("minphase", band=(2, 6, 30, 40)).spectrum(4096, DT))
    gain, f = np.abs(np.fft.rfft(wavelet)), np.fft.rfftfreq(4096, DT)
    assert_allclose(gain[(f > 6) & (f < 30)], gain.max(), rtol=1e-6)
    assert gain[f > 40].max() < 2e-3 * gain.max()
    assert np.sum(wavelet[2048:] ** 2) < 1e-6 * np.sum(wavelet**2)


def test_cycle_is_one_period_of_a_sine():
    wavelet = np.fft.irfft(mc.Wavelet("cycle", 10).spectrum(1000, DT))[:500]
    assert_allclose(wavelet, np.sin(20 * np.pi * T) * (T < 0.1), atol=0.02)


def test_program_noise_is_seeded_and_has_its_level(sh):
    clean, one, again, other = (
        sh.output(f"sfsplitsyn source=y geophone=20 {words}").data
        for words in ("", "noise=0.1", "noise=0.1", "noise=0.1 seed=1 bandlimited=y")
    )
    assert (one == again).all() and clean.shape == (24, 2, 751)
    for noisy in (one, other):
        assert np.std((noisy - clean) / np.abs(clean).max((1, 2), keepdims=True)) == pytest.approx(
            0.1, rel=0.05
        )
    expected = -four_component(39, 0.8 / 0.97 - 0.8, 20, time=0.8)[2:] * 400 / 3400
    assert_allclose(clean[0, :, :500], expected, atol=1e-6)


def test_program_reads_a_layer_table(sh):
    (sh.folder / "layers.csv").write_text(
        "thickness,vs,strike,anisotropy\n300,1500,30,4\n,2000,30,4\n"
    )
    assert_allclose(
        sh.output("sfsplitsyn model=layers.csv nx=1 nt=500").data,
        -four_component(30, 2 * DELAY) / 7,
        atol=1e-6,
    )


def test_thin_beds_are_a_sum_of_split_reflections():
    beds, t = mc.ThinBeds(0.03, 25, seed=4), 0.002 * np.arange(500)
    depths, sizes = beds.down_to(3000)
    assert abs(mc.ThinBeds(0.03, 1).down_to(9000)[1].std() - 0.03) < 0.002
    # With no contrast at 300 m, the beds are all that reflects.
    layers = mc.CrackedLayers([300], [1500, 1500], 0, 4)

    def summed(times):
        return sizes @ ricker(t - times[:, None], 25)

    found = mc.split_synthetic(layers, 500, 0.002, offset=200, beds=beds)
    for wave, speed in ((found[0], 1500), (found[3], 1440)):
        assert_allclose(wave, summed(np.hypot(2 * depths, 200) / speed), atol=1e-4)
    level = mc.split_synthetic(layers, 500, 0.002, depth=410, waves="up", beds=beds)[0]
    assert_allclose(level, summed(np.where(depths > 410, (2 * depths - 410) / 1500, 9)), atol=1e-4)
    converted = mc.converted_synthetic(layers, 500, 0.002, [0, 90], beds=beds)[:, 0]
    for wave, speed in zip(converted, (1500, 1440), strict=True):
        assert_allclose(wave, -summed(depths / 3000 + depths / speed), atol=1e-4)


@pytest.mark.parametrize("more", ["", "dense=0.02", "geometry=vsp ox=100"])
def test_a_weaker_s2(sh, more):
    call = f"sfsplitsyn strike=0 nx=3 {more}"
    equal, weaker = sh.output(call).data, sh.output(f"{call} s2=0.4").data
    assert np.abs(equal[:, 3]).max() > 0.05
    assert_allclose(weaker, equal * np.c_[[1, 1, 1, 0.4]], atol=1e-6)


def test_s2_loses_what_its_q_says(sh):
    call = "sfsplitsyn strike=0 nx=1 anisotropy=4"
    equal, lossy = (np.fft.rfft(sh.output(c).data.reshape(4, -1)) for c in (call, f"{call} q2=50"))
    f = np.fft.rfftfreq(751, 0.002)[20:70]
    assert_allclose(lossy[0], equal[0], atol=1e-6)
    assert_allclose(
        lossy[3, 20:70] / equal[3, 20:70], np.exp(-np.pi * f * 1200 / 1440 / 50), atol=1e-3
    )
