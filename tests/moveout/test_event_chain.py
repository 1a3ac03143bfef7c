from types import SimpleNamespace

import numpy as np
import pytest

from multicomp.moveout.event_chain import best_path
from multicomp.moveout.events import Event

PANEL = SimpleNamespace(half=10, dt=0.002, least=np.full(101, 0.2))


def event(time, vnmo, error=10.0, fold=100):
    return Event(time, vnmo, error, vnmo, 0.0, 0.9, fold, False, False)


@pytest.mark.parametrize("vnmo,error", [(2200, 260), (2400, 1000), (2000, 10)])
def test_a_vague_last_event_makes_no_multiples_of_the_clean_ones(vnmo, error):
    """At one velocity, each later event has the time and velocity of two earlier ones."""
    early = [event(time, 2000) for time in 1 + 0.06 * np.arange(16)]
    late = [event(time, 2000) for time in 2.3 + 0.1 * np.arange(12)]
    path = best_path([*early, *late, event(3.97, vnmo, error, 30)], PANEL)
    assert path[:28] == early + late


@pytest.mark.parametrize("error", [60, 150, 400])
def test_a_vague_primary_still_rules_out_the_multiples_of_a_sea_floor(error):
    floor, primary = event(0.7, 1500), event(2.97, 1750, error, 30)
    multiples = [event(0.7 * k, 1500) for k in (2, 3, 4)]
    assert best_path([floor, *multiples, primary], PANEL) == [floor, primary]


def test_a_vague_last_event_lets_no_multiple_in():
    primaries, multiple = [event(0.8, 1800), event(1.3, 2000), event(2.3, 2200)], event(2.6, 2000)
    path = best_path([*primaries, multiple, event(2.9, 2250, 700, 20)], PANEL)
    assert path[:3] == primaries and multiple not in path
