import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from multicomp.core.fourier import filter_columns, plan
from multicomp.core.pieces import PIECE
from multicomp.core.spectra import band_pass, in_band, spectra_of, traces_of, transform_rows
from multicomp.core.transposes import transposed

# Every mixture of passes, then lengths that are left to NumPy.
LENGTHS = [64, 72, 80, 96, 120, 128, 200, 216, 256, 360, 1000, 2048, 2560, 7200, PIECE]
LENGTHS += [2, 7, 56, 100, 448, 2 * PIECE]


def random(shape, kind="f4"):
    parts = np.random.default_rng(shape).normal(size=(2, *shape))
    return (parts[0] + 1j * parts[1] if kind == "c8" else parts[0]).astype(kind)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("share", [0.63, 1, 1.2])
def test_real_transforms_match_numpy_in_double_precision(length, share):
    traces = random((2, 3, round(share * length)))[:, ::2]
    found = spectra_of(traces, length, 0.5)
    assert found.dtype == "c8"
    assert_allclose(found, np.fft.rfft(traces.astype(float), length) / 2, atol=2e-6 * length**0.5)

    spectra, count = random((3, round(share * (length // 2 + 1))), "c8"), length - length // 3
    expected = 3 * np.fft.irfft(spectra.astype(complex), length)[:, :count]
    assert_allclose(traces_of(spectra, length, count, 3), expected, atol=1e-5 / length**0.5)


@pytest.mark.parametrize("length", LENGTHS)
def test_complex_transforms_match_numpy_in_place(length):
    rows = random((2, length), "c8")
    for inverse, transform in ((False, np.fft.fft), (True, np.fft.ifft)):
        expected = transform(rows.astype(complex), norm="backward" if inverse else "forward")
        transform_rows(rows, inverse)
        assert_allclose(rows, expected, atol=3e-6 * expected.std())


def test_a_spectrum_does_not_depend_on_the_traces_beside_it():
    traces = random((301, 2000))
    assert_array_equal(spectra_of(traces)[-7], spectra_of(traces[-7]))


@pytest.mark.parametrize("count", [1, 17, 25, 32, 33, 41, 150, 500, 1251, 2000, PIECE // 2 + 1])
@pytest.mark.parametrize("kind", ["f4", "f8", "i4"])
def test_the_band_pass_in_lanes_is_numpys_even_beside_a_huge_sample(count, kind):
    traces = (3 * random((2, 6, count))).astype(kind)[:, ::2]
    traces[0, 0, 0] = 1e7
    for band in ([10, 20, 50, 70], [0, 0, 250, 300], [100, 200, 300, 400]):
        assert_allclose(in_band(traces, 0.002, band), band_pass(traces, 0.002, band), 2e-7, 1e-7)


@numba.njit(fastmath=True)
def four_filtered(forth, back, columns, gain):
    return filter_columns(forth, back, columns, np.empty_like(columns), gain)


@pytest.mark.parametrize("shape", [(12, 4), (16, 8), (20, 4), (24, 12), (320, 20)])
def test_columns_are_filtered_as_by_numpy(shape):
    plane, gain = random(shape, "c8"), random(shape[:1])
    expected = np.fft.ifft(gain[:, None] * np.fft.fft(plane.astype(complex), axis=0), axis=0)
    plans = [plan(4 * len(plane), sign) for sign in (-1, 1)]
    for four in np.split(plane, shape[1] // 4, 1):
        done = four_filtered(*plans, four.flatten().view("f4"), gain / len(plane))
        four[:] = done.view("c8").reshape(-1, 4)
    assert_allclose(plane, expected, atol=3e-6)


def test_rows_become_columns_at_any_size():
    for shape in np.random.default_rng(0).integers(1, 40, (100, 2)).tolist():
        rows = random(tuple(shape))
        assert_array_equal(transposed(rows), rows.T)
