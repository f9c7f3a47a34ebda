"""The height and width of the wave under each peak of the envelope. Each clock is one sample."""

from amaranth import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.heart_rate.parameters import HeartRateParameters


class Shape(wiring.Component):
    """The flags tell of the samples since `clears`, up to the one before this."""

    def __init__(self, params: HeartRateParameters) -> None:
        self.params = params
        flags = {"clears": In(1), "is_wide": Out(1), "is_tall": Out(1)}
        super().__init__({"sample": In(signed(params.width))} | flags)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, least = self.params, self.params.least_swing
        total = Signal(signed(params.width + params.baseline_shift))
        swing = Signal(signed(params.width + 1))
        m.d.comb += swing.eq(self.sample - total.shift_right(params.baseline_shift))
        m.d.sync += total.eq(total + swing)
        size = swing[:-1] ^ swing[-1].replicate(params.width)

        count = Signal(range(params.spike_samples + 2))
        has_risen, has_fallen, is_high = Signal(), Signal(), Signal()
        moves = size > least // 2
        m.d.comb += self.is_wide.eq(count > params.spike_samples)
        m.d.comb += self.is_tall.eq(has_risen & has_fallen & is_high)
        m.d.sync += [
            count.eq(count + ((size > least) & ~self.is_wide)),
            has_risen.eq(has_risen | moves & ~swing[-1]),
            has_fallen.eq(has_fallen | moves & swing[-1]),
            is_high.eq(is_high | (size > 2 * least)),
        ]
        with m.If(self.clears):
            m.d.sync += [each.eq(0) for each in (count, has_risen, has_fallen, is_high)]
        return m
