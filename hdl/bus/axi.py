"""A core between two AXI4-Streams, with its registers on AXI4-Lite."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .layout import Layout, Packing
from .port import ADDRESS_BITS, WORD_BITS
from .shell import Shell

_OKAY, _SLVERR = 0, 2

_LITE = wiring.Signature(
    {
        "awaddr": Out(ADDRESS_BITS + 2),
        "awprot": Out(3),
        "awvalid": Out(1),
        "awready": In(1),
        "wdata": Out(WORD_BITS),
        "wstrb": Out(WORD_BITS // 8),
        "wvalid": Out(1),
        "wready": In(1),
        "bresp": In(2),
        "bvalid": In(1),
        "bready": Out(1),
        "araddr": Out(ADDRESS_BITS + 2),
        "arprot": Out(3),
        "arvalid": Out(1),
        "arready": In(1),
        "rdata": In(WORD_BITS),
        "rresp": In(2),
        "rvalid": In(1),
        "rready": Out(1),
    }
)


def _stream(packing: Packing) -> wiring.Signature:
    last = {"tlast": Out(1)} if packing.has_last else {}
    return wiring.Signature({"tdata": Out(packing.bits), "tvalid": Out(1), "tready": In(1), **last})


class Axi(Shell):
    """The streams add no register and no latency.

    AXI4-Lite takes one access at a time, and its outputs all come from flip-flops. An unused
    address, or a write to a read-only one, gets SLVERR.
    """

    def __init__(self, core: wiring.Component, layout: Layout) -> None:
        members = {"s_axis": In(_stream(layout.i))} if layout.i else {}
        members |= {"m_axis": Out(_stream(layout.o))} if layout.o else {}
        super().__init__(core, layout, members | {"s_axil": In(_LITE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core, layout = self._core, self._layout
        self._serve(m, self._enclose(m))
        if layout.i:
            source = self.s_axis
            self._feed(m, layout.i, source.tdata, getattr(source, "tlast", 0))
            m.d.comb += [core.i.valid.eq(source.tvalid), source.tready.eq(core.i.ready)]
        if layout.o:
            sink, (word, last) = self.m_axis, self._packed(m, layout.o)
            m.d.comb += [sink.tdata.eq(word), sink.tvalid.eq(core.o.valid)]
            m.d.comb += core.o.ready.eq(sink.tready)
            if layout.o.has_last:
                m.d.comb += sink.tlast.eq(last)
        return m

    def _serve(self, m: Module, access: Any) -> None:
        bus = self.s_axil
        writing, reading = Signal(), Signal()
        m.d.comb += [
            bus.awready.eq(writing),
            bus.wready.eq(writing),
            bus.arready.eq(reading),
            access.address.eq(Mux(writing, bus.awaddr[2:], bus.araddr[2:])),
            access.writes.eq(writing),
            access.reads.eq(reading),
            access.lanes.eq(bus.wstrb),
            access.data.eq(bus.wdata),
        ]
        # A response that is waiting bars its own kind, so neither kind can starve the other.
        starts_write = bus.awvalid & bus.wvalid & ~writing & ~bus.bvalid
        m.d.sync += [
            writing.eq(starts_write),
            reading.eq(bus.arvalid & ~reading & ~bus.rvalid & ~starts_write),
            bus.bvalid.eq(writing | bus.bvalid & ~bus.bready),
            bus.rvalid.eq(reading | bus.rvalid & ~bus.rready),
        ]
        with m.If(writing):
            m.d.sync += bus.bresp.eq(Mux(access.is_writable, _OKAY, _SLVERR))
        with m.If(reading):
            m.d.sync += bus.rdata.eq(access.value)
            m.d.sync += bus.rresp.eq(Mux(access.is_readable, _OKAY, _SLVERR))
