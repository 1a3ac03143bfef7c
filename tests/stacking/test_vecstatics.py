import numpy as np
import pytest

import multicomp as mc
from multicomp.stacking.residual_statics import _match_with_pilot
from truth import DT, band_noise, delayed, ricker, trace_headers

T = DT * np.arange(600)


def converted_line(seed, noise, largest=0.1):
    """Corrected r,t gathers of dense, dipping and faulted beds, with PP on z; and the statics."""
    rng = np.random.default_rng(seed)
    beds = [rng.laplace(size=90) @ ricker(T - rng.uniform(0.2, 1, (90, 1)), 20) for _ in "ps"]
    cmp, trace = np.mgrid[:50, :16]
    receiver, source = cmp + trace, cmp - 2 * trace + 30
    late, early = rng.uniform(-largest, largest, 65), rng.normal(0, 0.003, 80)
    structure = 0.001 * cmp + 0.03 * (cmp > 25) - 0.04
    statics = late[receiver] + early[source]
    pp, ps = (delayed(b / b.std(), structure + s) for b, s in zip(beds, (0, statics), strict=True))
    data = np.stack([pp, ps, 0 * ps], 2) + noise * band_noise(rng, (50, 16, 3, 600), 20)
    places = [np.c_[25 * k.ravel(), np.ones(k.size)] for k in (source - 50, receiver)]
    return data, trace_headers(*places), statics


def misses(found, statics):
    """Within each gather, since what a whole gather shares cannot be told from structure."""
    left = found.reshape(statics.shape) + statics
    return np.abs(left - np.median(left, 1, keepdims=True))


@pytest.mark.parametrize(("seed", "noise"), [(0, 0.5), (1, 1.0), (2, 1.5)])
def test_large_receiver_statics_without_cycle_skips(sh, seed, noise):
    data, headers, statics = converted_line(seed, noise)
    sh.write("in.rsf", data)
    sh.write("t.rsf", headers)
    call = "sfvecstatics < in.rsf tfile=t.rsf static=s.rsf"
    sh(f"{call} receiver=0.1 > out.rsf")
    left = misses(sh.read("s.rsf").data, statics)
    assert left.max() < 0.012 and np.sqrt(np.mean(left**2)) < 0.002
    # Without receiver= it fails, and says so.
    assert "give receiver=" in sh(f"{call} use=x > out.rsf").stderr
    assert np.mean(misses(sh.read("s.rsf").data, statics) > 0.012) > 0.3


@pytest.mark.parametrize("noise", [0.3, 3.0, 5.0])
def test_noise_and_a_run_of_deaf_receivers_bring_no_false_step(sh, noise):
    data, headers, statics = converted_line(4, noise, largest=0.0)
    deaf = np.isin(np.add(*np.mgrid[:50, :16]), range(30, 35))
    data[deaf] = band_noise(np.random.default_rng(0), data[deaf].shape, 20)
    sh.write("in.rsf", data)
    sh.write("t.rsf", headers)
    spans = []
    for receiver in (0, 0.1):
        said = sh(
            f"sfvecstatics < in.rsf tfile=t.rsf use=x receiver={receiver} static=s.rsf > o.rsf"
        )
        spans.append(np.ptp((sh.read("s.rsf").data.reshape(statics.shape) + statics)[~deaf]))
    assert spans[1] < spans[0] + 0.005 and "fit badly" in said.stderr


def test_a_step_beyond_the_limit_and_a_reversed_block_are_named(sh):
    data, headers, _ = converted_line(5, 0.3, largest=0.0)
    beyond = np.add(*np.mgrid[:50, :16]) > 32
    sh.write("t.rsf", headers)
    call = "sfvecstatics < in.rsf tfile=t.rsf receiver=0.04 > out.rsf"
    sh.write("in.rsf", mc.shift(data, 0.11 * beyond[..., None], DT))
    assert "raise receiver=" in sh(call).stderr
    sh.write("in.rsf", np.where(beyond[..., None, None], -data, data))
    assert "wiring" in sh(call).stderr


def test_structure_is_not_taken_for_statics():
    data, headers, statics = converted_line(3, 0.3, largest=0.0)
    solver = mc.ResidualStatics((3, 600), DT, receiver=0.1, use=[1, 2])
    for gather, words in zip(data, headers.reshape(50, 16, -1), strict=True):
        solver.add(gather, mc.Geometry(words[:, 21:23] / 100, words[:, 23:25] / 100))
    solver.solve()
    assert np.abs(solver.delays[1]).max() < 0.003 and not solver.doubtful.any()
    assert misses(np.array([s for _, s in solver.corrected()]), statics).max() < 0.002


@pytest.mark.parametrize("lags,size", [(3, 1), (40, 1e-30), (99, 1e30)])
def test_each_trace_is_correlated_with_the_stack_of_the_others(lags, size):
    gather = np.random.default_rng(lags).normal(size=(5, 2, 100))
    unit = gather / np.linalg.norm(gather, axis=(1, 2), keepdims=True)
    gather[4] = unit[4] = 0
    curves = np.empty((5, 2 * lags + 1))
    _match_with_pilot((size * gather).astype("f4"), curves)
    for own, curve in zip(unit, curves, strict=True):
        pilot = unit.sum(0) - own
        whole = sum(np.correlate(a, b, "full") for a, b in zip(own, pilot, strict=True))
        expected = whole[99 - lags : 100 + lags] / np.linalg.norm(pilot)
        np.testing.assert_allclose(curve, expected, atol=1e-5)
