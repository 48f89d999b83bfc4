"""The compiled passes over a block of paths. Path p has the events starts[p]:starts[p + 1].

A deficit is losses less income so far, so the surplus is negative where the deficit exceeds the capital.
"""

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel

_EVENTFUL = 0.15  # a blow, or half a share of the capital lost, that marks a path as near ruin


@kernel
def add_up_by_path(amounts: Floats, starts: Integers) -> Floats:
    totals = np.empty(amounts.size)
    for path in range(starts.size - 1):
        total = 0.0
        for event in range(np.uint64(starts[path]), np.uint64(starts[path + 1])):
            total += amounts[event]
            totals[event] = total
    return totals


@kernel
def survey(
    times: Floats, starts: Integers, ranks: Floats, horizons: Floats, stagewise: bool
) -> tuple[Integers, Integers, Floats]:
    """Over (path, horizon): the (first, last + 1) event to condition on, the (event, line) with the smallest
    rank among those or −1, and the (smallest, next smallest) rank."""
    shape = starts.size - 1, horizons.size, 2
    spans, tops, least = np.empty(shape, np.int64), np.empty(shape, np.int64), np.empty(shape)
    for path in range(starts.size - 1):
        begin = end = starts[path]
        top, top_line, lowest, second = -1, -1, np.inf, np.inf
        for h in range(horizons.size):
            known = end
            if stagewise:
                begin, top, top_line, lowest, second = end, -1, -1, np.inf, np.inf
            if starts[path + 1] > end and times[starts[path + 1] - 1] <= horizons[h]:
                end = starts[path + 1]
            while end < starts[path + 1] and times[end] <= horizons[h]:
                end += 1
            for line in range(ranks.shape[0]):
                for event in range(known, end):
                    rank = ranks[line, np.uint64(event)]
                    if rank < second:
                        second = max(rank, lowest)
                        if rank < lowest:
                            top, top_line, lowest = event, line, rank
            spans[path, h, 0], tops[path, h, 0], least[path, h, 0] = begin, top, lowest
            spans[path, h, 1], tops[path, h, 1], least[path, h, 1] = end, top_line, second
    return spans, tops, least


@kernel
def visit(
    starts: Integers,
    spans: Integers,
    tops: Integers,  # (path, horizon): the event with the smallest rank, if it is on this line
    least: Floats,
    levels: Floats,  # (event), like the next three
    sizes: Floats,
    deficits: Floats,  # −∞ where ruin does not count
    cells: Integers,
    closing: Floats,  # (path, horizon): the deficit at the horizon
    barriers: Floats,  # (capital)
    guide: Floats,  # (capital, cell, 4): see Guide.table
    slots: Integers,  # (capital, horizon): the point's row in `totals`, or −1 to skip it
    offsets: Floats,  # (path): uniform
    most_visits: int,
    totals: Floats,  # (3, point, path), added to: whether it is ruined, its guesses and its blows
) -> tuple[Integers, Integers, Floats, Floats, Floats]:
    """The visits to one line: their event, point·paths + path, ruinous size, rank to beat and weight.

    The claim of smallest rank is always visited, and others by systematic sampling on their appeal.
    A few will do on a quiet path, where every claim's chance is in proportion to its guess.
    """
    paths, longest = starts.size - 1, 0
    for path in range(paths):
        longest = max(longest, starts[path + 1] - starts[path])
    room = totals.shape[1] * min(paths * (most_visits + 1), sizes.size)
    events, places = np.empty(room, np.int64), np.empty(room, np.int64)
    ruinous, to_beat, weights = np.empty(room), np.empty(room), np.empty(room)
    ahead, appeal = np.empty(longest + 1), np.zeros((barriers.size, longest + 1))
    reached, fatal, blows = (
        np.empty(barriers.size, np.int64),
        np.empty(barriers.size, np.int64),
        np.empty(barriers.size),
    )
    made = 0
    for path in range(paths):
        first = starts[path]
        for c in range(barriers.size):
            reached[c], fatal[c], blows[c] = 0, longest, 0.0
        for h in range(spans.shape[1]):
            begin, count, ready = spans[path, h, 0] - first, spans[path, h, 1] - first, False
            for c in range(barriers.size):
                slot, barrier = slots[c, h], barriers[c]
                if slot < 0:
                    continue
                if not ready:  # the largest deficit from each event on
                    ready, high = True, closing[path, h]
                    ahead[count] = high
                    for k in range(count - 1, -1, -1):
                        high = max(high, deficits[np.uint64(first + k)])
                        ahead[np.uint64(k)] = high

                ruin, blow, so_far = fatal[c], blows[c] * (begin == 0), appeal[c, reached[c]]
                for k in range(reached[c], count):
                    event = np.uint64(first + k)
                    cell = np.uint64(cells[event])
                    so_far += guide[c, cell, 1]
                    appeal[c, np.uint64(k + 1)] = so_far
                    if k <= ruin:
                        blow += (k >= begin) * (
                            min(guide[c, cell, 2] / levels[event], 1.0) - guide[c, cell, 3]
                        )
                        if deficits[event] > barrier:
                            ruin = k
                reached[c], fatal[c], blows[c] = count, ruin, blow

                eventful = blow > _EVENTFUL or ahead[0] > 2 * _EVENTFUL * barrier
                visits = most_visits if eventful else 1 + most_visits // 8
                every, step = count - begin <= visits + 1, (so_far - appeal[c, begin]) / visits
                k, guesses, top = begin, 0.0, tops[path, h] - first
                for turn in range(-1 if top >= 0 else 0, count - begin if every else visits):
                    chosen, weight = top if turn < 0 else begin + turn, 1.0
                    if turn >= 0 and not every:
                        mark, span = appeal[c, begin] + (turn + offsets[path]) * step, count - k
                        while span > 1:
                            half = span >> 1
                            k += half * (appeal[c, np.uint64(k + half)] <= mark)
                            span -= half
                        chosen, weight = k, step / guide[c, cells[first + k], 1]
                    event = np.uint64(first + chosen)
                    if levels[event] > 1 or (turn >= 0 and chosen == top):
                        continue
                    events[made], places[made], weights[made] = event, slot * paths + path, weight
                    ruinous[made] = -np.inf if chosen > ruin else barrier - (ahead[chosen] - sizes[event])
                    to_beat[made] = least[path, h, np.int64(turn < 0)]
                    guesses += weight * guide[c, cells[event], 0]
                    made += 1
                totals[0, slot, path] += ahead[0] > barrier
                totals[1, slot, path] += guesses
                totals[2, slot, path] += blow
    return events[:made], places[:made], ruinous[:made], to_beat[:made], weights[:made]
