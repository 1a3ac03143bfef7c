"""The splitting of one layer from the reflection at its base.

Where the strike changes below, the reflection itself has terms off the diagonal (thesis chapter
3), which arrive midway between the fast and the slow wave. They would bias the angle that empties
the off-diagonal, so they are fitted and taken out.
"""

import numpy as np

from multicomp.core.arrays import Array, ratio
from multicomp.core.shift import shift_about_mean
from multicomp.measurement import verdict
from multicomp.measurement.flags import Flag
from multicomp.measurement.windows import within
from multicomp.processing.rotate import rotate
from multicomp.splitting.matrix_fit import MatrixFit, fit_matrix
from multicomp.splitting.matrix_options import Options

_ROUNDS = 2
# A reflection that is more like S1 - S2 than this cannot be told from a turn of the axes.
_MOST_ALIKE = 0.95


def _without_coupling(vectors: Array, fit: MatrixFit) -> tuple[Array, Array]:
    """The data less the reflection's own off-diagonal, and by what factor that widens the error."""
    fast, lag = fit.found["fast"][:, 0], fit.found["lag"][:, 0]
    turned = rotate(vectors, fast, sources=True)
    # Only the samples in some trace's window count.
    used = slice(fit.span[..., 0].min(), fit.span[..., 1].max())
    midway = shift_about_mean(turned[:, ::3], lag[:, None] * [0.5, -0.5], 1.0)[..., used]
    inside, part = within(fit.span, vectors.shape[2])[..., used], turned[..., used]
    traces = np.stack([part[:, 0] - part[:, 3], part[:, 1] + part[:, 2]], 1)
    traces = np.concatenate([traces, midway], 1) * inside.astype(float)
    traces -= ratio(traces.sum(-1, keepdims=True), inside.sum(-1, keepdims=True)) * inside
    difference, off, first, second = np.moveaxis(traces, 1, 0)
    wave = first + np.sign(np.vecdot(first, second))[:, None] * second
    wave, difference = (
        ratio(v, np.linalg.norm(v, axis=1, keepdims=True)) for v in (wave, difference)
    )
    alike = np.vecdot(wave, difference)
    told = alike**2 < _MOST_ALIKE
    own = np.where(told, 1 - alike**2, 1)
    size = told * (np.vecdot(off, wave) - alike * np.vecdot(off, difference)) / own
    part[:, 1:3] -= (size[:, None] / 2 * wave).astype(np.float32)[:, None]
    return rotate(turned, -fast, sources=True) * vectors.any(1, keepdims=True), own**-0.5


def measure_reflection(
    vectors: Array, windows: Array, dt: float, maxdelay: float | None
) -> dict[str, Array]:
    """The measurements of `fit_matrix` for each trace, in its window (trace, 2)."""
    options = Options(dt, maxdelay, geophone=np.zeros(len(vectors)))
    fit = fit_matrix(vectors, windows[:, None], options)
    # Miswired data would pass for strong coupling.
    miswired = fit.found["flags"][:, 0] & Flag.REVERSED.value > 0
    for _ in range(_ROUNDS):
        cleaned, wider = _without_coupling(vectors, fit)
        fit = fit_matrix(cleaned, windows[:, None], options)
    found = {name: values[:, 0] for name, values in fit.found.items()}
    found["fast_error"] = np.minimum(wider * found["fast_error"], 90)
    width = verdict.width_doubt(found["fast_error"], 0, 1) * (found["null"] == 0)
    return found | verdict.doubt_further(found, {Flag.WIDE: width, Flag.REVERSED: 9.0 * miswired})
