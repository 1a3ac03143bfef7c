"""Surface-consistent residual statics, the same on all components (Li 1992, section 7.4.2)."""

from collections.abc import Iterator, Sequence

import numpy as np

from multicomp.core.arrays import Array, as_vectors, ratio
from multicomp.core.correlation import refine_peak
from multicomp.core.errors import require
from multicomp.core.shift import shift
from multicomp.core.spectra import fast_length
from multicomp.core.spool import Spool
from multicomp.core.windows import Times, lag_count, sample_windows
from multicomp.processing.geometry import Geometry
from multicomp.processing.receiver_statics import ReceiverPairs
from multicomp.processing.surface_terms import Decomposition, Stations

# A receiver is in doubt if it matches its stacks by under this share of what good ones do.
POOR_FIT = 0.7


def _lags_from_pilot(gather: Array, lags: int) -> tuple[Array, Array]:
    """Each trace's lag in samples behind the stack of the others, and how well it then matches."""
    spectra = np.fft.rfft(gather.astype(float), fast_length(gather.shape[2] + lags + 1))
    spectra = ratio(spectra, np.linalg.norm(spectra, axis=(1, 2))[:, None, None])
    pilots = spectra.sum(0) - spectra
    correlation = np.fft.irfft((spectra * pilots.conj()).sum(1))[:, np.arange(-lags - 1, lags + 2)]
    position, peak = refine_peak(correlation, correlation[:, 1:-1].argmax(1) + 1)
    sizes = np.linalg.norm(pilots, axis=(1, 2))
    return position - lags - 1, ratio(peak * (spectra.shape[2] - 1), sizes * (sizes > 1e-6)).clip(
        0, 1
    )


class ResidualStatics:
    """Takes moveout-corrected gathers of one size, keeps them on disk, and solves for statics.

    A term for each gather takes up the structure, and with it statics longer than a spread.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        dt: float,
        *,
        t0: float = 0.0,
        maxshift: float = 0.024,
        tmin: Times = None,
        tmax: Times = None,
        folder: str | None = None,
        receiver: float = 0.0,
        use: Sequence[int] | None = None,
    ) -> None:
        """`shape` is a trace's: components and samples, of which those in `use` are correlated.

        With `receiver`, receiver statics of up to so many seconds either way are found first.
        """
        (self._window,) = sample_windows(tmin, tmax, shape[1], dt, t0)
        self._lags = lag_count(maxshift, dt, self._window, "maxshift")
        self._reach = receiver and 2 * lag_count(receiver, dt, self._window, "receiver")
        self._use = list(range(shape[0]) if use is None else use)
        self._dt, self._folder, self._fold = dt, folder, 1
        self._traces, self._numbers = (
            Spool(shape, np.float32, folder),
            Spool((2,), np.int64, folder),
        )
        self.sources, self.receivers = Stations(), Stations()
        self.delays: list[Array] = []
        self.doubtful: Array = np.zeros(0, bool)

    def add(self, gather: Array, geometry: Geometry) -> None:
        vectors, _ = as_vectors(gather)
        live, numbers = vectors.any((1, 2)), np.full((len(vectors), 2), -1)
        numbers[live] = np.stack(
            [self.sources.add(geometry.source[live]), self.receivers.add(geometry.receiver[live])],
            1,
        )
        self._fold = len(vectors)
        self._traces.append(vectors)
        self._numbers.append(numbers)

    def solve(self, iterations: int = 4) -> None:
        """Find `delays`: the seconds by which each source, and each receiver, is late.

        `doubtful` then marks the receivers that may be off by a cycle, or fit no stack.
        """
        require(iterations >= 1, f"niter={iterations} does nothing; give 1 or more")
        self.delays = [np.zeros(len(self.sources)), np.zeros(len(self.receivers))]
        if not len(self.sources):
            return
        self.doubtful = np.zeros(len(self.receivers), bool)
        if self._reach:
            self._start_with_receivers()
        # What the stacks leave open stays as it starts.
        start = self.delays[1]
        for _ in range(iterations):
            decomposition, fits = (
                Decomposition(3, 1, self._folder),
                np.zeros((2, len(self.receivers))),
            )
            for number, (gather, statics) in enumerate(self.corrected()):
                stations = self._numbers.read(number * self._fold, self._fold)
                live = stations[:, 0] >= 0
                lags, match = _lags_from_pilot(self._compared(gather), self._lags)
                np.add.at(fits.T, stations[live, 1], np.c_[match, match > 0][live])
                total = (lags - (statics + start[stations[:, 1]]) / self._dt)[live, None]
                decomposition.add(
                    [*stations[live].T, np.full(live.sum(), number)], total, match[live] ** 2
                )
            _, (source, receiver, _) = decomposition.solve([0.05, 0.05, 0.005])
            self.delays = [source[:, 0] * self._dt, start + receiver[:, 0] * self._dt]
        if fits[1].any():
            fit, stacked = ratio(*fits), fits[1] > 0
            self.doubtful |= stacked & (fit < POOR_FIT * np.quantile(fit[stacked], 0.75))

    def _compared(self, gather: Array) -> Array:
        return gather[:, self._use, slice(*self._window)]

    def _start_with_receivers(self) -> None:
        pairs = ReceiverPairs(self.receivers.places, int(self._reach))
        for start in range(0, self._traces.count, self._fold):
            receivers = self._numbers.read(start, self._fold)[:, 1]
            gather = self._compared(self._traces.read(start, self._fold))
            live = gather.any((1, 2))
            pairs.add(gather[live], receivers[live])
        late, self.doubtful = pairs.solve()
        self.delays[1] = late * self._dt

    def corrected(self) -> Iterator[tuple[Array, Array]]:
        """Each gather with its statics applied, and those statics."""
        sources, receivers = (np.append(delays, 0) for delays in self.delays)
        for start in range(0, self._traces.count, self._fold):
            stations = self._numbers.read(start, self._fold)
            statics = -sources[stations[:, 0]] - receivers[stations[:, 1]]
            yield shift(self._traces.read(start, self._fold), statics[:, None], self._dt), statics
