"""The largest and the ranked values of finite samples in single precision, for kernels.

The work is on integers that have the order of the samples, since loops on those vectorise.
"""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.core.kernel import inner

_LEAST, _MOST = np.int32(-(2**31)), np.int32(2**31 - 1)


@inner
def _sample(bits: np.int32) -> float:
    return float(np.int32(bits).view(np.float32))


@inner
def largest_size(samples: Array) -> float:
    bits, most = samples.view(np.int32), np.int32(0)
    for t in range(len(bits)):
        most = max(most, np.int32(bits[t] & _MOST))
    return _sample(most)


@inner
def _key(bits: np.int32) -> np.int32:
    """This is its own inverse."""
    return np.int32(bits ^ (np.int32(bits >> 31) & _MOST))


@inner
def ranked_pair(samples: Array, rank: int, work: Array) -> tuple[float, float]:
    """The samples of this rank and of the next, counted from 0. `work` has room for the samples.

    A mark is sought by bisection, which takes a third of the time of NumPy's partition.
    """
    bits, keys = samples.view(np.int32), work[: len(samples)].view(np.int32)
    least, most = _MOST, _LEAST
    for t in range(len(bits)):
        keys[t] = key = _key(bits[t])
        least, most = min(least, key), max(most, key)
    low, high, count = np.int64(least), np.int64(most), np.int32(len(keys))
    while low < high and count != rank + 1:
        mark, under = np.int32((low + high) >> 1), np.int32(0)
        for t in range(len(keys)):
            under = np.int32(under + np.int32(keys[t] <= mark))
        if under > rank:
            high, count = np.int64(mark), under
        else:
            low = np.int64(mark) + 1
    mark, below, above = np.int32(high), least, most
    for t in range(len(keys)):
        below = max(below, keys[t] if keys[t] <= mark else _LEAST)
        above = min(above, keys[t] if keys[t] > mark else _MOST)
    above = above if count == rank + 1 else below
    return _sample(_key(below)), _sample(_key(above))
