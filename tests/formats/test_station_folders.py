"""Folders of station records, as data centres send them, through to a table with names."""

import csv
import io
from itertools import product
from pathlib import Path

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from obspy.core import inventory

from multicomp.core.errors import InputError
from multicomp.formats.assembly import Assembly
from multicomp.formats.opening import open_vectors
from multicomp.formats.vector_request import Request
from multicomp.rsf_format.whole_files import script_par
from truth import axis_error, band_noise, two_component, unit

START = obspy.UTCDateTime(2022, 5, 6)
pytestmark = [pytest.mark.usefixtures("sh"), pytest.mark.filterwarnings("ignore")]


def trace(samples, channel, station="A", late=0.0, dt=0.01, **sac):
    stats = {"network": "XY", "station": station, "channel": channel, "delta": dt}
    data = np.array(samples * np.ones(60) if np.isscalar(samples) else samples, "f4")
    return obspy.Trace(data, stats | {"starttime": START + late} | ({"sac": sac} if sac else {}))


def miniseed(traces, name="a.ms"):
    obspy.Stream(list(traces)).write(name, "MSEED", reclen=256)
    return name


def numbered(channels, **options):
    return [trace(k, name, **options) for k, name in enumerate(channels.split(), 1)]


def read(*paths, **options):
    request = Request(**options)
    vectors = Assembly(
        open_vectors(script_par(), paths, request), request.relative, request.vertical
    )
    return ",".join(vectors.names), vectors.read(np.arange(vectors.count))


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(
    ("channels", "options", "names", "values"),
    [
        ("EHZ EH2 EH3", {}, "z,x,y", [1, 2, 3]),
        ("EH1 EH2 EH3", {}, "z,x,y", [3, 1, 2]),
        ("BHT BHL BHQ", {}, "l,q,t", [2, 3, 1]),
        ("BHT BHL BHQ", {"components": ["y", "z", "x"]}, "z,x,y", [2, 3, 1]),
        ("EW NS UD", {}, "z,x,y", [3, 2, 1]),
        ("VMZ VMN VME LCQ HHE HHN HHZ", {}, "z,x,y", [7, 6, 5]),
        ("HH1 HH2 HHZ HDH", {"components": list("pzxy")}, "p,z,x,y", [4, 3, 1, 2]),
        ("HDH HH1 HH2 HHZ", {"hydrophone": True}, "p,z,x,y", [1, 4, 2, 3]),
        ("HDH HHZ HH1 HH2", {"components": list("zxy")}, "z,x,y", [2, 3, 4]),
        ("HNZ HNN HNE HHZ HHN HHE", {"channels": ["hh?"]}, "z,x,y", [4, 5, 6]),
        ("DP2 DP3 DP4", {"channels": ["DP4", "DP2", "DP3"],
         "components": list("zxy")}, "z,x,y", [3, 1, 2]),
        ("HHZ HHN HHE", {"vertical": "down"}, "z,x,y", [-1, 2, 3]),
        ("HHZ HHN HHE", {"components": list("zyx")}, "z,x,y", [1, 3, 2]),
    ],
)  # fmt: skip
def test_channels_become_components(channels, options, names, values):
    found, samples = read(miniseed(numbered(channels) + numbered(channels, station="B")), **options)
    assert (found, samples[..., 0].tolist()) == (names, [values] * 2)


def test_contradictions_are_errors():
    files = [miniseed([trace(1, "HHZ")], "z"), miniseed([trace(2, "HHN", "B")], "x")]
    with pytest.raises(InputError, match="no x component at its station"):
        read(*files, labels=["z", "x"])
    assert read(*files, labels=["z", "x"], check=False)[1][..., 0].tolist() == [[1, 2]]
    slow = miniseed(numbered("HHZ HHN HHE") + numbered("LHZ LHN LHE", dt=1))
    with pytest.raises(InputError, match="channels="):
        read(slow, tolerant=True)
    with pytest.raises(InputError, match=r"a gap of 4\.4 s.*relative=y"):
        read(miniseed(numbered("HHZ HHN HHE") + numbered("HHZ HHN HHE", late=5)))


def test_consecutive_and_overlapping_files_join():
    whole = np.random.default_rng(0).normal(size=(3, 300)).astype("f4")
    parts = [
        miniseed(
            (trace(x[a:b], f"HH{c}", late=a / 100) for x, c in zip(whole, "ZNE", strict=True)),
            f"{a}.ms",
        )
        for a, b in ((190, 300), (0, 100), (100, 200))
    ]
    assert (read(*parts)[1] == whole).all()


