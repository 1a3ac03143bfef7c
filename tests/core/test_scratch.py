import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d

from multicomp.core.scratch import STACK_BYTES, lent, scratch, zeroed
from multicomp.core.smoothing import smooth_round


@numba.njit
def squares(count):
    own = scratch(count, np.float64)
    for k in range(count):
        own[k] = k * k
    return own.sum()


@numba.njit
def sums_of_two_arrays(count, turns):
    total = np.zeros(3)
    for _ in range(turns):
        ones, twos = scratch(count, np.float64), zeroed(count, np.float64)
        ones[:] = 1
        twos += 2
        total[2] += squares(count)
        total[0] += ones.sum()
        total[1] += twos.sum()
    return total / turns


@pytest.mark.parametrize("count", [0, 1, STACK_BYTES // 8, STACK_BYTES // 8 + 1, STACK_BYTES])
def test_working_arrays_stay_apart_and_do_not_pile_up_on_the_stack(count):
    expected = [count, 2 * count, count * (count - 1) * (2 * count - 1) / 6]
    assert_allclose(sums_of_two_arrays(count, 2000), expected)


@numba.njit
def smooth_in_place(values, bell):
    smooth_round(values, bell, values)


@pytest.mark.parametrize("size", [1, 6, 15, 16, 17, 40, 4001])
@pytest.mark.parametrize("reach", [0, 1, 4, 23])
def test_smoothing_runs_round_the_circle_and_writes_nothing_beyond_it(size, reach):
    rng = np.random.default_rng(size + reach)
    room, half = rng.normal(size=size + 40).astype("f4"), rng.random(reach + 1).astype("f4")
    bell, expected = np.r_[half, half[-2::-1]], room.astype(float)
    expected[20:-20] = correlate1d(expected[20:-20], bell, mode="wrap")
    smooth_in_place(room[20:-20], bell)
    assert_allclose(room, expected, atol=2e-5)


@numba.njit
def doubled_row(rows, k):
    row = lent(rows)[k]
    row *= 2
    return row.sum()


def test_a_lent_array_is_the_same_memory_and_must_be_contiguous():
    rows = np.arange(6.0).reshape(2, 3)
    assert doubled_row(rows, 1) == 24 and rows.tolist() == [[0, 1, 2], [6, 8, 10]]
    with pytest.raises(numba.TypingError):
        doubled_row(rows[:, ::2], 1)
