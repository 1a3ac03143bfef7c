#!/usr/bin/env python3
"""Reflection and transmission of vertical shear waves between two cracked media.

Axis 1 is the difference in crack strike, and axis 2 holds r11,r12,r21,r22,t11,t12,t21,t22: ratios
of displacement, from the incident wave (first digit) to the scattered one. 1 is the fast wave,
whose polarization is the strike, and 2 the slow one.

Example:
    sfanirt v1=1.5 v2=1.8 delta1=2 delta2=10 | sfvecplot what=r11,r12,r21,r22 > reflection.png
"""

import numpy as np

import multicomp.rsfio as rsf
from multicomp.anisotropy.coefficients import Coefficients, interface_coefficients


@rsf.program
def main(par: rsf.Par) -> None:
    v1 = par.float("v1", 1.5)
    # (in any unit) fast shear velocity of the upper medium
    v2 = par.float("v2", 1.8)
    # (in the unit of v1) fast shear velocity of the lower medium
    rho1 = par.float("rho1")
    # (in any unit) density of the upper medium; by default that of the lower
    rho2 = par.float("rho2")
    # (in the unit of rho1) density of the lower medium; by default that of the upper
    delta1 = par.float("delta1", 0.0)
    # (in percent) shear anisotropy of the upper medium
    delta2 = par.float("delta2", 0.0)
    # (in percent) shear anisotropy of the lower medium
    na = par.int("na", 91)
    # number of differences in strike, from 0
    da = par.float("da", 1.0)
    # (in degrees) step between them

    given = [rho for rho in (rho1, rho2) if rho is not None] or [1.0]
    rho1, rho2 = given[0], given[-1]
    axis = rsf.Axis(na, 0, da, "Difference in strike", "degrees")
    out = rsf.Output(par, [axis, rsf.component_axis(8)], Coefficients._fields)
    out.write(np.array(interface_coefficients(axis.values, v1, v2, delta1, delta2, rho1, rho2)))


if __name__ == "__main__":
    main()
