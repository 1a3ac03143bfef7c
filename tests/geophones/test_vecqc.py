from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multicomp as mc
from shots import rayleigh, reflections
from truth import DT, T, band_noise, four_component, ricker, trace_headers, turn, unit

# What a fault puts on z, x and y, counted from 1.
FAULTS = [(-1, 2, 3), (1, -2, 3), (1, 2, -3), (1, 3, 2), (2, 1, 3), (3, 2, 1)]


def miswired(vector, fault):
    return vector[np.abs(fault) - 1] * np.sign(fault)[:, None]


def shot(seed, roll=3, **options):
    signal, x = reflections(seed, count=700, **options)
    noise = 0.25 * band_noise(np.random.default_rng(seed), signal.shape)
    return (signal + noise + rayleigh(x, signal, decibels=roll)).astype("f4")


def misfit(found, truth):
    return np.linalg.norm(found - truth, axis=(-2, -1)) / np.linalg.norm(truth, axis=(-2, -1))


def test_faults_wired_into_the_zurich_shot(shared):
    good = mc.read_rsf(shared("field/rayleigh/shot.rsf")).data[:19]
    rng, mended = np.random.default_rng(0), []
    assert not any(finding.apply for finding in mc.check_gather(good, 0.001).findings)
    for _ in range(40):
        data, bad = good.copy(), rng.choice(19, 2, replace=False)
        for k in bad:
            data[k] = miswired(good[k], FAULTS[rng.integers(6)])
        right = (mc.check_gather(data, 0.001, offset=5 + np.arange(19)).mended == good).all((1, 2))
        assert np.delete(right, bad).all()
        mended += list(right[bad])
    assert np.mean(mended) >= 0.8


def test_the_near_dead_traces_of_fort_worth(sh, shared):
    said = sh(f"sfvecqc < {shared('field/fortworth/shot.rsf')} attr=a.rsf > out.rsf").stderr
    dead = sh.read("a.rsf").named("dead").ravel()
    z = mc.read_rsf(shared("field/fortworth/shot.rsf")).data[:, 0].std(1)
    assert list(np.flatnonzero(dead == 1)) == sorted(z.argsort()[:6])
    assert not sh.read("a.rsf").named("reversed").any()
    assert any(f"those of z {steps} traces later" in said for steps in (3, 4, 5))


@pytest.mark.parametrize("roll", [-100, 3])
@pytest.mark.parametrize("seed", range(3))
def test_every_kind_of_fault_in_one_gather(seed, roll):
    good = shot(seed, roll)
    data = good.copy()
    for k, fault in zip((4, 9, 10, 16, 21, 26), np.roll(FAULTS, seed, 0), strict=True):
        data[k] = miswired(good[k], fault)
    data[31, 1] *= 0.4
    data[35, 1:] = turn(good[35, 1:], -30)
    data[39, 0] = 0.01 * band_noise(np.random.default_rng(9), (700,))
    data[43, 2] += 20 * np.sin(100 * np.pi * DT * np.arange(700))
    mended, findings, remarks = mc.check_gather(data, DT)
    good[39, 0] = good[43, 2] = 0
    assert misfit(mended[31], good[31]) < 0.1 and not remarks
    # Four neighbours alone seldom prove a turn, so it may be named and left.
    assert misfit(mended[35], good[35]) < 0.1 or (mended[35] == data[35]).all()
    found = {finding.place[0] - 1: finding for finding in findings}
    assert roll > 0 or found[35].value == pytest.approx(30, abs=5)
    left = np.setdiff1d(np.flatnonzero((mended != good).any((1, 2))), [31, 35])
    assert_array_equal(mended[left], data[left])
    # The near traces hold little but aliased ground roll, and there faults stay in doubt.
    assert set(left) <= ({4, 9, 10, 16} if roll > 0 else set())
    assert [found[k].kind for k in (31, 39, 43)] == ["gain", "dead", "noisy"]
    assert not mc.check_gather(data, DT, kill="vector").mended[[39, 43]].any()


def good_gathers():
    rng = np.random.default_rng(1)
    yield from (shot(3, statics=statics) for statics in (0.004, 0.015))
    yield shot(4, spacing=40)
    # x and y change their sign at the source, wherever on the spread it is.
    for near in (1, 2, 3, 20):
        yield np.concatenate([shot(5)[:near][::-1] * np.c_[[1, -1, -1]], shot(5)]).astype("f4")
    yield band_noise(rng, (40, 3, 400)).astype("f4")
    yield mc.rotate(shot(6), rng.uniform(0, 360, 48))
    layers = mc.CrackedLayers(300, [1500, 2000], 30, 4)
    yield mc.converted_synthetic(layers, 400, DT, np.arange(0, 360, 20), beds=mc.ThinBeds())


@pytest.mark.parametrize("data", list(good_gathers()))
def test_good_gathers_are_left_alone(data):
    assert_allclose(mc.check_gather(data, DT).mended, data, atol=1e-6)


