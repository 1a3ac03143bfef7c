from pathlib import Path

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from truth import ricker

START = obspy.UTCDateTime(2020, 1, 1)
MOTION = np.array([0.3, -0.5, 0.8])


def channel(name, direction=None, late=0.0, station="A", dt=0.01, count=400, **sac):
    """What a sensor along up, north, east records of one wave."""
    gain = MOTION["ZNE".index(name[-1])] if direction is None else MOTION @ direction
    data = (gain * ricker(late + dt * np.arange(count) - 2, 5)).astype("f4")
    return obspy.Trace(
        data,
        {
            "channel": name,
            "station": station,
            "delta": dt,
            "starttime": START + late,
            **({"sac": sac} if sac else {}),
        },
    )


def write(*traces):
    obspy.Stream(list(traces)).write("data", "MSEED")


def test_azimuth_and_dip_are_honoured(sh):
    for name, azimuth, tilt in (("BH1", 200, 90), ("BH2", 110, 85), ("BHZ", 0, 180)):
        a, t = np.radians([azimuth, tilt])
        channel(
            name,
            [np.cos(t), np.sin(t) * np.cos(a), np.sin(t) * np.sin(a)],
            cmpaz=azimuth,
            cmpinc=tilt,
        ).write(name, "SAC")
    out = sh.output("sfvecread BH2 BHZ BH1")
    assert_allclose(out.data, np.outer(MOTION, ricker(out.axes[0].values - 2, 5)), atol=1e-5)


def test_starts_are_aligned_to_a_fraction_of_a_sample(sh):
    write(
        channel("HHE", late=0.0134),
        channel("HHN", late=-0.2071),
        channel("HHZ"),
        channel("HDH", MOTION),
    )
    assert "aligned" in (said := sh("sfvecread data > out.rsf").stderr) and "dropped 1" in said
    out = sh.read("out.rsf")
    zero = obspy.UTCDateTime(out.header.string("time_zero")) - START
    assert_allclose(out.data, np.outer(MOTION, ricker(zero + out.axes[0].values - 2, 5)), atol=3e-4)


@pytest.mark.parametrize(
    "others,says",
    [
        ([("HHE", {"count": 100}), ("HHE", {"late": 1.5})], "a gap of 0.5 s after 1 s"),
        ([("HHE", {"dt": 0.02})], "sampling is mixed"),
        ([], "but no y"),
        ([("HHE", {}), ("HHZ", {"station": "B"})], "B..HHZ of data has no"),
        ([("HHE", {"late": 9})], "shares no time"),
    ],
)
def test_gaps_rates_and_missing_components_are_named(sh, others, says):
    write(channel("HHZ"), channel("HHN"), *(channel(name, **options) for name, options in others))
    assert says in sh.error("sfvecread data")


def test_a_cut_miniseed_file_is_refused(sh):
    write(*(channel(f"HH{letter}", count=4000) for letter in "ZNE"))
    whole = Path("data").read_bytes()
    for missing in (100, 1024):
        Path("data").write_bytes(whole[:-missing])
        assert "damaged" in sh.error("sfvecread data")


@pytest.mark.filterwarnings("ignore")
def test_obspys_seg2_files(sh):
    folder = Path(obspy.__file__).parent / "io/seg2/tests/data"
    path = folder / "20130107_103041000.CET.3c.cont.0.seg2.gz"
    x, y, z = (trace.data * trace.stats.calib for trace in obspy.read(path))
    assert_allclose(sh.output(f"sfvecread {path}").data, [z, x, y], rtol=1e-6)
    path = folder / "20180307_031245000.0.seg2"
    out = sh.output(f"sfvecread z={path} descale=n tfile=t.rsf")
    assert_array_equal(out.data[0], obspy.read(path)[0].data)
    assert out.axes[0].o == -0.01 and sh.read("t.rsf").data[0, 11] == 4


@pytest.mark.parametrize("station", ["116A", "COR", "HUMO", "L07A"])
def test_real_sac_files_give_the_reference_vectors(sh, shared, station):
    folder = shared("field/sks")
    out, reference = (
        sh.output(f"sfvecread {folder}/{station}_*"),
        sh.read(folder / f"{station}.rsf"),
    )
    assert_allclose(out.data, reference.data, atol=1e-6 * np.abs(reference.data).max())
    assert (out.axes[0].o, out.axes[0].d) == pytest.approx(
        (reference.axes[0].o, reference.axes[0].d), abs=1e-5
    )


def test_real_miniseed(sh, shared):
    path = shared("field/icequake/raw.mseed")
    expected = [
        [obspy.read(path).select(station=f"ST0{k}", component=c)[0].data for c in "ZNE"]
        for k in range(1, 6)
    ]
    assert_array_equal(sh.output(f"sfvecread {path}").data, np.array(expected, "f4"))
