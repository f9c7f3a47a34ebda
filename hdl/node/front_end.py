"""All that runs on `afe_clk`, and the far end of its handshake with the core clock."""

from amaranth import ClockDomain, DomainRenamer, Module, ResetSignal, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.cdc import FFSynchronizer, ResetSynchronizer
from amaranth.lib.wiring import In, Out

from ...golden.ads1292r import ECG_LEADS
from ...golden.node.packets import FAULTS
from ...golden.node.parameters import WIDTH, NodeParameters
from ..ads1292r import PINS, Ads1292r

READING = data.StructLayout({"ecg": signed(WIDTH), **dict.fromkeys(FAULTS[:-1], 1)})

CROSSING = wiring.Signature(
    {"reading": Out(READING), "request": Out(1), "acknowledge": In(1), "no_device": Out(1)}
)
"""`request` flips a clock after `reading` is steady, which it stays until `acknowledge` equals it.

Only flip-flops drive the three single wires, and each goes through two more on the other side.
"""


class FrontEnd(wiring.Component):
    """The ADS1292R's master on a clock of its own, which leaves reset two of its edges late."""

    def __init__(self, params: NodeParameters) -> None:
        self._params = params
        pins = {"afe": Out(PINS), "reset_n": Out(1, init=1)}
        super().__init__({"clock": In(1), **pins, "crossing": Out(CROSSING)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.afe = domain = ClockDomain(async_reset=True)
        m.d.comb += domain.clk.eq(self.clock)
        m.submodules.reset = ResetSynchronizer(ResetSignal(), domain="afe")
        m.submodules.ads1292r = master = DomainRenamer("afe")(Ads1292r(self._params.front_end))
        wiring.connect(m, master.afe, wiring.flipped(self.afe))

        crossing, word = self.crossing, master.o.payload
        offered, acknowledge = Signal(), Signal()
        m.submodules.acknowledge = FFSynchronizer(
            crossing.acknowledge, acknowledge, o_domain="afe", reset_less=False
        )
        with m.If(master.o.valid & ~offered):
            m.d.afe += [crossing.request.eq(~crossing.request), offered.eq(1)]
        with m.Elif(offered & (acknowledge == crossing.request)):
            m.d.comb += master.o.ready.eq(1)
            m.d.afe += offered.eq(0)
        m.d.comb += [crossing.reading[name].eq(word[name]) for name, _ in READING]
        m.d.comb += [
            crossing.reading.lead_off.eq((word.lead_off & ECG_LEADS).any() & ~word.bad_frame),
            crossing.no_device.eq(master.no_device),
            self.reset_n.eq(master.afe_reset_n),
        ]
        return m


class Landing(wiring.Component):
    """The core clock's end of the crossing. A reading is on `o` three or four clocks later."""

    def __init__(self) -> None:
        readings = stream.Signature(READING)
        super().__init__({"crossing": In(CROSSING), "o": Out(readings), "no_device": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        crossing, request = self.crossing, Signal()
        m.submodules.request = FFSynchronizer(crossing.request, request, reset_less=False)
        m.submodules.lost = FFSynchronizer(crossing.no_device, self.no_device, reset_less=False)
        with m.If(~self.o.valid & (request != crossing.acknowledge)):
            m.d.sync += [self.o.payload.eq(crossing.reading), crossing.acknowledge.eq(request)]
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
