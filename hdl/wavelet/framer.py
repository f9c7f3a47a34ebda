"""Header, body, trailer and checksum, a byte a clock."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.wavelet import framing
from ..arithmetic import one_hot
from .streams import BYTES


class Framer(wiring.Component):
    """`starts` sends a header, during which `code` must hold. `closed` comes with the last byte.

    With `has_flag`, the port `flag` takes the place of the sequence number's top bit.
    """

    def __init__(self, crc_start: int = 0, has_flag: bool = False) -> None:
        self._crc_start, self._has_flag = crc_start, has_flag
        inputs = {"starts": 1, "predictive": 1, "code": 8, "count": framing.COUNT_BITS}
        inputs |= {"flag": 1} if has_flag else {}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {"i": In(BYTES), "o": Out(BYTES), "closed": Out(1), "awake": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sequence = Signal(framing.SEQUENCE_BITS - self._has_flag)
        crc = Signal(16, init=self._crc_start)
        byte, out = Signal(8), Signal(8, reset_less=True)
        escape = Const(framing.ESCAPE, 8)
        kind = framing.START | Cat(
            sequence[8:], *[self.flag] if self._has_flag else [], self.predictive
        )
        header = [escape, kind, sequence[:8], self.code]
        # Sending the checksum through itself shifts it out, and leaves zero for the next packet.
        trailer = [escape, framing.END | self.count[8:], self.count[:8], crc[8:], crc[8:]]
        choices = [*header, self.i.payload.byte, *trailer]

        place = Signal(range(len(choices) + 1))  # 0 between packets
        in_body, at_end = place == len(header) + 1, place == len(choices)
        has_room = ~self.o.valid | self.o.ready
        sends = has_room & (place != 0) & (~in_body | self.i.valid)
        m.d.comb += [
            byte.eq(one_hot([(place == n + 1, choice) for n, choice in enumerate(choices)])),
            self.i.ready.eq(has_room & in_body),
            self.awake.eq(self.starts | self.i.valid | self.o.valid | ((place != 0) & ~in_body)),
            self.closed.eq(sends & at_end),
            self.o.payload.byte.eq(out),
        ]
        with m.If(self.closed):
            m.d.sync += [place.eq(0), sequence.eq(sequence + 1)]
        with m.Elif(self.starts | (sends & (~in_body | self.i.payload.last))):
            m.d.sync += place.eq(place + 1)
        with m.If(sends):
            # A byte of x^16 + x^12 + x^5 + 1 at once, in a third of the gates of its matrix.
            mixed = crc[8:] ^ byte
            mixed ^= mixed >> 4
            m.d.sync += crc.eq(crc << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed)
            if self._crc_start:
                with m.If(at_end):
                    m.d.sync += crc.eq(self._crc_start)
            m.d.sync += [out.eq(byte), self.o.payload.last.eq(at_end), self.o.valid.eq(1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
