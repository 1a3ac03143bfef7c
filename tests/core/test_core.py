import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from multicomp.core import angles, covariance
from multicomp.core.arrays import median_of, trace_median
from multicomp.core.correlation import cross_spectra, refine_peak, summed_power
from multicomp.core.loudness import lengths
from multicomp.core.shift import shift_vectors
from multicomp.core.spectra import fast_length, spectra_of, traces_of
from multicomp.core.threads import in_batches, side_by_side, thread_count
from truth import DT, T, ricker, window_covariance


def test_folded_angles_stay_in_range_even_in_single_precision():
    values = np.concatenate(
        [np.random.default_rng(0).uniform(-999, 999, 999), [-1e-9, 180, -180, 90, -90]]
    )
    axis, direction = angles.fold(values).astype("f4"), angles.fold_direction(values).astype("f4")
    assert ((axis >= 0) & (axis < 180) & (direction > -180) & (direction <= 180)).all()
    assert_allclose(np.exp(1j * np.radians(direction)), np.exp(1j * np.radians(values)), atol=1e-5)


def test_axes_average_and_range_across_the_wrap():
    assert angles.mean_axis([170, 20]) == pytest.approx(5)
    assert angles.range_centre(170, 10) == (180, 10)
    assert angles.range_centre(0, 180) == (90, 90)


@pytest.mark.parametrize("delay", [0, 0.0007, -0.0313, 0.004])
def test_shift_matches_the_shifted_closed_form(delay):
    assert_allclose(
        mc.shift(ricker(T - 0.4, 60), delay, DT), ricker(T - 0.4 - delay, 60), atol=5e-4
    )


def test_shift_does_not_wrap():
    assert np.abs(mc.shift(ricker(T - 0.9), 0.3001, DT)).max() < 1e-9


def test_peak_of_a_cosine_is_exact():
    position, height = refine_peak(2 * np.cos(0.7 * (np.arange(7) - 3.3)), np.array(3))
    assert (position, height) == pytest.approx((3.3, 2))


@pytest.mark.parametrize(
    "count,half", [(50, 3), (49, 3), (5, 5), (30, 14), (1, 1), (64, 1), (9, 0), (4, 20), (23, 5)]
)
def test_sliding_sums_match_convolution(count, half):
    rows = np.random.default_rng(count).standard_normal((3, count))
    out = np.empty_like(rows)
    covariance.sliding_sums(rows, half, out)
    assert_allclose(out, [np.convolve(r, np.ones(2 * half + 1))[half : half + count] for r in rows])


@pytest.mark.parametrize("components", [2, 3])
@pytest.mark.parametrize("shape,share", [("boxcar", 0), ("hann", 0.5), ("hamming", 0.46)])
def test_principal_axes_match_lapack(components, shape, share):
    data = np.random.default_rng(1).standard_normal((1, components, 90)).astype("f4") + 3
    tables, work = covariance.window_tables(shape, 6, 90), covariance.covariance_work(data)
    values, axis = np.empty((2, components, 90))
    covariance.principal_axes(
        covariance.sliding_covariance(data, 0, 1, 0, 6, tables, work), values, axis
    )
    for t in range(90):
        expected, vectors = np.linalg.eigh(window_covariance(data[0], t, 6, share))
        assert_allclose(values[:, t], expected[::-1], atol=1e-8)
        assert abs(axis[:, t] @ vectors[:, -1]) == pytest.approx(1, abs=1e-9)


def test_threads_follow_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert thread_count() == 1


@pytest.mark.parametrize(
    "work",
    [
        lambda data: mc.polarization_filter(data, 1, window=40, method="mk", shape="hann"),
        lambda data: mc.polarization_attributes(data, 1, ["l1", "rectilinearity"], window=40),
        lambda data: mc.polarization_attributes(data, 1, ["l1"], window=40, analytic=True),
        lambda data: mc.automatic_gain(data, 1, 60),
    ],
)
def test_a_long_trace_in_pieces_comes_out_as_it_does_whole(monkeypatch, work):
    data = np.random.default_rng(0).normal(size=(2, 3, 2003))
    whole = work(data)
    monkeypatch.setattr("multicomp.core.pieces.PIECE", 400)
    np.testing.assert_allclose(work(data), whole, atol=1e-5)


