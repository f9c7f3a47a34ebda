"""Combinational arithmetic on magnitudes."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value


def gate(value: Value, enable: Value) -> Value:
    """`value`, or 0 while it is not needed, so that the logic behind it stays still."""
    gated = value & enable.replicate(len(value))
    return gated[: len(value)].as_signed() if value.shape().signed else gated


def magnitude(value: Value) -> Value:
    """The size of a signed difference, which is never the most negative value of its width."""
    bits, negative = len(value) - 1, value[-1]
    return ((value[:bits] ^ negative.replicate(bits)) + negative)[:bits]


def clip(size: Value, bits: int) -> Value:
    """An unsigned value held to `bits` bits."""
    return size[:bits] | size[bits:].any().replicate(bits)


def square(size: Value) -> Value:
    """Each product of two different bits occurs twice, so half a multiplier is enough."""
    total: Value = Const(0)
    for place, bit in enumerate(iter(size)):
        total = total + Cat(Const(0, 2 * place), bit, Const(0, 1), gate(size[place + 1 :], bit))
    return total[: 2 * len(size)]


def divide(m: Module, remainder: Value, dividend: Value, divisor: Value) -> tuple[Value, Value]:
    """Long division, carried on from `remainder` over more bits: the quotient and what is left."""
    quotient: list[Value] = []
    for place in reversed(range(len(dividend))):
        trial = Cat(dividend[place], remainder)
        reduced = trial - divisor
        goes = ~reduced[-1]
        # A signal for each row, or Amaranth walks the shared expression exponentially often.
        remainder = Signal(len(divisor), name=f"remainder{place}")
        m.d.comb += remainder.eq(Mux(goes, reduced, trial))
        quotient.insert(0, goes)
    return Cat(quotient), remainder


def look_up(entries: Sequence[int], index: Value) -> Value:
    """`entries[index]`, as a tree that stops wherever the remaining bits make no difference."""
    if len(set(entries)) == 1:
        return Const(entries[0])
    half = len(entries) // 2
    return Mux(index[-1], look_up(entries[half:], index[:-1]), look_up(entries[:half], index[:-1]))


def first_set(flags: Value) -> Value:
    """The index of the lowest set bit, among a power of two of them. The last is the default."""
    if len(flags) == 1:
        return Const(0, 0)
    low, high = flags[: len(flags) // 2], flags[len(flags) // 2 :]
    in_high = ~low.any()
    if len(flags) == 2:
        return in_high
    return Cat(Mux(in_high, first_set(high), first_set(low)), in_high)


def bit_length(value: Value) -> Value:
    """As Python's, from a tree that halves the search at each level."""
    bits = Cat(Const(1, 1), value)

    def highest(part: Value, levels: int) -> Value:
        if levels == 0:
            return Const(0, 0)
        low, high = part[: 1 << levels - 1], part[1 << levels - 1 :]
        return Cat(Mux(high.any(), highest(high, levels - 1), highest(low, levels - 1)), high.any())

    return highest(bits, len(value).bit_length())


def leading_ones(value: Value) -> list[Value]:
    """For each bit, whether it is the highest that is set."""
    return [value[place] & ~value[place + 1 :].any() for place in range(len(value))]