def test_stationxml_gives_the_directions_of_its_epoch():
    def sensor(code, azimuth, dip, **epoch):
        return inventory.Channel(code, "", 0, 0, 0, 0, azimuth=azimuth, dip=dip, **epoch)

    sensors = [sensor("HHZ", 0, 90), sensor("HH1", 10, 0, end_date=START - 9)]
    sensors += [sensor("HH1", 90, 0, start_date=START - 9), sensor("HH2", 180, 0)]
    station = inventory.Station("A", 0, 0, 0, channels=sensors)
    obspy.Inventory([inventory.Network("XY", [station])]).write("a.xml", "STATIONXML")
    assert_allclose(read(miniseed(numbered("HHZ HH1 HH2")), "a.xml")[1][0, :, 0], [-1, -3, 2])


def test_sac_7_has_its_times_in_double_precision(sh):
    stream = io.BytesIO()
    trace(4, "HHZ", dt=1 / 3, b=0, t0=7).write(stream, "SAC")
    raw, footer = bytearray(stream.getvalue()), np.full(22, -12345.0)
    raw[304] = 7
    footer[[0, 1, 5]] = 1 / 3, 0, 7.000000123
    Path("z.sac").write_bytes(raw + footer.tobytes())
    out = sh.output("sfvecread z.sac labels=l.csv")
    assert out.axes[0].d == pytest.approx(1 / 3, abs=1e-12) and (out.data == 4).all()
    assert float(rows("l.csv")[0]["pick"]) == pytest.approx(7.000000123, abs=1e-9)


def test_radial_is_turned_only_where_its_azimuth_can_be_believed():
    for azimuth, names, values in ((0, "r,t", [1, 2]), (90, "x,y", [-2, 1])):
        for k, letter in enumerate("RT"):
            trace(k + 1, f"BH{letter}", cmpaz=azimuth + 90 * k, cmpinc=90, baz=270).write(
                letter, "SAC"
            )
        found, samples = read("R", "T")
        assert found == names and samples[0, :, 0].tolist() == pytest.approx(values)


def test_a_folder_of_events_gives_one_named_table_and_a_bad_record_costs_its_row(sh):
    t, rng = 0.002 * np.arange(700), np.random.default_rng(1)
    faults = ["", "lacks", "", "unpicked", "rate", "cut", "nan", ""]
    for k, fault in enumerate(faults):
        arrival, fast = 0.5 + 0.06 * k, 20 * k + 10
        motion = two_component(fast, 0.012, fast + 45, arrival, t) + band_noise(rng, (2, 700)) / 100
        motion[0, 5] *= np.nan if fault == "nan" else 1
        marks = {} if fault == "unpicked" else {"t2": arrival - 3, "kt2": "S", "a": -2.9, "ka": "P"}
        for samples, letter in zip(motion[: 1 if fault == "lacks" else 2], "NE", strict=False):
            # The last two events overlap in time.
            late, dt = 4e5 * min(k, 6) + 0.3 * k, 0.004 if fault == "rate" else 0.002
            own = trace(
                samples, f"HH{letter}", late=late, dt=dt, b=-3, kevnm=f"=q; #{k}", baz=k, **marks
            )
            own.write(f"{k}{letter}.sac", "SAC")
    Path("5E.sac").write_bytes(Path("5E.sac").read_bytes()[:900])
    Path("l.csv").write_text("left from another run")
    said = sh(
        "sfvecread *.sac relative=y labels=l.csv | "
        "sfswsplit picks=l.csv labels=l.csv table=t.csv > out.rsf"
    ).stderr
    assert "4 of 8 records are dead" in said and "5E.sac is damaged" in said
    for k, (row, fault) in enumerate(zip(rows("t.csv"), faults, strict=True)):
        assert (row["station"], row["event"], row["azimuth"]) == ("A", f"'=q; #{k}", f"{180 + k}")
        assert (float(row["quality"]) > 0.7) == (not fault)
        assert bool(row["problem"]) == (fault not in ("", "unpicked"))
        assert fault or axis_error(float(row["fast"]), 20 * k + 10) < 3
    assert "labels=" in sh.error("sfvecread [01]?.sac relative=y")
    sh.error("sfvecread 0?.sac labels=gone.csv out=/dev/full")
    assert not Path("gone.csv").exists()


