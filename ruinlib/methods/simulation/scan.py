"""The compiled pass over a block of paths that finds, claim by claim, the size that would ruin.

A deficit is losses less income so far, so the surplus is negative where the deficit exceeds the capital.
"""

import numpy as np

from ruinlib.model.arrays import Floats, Integers, kernel

SUM, ANY, ALL = range(3)


@kernel
def scan(
    times: Floats,  # (event): arrivals and checkpoints of all paths, end to end
    starts: Integers,  # (path + 1)
    cells: Integers,  # (event): the column of `guess` and `appeal` for its time
    levels: Floats,  # (line, event); 2 at a checkpoint
    sizes: Floats,  # (line, event)
    received: Floats,  # (line, event): income by then, premiums of policies included
    collected: Floats,  # (line, event): those premiums alone, or no columns if there are none
    horizons: Floats,  # (horizon)
    received_at_end: Floats,  # (line, horizon): continuous income
    barriers: Floats,  # (line, capital): each line's capital; under SUM every row holds the whole
    slots: Integers,  # (capital, horizon): the row of the output for a point, or −1 to skip it
    guess: Floats,  # (line, capital, cell): roughly the chance that a claim there ruins
    appeal: Floats,  # (line, capital, cell): how much a claim there deserves a visit
    offsets: Floats,  # (path): uniform
    visits: int,
    rule: int,
    anytime: bool,  # else only the surplus at the horizon matters
    stagewise: bool,  # visit only the claims since the horizon before
) -> tuple[Floats, Floats, Floats, Integers, Integers, Floats]:
    """Per point and path: whether it is ruined, its sum of guesses, and each line's final surplus. Per line:
    the number of visits, their (event, point·paths + path), and their (ruinous size, level to beat, weight).

    The claim of smallest level is always visited, and about `visits` others by systematic sampling.
    """
    lines, paths, points = sizes.shape[0], starts.size - 1, slots.max() + 1
    tracks, longest = 1 if rule == SUM else lines, np.max(starts[1:] - starts[:-1])
    ruined, guessed, final = (
        np.zeros((points, paths)),
        np.zeros((points, paths)),
        np.empty((tracks, points, paths)),
    )
    room = points * min(paths * (visits + 2), times.size + paths)
    made, where, what = (
        np.zeros(lines, np.int64),
        np.empty((lines, 2, room), np.int64),
        np.empty((lines, 3, room)),
    )
    deficit, before, after = np.empty((tracks, longest)), np.empty(longest + 1), np.empty(longest + 1)
    appeal_so_far, worst = np.zeros((lines, barriers.shape[1], longest + 1)), np.empty(tracks)
    paid, closing = np.empty(tracks), np.empty(tracks)
    in_use = np.array([slots[c].max() >= 0 for c in range(slots.shape[0])])

    for path in range(paths):
        first, last = starts[path], starts[path + 1]
        for line in range(lines):
            for c in range(in_use.size):
                total = 0.0
                for k in range((last - first) * in_use[c]):
                    total += appeal[line, c, np.uint64(cells[first + k])]
                    appeal_so_far[line, c, k + 1] = total
        count, top, top_line, lowest, second = 0, -1, -1, 1.0, 1.0
        paid[:] = 0.0
        for h in range(horizons.size):
            known, begin = count, count * stagewise
            if stagewise:
                top, top_line, lowest, second = -1, -1, 1.0, 1.0
            while first + count < last and times[first + count] <= horizons[h]:
                count += 1
            for line in range(lines):
                track, fresh = line * (rule != SUM), rule != SUM or line == 0
                total = 0.0
                base = paid[track] if fresh else 0.0
                for k in range(known, count):
                    level = levels[line, first + k]
                    if level < second:
                        second = max(level, lowest)
                        if level < lowest:
                            top, top_line, lowest = k, line, level
                    total += sizes[line, first + k]
                    deficit[track, k] = (
                        (base if fresh else deficit[track, k]) + total - received[line, first + k]
                    )
                paid[track] += total
            closing[:] = paid
            for line in range(lines):
                policies = collected[line, first + count - 1] if collected.size and count else 0.0
                closing[line * (rule != SUM)] -= received_at_end[line, h] + policies

            for line in range(lines):
                track, ready = line * (rule != SUM), False
                for c in range(in_use.size):
                    slot = slots[c, h]
                    if slot < 0:
                        continue
                    # Deficits of this line count only while, under ALL, every other line is negative.
                    if not ready or rule == ALL:
                        ready, counts = True, True
                        for other in range(tracks * (rule == ALL)):
                            counts &= other == track or closing[other] > barriers[other, c]
                        high = closing[track] if counts else -np.inf
                        for k in range(count):
                            after[k] = deficit[track, k] if anytime else -np.inf
                        for other in range(tracks * (rule == ALL)):
                            for k in range(count * (other != track)):
                                if deficit[other, k] <= barriers[other, c]:
                                    after[k] = -np.inf
                        so_far = -np.inf
                        for k in range(count):
                            before[k], so_far = so_far, max(so_far, after[k])
                        for k in range(count - 1, -1, -1):
                            high = after[k] = max(high, after[k])
                        after[count] = high
                        for other in range(tracks * (rule == ANY)):
                            worst[other] = closing[other]
                            for k in range(count * anytime):
                                worst[other] = max(worst[other], deficit[other, k])
                    barrier, lost_elsewhere = barriers[line, c], False
                    for other in range(tracks * (rule == ANY)):
                        lost_elsewhere |= other != track and worst[other] > barriers[other, c]
                    ruined[slot, path] = lost_elsewhere or after[count] > barrier
                    final[track, slot, path] = barrier - closing[track]

                    every, passed = count - begin <= visits + 1, appeal_so_far[line, c, begin]
                    step = (appeal_so_far[line, c, count] - passed) / visits
                    k, tally = begin, 0.0
                    for visit in range(-1, count - begin if every else visits):
                        weight = 1.0
                        if visit < 0:
                            if top_line != line:
                                continue
                            chosen = top
                        else:
                            if every:
                                k = begin + visit
                            else:
                                mark, span = passed + (visit + offsets[path]) * step, count - k
                                while span > 1:
                                    half = span >> 1
                                    k += half * (appeal_so_far[line, c, k + half] <= mark)
                                    span -= half
                            chosen = k
                            if (k == top and line == top_line) or levels[line, first + k] > 1:
                                continue
                            if not every:
                                weight = step / appeal[line, c, cells[first + k]]
                        n, event = made[line], first + chosen
                        lost = lost_elsewhere or before[chosen] > barrier
                        where[line, 0, n], where[line, 1, n] = event, slot * paths + path
                        what[line, 0, n] = -np.inf if lost else barrier - (after[chosen] - sizes[line, event])
                        what[line, 1, n], what[line, 2, n] = second if visit < 0 else lowest, weight
                        made[line] = n + 1
                        tally += weight * guess[line, c, cells[event]]
                    guessed[slot, path] += tally
                    if top < 0:  # no claim to condition on
                        ruined[slot, path] *= -1
    return ruined, guessed, final, made, where, what
