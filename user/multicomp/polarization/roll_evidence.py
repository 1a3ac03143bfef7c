"""Which bands of which traces hold ground roll.

A band does if the vertical and the horizontals move in quadrature, unless it reaches all geophones
at once. It does too if it is a loud, low hump that differs from geophone to geophone more than
a higher band: body waves grow more alike toward low frequencies, never less. A band next to
one of these joins it if their energy travels together, as that of higher modes does. Steady hum,
and bands just above other waves, never count.
"""

from typing import NamedTuple

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.kernel import kernel
from multicomp.core.pieces import PIECE
from multicomp.core.smoothing import smooth_powers
from multicomp.core.threads import in_threads
from multicomp.polarization.half_octaves import ENVELOPE, Band, stepped_down

# The neighbours over which the evidence is averaged.
SURVEY = 33
# Correlations in quadrature: over two adjacent bands, for a trace without neighbours, in one band.
# Unrelated waves give 0.1 to 0.35.
QUADRATURE, QUADRATURE_ALONE, QUADRATURE_IN_BAND = 0.5, 0.7, 0.4
# Above this correlation in phase, the motion is that of a body wave.
LINEAR = 0.6
# Correlations with the next geophone: above FLAT a wave reaches all at once, above FAST it is too
# fast to join ground roll, and below SLOW it surely is slow.
FLAT, FAST, SLOW = 0.995, 0.9, 0.5
# How many times the correlation in quadrature must exceed that in phase.
PURITY = 1.5
# The most energy that the two octaves below ground roll may hold, as a share of its own.
BELOW = 0.3
# A higher band holds reflections if it is this much alike, and by this margin over the low one.
REFLECTIONS, MARGIN = 0.25, 0.1
# The power of a hump over that of the bands from an octave above it.
HUMP = 2.0
# Two bands travel together if their times correlate so well along the spread.
TOGETHER = 0.7
# The share of a band's energy that the vertical and the horizontals must have at the same times.
SHARED = 0.45
# With less of the vertical's energy, an ellipse may as well be a split wave that leaks on to it.
LEAST_SHARE = 0.1
# The squared mean of a band's power over its mean square: about 0.6 for noise, and 1 for hum.
HUM = 0.85
# The most bands that may join in each direction.
JOINERS = 3
# As that share falls between these, a hump becomes formless.
FORMLESS = 0.65, 0.75


class Motion(NamedTuple):
    """One band: samples (trace, component, time), the vertical first, and their smooth power
    (trace, 2, time), of the vertical and of the horizontals together."""

    band: Band
    samples: Array
    power: Array

    @classmethod
    def of(cls, band: Band, spectra: Array) -> "Motion":
        samples = band.cut(spectra)
        power = np.empty((len(samples), 2, band.size), np.float32)
        in_threads(_powers, len(samples), samples, band.bell(ENVELOPE), power)
        return cls(band, samples, power)


class Motions:
    """Those of all the bands, which take six times the room of the spectra that they are cut from.

    So they are kept for short traces, and cut anew for long ones.
    """

    def __init__(self, bands: list[Band], spectra: Array) -> None:
        self.bands, self.shape, long = bands, spectra.shape, spectra.shape[2] > PIECE
        self._kept = [] if long else [Motion.of(band, spectra) for band in bands]
        self._spectra = spectra if long else np.empty(0)

    def __getitem__(self, b: int) -> Motion:
        return self._kept[b] if self._kept else Motion.of(self.bands[b], self._spectra)


@kernel
def _powers(first: int, last: int, samples: Array, bell: Array, out: Array) -> None:
    for trace in range(first, last):
        smooth_powers(samples[trace], bell, out[trace])


class Evidence(NamedTuple):
    """(trace, band): where there is ground roll, and from 0 to 1 how far it is a formless hump,
    which is loud on the vertical and the horizontals at different times. Then the band's power,
    the share of it that one ellipse explains, the share in quadrature, and whether the band moves
    in a line."""

    rolling: Array
    formless: Array
    strength: Array
    coherence: Array
    quadrature: Array
    linear: Array


VERTICAL, HORIZONTAL, SHARE, TIME, NEXT, ALIKE, STEADY, CROSS = range(8)


