#!/usr/bin/env python3
"""Vector deconvolution: one operator for all components, which keeps the polarization.

The prediction-error filter, with a leading 1, is designed from the sum of the components'
autocorrelations.

Example:
    sfsplitsyn wavelet=minphase | sfvecdecon length=0.16 white=0.01 > sharp.rsf
"""

import multicomp.rsfio as rsf
from multicomp.decon.vector import deconvolve


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    length = par.float("length", 0.16)
    # length of the operator, s
    gap = par.float("gap")
    # prediction distance, s; by default one sample, for spiking
    white = par.float("white", 0.001)
    # white noise, as a fraction of the zero-lag autocorrelation
    design = par.string("design", "vector")
    # [vector,radial] design from all components, or from the radial one alone
    tmin = par.string("tmin")
    # start of each design window, s; several are blended in time
    tmax = par.string("tmax")
    # end of each design window, s

    dt, names = data.dt, data.components
    names.require_count(2, 3, 4, 9)
    radial = names.find("xx" if names.has("xx") else "x")[0] if design == "radial" else None

    out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent="so is the input")
    for block in data.blocks():
        result = deconvolve(
            block.data,
            dt,
            t0=data.time.o,
            length=length,
            gap=gap,
            white=white,
            design=design,
            radial=radial,
            tmin=tmin.numbers(),
            tmax=tmax.numbers(),
        )
        out.write(result.data)


if __name__ == "__main__":
    main()
