import numpy as np

from multicomp.command.progress import tapered_steps


def test_tapered_blocks_cover_the_traces_in_order_and_keep_to_their_size():
    for total, size in np.random.default_rng(0).integers(1, [900, 70], (300, 2)):
        starts, counts = np.array(list(tapered_steps(total, size))).T
        assert [*starts, total] == [0, *counts.cumsum()]
        assert 0 < counts.min() <= counts.max() <= size


def test_tapered_blocks_are_small_only_at_the_ends():
    counts = [count for _, count in tapered_steps(6000, 600)]
    assert counts[0] == 100 >= counts[-1] and counts[1:6] == [600] * 5
