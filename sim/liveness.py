"""That a wavelet compressor never hangs, in three steps that a model checker can each take.

While an input waits and no byte is offered, decisions keep reaching the coder. So many decisions
give a bit, and so many bits give a byte. In one step the bound is too deep to be proven.
"""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..hdl.beat_wavelet import BeatWavelet
from ..hdl.wavelet import Wavelet

CLOCKS, DECISIONS, BITS = 63, 130, 31


class Probed(wiring.Component):
    """A compressor that shows when its coder takes a decision, and when it gives a bit."""

    def __init__(self, core: Wavelet | BeatWavelet) -> None:
        self._core = core
        super().__init__({**core.signature.members, "decides": Out(1), "emits": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self.i), core.i)
        wiring.connect(m, core.o, wiring.flipped(self.o))
        m.d.comb += [
            *(getattr(core, n).eq(getattr(self, n)) for n in ("mode", "target", "max_error")),
            self.decides.eq(core.coder.i.valid & core.coder.i.ready),
            self.emits.eq(core.coder.o.valid & core.coder.o.ready),
        ]
        return m


def at_most(count: int, event: str, until: str) -> str:
    """A monitor: `event` comes at most `count` times before `until` does."""
    return f"""
        reg [{(count + 1).bit_length() - 1}:0] seen = 0;
        always @(posedge clk) seen <= rst || ({until}) ? 0 : seen + ({event});
        assign bad = seen > {count};
    """
