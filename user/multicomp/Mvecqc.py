#!/usr/bin/env python3
"""Find and mend reversed, swapped, dead and noisy components, unequal gains and wrong headings.

Give it the data as they were recorded, before any rotation. Each trace of a gather is compared with
those beside it on axis 3. With tfile= each receiver is judged on all its shots, by its neighbours
and by the P waves' first breaks, which is surer; traces from a pipe then pass through a file beside
the binaries. The sources of 4C and 9C data are checked too. What is unsure is listed and left alone.

The attributes are reversed,swapped,dead,noisy,gain,heading,confidence,mended. In the first four,
1, 2, 4 and so on stand for the components. To overrule a finding, edit table= and give it as apply=.

Example:
    sfsplitsyn dense=0.03 noise=0.02 | sfvecqc table=findings.csv > mended.rsf
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.errors import require
from multicomp.geophones.findings import Channels, Finding, Mender
from multicomp.geophones.gather import GatherCheck, check_gather
from multicomp.geophones.survey import SurveyCheck
from multicomp.method_files.findings_table import (
    ATTRIBUTES,
    FindingsReport,
    attribute_columns,
    read_findings,
)
from multicomp.rsf_format.components import canonical
from multicomp.rsf_format.datapath import scratch_folder
from multicomp.side_files.trace_headers import TraceHeaders
from multicomp.side_files.trace_keys import geometry_of, header_values
from multicomp.side_files.trace_values import FIRST_BREAKS

# Traces, and the places of their receivers and of their sources.
Placed = tuple[Array, Array, Array]


def plain_names(data: rsf.Input) -> list[str]:
    return [canonical(name) for name in data.components]


def placed(block: rsf.Block, headers: TraceHeaders | None) -> Placed:
    if not headers:
        numbers = 1.0 + block.start + np.arange(len(block.data))[:, None]
        return block.data, numbers, numbers
    words = headers.of(block)
    source, receiver = geometry_of(words)
    return (
        block.data,
        np.c_[receiver, header_values(words, "gelev")],
        np.c_[source, np.zeros(len(words))],
    )


def apply_table(
    data: rsf.Input, headers: TraceHeaders | None, mender: Mender, name: str, report: FindingsReport
) -> Iterator[tuple[Mender, Placed]]:
    yield from ((mender, placed(block, headers)) for block in data.blocks())
    if mender.unmet:
        part, place = min(mender.unmet)
        where = ",".join(f"{number:.12g}" for number in place)
        count = f"{len(mender.unmet)} places of {name}"
        report.add([], [f"warning: {count} are not in the input, like the {part} at {where}"])


def gather_survey(data: rsf.Input, headers: TraceHeaders, first_breaks: rsf.Picks) -> SurveyCheck:
    names = plain_names(data)
    shape, folder = (len(names), data.time.n), scratch_folder(data.par)
    survey = SurveyCheck(
        shape,
        data.dt,
        t0=data.time.o,
        components=names,
        folder=folder,
        _holding=data.holding,
        _apart=True,
    )
    for block, picks in data.side_by_side(first_breaks.later, data.tapered_blocks(growth=0.5)):
        words = headers.of(block)
        survey.add(
            block.data, geometry_of(words), elevation=header_values(words, "gelev"), picks=picks
        )
    return survey


def check_picked(
    check: Callable[..., GatherCheck], gather: Array, picks: Callable[[], Array | None]
) -> tuple[list[Finding], list[str]]:
    """A worker process need not send the mended gather back."""
    return check(gather, picks=picks())[1:]


def check_gathers(
    data: rsf.Input, first_breaks: rsf.Picks, confidence: float, report: FindingsReport
) -> Iterator[tuple[list[Finding], Placed]]:
    names = plain_names(data)
    signed = data.gather_axis.values if "offset" in data.gather_axis.label.lower() else None
    check = partial(
        check_gather,
        dt=data.dt,
        t0=data.time.o,
        components=names,
        offset=signed,
        confidence=confidence,
    )

    def job(gather: rsf.Block) -> Callable[[], tuple[list[Finding], list[str]]]:
        return partial(check_picked, check, gather.data, first_breaks.later(gather))

    for gather, (findings, remarks) in data.gathers_side_by_side(job, apart=True):
        findings = [f._replace(place=(f.place[0] + gather.start,)) for f in findings]
        report.add(findings, (f"warning: {remark}" for remark in remarks))
        yield findings, placed(gather, None)


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    tfile = par.string("tfile")
    # (file) trace headers, whose sx,gx are eastings and sy,gy northings
    heading = par.float("heading")
    # (in degrees) with tfile=, the azimuth that x should have, clockwise from north; by default that of most receivers
    picks = par.string("picks", "auto")
    # (numbers, file or auto; in s) P first breaks, one for each trace; auto finds them
    confidence = par.float("confidence", 0.95)
    # least confidence at which a finding changes the data
    kill = par.string("kill", "component")
    # [component,vector,none] what is zeroed with a dead or noisy component; use vector before a rotation
    apply = par.string("apply")
    # (table) findings to apply, in place of a search
    attr = par.string("attr")
    # (output file) attributes for each trace
    table = par.string("table")
    # (output table) CSV with a row for each finding

    stored, channels = data.components, Channels(plain_names(data))
    par.refuse("heading picks confidence", "with apply=", unless=not apply)
    par.refuse("heading", "without tfile= and z,x,y", unless=tfile and len(channels.names) == 3)
    require(
        not (tfile and "t" in stored),
        "the input is rotated to r,t, which hides each receiver's faults; run this before sfvecrot",
    )
    headers = TraceHeaders(data, tfile) if tfile else None
    first_breaks = rsf.Picks(data, picks, FIRST_BREAKS)
    out = rsf.Output(par, rsf.vector_axes(data), stored, like=data, if_silent="all of it is dead")
    attributes = rsf.Attributes(
        par, attr, "", ATTRIBUTES, [rsf.window_axis(1), *data.trace_axes], data
    )
    report = FindingsReport(par, table, bool(tfile))

    if apply:
        findings = read_findings(par, apply, channels, bool(tfile))
        report.add(findings)
        parts = apply_table(data, headers, Mender(findings, channels, kill), apply, report)
    elif headers:
        survey = gather_survey(data, headers, first_breaks)
        findings = survey.solve(heading=heading, confidence=confidence)
        report.add(findings, survey.remarks)
        parts = zip(repeat(Mender(findings, channels, kill)), survey.traces())
    else:
        checked = check_gathers(data, first_breaks, confidence, report)
        parts = ((Mender(own, channels, kill), gather) for own, gather in checked)
    for mender, (traces, receivers, sources) in parts:
        by_trace = mender.findings(receivers, sources)
        out.write(mender.mended(traces, by_trace, copy=False))
        attributes.write(attribute_columns(by_trace, channels))


if __name__ == "__main__":
    main()
