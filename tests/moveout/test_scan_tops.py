import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.ndimage import maximum_filter

from multicomp.core.lanes import WIDE
from multicomp.moveout.scan_tops import FAINTEST, scan_tops


@pytest.mark.parametrize("seed", range(24))
def test_the_tops_are_those_of_a_maximum_filter(seed):
    rng = np.random.default_rng(seed)
    (ratios, speeds, count, half), panels = rng.integers([1, 1, 9, 1], [5, 7, 70, 6]), 1 + seed % 8
    strength = rng.normal(0.6, 1, (ratios, speeds, count, panels)).astype("f4")
    strength[:, :, count // 2 :] *= 10.0 ** rng.integers(-6, 0, panels)
    strength[-1, 0, -(seed % 2)] = 9
    found = scan_tops(np.pad(strength, [(0, 0), (0, 0), (1, 1 + WIDE), (0, 0)]), half)
    for own, tops in zip(np.moveaxis(strength, -1, 0), found, strict=True):
        highest = maximum_filter(np.abs(own), (3, 3, 2 * half + 1), mode="constant")
        expected = np.array(np.nonzero((own == highest) & (own > FAINTEST * 9)))
        assert_array_equal(tops, expected[:, np.argsort(-own[tuple(expected)])])
