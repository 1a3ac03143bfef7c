"""The methods called on ObsPy streams."""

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


def test_stated_directions_are_used_and_the_channels_then_say_north_and_east():
    stream = station("A", 30, codes="Z12", turn=50)
    for trace, way in zip(stream, [(0, 0), (50, 90), (140, 90)], strict=True):
        trace.stats.sac = dict(zip(("cmpaz", "cmpinc"), way, strict=True))
    corrected, found, _ = mc.on_stream(mc.measure_splitting, stream, tmin=2.4, tmax=3.7)
    assert found.fast.item() == pytest.approx(30, abs=2)
    assert [(t.stats.channel, t.stats.sac.cmpaz) for t in corrected] == [("HHN", 0), ("HHE", 90)]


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
        lambda s: s.remove(s[0]),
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
