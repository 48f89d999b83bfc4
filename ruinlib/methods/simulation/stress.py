"""Importance sampling that makes the paths on which an estimate could go wrong common enough to be seen.

Conditioning accounts for one large claim. What it leaves to luck is a second large claim, or a long run
of claims that are all rather large. So a path is drawn in one of three ways: as it is; with one claim's
level drawn log-uniformly far into the tail; or with the levels of its first claims raised to a power. Its
weight is the ratio of its density to that of the whole mixture, and never exceeds 1/PLAIN.
"""

import math

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel

PLAIN, _BOOSTED, _TWISTED = 0.7, 0.2, 0.1
_DEVIATIONS = np.array([2.5, 5.0, 7.5])  # how far the twists move a run's total, in standard deviations
_FEWEST_CLAIMS, _MOST_RUNS = 4.0, 5


def stress(
    random: np.random.Generator, levels: Floats, starts: Integers, claims: float, rarest: float
) -> Floats:
    """Change `levels` in place and return the paths' weights.

    `claims` is the mean number on a path, and `rarest` the level of a claim that would surely matter.
    """
    lengths = max(claims, _FEWEST_CLAIMS) / 4.0 ** np.arange(_MOST_RUNS)
    lengths = lengths[lengths >= _FEWEST_CLAIMS][::-1, None]
    powers = 1 + _DEVIATIONS / np.sqrt(lengths) + _DEVIATIONS**2 / (3 * lengths)
    runs = np.append(lengths[:-1, 0], 2.0**62).astype(np.int64)
    highest = min(1.0, 2 / claims)
    lowest = min(rarest, highest) / 30
    return _stress(
        random.random((starts.size - 1, 2)), levels, starts, runs, powers, np.log(powers), lowest, highest
    )


@kernel
def _stress(
    uniforms: Floats,
    levels: Floats,
    starts: Integers,
    runs: Integers,
    powers: Floats,
    log_powers: Floats,
    lowest: float,
    highest: float,
) -> Floats:
    weights, span = np.ones(starts.size - 1), math.log(highest / lowest)
    for path in range(weights.size):
        first, count = starts[path], starts[path + 1] - starts[path]
        if count == 0:
            continue
        way = uniforms[path, 0]
        if way < _BOOSTED:
            levels[first + int(way / _BOOSTED * count)] = highest * math.exp(-span * uniforms[path, 1])
        elif way < _BOOSTED + _TWISTED:
            twist = min(int((way - _BOOSTED) / _TWISTED * powers.size), powers.size - 1)
            run, strength = divmod(twist, powers.shape[1])
            for i in range(first, first + min(count, runs[run])):
                levels[i] **= powers[run, strength]
        boosted, twisted, hazard, product, done = 0.0, 0.0, 0.0, 1.0, 0
        for run in range(runs.size):
            length = min(count, runs[run])
            for i in range(np.uint64(first + done), np.uint64(first + length)):
                level = levels[i]
                product *= level
                if level <= highest or product < 1e-100:
                    boosted += (lowest <= level <= highest) / level
                    if product < 1e-100:
                        hazard, product = hazard - math.log(product), 1.0
            hazard, product, done = hazard - math.log(product), 1.0, length
            for strength in range(powers.shape[1]):
                exponent = hazard * (1 - 1 / powers[run, strength]) - length * log_powers[run, strength]
                twisted += math.exp(min(exponent, 700.0)) if exponent > -25 else 0.0
        weights[path] = 1 / (PLAIN + _BOOSTED * boosted / (span * count) + _TWISTED * twisted / powers.size)
    return weights
