"""The memory that one very long trace needs. Run as a program, this writes such traces."""

import sys

from tables import heading, row
from timing import run

DAY, SEVERAL = 8_640_000, 4
WINDOW = "tmin=1 tmax=9"
CALLS = {
    "sfccpol": 2,
    "sfpolattr window=1": 3,
    "sfpolattr window=1 analytic=y": 3,
    "sfpolfilt window=1": 3,
    "sfpolfilt method=groundroll": 3,
    "sfvecdecon length=1": 3,
    "sfvecprep band=1,2,10,20 agc=5": 3,
    "sfvecrot angle=30": 3,
    "sfvecrot picks=auto": 3,
    "sfvecqc": 3,
    "sfanimo vnmo=1500": 3,
    "sfvecstack": 3,
    "sfvecstack scale=vector": 3,
    f"sflttsep {WINDOW}": 4,
    "sflttsep": 4,
    "sfswstrip tmin=1,5 tmax=4,9": 4,
    f"sfswsplit {WINDOW}": 2,
    "sfswsplit": 2,
    "sfswdelay components=s1,s2": 2,
}


def write(samples: int, traces: int) -> None:
    """Synthetic noise at 100 Hz, with swell and drift, since taking those out needs memory too."""
    import numpy as np

    import multicomp as mc

    times = 0.01 * np.arange(samples)
    noise = mc.random_noise((4, samples), 0.01, wavelet=mc.Wavelet("ricker", 8))
    data = noise + 2 * np.sin(1.3 * times + np.arange(4)[:, None]) + 5 * (times / times[-1]) ** 2
    for count in (2, 3, 4):
        axes = [mc.time_axis(samples, 0.01), mc.Axis(count), mc.Axis(1, 100, 10, "Offset")]
        days = np.broadcast_to(data[:count], (traces, 1, count, samples))
        mc.write_rsf(f"day{count}.rsf", days, [*axes, mc.Axis(traces)])


def _costs(samples: int, traces: int = 1) -> list[tuple[float, float]]:
    run(f"{sys.executable} {__file__} {samples} {traces}")
    return [run(f"{call} < day{n}.rsf > out.rsf 2> out.log")[:2] for call, n in CALLS.items()]


def long_trace() -> None:
    """Memory counts from what a short trace needs, once the kernels are compiled."""
    _costs(2000)
    heading("Call", "s", "Times the trace", f"In a file of {SEVERAL}")
    costs = _costs(2000), _costs(DAY), _costs(DAY, SEVERAL)
    for call, (_, start), (seconds, one), (_, several) in zip(CALLS, *costs, strict=True):
        sizes = ((peak - start) * 1e6 / (4 * DAY * CALLS[call]) for peak in (one, several))
        row(f"`{call}`", f"{seconds:.1f}", *(f"{size:.1f}" for size in sizes))


if __name__ == "__main__":
    write(*map(int, sys.argv[1:]))