def matrix_line(rng, count=30):
    waves = [four_component(25, 0.012, time=t) * size for t, size in rng.uniform(0.1, 0.9, (12, 2))]
    return (np.sum(waves, 0) + 0.03 * band_noise(rng, (count, 4, len(T)))).astype("f4")


def test_sources_are_told_from_geophones():
    good = matrix_line(np.random.default_rng(0))
    data = good.copy()
    data[5, 2:] *= -1
    data[11, 1::2] *= -1
    data[17], data[23] = good[17, [2, 3, 0, 1]], good[23, [1, 0, 3, 2]]
    mended, findings, _ = mc.check_gather(data, DT)
    assert_array_equal(mended, good)
    data = good.copy()
    data[9, 3] *= -1
    assert_array_equal(mc.check_gather(data, DT).mended, good)
    assert [finding.part for finding in findings] == ["source", "receiver"] * 2
    assert "polarity of the sources" in mc.check_gather(good * np.c_[[1, 1, -1, -1]], DT).remarks[0]


def test_a_bad_source_is_found_from_the_shots_beside_it(sh):
    source, receiver = (index.ravel() for index in np.mgrid[:9, :12])
    good = matrix_line(np.random.default_rng(1), 108)
    data = good.copy()
    data[source == 3, 2:] *= -1
    data[source == 6, :2] *= 0.5
    data[receiver == 7] = data[receiver == 7][:, [1, 0, 3, 2]]
    sh.write("in.rsf", data)
    sh.write(
        "t.rsf",
        trace_headers(np.c_[10 * source, 0 * source], np.c_[200 + 10 * receiver, 0 * source]),
    )
    assert misfit(sh.output("sfvecqc < in.rsf tfile=t.rsf").data, good).max() < 0.03


def areal_survey(rng, headings, sector=360):
    """First breaks and a weak reflection, on geophones whose x has these azimuths."""
    receivers = 50.0 * np.mgrid[:6, :6].reshape(2, -1).T
    shot, station = (index.ravel() for index in np.mgrid[:14, :36])
    ring = 125 + 600 * unit(np.arange(14) * sector / 14).T
    source, receiver = ring[shot], receivers[station]
    east, north = (receiver - source).T
    t = T[:300] - 0.05 - np.hypot(east, north)[:, None] / 2500
    wave = np.sin(50 * np.pi * t) * np.exp(-60 * np.abs(t)) * (t > 0) + 0.1 * ricker(t - 0.15)
    way = np.arctan2(east, north) - np.radians(headings)[station]
    motion = np.c_[0.9 + 0 * way, 0.4 * np.cos(way), 0.4 * np.sin(way)]
    data = motion[..., None] * wave[:, None] + 0.01 * band_noise(rng, (len(t), 3, 300))
    return data.astype("f4"), station, trace_headers(source, receiver)


@pytest.mark.parametrize("scatter", [10, 1000])
def test_a_survey_is_mended_in_any_order_and_again_from_its_table(sh, scatter):
    rng = np.random.default_rng(scatter)
    turns = rng.normal(0, scatter, 36)
    data, station, headers = areal_survey(rng, 70 + turns)
    good = mc.rotate(data, -turns[station])
    for k, fault in zip((0, 8, 15, 22, 27), [*FAULTS[:4], (2, 1, 3)], strict=True):
        data[station == k] = [miswired(vector, fault) for vector in data[station == k]]
    order = rng.permutation(len(data))
    sh.write("in.rsf", data[order])
    sh.write("t.rsf", headers[order])
    mended = sh.output("sfvecqc < in.rsf tfile=t.rsf heading=70 table=found.csv").data
    assert misfit(mended, good[order]).max() < 0.04
    assert_allclose(
        sh.output("sfvecqc < in.rsf tfile=t.rsf apply=found.csv").data, mended, atol=1e-5
    )


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ((1, 2, -3), "anticlockwise"),
        ((3, 1, 2), "x seems to be the vertical"),
        ((-1, 2, 3), "z is up"),
    ],
)
def test_what_all_receivers_share_is_named_and_left(sh, change, says):
    data, _, headers = areal_survey(np.random.default_rng(0), np.full(36, 70))
    data = np.array([miswired(vector, change) for vector in data], "f4")
    sh.write("in.rsf", data)
    sh.write("t.rsf", headers)
    assert says in sh("sfvecqc < in.rsf tfile=t.rsf heading=70 > out.rsf").stderr
    assert misfit(sh.read("out.rsf").data, data).max() < 0.03


def survey_findings(data, headers):
    survey = mc.SurveyCheck(data.shape[1:], DT)
    survey.add(data, mc.Geometry(headers[:, 21:23] / 100, headers[:, 23:25] / 100))
    return [finding for finding in survey.solve() if finding.apply], survey.remarks


