import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import T, axis_error, decibels, ricker

SIGNAL = np.outer([1, 0.4, 0.4, -0.7], ricker(T - 0.4) + 0.5 * ricker(T - 0.7))


def test_fold_counts_live_vectors_not_live_components(sh):
    data = np.ones((2, 3, 2, 4))
    data[:, 0, :, :2] = data[:, 1, 0, 3] = data[..., 0] = 0
    sh.write("in.rsf", data, o4=7.0, label4="CMP")
    out = sh.output("sfvecstack < in.rsf")
    assert_allclose(out.data[1], [[0, 1, 1, 2 / 3], [0, 1, 1, 1]])
    assert out.axes[2:] == [mc.Axis(2, 7, 1, "CMP")]


@pytest.mark.parametrize("scale", ["none", "vector"])
def test_gathers_that_are_read_in_parts_stay_apart(sh, scale):
    # Each gather of 9 MB is cut in three, of which the last is shorter.
    sizes = np.arange(1, 4)[:, None] * np.linspace(0.5, 1.5, 71)
    signal = np.random.default_rng(1).normal(size=(2, 16000))
    sh.write("in.rsf", sizes[..., None, None] * signal)
    out = sh.output(f"sfvecstack scale={scale} < in.rsf")
    assert_allclose(out.data, np.arange(1, 4)[:, None, None] * signal, 1e-5)


@pytest.mark.parametrize("feed", ["< in.rsf", "< in.rsf sfvecrot angle=0 |"])
@pytest.mark.parametrize("scale,fold", [("ras", 7), ("vector", 3), ("offdiagonal", 300)])
def test_each_of_many_gathers_keeps_its_own_mask_and_level(sh, feed, scale, fold):
    # 29 MB make several runs, of several blocks each.
    rng, count = np.random.default_rng(fold), 3600 // fold
    gains = rng.uniform(0.5, 2, (count, fold)) * 10 ** rng.uniform(-4, 4, (count, 1))
    used = rng.random(gains.shape) < 0.8
    used[:, :3], used[5] = True, False
    loud = (np.arange(fold) == 1) & (rng.random((count, 1)) < 0.5)
    sh.write("in.rsf", np.where(used, gains * 1000**loud, -7)[..., None, None] * SIGNAL)
    sh.write("mask.rsf", used)
    out = sh.output(f"{feed} sfvecstack scale={scale} mask=mask.rsf")
    level = (gains * (used & ~loud)).sum(1) / (used & ~loud).sum(1).clip(1)
    sizes = gains.mean(1)[:, None, None]
    assert_allclose(out.data / sizes, level[:, None, None] / sizes * SIGNAL, atol=1e-5)


def test_the_first_nan_of_many_gathers_is_named_or_all_are_zeroed(sh):
    sh.write("in.rsf", np.ones((900, 4, 2, 1000)))
    samples = np.memmap("in.rsf@", "f4", "r+", shape=(3600, 2, 1000))
    samples[[1801, 2000, 3599], :, 6] = np.nan
    samples.flush()
    assert "trace 1802 " in sh.error("sfvecstack scale=vector < in.rsf")
    assert "zeroed 6 " in sh("sfvecstack scale=vector nan=zero < in.rsf > out.rsf").stderr
    assert_allclose(sh.read("out.rsf").data, 1, 1e-5)


@pytest.mark.parametrize("fault", [99, np.nan])
def test_mask_leaves_traces_out(fault):
    assert_allclose(mc.stack([SIGNAL, fault + SIGNAL, SIGNAL], mask=[1, 0, 1]), SIGNAL, atol=1e-7)


def test_nan_in_one_component_leaves_the_other_whole():
    gather = np.ones((3, 2, 5))
    gather[0, 0, 2] = np.nan
    assert_allclose(mc.stack(gather, scale="ras")[1], 1)


def test_a_trace_along_its_axes_does_not_take_over_a_stack_scaled_by_the_off_diagonal():
    gather = np.array([SIGNAL] * 12)
    gather[0, 1:3] *= 1e-12
    peak = np.abs(mc.stack(gather, scale="offdiagonal")).max()
    assert 0.8 < peak / np.abs(SIGNAL).max() < 1.5


@pytest.mark.parametrize("scale", ["ras", "vector", "offdiagonal"])
def test_scaling_keeps_relative_amplitudes_and_tames_a_loud_trace(scale):
    gains = np.array([0.5, 1, 1.5, 3, 4])[:, None, None]
    assert_allclose(mc.stack(gains * SIGNAL, scale=scale), 2 * SIGNAL, atol=1e-6)
    gather = SIGNAL + 0.05 * np.random.default_rng(0).standard_normal((24, 4, 500))
    gather[0] *= 30

    def clarity(stack):
        fitted = SIGNAL * np.sum(stack * SIGNAL) / np.sum(SIGNAL**2)
        return decibels(fitted, stack - fitted)

    assert clarity(mc.stack(gather, scale=scale)) > clarity(mc.stack(gather)) + 5


def test_polarizations_stack_as_doubled_angles(sh):
    angles = np.array([[170, 0, 10], [-170, 90, 70], [0, 45, 0]], float)
    amplitudes = np.array([[1, 1, 2], [1, 1, 2], [0, 0, 0]], float)
    sh.write("in.rsf", np.stack([amplitudes, angles], 1), components="amplitude,polarization")
    out = sh.output("sfvecstack < in.rsf")
    assert axis_error(out.named("polarization")[[0, 2]], [0, 40]).max() < 1e-4
    assert_allclose(out.named("coherence"), [np.cos(np.radians(20)), 0, 0.5], atol=1e-6)
    assert_allclose(out.named("amplitude"), [1, 1, 2])


@pytest.mark.parametrize("count", [5, 2048, 4100])
@pytest.mark.parametrize("scale", ["ras", "vector", "offdiagonal"])
def test_a_balanced_stack_of_muted_traces_is_the_obvious_one(scale, count):
    rng = np.random.default_rng(count)
    gather = (rng.normal(size=(9, 4, count)) * rng.uniform(0.3, 2, (9, 4, 1))).astype("f4")
    live = np.arange(count) >= np.arange(9)[:, None, None] * count // 12
    gather *= live

    def level(traces, samples):
        used = traces[..., 1:3, :] if scale == "offdiagonal" else traces
        sizes = np.abs(used) if scale == "ras" else np.linalg.norm(used, axis=-2, keepdims=True)
        return sizes.sum(-1, float, keepdims=True) / samples

    plain = gather.sum(0) / live.sum(0)
    balanced = (gather / level(gather, live.sum(2, keepdims=True))).sum(0) / live.sum(0)
    expected = balanced * level(plain, count) / level(balanced, count)
    assert_allclose(mc.stack(gather, scale=scale), expected, atol=1e-5)


@pytest.mark.parametrize("scale", ["ras", "vector", "offdiagonal"])
def test_rounding_is_not_raised_to_a_signal_where_balanced_traces_cancel(scale):
    trace = np.random.default_rng(0).normal(size=(4, 300))
    for factor in (1.7, 2, 3.1):
        assert_allclose(mc.stack([trace, -factor * trace], scale=scale), 0, atol=1e-6)
        assert_allclose(
            mc.stack([trace, factor * trace], scale=scale), (1 + factor) / 2 * trace, 1e-5
        )
