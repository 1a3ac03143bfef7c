"""The methods called on ObsPy streams."""

from functools import partial

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multicomp as mc
from truth import ricker

DT, COUNT = 0.01, 600
START = obspy.UTCDateTime(2020, 1, 2)


def station(name, fast, delay=0.08, codes="ENZ", late=0.0, count=COUNT, turn=0.0):
    """A wave polarized 40 degrees from the fast axis, on horizontals turned by `turn`."""
    time, angle = DT * np.arange(count), np.radians(fast - turn)
    s1, s2 = np.cos(0.7) * ricker(time - 3, 3), np.sin(0.7) * ricker(time - 3 - delay, 3)
    x, y = np.cos(angle) * s1 - np.sin(angle) * s2, np.sin(angle) * s1 + np.cos(angle) * s2
    parts = {"Z": ricker(time - 1, 5), "N": x, "1": x, "E": y, "2": y}
    noise = np.random.default_rng(0).normal(0, 0.003, (len(codes), count))
    header = {"station": name, "delta": DT, "starttime": START + late}
    return obspy.Stream(
        [
            obspy.Trace(parts[c] + n, header | {"channel": f"HH{c}"})
            for c, n in zip(codes, noise, strict=True)
        ]
    )


def test_splitting_at_two_stations_of_different_starts_and_lengths():
    stream = station("A", 30) + station("B", 115, 0.06, "NZE", late=500, count=500)
    before = stream.copy()
    corrected, found, _ = mc.on_stream(mc.measure_splitting, stream, tmin=2.4, tmax=3.7)
    assert_allclose(found.fast[:, 0], [30, 115], atol=2)
    assert_allclose(found.delay[:, 0], [0.08, 0.06], atol=0.003)
    assert [t.id for t in corrected] == [".A..HHN", ".A..HHE", ".B..HHN", ".B..HHE"]
    assert [(len(t), t.stats.starttime - START) for t in corrected[::2]] == [(600, 0), (500, 500)]
    sizes = np.linalg.svd([t.data for t in corrected[:2]], compute_uv=False)
    assert sizes[1] < 0.05 * sizes[0] and stream == before


def test_stations_keep_their_order_when_the_verticals_are_left_out():
    first, second = station("A", 30, codes="ZNE"), station("B", 115, codes="ZNE")
    stream = first[:1] + second + first[1:]
    _, found, _ = mc.on_stream(mc.measure_splitting, stream, tmin=2.4, tmax=3.7)
    assert_allclose(found.fast[:, 0], [30, 115], atol=2)


def test_a_filter_gives_each_channel_its_own_samples_and_can_be_saved(tmp_path):
    stream = obspy.read()
    for trace in stream:
        trace.data = trace.data.astype(np.int32)
    stream.write(tmp_path / "in.mseed", encoding="STEIM2")
    filtered = mc.on_stream(mc.polarization_filter, obspy.read(tmp_path / "in.mseed"), window=0.3)
    arrays = mc.polarization_filter(
        [stream.select(component=c)[0].data for c in "ZNE"], 0.01, window=0.3
    )
    filtered.write(tmp_path / "out.mseed")
    for code, expected in zip("ZNE", arrays, strict=True):
        assert_array_equal(
            obspy.read(tmp_path / "out.mseed").select(component=code)[0].data, expected
        )
    assert arrays.any()


def stating(stream, azimuths, tilts=(0, 90, 90)):
    for trace, azimuth, tilt in zip(stream, azimuths, tilts, strict=True):
        trace.stats.sac = {"cmpaz": azimuth, "cmpinc": tilt, "b": 0.0}
    return stream


def test_angles_count_from_each_records_own_x_and_a_warning_says_so():
    stream = station("A", 30) + stating(station("B", 80, codes="Z12", turn=50), (0, 50, 140))
    with pytest.warns(UserWarning, match="from each record's 1 or N channel"):
        corrected, found, _ = mc.on_stream(mc.measure_splitting, stream, tmin=2.4, tmax=3.7)
    assert_allclose(found.fast[:, 0], 30, atol=2)
    assert [t.stats.channel for t in corrected] == ["HHN", "HHE", "HH1", "HH2"]


@pytest.mark.parametrize(
    ("codes", "azimuths", "tilts"),
    [
        ("ZNE", (0, 50, 140), (0, 90, 90)),
        ("Z12", (0, 140, 50), (0, 90, 90)),
        ("ZNE", (0, 0, 90), (180, 90, 90)),
    ],
)
def test_headers_that_contradict_the_codes_are_refused(codes, azimuths, tilts):
    with pytest.raises(mc.InputError, match="other directions"):
        mc.on_stream(mc.remove_mean, stating(station("A", 30, codes=codes), azimuths, tilts))


def test_a_list_of_delays_moves_whole_records():
    stream = station("A", 30) + station("B", 30) + station("C", 30)
    moved = mc.on_stream(mc.shift, stream, delay=[0, 0.5, 1])
    peaks = np.reshape([t.data.argmax() for t in moved], (3, 3))
    assert (peaks - peaks[0]).tolist() == [[0] * 3, [50] * 3, [100] * 3]


def test_a_late_vertical_does_not_move_the_window_of_the_horizontals():
    stream = station("A", 30)
    stream[2].trim(START + 2)
    found = mc.on_stream(mc.measure_splitting, stream, tmin=2.4, tmax=3.7).splitting
    assert found.fast.item() == pytest.approx(30, abs=2) and found.quality > 0.7


@pytest.mark.parametrize("method", [mc.stack, partial(mc.rotate, angle=20)])
def test_a_method_whose_channels_are_not_known_is_refused(method):
    with pytest.raises(mc.InputError, match="cannot take a stream"):
        mc.on_stream(method, station("A", 30))


def test_what_is_no_longer_north_and_east_is_renamed():
    stream = station("A", 30)
    turned = mc.on_stream(mc.rotate, stream, angle=30)
    assert [t.stats.channel for t in turned] == ["HHZ", "HH1", "HH2"]
    assert [t.data.argmax() for t in turned] == [100, 300, 308]
    shapes = mc.on_stream(
        mc.polarization_attributes, stream, what=["incidence", "l1", "l2"], window=0.3
    )
    assert [t.stats.channel for t in shapes] == ["incidence", "l1", "l2"] and shapes[0].data[
        100
    ] < 2
    (amplitude,) = mc.on_stream(mc.complex_components, stream).amplitude
    assert_allclose(amplitude.data, np.hypot(stream[0].data, stream[1].data), atol=1e-6)


def test_channels_are_cut_to_the_time_that_they_share_with_a_warning():
    stream = station("A", 30)
    stream[0].trim(START + 0.5)
    with pytest.warns(UserWarning, match="cut up to 50 samples"):
        kept = mc.on_stream(mc.shift, stream, delay=0)
    assert all(t.stats.starttime == START + 0.5 and len(t) == 550 for t in kept)
    assert kept.select(component="Z")[0].data.argmax() == 50


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: s.clear(),
        lambda s: s[0].stats.update({"calib": 2}),
        lambda s: s.remove(s[0]),
        lambda s: s[0].stats.update({"channel": "HH2"}),
        lambda s: s[0].decimate(2),
        lambda s: s[0].data.put(5, np.nan),
        lambda s: s.cutout(START + 1, START + 2).merge(),
    ],
)
def test_a_stream_that_makes_no_vectors_is_refused(spoil):
    stream = station("A", 30)
    spoil(stream)
    with pytest.raises(mc.InputError, match="; "):
        mc.on_stream(mc.remove_mean, stream)
