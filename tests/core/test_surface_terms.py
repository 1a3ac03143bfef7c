import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from multicomp.core import spool
from multicomp.core.surface_terms import Decomposition

SIZES, TRACES = (12, 20, 5), 900


def survey(width, noise):
    rng = np.random.default_rng(width)
    numbers = [rng.integers(size, size=TRACES) for size in SIZES]
    terms = [rng.normal(size=(size, width)) for size in SIZES]
    terms = [own - own.mean(0) for own in terms]
    values = 3 + sum(own[k] for own, k in zip(terms, numbers, strict=True))
    return numbers, values + noise * rng.normal(size=values.shape), terms


def solved(numbers, values):
    decomposition = Decomposition(values.shape[1])
    for part in np.array_split(np.arange(TRACES), 4):
        decomposition.add([k[part] for k in numbers], values[part], np.ones(len(part)))
    return decomposition.solve([1e-3] * 3)


@pytest.mark.parametrize("chunk", [4 << 20, 10_000])
@pytest.mark.parametrize("width", [1, 7, 97, 257])
def test_the_terms_come_back_despite_wild_traces(width, chunk, monkeypatch):
    monkeypatch.setattr(spool, "CHUNK_BYTES", chunk)
    numbers, values, terms = survey(width, 0.01)
    values[::50] += 10
    average, found = solved(numbers, values)
    assert_allclose(average, 3, atol=0.02)
    assert_allclose(np.concatenate(found), np.concatenate(terms), atol=0.02)


def test_the_terms_do_not_depend_on_the_threads(monkeypatch):
    numbers, values, _ = survey(257, 0.5)
    threaded = np.concatenate(solved(numbers, values)[1])
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threaded.std() > 0.5
    assert_array_equal(np.concatenate(solved(numbers, values)[1]), threaded)
