#!/usr/bin/env python3
"""Vector deconvolution: one operator for all components, which keeps the polarization.

The prediction-error filter, with a leading 1, is designed from the sum of the components'
autocorrelations. PP waves have a higher band than converted waves, and would rule that sum. For
those, design=horizontal leaves z out of it. design=separate gives z its own operator too, which
sharpens both but keeps the polarization only in the horizontal plane.

For the surface-consistent form, mode=design turns data into a file of operators, and mode=apply
applies it. mode=spectra does the costly part of the design trace by trace, so it can be split;
mode=design takes its output in place of the data.

Example:
    sfsplitsyn wavelet=minphase | sfvecdecon length=0.16 white=0.01 > sharp.rsf
"""

from collections.abc import Iterator
from typing import Any

import multicomp.rsfio as rsf
from multicomp.core.errors import require
from multicomp.core.windows import sample_windows
from multicomp.decon import surface_consistent
from multicomp.decon.designs import DesignAdvice
from multicomp.decon.prediction_filters import operator_lags
from multicomp.decon.vector import deconvolve
from multicomp.method_files.operator_file import read_operators, write_operators
from multicomp.rsf_format.datapath import scratch_folder
from multicomp.rsf_format.input import Block
from multicomp.side_files.trace_headers import TraceHeaders


def advised(data: rsf.Input, options: dict[str, Any]) -> Iterator[Block]:
    """The input's blocks, watched for a z whose spectrum calls for another design."""
    windows = sample_windows(options["tmin"], options["tmax"], data.time.n, data.dt, data.time.o)
    shortest = min(stop - start for start, stop in windows)
    lags = operator_lags(options["length"], options["gap"], data.dt, int(shortest))
    advice = DesignAdvice(options["vertical"], windows, lags)
    for block in data.blocks():
        if 0 < len(options["vertical"]) < len(data.components):
            advice.add(block.data)
        yield block
    data.par.last_words.append(lambda: advice.line(options["white"]))


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    mode = par.string("mode", "trace")
    # [trace,spectra,design,apply] trace by trace, or a step of the surface-consistent form
    length = par.float("length", 0.16)
    # length of the operator, s
    gap = par.float("gap")
    # prediction distance, s; by default one sample, for spiking
    white = par.float("white", 0.001)
    # white noise, as a fraction of the zero-lag autocorrelation
    design = par.string("design", "vector")
    # [vector,radial,horizontal,separate] design from all components, from x, from all but z, or apart for z
    tmin = par.string("tmin")
    # start of each design window, s; several are blended in time
    tmax = par.string("tmax")
    # end of each design window, s
    tfile = par.string("tfile")
    # trace headers, for mode=design and mode=apply
    doffset = par.float("doffset", 100.0)
    # width of the classes of offset in mode=design
    operators = par.string("operators")
    # the output of mode=design, for mode=apply
    terms = par.string("terms", "average,source,receiver")
    # the terms that mode=apply removes; offset may be added
    level = par.bool("level", False)
    # restore each vector's rms length, with one factor for all components that share an operator

    dt, names = data.dt, data.components
    from_spectra = mode == "design" and names.has("logspectrum")
    par.refuse("tfile", f"with mode={mode}", unless=mode in ("design", "apply"))
    par.refuse("doffset", "without mode=design", unless=mode == "design")
    par.refuse("operators terms", "without mode=apply", unless=mode == "apply")
    par.refuse("level", f"with mode={mode}", unless=mode in ("trace", "apply"))
    if from_spectra or mode == "apply":
        par.refuse("length gap white design tmin tmax", "after the step that took it")
    if from_spectra:
        dt, length, gap = (
            data.header.number(f"decon_{key}", 0.0) for key in ("dt", "length", "gap")
        )
    else:
        names.require_count(2, 3, 4, 9)
    options: dict[str, Any] = {
        "t0": data.time.o,
        "length": length,
        "gap": gap,
        "white": white,
        "design": design,
    }
    options |= {"tmin": tmin.numbers(), "tmax": tmax.numbers(), "vertical": names.not_horizontal}
    if design == "horizontal" and len(names) == 3 and not names.not_horizontal:
        # One of three must be vertical, and this refuses names that do not say which.
        names.find("z")
    if design == "radial":
        options["radial"] = names.find("xx" if names.has("xx") else "x")[0]

    blocks = data.blocks()
    if not (from_spectra or mode == "apply" or par.given("design")):
        blocks = advised(data, options)

    if mode == "spectra":
        spectra_names = ["logspectrum", "logspectrum_z"][: 1 + (design == "separate")]
        size = surface_consistent.spectrum_size(operator_lags(length, gap, dt, data.time.n)[1])
        axes = [
            rsf.Axis(size, 0, 0.5 / dt / (size - 1), "Frequency", "Hz"),
            *rsf.vector_axes(data, len(spectra_names))[1:],
        ]
        keys = {"decon_dt": dt, "decon_length": length, "decon_gap": gap or 0}
        out = rsf.Output(par, axes, spectra_names, like=data, keys=keys)
        for block in blocks:
            out.write(surface_consistent.log_spectra(block.data, dt, **options))
    elif mode == "design":
        headers = TraceHeaders(data, tfile)
        survey = surface_consistent.SurfaceDesign(dt, length, gap, doffset, scratch_folder(par))
        for block in blocks:
            spectra = (
                block.data
                if from_spectra
                else surface_consistent.log_spectra(block.data, dt, **options)
            )
            survey.add(spectra, headers.geometry(block))
        write_operators(data, survey.solve(), dt)
    elif mode == "apply":
        require(operators, "operators= is missing; give the output of mode=design")
        headers = TraceHeaders(data, tfile)
        stations = surface_consistent.SurfaceFilter(
            read_operators(data, operators), terms.choices(surface_consistent.TERMS)
        )
        out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent="so is the input")
        for block in blocks:
            geometry = headers.geometry(block)
            out.write(
                stations.apply(block.data, geometry, vertical=names.not_horizontal, level=level)
            )
    else:
        out = rsf.Output(par, rsf.vector_axes(data), names, like=data, if_silent="so is the input")
        for block in blocks:
            out.write(deconvolve(block.data, dt, level=level, **options).data)


if __name__ == "__main__":
    main()
