import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, band_noise, peak_time, ricker

T = DT * np.arange(1100)


def test_scanning_and_correcting_exact_a5_gathers(sh):
    times, _ = mc.exact_reflection_times(mc.material("A5"), 1, 0.05 * np.arange(48), "polarization")
    sh.write("in.rsf", ricker(T - times[..., None]), d3=0.05, unit3="km", components="qp,qsv,qsh")
    scan = sh.output("sfaniscan < in.rsf vmin=1.5 vmax=3.6 vnmo=v.rsf vh=h.rsf")
    assert scan.data.shape == (31, 61, 3, 1100) and 0.9 < scan.data.max() <= 1.0001
    assert scan.axes[2].unit == "km/s"
    flat = sh.output("sfanimo < in.rsf vnmo=v.rsf vh=h.rsf stretch=9").data
    assert (np.abs(peak_time(flat) - times[0]).max(0) <= [0.002, 0.012, 0.002]).all()


def test_velocities_for_sfanimo_come_straight_from_sfanivel(sh):
    times, _ = mc.exact_reflection_times(mc.material("A5"), 1, 0.05 * np.arange(48), "polarization")
    sh.write("in.rsf", ricker(T - times[:, [2, 0], None]), d3=50.0, components="qsh,qp")
    for name in ("vv", "vnmo", "vh"):
        sh(f"sfanivel material=A5 labels=polarization waves=qp,qsh unit=m what={name} > {name}.rsf")
    flat = sh.output("sfanimo < in.rsf vv=vv.rsf vnmo=vnmo.rsf vh=vh.rsf stretch=9").data
    assert np.abs(peak_time(flat) - times[0, [2, 0]]).max() < 1e-3


def test_several_events_in_noise_and_a_dead_component():
    x, events = 40.0 * np.arange(40), [(0.6, 1800), (1.1, 2150), (1.6, 2600)]
    data = np.zeros((40, 2, 1100))
    data[:, 0] = sum(ricker(T - np.hypot(t0, x[:, None] / v)) for t0, v in events)
    data[:, 0] += 0.2 * np.random.default_rng(0).standard_normal((40, 1100))
    scan = mc.scan_velocities(data, DT, x, np.arange(1500, 3001, 50), law="hyperbola")
    assert_allclose(scan.vnmo[0, [300, 550, 800]], [1800, 2150, 2600], rtol=0.01)
    assert np.abs(np.diff(scan.vnmo[0])).max() < 10
    assert (scan.vnmo[1] == 2250).all() and not scan.semblance[:, :, 1].any()


SPEEDS, TIMES = np.linspace(1300, 3300, 41), np.array([0.45, 0.8, 1.1, 1.5, 1.85])


def rising(time):
    return 1500 + 550 * time


def gather(x, times=TIMES, speeds=None, sizes=1):
    speeds = rising(times) if speeds is None else speeds
    arrivals = np.hypot(times, x[:, None] / speeds)
    return np.sum(ricker(T - arrivals[..., None]) * np.reshape(sizes, (-1, 1)), 1)[:, None]


def hyperbolic(data, x):
    return mc.scan_velocities(data, DT, x, SPEEDS, law="hyperbola")


def has_holes(corrected):
    return (np.abs(np.diff((corrected != 0).astype(int), prepend=0, append=0)).sum(-1) > 2).any()


@pytest.mark.parametrize("fold", [8, 12, 60])
def test_noise_is_not_picked_and_the_errors_hold(fold):
    x, rng, inside, false = np.linspace(100, 1800, fold), np.random.default_rng(fold), [], 0
    for _ in range(12):
        noise = band_noise(rng, (fold, 1, len(T)))
        scan = hyperbolic(gather(x) + noise / 6, x)
        assert_allclose(scan.vnmo[0, 225:925], rising(T[225:925]), rtol=0.04)
        assert not has_holes(mc.correct_moveout(noise, DT, x, scan.vnmo))
        for pick in scan.picks[0]:
            true = rising(TIMES[np.abs(TIMES - pick.time).argmin()])
            inside.append(abs(pick.vnmo - true) / pick.vnmo_error)
        false += len(hyperbolic(noise, x).picks[0])
    assert false <= 1 and len(inside) >= 54
    assert np.mean(np.less(inside, 1)) >= 0.85 and np.median(inside) > 0.15


