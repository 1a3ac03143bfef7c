import numpy as np
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator

from multicomp.moveout.monotone_curve import monotone_curve


def test_the_curve_is_scipys_through_peaks_and_flat_parts():
    rng = np.random.default_rng(0)
    for count in rng.integers(3, 12, 200):
        knots, values = rng.uniform(0.01, 1, count).cumsum(), rng.integers(-3, 4, count) / 2
        places = np.r_[knots, rng.uniform(knots[0], knots[-1], 50)]
        expected = PchipInterpolator(knots, values)(places)
        assert_allclose(monotone_curve(knots, values, places), expected, atol=1e-12)
