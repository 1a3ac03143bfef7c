"""multicomp-data, with made-up originals on a server on loopback. No test uses another address."""

import csv
import hashlib
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import multicomp as mc
from conftest import ROOT
from multicomp.flows import shared_data
from multicomp.records import catalogue, folders, icequake, noise_tensor, sks
from multicomp.records.catalogue import RECORDS
from multicomp.records.main import main
from truth import axis_error, ricker

SHOT = np.arange(24.0).reshape(3, 2, 4)


class Mirror:
    """Serves the originals that a test writes, and pins them in place of the real ones."""

    def __init__(self, folder, capsys):
        self.folder, self.capsys, self.asked, self.cut_short = folder, capsys, [], False
        mirror = self

        class Handler(SimpleHTTPRequestHandler):
            def log_request(self, *_):
                mirror.asked.append(self.path.rsplit("/", 1)[-1])

            def log_message(self, *_):
                pass

            def copyfile(self, source, connection):
                connection.write(source.read(5 if mirror.cut_short else -1))

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
        self.address = f"http://127.0.0.1:{self.server.server_port}"

    def home(self, name):
        home = self.folder / RECORDS[name].repository / RECORDS[name].commit
        home.mkdir(parents=True, exist_ok=True)
        return home

    def pin(self, name):
        files = {path.name: path.read_bytes() for path in sorted(self.home(name).iterdir())}
        (catalogue.CHECKSUMS / f"{name}.txt").write_text(
            "".join(f"{hashlib.sha256(b).hexdigest()} {len(b)} {n}\n" for n, b in files.items())
        )

    def run(self, *words):
        main(["--mirror", self.address, *words])
        return self.capsys.readouterr().out

    def prepared(self, name):
        self.pin(name)
        self.run(name)
        folder = folders.own_folder() / "field" / name
        assert sorted(os.listdir(folder)) == sorted(RECORDS[name].files())
        return folder

    def error(self, *words):
        with pytest.raises(SystemExit) as stop:
            self.run(*words)
        (line,) = stop.value.code.splitlines()
        assert line.startswith("multicomp-data: ") and "; " in line
        assert not self.capsys.readouterr().err
        assert not list(folders.own_folder().glob("field/*"))
        return line