def test_shots_from_one_side_prove_no_slight_turn_but_do_show_a_mirror():
    data, _, headers = areal_survey(np.random.default_rng(0), np.linspace(62, 78, 36), sector=25)
    assert not survey_findings(data, headers)[0]
    data, _, headers = areal_survey(np.random.default_rng(0), np.full(36, 70), sector=25)
    found, remarks = survey_findings(data * np.c_[[1, 1, -1]], headers)
    assert not found and "anticlockwise" in remarks[0]


@pytest.mark.parametrize("signs", [(-1, 1, 1), (1, -1, -1)])
def test_a_third_of_the_receivers_share_a_fault(signs):
    data, station, headers = areal_survey(np.random.default_rng(0), np.full(36, 70))
    data[station < 12] *= np.c_[list(signs)]
    found = survey_findings(data, headers)[0]
    assert sorted(f.components[0] for f in found) == sorted(12 * ("z" if signs[0] < 0 else "xy"))
    assert max(f.place[0] for f in found) == 50


def test_a_fault_on_some_shots_does_not_cost_the_others():
    data, station, headers = areal_survey(np.random.default_rng(0), np.full(36, 70))
    shots = np.arange(len(data)) // 36
    data[(station == 8) & (shots < 4), 1] = 0
    data[(station == 15) & (shots < 9), 0] *= -1
    data[(station == 27) & (shots < 6), 2] += 5 * band_noise(np.random.default_rng(1), (6, 300))
    assert not survey_findings(data, headers)[0]


@pytest.mark.parametrize("run", [2, 3])
def test_the_neighbours_of_noisy_channels_are_spared(run):
    data = shot(7, roll=-100)
    data[20 : 20 + run, 1] += 15 * band_noise(np.random.default_rng(1), (run, 700))
    mended = mc.check_gather(data, DT).mended
    data[20 : 20 + run, 1] = 0
    assert_array_equal(mended, data)


def test_a_typed_table(sh):
    data = np.random.default_rng(0).normal(size=(5, 4, 40)).astype("f4")
    sh.write("in.rsf", data, components="p,e,n,z")
    Path("t.csv").write_text(
        "Trace;Finding;Component;Value;Apply\n2;reversed;N;;y\n2;swapped;n + z;;yes\n"
        "3;gain;e;0,5;y\n4;heading;;90;y\n5;dead;z;;n\n"
    )
    expected = data.copy()
    expected[1, 2:], expected[2, 1] = (-data[1, 3], data[1, 2]), 2 * data[2, 1]
    expected[3, 1:3] = data[3, 2], -data[3, 1]
    assert_allclose(sh.output("sfvecqc < in.rsf apply=t.csv attr=a.rsf").data, expected, atol=1e-6)
    assert list(sh.read("a.rsf").named("swapped").ravel()) == [0, 12, 0, 0, 0]
    assert not sh(
        "sfvecqc < in.rsf table=n.csv > a.rsf; sfvecqc < in.rsf apply=n.csv > b.rsf"
    ).stderr
    for row, says in {
        "2,reversd,x,": "line 2: finding=reversd",
        "2,swapped,x,": "name two of",
        "2,gain,x,": "no value",
    }.items():
        Path("t.csv").write_text(f"trace,finding,component,value\n{row}\n")
        assert says in sh.error("sfvecqc < in.rsf apply=t.csv")
    Path("t.csv").write_text("trace,finding,component\n9,dead,x\n")
    assert "not in the input" in sh("sfvecqc < in.rsf apply=t.csv > out.rsf").stderr


def test_picks_that_jump_between_arrivals_do_not_show_components_out_of_step():
    """On one side of a source, ground roll takes the nearest picks of z, so that its earliest ones
    lie in the middle. Those of y fall at random on the direct wave or on a reflection."""
    trace, time, rng = np.arange(100)[:, None], np.arange(600), np.random.default_rng(0)
    z = np.where(trace < 33, 11 + 14 * trace, 1.7 * trace)
    for _ in range(20):
        y = np.where(rng.random((100, 1)) < 1.1 - trace / 65, 428 + 0.6 * trace, 3.4 * trace)
        gather = np.stack(
            [(time >= onset) * np.sin(0.4 * (time - onset)) for onset in (z, z, y)], 1
        )
        assert not mc.check_gather(gather + rng.normal(0, 0.01, gather.shape), 0.002).remarks


def test_a_mender_changes_its_input_only_if_asked():
    mender = mc.Mender(
        [mc.Finding((2.0,), "receiver", "reversed", ("y",))], mc.Channels("xy"), "none"
    )
    data, places = np.ones((3, 2, 4), "f4"), np.c_[1.0:4]
    findings, expected = mender.findings(places, places), data.copy()
    expected[1, 1] = -1
    assert_array_equal(mender.mended(data, findings), expected)
    assert (data == 1).all()
    mender.mended(data, findings, copy=False)
    assert_array_equal(data, expected)
