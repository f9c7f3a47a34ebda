"""The compressor's blocks, wired together."""

from amaranth import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.wavelet import WaveletParameters
from ...golden.wavelet.parameters import BACKLOG, TARGET_BITS
from .backlog import Backlog
from .coder import Digits, Interval
from .contexts import Contexts
from .framer import Framer
from .lifter import Lifter
from .quantiser import Quantiser
from .regulator import Regulator
from .streams import BYTES, samples


class Wavelet(wiring.Component):
    """Samples on `i` become packets on `o`, a byte at a time, with `last` on each packet's last.

    A packet ends when it is full, or with a sample marked `last`. `mode` and `max_error` are read
    as a packet starts, and `target` throughout. With `o.ready` high, the core takes any signal at
    `params.clocks_per_sample`. When `o` stalls, `i.ready` falls in time, and nothing is dropped.
    No arithmetic can overflow.
    """

    def __init__(self, params: WaveletParameters) -> None:
        self._params = params
        self.coder = Interval()  # named here for the proofs to watch
        setting = params.setting
        super().__init__(
            {
                "i": In(samples(params.width)),
                "o": Out(BYTES),
                "mode": In(2, init=int(setting.mode)),
                "target": In(TARGET_BITS, init=setting.target),
                "max_error": In(params.max_error_bits, init=setting.max_error),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params = self._params
        backlog, lifter = Backlog(params.width, BACKLOG), Lifter(params)
        quantiser, contexts = Quantiser(params.width), Contexts(params.width)
        regulator, interval, digits, framer = Regulator(params), self.coder, Digits(), Framer()

        # An ECG leaves each block idle in most clocks. One enable a block lets one gate stop it.
        quantising = lifter.o.valid | ~quantiser.idle
        blocks = {
            "backlog": (backlog, backlog.awake),
            "lifter": (lifter, lifter.awake),
            "quantiser": (quantiser, quantising),
            "contexts": (contexts, quantising | lifter.regulator.starts),
            "regulator": (regulator, regulator.awake),
            "interval": (interval, interval.awake),
            "digits": (digits, digits.awake),
            "framer": (framer, framer.awake),
        }
        awake = Signal()
        m.d.comb += awake.eq(Cat(is_awake for _, is_awake in blocks.values()).any())
        for name, (block, is_awake) in blocks.items():
            m.submodules[name] = EnableInserter(awake & is_awake)(block)
        for source, sink in (
            (wiring.flipped(self.i), backlog.i),
            (backlog.o, lifter.i),
            (lifter.regulator, regulator.lifter),
            (lifter.o, quantiser.i),
            (quantiser.error, regulator.error),
            (quantiser.o, contexts.i),
            (interval.o, digits.i),
            (digits.o, framer.i),
            (framer.o, wiring.flipped(self.o)),
        ):
            wiring.connect(m, source, sink)

        # The lifter lets only one of the two speak at a time.
        indices, moves, commands = contexts.o, regulator.o, lifter.regulator
        m.d.comb += [
            interval.i.valid.eq(indices.valid | moves.valid),
            interval.i.payload.eq(Mux(moves.valid, moves.payload, indices.payload)),
            indices.ready.eq(interval.i.ready),
            moves.ready.eq(interval.i.ready),
            interval.flushes.eq(lifter.closes),
        ]
        m.d.comb += [
            lifter.wanted_mode.eq(self.mode),
            lifter.error.payload.eq(quantiser.error.payload),
            lifter.error.valid.eq(quantiser.error.valid),
            lifter.coded.eq(quantiser.idle),
            lifter.closed.eq(framer.closed),
            regulator.target.eq(self.target),
            regulator.max_error.eq(self.max_error),
            quantiser.code.eq(commands.code),
            quantiser.first_bits.eq(contexts.first_bits),
            contexts.clears.eq(commands.starts),
            contexts.starts.eq(lifter.o.valid & lifter.o.ready),
            contexts.next_band.eq(lifter.o.payload.band),
            contexts.band.eq(quantiser.error.payload.band),
            contexts.size.eq(quantiser.size),
            contexts.sized.eq(quantiser.sized),
            framer.starts.eq(commands.starts),
            framer.predictive.eq(commands.mode[1]),
            framer.code.eq(commands.code),
            framer.count.eq(lifter.position),
        ]
        return m
