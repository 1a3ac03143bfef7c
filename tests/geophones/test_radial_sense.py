import numpy as np
import pytest

from multicomp.geophones.radial_sense import SenseFollower
from multicomp.measurement.flags import Flag
from truth import T, ricker


@pytest.mark.parametrize("part", [1, 7, 36])
def test_doubted_levels_take_the_sense_of_their_own_gather(part):
    rng, level = np.random.default_rng(part), np.arange(36) % 12
    true, starts = rng.uniform(-170, 170, 36), 100 + 5 * level
    # The second gather has a source of the other polarity.
    waves = ricker(T - T[starts + 15, None]) * np.repeat([1, -1, 1], 12)[:, None]
    directions = np.c_[np.cos(np.radians(true)), np.sin(np.radians(true))]
    horizontals = (directions[..., None] * waves[:, None]).astype("f4")
    doubted, dead = (level % 3 == 2) | (level == 0), np.isin(level, [6, 7])
    given = (true + 180 * (doubted & (level > 0)) + 180) % 360 - 180
    horizontals[dead] *= -100
    flags = 1.0 * (doubted * Flag.RIVAL.value + dead * Flag.DEAD.value)
    columns, follower = (
        (horizontals, starts, given, np.full(36, 85.0), flags),
        SenseFollower(12, 30),
    )
    found = [follower.follow(*(own[k : k + part] for own in columns)) for k in range(0, 36, part)]
    np.testing.assert_allclose(np.concatenate(found), true, atol=1e-9)
