import numpy as np
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, peak_time, ricker

T = DT * np.arange(1100)


def test_scanning_and_correcting_exact_a5_gathers(sh):
    times, _ = mc.exact_reflection_times(mc.material("A5"), 1, 0.05 * np.arange(48), "polarization")
    sh.write("in.rsf", ricker(T - times[..., None]), d3=0.05, components="qp,qsv,qsh")
    scan = sh.output("sfaniscan < in.rsf vmin=1.5 vmax=3.6 vnmo=v.rsf vh=h.rsf")
    assert scan.data.shape == (31, 61, 3, 1100) and 0.9 < scan.data.max() <= 1.0001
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
