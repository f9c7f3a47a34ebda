"""Into logarithms and back, so that a square is a shift and a weight is a sum."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.wavelet.regulator import CREDIT_BITS
from ..arithmetic import one_hot


class Logarithm(wiring.Component):
    """The leading one of `2 * magnitude + 1`, and the four bits that follow it."""

    def __init__(self, bits: int) -> None:
        super().__init__({"magnitude": In(bits), "exponent": Out(range(bits + 1)), "top": Out(4)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        doubled = Cat(Const(0, 4), Const(1, 1), self.magnitude)
        places = range(len(self.magnitude) + 1)
        leads = [doubled[n + 4] & ~doubled[n + 5 :].any() for n in places]
        m.d.comb += [
            self.exponent.eq(one_hot([(leads[n], n) for n in places])),
            self.top.eq(one_hot([(leads[n], doubled[n : n + 4]) for n in places])),
        ]
        return m


class Antilogarithm(wiring.Component):
    """`2 ** (level / 8 + bits - 3)`, linear within an octave, and at most `2 ** bits`."""

    def __init__(self, level: Value, bits: int = CREDIT_BITS) -> None:
        super().__init__({"level": In(level.shape()), "term": Out(bits + 1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        mantissa, octave = Cat(self.level[:3], Const(1, 1)), self.level.shift_right(3)
        bits = len(self.term) - 1
        lowest = 3 - bits
        octaves = range(lowest, lowest + bits)
        is_at = Signal(bits)
        m.d.comb += is_at.eq(Cat(octave == each for each in octaves))
        terms = [(is_at[n], mantissa.shift_left(n)[3:]) for n in range(bits)]
        m.d.comb += self.term[:-1].eq(one_hot(terms))
        m.d.comb += self.term[-1].eq(~octave[-1] & ~is_at[-lowest:].any())
        return m
