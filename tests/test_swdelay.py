import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from truth import DT, ricker

T = DT * np.arange(900)


def test_cumulative_and_interval_anisotropy(sh):
    times, percents = np.array([0.5, 1.0, 1.5]), np.array([1, 4, 0])
    delays = np.cumsum(0.5 / (1 - percents / 100) - 0.5)
    data = [
        ricker(T - times[:, None]).sum(0),
        ricker(T - (times + delays)[:, None]).T @ [1, 0.5, 0.8],
    ]
    sh.write("in.rsf", [data, 0 * np.array(data)], components="s1,s2")
    out = sh.output("sfswdelay < in.rsf")
    events = [250, 500, 750]
    assert_allclose(out.named("delay")[0, events], delays, atol=DT / 50)
    assert_allclose(out.named("anisotropy")[0, events], 100 * delays / (times + delays), atol=0.01)
    assert_allclose(out.named("interval_anisotropy")[0, [125, 375, 625]], percents, atol=0.01)
    assert_allclose(out.named("ratio")[0, events], [1, 2, 1.25], rtol=1e-3)
    assert out.named("quality")[0, 500] > 0.999 and not out.data[1].any()


@pytest.mark.parametrize("guard", [{"tmin": 0.4}, {"floor": 0.5}])
def test_a_weak_early_false_event_can_be_left_out(guard):
    time = 0.002 * np.arange(600)
    waves = [
        ricker(time - 0.8 - delay) + 0.3 * ricker(time - 0.2 + 2 * delay) for delay in (0, 0.016)
    ]
    assert mc.delay_section(waves, 0.002).delay[100] == pytest.approx(-0.032, abs=5e-4)
    assert mc.delay_section(waves, 0.002, **guard).delay[100] == pytest.approx(0.004, abs=2e-4)
