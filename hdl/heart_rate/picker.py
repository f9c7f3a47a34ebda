"""Find the envelope's peaks and decide which are beats. Each clock is one sample."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.heart_rate import parameters as constants
from ...golden.heart_rate.parameters import LOCKED, TRACK_SHIFT, HeartRateParameters


class Picker(wiring.Component):
    """`interval` counts from the latest beat or silence, and `beats` from silence up to LOCKED."""

    def __init__(self, params: HeartRateParameters, level_bits: int) -> None:
        self.params = params
        super().__init__(
            {
                "level": In(level_bits),
                "is_wide": In(1),
                "is_tall": In(1),
                "decides": Out(1),
                "beat": Out(1),
                "silence": Out(1),
                "interval": Out(params.interval_bits, init=1),
                "beats": Out(range(LOCKED + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, c = self.params, constants
        hold = params.samples_in(c.HOLD_S)

        peak, age = Signal.like(self.level), Signal(range(hold))
        higher = self.level > peak
        stood = ~higher & (age == hold - 1)
        with m.If(higher | stood):
            m.d.sync += [peak.eq(Mux(higher, self.level, 0)), age.eq(0)]
        with m.Else():
            m.d.sync += age.eq(age + 1)

        # Flags cost less than comparing the interval with constants.
        early, soon, overdue = Signal(), Signal(), Signal(init=1)
        with m.If(self.interval == params.samples_in(c.LATE_T_WAVE_S) - 1):
            m.d.sync += soon.eq(0)
        with m.If(self.interval == params.samples_in(c.T_WAVE_S) - 1):
            m.d.sync += early.eq(0)
        with m.If(self.interval == params.samples_in(c.OVERDUE_S) - 1):
            m.d.sync += overdue.eq(1)

        beat_sum = Signal(len(peak) + TRACK_SHIFT)
        floor_sum = Signal(len(peak) + TRACK_SHIFT, reset_less=True)
        has_floor = Signal()
        over_beats = peak - beat_sum[TRACK_SHIFT:]
        over_floor = peak - floor_sum[TRACK_SHIFT:]
        score = over_beats.shift_left(1) + over_floor
        passes = (
            (score >= c.T_WAVE_PASS_SCORE)
            | ~early & (score >= c.LATE_T_WAVE_PASS_SCORE)
            | ~soon & (score >= c.PASS_SCORE)
        )
        least = params.least_level
        could_be_qrs = stood & self.is_wide & (peak >= least)
        is_sure = (peak >= least + c.SURE) | self.is_tall & (peak >= least + c.SURE_IF_TALL)
        is_alike = over_beats >= -c.ALIKE
        stands_out = passes & (over_floor > c.PROMINENCE)
        m.d.comb += self.decides.eq(stood)
        m.d.comb += self.beat.eq(could_be_qrs & stands_out & (is_sure | is_alike))
        m.d.comb += self.silence.eq(self.interval.all() & ~self.beat)

        with m.If(stood & ~(self.beat & early)):
            m.d.sync += floor_sum.eq(floor_sum + (self.level - floor_sum[TRACK_SHIFT:]))
            m.d.sync += has_floor.eq(1)
        with m.Elif(~has_floor):
            m.d.sync += floor_sum.eq(self.level << TRACK_SHIFT)

        with m.If(self.beat & (self.beats != LOCKED) & ~over_beats[-1]):
            m.d.sync += beat_sum.eq(peak << TRACK_SHIFT)
        with m.Elif(self.beat | could_be_qrs & (is_sure | self.is_tall) & overdue):
            m.d.sync += beat_sum.eq(beat_sum + over_beats)

        m.d.sync += self.interval.eq(self.interval + 1)
        with m.If(self.beat):
            m.d.sync += [self.interval.eq(1), early.eq(1), soon.eq(1), overdue.eq(0)]
            with m.If(self.beats != LOCKED):
                m.d.sync += self.beats.eq(self.beats + 1)
        with m.Elif(self.silence):
            m.d.sync += [self.interval.eq(1), self.beats.eq(0)]
        return m
