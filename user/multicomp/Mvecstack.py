#!/usr/bin/env python3
"""Stack axis 3, normalized by fold: amplitudes, polarization as doubled angles, or attributes.

A sample counts toward the fold unless all its components are 0. The amplitude,polarization of
sfccpol becomes amplitude,polarization,coherence. Axis 4 of the input is axis 3 of the output.
With scale=offdiagonal, xy and yx count as at least a tenth of a trace, because one that lies along
its axes has neither.

Attributes are averaged with weights from their errors, and fast directions as axes. Nulls and
flagged results are left out, and a last attribute counts the rest. Directions that disagree are
flagged as misfit. The axes that were averaged stay, with one sample each.

Example:
    sfsplitsyn ncmp=10 | sfanimo vnmo=1480 | sfvecstack scale=vector > stack.rsf
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import multicomp.rsfio as rsf
from multicomp.core.arrays import Array
from multicomp.core.loudness import LoudCount
from multicomp.core.threads import side_by_side
from multicomp.method_files.attribute_means import write_means
from multicomp.rsf_format.input import Run
from multicomp.stacking.stack import masked, stack_gather


def balanced_side_by_side(
    data: rsf.Input, picked: list[int], masks: rsf.TraceValues, scale: str
) -> Iterator[Array]:
    """The stacks of several gathers at a time."""
    # A plain stack does without kernels, and so starts faster.
    from multicomp.stacking.scaled_stack import scaled_stacks

    def stacks(run: Run, mask: Array) -> Array:
        found = []
        for block in run.blocks:
            own = mask[block.start - run.start :][: len(block.data)]
            found.append(
                scaled_stacks(masked(block.picked(picked), own), data.gather_axis.n, scale)
            )
        return np.concatenate(found)

    def job(run: Run) -> Callable[[], Array]:
        return partial(stacks, run, masks.of_traces(run.start, run.traces))

    return (stacked for _, stacked in side_by_side(job, data.runs_of_gathers()))


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par, or_attributes=True)
    scale = par.string("scale", "none")
    # [none,ras,vector,offdiagonal] balance each component (robust average scaling), or each vector by all components or by xy,yx
    mask = par.string("mask")
    # (file) a value for each trace, which is 0 to leave it out
    axis = par.string("axis")
    # (whole numbers) for attributes: the axes to average, like 4,5; by default the first after the windows that has several samples

    masks = rsf.TraceValues(data, mask, default=1.0)
    if data.attributes:
        par.refuse("scale", "on attributes")
        write_means(data, axis, masks)
        return
    par.refuse("axis", "except on attributes")
    names = data.components
    polarization = names.has("polarization")
    picked, outputs = list(range(len(names))), list(names)
    if polarization:
        picked = names.find("amplitude", "polarization")
        outputs = ["amplitude", "polarization", "coherence"]
    elif scale == "offdiagonal":
        picked = names.find(*rsf.FOUR)
        outputs = [names[k] for k in picked]

    axes = [data.time, rsf.component_axis(len(outputs)), *data.trace_axes[1:]]
    out = rsf.Output(par, axes, outputs, like=data, if_silent="every trace is dead or masked")
    if not (scale == "none" or polarization or data.large_gathers):
        for stacked in balanced_side_by_side(data, picked, masks, scale):
            out.write(stacked)
        return
    loud = LoudCount("and rule their stacks; give scale=vector or mask=")
    if scale == "none":
        par.last_words.append(loud.summary)

    def with_mask(block: rsf.Block) -> tuple[Array, Array]:
        return block.picked(picked), masks.of(block)

    for parts in data.gathers_in_parts():
        stacked, sizes = stack_gather(map(with_mask, parts), scale, polarization)
        out.write(stacked)
        loud.add(sizes)


if __name__ == "__main__":
    main()