@kernel
def _measure(first: int, last: int, samples: Array, power: Array, count: int, out: Array) -> None:
    """Fills the columns named above. CROSS is followed by more: two for each horizontal."""
    size, tiny = samples.shape[2], 1e-60
    for trace in range(first, last):
        z, pz, ph, row = samples[trace, 0], power[trace, 0], power[trace, 1], out[trace]
        vertical = horizontal = 0.0
        for t in range(size):
            vertical, horizontal = vertical + pz[t], horizontal + ph[t]
        row[VERTICAL], row[HORIZONTAL] = vertical / size, horizontal / size
        if vertical == 0 or horizontal == 0:
            continue
        share = weight = moment = 0.0
        for t in range(count):
            both = min(pz[t] / vertical, ph[t] / horizontal)
            share, weight, moment = share + both, weight + both**2, moment + np.int32(t) * both**2
        power_sum = square_sum = 0.0
        for t in range(count):
            power_sum, square_sum = power_sum + pz[t], square_sum + np.float64(pz[t]) ** 2
        row[STEADY] = power_sum**2 / (count * square_sum + tiny)
        row[SHARE], row[TIME] = share, moment / (weight + tiny)
        for c in range(1, samples.shape[1]):
            own, real, imaginary = samples[trace, c], np.float32(0), np.float32(0)
            for t in range(size):
                real += own[t].real * z[t].real + own[t].imag * z[t].imag
                imaginary += own[t].imag * z[t].real - own[t].real * z[t].imag
            cross = complex(real, imaginary) / np.sqrt(vertical * horizontal)
            row[CROSS + 2 * c - 2], row[CROSS + 2 * c - 1] = cross.real, cross.imag
        if trace == 0:
            continue
        other, its_power = samples[trace - 1, 0], power[trace - 1, 0]
        its = loud = even = 0.0
        for t in range(count):
            product = z[t].real * other[t].real + z[t].imag * other[t].imag
            its, loud = its + its_power[t], loud + product
            even += product / np.sqrt(np.float64(pz[t]) * its_power[t] + tiny)
        row[NEXT], row[ALIKE] = loud / np.sqrt(vertical * its + tiny), even / count


def _measured(motion: Motion) -> Array:
    traces, components, _ = motion.samples.shape
    out = np.zeros((traces, CROSS + 2 * components - 2))
    in_threads(_measure, traces, motion.samples, motion.power, motion.band.on_trace, out)
    out[:, TIME] *= motion.band.step
    return out


def _survey_bands(motions: Motions) -> tuple[Array, Array]:
    """(trace, band, ...): what is `_measured`, and the log of each band's vertical power over that
    from an octave higher, while it is loud."""
    bands, found = motions.bands, []
    humps = np.zeros((motions.shape[0], len(bands)))
    far = above = np.zeros((len(humps), bands[-1].size), np.float32)
    for b in range(len(bands) - 1, -1, -1):
        motion = motions[b]
        found.append(_measured(motion))
        power = motion.power[:, 0]
        del motion
        if b < len(bands) - 1:
            weights = power / power.max(1, keepdims=True).clip(1e-37)
            sums = [np.einsum("nt,nt->n", weights, each).astype(float) for each in (power, far)]
            humps[:, b] = np.log(ratio(*sums) + 1e-3)
        if b:
            far = stepped_down(above, bands[b], bands[b - 1])
            above = far + stepped_down(power, bands[b], bands[b - 1])
        del power
    return np.stack(found[::-1], 1), humps


def beside(flags: Array) -> Array:
    """The flagged bands, and the next one on each side."""
    wide = flags.copy()
    wide[:, 1:] |= flags[:, :-1]
    wide[:, :-1] |= flags[:, 1:]
    return wide


