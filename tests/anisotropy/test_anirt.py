import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc


def test_reference_values(sh):
    out = sh.output("sfanirt v1=1.5 v2=1.8 delta1=2 delta2=10 rho1=2.6")
    assert (
        out.data.shape == (8, 91)
        and out.header.string("components") == "r11,r12,r21,r22,t11,t12,t21,t22"
    )
    assert_allclose(
        out.data[:, 30],
        [-0.07779, -0.02293, -0.02247, -0.06164, 0.78719, -0.48096, 0.44972, 0.82388],
        atol=1e-5,
    )


@pytest.mark.parametrize("seed", range(10))
def test_energy_is_conserved_and_the_off_diagonal_ratio_holds(seed):
    rng = np.random.default_rng(seed)
    (v1, v2, rho1, rho2), (d1, d2) = rng.uniform(1, 4, 4), rng.uniform(1, 20, 2)
    c = mc.interface_coefficients(np.arange(1, 90), v1, v2, d1, d2, rho1, rho2)
    z = [rho1 * v1, rho1 * v1 * (1 - d1 / 100), rho2 * v2, rho2 * v2 * (1 - d2 / 100)]
    assert_allclose(z @ np.square([c.r11, c.r12, c.t11, c.t12]), z[0])
    assert_allclose(z @ np.square([c.r21, c.r22, c.t21, c.t22]), z[1])
    assert_allclose(c.r21 / c.r12, 1 - d1 / 100)
