"""Small pieces of arithmetic that several blocks use."""

from amaranth import Cat, Mux, Signal, Value, signed


def register(name: str, bits: int) -> Signal:
    """Signed data, which is written before it is read and so needs no reset."""
    return Signal(signed(bits), name=name, reset_less=True)


def size(value: Value) -> Value:
    """The magnitude, less one if negative, which needs no carry chain."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


def held(value: Value, bits: int) -> Value:
    """A signed value, limited to `bits` bits."""
    if len(value) <= bits:
        return value
    sign = value[-1]
    is_over = size(value)[bits - 1 :].any()
    return Cat(Mux(is_over, (~sign).replicate(bits - 1), value[: bits - 1]), sign).as_signed()


def unless(clears: Value, value: Value) -> Value:
    return Mux(clears, 0, value)
