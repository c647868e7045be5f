"""Instances of the kinds for which `jammed` and `stair` were designed, at the default parameters.

In both, the large and the small tasks each earn about half of what they earn together.
"""

import random

from sapcert import Instance, Step, Task

KIB = 1024


def jammed_family(seed: int = 0, count: int = 6) -> Instance:
    """Large tasks leave a low and uneven room, in which each small task is relatively large."""
    rng, capacity, rows = random.Random(seed), 1024 * KIB, []
    for lower in range(0, 6 * count, 6):
        room = rng.randint(capacity // 6, capacity // 3)
        rows.append((lower, lower + 6, capacity - room, rng.randint(90, 110)))
        for _ in range(6):
            start = lower + rng.randrange(6)
            end = min(start + rng.randint(2, 4), 6 * count)
            rows.append((start, end, rng.randint(room // 6, room // 3), rng.randint(12, 22)))
    return Instance([Task(f"t{n}", *row) for n, row in enumerate(rows)], capacity)


def stair_family(seed: int = 0, count: int = 3) -> Instance:
    """Small tasks start on a staircase of the capacity and reach out over rival large tasks.

    Every other staircase is mirrored.
    """
    rng, rows, capacities = random.Random(seed), [], []
    for number in range(count):
        base = rng.randint(500 * KIB, 600 * KIB)
        levels = [base + step * 100 * KIB for step in (0, 1, 2, 3, 4, 4, 4, 4, 4, 4, 4)]
        own = [
            (rng.randint(1, 4), rng.randint(6, 11), rng.randint(20, 50) * KIB, rng.randint(15, 25))
            for _ in range(10)
        ]
        for lower in (5, 8):
            own.append((lower, lower + 3, base - rng.randint(0, 50 * KIB), rng.randint(80, 90)))
            own.append((lower, lower + 3, base + 300 * KIB, rng.randint(95, 105)))
        if number % 2:
            own = [(11 - upper, 11 - lower, *rest) for lower, upper, *rest in own]
            levels.reverse()
        at = len(capacities)
        rows += [(at + lower, at + upper, *rest) for lower, upper, *rest in own]
        capacities += levels
    steps = tuple(Step(time, time + 1, capacity) for time, capacity in enumerate(capacities))
    return Instance([Task(f"t{n}", *row) for n, row in enumerate(rows)], steps)
