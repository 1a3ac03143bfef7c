import numba
import numpy as np
import pytest

from multicomp.core.ranks import largest_size, ranked_pair


@numba.njit
def pair_and_size(samples, rank):
    return (*ranked_pair(samples, rank, np.empty_like(samples)), largest_size(samples))


@pytest.mark.parametrize("count", [2, 3, 16, 37, 500])
def test_ranked_samples_are_those_of_a_sort(count):
    rng = np.random.default_rng(count)
    plain = rng.standard_normal(count)
    wild = np.sign(plain) * 10 ** rng.uniform(-44, 38, count)
    for given in (plain, wild, plain.round(), -np.abs(plain), plain.clip(0), np.full(count, -3.0)):
        samples = given.astype("f4")
        ordered = np.sort(samples)
        for rank in range(count - 1):
            assert pair_and_size(samples, rank) == (*ordered[rank : rank + 2], abs(samples).max())
