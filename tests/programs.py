"""A small valid call of every program that reads data, for the tests that cover them all."""

from typing import NamedTuple

import numpy as np

from multicomp.manual import all_pages
from multicomp.side_files.trace_keys import KEYS
from truth import ricker


class Call(NamedTuple):
    components: int
    arguments: str = ""
    # A count of components that the program cannot use, if there is one.
    unusable: int = 0
    # A side input, which must match the traces.
    side: str = ""
    # Side outputs.
    sides: str = ""


CALLS = {
    "sfanimo": Call(2, "vnmo=1500,1400", side="offset"),
    "sfaniscan": Call(2, "vmin=1200 vmax=1800 nv=5 nr=3", side="offset", sides="vnmo vh"),
    "sfccpol": Call(4, "mode=log", unusable=3, side="mute"),
    "sflttsep": Call(4, "traces=3", unusable=3, side="geophone", sides="attr residual"),
    "sfoffline": Call(3, "vp=2000 ny=9 nz=20", unusable=4),
    "sfpolattr": Call(3, "traces=3", unusable=4),
    "sfpolfilt": Call(3, "traces=3", unusable=4, side="offset", sides="noise"),
    "sfswdelay": Call(2, "window=0.1 components=s1,s2", unusable=4),
    "sfswsplit": Call(2, "maxdelay=0.03", unusable=1, side="mask", sides="attr surface"),
    "sfswstrip": Call(4, "tmin=0.05 tmax=0.35", unusable=3, sides="attr"),
    "sfvecbin": Call(3, "tfile=headers.rsf dx=20", side="tfile"),
    "sfvecdecon": Call(3, "length=0.04", unusable=1),
    "sfvecplot": Call(2, "dpi=40"),
    "sfvecprep": Call(3, "band=5,10,50,70 agc=0.1", side="static"),
    "sfvecqc": Call(3, unusable=1, side="picks", sides="attr"),
    "sfvecrot": Call(3, "angle=30", unusable=1, side="angle"),
    "sfvecstack": Call(3, side="mask"),
    "sfvecstatics": Call(3, "tfile=headers.rsf niter=1", side="tfile"),
    "sfvecwrite": Call(3, side="tfile"),
    "sfvspsep": Call(3, "mode=twoway picks=0.1", side="picks"),
}
PAGES = {page.name: page for page in all_pages()}
SAMPLES, TRACES, GATHERS = 200, 6, 4


def split_records(components):
    """Gathers of a noisy wavelet, split along 30 degrees by 12 ms."""
    time, turn = 0.002 * np.arange(SAMPLES), np.radians(30)
    waves = [ricker(time - arrival, 25) for arrival in (0.15, 0.162)]
    axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    matrix = np.einsum("ws,wr,wt->srt", axes, axes, waves).reshape(4, -1)
    noise = np.random.default_rng(1).normal(0, 0.02, (GATHERS, TRACES, components, SAMPLES))
    return (matrix[:components] + noise).astype(np.float32)


def prepare(sh, program, data=None, **keys):
    """Write in.rsf and headers.rsf, and give the command that reads them."""
    call = CALLS[program]
    data = split_records(call.components) if data is None else data
    sh.write("in.rsf", data, **{"d3": 20, "o3": 20, "d4": 20} | keys)
    words = np.zeros((GATHERS, TRACES, len(KEYS)), np.int32)
    words[..., KEYS["sx"]] = 20 * np.arange(1, GATHERS + 1)[:, None]
    words[..., KEYS["gx"]] = words[..., KEYS["sx"]] + 20 * np.arange(1, TRACES + 1)
    sh.write("headers.rsf", words)
    return f"{program} {call.arguments}"
