"""A tree in VIPR: one linear combination for each case, and an unsplit for each split."""

from collections.abc import Sequence
from itertools import accumulate

from sapcert.exports.vipr.document import File, Variable
from sapcert.model.allocation.bounds import Tree
from sapcert.model.allocation.headroom import Room


def derive_tree(
    file: File, room: Room, held: Sequence[Variable], tree: Tree, rows: Sequence[tuple[int, int]]
) -> int:
    """Derive that the shares collected are at most the tree's value.

    `rows` has a constraint and its limit for each time: on the tree's tasks alone, in its unit.
    """
    shares = dict(zip(tree.tasks, tree.shares, strict=True))
    loads = room.spans(tree.tasks, tree.times)
    prices = [0] * len(rows)
    # By split, in order: the value and derivation of the side that holds the task, once it is done.
    path: dict[int, tuple[int, int] | None] = {}
    for case in tree.cases:
        path |= dict.fromkeys(case.splits)
        for row, price in zip(case.rows, case.prices, strict=True):
            prices[row] = price
        before, rest = [0, *accumulate(prices)], dict(shares)
        for task, first, end, load in loads:
            rest[task] -= load // tree.unit * (before[end] - before[first])
        using = {constraint: price for (constraint, _), price in zip(rows, prices, strict=True)}
        value = sum(limit * price for (_, limit), price in zip(rows, prices, strict=True))
        for task, gain in rest.items():
            is_held = path[task] is None if task in path else gain > 0
            value += gain * is_held
            if is_held == (gain > 0):
                using[held[task].ceiling if is_held else held[task].floor] = gain
            else:
                using[file.literal(held[task], is_held)] = gain
        proof = file.combine(shares, value, using)
        while path and (other := path[task := next(reversed(path))]):
            value = max(value, other[0])
            proof = file.unsplit(shares, value, held[task].number, proof, other[1])
            del path[task]
        if path:
            path[task] = value, proof
    return proof
