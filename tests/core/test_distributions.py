import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import betaincinv, stdtrit

from multicomp.core.distributions import beta_quantiles, student_95


@pytest.mark.parametrize("second", [0.5, 1.0, 1.7, 5.0, 21.0, 300.0])
@pytest.mark.parametrize("chance", [1e-6, 0.05])
def test_beta_quantiles_are_scipys(second, chance):
    firsts = second * np.r_[1:50, 300, 20000]
    found, expected = beta_quantiles(firsts, second, chance), betaincinv(firsts, second, chance)
    assert_allclose([found, 1 - found], [expected, 1 - expected], rtol=1e-7)


def test_students_intervals_are_scipys():
    freedoms = [*range(1, 40), 500, 20000]
    assert_allclose([student_95(n) for n in freedoms], stdtrit(freedoms, 0.975), rtol=1e-7)