def test_a_weak_event_counts_and_a_loud_trace_does_not():
    x = np.linspace(50, 1800, 36)
    data = gather(x, sizes=[1, 0.3, 0.05, 0.01, 0.003])
    data[17] = 1e3 * band_noise(np.random.default_rng(0), data[17].shape) * (T < 0.9)
    picks = hyperbolic(data, x).picks[0]
    assert_allclose([pick[:2] for pick in picks], np.c_[TIMES, rising(TIMES)], rtol=0.005)


@pytest.mark.parametrize("multiples", [[0.9, 1.35, 1.8], [0.98, 1.3, 2.0]])
def test_multiples_are_passed_over(multiples):
    x = np.linspace(50, 1800, 48)
    data = gather(x) + gather(x, np.array(multiples), rising(0.45), [-2, 2, -2])
    scan = hyperbolic(data + band_noise(np.random.default_rng(1), data.shape) / 10, x)
    assert_allclose(scan.vnmo[0, 225:], rising(np.minimum(T[225:], 1.85)), rtol=0.03)
    assert_allclose([event.time for event in scan.passed_over[0]], multiples, atol=0.01)


def test_multiples_of_a_causal_wavelet_or_of_an_unseen_sea_floor():
    x = np.linspace(50, 1800, 48)
    late = gather(x) + gather(x, 0.45 * np.arange(2, 5), rising(0.45), 2)
    unseen = late - gather(x, TIMES[:1])
    for data in (np.roll(late, 11, -1), unseen):
        assert_allclose(
            np.interp(TIMES[1:], T, hyperbolic(data, x).vnmo[0]), rising(TIMES[1:]), rtol=0.03
        )


def test_an_amplitude_that_changes_sign_keeps_its_velocity():
    x = np.linspace(50, 1800, 48)
    data = gather(x, TIMES[2:]) * (1 - x / 1000)[:, None, None]
    assert_allclose(
        [pick.vnmo for pick in hyperbolic(data, x).picks[0]], rising(TIMES[2:]), rtol=0.01
    )


def test_a_vh_beyond_the_range_is_flagged():
    x = np.linspace(50, 2600, 48)
    data = ricker(T - mc.moveout_time(1.0, x, 2000, 2400)[:, None, None])
    (pick,) = mc.scan_velocities(data, DT, x, SPEEDS, np.linspace(0.9, 1.1, 9)).picks[0]
    assert pick.at_edge and pick.vh == pytest.approx(1.1 * pick.vnmo)


@pytest.mark.parametrize(
    "interval",
    [
        (2000, 2700, 1900, 2800, 3100),
        (1400, 4600, 3300, 3000, 3000),
        (3200, 1900, 2000, 2300, 2600),
    ],
)
def test_a_slow_layer_or_a_hard_floor_is_no_multiple(interval):
    x, interval = np.linspace(50, 1200, 48), np.array(interval)
    speeds = np.sqrt(np.cumsum(interval**2 * np.diff(TIMES, prepend=0)) / TIMES)
    scan = hyperbolic(gather(x, speeds=speeds), x)
    assert_allclose(np.interp(TIMES, T, scan.vnmo[0]), speeds, rtol=0.005)


def test_a_short_spread_keeps_vh_at_vnmo_and_says_so(sh):
    data = gather(20.0 * np.arange(24))
    sh.write("in.rsf", data + band_noise(np.random.default_rng(2), data.shape) / 10, d3=20.0)
    scan = (
        "sfaniscan < in.rsf vmin=1300 vmax=3300 nv=41 nr=6 what=vnmo vh=h.rsf table=t.csv > v.rsf"
    )
    assert "cannot fix vh at 5 of 5" in sh(scan).stderr
    assert (sh.read("v.rsf").data == sh.read("h.rsf").data).all()
    rows = list(csv.DictReader((sh.folder / "t.csv").read_text().splitlines()))
    assert [row["flags"] for row in rows] == ["vh-held"] * 5
    assert_allclose([float(row["time"]) for row in rows], TIMES, atol=0.004)
    assert "widen the range" in sh(scan.replace("3300", "2000")).stderr


