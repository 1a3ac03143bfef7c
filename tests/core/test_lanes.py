import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import median_filter

from multicomp.core import lanes
from multicomp.core.arrays import running_median
from multicomp.core.correlation import add_autocorrelation, add_correlation


@numba.njit(fastmath=True)
def every_operation(given, out):
    a, b = lanes.load(given, 1), lanes.load(given, 11)
    total = lanes.filled(a, 2)
    total += a * b - 1 / lanes.root(b * b + 3) + (0.5 - a) / 4
    lanes.store(out, 0, total + lanes.inverse_root(a * a + 1))
    lanes.store(out, 8, lanes.lesser(a, b) + lanes.greater(a, 0))
    lanes.store(out, 16, lanes.if_at_least(a, b, lanes.floor(3 * a)))
    lanes.store(out, 24, lanes.times_i(a))
    return lanes.highest(a), lanes.all_reach(a, 0), lanes.all_reach(a * a, 0)


@pytest.mark.parametrize("precision", ["f4", "f8"])
def test_compiled_lanes_do_what_their_python_bodies_say(precision):
    given = np.random.default_rng(0).standard_normal((2, 10)).astype(precision)
    compiled, plain = np.zeros((2, 4, 8), precision)
    results = every_operation(given, compiled)
    assert results == every_operation.py_func(given, plain) == (given[0, 1:9].max(), False, True)
    assert_allclose(compiled, plain, atol=1e-6)
    assert_array_equal(
        compiled[3].view(f"c{2 * given.itemsize}"), 1j * given[0, 1:9:2] - given[0, 2:9:2]
    )


@numba.njit
def every_shuffle(given, out):
    a, b = lanes.load(given, 0), lanes.load(given, 8)
    alone = (
        lanes.parts_swapped(a),
        lanes.real_parts(a),
        lanes.imaginary_parts(a),
        lanes.backwards(a),
    )
    numbers = lanes.even_numbers(a, b), lanes.odd_numbers(a, b), lanes.even_pairs(a, b)
    others = lanes.odd_pairs(a, b), lanes.lower_halves(a, b), lanes.upper_halves(a, b)
    for k, result in enumerate(alone + numbers + others):
        lanes.store(out, 8 * k, result)
    lanes.store(out, 80, lanes.as_indices(a - 3))
    lanes.store(out, 88, lanes.as_single(lanes.load(np.arange(8) / 3, 0)))


def test_shuffles_and_conversions_do_what_their_python_bodies_say():
    compiled, plain = np.zeros((2, 12, 8), "f4")
    every_shuffle(np.arange(16, dtype="f4"), compiled)
    every_shuffle.py_func(np.arange(16, dtype="f4"), plain)
    assert_array_equal(compiled.view("i4"), plain.view("i4"))
    assert compiled[10].view("i4").tolist() == list(range(-3, 5))


def test_a_lane_that_is_no_number_reaches_nothing():
    given = np.ones((2, 10), "f4")
    given[0, 4] = np.nan
    assert every_operation(given, np.zeros(32, "f4"))[1:] == (False, False)


@pytest.mark.parametrize("given", [np.ones(40, "f4")[::2], np.ones(20)])
def test_lanes_refuse_gaps_and_mixed_precision(given):
    with pytest.raises(numba.TypingError):
        every_operation(given, np.zeros(32, "f4"))


@numba.njit
def correlations(first, second, cross, own):
    add_correlation(first, second, cross)
    add_autocorrelation(first, own)


def test_correlations_match_numpy_at_any_size_and_keep_to_their_arrays():
    rng = np.random.default_rng(0)
    for count, lags in [(1, 1), (16, 32), (15, 33), (200, 1), *rng.integers(1, 140, (200, 2))]:
        first, second, cross, own = np.full((4, 400), np.nan, "f4")
        first[:count], second[: count + lags - 1] = (
            rng.normal(size=count + k) for k in (0, lags - 1)
        )
        cross[:lags] = own[:lags] = 1
        a, b = first[:count], second[: count + lags - 1]
        correlations(a, b, cross[:lags], own[:lags])
        assert_allclose(cross[:lags], 1 + np.correlate(b, a), atol=1e-4)
        assert_allclose(own[:lags], 1 + np.correlate(np.pad(a, (0, lags - 1)), a), atol=1e-4)
        assert np.isnan(cross[lags:]).all() and np.isnan(own[lags:]).all()


@pytest.mark.parametrize("rows", [7, 8, 30])
def test_the_running_median_is_scipys(rows):
    values = np.random.default_rng(rows).standard_normal((rows, 3))
    assert_array_equal(running_median(values, 7), median_filter(values, (7, 1), mode="mirror"))


@numba.njit(fastmath=True)
def wide_operations(given, out):
    a, b = lanes.load_wide(given, 1), lanes.load_wide(given, 19)
    lanes.store(out, 0, lanes.filled_wide(a, 2) + a * b - 1 / lanes.root(b * b + 3))
    lanes.store(out, 16, lanes.if_at_least(a, b, lanes.floor(3 * a)) + lanes.greater(a, 0))
    return lanes.total(a), lanes.width_of(a), lanes.all_reach(b, -5)


@pytest.mark.parametrize("precision", ["f4", "f8"])
def test_wide_lanes_do_what_their_python_bodies_say(precision):
    given = np.random.default_rng(0).standard_normal(35).astype(precision)
    given[-1] = -6
    compiled, plain = np.zeros((2, 32), precision)
    for results in wide_operations(given, compiled), wide_operations.py_func(given, plain):
        assert results == (pytest.approx(given[1:17].sum(), abs=1e-5), 16, False)
    assert_allclose(compiled, plain, atol=1e-6)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda given: lanes.total(lanes.load(given, 0) + lanes.load_wide(given, 0)),
        lambda given: lanes.total(lanes.backwards(lanes.load_wide(given, 0))),
    ],
)
def test_wide_lanes_refuse_narrow_ones_and_shuffles(misuse):
    with pytest.raises(numba.TypingError):
        numba.njit(misuse)(np.ones(16, "f4"))
