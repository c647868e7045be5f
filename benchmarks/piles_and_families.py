"""Instances of the kinds that `pile` and `laminar` were designed for.

In both, large tasks hang from the top and leave a room of uneven height, which has more small tasks
than it can hold. Each kind of task earns about half of the best profit.
"""

import random

from sapcert import Instance, Task

CAPACITY = 4096


def pile_family(seed: int, phases: int = 4) -> Instance:
    """Each phase has a room that rises in equal steps to one peak, and falls again."""
    bits, step = random.Random(seed), CAPACITY // 4
    rooms = []
    for _ in range(phases):
        rooms += [0, step, 2 * step, 3 * step, 2 * step, step]
    return _under_roof(bits, rooms, lambda room: (step // 16, step // 4))


def laminar_family(seed: int, phases: int = 4) -> Instance:
    """The room has peaks on peaks, and its small tasks are slight against its height."""
    bits = random.Random(seed)
    rooms = []
    for _ in range(phases):
        low, middle = bits.randint(400, 800), bits.randint(1400, 2000)
        rooms += [low, middle, bits.randint(2600, 3400), middle, bits.randint(2600, 3400), middle]
    return _under_roof(bits, rooms, lambda room: (room // 40, room // 14))


def _under_roof(bits, rooms, sizes_in) -> Instance:
    """A large task fills the capacity above each room. Small ones end before a lower room."""
    tasks, starts = [], [0]
    for room in rooms:
        starts.append(starts[-1] + bits.randint(3, 5))
        tasks.append((starts[-2], starts[-1], CAPACITY - room, bits.randint(5, 6)))
    for at, room in enumerate(rooms):
        stop = next((k for k in range(at, len(rooms)) if rooms[k] < room), len(rooms))
        area = room * (starts[at + 1] - starts[at]) * 5 // 4
        while area > 0:
            lower = bits.randrange(starts[at], starts[at + 1])
            upper = min(lower + bits.randint(2, 8), starts[stop])
            size = bits.randint(*sizes_in(room))
            tasks.append((lower, upper, size, bits.randint(3, 5)))
            area -= size * (upper - lower)
    return Instance(
        [
            Task(f"t{number}", lower, upper, size, rate * size * (upper - lower))
            for number, (lower, upper, size, rate) in enumerate(tasks)
        ],
        CAPACITY,
    )
