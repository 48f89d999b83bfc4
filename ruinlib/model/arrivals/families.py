"""The descendants of Poisson ancestors, drawn in order of time (Hawkes and Oakes 1974)."""

import math
from typing import NamedTuple, Self

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel, subroutine
from ruinlib.model.arrivals.tilted import LEAST_WAIT, Paths, with_enough_room
from ruinlib.model.sampling.levels import TiltedLevels, tilted_level
from ruinlib.model.sampling.quantiles import Quantiles, quantile
from ruinlib.model.sampling.streams import Seeds, uniform

SLOTS = 8  # in a cell: the places that a parent's time is rounded to, for the purpose of the tilt only
_FOR_TILTS = 1.5e5  # room for the claims that tilts add to a block of paths


class Breeding(NamedTuple):
    """A parent has Poisson(fertility·mark) children, and more by the speed of the cell in which they fall.

    `speeds` is over (tilt, cell), with a last cell for all time past `edges`. `fastest` is the highest speed
    from each cell on. A tilt ends after `enough` parents, or after one with a mark above `great_mark`. The
    last row of these arrays is no tilt.
    """

    fertility: float
    claims_breed: bool  # otherwise only shocks do
    edges: Floats
    speeds: Floats
    fastest: Floats
    enough: Floats
    great_mark: Floats
    delays: Quantiles
    marks: Quantiles
    mark_levels: TiltedLevels


class Families(NamedTuple):
    """What the likelihood ratios need. Path p has the parents starts[p]:starts[p + 1], in order of time.

    Parent i has the children broods[i]:broods[i + 1], of which `cells` holds the cell that each would reach.
    """

    starts: Integers
    times: Floats
    slots: Integers
    marks: Floats
    mark_rows: Integers
    broods: Integers
    cells: Integers

    @classmethod
    def with_room(cls, paths: int, size: int) -> Self:
        slots, rows, broods, cells = np.empty((4, size + 1), np.int64)
        broods[0] = 0
        return cls(np.zeros(paths + 1, np.int64), np.empty(size), slots, np.empty(size), rows, broods, cells)


class FamilyTables(NamedTuple):
    """Each has the tilts on its last axis."""

    added_children: Floats  # by slot: how many more a parent of mark 1 expects
    log_speeds: Floats  # by cell
    mark_log_ratios: Floats  # by row of `Breeding.mark_levels`
    enough: Floats
    great_mark: Floats


def grow_families(
    breeding: Breeding, ancestors: Paths, rows: Integers, seeds: Seeds, tilts: Integers, horizon: float
) -> tuple[Paths, Families]:
    """All claims up to the horizon. `rows` is odd for an ancestor that is a shock, and even for a claim."""
    tilted = bool(np.any(breeding.speeds != 1) or np.ptp(breeding.mark_levels.log_ratios))

    def fill(room: int) -> tuple[Paths, Families] | None:
        claims = Paths(np.empty(room), np.zeros(seeds.size + 1, np.int64))
        families = Families.with_room(seeds.size, room * tilted)
        if not _grow(breeding, ancestors, rows, seeds, tilts, horizon, claims, families):
            return None
        return Paths(claims.times[: claims.starts[-1]], claims.starts), families

    if breeding.claims_breed:
        expected = rows.size / (1 - breeding.fertility)
    else:
        expected = rows.size + breeding.fertility * np.count_nonzero(rows & 1)
    return with_enough_room(min(expected, rows.size + 1e6) + _FOR_TILTS * tilted, fill)


