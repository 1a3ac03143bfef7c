import tracemalloc

import numpy as np
import pytest

from multicomp.measurement.first_period import period_after
from multicomp.measurement.health import examine
from truth import band_noise

COUNT = 1_500_001


@pytest.mark.parametrize("swell,drift", [(3, 0), (0, 8), (3, 1)])
def test_swell_and_drift_come_out_of_a_long_trace_in_a_few_times_its_size(swell, drift):
    t, live = np.arange(COUNT), np.arange(COUNT) > 1000
    clean = band_noise(np.random.default_rng(0), (1, 3, 3 << 19))[..., :COUNT] * live
    faults = swell * np.sin(0.0123 * t + [[0], [1], [2]]) + drift * ((t / COUNT) ** 2 - 1 / 3)
    data = (clean + faults * live).astype("f4")
    examine(data[..., :5000].copy())
    tracemalloc.start()
    steady, _ = examine(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (steady - clean).std() < 0.02 and (data - clean).std() > 1
    assert not steady[..., ~live].any()
    assert peak < 5 * data.nbytes


@pytest.mark.parametrize("ahead", [1.5, 8])
def test_the_first_period_is_found_whether_it_is_short_or_long(ahead):
    periods = np.array([10, 25, 60, 150, 400])
    late = (np.arange(2000) - 100).clip(0)
    waves = np.sin(2 * np.pi * late / periods[:, None])[:, None].astype("f4")
    np.testing.assert_allclose(period_after(waves, np.full(5, 100), ahead), periods, rtol=0.15)
