"""A block small enough for ngspice that does what the cores do: subtract, add and gate a clock."""

import numpy as np
from amaranth import Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.samples import DEFAULT_WIDTH, Samples
from ...hdl.case import Case, Stimulus

SUM_BITS = 16


class CurveLength(wiring.Component):
    """Gives the running sum of |x[n] − x[n−1]|, which wraps, one clock after each sample."""

    i: In(stream.Signature(signed(DEFAULT_WIDTH)))  # type: ignore[valid-type]
    o: Out(stream.Signature(SUM_BITS))  # type: ignore[valid-type]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        previous = Signal.like(self.i.payload)
        m.d.comb += self.i.ready.eq(~self.o.valid | self.o.ready)
        with m.If(self.i.ready):
            m.d.sync += self.o.valid.eq(self.i.valid)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += previous.eq(self.i.payload)
            m.d.sync += self.o.payload.eq(self.o.payload + abs(self.i.payload - previous))
        return m


def case(samples: Samples) -> Case:
    lengths = np.cumsum(abs(np.diff(samples, prepend=0))) % (1 << SUM_BITS)
    return Case("curve length", Stimulus({"payload": samples}), {"payload": lengths})
