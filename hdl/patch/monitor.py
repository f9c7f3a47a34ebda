"""The state of the patient, where each packet ends, and what follows its coded samples."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.bitfields import size
from ...golden.heart_rate.parameters import BPM_BITS
from ...golden.patch import PatchParameters, State
from ...golden.patch.packets import BEAT_BYTES, TRAILER
from ..arithmetic import one_hot
from ..wavelet.streams import BYTES


class Monitor(wiring.Component):
    """`notes` takes a sample's condition and the detector's word on it. `ends` then holds.

    The compressor's packet passes from `i` to `o`, and beats and trailer follow it. After a sample
    that `ends` a packet, no other may be noted until `ends` has fallen with the last byte.
    """

    def __init__(self, params: PatchParameters) -> None:
        self._params = params
        inputs = {"notes": 1, "condition": TRAILER["state"], "clips": 1, "i": BYTES}
        inputs |= {"has_word": 1, "is_beat": 1, "rate": BPM_BITS}
        outputs = {"ends": 1, "state": TRAILER["state"], "bpm": BPM_BITS, "o": BYTES}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(shape) for name, shape in outputs.items()}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params = self._params
        place, stop = Signal(range(params.packet_samples)), Signal(TRAILER["stop"])
        beats = Signal(range(params.packet_beats + 1))
        places = [
            Signal.like(place, name=f"beat{index}", reset_less=True)
            for index in range(params.packet_beats)
        ]
        earlier, state = Signal.like(self.state), Signal.like(self.state)
        clipped, was_watched = Signal(), Signal(init=1)

        is_good = self.condition == State.GOOD
        has_word = self.has_word & is_good
        has_beat, is_watched = has_word & self.is_beat, was_watched & is_good & ~self.clips
        with m.If(~is_good):
            m.d.comb += state.eq(self.condition)
        with m.Elif(~has_beat & ((has_word & is_watched) | (self.state == State.ASYSTOLE))):
            m.d.comb += state.eq(State.ASYSTOLE)
        is_full = (place == params.packet_samples - 1) | (
            has_beat & (beats == params.packet_beats - 1)
        )
        with m.If(self.notes):
            m.d.sync += [place.eq(place + 1), stop.eq(stop + 1), clipped.eq(clipped | self.clips)]
            m.d.sync += [earlier.eq(self.state), self.state.eq(state)]
            m.d.sync += was_watched.eq(is_watched | has_word)
            m.d.sync += self.ends.eq(is_full | (state != self.state))
            with m.If(has_word | ~is_good):
                m.d.sync += self.bpm.eq(Mux(is_good, self.rate, 0))
            with m.If(has_beat):
                m.d.sync += beats.eq(beats + 1)
                for index, noted in enumerate(places):
                    with m.If(beats == index):
                        m.d.sync += noted.eq(place)

        trailer = Signal(data.StructLayout(TRAILER))
        fields = {"stop": stop, "bpm": self.bpm, "beats": beats, "state": self.state}
        fields |= {"earlier_state": earlier, "clipped": clipped}
        m.d.comb += [trailer[name].eq(value) for name, value in fields.items()]
        tail = [trailer.as_value().word_select(at, 8) for at in reversed(range(size(TRAILER)))]
        at = Signal(range(max(BEAT_BYTES * params.packet_beats + 1, len(tail))))
        chosen = one_hot([(at[1:] == index, noted) for index, noted in enumerate(places)])
        wide = Cat(chosen, Const(0, 8 * BEAT_BYTES - len(chosen)))
        out, moves = self.o.payload, self.o.valid & self.o.ready

        with m.FSM():
            with m.State("coded"):
                m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
                m.d.comb += out.byte.eq(self.i.payload.byte)
                with m.If(moves & self.i.payload.last):
                    m.next = "beats"
            with m.State("beats"):
                m.d.comb += self.o.valid.eq(at[1:] != beats)
                m.d.comb += out.byte.eq(Mux(at[0], wide[:8], wide[8:]))
                with m.If(~self.o.valid):
                    m.d.sync += at.eq(0)
                    m.next = "trailer"
                with m.Elif(moves):
                    m.d.sync += at.eq(at + 1)
            with m.State("trailer"):
                m.d.comb += [self.o.valid.eq(1), out.last.eq(at == len(tail) - 1)]
                m.d.comb += out.byte.eq(one_hot([(at == n, byte) for n, byte in enumerate(tail)]))
                with m.If(moves & out.last):
                    m.d.sync += [each.eq(0) for each in (at, place, beats, clipped, self.ends)]
                    m.next = "coded"
                with m.Elif(moves):
                    m.d.sync += at.eq(at + 1)
        return m
