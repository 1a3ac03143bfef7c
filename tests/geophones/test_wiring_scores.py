import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from multicomp.geophones.compared_traces import prepare
from multicomp.geophones.wiring_scores import correlate


@pytest.mark.parametrize("peak,count", [(8, 1500), (25, 700), (60, 300)])
def test_the_low_bands_correlate_as_well_at_their_steps_as_at_every_sample(peak, count):
    noise = mc.random_noise((3, 3, count), 0.002, wavelet=mc.Wavelet("ricker", peak))
    traces = (noise + np.roll(noise[:1], 3, 2)).astype("f4")
    records, reach = prepare(traces, 3, np.full(3, np.nan)), 20
    assert records.steps[0] > 1
    products = correlate(records.bands, np.array([[0, 2]]), reach, records.steps).products[0]
    first, second = (
        records.bands[0, :, 0],
        np.pad(records.bands[2, :, 0], [(0, 0), (0, 0), (reach, reach)]),
    )
    for a, b in np.ndindex(3, 3):
        expected = sum(np.correlate(y[b], x[a]) for x, y in zip(first, second, strict=True))
        size = np.linalg.norm(first[:, a]) * np.linalg.norm(second[:, b])
        assert_allclose(products[a, b] / size, expected / size, atol=0.01)
    assert products.max() > 0.3 * size