@kernel
def _nearest_sums(values: Array, gather: int, traces: int) -> Array:
    out = np.zeros_like(values)
    for n in range(len(values)):
        first, own = n - n % gather + min(max(n % gather - traces // 2, 0), gather - traces), out[n]
        for other in range(first, first + traces):
            for k in range(len(own)):
                own[k] += values[np.uintp(other), k]
    return out


def total(values: Array, gather: int, traces: int) -> Array:
    """Over the nearest traces of the gather: as many at its ends as in its middle."""
    rows = np.ascontiguousarray(values, float).reshape(len(values), -1)
    return _nearest_sums(rows, gather, min(traces, gather)).reshape(values.shape)


def average(values: Array, weights: Array, gather: int, traces: int) -> Array:
    return ratio(*(total(v, gather, traces) for v in (values * weights, weights.astype(float))))


def _travel_together(times: Array, live: Array, gather: int, traces: int) -> Array:
    """Whether the time of each band's energy follows that of the next band along the spread."""
    mean = average(times, live, gather, traces)
    spread = np.maximum(average(times**2, live, gather, traces) - mean**2, 0)
    joint = average(times[:, 1:] * times[:, :-1], live, gather, traces) - mean[:, 1:] * mean[:, :-1]

    def within(values: Array, factor: float) -> Array:
        return (values[:, 1:] < factor * values[:, :-1]) & (values[:, :-1] < factor * values[:, 1:])

    correlated = joint > TOGETHER * np.sqrt(spread[:, 1:] * spread[:, :-1])
    return correlated & within(spread, 4) & within(mean, 1.6)


def _above_other_waves(rolling: Array, levels: Array) -> Array:
    """The runs of bands under which the vertical or the horizontals have much other energy.

    Ground roll is the lowest wave of a record. An ellipse higher up is a body wave behind a
    geophone's resonance, a split wave, or hum. `levels` is (2, trace, band).
    """
    run = np.cumsum(rolling & ~np.pad(rolling, ((0, 0), (1, 0)))[:, :-1], 1) * rolling
    bands, above = np.arange(rolling.shape[1]), np.zeros_like(rolling)
    for number in range(1, run.max() + 1):
        own = run == number
        start = own.argmax(1)[:, None]
        below = (bands < start) & (bands >= start - 4) & (above | ~rolling)
        above |= own & ((levels * below).sum(2) > BELOW * (levels * own).sum(2)).any(0)[:, None]
    return above


def _beyond_a_trough(rolling: Array, level: Array, together: Array) -> Array:
    """The bands of a second hump in the vertical's spectrum that does not travel with the first:
    first breaks or reflections, however elliptical."""
    peak = np.maximum.accumulate(level * rolling, 1)
    later = np.maximum.accumulate(level[:, ::-1], 1)[:, ::-1]
    trough = (peak > LEAST_SHARE) & (2 * level < np.minimum(peak, later))
    parted = np.pad(trough[:, :-1] & ~(together & np.roll(together, 1, 1)), ((0, 0), (1, 0)))
    return np.asarray(np.logical_or.accumulate(parted, 1))


def weigh_evidence(motions: Motions, gather: int, traces: int) -> Evidence:
    """With one trace to a gather, or `traces` 1, quadrature is the only evidence there is."""
    found, humps = _survey_bands(motions)
    strength = np.sqrt(found[..., VERTICAL] * found[..., HORIZONTAL])
    live = strength.any(1, keepdims=True)
    traces = max(traces, SURVEY) if traces > 1 else 1
    paired = live & np.roll(live, 1) & (np.arange(len(live)) % gather > 0)[:, None] & (traces > 1)
    company = total(paired.astype(int), gather, traces) >= 2

    def mean(values: Array, weights: Array = live) -> Array:
        return average(values, weights, gather, traces)

    in_phase, quadrature = (found[..., CROSS + k :: 2] for k in (0, 1))
    straight = mean(np.linalg.norm(in_phase, axis=-1))
    linear = straight > LINEAR
    similar, alike = mean(found[..., NEXT], paired), mean(found[..., ALIKE], paired)
    slow = (similar < FAST) | ~company

    two_bands = mean(np.linalg.norm(quadrature[:, 1:] + quadrature[:, :-1], axis=-1) / 2)
    pairs = two_bands > np.where(company, QUADRATURE, QUADRATURE_ALONE)
    rolling = np.pad(pairs, ((0, 0), (1, 0))) | np.pad(pairs, ((0, 0), (0, 1)))
    in_band = mean(np.linalg.norm(quadrature, axis=-1))
    rolling &= (in_band > QUADRATURE_IN_BAND) & (in_band > PURITY * straight)
    share = mean(ratio(strength, strength.sum(1, keepdims=True)))
    weights = rolling * share
    rolling &= ~company | (ratio((weights * similar).sum(1), weights.sum(1)) < FLAT)[:, None]

    # A band that is all but empty is alike or not by accident.
    level = mean(ratio(found[..., VERTICAL], found[..., VERTICAL].sum(1, keepdims=True)))
    hump = np.zeros_like(rolling)
    for gap in range(2, 6):
        higher = np.where(level[:, gap:] > 1e-4 * level[:, :-gap], alike[:, gap:], 0)
        hump[:, :-gap] |= higher > np.maximum(REFLECTIONS, alike[:, :-gap] + MARGIN)
    hump &= (mean(humps) > np.log(HUMP)) & (similar < SLOW) & ~linear & company
    shared = mean(found[..., SHARE])
    formless = beside(hump) * np.interp(shared, FORMLESS, (1, 0)) * (similar < SLOW) * ~linear
    rolling |= hump | (formless > 0.5)

    together = _travel_together(found[..., TIME], live, gather, traces)
    may_join = slow & ~linear & (shared > SHARED) & company
    transient = mean(found[..., STEADY]) < HUM
    rolling, may_join = rolling & transient, may_join & transient
    for _ in range(JOINERS):
        rolling[:, 1:] |= rolling[:, :-1] & together & may_join[:, 1:]
        rolling[:, :-1] |= rolling[:, 1:] & together & may_join[:, :-1]
    rolling &= ~_beyond_a_trough(rolling, level, together)
    across = mean(ratio(found[..., HORIZONTAL], found[..., HORIZONTAL].sum(1, keepdims=True)))
    rolling &= ~_above_other_waves(rolling, np.stack([level, across]))
    rolling &= (rolling * level).sum(1, keepdims=True) > LEAST_SHARE
    turning = (quadrature**2).sum(-1)
    coherence = turning + (in_phase**2).sum(-1)
    return Evidence(rolling & live, formless, strength, coherence, turning, linear)
