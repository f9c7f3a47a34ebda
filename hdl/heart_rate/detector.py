"""The heart-rate core: its stages behind two streams."""

from amaranth import EnableInserter, Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.heart_rate.parameters import BPM_BITS, LOCKED, HeartRateParameters
from .envelope import BandPass, Envelope
from .meter import Meter
from .picker import Picker
from .shape import Shape


class HeartRate(wiring.Component):
    """Finds QRS complexes with shifts and adds, at one clock per sample.

    `o` gives a word for each beat, about 0.3 s after its R peak. After `longest_interval` samples
    with none it gives a word with `beat` low. `interval` is the samples since the previous word's
    event, so between two beats it is the RR interval. `bpm` is from a running mean of those, and
    is 0 until there is one. While a word waits, `i` waits too. No input overflows the arithmetic.
    """

    def __init__(self, params: HeartRateParameters) -> None:
        self.params = params
        word = data.StructLayout({"beat": 1, "interval": params.interval_bits, "bpm": BPM_BITS})
        super().__init__(
            {"i": In(stream.Signature(signed(params.width))), "o": Out(stream.Signature(word))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, word = self.params, self.o.payload
        step, started = Signal(), Signal()
        band_pass, envelope, meter = BandPass(params), Envelope(params), Meter(params)
        picker, shape = Picker(params, len(envelope.level)), Shape(params)
        stages = {"band_pass": band_pass, "envelope": envelope, "picker": picker, "meter": meter}
        for name, stage in (stages | {"shape": shape}).items():
            m.submodules[name] = EnableInserter(step)(stage)

        interval = Signal.like(picker.interval, reset_less=True)
        m.d.comb += [
            self.i.ready.eq(~self.o.valid | self.o.ready),
            step.eq(self.i.valid & self.i.ready),
            band_pass.sample.eq(self.i.payload),
            band_pass.first.eq(~started),
            envelope.band.eq(band_pass.band),
            picker.level.eq(envelope.level),
            picker.is_wide.eq(shape.is_wide),
            picker.is_tall.eq(shape.is_tall),
            shape.sample.eq(self.i.payload),
            shape.clears.eq(picker.decides),
            meter.beat.eq(picker.beat),
            meter.locked.eq(picker.beats == LOCKED),
            meter.known.eq(picker.beats > 1),
            meter.interval.eq(picker.interval),
            word.beat.eq(picker.beats != 0),
            word.interval.eq(interval),
            word.bpm.eq(meter.bpm),
        ]
        with m.If(self.i.ready):
            m.d.sync += self.o.valid.eq(step & (meter.done | picker.silence))
        with m.If(step):
            m.d.sync += started.eq(1)
            with m.If(picker.beat | picker.silence):
                m.d.sync += interval.eq(picker.interval)
        return m
