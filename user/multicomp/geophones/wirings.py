"""Every way in which two or three channels can be swapped and reversed."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array

# Minus the log of the odds of a miswired geophone, and of each swap or reversal in it.
ANY_FAULT, EACH_FAULT = 2.0, 2.5


class Wirings(NamedTuple):
    """Wiring g is mended by taking `signs[g]` times the channels `order[g]`. The first is right.

    If two stations need g and h, then `between[g, h]` makes the first look like the second.
    """

    order: Array
    signs: Array
    matrices: Array
    between: Array
    cost: Array


def swaps(order: Array) -> Iterator[tuple[int, int]]:
    """The exchanges that, one after the other, bring channels into this order."""
    now = list(range(len(order)))
    for place, wanted in enumerate(order):
        if (other := now.index(wanted)) != place:
            now[place], now[other] = now[other], now[place]
            yield place, other


@cache
def wirings(channels: int) -> Wirings:
    listed = list(product(permutations(range(channels)), product((1, -1), repeat=channels)))
    order, signs = (np.array(part) for part in zip(*listed, strict=True))
    matrices = signs[..., None] * np.eye(channels)[order]
    relative = np.einsum("hca,gcb->ghab", matrices, matrices)
    between = np.einsum("ghab,fab->ghf", relative, matrices).argmax(-1)
    faults = (signs < 0).sum(1) + np.array([len(list(swaps(one))) for one in order])
    return Wirings(order, signs, matrices, between, ANY_FAULT * (faults > 0) + EACH_FAULT * faults)
