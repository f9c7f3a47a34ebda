"""The delay line, and the detector that looks ahead along it for the peak of a beat."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters
from ...golden.beat_wavelet.alignment import CLEARANCE, FALL_BITS, FLOOR_BITS
from ..turning_angle.operators import bit_length
from ..wavelet.streams import samples
from .operators import register, size, unless


def marked(width: int) -> stream.Signature:
    """`beat` says that a peak comes `lead` samples later."""
    return stream.Signature(data.StructLayout({"sample": signed(width), "last": 1, "beat": 1}))


class Aligner(wiring.Component):
    """Delays samples by `params.delay`. A sample marked `last` pushes all the others out.

    `i` must hold its word until it is taken, which is in the clock in which `o` gives one.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        streams = {"i": In(samples(params.width)), "o": Out(marked(params.width))}
        super().__init__(streams | {"awake": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, depth = self._params, self._params.delay
        line = [register(f"line{place}", params.width) for place in range(depth)]
        filled, draining = Signal(range(depth + 1)), Signal()
        is_full = (filled & depth) == depth
        # Counts the samples since the last beat, and after the last sample those that have left.
        clock = Signal(params.rest_bits + FALL_BITS, reset_less=True)

        has_word = self.i.valid | draining
        looks = has_word & is_full & ~self.o.valid
        shifts = has_word & ~is_full | self.o.valid & self.o.ready
        ends = draining & (clock[: depth.bit_length()] == depth - 1)
        m.d.comb += [
            self.i.ready.eq(shifts & ~draining),
            self.o.p.sample.eq(line[-1]),
            self.o.p.last.eq(ends),
            self.awake.eq(has_word),
        ]
        with m.If(looks | shifts):
            m.d.sync += self.o.valid.eq(looks)
        with m.If(shifts):
            m.d.sync += [
                word.eq(x) for word, x in zip(line, [self.i.p.sample, *line], strict=False)
            ]
        with m.If(shifts & (~is_full | ends)):
            m.d.sync += filled.eq(unless(ends, filled + 1))
        with m.If(shifts & (draining | self.i.p.last)):
            m.d.sync += draining.eq(~ends)

        middle, far = line[params.span - 1], line[2 * params.span - 1]
        bend = Signal(signed(params.width + 2))
        m.d.comb += bend.eq(middle.shift_left(1) - (self.i.p.sample + far))
        steps, clears = looks & ~draining, shifts & ~is_full
        found = self._detect(m, bend, clock, steps, clears)
        with m.If(looks):
            m.d.sync += self.o.p.beat.eq(found & ~draining)
        with m.If(steps | clears | shifts & (draining | self.i.p.last)):
            m.d.sync += clock.eq(unless(~draining & (shifts | found), clock + 1))
        return m

    def _detect(self, m: Module, bend: Value, clock: Value, steps: Value, clears: Value) -> Value:
        """Whether the bend has just passed its peak."""
        height = size(bend)
        bar = Signal(len(height), reset_less=True)
        floor = Signal(range(len(height) + 1 << FLOOR_BITS | 1), reset_less=True)
        has_peak, is_resting, is_negative = (
            Signal(name=name, reset_less=True) for name in ("has_peak", "is_resting", "is_negative")
        )

        octaves = Signal(signed(len(floor) - FLOOR_BITS + 1))
        m.d.comb += octaves.eq(bit_length(height) - floor[FLOOR_BITS:])
        rises = Mux(bend[-1] ^ is_negative, height[1:], height) > bar
        stands = ~rises & has_peak
        falls = Mux(is_resting, clock[:-FALL_BITS].all(), clock.all())
        with m.If(steps | clears):
            m.d.sync += [
                floor.eq(unless(clears, floor + Cat(1, octaves[-1]).as_signed())),
                has_peak.eq(rises & (octaves >= CLEARANCE) & ~is_resting & ~clears),
                is_resting.eq((stands | is_resting & ~falls) & ~clears),
            ]
        with m.If(clears | steps & (rises | falls & ~has_peak)):
            m.d.sync += [
                bar.eq(unless(clears, Mux(rises, height, bar[1:]))),
                is_negative.eq(Mux(rises, bend[-1], is_negative) & ~clears),
            ]
        return stands
