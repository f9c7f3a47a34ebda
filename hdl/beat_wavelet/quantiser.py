"""The `wavelet` core's quantiser, with a step and a dead zone for each of six bands."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from ...golden.beat_wavelet.contexts import QUESTIONS
from ...golden.beat_wavelet.state import DEAD_ZONE_OFFSETS, STEP_OFFSETS
from ..arithmetic import one_hot
from ..wavelet import quantiser
from .operators import unless


class Quantiser(quantiser.Quantiser):
    plain = QUESTIONS

    def _step_multiple(self, m: Module, for_dead_zone: Value, band: Value) -> Signal:
        offset, own = Signal(signed(6)), Signal(signed(len(self.code) + 2))
        pairs = enumerate(zip(DEAD_ZONE_OFFSETS, STEP_OFFSETS, strict=True))
        m.d.comb += [
            offset.eq(one_hot([(band == n, Mux(for_dead_zone, *pair)) for n, pair in pairs])),
            own.eq(self.code + offset),
        ]
        code = unless(own[-1], own[:-1])
        exponent = code[3:]
        is_none = for_dead_zone & (own[-1] | (self.code == 0))
        whole = Cat(exponent > 2, exponent > 1, exponent > 0)  # a step is a whole number
        mantissa = unless(is_none, Cat(code[:3] & whole, Const(1, 1)))
        shift, multiple = Signal(quantiser.size_bits(self._width)), Signal(self._width + 2)
        m.d.comb += [
            shift.eq(exponent + unless(for_dead_zone, self.first_bits)),
            multiple.eq((mantissa << shift) >> 3),
        ]
        return multiple
