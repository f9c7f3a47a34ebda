"""The node: every block wired to the next, and to the registers."""

from typing import Any, TypeVar

from amaranth import EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.etpc import RSSI_BITS
from ...golden.node import NodeParameters, register_map
from ...golden.node.parameters import RAW, TURNING_ANGLE, WAVELET
from ...golden.node.registers import IDENTITY, WAVELET_PORTS
from .. import ads1292r
from ..biquad import Biquad
from ..bus.port import host_member, serve
from ..canceller import Canceller
from ..etpc import Etpc
from ..heart_rate import HeartRate
from ..turning_angle import Engine
from ..wavelet import Wavelet
from ..wavelet.streams import BYTES
from .control import SAMPLES, Intake, Pulse
from .front_end import FrontEnd
from .packets import Framer, Packer

Block = TypeVar("Block", bound=wiring.Component)


class Node(wiring.Component):
    """Samples at 250 Hz and gives packets on `o`, a byte at a time, from reset and with no host.

    `clk` needs 32 clocks a sample. `afe_clk` is unrelated to it and clocks only the front end.
    `spi` reaches the registers of `register_map`. After each transmission the radio reports on
    `radio`, with the handshake of a stream, and `radio.level` is right three clocks later.

    If `o` stalls until the blocks are full, samples are dropped at the front end and the packet
    says `overrun`. A packet, once begun, is always finished. A bypassed block keeps its state,
    and has neither a clock enable nor a moving input.
    """

    def __init__(self, params: NodeParameters, has_spi: bool = True) -> None:
        self._params = params
        levels = params.etpc.levels
        report = {"valid": In(1), "ready": Out(1), "rssi": In(signed(RSSI_BITS)), "lost": In(1)}
        super().__init__(
            {
                "afe_clk": In(1),
                "afe": Out(ads1292r.PINS),
                **host_member(has_spi),
                "radio": Out(wiring.Signature(report | {"level": Out(range(levels))})),
                "o": Out(BYTES),
                "afe_reset_n": Out(1, init=1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params = self._params
        m.submodules.front_end = front_end = FrontEnd(params)
        registers = serve(m, self, register_map(params), "registers")
        m.submodules.intake = intake = Intake(params.packet_samples)
        m.submodules.pulse = pulse = Pulse(params.packet_samples)
        m.submodules.framer = framer = Framer()
        m.d.comb += [front_end.clock.eq(self.afe_clk), self.afe_reset_n.eq(front_end.reset_n)]
        wiring.connect(m, front_end.afe, wiring.flipped(self.afe))
        wiring.connect(m, front_end.crossing, intake.crossing)
        wiring.connect(m, framer.o, wiring.flipped(self.o))
        path = intake.path

        samples = _through(m, "filter", Biquad(params.filter), path.filter, intake.o)
        if params.with_canceller:
            samples = _through(m, "canceller", Canceller(params.canceller), path.canceller, samples)
            m.d.comb += intake.wanted.canceller.eq(registers.canceller.value)
        m.d.comb += pulse.moves.eq(samples.valid & samples.ready)
        self._watch_heart(m, samples.payload, path.heart_rate, pulse)
        self._compress(m, samples, intake, pulse.at_end, registers, framer.i)
        self._control_power(m, registers)

        chosen = registers.compressor.value
        is_built = chosen.matches(*filter(params.has, range(1 << len(chosen))))
        m.d.comb += [
            intake.run.eq(registers.run.value),
            intake.wanted.filter.eq(registers.filter.value),
            intake.wanted.heart_rate.eq(registers.heart_rate.value),
            intake.wanted.compressor.eq(Mux(is_built, chosen, RAW)),
            intake.packet_parity.eq(framer.sequence[0]),
            framer.path.eq(path),
            framer.starts.eq(intake.starts),
            framer.trailer.faults.eq(intake.block_faults),
            framer.trailer.beats.eq(pulse.block_beats),
            framer.trailer.bpm.eq(Mux(path.heart_rate, pulse.block_bpm, 0)),
            registers.identity.value.eq(IDENTITY),
            registers.busy.value.eq(intake.busy | self.o.valid),
            registers.faults.set.eq(intake.faults),
            registers.sequence.value.eq(framer.sequence),
            registers.bpm.value.eq(Mux(path.heart_rate, pulse.bpm, 0)),
        ]
        return m

    def _watch_heart(self, m: Module, sample: Value, is_on: Value, pulse: Pulse) -> None:
        detector = _gated(m, "heart_rate", HeartRate(self._params.heart_rate), is_on)
        m.d.comb += [
            detector.i.valid.eq(pulse.moves & is_on),
            detector.i.payload.eq(Mux(is_on, sample, 0)),
            detector.o.ready.eq(1),
            pulse.has_word.eq(detector.o.valid),
            pulse.word_beat.eq(detector.o.payload.beat),
            pulse.word_bpm.eq(detector.o.payload.bpm),
        ]

    def _compress(
        self, m: Module, samples: Any, intake: Intake, at_end: Value, registers: Any, payload: Any
    ) -> None:
        params, chosen = self._params, intake.path.compressor
        packs = chosen != WAVELET
        packer = _gated(m, "packer", Packer(params.packet_samples), packs)
        with m.If(packs):
            _join(m, packer.o, payload, byte=packer.o.p.byte, last=packer.o.p.last)
        with m.If(chosen == RAW):
            _join(m, samples, packer.i, value=samples.payload, last=at_end)

        if params.with_turning_angle:
            is_on = chosen == TURNING_ANGLE
            engine = _gated(m, "turning_angle", Engine(params.turning_angle), is_on)
            point, target = engine.o.payload, registers.angle_target
            retargeted = Signal()
            m.d.sync += retargeted.eq(target.written)
            m.d.comb += [engine.settings.target.eq(target.value), engine.restart.eq(retargeted)]
            # With no filter between, the last sample comes in the very clock that ends the run.
            goes_on = Mux(intake.path.filter | intake.path.canceller, intake.running, intake.run)
            with m.If(is_on):
                # Only a run's end flushes the engine, because a flush restarts its tuner.
                _join(m, samples, engine.i, value=samples.payload, last=at_end & ~goes_on)
                _join(m, engine.o, packer.i, **{name: point[name] for name, _ in point.shape()})
                m.d.comb += packer.points.eq(1)

        if params.with_wavelet:
            coder = _gated(m, "wavelet", Wavelet(params.wavelet), ~packs)
            for name in WAVELET_PORTS:
                m.d.comb += getattr(coder, name).eq(getattr(registers, f"wavelet_{name}").value)
            with m.If(~packs):
                _join(m, samples, coder.i, sample=samples.payload)
                _join(m, coder.o, payload, byte=coder.o.p.byte, last=coder.o.p.last)

    def _control_power(self, m: Module, registers: Any) -> None:
        radio, is_on = self.radio, registers.power_control.value
        etpc = _gated(m, "etpc", Etpc(self._params.etpc), is_on)
        m.d.comb += [
            etpc.threshold.eq(registers.rssi_threshold.value),
            etpc.o.ready.eq(1),
            radio.ready.eq(1),
            radio.level.eq(Mux(is_on, etpc.level, registers.fixed_level.value)),
            registers.level.value.eq(radio.level),
        ]
        with m.If(is_on):
            _join(m, radio, etpc.i, rssi=radio.rssi, lost=radio.lost)


def _gated(m: Module, name: str, block: Block, is_on: Value) -> Block:
    """Add a block whose every register is held while `is_on` is low, so one gate can stop them."""
    m.submodules[name] = EnableInserter(is_on)(block)
    return block


def _join(m: Module, source: Any, sink: Any, **fields: Value) -> None:
    """Shake hands between two streams. Under `m.If`, the sink otherwise sees only zeros."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    m.d.comb += [sink.payload[name].eq(value) for name, value in fields.items()]


def _through(m: Module, name: str, block: Any, is_on: Value, source: Any) -> Any:
    """The stream that comes of `source` through a filter, or past it."""
    _gated(m, name, block, is_on)
    result = SAMPLES.create(path=(f"after_{name}",))

    def link(start: Any, end: Any) -> None:
        _join(m, start, end)
        m.d.comb += end.payload.eq(start.payload)

    with m.If(is_on):
        link(source, block.i)
        link(block.o, result)
    with m.Else():
        link(source, result)
    return result
