#!/usr/bin/env python3
"""Repairs, and statics, band-pass, gain and mutes that leave the polarization unchanged.

The repairs, up to scale=, are of single components. After them every component of a vector gets the
same shift, filter and gain. The steps run in the order in which their parameters are listed here.

Example:
    sfsplitsyn noise=0.1 | sfvecprep band=5,10,50,70 tpow=1 mute=0.2 vmute=1400 > clean.rsf
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import multicomp.rsfio as rsf
from multicomp.command.typed_text import to_number
from multicomp.conditioning import gains, repairs
from multicomp.conditioning.mute import mute_gain
from multicomp.core.arrays import Array
from multicomp.core.errors import InputError
from multicomp.core.shift import shift_vectors
from multicomp.core.spectra import in_band


def component_factors(data: rsf.Input, flip: rsf.Text, scale: rsf.Text) -> Array:
    factors = np.ones(len(data.components))
    factors[data.components.find(*flip.words())] = -1
    for word in scale.words():
        name, _, number = word.partition(":")
        factor = to_number(number)
        if factor is None:
            raise InputError(f"{scale.quoted} is not a list of factors; write it like x:0.5,y:2")
        factors[data.components.find(name)] *= factor
    return factors


@rsf.program
def main(par: rsf.Par) -> None:
    data = rsf.Input(par)
    despike = par.bool("despike", False)
    # bridge spikes of one or two samples, and say how many there were
    demean = par.bool("demean", False)
    # take the mean off each component, outside its mutes
    flip = par.string("flip")
    # (names) the components whose sign is reversed, like z or x,y
    scale = par.string("scale")
    # (names with numbers) factors for named components, like x:0.5,y:2
    static = par.string("static")
    # (number or file; in s) shift to later times
    band = par.string("band")
    # (numbers; in Hz) f1,f2,f3,f4 of a zero-phase band-pass; f2,f3 alone get flanks of half an octave
    tpow = par.float("tpow", 0.0)
    # power of time to multiply by
    agc = par.float("agc")
    # (in s) window of automatic gain control
    mute = par.string("mute")
    # (number or file; in s) front mute at zero offset
    vmute = par.float("vmute")
    # (in the unit of offset per s) velocity with which the front mute moves out
    tail = par.string("tail")
    # (number or file; in s) time after which to mute at zero offset
    vtail = par.float("vtail")
    # (in the unit of offset per s) velocity with which that time moves out
    taper = par.float("taper", 0.02)
    # (in s) length of the cosine flank inside each mute
    offset = par.string("offset")
    # (file; in any unit of length) offsets for vmute and vtail; by default axis 3
    balance = par.bool("balance", False)
    # scale each vector trace to an rms length of 1
    tmin = par.float("tmin")
    # (in s) start of the window for balance
    tmax = par.float("tmax")
    # (in s) end of that window

    par.refuse("tmin tmax", "without balance=y", unless=balance)
    par.refuse("offset", "without vmute= or vtail=", unless=vmute or vtail)
    dt, t0, time = data.dt, data.time.o, data.time
    statics, starts, ends = (
        rsf.TraceValues(data, given, default=0.0) for given in (static, mute, tail)
    )
    offsets = rsf.Offsets(data, offset, needed=vmute or vtail)

    factors, bridged = component_factors(data, flip, scale), 0

    hint = "the input is dead, or a mute or static takes it all; times are seconds"
    out = rsf.Output(par, rsf.vector_axes(data), data.components, like=data, if_silent=hint)

    def prepared(
        vectors: Array, x: Array, late: Array, start: Array, end: Array
    ) -> tuple[Array, int]:
        """With the count of samples that were bridged."""
        count = 0
        if despike:
            given, vectors = vectors, repairs.remove_spikes(vectors)
            count = int(np.count_nonzero(vectors != given))
        if demean:
            vectors = repairs.remove_mean(vectors)
        if flip or scale:
            vectors = vectors * factors[:, None]
        if static:
            vectors = shift_vectors(vectors, late, dt)
        if band:
            vectors = in_band(vectors, dt, band.numbers(2, 4))
        if tpow:
            vectors = gains.time_gain(vectors, dt, tpow, t0=t0)
        if agc is not None:
            vectors = gains.automatic_gain(vectors, dt, agc)
        if mute or vmute is not None:
            vectors = vectors * mute_gain(time.values, start, x, vmute, taper)[:, None]
        if tail or vtail is not None:
            vectors = vectors * (1 - mute_gain(time.values, end - taper, x, vtail, taper))[:, None]
        if balance:
            vectors = gains.balance(vectors, dt, t0=t0, tmin=tmin, tmax=tmax)
        return vectors, count

    def job(block: rsf.Block) -> Callable[[], tuple[Array, int]]:
        x = offsets.against(block, vmute or vtail or 0)
        return partial(prepared, block.data, x, statics.of(block), starts.of(block), ends.of(block))

    for _, (vectors, count) in data.side_by_side(job, data.blocks(growth=2)):
        out.write(vectors)
        bridged += count
    if bridged:
        par.last_words.append(lambda: f"bridged {bridged} samples of spikes")


if __name__ == "__main__":
    main()
