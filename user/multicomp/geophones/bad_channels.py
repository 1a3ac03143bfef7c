"""Dead and noisy channels, by their level and by how little they share with the neighbours."""

import numpy as np

from multicomp.core.arrays import Array
from multicomp.geophones.neighbours import Links

# The odds are even where a channel is so many times weaker, or louder, than its neighbours'.
WEAK, LOUD = 8.0, 3.0
# The same for its correlation with them, as a share of theirs with each other.
UNLIKE = 0.55


def _beyond(log_ratio: Array, width: float) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(log_ratio / (2 * width)))


def _changes_sign(links: Links, around: list[Array], station: int) -> Array:
    """For each channel, whether it has opposite signs at two of the station's neighbours."""
    link, end = around[station]
    others = links.ends[link, 1 - end]
    near = np.concatenate([around[other][0] for other in others])
    among = near[np.isin(links.ends[near], others).all(1)]
    sizes = np.sqrt(np.einsum("peaa->pea", links.shape[among]).prod(1))
    return np.asarray((np.einsum("paa->pa", links.cross[among]) < -0.7 * sizes).any(0))


def bad_channels(links: Links, stations: int, *, each_record: bool) -> tuple[Array, Array]:
    """The confidence (station, channel) that each is dead, and that it is noisy.

    A weak channel that is like its neighbours has a wrong gain, and is neither.
    """
    shape = (len(links.count), 2, -1)
    level, likeness = (
        (sums.reshape(*shape[:2], np.prod(sums.shape[2:])) if each_record else sums.mean(2))
        / np.maximum(links.count, 1)[:, None, None]
        for sums in (links.level, links.likeness)
    )
    around = [np.array(own, int).reshape(-1, 2).T for own in links.around(stations)]
    own_likeness = np.array([likeness[link, end].max(0, initial=0) for link, end in around])
    dead, noisy = np.zeros((2, stations, level.shape[2]))
    for station, (link, end) in enumerate(around):
        if len(link) < 2:
            continue
        # Against the second loudest, since one neighbour may be noisy and several dead.
        above = np.sort(level[link, end] - level[link, 1 - end], 0)[1]
        usual = np.median(own_likeness[links.ends[link, 1 - end]], 0)
        unlike = -np.log(own_likeness[station] / (usual + 1e-9) + 1e-9)
        chance = np.mean(links.chance[link] / links.count[link])
        sound = _beyond(-unlike - np.log(0.8), 0.03) * (usual > 1.5 * chance)
        dead[station] = _beyond(-above - np.log(WEAK), 0.12) * (1 - sound)
        # Near its source a whole vector is loud, and unlike the others.
        apart = above - above.min()
        loud = _beyond(np.minimum(above, apart) - np.log(LOUD), 0.1) * (1 - sound)
        # Neighbours that share nothing may be dead, and this one right.
        loud *= np.where(usual > 1.5 * chance, 1, 0.8)
        alone = _beyond(unlike + np.log(UNLIKE), 0.08) * _beyond(
            np.log(usual / chance / 2 + 1e-9), 0.08
        )
        # A component that passes through zero along the spread loses its likeness, but is quiet.
        alone *= _beyond(above + np.log(2), 0.1)
        if unlike.min() > -np.log(0.8) and links.count[link].min() < 3:
            alone = np.maximum(alone, _beyond(above - np.log(3 * LOUD), 0.1)).clip(0, 0.8)
        noisy[station] = np.maximum(loud, alone) * (1 - dead[station])
        if not each_record:
            dead[station] *= np.where(_changes_sign(links, around, station), 0.6, 1)
    return dead, noisy