@kernel
def _grow(
    breeding: Breeding,
    ancestors: Paths,
    ancestor_rows: Integers,
    seeds: Seeds,
    tilts: Integers,
    horizon: float,
    claims: Paths,
    families: Families,
) -> bool:
    """Fill `claims`, and `families` unless it has no room at all. False if either runs out.

    Children that are not yet due wait in a heap. They are proposed at the fastest speed and thinned to that
    of their cell. The proposals of all parents form one Poisson process, in which each parent takes up a
    length equal to its mean.
    """
    fertility, claims_breed, edges, speeds, fastest, enough, great_mark, delays, mark_sizes, mark_levels = (
        breeding
    )
    (delay_panels, delay_first), (mark_panels, mark_first) = delays, mark_sizes
    (mark_edges, mark_cumulative, mark_guide, _), (ancestor_times, ancestor_starts) = mark_levels, ancestors
    (claim_times, claim_starts), (starts, times, slots, marks, mark_rows, broods, cells) = claims, families
    room, tilted, heap = claim_times.size, times.size > 0, np.empty(claim_times.size)
    count = parents = children = 0
    for path in range(seeds.size):
        seed, tilt, ancestor, last = (
            seeds[path],
            tilts[path],
            ancestor_starts[path],
            ancestor_starts[path + 1],
        )
        left, place, waiting, cell = -math.log(uniform(seed, 0)), 1, 0, 0
        while waiting or ancestor < last:
            if waiting and (ancestor == last or heap[0] <= ancestor_times[ancestor]):
                time, is_claim, waiting = _pop(heap, waiting), True, waiting - 1
            else:
                time, is_claim, ancestor = (
                    ancestor_times[ancestor],
                    ancestor_rows[ancestor] & 1 == 0,
                    ancestor + 1,
                )
            if count == room or parents == room:
                return False
            claim_times[count], count = time, count + is_claim
            if is_claim and not claims_breed:
                continue
            while time > edges[cell + 1]:
                cell += 1
            mark, row, middle = 1.0, 0, 0.0
            if mark_edges.size > 2:
                level, row = tilted_level(
                    mark_edges, mark_cumulative, mark_guide, tilt, cell, uniform(seed, place)
                )
                mark, place = quantile(mark_panels, mark_first, level), place + 1
            if tilted:
                width = (edges[cell + 1] - edges[cell]) / SLOTS
                slot = min(int((time - edges[cell]) / width), SLOTS - 1)
                middle = edges[cell] + (slot + 0.5) * width
                times[parents], slots[parents], marks[parents], mark_rows[parents] = (
                    time,
                    SLOTS * cell + slot,
                    mark,
                    row,
                )
            left -= fertility * mark * fastest[tilt, cell]
            while left < 0:
                delay = quantile(delay_panels, delay_first, uniform(seed, place))
                left, place = left - math.log(uniform(seed, place + 1)), place + 3
                if waiting == room or children == room:
                    return False
                if tilted:
                    reached = cell
                    while reached < edges.size - 1 and delay > edges[reached + 1] - middle:
                        reached += 1
                    if uniform(seed, place - 1) * fastest[tilt, cell] > speeds[tilt, reached]:
                        continue
                    cells[children], children = reached, children + 1
                due = time + (max(delay, LEAST_WAIT * time) if delay > 0 else 0.0)
                if due <= horizon:
                    waiting = _push(heap, waiting, due)
            parents += 1
            if parents - starts[path] >= enough[tilt] or mark > great_mark[tilt]:
                tilt = enough.size - 1
            if tilted:
                broods[parents] = children
        claim_starts[path + 1], starts[path + 1] = count, parents
    return True


@kernel
def family_log_ratios(families: Families, tables: FamilyTables, at: Floats) -> Floats:
    """The `LogRatio` of the families. Each adds, at its parent's time,

    log(the mark's tilted density) − mark·(added children) + Σ log(speed) over its children.
    """
    starts, times, slots, marks, mark_rows, broods, cells = families
    added, log_speeds, by_mark, enough, great_mark = tables
    sums, running, lasting = np.empty((*at.shape, enough.size)), np.empty(enough.size), np.empty(enough.size)
    for path in range(starts.size - 1):
        parent, end = np.uint64(starts[path]), np.uint64(starts[path + 1])
        running.fill(0.0)
        lasting.fill(1.0)
        for column in range(at.shape[1]):
            while parent < end and times[parent] <= at[path, column]:
                for child in range(broods[parent], broods[parent + np.uint64(1)]):
                    for k in range(enough.size):
                        running[k] += lasting[k] * log_speeds[np.uint64(cells[child]), k]
                slot, row, mark = np.uint64(slots[parent]), np.uint64(mark_rows[parent]), marks[parent]
                parent += np.uint64(1)
                for k in range(enough.size):
                    running[k] += lasting[k] * (by_mark[row, k] - mark * added[slot, k])
                    lasting[k] *= (np.int64(parent) - starts[path] < enough[k]) & (mark <= great_mark[k])
            for k in range(enough.size):
                sums[path, column, k] = running[k]
    return sums


@subroutine
def _push(heap: Floats, size: int, time: float) -> int:
    """Returns the heap's new size."""
    place = size
    while place > 0 and heap[(place - 1) >> 1] > time:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    heap[place] = time
    return size + 1


@subroutine
def _pop(heap: Floats, size: int) -> float:
    earliest, moved, place = heap[0], heap[size - 1], 0
    while 2 * place + 2 < size:
        child = 2 * place + 1 + (heap[2 * place + 2] < heap[2 * place + 1])
        if moved <= heap[child]:
            break
        heap[place], place = heap[child], child
    heap[place] = moved
    return earliest
