"""A random stream for each path: SplitMix64 (Steele, Lea and Flood 2014), whose n-th number is a formula.

With a stream of its own, a path stays nearly the same when a parameter changes a little, whatever happens to
the paths before it. And a path that is drawn again to a later horizon begins as it did.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ruinlib.model.arrays import Floats, Integers, kernel, subroutine

Seeds: TypeAlias = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def new_seeds(random: np.random.Generator, paths: int) -> Seeds:
    return random.bit_generator.random_raw(paths)


def numbered_seeds(key: tuple[int, ...], first: int, paths: int) -> Seeds:
    """The seeds of the paths from number `first` on, in the run that `key` names."""
    start = np.random.SeedSequence(key).generate_state(1, np.uint64)
    return _mix(start + np.arange(first, first + paths, dtype=np.uint64) * _STEP)


def substream(seeds: Seeds, number: int) -> Seeds:
    """Seeds for another purpose on the same paths."""
    return _mix(seeds ^ np.uint64(number + 1))


@subroutine
def _mix(state: Seeds) -> Seeds:
    state = (state ^ (state >> np.uint64(30))) * _MIXERS[0]
    state = (state ^ (state >> np.uint64(27))) * _MIXERS[1]
    return state ^ (state >> np.uint64(31))


@subroutine
def uniform(seed: Seeds, place: int) -> float:
    """The number at this place in one seed's stream. It lies in (0, 1]."""
    bits = _mix(seed + np.uint64(place) * _STEP) >> np.uint64(11)
    return (float(np.int64(bits)) + 1.0) * 2.0**-53


@kernel
def uniforms(seeds: Seeds, starts: Integers) -> Floats:
    """One number for each event, where path p has the events starts[p]:starts[p + 1]."""
    numbers = np.empty(starts[-1])
    for path in range(seeds.size):
        for event in range(starts[path], starts[path + 1]):
            numbers[event] = uniform(seeds[path], event - starts[path])
    return numbers


def one_uniform(seeds: Seeds) -> Floats:
    """One number for each path."""
    return uniforms(seeds, np.arange(seeds.size + 1))
