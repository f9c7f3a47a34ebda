"""The patch: every block wired to the next, and to the registers."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...golden.patch import PatchParameters, State, register_map
from ...golden.patch.parameters import COMPRESSORS, WIDTH
from ...golden.patch.registers import CODER_PORTS, IDENTITY
from ...golden.wavelet import WaveletParameters
from .. import max30003
from ..beat_wavelet import BeatWavelet
from ..bus.port import host_member, serve
from ..canceller import Canceller
from ..heart_rate import HeartRate
from ..wavelet import Wavelet
from ..wavelet.streams import BYTES
from .framer import Framer
from .monitor import Monitor
from .shelf import Shelf


class Patch(wiring.Component):
    """Samples at 256 Hz and gives frames on `o`, a byte at a time, from reset and with no host.

    `clk` is the 32,768 Hz of the MAX30003's FCLK. `last` marks a frame's final byte, and no frame
    is longer than `params.payload`. A change of state ends the packet and its frame at once, and
    `alarm` is high in asystole. If `o` stalls until the front end's FIFO overflows, the lost
    samples are still counted, and their packets say `overrun`.
    """

    def __init__(self, params: PatchParameters, has_spi: bool = True) -> None:
        self._params = params
        super().__init__(
            {"afe": Out(max30003.PINS), **host_member(has_spi), "alarm": Out(1), "o": Out(BYTES)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params = self._params
        registers = serve(m, self, register_map(params), "registers")
        m.submodules.front_end = front_end = max30003.Max30003(params.front_end)
        m.submodules.canceller = canceller = Canceller(params.canceller)
        m.submodules.heart_rate = detector = HeartRate(params.heart_rate)
        built = params.coder
        coder = Wavelet(built) if isinstance(built, WaveletParameters) else BeatWavelet(built)
        m.submodules.compressor = coder
        m.submodules.monitor = monitor = Monitor(params)
        code = COMPRESSORS.index(params.compressor)
        m.submodules.framer = framer = Framer(params.payload, code)
        wiring.connect(m, front_end.afe, wiring.flipped(self.afe))
        wiring.connect(m, coder.o, monitor.i)
        wiring.connect(m, monitor.o, framer.i)
        wiring.connect(m, framer.o, wiring.flipped(self.o))

        reading = front_end.o.payload
        is_good = reading.condition == State.GOOD
        filtered, clips = self._filter(m, front_end.o, is_good)
        sample = Signal(signed(WIDTH), reset_less=True)

        # One sample at a time goes through all the blocks, so they agree on where a packet ends.
        with m.FSM():
            with m.State("offer"):
                m.d.comb += canceller.i.valid.eq(front_end.o.valid & ~monitor.ends)
                with m.If(canceller.i.valid & canceller.i.ready):
                    m.next = "cancel"
            with m.State("cancel"):
                m.d.comb += canceller.o.ready.eq(1)
                with m.If(canceller.o.valid):
                    chosen = Mux(registers.canceller.value, canceller.o.payload, filtered)
                    m.d.sync += sample.eq(Mux(is_good, chosen, 0))
                    m.next = "detect"
            with m.State("detect"):
                m.d.comb += detector.i.valid.eq(1)
                m.next = "note"
            with m.State("note"):
                m.d.comb += [monitor.notes.eq(1), front_end.o.ready.eq(1)]
                m.next = "code"
            with m.State("code"):
                m.d.comb += coder.i.valid.eq(1)
                with m.If(coder.i.ready):
                    m.next = "offer"

        for port in CODER_PORTS:
            if hasattr(registers, port):
                m.d.comb += getattr(coder, port).eq(getattr(registers, port).value)
        m.d.comb += [
            canceller.i.payload.eq(Mux(is_good, filtered, 0)),
            detector.i.payload.eq(sample),
            detector.o.ready.eq(1),
            monitor.condition.eq(reading.condition),
            monitor.clips.eq(reading.clipped | (clips & is_good)),
            monitor.has_word.eq(detector.o.valid),
            monitor.is_beat.eq(detector.o.payload.beat),
            monitor.rate.eq(detector.o.payload.bpm),
            coder.i.payload.sample.eq(sample),
            coder.i.payload.last.eq(monitor.ends),
            registers.identity.value.eq(IDENTITY),
            registers.state.value.eq(monitor.state),
            registers.bpm.value.eq(monitor.bpm),
        ]
        # From a flip-flop, so that it cannot glitch between two other states.
        with m.If(monitor.ends):
            m.d.sync += self.alarm.eq(monitor.state == State.ASYSTOLE)
        return m

    def _filter(self, m: Module, readings: Any, is_good: Value) -> tuple[Value, Value | int]:
        """The reading's ECG through the shelf, and whether that clips it."""
        if not self._params.shelf:
            return readings.payload.ecg, 0
        m.submodules.filter = shelf = Shelf()
        m.d.comb += [
            shelf.x.eq(readings.payload.ecg),
            shelf.steps.eq(readings.ready),
            shelf.is_sound.eq(is_good & ~readings.payload.clipped),
        ]
        return shelf.y, shelf.clips