@pytest.fixture
def mirror(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MULTICOMP_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("MULTICOMP_DEBUG", raising=False)
    monkeypatch.setattr(catalogue, "CHECKSUMS", tmp_path)
    mirror = Mirror(tmp_path / "served", capsys)
    threading.Thread(target=mirror.server.serve_forever, args=(0.01,)).start()
    yield mirror
    mirror.server.shutdown()
    mirror.server.server_close()


@pytest.fixture
def shot(mirror):
    home = mirror.home("fortworth")
    (home / "LICENSE").write_text("made up")
    for index, name in enumerate("zx"):
        np.savetxt(home / f"WorthBasinReal{name}.asc", SHOT[:, index].T)
    mirror.pin("fortworth")
    return home


def write_trace(path, data, kind="SAC", **stats):
    obspy.Trace(np.asarray(data, "f4"), stats).write(str(path), kind)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_every_original_is_pinned():
    assert tuple(RECORDS) == folders.DOWNLOADABLE
    page = (ROOT / "docs/records.md").read_text()
    for record in RECORDS.values():
        originals = record.originals()
        assert re.fullmatch("[0-9a-f]{40}", record.commit)
        assert all(re.fullmatch("[0-9a-f]{64}", original.sha256) for original in originals)
        assert len({original.name for original in originals}) == len(originals) > 0
        assert f"{record.repository}/tree/{record.commit}" in page


@pytest.mark.parametrize("name", RECORDS)
def test_the_files_are_those_that_the_book_and_the_tests_read(shared, name):
    assert set(RECORDS[name].files()) <= set(os.listdir(shared(f"field/{name}")))


def test_a_record_is_credited_and_can_be_moved(mirror, shot, tmp_path):
    said = mirror.run("fortworth")
    assert "Diallo" in said and "licence: GPL" in said and "downloading" in said
    moved = (tmp_path / "data").rename(tmp_path / "moved")
    found = mc.read_rsf(moved / "field/fortworth/shot.rsf")
    assert_array_equal(found.named("x"), SHOT[:, 1])
    assert found.axes[0].d == 0.002


def test_a_second_run_downloads_nothing(mirror, shot, tmp_path):
    folder = mirror.prepared("fortworth")
    mirror.asked.clear()
    shutil.rmtree(folder)
    assert "prepared" in mirror.run("fortworth")
    shutil.rmtree(tmp_path / "data/originals")
    assert "already" in mirror.run("fortworth") and not mirror.asked


def test_only_what_is_lost_or_damaged_is_replaced(mirror, shot, tmp_path):
    folder = mirror.prepared("fortworth")
    mirror.asked.clear()
    (folder / "shot.rsf").unlink()
    (folder / "LICENSE").write_text("the user's own")
    (tmp_path / "data/originals/fortworth/WorthBasinRealx.asc").write_text("damaged")
    mirror.run("fortworth")
    assert mirror.asked == ["WorthBasinRealx.asc"]
    assert_array_equal(mc.read_rsf(folder / "shot.rsf").data, SHOT)
    assert (folder / "LICENSE").read_text() == "the user's own"


def test_a_list_downloads_nothing_and_says_where_a_licence_is_missing(mirror, tmp_path):
    for name in RECORDS:
        (tmp_path / f"{name}.txt").write_text(f"{'0' * 64} 1 a.sac\n{'0' * 64} 1 a.su\n")
    said = mirror.run("--list")
    assert said.count("absent") == len(RECORDS) and said.count("licence: none was found") == 2
    assert not mirror.asked and not (tmp_path / "data").exists()


def test_a_wrong_checksum(mirror, shot, tmp_path):
    (shot / "WorthBasinRealz.asc").write_text("1 2 3")
    assert "WorthBasinRealz.asc has the wrong checksum" in mirror.error("fortworth")
    assert len(os.listdir(tmp_path / "data/originals/fortworth")) == 2


def test_a_run_goes_on_where_a_missing_file_stopped_it(mirror, shot, tmp_path):
    aside = (shot / "WorthBasinRealz.asc").rename(tmp_path / "aside")
    assert "404" in mirror.error("fortworth")
    aside.rename(shot / "WorthBasinRealz.asc")
    mirror.asked.clear()
    mirror.run("fortworth")
    assert mirror.asked == ["WorthBasinRealz.asc"]


def test_a_connection_that_breaks(mirror, shot, tmp_path):
    mirror.cut_short = True
    assert "run again" in mirror.error("fortworth")
    assert not os.listdir(tmp_path / "data/originals/fortworth")


def test_no_server(mirror, shot):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        mirror.address = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert "check the network" in mirror.error("fortworth")


def test_an_interruption_leaves_no_record(mirror, shot, tmp_path, monkeypatch, capsys):
    def interrupted(_, target):
        (target / "shot.rsf").write_text("half")
        # This is also all that a killed run would leave.
        assert not (tmp_path / "data/field/fortworth").exists()
        raise KeyboardInterrupt

    monkeypatch.setitem(RECORDS, "fortworth", RECORDS["fortworth"]._replace(prepare=interrupted))
    with pytest.raises(SystemExit, match="130"):
        mirror.run("fortworth")
    assert capsys.readouterr().err == "multicomp-data: interrupted; run again to go on\n"
    assert not os.listdir(tmp_path / "data/field")


def test_bad_input(mirror, shot, tmp_path):
    assert "choose from fortworth" in mirror.error("fortworth", "forthworth")
    assert "--help" in mirror.error("--fast")
    assert "not a web address" in mirror.error("--list", "--mirror", "")
    (tmp_path / "data").write_text("a file")
    assert "MULTICOMP_DATA" in mirror.error("fortworth")
    assert not mirror.asked


def test_the_icequake_is_cut_at_its_picks_and_turned(mirror):
    home, start = mirror.home("icequake"), icequake.CUT_START - 1
    picks, table = "", "station,phi_from_N,phi_err,dt,dt_err\n"
    for number, station in enumerate(icequake.STATIONS):
        second = 10.3 + 0.05 * number
        wave = ricker(6.185 + 0.001 * np.arange(8000) - second, 25)
        for name, gain in zip("ZNE", (0.5, np.cos(np.pi / 3), np.sin(np.pi / 3)), strict=True):
            stats = {"station": station, "channel": f"EH{name}", "starttime": start, "delta": 0.001}
            write_trace(home / f"day_{station}_{name}2.m", 7 + gain * wave, "MSEED", **stats)
        picks += f"{station} ? ? ? S ? 20090121 0420 {second}\n"
        picks += f"{station} ? ? ? P U 20090121 0420 9.8\n"
        table += f"{station},-80.0,6.0,0.0{number + 1},0.001\n"
    (home / "event.hyp").write_text(picks)
    (home / "event_sws_result.csv").write_text(table)
    folder = mirror.prepared("icequake")
    found = mc.read_rsf(folder / "icequake.rsf")
    assert_allclose(found.axes[0].values[found.named("z").argmin(1)], 0, atol=1e-6)
    angles = np.degrees(np.arctan2(*(found.named(name)[:, 1500] for name in "yx")))
    assert_allclose(angles, 60 - 22 - 180, atol=0.01)
    assert [trace.stats.npts for trace in obspy.read(folder / "raw.mseed")] == [6001] * 15
    row = rows(folder / "expected.csv")[2]
    assert (row["station"], row["fast"], row["delay"]) == ("ST03", "100.0", "0.030")


def test_the_sks_table_comes_from_the_authors(mirror):
    home, table = mirror.home("sks"), "STAT BAZ WBEG WEND FAST DFAST TLAG DTLAG Q\n"
    for station, quality in zip(sks.STATIONS, (0.9, -0.9, 0.1, 0.8), strict=True):
        table += f"{station} 200 101 103 33 4.5 1.2 0.3 {quality}\n"
        for level, name in enumerate("ZNE"):
            write_trace(home / f"{station}_a.BH{name}", [level] * 9, delta=0.5, sac={"b": 100})
    (home / "results.sdb").write_text(table)
    folder = mirror.prepared("sks")
    found = mc.read_rsf(folder / "COR.rsf")
    assert found.data[:, 0].tolist() == [0, 1, 2] and found.axes[0].values[1] == 100.5
    assert (folder / "expected.csv").read_text().splitlines()[1:3] == [
        "L07A,101,103,200,33,4.5,1.2,0.3,0",
        "HUMO,101,103,200,,,,,1",
    ]


def test_the_noise_tensor_keeps_directions_and_fractions_of_a_second(mirror):
    """Noise along 30 degrees reaches the second station 50 s later, along 120 degrees."""
    rng = np.random.default_rng(1)
    for day in noise_tensor.DAYS:
        spectrum = np.fft.rfft(rng.normal(size=6000))
        for station, angle, lag in ((noise_tensor.SOURCE, 30, 0), (noise_tensor.RECEIVER, 120, 50)):
            for name, axis in (("N", 0), ("E", 90)):
                start = rng.uniform(0, 9)
                shift = np.exp(2j * np.pi * np.fft.rfftfreq(6000) * (start - lag))
                write_trace(
                    mirror.home("noise") / f"{station}.LH{name}.CH.{day}.SAC",
                    np.cos(np.radians(angle - axis)) * np.fft.irfft(spectrum * shift),
                    starttime=obspy.UTCDateTime(start),
                )
    _, causal, acausal, *days = mc.read_rsf(mirror.prepared("noise") / "tensor.rsf").data
    assert (np.abs(causal).argmax(1) == 50).all()
    assert np.abs(acausal).max() < 0.05 * np.abs(causal).max()
    for xx, xy, yx, _ in np.array(days)[..., 50]:
        assert axis_error(np.degrees(np.arctan2([yx, xy], xx)), np.array([30, 120])).max() < 0.5


def test_the_zurich_shot_is_in_the_order_of_its_geophones(mirror):
    for number in range(1, 25):
        for gain, name in enumerate("ZEN", 1):
            path = mirror.home("rayleigh") / f"SAC_{number}_{name}.sac"
            write_trace(path, np.full(5000, gain * number), delta=0.000125)
    found = mc.read_rsf(mirror.prepared("rayleigh") / "shot.rsf")
    assert_allclose(found.data[..., 250], np.outer(np.arange(1, 25), [1, 2, 3]), rtol=0.02)


def test_the_vsp_has_its_vertical_first(mirror):
    file_header, headers = np.zeros(13), np.zeros((64, 2))
    file_header[7], headers[14], headers[55] = 0.0005, [0.2, 0.1], [500, 400]
    cells = np.empty((2, 3), object)
    for record in range(3):
        cells[0, record], cells[1, record] = headers, np.full((9, 2), record)
    home = mirror.home("vsp")
    savemat(home / "nm_bal.mat", {"nm_bal": {"fh": file_header, "th": cells[0], "dat": cells[1]}})
    (home / "LICENSE.txt").write_text("made up")
    folder = mirror.prepared("vsp")
    assert mc.read_rsf(folder / "vsp.rsf").data[0, :, 0].tolist() == [2, 0, 1]
    assert list(rows(folder / "levels.csv")[1].values()) == ["2", "400.00", "0.1000"]
    assert (folder / "LICENSE").exists()


def test_where_a_chapter_looks(tmp_path, monkeypatch, capsys):
    chapter, name = tmp_path / "project/book/field", "field/cmp/cdp700.su"
    chapter.mkdir(parents=True)
    monkeypatch.chdir(chapter)
    monkeypatch.delenv("MULTICOMP_DATA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert shared_data(name) is None and "./run data cmp" in capsys.readouterr().out
    assert shared_data("field/local") is None and "no download" in capsys.readouterr().out
    for folder in ("cache/multicomp/records", "shared"):
        path = tmp_path / folder / name
        path.parent.mkdir(parents=True)
        path.touch()
        assert Path(shared_data(name)).samefile(path)
    monkeypatch.setenv("MULTICOMP_DATA", str(tmp_path / "empty"))
    assert shared_data(name) is None


def test_flows_load_no_downloader():
    code = "import sys, multicomp.flows; sys.exit(bool({'pooch', 'requests'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
