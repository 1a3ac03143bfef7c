"""A quality of 0.7 means that a result can be used, on a mixture of rough synthetics."""

from types import SimpleNamespace

import numpy as np
import pytest

import multicomp as mc
import rough

MEASURE = {2: mc.measure_splitting, 4: mc.separate_shear_waves}


def trusted(found):
    if not found["usable"].any():
        return False
    shares = rough.scores(found)
    return (
        shares["wrong"] <= 0.03
        and shares["both held"] >= 0.88
        and shares["noise usable"] <= 0.01
        and shares["clear usable"] >= 0.85
    )


@pytest.mark.parametrize(
    "components,window,count",
    [
        (2, "centred", 300),
        (2, "onset", 300),
        (2, "pick", 100),
        (4, "centred", 100),
        (4, "whole", 100),
    ],
)
def test_usable_results_are_right_and_clear_records_are_usable(components, window, count):
    levels = (np.inf, 50, 20, 20, 20, 20, 10, 5, 2, 0)
    found = rough.outcomes(MEASURE[components], components, count, window, 1, levels)
    assert trusted(found), rough.scores(found)
    assert (found["usable"] == ((found["flags"] == 0) & ~found["null"])).all()


@pytest.mark.parametrize("quality", [0, 1])
def test_the_trial_fails_a_method_that_trusts_all_or_nothing(quality):
    def blind(data, dt, **window):
        found = mc.separate_shear_waves(data, dt, **window).splitting
        return SimpleNamespace(splitting=found._replace(quality=0 * found.quality + quality))

    assert not trusted(rough.outcomes(blind, 4, 30, "centred", 1))
