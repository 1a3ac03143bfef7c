"""The splitting of one layer from the reflection at its base.

Where the strike changes below, the reflection itself has terms off the diagonal (thesis chapter
3), which arrive midway between the fast and the slow wave. They would bias the angle that empties
the off-diagonal, so they are fitted and taken out.
"""

import numpy as np

from multicomp.core.angles import rotation
from multicomp.core.arrays import Array, ratio
from multicomp.core.shift import SHIFT_TAPS, shift
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag
from multicomp.measurement.health import examine
from multicomp.measurement.trace_windows import within
from multicomp.splitting.matrix import two_sided
from multicomp.splitting.matrix_fit import MatrixFit, fit_examined
from multicomp.splitting.matrix_options import Options

_ROUNDS = 2
# A reflection that is more like S1 - S2 than this cannot be told from a turn of the axes.
_MOST_ALIKE = 0.95


def _without_coupling(vectors: Array, fit: MatrixFit) -> tuple[Array, Array]:
    """The data less the reflection's own off-diagonal, and by what factor that widens the error."""
    fast, lag = fit.found["fast"][:, 0], fit.found["lag"][:, 0]
    # Only the samples in some trace's window count, and those that a shift brings into it.
    margin = int(np.abs(lag).max() / 2) + SHIFT_TAPS
    used = slice(max(fit.span[..., 0].min() - margin, 0), fit.span[..., 1].max() + margin)
    part = vectors[..., used]
    inside = within(fit.span - used.start, part.shape[2])

    def centred(traces: Array) -> Array:
        return traces - ratio(*((v * inside).sum(-1, keepdims=True) for v in (traces, 1)))

    turn = two_sided(rotation(fast), rotation(fast))
    xx, xy, yx, yy = np.moveaxis(centred(turn @ part.astype(float)), 1, 0)
    midway = shift(np.stack([xx, yy], 1), lag[:, None] * [0.5, -0.5], 1.0)
    traces = centred(np.concatenate([np.stack([xx - yy, xy + yx], 1), midway], 1)) * inside
    difference, off, first, second = np.moveaxis(traces, 1, 0)
    wave = first + np.sign(np.vecdot(first, second))[:, None] * second
    wave, difference = (
        ratio(v, np.linalg.norm(v, axis=1, keepdims=True)) for v in (wave, difference)
    )
    alike = np.vecdot(wave, difference)
    told = alike**2 < _MOST_ALIKE
    own = np.where(told, 1 - alike**2, 1)
    size = told * (np.vecdot(off, wave) - alike * np.vecdot(off, difference)) / own
    coupling = (turn[:, 1] + turn[:, 2])[..., None] * (size[:, None] / 2 * wave)[:, None]
    cleaned = vectors.copy()
    cleaned[..., used] -= coupling.astype(np.float32) * part.any(1, keepdims=True)
    return cleaned, own**-0.5


def measure_reflection(
    vectors: Array, windows: Array, dt: float, maxdelay: float | None
) -> dict[str, Array]:
    """The measurements of `fit_matrix` for each trace, in its window (trace, 2)."""
    options = Options(dt, maxdelay, geophone=np.zeros(len(vectors)))
    steady, dead = examine(vectors)
    fit = fit_examined(steady, dead, windows[:, None], options)
    # Miswired data would pass for strong coupling.
    miswired = fit.found["flags"][:, 0] & Flag.REVERSED.value > 0
    for _ in range(_ROUNDS):
        cleaned, wider = _without_coupling(steady, fit)
        fit = fit_examined(cleaned, dead, windows[:, None], options)
    found = {name: values[:, 0] for name, values in fit.found.items()}
    found["fast_error"] = np.minimum(wider * found["fast_error"], 90)
    width = verdict.width_doubt(found["fast_error"], 0, 1) * (found["null"] == 0)
    return found | verdict.doubt_further(found, {Flag.WIDE: width, Flag.REVERSED: 9.0 * miswired})
