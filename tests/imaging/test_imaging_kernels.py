"""The kernels of the off-line image against slow, obvious versions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import resample

import multicomp as mc
from multicomp.imaging.migration import Migration
from multicomp.imaging.planes import lay_along, rays_to


@pytest.mark.parametrize("traces", [1, 8, 11])
@pytest.mark.parametrize("width", [5, 40])
def test_a_plane_holds_the_envelope_where_the_direction_is_the_rays(traces, width):
    rng, times = np.random.default_rng(traces), 0.1 + 0.004 * np.arange(90)
    # No time lies midway between two samples.
    y, z = np.linspace(-300, 300, 13), np.sqrt(53) * np.arange(1, 72)
    envelope, angle = rng.uniform(0, [[[1]], [[180]]], (2, traces, len(times)))
    time = np.hypot.outer(y, z).ravel() / 1000
    direction = 90 + np.degrees(np.arctan2.outer(y, z)).ravel()
    nearest = np.abs(time[:, None] - times).argmin(1)
    apart = (angle[:, nearest] - direction + 90) % 180 - 90
    expected = np.cos(np.pi / 2 * (apart / width).clip(-1, 1)) ** 2
    expected *= [np.interp(time, times, own, 0, 0) for own in envelope]
    rays = rays_to(np.array([0, np.inf]), np.array([2000.0]), y, z, times)
    assert expected.max() > 0.5
    out = np.full(expected.shape, np.nan, np.float32)
    lay_along(rays, envelope, angle, width, out)
    assert_allclose(out, expected, atol=1e-4)


def slow_migration(section, times, speed, dx, reach):
    count, dt = len(times), times[1] - times[0]
    gain = np.sqrt(-2j * np.pi * np.fft.rfftfreq(2 * count, dt))
    fine = resample(np.fft.irfft(np.fft.rfft(section, 2 * count) * gain), 8 * count, axis=-1)
    out, steps = np.zeros(section.shape), np.arange(4 * count)
    for k, step in np.ndindex(count, 2 * reach + 1):
        apart, top = step - reach, times[k]
        time = np.hypot(top, 2 * apart * dx / speed)
        place, cosine = 4 * (time - times[0]) / dt, top / time
        wide = max(int(16 * abs(apart) * dx**2 / (time * speed**2 * dt)), 1)
        if cosine > 0.5 and wide <= int(place) < 4 * count - wide - 1:
            triangle = (wide - np.abs(steps - place)).clip(0) / wide**2
            weight = dx * cosine * np.sqrt(2 / (np.pi * time)) / speed
            weight *= min((cosine - 0.5) / 0.207, 1)
            weight *= np.sin(np.pi * min(1 - abs(apart) / (reach + 1), 0.5)) ** 2
            for n in range(max(-apart, 0), min(len(out) - apart, len(out))):
                out[n, :, k] += weight * fine[n + apart, :, : 4 * count] @ triangle
    return out


@pytest.mark.parametrize(
    "dx,reach,traces", [(2, 3, 9), (25, 6, 9), (25, 6, 2), (60, 2, 1), (12, 11, 35)]
)
def test_migration_sums_smoothed_samples_along_hyperbolas(dx, reach, traces):
    times = 0.013 + 0.004 * np.arange(64)
    centres = np.random.default_rng(dx).uniform(0.08, 0.2, (traces, 2, 1))
    section = np.exp(-(((times - centres) / 0.015) ** 2)) * np.sin(150 * (times - centres))
    expected = slow_migration(section, times, 1900, dx, reach)
    keep = slice(traces // 3, traces)
    found = Migration(times, np.full(64, 1900.0), dx, reach).apply(section.astype("f4"), keep)
    assert_allclose(found, expected[keep], atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("count", [8, 16, 48])
def test_migration_is_as_exact_up_to_nyquist_and_at_the_ends(count):
    times = 0.2 + 0.004 * np.arange(count)
    section = np.random.default_rng(count).normal(size=(9, 2, count))
    # The two versions treat Nyquist itself differently.
    section[..., 0] -= section @ (-1) ** np.arange(count)
    expected = slow_migration(section, times, 1900, 7, 5)
    found = Migration(times, np.full(count, 1900.0), 7, 5).apply(section.astype("f4"), slice(None))
    assert_allclose(found, expected, atol=2e-5 * np.abs(expected).max())


def test_an_imager_can_be_sent_to_another_process_and_reused_on_a_shorter_line():
    def new():
        layers = mc.FlatLayers([], [2000.0])
        return mc.OfflineImager(
            layers, 0.004 * np.arange(64), 10, [-10, 0, 10], [50, 100], width=40
        )

    section, used = np.random.default_rng(0).normal(size=(9, 2, 64)), new()
    used.image(section)
    expected = new().image(section[:4])
    assert expected.any()
    assert np.array_equal(pickle.loads(pickle.dumps(used)).image(section[:4]), expected)
