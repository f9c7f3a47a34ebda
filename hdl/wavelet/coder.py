"""The arithmetic coder: decisions in, a packet's body out."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.wavelet.entropy import FULL_RANGE
from ...golden.wavelet.framing import ESCAPE
from .streams import BYTES, DECISION, DECISIONS, SIXTH_SHIFT

_BITS = stream.Signature(data.StructLayout(dict.fromkeys(["carry", "bit", "completes", "last"], 1)))
"""A carry into the bits so far, then one more, which may complete a byte and the body."""


class Interval(wiring.Component):
    """Narrows the interval. A decision takes a clock, or as many as the bits that it costs.

    While `flushes` is high it fills up the last byte, once, and starts afresh.
    """

    def __init__(self, has_sixth: bool = False) -> None:
        self._has_sixth = has_sixth
        # Named here for the proofs to watch.
        self.span, self.narrows = Signal(8, init=FULL_RANGE, name="span"), Signal(name="narrows")
        super().__init__({"i": In(DECISIONS), "flushes": In(1), "o": Out(_BITS), "awake": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        decision, has_decision = Signal(DECISION, reset_less=True), Signal()
        low, span = Signal(8), self.span
        count, flushed = Signal(3), Signal()
        out = self.o.payload

        has_room = ~self.o.valid | self.o.ready
        decides = has_decision & span[-1]
        m.d.comb += self.narrows.eq(decides & has_room)
        pads = self.flushes & ~flushed & ~has_decision & span[-1]
        m.d.comb += self.i.ready.eq(~has_decision | (span[-1] & has_room))
        with m.If(self.i.ready & (self.i.valid | has_decision)):
            m.d.sync += has_decision.eq(self.i.valid)
            with m.If(self.i.valid):
                m.d.sync += decision.eq(self.i.payload)

        unlikely, likely, narrowed = (Signal(8, name=n) for n in ("unlikely", "likely", "narrowed"))
        start, rises, shifts = Signal(9), decides & decision.unlikely, Signal()
        third = Cat(Const(0, 3), span[5:] + 3)
        m.d.comb += [
            unlikely.eq(Mux(decision.shift == 0, third, span >> decision.shift)),
            likely.eq(span - unlikely),
            narrowed.eq(Mux(decides, Mux(decision.unlikely, unlikely, likely), span)),
            start.eq(low + Mux(rises, likely, 0)),
            shifts.eq(~narrowed[-1] | pads),
        ]
        if self._has_sixth:
            with m.If(decision.shift == SIXTH_SHIFT):
                m.d.comb += unlikely.eq(third >> 1)
        ends = pads & count.all()
        is_busy = has_decision | ~span[-1] | self.o.valid | flushed
        m.d.comb += self.awake.eq(self.i.valid | self.flushes | is_busy)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(has_room & (has_decision | ~span[-1] | pads)):
            with m.If(~pads | ends):
                m.d.sync += span.eq(
                    Mux(ends, FULL_RANGE, Mux(narrowed[-1], narrowed, narrowed << 1))
                )
            # An unlikely outcome always shifts, so nothing else moves `low`.
            with m.If(shifts):
                m.d.sync += [low.eq(Mux(ends, 0, start << 1)), count.eq(count + 1)]
                m.d.sync += [out.carry.eq(start[8]), out.bit.eq(start[7]), self.o.valid.eq(1)]
                m.d.sync += [out.completes.eq(count.all()), out.last.eq(ends), flushed.eq(ends)]
        with m.If(~self.flushes & flushed):
            m.d.sync += flushed.eq(0)
        return m


class Digits(wiring.Component):
    """Gathers bits into bytes. Each waits for the carry from the next, and no longer.

    A byte that reaches 255 goes out as 255 and the excess, so a later carry never has to ripple.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(_BITS), "o": Out(BYTES), "awake": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        token, out = self.i.payload, self.o.payload
        growing, waiting = Signal(9), Signal(8, reset_less=True)
        complete, has_waiting, final = Signal(), Signal(), Signal()
        owes, excess = Signal(), Signal(reset_less=True)

        digit = waiting + growing[8]
        escapes = waiting[1:].all() & (waiting[0] | growing[8])
        sends = has_waiting & (complete | final)
        m.d.comb += [
            self.awake.eq(self.i.valid | complete | owes | final),
            self.o.valid.eq(owes | sends),
            out.byte.eq(Mux(owes, excess, Mux(escapes, ESCAPE, digit))),
            out.last.eq(final & ~complete & Mux(owes, ~has_waiting, ~escapes)),
        ]
        moves_up = complete & ~owes & (~has_waiting | self.o.ready)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [owes.eq(~owes & escapes), excess.eq(waiting[0] & growing[8])]
            m.d.sync += [has_waiting.eq(has_waiting & owes), final.eq(final & ~out.last)]

        m.d.comb += self.i.ready.eq(~final & (~complete | moves_up))
        takes = self.i.valid & self.i.ready
        with m.If(moves_up):
            m.d.sync += [waiting.eq(growing), has_waiting.eq(1)]
        with m.If(moves_up | takes):
            so_far = Mux(complete, 0, growing[:8]) + (takes & token.carry)
            m.d.sync += growing.eq(Cat(takes & token.bit, so_far))
            m.d.sync += complete.eq(takes & token.completes)
        with m.If(takes & token.last):
            m.d.sync += final.eq(1)
        return m
