"""The record that the annealing kernels work on.

It has arrays of fixed size: kernels then pass a single pointer, and count no references. Addresses
have 32 bits, so that many are handled at once. Sets of items are bits.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from sapcert.solver.kernel import kernel
from sapcert.solver.plans.lanes import LANES
from sapcert.solver.plans.problem import OUT, Floats, Integers, Problem

WORDS = LANES
MAX_ITEMS = 64 * WORDS
MAX_RECTANGLES = 4096
MAX_SECTIONS = 8192
PROBES = 64
"""Rectangles that are tried together."""
LEVELS = 256
"""The addresses are cut into so many, to look up the items that are taller than a space."""

DEAREST = 2**40
"""Profits are integers from 1 to this."""
IMMOVABLE = 2**52
"""The price of evicting a fixed item."""

_CACHE_LINE = 64
_PADDING = 48  # keeps arrays from lying a power of two apart, where they would evict each other


def _arrays(kind: str, length: int, names: str) -> list[tuple[str, str, int]]:
    return [(name, kind, length + _PADDING) for name in names.split()]


State = Any
STATE = np.dtype(
    [
        *_arrays("i4", MAX_ITEMS, "size floor ceiling alignment first low high order best"),
        *_arrays("i4", MAX_ITEMS, "saved_low saved_high saved_order"),
        *_arrays("i4", MAX_ITEMS, "blocker after before spare sunk"),
        *_arrays("i4", MAX_ITEMS, "own_floor own_ceiling under over drawn"),
        *_arrays("f4", MAX_ITEMS, "odds running_odds"),
        *_arrays("i8", MAX_ITEMS, "profit price"),
        *_arrays("i4", MAX_RECTANGLES, "lower upper bottom top owner nearby"),
        *_arrays("i4", MAX_SECTIONS, "load saved_load lacking ground sky"),
        *_arrays("i4", PROBES, "probe probe_lower probe_upper probe_height probe_step probe_at"),
        *((name, "i8", WORDS) for name in ("chosen", "saved_chosen", "seen")),
        *((name, "i8", WORDS) for name in ("wanted", "evicted", "tried", "active")),
        *((name, "i8", WORDS) for name in ("own_active", "outside", "blocked")),
        ("taller", "i8", (LEVELS + 1, WORDS)),
        ("alive", "i8", (MAX_SECTIONS, WORDS)),  # at their whole size
        ("neighbours", "i8", (MAX_ITEMS, WORDS)),
        ("distance", "i4", (MAX_ITEMS, MAX_ITEMS)),  # read only where there are windows
        *((name, "i8") for name in ("items", "words", "sections", "roof", "level_bits", "work")),
        *((name, "i8") for name in ("windows", "plain", "unsettled", "tangled", "blockers")),
        *(
            (name, "i8")
            for name in ("placed", "saved_placed", "value", "saved_value", "best_value")
        ),
        *((name, "i8") for name in ("unders", "overs")),
        ("random", "u8"),
    ],
    align=True,
)


def can_hold(problem: Problem) -> bool:
    return (
        len(problem.size) <= MAX_ITEMS
        and len(problem.lower) <= MAX_RECTANGLES
        and len(problem.capacity) <= MAX_SECTIONS
    )


def empty_state(problem: Problem, seed: int) -> State:
    """A state with no item placed. `profit` has the problem's in proportion."""
    memory = np.zeros(STATE.itemsize + _CACHE_LINE, np.uint8)
    state = memory[-memory.ctypes.data % _CACHE_LINE :][: STATE.itemsize].view(STATE)[0]
    items, owners, roof = len(problem.size), problem.owners(), int(problem.capacity.max())
    windows = (problem.top - problem.bottom != problem.size[owners]).any()
    state["items"], state["words"] = items, (items + 63) // 64
    state["sections"], state["roof"] = len(problem.capacity), roof
    state["level_bits"] = (roof // LEVELS).bit_length()
    state["windows"], state["random"] = windows, seed
    state["plain"] = not windows and len(owners) == items and (problem.alignment == 1).all()
    profit = np.maximum(problem.profit / max(problem.profit.max(), 1e-300) * DEAREST, 1)
    columns = problem._asdict() | {"owner": owners, "load": roof - problem.capacity}
    columns |= {"lacking": columns["load"], "own_floor": problem.floor}
    columns["own_ceiling"] = problem.ceiling
    columns["profit"] = np.where(problem.fixed, IMMOVABLE, profit)
    for name in columns.keys() - {"fixed", "capacity"}:
        state[name][: len(columns[name])] = columns[name]
    return state


def activate(state: State, flags: NDArray[np.bool_], odds: Floats) -> None:
    """Say which items may be inserted, and how likely each is to be drawn for a move."""
    bits = np.packbits(flags, bitorder="little")
    for name in ("active", "own_active"):
        state[name].view(np.uint8)[: len(bits)] = bits
    state["odds"][: len(odds)] = odds


def current_plan(state: State) -> Integers:
    items = state["items"]
    placed = np.unpackbits(state["chosen"].view(np.uint8), count=items, bitorder="little")
    return np.where(placed, state["low"][:items], OUT).astype(np.int64)


@kernel
def uniform(s: State) -> float:
    """A random number in (0, 1), by SplitMix64."""
    s.random += np.uint64(0x9E3779B97F4A7C15)
    z = (s.random ^ s.random >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float((np.int64(z >> np.uint64(12)) + 0.5) * 2.0**-52)


index: Any = np.uint32
"""Unsigned, which spares indexing its test for a negative number."""


@kernel
def lowest_bit(word: int, bits: int) -> Any:
    """The first item in the given word of a set."""
    return word * 64 + trailing_zeros(bits)


@kernel
def is_placed(s: State, item: int) -> bool:
    return bool(s.chosen[index(item >> 6)] >> (item & 63) & 1)