def test_real_receiver_functions_need_no_python(sh, shared):
    sh(
        f"sfvecread {shared('field/receiver')}/*.sac relative=y labels=l.csv | sfswsplit gather=y "
        "azimuth=l.csv labels=l.csv tmin=14.5 tmax=21.5 maxdelay=1.5 table=t.csv > out.rsf"
    )
    (row,) = rows("t.csv")
    assert row["station"] == "LTA" and not row["start"]
    assert "bunched" in row["flags"] and float(row["quality"]) < 0.7
    # The records' own note has 105 degrees and 0.70 s from a plain search, which tries the labels.
    data = sh.output(f"sfvecread {shared('field/receiver')}/*.sac relative=y").data
    azimuths = np.array([float(own["azimuth"]) for own in rows("l.csv")])

    def transverse_energy(fast, lag):
        c, s = unit(fast - azimuths)[..., None]
        early, late = c * data[:, 0] + s * data[:, 1], c * data[:, 1] - s * data[:, 0]
        return np.sum(
            (s * early[:, 1450 - lag : 2150 - lag] + c * late[:, 1450 + lag : 2150 + lag]) ** 2
        )

    fast, lag = min(product(range(0, 180, 5), range(0, 75, 5)), key=lambda p: transverse_energy(*p))
    assert abs(fast - 105) <= 5 and abs(lag / 50 - 0.7) <= 0.1


@pytest.mark.parametrize("form", ["SAC", "MSEED"])
def test_damaged_headers_give_vectors_or_a_plain_error(form):
    rng, read_anyway = np.random.default_rng(0), 0
    for own in numbered("HHZ HHN HHE", t0=0.2, baz=3, cmpinc=90):
        own.stats.sac.cmpinc *= own.stats.channel != "HHZ"
        own.write(own.stats.channel, form)
    whole = Path("HHN").read_bytes()
    for _ in range(150):
        raw = bytearray(whole)
        for place in rng.integers(0, 632 if form == "SAC" else 64, rng.integers(1, 6)):
            raw[place] = rng.choice([0, 127, 255, rng.integers(256)])
        Path("HHN").write_bytes(raw)
        try:
            read_anyway += read("HHZ", "HHN", "HHE", relative=True)[1].size > 0
        except InputError as error:
            assert "; " in str(error)
    assert 10 < read_anyway < 150


@pytest.mark.parametrize("rate", [128, 3, 16000, 48000, 5e6, 0.1])
def test_sac_keeps_intervals_that_are_no_whole_microseconds(sh, rate):
    trace(1, "HHZ", dt=1 / rate, b=0).write("z", "SAC")
    assert sh.output("sfvecread z").axes[0].d == pytest.approx(1 / rate, rel=1e-9)


@pytest.mark.parametrize(
    ("usual", "odd"),
    [({key: 1}, {key: 9}) for key in ("stla", "stdp", "evlo")]
    + [({"idep": 7}, {"idep": 8}), ({"b": 0}, {"cmpaz": 0})],
)
def test_one_contradicting_header_spoils_its_own_record(usual, odd):
    for k, letter in product((0, 1), "NE"):
        trace(1, f"HH{letter}", late=99 * k, **(odd if (k, letter) == (1, "E") else usual)).write(
            f"{k}{letter}", "SAC"
        )
    with pytest.raises(InputError, match=r"of 1[NE]"):
        read("0N", "0E", "1N", "1E", relative=True)
    samples = read("0N", "0E", "1N", "1E", relative=True, tolerant=True)[1]
    assert samples[0].all() and not samples[1:].any()


def test_a_missing_first_break_costs_only_its_own_angle(sh):
    wave = two_component(30, 0, 30)
    sh.write("in.rsf", np.tile([-wave[0], *wave], (2, 1, 1)))
    Path("l.csv").write_text("vector,station,p_pick\n1,A,0.37\n2,B,\n")
    sh("sfvecrot < in.rsf picks=l.csv labels=l.csv table=t.csv > out.rsf")
    first, second = rows("t.csv")
    assert float(first["angle"]) == pytest.approx(30, abs=0.1)
    assert (second["station"], second["flags"]) == ("B", "dead")
