"""The noise tensor: the horizontals of one station correlated with those of another."""

from pathlib import Path

import numpy as np
import obspy
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from scipy.ndimage import uniform_filter1d

from multicomp.core.arrays import Array
from multicomp.records.writing import numbered, write_vectors

SOURCE, RECEIVER = "SULZ", "VDL"
DAYS = ("2013.219", "2013.220", "2013.352", "2016.016")
# The records have one sample a second.
WINDOW, LAGS = 1800, 200
BAND_HZ = (1 / 20, 1 / 5)
WHITENING_BINS = 21


def prepare(originals: Path, target: Path) -> None:
    """The traces are both sides summed, the causal side, the acausal side, and then each day."""
    days = np.array([_correlate(_read_day(originals, day)) for day in DAYS])
    causal, acausal = days.sum(0)
    traces = [causal + acausal, causal, acausal, *days.sum(1)]
    write_vectors(target / "tensor.rsf", traces, "xx,xy,yx,yy", 1.0, numbered("Stack"))


def _read_day(originals: Path, day: str) -> Array:
    """Station, component and time. The channels' samples lie fractions of a second apart."""
    traces = [
        obspy.read(next(originals.glob(f"{station}.LH{component}.CH.{day}.*")))[0]
        for station in (SOURCE, RECEIVER)
        for component in "NE"
    ]
    start = max(trace.stats.starttime for trace in traces)
    count = int(min(trace.stats.endtime for trace in traces) - start) - 2
    for trace in traces:
        trace.interpolate(1, "lanczos", starttime=start, npts=count, a=20)
    return np.array([trace.data for trace in traces]).reshape(2, 2, count)


def _correlate(day: Array) -> Array:
    """The causal and the acausal side, each with four components."""
    windows = sliding_window_view(day, WINDOW, -1)[:, :, :: WINDOW // 2]
    spectra = np.fft.rfft(signal.detrend(windows) * signal.windows.tukey(WINDOW, 0.1), 2 * WINDOW)
    # A station's two components share one whitening, which keeps the direction of motion.
    spectra /= uniform_filter1d(np.linalg.norm(spectra, axis=1, keepdims=True), WHITENING_BINS)
    cross = np.einsum("iwf,jwf->ijf", spectra[0].conj(), spectra[1]).reshape(4, -1)
    band = signal.butter(4, BAND_HZ, "bandpass", fs=1, output="sos")
    lags = signal.sosfiltfilt(band, np.fft.fftshift(np.fft.irfft(cross), -1))
    return np.array([lags[:, WINDOW : WINDOW + LAGS], lags[:, WINDOW : WINDOW - LAGS : -1]])
