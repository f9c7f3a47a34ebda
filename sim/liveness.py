"""That a wavelet compressor never hangs, in three steps that a model checker can each take.

While an input waits and no byte is offered, the coder keeps taking decisions. Each gives a bit or
narrows a span of at most 255, and so many bits give a byte. As one claim, it is too deep to prove.
"""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..hdl.beat_wavelet import BeatWavelet
from ..hdl.wavelet import Wavelet

CLOCKS, BITS = {"wavelet": 31, "beat-wavelet": 63}, 31

DATA = ("credit", "age", "gear", "position", "crc", "sequence", "low", "growing")
"""Registers whose values cannot matter to progress."""

NARROWS = """
    reg narrowed = 0;
    reg [7:0] earlier;
    always @(posedge clk) begin narrowed <= narrows && !rst; earlier <= span; end
    assign bad = narrowed && !has_bit && span >= earlier;
"""


class Probed(wiring.Component):
    """A compressor that shows when its coder takes a decision, and when it gives a bit."""

    def __init__(self, core: Wavelet | BeatWavelet) -> None:
        self._core = core
        probes = {"narrows": Out(1), "span": Out(8), "has_bit": Out(1), "emits": Out(1)}
        super().__init__({**core.signature.members, **probes})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self.i), core.i)
        wiring.connect(m, core.o, wiring.flipped(self.o))
        m.d.comb += [
            *(getattr(core, n).eq(getattr(self, n)) for n in ("mode", "target", "max_error")),
            self.narrows.eq(core.coder.narrows),
            self.span.eq(core.coder.span),
            self.has_bit.eq(core.coder.o.valid),
            self.emits.eq(core.coder.o.valid & core.coder.o.ready),
        ]
        return m


def at_most(count: int, event: str, until: str) -> str:
    """A monitor: `event` comes at most `count` times before `until` does.

    It counts in unary, of which a model checker learns far more with each step.
    """
    return f"""
        reg [{count}:0] seen = 0;
        always @(posedge clk) seen <= rst || ({until}) ? 0 : ({event}) ? {{seen, 1'b1}} : seen;
        assign bad = seen[{count}];
    """
