import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multicomp as mc
from multicomp.core.spectra import quadrature
from multicomp.moveout.scan import GatherScans

DT, HALF = 0.004, 5


def obvious_semblance(signal, times, offsets, stretch, *speeds, **law):
    """One trial, sample by sample. Also where rounding may decide whether a sample is muted."""
    stack, energy, fold, doubtful = np.zeros(len(times), complex), 0, 0, False
    for trace, x in zip(signal, offsets, strict=True):
        arrival = mc.moveout_time(np.append(times, times[-1] + DT), x, *speeds, **law)
        place = (arrival[:-1] - times[0]) / DT
        room = np.min([place, len(times) - 1 - place, np.diff(arrival) / DT - 1 / (1 + stretch)], 0)
        value = np.interp(place, np.arange(len(times)), trace) * (room >= 0)
        stack, energy, fold = stack + value, energy + abs(value) ** 2, fold + (room >= 0)
        doubtful |= np.abs(room) < 3e-4

    def in_window(values):
        return np.convolve(values, np.ones(2 * HALF + 1))[HALF:-HALF]

    most = in_window(energy * np.maximum(fold, len(signal) / 4))
    return in_window(abs(stack) ** 2) / (most + 1e-12), in_window(doubtful) > 0


@pytest.mark.parametrize("law", ["li", "hyperbola", "alkhalifah", "converted"])
@pytest.mark.parametrize("count,t0,farthest,stretch", [
    (1100, 0, 1500, 1), (530, 0.31, 3000, 0.3), (700, -0.1, 400, 5), (37, 0.2, 100, 0.05)
])  # fmt: skip
def test_the_scan_is_the_obvious_one(law, count, t0, farthest, stretch):
    rng, times = np.random.default_rng(count), t0 + DT * np.arange(count)
    data, x = rng.standard_normal((9, 3, count)).astype("f4"), rng.uniform(-1, 1, 9) * farthest
    data[4, 1] = 0
    vv = 1700 + 300 * np.sin(3 * np.append(times, times[-1])) if law == "li" else None
    speeds, ratios = [1400, 2300], [1.5, 2.8] if law == "converted" else [0.6, 1.25]
    limits = {"t0": t0, "law": law, "stretch": stretch, "threshold": 2, "window": 2 * HALF * DT}
    given = None if vv is None else vv[None, :-1]
    found = mc.scan_velocities(data, DT, x, speeds, ratios, vv=given, **limits).semblance
    for r, v, c in np.ndindex(found.shape[:3]):
        live = data[:, c].any(1)
        signal = data[live, c] + 1j * quadrature(data[live, c].astype(float))
        expected, doubtful = obvious_semblance(
            signal, times, x[live], stretch, speeds[v], speeds[v] * ratios[r], vv,
            law=law, gamma=max(ratios[r], 1),
        )  # fmt: skip
        assert doubtful.mean() < 0.7 and expected.max() > 0.05
        assert_allclose(found[r, v, c, ~doubtful], expected[~doubtful], atol=2e-3)


@pytest.mark.parametrize("components", [1, 4])
@pytest.mark.parametrize("count,t0,farthest,ratios", [
    (1101, 0, 1500, 9), (530, 0.31, 700, 33), (700, -0.1, 400, 41), (2900, 3, 2500, 31)
])  # fmt: skip
def test_ratios_that_share_the_near_traces_scan_as_each_does_alone(
    count, t0, farthest, ratios, components, monkeypatch
):
    rng, times = np.random.default_rng(count), t0 + DT * np.arange(count)
    data, x = rng.standard_normal((2, 27, components, count)), np.linspace(0, farthest, 27)
    grid, vv = (
        ([1400, 2300], np.geomspace(0.55, 1.3, ratios)),
        1700 + 300 * np.sin(3 * times)[None],
    )
    limits = {"t0": t0, "law": "li", "window": 0.04, "stretch": 1, "threshold": 2, "use": None}

    def scanned(speeds, factors):
        return GatherScans([(own, x, vv) for own in data], DT, speeds, factors, **limits).semblance

    together = scanned(*grid)
    alone = np.concatenate([scanned(grid[0], [ratio]) for ratio in grid[1]], 1)
    assert np.abs(np.diff(alone, axis=1)).max() > 0.02 and (together != alone).mean() > 0.2
    assert_allclose(together, alone, atol=3e-4)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert_array_equal(scanned(*grid), together)


def test_a_component_scans_the_same_alone_and_on_any_number_of_threads(monkeypatch):
    data = np.random.default_rng(0).standard_normal((12, 2, 600))
    trials = DT, 90 * np.arange(12), np.linspace(1200, 2400, 11), [0.8, 1.1]
    together = mc.scan_velocities(data, *trials).semblance
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert together.max() > 0.1
    assert_array_equal(mc.scan_velocities(data[:, 1:], *trials).semblance, together[:, :, 1:])


def test_gathers_scan_the_same_together_as_alone():
    rng, x = np.random.default_rng(0), 90.0 * np.arange(13)
    gathers = [(rng.standard_normal((13, 2, 300)), x + 5 * (n == 2), None) for n in range(4)]
    gathers[1][0][4, 0] = 0
    grid = np.linspace(1200, 2400, 7), [0.8, 1.1]
    limits = {"t0": 0, "law": "li", "window": 0.04, "stretch": 1, "threshold": 0.2, "use": None}
    for (data, offsets, _), scan in zip(
        gathers, GatherScans(gathers, DT, *grid, **limits).picked(), strict=True
    ):
        alone = mc.scan_velocities(data, DT, offsets, *grid, **limits)
        assert all(scan.picks) and scan.picks == alone.picks
        for together, own in zip(scan, alone, strict=True):
            assert_array_equal(together, own)


def test_one_sample_that_overflows_is_muted_alone():
    data, vv = np.ones((8, 1, 1)) * np.sin(np.arange(600)), np.full((1, 600), 2000.0)
    vv[0, 300] = 1e30
    found = mc.scan_velocities(data, DT, np.arange(8), [2000], [1.1], vv=vv, threshold=2).semblance
    assert found[..., 20:-20].min() > 0.99


@pytest.mark.parametrize("law", ["li", "alkhalifah", "converted"])
def test_curves_that_overflow_are_muted(law):
    data = np.random.default_rng(0).standard_normal((6, 2, 300))
    scan = mc.scan_velocities(data, DT, 100 + np.arange(6), [1e-30, 1e-15], [1.5], law=law)
    assert not scan.semblance.any()
