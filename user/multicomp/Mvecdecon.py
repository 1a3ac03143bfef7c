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

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.core.windows import sample_windows
from multicomp.decon import surface_consistent
from multicomp.decon.designs import DesignAdvice
from multicomp.decon.prediction_filters import operator_lags
from multicomp.decon.vector import deconvolve
from multicomp.method_files.operator_file import read_operators, write_operators
from multicomp.rsf_format.datapath import scratch_folder
from multicomp.side_files.trace_headers import TraceHeaders


def worked(
    data: rsf.Input, method: Callable[..., Array], options: dict[str, Any]
) -> Iterator[tuple[rsf.Block, Array]]:
    """Each block, with what the method makes of it.

    Unless design= is given, this also watches for a z whose spectrum calls for another design.
    """
    windows = sample_windows(options["tmin"], options["tmax"], data.time.n, data.dt, data.time.o)
    shortest = min(stop - start for start, stop in windows)
    lags = operator_lags(options["length"], options["gap"], data.dt, int(shortest))
    advice = DesignAdvice([] if data.par.given("design") else options["vertical"], windows, lags)

    def job(block: rsf.Block) -> Callable[[], tuple[Array, Array]]:
        return lambda: (method(block.data, data.dt, **options), advice.measure(block.data))

    for block, (result, measured) in data.side_by_side(job, data.blocks()):
        advice.add(measured)
        yield block, result
    data.par.last_words.append(lambda: advice.line(options["white"]))


def deconvolved(vectors: Array, dt: float, **options: Any) -> Array:
    return deconvolve(vectors, dt, **options).data


def component_roles(data: rsf.Input, design: str) -> dict[str, Any]:
    names = data.components
    if design == "horizontal" and len(names) == 3 and not names.not_horizontal:
        # One of three must be vertical, and this refuses names that do not say which.
        names.find("z")
    radial = names.find("xx" if names.has("xx") else "x")[0] if design == "radial" else None
    return {"design": design, "vertical": names.not_horizontal, "radial": radial}


def write_spectra(data: rsf.Input, options: dict[str, Any]) -> None:
    dt, length, gap = data.dt, options["length"], options["gap"]
    names = ["logspectrum", "logspectrum_z"][: 1 + (options["design"] == "separate")]
    size = surface_consistent.spectrum_size(operator_lags(length, gap, dt, data.time.n)[1])
    frequency = rsf.Axis(size, 0, 0.5 / dt / (size - 1), "Frequency", "Hz")
    keys = {"decon_dt": dt, "decon_length": length, "decon_gap": gap or 0}
    axes = [frequency, *rsf.vector_axes(data, len(names))[1:]]
    out = rsf.Output(data.par, axes, names, like=data, keys=keys)
    for _, spectra in worked(data, surface_consistent.log_spectra, options):
        out.write(spectra)


def design_operators(
    headers: TraceHeaders, data: rsf.Input, options: dict[str, Any], doffset: float
) -> None:
    """From traces, or from the output of mode=spectra."""
    dt, length, gap = data.dt, options["length"], options["gap"]
    ready = data.components.has("logspectrum")
    if ready:
        dt, length, gap = (
            data.header.number(f"decon_{key}", 0.0) for key in ("dt", "length", "gap")
        )
    survey = surface_consistent.SurfaceDesign(dt, length, gap, doffset, scratch_folder(data.par))
    for block, spectra in (
        ((block, block.data) for block in data.blocks())
        if ready
        else worked(data, surface_consistent.log_spectra, options)
    ):
        survey.add(spectra, headers.geometry(block))
    write_operators(data, survey.solve(), dt)


def apply_operators(
    headers: TraceHeaders, data: rsf.Input, operators: str, terms: rsf.Text, level: bool
) -> None:
    stations = surface_consistent.SurfaceFilter(
        read_operators(data, operators), terms.choices(surface_consistent.TERMS)
    )
    out, vertical = vector_output(data), data.components.not_horizontal

    def job(block: rsf.Block) -> Callable[[], Array]:
        geometry = headers.geometry(block)
        return partial(stations.apply, block.data, geometry, vertical=vertical, level=level)

    for _, filtered in data.side_by_side(job, data.blocks()):
        out.write(filtered)


def vector_output(data: rsf.Input) -> rsf.Output:
    axes = rsf.vector_axes(data)
    return rsf.Output(data.par, axes, data.components, like=data, if_silent="so is the input")


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    mode = par.string("mode", "trace")
    # [trace,spectra,design,apply] trace by trace, or a step of the surface-consistent form
    length = par.float("length", 0.16)
    # (in s) length of the operator
    gap = par.float("gap")
    # (in s) prediction distance; by default one sample, for spiking
    white = par.float("white", 0.001)
    # white noise, as a fraction of the zero-lag autocorrelation
    design = par.string("design", "vector")
    # [vector,radial,horizontal,separate] design from all components, from x, from all but z, or apart for z
    tmin = par.string("tmin")
    # (numbers; in s) start of each design window; several are blended in time
    tmax = par.string("tmax")
    # (numbers; in s) end of each design window
    tfile = par.string("tfile")
    # (file) trace headers, for mode=design and mode=apply
    doffset = par.float("doffset", 100.0)
    # (in the unit of offset) width of the classes of offset in mode=design
    operators = par.string("operators")
    # (file) the output of mode=design, for mode=apply
    terms = par.string("terms", "average,source,receiver")
    # (names) the terms that mode=apply removes; offset may be added
    level = par.bool("level", False)
    # restore each vector's rms length, with one factor for all components that share an operator

    from_spectra = mode == "design" and data.components.has("logspectrum")
    par.refuse("tfile", f"with mode={mode}", unless=mode in ("design", "apply"))
    par.refuse("doffset", "without mode=design", unless=mode == "design")
    par.refuse("operators terms", "without mode=apply", unless=mode == "apply")
    par.refuse("level", f"with mode={mode}", unless=mode in ("trace", "apply"))
    if from_spectra or mode == "apply":
        par.refuse("length gap white design tmin tmax", "after the step that took it")
    if not from_spectra:
        data.components.require_count(2, 3, 4, 9)
    options = component_roles(data, design)
    options |= {"length": length, "gap": gap, "white": white}
    options |= {"t0": data.time.o, "tmin": tmin.numbers(), "tmax": tmax.numbers()}

    if mode == "spectra":
        write_spectra(data, options)
    elif mode == "design":
        design_operators(TraceHeaders(data, tfile), data, options, doffset)
    elif mode == "apply":
        require(operators, "operators= is missing; give the output of mode=design")
        apply_operators(TraceHeaders(data, tfile), data, operators, terms, level)
    else:
        out = vector_output(data)
        for _, filtered in worked(data, deconvolved, options | {"level": level}):
            out.write(filtered)


if __name__ == "__main__":
    main()
