import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, T, decibels, ricker, turn, two_component, unit

PICKS = (100 + 10 * np.arange(40)) / 1500
DOWN = np.array([two_component(30, 0.008, 70, time=t) for t in PICKS])
UP = np.array([0.2 * np.outer(unit(125), ricker(T - 0.7 + t)) for t in PICKS])


def test_halves_are_separated_and_sum_to_the_data():
    up, down = (mc.separate_vsp(DOWN + UP, waves) for waves in ("up", "down"))
    assert decibels(UP, up - UP) > 25
    assert_allclose(up + down, DOWN + UP, atol=1e-5)


def test_separation_commutes_with_rotation():
    data = DOWN + UP + 0.05 * np.random.default_rng(0).standard_normal(UP.shape)
    assert_allclose(mc.separate_vsp(turn(data, 50)), turn(mc.separate_vsp(data), 50), atol=1e-5)


def test_program_stacks_the_corridor_of_rising_levels(sh):
    sh.write("in.rsf", (DOWN + UP)[::-1], o3=490.0, d3=-10.0)
    np.savetxt("picks.txt", PICKS[::-1])
    out = sh.output("sfvspsep < in.rsf mode=corridor picks=picks.txt corridor=0.3")
    assert_allclose(out.data, 0.2 * np.outer(unit(125), ricker(T - 0.7)), atol=0.01)


def waves_at(depth):
    """The first breaks, and the down- and upgoing waves, which fade with depth."""
    picks, fading = depth / 1500, (300 / (200 + depth))[:, None, None]
    down = [two_component(30, 0.008, 70, time=t) for t in picks]
    up = [0.2 * np.outer(unit(125), ricker(T - 0.8 + t)) for t in picks]
    return picks, fading * down, fading * up


EVEN = 100 + 10 * np.arange(40.0)
DEPTHS = {
    "jittered": EVEN + np.random.default_rng(0).uniform(-4, 4, 40),
    "gaps": np.delete(100 + 8 * np.arange(55.0), [5, 6, 7, 20, 31, 32, 40, 41, 42, 43]),
    "two spacings": np.r_[100:300:15, 300:500:5.0],
    "repeated, in any order": np.random.default_rng(1).permutation(np.r_[EVEN, EVEN[::5]]),
}


@pytest.mark.parametrize("method", ["fk", "median picks=picks.txt"])
@pytest.mark.parametrize("levels", DEPTHS)
def test_uneven_levels(sh, levels, method):
    picks, down, up = waves_at(DEPTHS[levels])
    data = down + up
    data[17] = up[17] = 0
    sh.write("in.rsf", data)
    np.savetxt("depth.txt", DEPTHS[levels])
    np.savetxt("picks.txt", picks + np.random.default_rng(2).normal(0, 0.002, len(picks)))
    call = f"sfvspsep < in.rsf depth=depth.txt method={method} 2>/dev/null"
    found = sh.output(call).data
    assert decibels(up, found - up) > 20
    assert_allclose(found + sh.output(f"{call} mode=down").data, data, atol=1e-5)


def test_only_the_scalar_median_depends_on_the_frame():
    picks, down, up = waves_at(DEPTHS["jittered"])
    data = down + up + 0.1 * np.random.default_rng(0).standard_normal(up.shape)

    def change(separate):
        return np.abs(separate(turn(data, 50)) - turn(separate(data), 50)).max()

    assert change(lambda d: mc.separate_vsp(d, depth=DEPTHS["jittered"])) < 1e-3
    assert change(lambda d: mc.separate_vsp_by_median(d, DT, picks)) < 1e-3
    assert change(lambda d: mc.separate_vsp_by_median(d, DT, picks, scalar=True)) > 0.05


@pytest.mark.parametrize("method", ["fk", "median"])
def test_deconvolution_leaves_the_reflection_coefficient_without_its_multiples(sh, method):
    def train(start):
        echoes = ((0, 1), (0.09, -0.5), (0.18, 0.25))
        return sum(size * np.gradient(ricker(T - start - late)) for late, size in echoes)

    data = [
        np.outer(unit(40), train(t)) + 0.2 * np.outer(unit(125), train(0.7 - t)) for t in PICKS
    ] * np.linspace(9, 5, 40)[:, None, None]
    sh.write("in.rsf", data)
    np.savetxt("picks.txt", PICKS)
    call = f"sfvspsep < in.rsf method={method} picks=picks.txt decon=y length=0.35"
    down = turn(sh.output(f"{call} mode=down").data, -40)[:, 0]
    assert_allclose(down.max(1), 1, atol=0.05)
    assert_allclose(T[down.argmax(1)], PICKS, atol=DT)
    stack = sh.output(f"{call} mode=corridor corridor=0.8").data
    assert_allclose(stack[:, round(0.7 / DT)], 0.2 * unit(125), atol=0.015)
    assert np.abs(stack[:, np.abs(T - 0.7) > 0.06]).max() < 0.02


@pytest.mark.parametrize("method", ["fk", "median"])
@pytest.mark.parametrize("fault", ["reversed", "noise"])
def test_an_odd_level_spoils_neither_the_others_nor_the_stack(sh, method, fault):
    data = DOWN + UP
    noise = np.random.default_rng(0).normal(0, data[20].std(), data[20].shape)
    data[20] = -data[20] if fault == "reversed" else noise
    sh.write("in.rsf", data, d3=10.0)
    np.savetxt("picks.txt", PICKS)
    call = f"sfvspsep < in.rsf method={method} picks=picks.txt mode=corridor corridor=0.3"
    assert "kept 1 dead" in sh(f"{call} > out.rsf").stderr
    assert_allclose(sh.read("out.rsf").data, 0.2 * np.outer(unit(125), ricker(T - 0.7)), atol=0.01)


@pytest.mark.parametrize("fault", ["spikes", "offsets"])
def test_spikes_and_offsets_stay_in_the_upgoing_half_and_change_nothing_else(fault):
    rng, added = np.random.default_rng(2), np.zeros(DOWN.shape)
    if fault == "spikes":
        added[range(5, 40, 6), 0, np.rint(PICKS[5::6] / DT).astype(int)] = 50
    else:
        added += rng.normal(0, 0.2, (40, 2, 1))
    rest = UP + added + rng.normal(0, 0.002, DOWN.shape)
    assert np.abs(mc.separate_vsp_by_median(DOWN + rest, DT, PICKS) - rest).max() < 0.1


def test_the_median_finds_an_arrival_whose_pick_is_a_cycle_off():
    picks = PICKS + 0.03 * (np.arange(40) == 20)
    assert decibels(UP, mc.separate_vsp_by_median(DOWN + UP, DT, picks) - UP) > 20


def test_levels_in_the_wrong_order_bring_a_warning(sh):
    sh.write("in.rsf", (DOWN + UP)[::-1], d3=10.0)
    assert "depths grow downward" in sh("sfvspsep < in.rsf > out.rsf").stderr


@pytest.mark.parametrize("options", ["mode=corridor decon=y", "mode=twoway method=median"])
def test_a_dead_vsp_among_others_stays_dead(sh, options):
    sh.write("one.rsf", DOWN + UP, o3=100.0, d3=10.0)
    sh.write("two.rsf", np.array([0 * UP, DOWN + UP]), o3=100.0, d3=10.0)
    one, two = (sh.output(f"sfvspsep < {n}.rsf picks=auto {options}").data for n in ("one", "two"))
    assert np.abs(one).max() > 0.05
    assert_allclose(two, [0 * one, one], atol=1e-6)
