"""The peers written in Python. Each prints its time for one vector, without its start-up."""

import sys
import time

import numpy as np

import multicomp as mc

DT = 0.002


def flinn(vectors: np.ndarray) -> None:
    from obspy.signal.polarization import flinn as analyse

    start = time.perf_counter()
    for vector in vectors:
        for t in range(vector.shape[1]):
            analyse(list(vector[:, max(t - 25, 0) : t + 26]))
    print((time.perf_counter() - start) / len(vectors))


def splitwavepy(vectors: np.ndarray) -> None:
    import splitwavepy as peer

    start = time.perf_counter()
    for x, y in vectors:
        # It takes an odd number of samples; only the window and its margins are handed over.
        pair = peer.Pair(x[300:551], y[300:551], delta=DT)
        pair.set_window(0.1, 0.4)
        peer.EigenM(pair, lags=(0.06,))
    print((time.perf_counter() - start) / len(vectors))


if __name__ == "__main__":
    data = mc.read_rsf(sys.argv[2]).data.astype(float)
    {"flinn": flinn, "splitwavepy": splitwavepy}[sys.argv[1]](data.reshape(-1, *data.shape[-2:]))
