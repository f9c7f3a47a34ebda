"""A core as a Wishbone B4 peripheral, through which a small CPU feeds and drains it."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .layout import INPUT, INTERRUPTS, LAST_INPUT, OUTPUT, STATUS, STATUS_BITS, Layout, Packing
from .port import ADDRESS_BITS, WORD_BITS, lane_mask
from .shell import Shell

_CLASSIC = wiring.Signature(
    {
        "cyc_i": Out(1),
        "stb_i": Out(1),
        "we_i": Out(1),
        "adr_i": Out(ADDRESS_BITS + 2),
        "sel_i": Out(WORD_BITS // 8),
        "dat_i": Out(WORD_BITS),
        "dat_o": In(WORD_BITS),
        "ack_o": In(1),
    }
)


class Wishbone(Shell):
    """Every cycle is acknowledged in its second clock, so a stalled core cannot hang the CPU.

    One input word waits for the core. One written before that has gone is lost, and sets `dropped`.
    """

    def __init__(self, core: wiring.Component, layout: Layout) -> None:
        super().__init__(core, layout, {"wb": In(_CLASSIC), "irq": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, access, layout = self.wb, self._enclose(m), self._layout
        # The access happens with its acknowledgement, so a cycle that is called off does nothing.
        answering = Signal()
        m.d.sync += answering.eq(bus.cyc_i & bus.stb_i & ~answering)
        m.d.comb += [
            bus.ack_o.eq(answering & bus.cyc_i & bus.stb_i),
            bus.dat_o.eq(access.value),
            access.address.eq(bus.adr_i[2:]),
            access.writes.eq(bus.ack_o & bus.we_i),
            access.reads.eq(bus.ack_o & ~bus.we_i),
            access.lanes.eq(bus.sel_i),
            access.data.eq(bus.dat_i),
        ]
        flags = {name: Signal(name=name) for name in STATUS_BITS}
        status, enabled = Cat(flags.values()), Signal(len(flags))
        changes = access.writes & access.lanes[0]
        m.d.comb += self.irq.eq((status & enabled).any())
        with m.If(access.address == STATUS):
            m.d.comb += access.value.eq(status)
            if layout.i:
                with m.If(changes & access.data[STATUS_BITS.index("dropped")]):
                    m.d.sync += flags["dropped"].eq(0)
        with m.If(access.address == INTERRUPTS):
            m.d.comb += access.value.eq(enabled)
            with m.If(changes):
                m.d.sync += enabled.eq(access.data)
        if layout.i:
            self._input(m, layout.i, access, flags)
        if layout.o:
            self._output(m, layout.o, access, flags)
        return m

    def _input(self, m: Module, packing: Packing, access: Any, flags: dict[str, Value]) -> None:
        stream = self._core.i
        words = [Signal(WORD_BITS, name=f"input_{n}") for n in range(packing.words)]
        last, full = Signal(), Signal()
        self._feed(m, packing, Cat(words), last)
        m.d.comb += [stream.valid.eq(full), flags["room"].eq(~full)]
        with m.If(stream.ready):
            m.d.sync += full.eq(0)
        for index, word in enumerate(words):
            is_last = access.address == LAST_INPUT + index
            with m.If(access.writes & ((access.address == INPUT + index) | is_last)):
                with m.If(full):
                    m.d.sync += flags["dropped"].eq(1)
                with m.Else():
                    m.d.sync += word.eq(access.data & lane_mask(access))
                    if word is words[-1]:
                        m.d.sync += [full.eq(1), last.eq(is_last)]

    def _output(self, m: Module, packing: Packing, access: Any, flags: dict[str, Value]) -> None:
        stream, (packed, last) = self._core.o, self._packed(m, packing)
        m.d.comb += [flags["ready"].eq(stream.valid), flags["last"].eq(stream.valid & last)]
        for index in range(packing.words):
            with m.If((access.address == OUTPUT + index) & stream.valid):
                m.d.comb += access.value.eq(packed[index * WORD_BITS : (index + 1) * WORD_BITS])
                if index == packing.words - 1:
                    m.d.comb += stream.ready.eq(access.reads)
