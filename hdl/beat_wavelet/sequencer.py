"""Cuts the samples into packets and frames, repeats those before a beat, and paces the blocks."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters, Mode
from ...golden.beat_wavelet.alignment import END_GUARD
from ...golden.beat_wavelet.contexts import FLAGS, INDICES, MOVE, longest_gap
from ...golden.beat_wavelet.odds import SKEWS
from ...golden.beat_wavelet.state import SETUP_BITS
from ...golden.beat_wavelet.transform import FRAME, LEVELS
from ...golden.wavelet.contexts import EVEN
from ..turning_angle.operators import look_up
from ..wavelet.contexts import decision_of, packed
from ..wavelet.streams import DECISIONS
from .aligner import marked
from .operators import unless
from .regulator import commands

_PULSES = ("starts", "clears", "lifts", "flushes", "predicts", "flags", "closes")


class Sequencer(wiring.Component):
    """It gives the decisions that open a packet or a frame on `o`, while all else is `done`.

    A packet `starts`, and a fresh one also `clears`. Each sample either `lifts`, or `predicts`
    until it is `predicted`. A beat `flags` until the template has `turned`. A packet `closes` until
    it is `closed`, and meanwhile `position` holds its length less one.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        answers = ("lifted", "predicted", "done", "turned", "closed")
        super().__init__(
            dict.fromkeys(_PULSES, Out(1))
            | dict.fromkeys(answers, In(1))
            | {
                "i": In(marked(params.width)),
                "o": Out(DECISIONS),
                "regulator": Out(commands(params.width)),
                "wanted_mode": In(Mode),
                "is_predictive": Out(1),
                "is_fresh": Out(1),
                "time": Out(range(FRAME * (longest_gap(params.scale) + 1))),
                "position": Out(range(params.packet_samples)),
                "awake": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, head, loop, position = self._params, self.i.payload, self.regulator, self.position
        mode, predictive = loop.mode, self.is_predictive
        phase = Signal(range(FRAME))
        gap, last_gap = (
            Signal(range(longest_gap(params.scale) + 1), name=name, reset_less=True)
            for name in ("gap", "last_gap")
        )
        repeats = Signal(LEVELS)
        move, place = Signal(2, reset_less=True), Signal(range(SETUP_BITS), reset_less=True)
        moves, is_due, has_begun = Signal(reset_less=True), Signal(reset_less=True), Signal()
        since_fresh = Signal(range(max(params.refresh_packets, 2)), reset_less=True)

        is_beat = head.beat & (position < params.packet_samples - END_GUARD) & ~predictive
        is_repeat = is_beat & (phase != 0)
        is_end = head.last | (position == params.packet_samples - 1)
        ends = is_end & (predictive | phase.all())
        m.d.comb += [
            predictive.eq(Value.cast(mode)[1] if params.exact_modes else 0),
            loop.sample.eq(head.sample),
            self.time.eq(Cat(phase, gap)),
        ]

        def send(odds: Value | int, bit: Value) -> None:
            m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(decision_of(odds, bit))]

        def send_bits(number: Value, then: str) -> None:
            """From bit `place` down."""
            send(packed(EVEN), number.bit_select(place, 1))
            with m.If(self.o.ready):
                m.d.sync += place.eq(place - 1)
                with m.If(place == 0):
                    m.next = then

        def advance() -> None:
            m.d.comb += self.i.ready.eq(Mux(is_end, ends, ~is_repeat))
            m.d.sync += phase.eq(unless(predictive, phase + 1))
            with m.If(is_beat):
                m.d.sync += repeats.eq(unless(~is_repeat, repeats + 1))
            with m.If(~is_end & ~is_repeat):
                m.d.sync += position.eq(position + 1)
            m.next = "sample"
            with m.If(ends):
                m.d.sync += is_due.eq(head.last | (since_fresh == params.refresh_packets - 1))
                m.next = "flush"

        with m.FSM() as fsm:
            with m.State("open"), m.If(self.i.valid):
                m.d.comb += loop.changes.eq((mode != self.wanted_mode) | ~has_begun)
                m.d.sync += [mode.eq(self.wanted_mode), is_due.eq(is_due | loop.changes)]
                m.d.sync += has_begun.eq(1)
                m.next = "bound"
            with m.State("bound"):
                m.d.comb += loop.bounds.eq(predictive)
                m.d.sync += self.is_fresh.eq(is_due | predictive & ~loop.is_bounded)
                m.next = "start"
            with m.State("start"):
                m.d.comb += [self.starts.eq(1), self.clears.eq(self.is_fresh)]
                m.d.sync += [position.eq(0), since_fresh.eq(unless(self.is_fresh, since_fresh + 1))]
                m.next = "sample"
                with m.If(self.is_fresh):
                    m.d.sync += [gap.eq(-1), last_gap.eq(-1), place.eq(SETUP_BITS - 1)]
                    m.next = "setup"
            with m.State("setup"):
                setups = (Const(each, SETUP_BITS) for each in (params.mains_phases, params.scale))
                send_bits(Mux(predictive, *setups), "sample")

            with m.State("sample"), m.If(self.i.valid):
                with m.If(predictive):
                    m.d.comb += self.predicts.eq(1)
                    with m.If(self.predicted):
                        advance()
                with m.Elif(phase != 0):
                    m.next = "earn"
                with m.Elif(self.done):
                    m.d.comb += loop.settles.eq(1)
                    m.d.sync += [Cat(move, moves).eq(loop.move), place.eq(len(move) - 1)]
                    m.d.sync += gap.eq(gap + ~gap.all())
                    m.next = "moves"
            with m.State("moves"):
                send(packed(int(SKEWS[MOVE])), moves)
                with m.If(self.o.ready & moves):
                    m.next = "move"
                with m.Elif(self.o.ready):
                    m.next = "flag"
            with m.State("move"):
                send_bits(move, "flag")
            with m.State("flag"):
                send(_flag_odds(gap, last_gap), is_beat)
                with m.If(self.o.ready & is_beat):
                    m.d.sync += [gap.eq(0), last_gap.eq(gap), place.eq(LEVELS - 1)]
                    m.next = "repeats"
                with m.Elif(self.o.ready):
                    m.next = "earn"
            with m.State("repeats"):
                send_bits(repeats, "turn")
            with m.State("turn"):
                m.d.comb += self.flags.eq(1)
                with m.If(self.turned):
                    m.next = "earn"

            with m.State("earn"):
                is_turn = phase[:2] == loop.turn
                with m.If(~is_turn | self.done):
                    m.d.comb += [loop.earns.eq(is_turn), self.lifts.eq(1)]
                    m.next = "lift"
            with m.State("lift"), m.If(self.lifted):
                advance()

            with m.State("flush"):
                m.d.comb += self.flushes.eq(~predictive)
                m.next = "drain"
            with m.State("drain"), m.If(self.lifted & self.done):
                m.next = "close"
            with m.State("close"):
                m.d.comb += self.closes.eq(1)
                with m.If(self.closed):
                    m.next = "open"

        m.d.comb += self.awake.eq(self.i.valid | ~(fsm.ongoing("sample") | fsm.ongoing("open")))
        return m


def _flag_odds(gap: Value, last_gap: Value) -> Value:
    *by_lateness, after_silence = (packed(int(skew)) for skew in SKEWS[FLAGS:INDICES])
    lateness = gap - last_gap
    is_far = (lateness[2:] != 0) & ~lateness[2:].all()
    index = Cat(Mux(is_far, (~lateness[-1]).replicate(2), lateness[:2]), ~lateness[-1])
    return Mux(gap.all(), after_silence, look_up(by_lateness, index))
