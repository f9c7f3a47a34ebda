"""Takes the guess off each value, and once the miss is quantised works out what the decoder has."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet.transform import LOW_BAND
from ..arithmetic import one_hot
from ..wavelet.streams import BAND, errors, misses
from .operators import register, unless


def guesses(width: int) -> wiring.Signature:
    """The differ's side. `guess` must hold from when its source is `ready` until it `has_miss`.

    It `begins` on a value. `decoded` is then the miss while it `has_miss`, and in the next clock
    that plus the guess while it `has_value`.
    """
    pulses = dict.fromkeys(["begins", "has_miss", "has_value"], Out(1))
    word = signed(width + 2)
    return wiring.Signature(pulses | {"decoded": Out(word), "guess": In(word), "ready": In(1)})


class Differ(wiring.Component):
    """One addition a clock. Sums wrap at two bits more than a sample, as the decoder's do.

    The low band and the predictor's samples are first taken from the decoded one before. `weighs`
    marks the clock before a miss is offered.
    """

    def __init__(self, width: int) -> None:
        self._width = width
        super().__init__(
            {
                "i": In(misses(width)),
                "o": Out(misses(width)),
                "error": In(errors(width)),
                "may_spend": In(1),
                "guesses": Out(guesses(width)),
                "clears": In(1),
                "weighs": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, error = self.guesses, self.error.payload
        total, low = register("total", self._width + 2), register("low", self._width + 2)
        band = Signal(BAND, reset_less=True)
        adds, keeps = Signal(), Signal()

        with m.FSM() as fsm:
            with m.State("value"):
                m.d.comb += [
                    self.i.ready.eq(1),
                    given.begins.eq(self.i.valid),
                    adds.eq(self.i.valid),
                ]
                with m.If(self.i.valid):
                    m.d.sync += band.eq(self.i.p.band)
                    m.next = "guess"
            with m.State("guess"), m.If(given.ready):
                m.d.comb += [adds.eq(1), self.weighs.eq(1)]
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "error"
            with m.State("error"):
                m.d.comb += self.error.ready.eq(self.may_spend)
                with m.If(self.error.valid & self.may_spend):
                    m.d.comb += adds.eq(1)
                    m.next = "miss"
            with m.State("miss"):
                m.d.comb += [given.has_miss.eq(1), adds.eq(1)]
                m.next = "sum"
            with m.State("sum"):
                m.d.comb += [given.has_value.eq(1), keeps.eq(band >= LOW_BAND)]
                m.next = "value"

        at = fsm.ongoing
        operand, result = Signal.like(total, name="operand"), Signal.like(total, name="result")
        uses_low = at("value") & (self.i.p.band >= LOW_BAND) | at("sum")
        subtracts = at("value") | at("guess") | at("error")
        inverts = subtracts ^ (at("error") & error.inverted)
        sources = [(uses_low, low), (at("guess") | at("miss"), given.guess)]
        m.d.comb += [
            operand.eq(one_hot([*sources, (at("error"), error.value)])),
            result.eq(
                Mux(at("value"), self.i.p.value, total)
                + (operand ^ inverts.replicate(len(operand)))
                + subtracts
            ),
            self.o.p.value.eq(total),
            self.o.p.band.eq(band),
            given.decoded.eq(total),
        ]
        with m.If(adds):
            m.d.sync += total.eq(result)
        with m.If(keeps | self.clears):
            m.d.sync += low.eq(unless(self.clears, result))
        return m