@pytest.mark.parametrize("limits", ["vmin=1500 vmax=5000", "vmin=2000 vmax=6000"])
def test_a_land_gather_comes_out_flat_and_whole(sh, shared, limits):
    sh(f"sfvecread {shared('field/cmp/cdp700.su')} components=z tfile=t.rsf > in.rsf")
    x = sh.read("t.rsf").data.reshape(24, -1)[:, 11].astype(float)
    sh.write("x.rsf", x)
    said = sh(f"sfaniscan < in.rsf offset=x.rsf {limits} what=vnmo vh=h.rsf > v.rsf").stderr
    assert "cannot fix vh" in said and "warning" not in said
    assert (sh.read("v.rsf").data == sh.read("h.rsf").data).all()
    flat = sh.output("sfanimo < in.rsf offset=x.rsf vnmo=v.rsf vh=h.rsf").data[:, 0]
    assert not has_holes(flat)
    for start in range(425, 900, 100):
        near, far = (
            flat[side, start : start + 100].sum(0) for side in (abs(x) < 1e3, abs(x) > 1500)
        )
        # Within half a period each way: further off, ringing makes other peaks.
        assert abs(np.correlate(near, far, "full")[89:110].argmax() - 10) <= 2
        assert np.corrcoef(near, far)[0, 1] > 0.3


def test_sfanimo_takes_the_table_without_its_multiples(sh):
    x = 25.0 * np.arange(1, 41)
    sh.write("in.rsf", gather(x) + gather(x, np.array([1.35]), rising(0.45)), o3=25, d3=25)
    sh("sfaniscan < in.rsf vmin=1300 vmax=3300 law=hyperbola table=t.csv > scan.rsf")
    assert "passed-over" in (sh.folder / "t.csv").read_text()
    flat = sh.output("sfanimo < in.rsf vnmo=t.csv").data[:, 0]
    assert_allclose(peak_time(flat[:, 730:770]), 0.04, atol=0.002)


def test_a_converted_wave_gives_its_vp_over_vs(sh):
    vp, vs, x = 2700, 1000, 50.0 * np.arange(40)
    events = 0
    for depth in (500, 900):
        # Fermat's principle, by brute force.
        point = np.linspace(0, 1, 20001)[:, None] * x
        time = (np.hypot(point, depth) / vp + np.hypot(x - point, depth) / vs).min(0)
        events = events + ricker(DT * np.arange(1000) - time[:, None])
    sh.write("in.rsf", np.stack([events, 0 * events], 1), d3=50.0, components="r,t")
    sh(
        "sfaniscan < in.rsf law=converted vmin=1300 vmax=2000 nv=36 use=r "
        "vnmo=v.rsf gamma=g.rsf table=t.csv > s.rsf"
    )
    for sample in (342, 617):
        np.testing.assert_allclose(sh.read("v.rsf").data[..., sample], (vp * vs) ** 0.5, rtol=0.01)
        np.testing.assert_allclose(sh.read("g.rsf").data[..., sample], 2.7, rtol=0.05)
    flat = sh.output("sfanimo < in.rsf law=converted vnmo=v.rsf gamma=g.rsf stretch=2").data[:, 0]
    assert np.ptp(flat[:, 560:680].argmax(1)) <= 1
    assert "gamma_error" in (sh.folder / "t.csv").read_text()


@pytest.mark.parametrize("lines", [1, 6])
def test_supergathers_give_a_smooth_field_where_single_gathers_give_none(sh, lines):
    rng, (line, cmp) = np.random.default_rng(lines), np.mgrid[:lines, :24]
    true = 1800 + 8 * cmp + 20 * line
    x = rng.uniform(0, 1200, (lines, 24, 6 if lines == 1 else 3))
    t = DT * np.arange(600) - np.hypot(0.7, x / true[..., None])[..., None]
    data = ricker(t)[..., None, :] + 0.3 * band_noise(rng, (*x.shape, 2, 600))
    data[:, 9:12] = 0
    sh.write("in.rsf", data.reshape(lines, 24, -1, 2, 600), o4=100.0, d4=10.0)
    sh.write("x.rsf", x[..., None, None])
    call = "sfaniscan < in.rsf offset=x.rsf law=hyperbola vmin=1400 vmax=2400 vnmo=v.rsf"

    def error(options):
        sh(f"{call} {options} > scan.rsf")
        return np.abs(
            sh.read("v.rsf").data[..., 350].reshape(lines, 24, 2) / true[..., None] - 1
        ).max()

    assert error("") > 0.03
    assert error("supergather=3 smooth=5" if lines == 1 else "supergather=3,3 smooth=5,3") < 0.015
    assert sh.read("scan.rsf").axes[4].values.tolist() == list(range(110, 340, 30))


def test_traces_at_one_offset_give_no_picks():
    gather = np.tile(ricker(0.002 * np.arange(500) - 0.6), (12, 1, 1))
    scan = mc.scan_velocities(gather, 0.002, [-500, 500] * 6, np.linspace(1200, 2400, 7))
    assert scan.semblance.max() > 0.99 and scan.picks == scan.passed_over == [[]]
