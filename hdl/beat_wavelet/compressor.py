"""The compressor's blocks, wired together."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters, Mode
from ...golden.beat_wavelet.contexts import PREDICTED
from ...golden.beat_wavelet.packets import CRC_START
from ...golden.beat_wavelet.parameters import BACKLOG, TARGET_BITS
from ..wavelet.backlog import Backlog
from ..wavelet.coder import Digits, Interval
from ..wavelet.framer import Framer
from ..wavelet.streams import BYTES, samples
from .aligner import Aligner
from .contexts import Contexts
from .differ import Differ
from .lifter import Lifter
from .predictor import Predictor
from .quantiser import Quantiser
from .regulator import Regulator
from .sequencer import Sequencer
from .store import Store
from .template import Template


class BeatWavelet(wiring.Component):
    """Samples on `i` become packets on `o`, a byte at a time, with `last` on each packet's last.

    Samples first wait in a delay line of `params.delay`. A packet ends when it is full, or with
    a sample marked `last`, which also empties that line. `mode` and `max_error` are read as a
    packet starts, and `target` throughout. A `mode` that is not built counts as PRD. With `o.ready`
    high, the core takes any signal at `params.clocks_per_sample`. When `o` stalls, `i.ready` falls
    in time, and nothing is dropped. No arithmetic can overflow.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        self.coder = Interval(has_sixth=True)  # named here for the proofs to watch
        setting = params.setting
        super().__init__(
            {
                "i": In(samples(params.width)),
                "o": Out(BYTES),
                "mode": In(3, init=int(setting.mode)),
                "target": In(TARGET_BITS, init=setting.target),
                "max_error": In(params.max_error_bits, init=setting.max_error),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, width = self._params, self._params.width
        backlog, aligner, sequencer = Backlog(width, BACKLOG), Aligner(params), Sequencer(params)
        lifter, differ, template = Lifter(width), Differ(width), Template(params)
        quantiser, contexts, regulator = Quantiser(width), Contexts(params), Regulator(params)
        store, interval, digits = Store(params), self.coder, Digits()
        framer = Framer(CRC_START, has_flag=True)
        predictor = Predictor(params) if params.exact_modes else None

        # An ECG leaves each block idle in most clocks. One enable a block lets one gate stop it.
        loop = sequencer.regulator
        is_differing = Signal()
        with m.If(differ.i.valid | is_differing):
            m.d.sync += is_differing.eq(differ.i.valid | ~differ.i.ready)
        coding = differ.i.valid | is_differing | sequencer.clears
        blocks: dict[str, tuple[Any, Any]] = {
            "backlog": (backlog, backlog.awake),
            "aligner": (aligner, aligner.awake),
            "sequencer": (sequencer, sequencer.awake),
            "lifter": (lifter, sequencer.awake),
            "differ": (differ, coding),
            "template": (template, coding | sequencer.flags | sequencer.flushes),
            "store": (store, store.awake),
            "quantiser": (quantiser, coding),
            "contexts": (contexts, coding),
            "regulator": (regulator, sequencer.awake | coding | ~loop.idle),
            "interval": (interval, interval.awake),
            "digits": (digits, digits.awake),
            "framer": (framer, framer.awake),
        }
        if predictor is not None:
            blocks["predictor"] = predictor, coding | ~predictor.guesses.ready
        awake = Signal()
        m.d.comb += awake.eq(Cat(is_awake for _, is_awake in blocks.values()).any())
        for name, (block, is_awake) in blocks.items():
            m.submodules[name] = EnableInserter(awake & is_awake)(block)
        for source, sink in (
            (wiring.flipped(self.i), backlog.i),
            (backlog.o, aligner.i),
            (aligner.o, sequencer.i),
            (sequencer.regulator, regulator.commands),
            (template.ring, store.slots),
            (template.score, store.score),
            (differ.o, quantiser.i),
            (quantiser.error, differ.error),
            (quantiser.o, contexts.i),
            (interval.o, digits.i),
            (digits.o, framer.i),
            (framer.o, wiring.flipped(self.o)),
        ):
            wiring.connect(m, source, sink)

        is_built = Cat(
            self.mode == mode for mode in Mode if params.exact_modes or not mode.predictive
        )
        predictive, sample = sequencer.is_predictive, aligner.o.p.sample
        m.d.comb += [
            sequencer.wanted_mode.eq(Mux(is_built.any(), self.mode, Mode.PRD)),
            sequencer.lifted.eq(lifter.idle),
            sequencer.predicted.eq(differ.i.ready),
            sequencer.done.eq(differ.i.ready & loop.idle),
            sequencer.turned.eq(template.turned),
            sequencer.closed.eq(framer.closed),
            lifter.takes.eq(sequencer.lifts),
            lifter.flushes.eq(sequencer.flushes),
            lifter.clears.eq(sequencer.starts),
            lifter.sample.eq(sample),
            lifter.o.ready.eq(differ.i.ready),
            differ.i.valid.eq(lifter.o.valid | sequencer.predicts),
            differ.i.p.value.eq(Mux(predictive, sample, lifter.o.p.value)),
            differ.i.p.band.eq(Mux(predictive, PREDICTED, lifter.o.p.band)),
            differ.may_spend.eq(loop.idle),
            differ.clears.eq(sequencer.clears),
            template.clears.eq(sequencer.clears),
            template.flags.eq(sequencer.flags),
            template.ends.eq(sequencer.flushes),
            template.band.eq(lifter.o.p.band),
            template.time.eq(sequencer.time),
            template.code.eq(regulator.code),
        ]

        error = quantiser.error
        m.d.comb += [
            quantiser.code.eq(regulator.code),
            quantiser.first_bits.eq(contexts.first_bits),
            contexts.clears.eq(sequencer.clears),
            contexts.weighs.eq(differ.weighs),
            contexts.band.eq(differ.o.p.band),
            contexts.is_guessed.eq(template.is_used),
            contexts.size.eq(quantiser.size),
            contexts.sized.eq(quantiser.sized),
            contexts.code.eq(regulator.code),
            regulator.spends.eq(error.valid & error.ready & ~predictive),
            regulator.error.eq(error.p.value),
            regulator.band.eq(error.p.band),
            regulator.is_heard.eq(error.p.nonzero),
            regulator.target.eq(self.target),
            regulator.max_error.eq(self.max_error),
        ]
        given = differ.guesses
        told = ("begins", "has_miss", "has_value", "decoded")
        m.d.comb += [getattr(template.guesses, name).eq(getattr(given, name)) for name in told]
        if predictor is None:
            m.d.comb += [given.guess.eq(template.guesses.guess), given.ready.eq(1)]
        else:
            guesses = predictor.guesses
            for name in "weights", "hums", "spread":
                wiring.connect(m, getattr(predictor, name), getattr(store, name))
            m.d.comb += [
                store.is_split.eq(predictive),
                guesses.has_miss.eq(given.has_miss & predictive),
                guesses.has_value.eq(given.has_value & predictive),
                guesses.decoded.eq(given.decoded),
                predictor.fades.eq(differ.weighs & predictive),
                predictor.clears.eq(sequencer.clears),
                predictor.code.eq(regulator.code),
                contexts.spread.eq(store.spread.value),
                given.guess.eq(guesses.guess | template.guesses.guess),  # the idle one gives 0
                given.ready.eq(guesses.ready),
            ]

        # A packet's key is the code if it is fresh, and otherwise the last byte of the one before.
        key, has_closed = Signal(8, reset_less=True), Signal()
        with m.If(framer.closed | has_closed):
            m.d.sync += has_closed.eq(framer.closed)
        with m.If(sequencer.clears | has_closed):
            m.d.sync += key.eq(Mux(sequencer.clears, regulator.code, self.o.p.byte))

        # The sequencer speaks only while the quantiser is silent.
        indices, sides = contexts.o, sequencer.o
        m.d.comb += [
            interval.i.valid.eq(indices.valid | sides.valid),
            interval.i.payload.eq(Mux(sides.valid, sides.payload, indices.payload)),
            indices.ready.eq(interval.i.ready),
            sides.ready.eq(interval.i.ready),
            interval.flushes.eq(sequencer.closes),
            framer.starts.eq(sequencer.starts),
            framer.predictive.eq(predictive),
            framer.flag.eq(sequencer.is_fresh),
            framer.code.eq(key),
            framer.count.eq(sequencer.position),
        ]
        return m
