"""The geophones of one gather, each checked against the two on either side of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicomp.core.arrays import Array, as_vectors, per_trace, ratio
from multicomp.core.errors import require
from multicomp.geophones.compared_traces import Records, break_samples, prepare
from multicomp.geophones.diagnosis import Diagnosis, require_confidence
from multicomp.geophones.findings import Channels, Finding, Mender
from multicomp.geophones.neighbours import Links, compare
from multicomp.geophones.whole_gather import remarks_on


class GatherCheck(NamedTuple):
    """The result of `check_gather`.

    Attributes
    ----------
    mended : ndarray (trace, component, time)
        The gather with the sure findings applied.
    findings : list of Finding
        All the faults, whether applied or not.
    remarks : list of str
        Words on faults that all the traces share.
    """

    mended: Array
    findings: list[Finding]
    remarks: list[str]


def _pairs(live: Array, offsets: Array | None) -> tuple[Array, list[slice]]:
    """Of traces one and two apart, and the runs of them that lie on one side of the source."""
    traces = np.flatnonzero(live)
    flips = () if offsets is None else np.flatnonzero(np.diff(offsets[traces] < 0)) + 1
    runs = [np.c_[side[:-step], side[step:]] for side in np.split(traces, flips) for step in (1, 2)]
    ends = np.cumsum([0, *map(len, runs)])
    return np.concatenate(runs), list(map(slice, ends[:-1], ends[1:]))


def _likelier_part(
    claims: Sequence[list[Finding]], records: Records, pairs: Array, channels: Channels
) -> list[Finding]:
    """A source's fault is much like its receiver's, or one channel's. Keep what fits in best."""
    kept = []
    for place in sorted({finding.place for claim in claims for finding in claim}):
        own = [[f for f in claim if f.place == place] for claim in claims]
        own = [claim for claim in own if claim]
        for one in [finding for finding in own[0] if finding.kind == "reversed"][:1]:
            own += [[one._replace(part="receiver", components=(n,))] for n in channels.names]
        trace, fits = int(place[0]) - 1, []
        others = pairs[(pairs == trace).any(1)].sum(1) - trace
        flat = (
            records.bands[[trace, *others]].sum(1).reshape(1 + len(others), len(channels.names), -1)
        )
        for claim in own:
            tried = [finding._replace(apply=True) for finding in claim]
            mended = Mender([], Channels(channels.names), "none").mended(flat[:1], [tried])
            spectra = np.fft.rfft(np.concatenate([mended, flat[1:]]), 2 * flat.shape[2])
            spectra = ratio(spectra, np.linalg.norm(spectra, axis=(1, 2))[:, None, None])
            fits.append(np.fft.irfft((spectra[:1].conj() * spectra[1:]).sum(1)).max(1).sum())
        kept += own[int(np.argmax(fits))]
    return kept


def check_gather(
    gather: ArrayLike,
    dt: float,
    *,
    t0: float = 0.0,
    components: Sequence[str] | None = None,
    offset: ArrayLike | None = None,
    picks: ArrayLike | None = None,
    confidence: float = 0.95,
    kill: str = "component",
) -> GatherCheck:
    """Find and mend the bad geophones of a gather, and the bad sources of 4C or 9C data.

    Adjacent traces must record much the same waves, and most must be right.

    Parameters
    ----------
    gather : array_like (trace, component, time)
        The traces as they were recorded, in their order along the line.
    dt : float
        Sample interval, in seconds.
    t0 : float
        Time of the first sample, in seconds.
    components : sequence of str, optional
        Their names. By default x,y or z,x,y, or those of 4C or 9C data.
    offset : array_like (trace,), optional
        Signed offsets. With them no trace is compared across the source, and those at the ends can
        be mended too.
    picks : array_like (trace,), optional
        First breaks, in seconds. By default they are found.
    confidence : float
        Least confidence, from 0.5 to 1, at which a finding changes the data.
    kill : {"component", "vector", "none"}
        What is zeroed with a dead or noisy component.

    Returns
    -------
    GatherCheck
        The mended gather, the findings and any remarks.

    References
    ----------
    The method is this package's own; the manual's page "Bad geophones" describes it.
    """
    require_confidence(confidence)
    given, axes = as_vectors(gather)
    require(len(axes) == 1, "the data are not one gather; give (trace, component, time)")
    channels = Channels.named(components, given.shape[1])
    vectors = channels.taken(given)
    breaks = break_samples(
        vectors, dt, t0, None if picks is None else per_trace("picks", picks, axes)
    )
    records = prepare(vectors, len(channels.letters), breaks)
    silent = records.power.reshape(len(vectors), -1) == 0
    pairs, runs = _pairs(
        ~silent.all(1), None if offset is None else per_trace("offset", offset, axes)
    )
    numbers = 1.0 + np.arange(len(vectors))[:, None]
    places = [(number,) for number in range(1, len(vectors) + 1)]

    findings: list[Finding] = []
    claims, doubt = [], None
    for part in channels.parts:
        links = Links(pairs, channels)
        facing = records if doubt is None else records.facing_sources()
        links.add(np.arange(len(pairs)), compare(facing, pairs, channels.vertical, runs))
        diagnosis = Diagnosis(links, places, part, channels, confidence)
        if doubt is None:
            findings += diagnosis.of_channels(silent, channels.names)
            doubt = diagnosis.doubt
        diagnosis.doubt = doubt
        claims.append(list(diagnosis.of_wiring(on_a_line=True, both_sides=offset is None)))
    findings += _likelier_part(claims, records, pairs, channels) if claims[1:] else claims[0]
    del records, facing
    findings.sort(key=lambda finding: finding.place)
    mender = Mender(findings, channels, kill)
    mended = mender.mended(given, mender.findings(numbers, numbers))
    return GatherCheck(mended, findings, remarks_on(channels.taken(mended), channels))
