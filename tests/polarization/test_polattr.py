import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy.signal.polarization import flinn
from scipy.signal import hilbert

import multicomp as mc
from multicomp.polarization.window_attributes import NAMES
from truth import DT, T, axis_error, ricker, turn, unit, window_covariance


def test_agrees_with_obspy_and_lapack():
    data = np.random.default_rng(0).standard_normal((3, 200)).astype("f4") * np.array(
        [[1], [2], [0.7]], "f4"
    )
    found = dict(zip(NAMES, mc.polarization_attributes(data, DT, NAMES, window=0.04), strict=True))
    for t in range(10, 190):
        azimuth, incidence, rectilinearity, planarity = flinn(
            list(data[:, t - 10 : t + 11].astype(float))
        )
        assert axis_error(found["azimuth"][t], azimuth) < 1e-3
        # ObsPy's rectilinearity is on amplitudes, and Flinn's and ours on energies.
        assert [
            found["incidence"][t],
            1 - found["ellipticity"][t],
            found["planarity"][t],
        ] == pytest.approx([incidence, rectilinearity, planarity], abs=1e-4)
        values, vectors = np.linalg.eigh(window_covariance(data, t, 10))
        assert_allclose([found[name][t] for name in ("l3", "l2", "l1")], values, rtol=1e-5)
        assert_allclose(
            [found[name][t] for name in ("ez", "ex", "ey")],
            vectors[:, 2] * np.sign(vectors[0, 2]),
            atol=1e-5,
        )
        assert found["rectilinearity"][t] == pytest.approx(1 - values[1] / values[2], abs=1e-5)


@pytest.mark.parametrize("angle", range(0, 360, 30))
def test_analytic_form_finds_an_ellipse_within_a_fraction_of_a_period(angle):
    ellipse = turn(unit(360 * 20 * T) * [[2], [0.8]], angle) * np.exp(-(((T - 0.5) / 0.2) ** 2))
    found = mc.polarization_attributes(
        ellipse, DT, ["ellipticity", "azimuth", "l1"], window=0.004, analytic=True
    )
    assert_allclose(found[0, 150:350], 0.4, atol=1e-3)
    assert axis_error(found[1, 150:350], angle).max() < 0.1 and found[1].max() < 180
    assert found[2, 250] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("analytic", [False, True])
def test_silence_gives_zeros(analytic):
    assert not mc.polarization_attributes(np.zeros((3, 50)), DT, analytic=analytic).any()


def test_program_reads_components_by_name(sh):
    sh.write("in.rsf", np.outer([-1, 1], ricker(T - 0.4)), components="t,z")
    out = sh.output("sfpolattr < in.rsf")
    assert out.header.string("components") == "rectilinearity,ellipticity,direction"
    assert_allclose(out.data[:, 200], [1, 0, 135], atol=1e-4)


@pytest.mark.parametrize("components", [2, 3])
def test_the_analytic_ellipse_is_that_of_lapack(components):
    data = np.random.default_rng(components).normal(size=(components, 256)).astype("f4")
    signal, letters = hilbert(data.astype(float), 512)[:, :256], "zxy"[:components]
    what = ["l1", "l2", *(f"e{letter}" for letter in letters)]
    found = mc.polarization_attributes(data, 1, what, components=letters, window=6, analytic=True)
    for t in range(3, 253):
        near = signal[:, t - 3 : t + 4]
        powers, states = np.linalg.eigh(near @ near.conj().T / 7)
        axes, sizes, _ = np.linalg.svd(np.c_[states[:, -1].real, states[:, -1].imag])
        np.testing.assert_allclose(found[:2, t], powers[-1] * sizes**2 / 2, atol=1e-3)
        assert abs(found[2:, t] @ axes[:, 0]) > 0.9999


def test_the_analytic_ellipse_pools_the_neighbours_of_its_own_gather_and_ends_with_the_trace():
    data = np.random.default_rng(0).normal(size=(2, 4, 3, 61)).astype("f4")
    signal = hilbert(data.astype(float), 128)[..., :61]
    found = mc.polarization_attributes(data, 1, ["l1", "l2"], window=6, traces=3, analytic=True)
    for gather, trace, t in np.ndindex(2, 4, 61):
        near = np.hstack(signal[gather, max(trace - 1, 0) : trace + 2, :, max(t - 3, 0) : t + 4])
        powers, states = np.linalg.eigh(near @ near.conj().T / near.shape[1])
        sizes = np.linalg.svd(np.c_[states[:, -1].real, states[:, -1].imag], compute_uv=False)
        assert_allclose(found[gather, trace, :, t], powers[-1] * sizes**2 / 2, atol=1e-3)