@pytest.mark.parametrize("count", [1, 6, 7])
def test_the_quick_medians_are_numpys(count):
    rng = np.random.default_rng(count)
    values, used = rng.normal(size=(40, count, 2)), rng.random((40, count)) < 0.6
    expected = [
        np.median(v[u], 0) if u.any() else [0, 0] for v, u in zip(values, used, strict=True)
    ]
    np.testing.assert_allclose(median_of(values, used), expected)
    np.testing.assert_allclose(trace_median(values.mT)[..., 0], np.median(values, 1))


@pytest.mark.parametrize("count", [64, 3 << 15])
@pytest.mark.parametrize("precision", ["f4", "f8"])
def test_the_transforms_are_numpys_for_short_and_long_traces(count, precision):
    traces = np.random.default_rng(0).normal(size=(2, 3, count - 9)).astype(precision)
    spectra, exact = spectra_of(traces, count), np.fft.rfft(traces.astype(float), count)
    assert spectra.real.dtype == precision
    assert_allclose(spectra / count**0.5, exact / count**0.5, atol=1e-5)
    assert_allclose(summed_power(spectra), (abs(exact) ** 2).sum(1), rtol=1e-4)
    crossed = cross_spectra(spectra, spectra[::-1]) / count
    assert_allclose(crossed, (exact * exact[::-1].conj()).sum(1) / count, atol=1e-4)
    assert_allclose(traces_of(spectra), np.pad(traces, [(0, 0), (0, 0), (0, 9)]), atol=1e-5)


def test_the_length_of_a_vector_holds_at_any_amplitude():
    sizes = np.r_[0, 10.0 ** np.arange(-36, 38, 3)]
    vectors = (sizes[:, None, None] * np.full((2, 50), 0.1)).astype("f4")
    assert_allclose(lengths(vectors), sizes, rtol=1e-5)


@pytest.mark.parametrize("delay", [0, 3, 2.4, -7.7, 500.5])
def test_a_mute_moves_with_its_vector(delay):
    t = np.arange(200)
    vectors = (np.cos(0.2 * t + [[0], [1]]) * ((t >= 50) & (t <= 150)))[None]
    out, late = shift_vectors(vectors, np.array([delay]), 1), t - delay
    assert np.array_equal(out[0].any(0), (late > 49) & (late < 151))
    inside = (late > 65) & (late < 135)
    assert_allclose(out[0][:, inside], np.cos(0.2 * late + [[0], [1]])[:, inside], atol=1e-3)


def test_a_length_of_transform_may_be_asked_for_with_numpys_integers():
    assert fast_length.__wrapped__(np.int64(1000)) == 1024


def test_the_zeros_among_spikes_are_no_mute():
    spikes = np.zeros((1, 2, 200))
    spikes[0, :, 60], spikes[0, 1, 130] = 1, -0.5
    assert_allclose(shift_vectors(spikes, np.array([0.5]), 1), mc.shift(spikes, 0.5, 1))
    assert_allclose(mc.remove_splitting(spikes, 1, 0, 0.5).sum(2), [[1, 0.5]], atol=1e-5)


@pytest.mark.parametrize("count,most", [(0, 3), (1, 0.2), (23, 4.7), (23, 100)])
def test_batches_take_every_row_once(count, most):
    taken = []
    in_batches(lambda some: taken.append(range(count)[some]), count, most)
    assert sorted(row for rows in taken for row in rows) == list(range(count))
    assert all(0 < len(rows) <= max(most, 1) for rows in taken)


def test_a_job_among_others_runs_its_own_jobs_in_its_own_thread():
    def threads_used():
        inner = side_by_side(lambda _: threading.get_ident, range(5))
        return {thread for _, thread in inner} | {threading.get_ident()}

    assert [len(used) for _, used in side_by_side(lambda _: threads_used, range(64))] == [1] * 64
