"""The errors of a fit of 4C data, and the reasons to doubt it."""

from collections.abc import Callable

import numpy as np

from multicomp.core.angles import fold
from multicomp.core.arrays import Array, ratio
from multicomp.measurement import verdict
from multicomp.measurement.first_look import Record
from multicomp.measurement.flags import Flag
from multicomp.splitting.matrix_angles import Lines
from multicomp.splitting.matrix_delay import Delay
from multicomp.splitting.matrix_faults import Faults
from multicomp.splitting.matrix_options import Options
from multicomp.splitting.wave_sums import WaveSums

# Beyond the noise, this share of the energy of S1 - S2 may be left off the diagonal.
_UNEXPLAINED = 0.05
# In standard deviations: how much less a fit of axes finds in noise than a search of 2C data does.
_NARROW_SEARCH = 1.0
# Part of a wave is enough for 4C data, unless it is this much louder just outside the window,
# or S1 and S2 fit only at sizes so unequal: one cycle of a flank is much like a weaker next one.
_FLANK, _UNEQUAL = 10.0, 1.7


def _axis_variance(energy: Array, left: Array, level: Array, pool: Callable[..., Array]) -> Array:
    """In squared radians, of the direction of a line with this energy along and across it."""
    return verdict.over(pool(2 * level * energy), pool(energy - left).clip(0) ** 2)


def judge_matrix(
    separated: Array,
    sums: WaveSums,
    noise: dict[str, Array],
    delay: Delay,
    faults: Faults,
    record: Record,
    options: Options,
    turn: Array,
) -> dict[str, Array]:
    """`turn` is from the axis that was used to the one that fits best."""
    difference, _, eta, total, _, chi = lines = Lines.of(separated)
    own = sums.noise
    variance = _axis_variance(
        difference, eta, own["variance"] * own["difference_sway"], options.pool
    )
    if options.geophone is None:
        shared = (total, chi, own["variance"] * own["sum_sway"] * total)
        total, chi, swayed = (values.sum(1, keepdims=True) for values in shared)
        level = ratio(swayed, total) * (4 if options.running else 1)
        # A geophone that one trace barely fixes is off by more than its neighbours average away.
        alone = np.minimum(_axis_variance(total, chi, level, np.asarray), 0.5)
        unsure = 1 + 25 * options.pool(alone) / options.traces * (options.traces > 1)
        variance = variance + unsure * _axis_variance(total, chi, level, options.pool)
    elif not options.orthogonal:
        variance = 2 * variance
    count = np.maximum(noise["count"], 1)
    power = options.pool(lines.xi + lines.zeta) / (4 * count)
    snr = verdict.signal_to_noise(power, noise["variance"])
    freedom = noise["window_freedom"]
    scatter = verdict.student(noise["freedom"]) * np.sqrt(
        variance * verdict.faintness(snr, freedom)
    )
    # What the model leaves out does not average away as noise does.
    left, split = 2 * count * noise["excess"], options.pool(difference - eta)
    angle_error = np.degrees(np.hypot(scatter, 0.5 * np.sqrt(verdict.over(left, split))) / 2)
    miss = np.abs(fold(turn, 90, centred=True))
    if options.angle is not None:
        angle_error = miss * (miss > angle_error)
    elif options.orthogonal:
        angle_error = np.hypot(np.hypot(angle_error, miss), faults.bias)
    angle_error, lag_error = verdict.floored(angle_error, delay.error, record.period)

    width = verdict.width_doubt(angle_error, lag_error, record.period)
    unsplit = verdict.shows_no_delay(delay.lag, lag_error, record.period) & ~delay.opposite
    # Noise that lies on the diagonal alone shows in how unlike the waves are, and around them.
    louder = {"variance": np.maximum(noise["variance"], delay.unlike)}
    louder["quiet"] = np.maximum(noise["quiet"], noise["diagonal_quiet"])
    # Each of the neighbours has had its own pick of the noise.
    picked = (2.5 if options.geophone is None else 1.0) * np.sqrt(
        (options.traces - 1) / np.maximum(freedom, 1)
    )
    deviate = verdict.wave_deviate(power / (1 + picked), noise | louder, freedom)
    tolerated = _UNEXPLAINED * np.where(unsplit, 2 * count * power, split)
    alike = delay.unlike < 2 * noise["variance"]
    misfits = np.sqrt(verdict.over(left, tolerated)), delay.doubts[Flag.MISFIT]
    flank = np.maximum(record.flank / _FLANK, (record.flank > 0) * (delay.unequal / _UNEQUAL) ** 2)
    sway = np.maximum(noise["wave_sway"], 1)
    steady = verdict.steady_doubt(power, noise["diagonal_quiet"], count / sway, sway, record.period)
    doubts = delay.doubts | {
        Flag.DEAD: noise["count"] == 0,
        Flag.NOISE: np.maximum(verdict.wave_doubt(deviate + _NARROW_SEARCH * alike), steady),
        Flag.WIDE: np.maximum(width, verdict.slight_doubt(delay.lag, lag_error)),
        Flag.MISFIT: np.max([*misfits, verdict.cut_doubt(record.cut, snr), flank], 0),
        Flag.REVERSED: faults.reversed,
    }
    errors = {"fast_error": np.where(unsplit, 90, angle_error), "deviate": deviate}
    errors["lag_error"] = np.minimum(np.hypot(lag_error, delay.spread), delay.widest)
    return verdict.judge(doubts, snr, unsplit) | errors
