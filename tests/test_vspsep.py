import numpy as np
from numpy.testing import assert_allclose

import multicomp as mc
from truth import T, decibels, ricker, turn, two_component, unit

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
