"""Operations on a stretch of an array of 32-bit integers, for kernels, sixteen at a time.

A task lives for a few dozen sections. On loops so short, the compiler's own vectorising spends most
of its time on the ragged ends; here those are masked. The stretch [lower, upper) must not be empty,
and the array's length must be a multiple of `LANES`. LLVM lowers the blocks for any processor.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 16

_WORD, _LANE = ir.IntType(64), ir.IntType(32)
_BLOCK = ir.VectorType(_LANE, LANES)
_ZEROS = ir.Constant(_BLOCK, [0] * LANES)


class _Stretch:
    """Emits the instructions of an operation on an array, `lower`, `upper` and perhaps a number."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.builder = builder
        self._array = context.make_array(signature.args[0])(context, builder, values[0]).data
        self._lower, self._upper, *numbers = (
            context.cast(builder, value, kind, types.int64)
            for kind, value in zip(signature.args[1:], values[1:], strict=True)
        )
        self.number = self._spread(numbers[0]) if numbers else _ZEROS

    def fold(self, step: Callable[[Any, Any, Any], Any]) -> Any:
        """`step` gets each block's address, which of its lanes are inside, and the last result."""
        b = self.builder
        first, length = b.and_(self._lower, _WORD(-LANES)), b.sub(self._upper, self._lower)
        lanes = b.add(self._spread(b.sub(first, self._lower)), _BLOCK(list(range(LANES))))
        length, entry, body = self._spread(length), b.block, b.append_basic_block()
        b.branch(body)
        b.position_at_end(body)
        start, positions, before = b.phi(_WORD), b.phi(_BLOCK), b.phi(_BLOCK)
        address = b.bitcast(b.gep(self._array, [start]), _BLOCK.as_pointer())
        result = step(address, b.icmp_unsigned("<", positions, length), before)
        following = b.add(start, _WORD(LANES))
        for phi, initial, later in (
            (start, first, following),
            (positions, lanes, b.add(positions, _BLOCK([LANES] * LANES))),
            (before, _ZEROS, result),
        ):
            phi.add_incoming(initial, entry)
            phi.add_incoming(later, body)
        done = b.append_basic_block()
        b.cbranch(b.icmp_signed("<", following, self._upper), body, done)
        b.position_at_end(done)
        return result

    def update(self, combine: Callable[[Any, Any], Any]) -> None:
        """Combine each value with the number."""

        def step(address: Any, inside: Any, _: Any) -> Any:
            old = self.builder.load(address, align=4)
            new = self.builder.select(inside, combine(old, self.number), old)
            self.builder.store(new, address, align=4)
            return _ZEROS

        self.fold(step)

    def greater(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed(">", one, other), one, other)

    def _spread(self, word: Any) -> Any:
        single = self.builder.insert_element(_ZEROS, self.builder.trunc(word, _LANE), _LANE(0))
        return self.builder.shuffle_vector(single, _ZEROS, _ZEROS)


def _highest(_: Any, values: Any, lower: Any, upper: Any) -> Any:
    """`max(0, *values[lower:upper])`."""

    def emit(*call: Any) -> Any:
        stretch = _Stretch(*call)
        b = stretch.builder

        def step(address: Any, inside: Any, most: Any) -> Any:
            return b.select(inside, stretch.greater(b.load(address, align=4), most), most)

        kind, name = ir.FunctionType(_LANE, [_BLOCK]), f"llvm.vector.reduce.smax.v{LANES}i32"
        reduce = cgutils.get_or_insert_function(b.module, kind, name)
        return b.zext(b.call(reduce, [stretch.fold(step)]), _WORD)

    return types.int64(values, lower, upper), emit


def _raise_to(_: Any, values: Any, lower: Any, upper: Any, height: Any) -> Any:
    """Make each of `values[lower:upper]` at least `height`."""

    def emit(*call: Any) -> None:
        stretch = _Stretch(*call)
        stretch.update(stretch.greater)

    return types.void(values, lower, upper, height), emit


def _add_to(_: Any, values: Any, lower: Any, upper: Any, amount: Any) -> Any:
    """`values[lower:upper] += amount`."""

    def emit(*call: Any) -> None:
        stretch = _Stretch(*call)
        stretch.update(stretch.builder.add)

    return types.void(values, lower, upper, amount), emit


def _unite(_: Any, target: Any, one: Any, other: Any) -> Any:
    """`target |= one & other`, for sets of items: arrays of `LANES` words of 64 bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = map(context.make_array, signature.args)
        kind = ir.VectorType(_WORD, LANES).as_pointer()
        addresses = [
            builder.bitcast(array(context, builder, value).data, kind)
            for array, value in zip(arrays, values, strict=True)
        ]
        old, *sets = (builder.load(address, align=8) for address in addresses)
        builder.store(builder.or_(old, builder.and_(*sets)), addresses[0], align=8)

    return types.void(target, one, other), emit


highest, raise_to, add_to, unite = map(intrinsic, (_highest, _raise_to, _add_to, _unite))
