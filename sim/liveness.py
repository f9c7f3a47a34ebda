"""That a wavelet compressor never hangs, in steps that a model checker can each take.

While an input waits and no byte is offered, the coder keeps taking decisions. Each gives a bit or
narrows a span of at most 255, and so many bits give a byte. As one claim, it is too deep to prove.
"""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..hdl.beat_wavelet import BeatWavelet
from ..hdl.design import Design
from ..hdl.wavelet import Wavelet
from .faults import with_inner_probes

CLOCKS, BITS, STALL_CLOCKS = 63, 31, 11

DATA = ("credit", "age", "gear", "position", "crc", "sequence", "low", "growing")
"""Registers whose values cannot matter to progress."""

WAVELET_DATA = (
    *DATA,
    *("word?", "head", "x", "guess", "p?", "q?", "operands", "fine", "grown", "seeded"),
    *("rest", "divisor", "bits", "band", "question", "negative", "nonzero"),
    *("code", "regulator.level", "spending", "rose", "moved", "fell", "heard", "quiet"),
    *("contexts.level?", "activity", "decision", "count", "digits.waiting", "excess", "out"),
)

UPSTREAM = ("interval.i__valid", "interval.flushes", "decision", "framer.starts")
BYTES = ("digits.waiting", "out")
"""Bits become bytes whatever the coder is given, and whatever those bytes are."""

SCHEDULE = ("full", "phase", "begun", "lifter.level", "closing")
"""These choose the lifter's next state, but not whether it gets there."""

STALLS = f"""
    reg [4:0] state_before;
    reg [{STALL_CLOCKS}:0] waited = 0;
    wire waits = probe_has_sample && probe_state == state_before && !(o_valid || narrows || emits);
    always @(posedge clk) state_before <= probe_state;
    always @(posedge clk) waited <= waits && !rst ? {{waited, 1'b1}} : 0;
    wire stalls = waited[{STALL_CLOCKS}];
"""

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


def with_lifter_probes(design: Design) -> Design:
    """A probed `wavelet` that also shows its lifter's state, and whether a sample waits for it."""
    state, has_sample = ("core.lifter.fsm_state", 5), ("core.lifter.i__valid", 1)
    return with_inner_probes(design, state=state, has_sample=has_sample)


def at_most(count: int, event: str, until: str) -> str:
    """A monitor: `event` comes at most `count` times before `until` does.

    It counts in unary, of which a model checker learns far more with each step.
    """
    return f"""
        reg [{count}:0] seen = 0;
        always @(posedge clk) seen <= rst || ({until}) ? 0 : ({event}) ? {{seen, 1'b1}} : seen;
        assign bad = seen[{count}];
    """
