"""The delay line, and the detector that looks ahead along it for the peak of a beat."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters
from ...golden.beat_wavelet.alignment import FALL_TICKS, FLOOR_BITS, REST_TICKS
from ..wavelet.streams import samples
from .operators import register, size, unless


def marked(width: int) -> stream.Signature:
    """`beat` says that a peak comes `lead` samples later."""
    return stream.Signature(data.StructLayout({"sample": signed(width), "last": 1, "beat": 1}))


class Aligner(wiring.Component):
    """Delays samples by twice `params.lead`. A sample marked `last` pushes all the others out.

    `i` must hold its word until it is taken, which is in the clock in which `o` gives one.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        streams = {"i": In(samples(params.width)), "o": Out(marked(params.width))}
        super().__init__(streams | {"awake": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, depth = self._params, 2 * self._params.lead
        line = [register(f"line{place}", params.width) for place in range(depth)]
        filled, drained = Signal(range(depth + 1)), Signal(range(depth))
        draining, is_full = Signal(), filled[-1]

        has_word = self.i.valid | draining
        looks = has_word & is_full & ~self.o.valid
        shifts = has_word & ~is_full | self.o.valid & self.o.ready
        ends = draining & drained.all()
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
            m.d.sync += [draining.eq(~ends), drained.eq(drained + draining)]

        middle, far = line[params.span - 1], line[2 * params.span - 1]
        bend = Signal(signed(params.width + 2))
        m.d.comb += bend.eq(middle.shift_left(1) - (self.i.p.sample + far))
        found = self._detect(m, bend, looks & ~draining, shifts & ~is_full)
        with m.If(looks):
            m.d.sync += self.o.p.beat.eq(found & ~draining)
        return m

    def _detect(self, m: Module, bend: Value, steps: Value, clears: Value) -> Value:
        """Whether the highest bend so far has now stood for long enough."""
        params = self._params
        height, ticks = size(bend), params.tick_bits
        bar = Signal(len(height), reset_less=True)
        floor = Signal(params.width + FLOOR_BITS, reset_less=True)
        # Counts the age of a peak while there is one, and the time since the last beat otherwise.
        clock = Signal(range(FALL_TICKS << ticks), reset_less=True)
        has_peak, is_resting, is_negative = (
            Signal(name=name, reset_less=True) for name in ("has_peak", "is_resting", "is_negative")
        )

        mean = floor[FLOOR_BITS:]
        is_higher = Mux(bend[-1] ^ is_negative, height[1:], height) > bar
        rises = ~is_resting & is_higher & (height[2:] > mean + mean.shift_left(1))
        stands = ~rises & has_peak & (clock[:5] == params.lead - params.span - 1)
        falls = ~has_peak & Mux(is_resting, clock[:ticks].all(), clock.all())
        with m.If(steps | clears):
            m.d.sync += [
                floor.eq(unless(clears, floor + (height[1:] - mean))),
                clock.eq(unless(clears | rises | stands, clock + 1)),
            ]
        with m.If(clears | steps & (rises | falls)):
            lower = bar + Cat(~bar[3:], Cat(1, 1, 1))
            m.d.sync += bar.eq(unless(clears | ~rises & (bar == 0), Mux(rises, height, lower)))
        with m.If(clears | steps & (rises | stands | falls)):
            has_rested = clock[ticks:] == REST_TICKS - 1
            m.d.sync += [
                has_peak.eq(rises & ~clears),
                is_resting.eq((stands | is_resting & ~has_rested) & ~clears),
                is_negative.eq(Mux(rises, bend[-1], is_negative) & ~clears),
            ]
        return stands
