import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from multicomp.core.least_squares import fit_covariance, least_squares


@numba.njit
def fitted(slopes, wanted, free):
    return least_squares(slopes, wanted, free), fit_covariance(slopes[:free])


@pytest.mark.parametrize("free", [1, 2, 3])
def test_the_fit_and_its_covariance_are_those_of_lapack(free):
    rng = np.random.default_rng(free)
    slopes, wanted = rng.standard_normal((3, 17)) * np.c_[[1, 30, 0.02]], rng.standard_normal(17)
    change, covariance = fitted(slopes, wanted, free)
    own, rest = slopes[:free], (0, 3 - free)
    assert_allclose(change, np.pad(np.linalg.lstsq(own.T, wanted)[0], rest), rtol=1e-9)
    assert_allclose(covariance, np.pad(np.linalg.inv(own @ own.T), rest), rtol=1e-6)


def test_an_unknown_that_the_data_leave_open_stays_and_has_a_vast_error():
    slopes = np.array([np.ones(5), np.arange(5.0), np.zeros(5)])
    change, covariance = fitted(slopes, 2 + 3 * np.arange(5.0), 3)
    assert_allclose(change, [2, 3, 0], atol=1e-12)
    assert covariance[2, 2] > 1e11 and covariance[1, 1] == pytest.approx(0.1)
