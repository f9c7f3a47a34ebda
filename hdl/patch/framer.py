"""From packets to frames. Nothing is buffered: bytes leave as they are made."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.patch import frames
from ..wavelet.streams import BYTES


class Framer(wiring.Component):
    """A frame ends with its packet, or before a byte that would not fit. A byte takes a clock."""

    def __init__(self, payload: int, compressor: int) -> None:
        self._room = payload - frames.HEAD_BYTES - frames.TAIL_BYTES
        self._start = frames.START | compressor << 1
        super().__init__({"i": In(BYTES), "o": Out(BYTES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, out = self.i.payload, self.o.payload
        used, number = Signal(range(self._room + 1)), Signal(frames.NUMBER_BITS)
        crc, ended = Signal(16, init=frames.CRC_START), Signal(init=1)
        byte, sends, closes = Signal(8), Signal(), Signal()
        has_room = ~self.o.valid | self.o.ready
        is_escape = word.byte == frames.ESCAPE

        def send(value: Value | int, following: str) -> None:
            m.d.comb += [byte.eq(value), sends.eq(1)]
            m.next = following

        def take() -> None:
            send(word.byte, "data")
            m.d.comb += self.i.ready.eq(1)
            m.d.sync += [used.eq(used + 1), ended.eq(word.last)]

        with m.FSM():
            with m.State("start"), m.If(has_room & self.i.valid):
                send(self._start | ended, "data")
                m.d.sync += [used.eq(0), ended.eq(0)]
            with m.State("data"), m.If(has_room & (self.i.valid | ended)):
                with m.If(ended | (used == self._room) | ((used == self._room - 1) & is_escape)):
                    send(frames.ESCAPE, "number")
                with m.Elif(is_escape):
                    send(frames.ESCAPE, "escaped")
                    m.d.sync += used.eq(used + 1)
                with m.Else():
                    take()
            with m.State("escaped"), m.If(has_room):
                take()
            with m.State("number"), m.If(has_room):
                send(Cat(number, ended, Const(0, 1)), "high")
                m.d.sync += number.eq(number + 1)
            # Sending the checksum through itself shifts it out.
            with m.State("high"), m.If(has_room):
                send(crc[8:], "low")
            with m.State("low"), m.If(has_room):
                send(crc[8:], "start")
                m.d.comb += closes.eq(1)

        with m.If(sends):
            mixed = crc[8:] ^ byte
            mixed ^= mixed >> 4
            m.d.sync += crc.eq(crc << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed)
            with m.If(closes):
                m.d.sync += crc.eq(frames.CRC_START)
            m.d.sync += [out.byte.eq(byte), out.last.eq(closes), self.o.valid.eq(1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
