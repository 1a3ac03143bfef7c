"""The figure by which a splitting measurement is judged."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from multicomp.core.angles import rotation
from multicomp.measurement.flags import flag_words
from multicomp.plotting.figure_data import Sheet, Style
from multicomp.plotting.hodograms import draw_hodogram


def splitting_figure(
    before: Sheet, after: Sheet, surface: Sheet, found: Mapping[str, float], style: Style
) -> Figure:
    """The fast and slow waves and the hodogram before and after, beside the error surface."""
    figure = Figure(figsize=style.size or (11.5, 5.2), layout="constrained")
    panels = figure.subplot_mosaic("ABS;CDS", width_ratios=[2, 1, 2])
    motions = [sheet.values[:, 0].astype(float) for sheet in (before, after)]
    reach = max(np.hypot(*motion).max() for motion in motions) or 1
    waves = [rotation(found["fast"]) @ motion / reach for motion in motions]
    sign = -1 if waves[1][0] @ waves[1][1] < 0 else 1
    for (trace, circle), name, motion, (fast, slow) in zip(
        (("A", "B"), ("C", "D")), ("Before", "After"), motions, waves, strict=True
    ):
        panels[trace].plot(before.along.values, fast, label="fast")
        panels[trace].plot(
            before.along.values, sign * slow, "--", label="slow" + ", reversed" * (sign < 0)
        )
        panels[trace].set(
            title=name, xlabel=before.along.label, ylabel="Relative amplitude", ylim=(-1.1, 1.1)
        )
        panels[trace].locator_params(axis="x", nbins=5)
        draw_hodogram(panels[circle], motion, before.names, reach)
    panels["A"].legend(frameon=False)

    axes, misfit = panels["S"], np.sqrt(surface.values[0])
    extent = (*surface.along.edges, *surface.across.edges)
    image = axes.imshow(misfit, "magma", vmin=0, origin="lower", extent=extent, aspect="auto")
    if misfit.min() < 1 < misfit.max() and misfit.shape[1] > 1:
        axes.contour(
            surface.along.values, surface.across.values, misfit, [1], colors="c", linewidths=1
        )
    axes.errorbar(
        found["delay"], found["fast"], found["fast_error"], found["delay_error"], "w+", linewidth=1
    )
    axes.set(
        xlabel=surface.along.label, ylabel=surface.across.label, xlim=extent[:2], ylim=extent[2:]
    )
    figure.colorbar(image, ax=axes, label="Root of the excess misfit (1 at 95%)", pad=0.02)
    verdict = "null" if found["null"] else f"quality {found['quality']:.2f}"
    if flags := flag_words(found.get("flags", 0)):
        verdict += f"\nflagged {flags}"
    axes.set_title(
        f"{found['fast']:.1f} ± {found['fast_error']:.1f}°, "
        f"{found['delay']:.3g} ± {found['delay_error']:.2g} s, {verdict}"
    )
    figure.suptitle(style.title)
    return figure
