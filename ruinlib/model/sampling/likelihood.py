"""The likelihood ratio of each path under each of several tilts, as it stands at any time.

It is a product with one factor for each random draw made so far. That makes it a martingale, which may be
read at a horizon or at the moment of ruin.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel

# From rising times over (path, time) to a term of log(tilted/true density), over (path, time, tilt).
LogRatio: TypeAlias = Callable[[Floats], Floats]


class Draws(NamedTuple):
    """Each draw adds its row of `table` to the log likelihood ratios, from its time on.

    Path p made the draws starts[p]:starts[p + 1], in order of time. `table` is over (row, tilt).
    """

    times: Floats
    starts: Integers
    rows: Integers
    table: Floats

    def log_ratio(self, at: Floats) -> Floats:
        return _sum_rows(*self, at)


@kernel
def _sum_rows(times: Floats, starts: Integers, rows: Integers, table: Floats, at: Floats) -> Floats:
    tilts = table.shape[1]
    sums, running = np.empty((*at.shape, tilts)), np.empty(tilts)
    for path in range(starts.size - 1):
        draw, end = np.uint64(starts[path]), np.uint64(starts[path + 1])
        for tilt in range(tilts):
            running[tilt] = 0.0
        for column in range(at.shape[1]):
            while draw < end and times[draw] <= at[path, column]:
                row = np.uint64(rows[draw])
                for tilt in range(tilts):
                    running[tilt] += table[row, tilt]
                draw += np.uint64(1)
            for tilt in range(tilts):
                sums[path, column, tilt] = running[tilt]
    return sums
