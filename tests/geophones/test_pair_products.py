import numpy as np
import pytest
from numpy.testing import assert_allclose

from multicomp.geophones.pair_products import pair_products


@pytest.mark.parametrize("step", [1, 2, 5])
def test_products_are_the_plain_sums_at_any_size(step):
    rng, rows = np.random.default_rng(step), np.array([[0, 2], [2, 1]])
    for count, reach, channels in rng.integers([10, 1, 1], [900, 70, 4], (25, 3)).tolist():
        traces = rng.normal(size=(3, 2, channels, count)).astype("f4")
        found = pair_products(traces, rows, reach, step)
        taken = step * (np.arange(count) % step == step // 2)
        for pair, record, a, b in np.ndindex(2, 2, channels, channels):
            first, second = traces[rows[pair, 0], record, a], traces[rows[pair, 1], record, b]
            expected = np.correlate(np.pad(second, reach), taken * first)
            assert_allclose(found[pair, record, a, b], expected, atol=2e-4)
