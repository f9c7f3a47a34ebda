"""The detector: keeps the peaks and the sharp turns that lie on a trend."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.turning_angle import DetectorParameters
from ...golden.turning_angle.parameters import (
    ANGLE_BITS,
    INTERVAL_BITS,
    MAX_INTERVAL,
    SLOPE_DIGITS,
    WINDOW_BITS,
    angle_code,
)
from ..arithmetic import one_hot
from .guard import Guard
from .operators import gate, look_up, magnitude
from .ports import flagged, point_layout, streams


class Detector(wiring.Component):
    """Takes a sample every 4 clocks, and gives each feature point with its distance from the last.

    A point leaves `longest_window` samples and 4 clocks after it came. The first has interval 0;
    no other interval is 0 or over 31. A sample marked `last` is followed by `longest_window` sample
    times of flushing, comes out marked `last`, and leaves the detector ready for a new stream.
    A point may wait for `o.ready` until the next is due; only then does the detector stall.
    No arithmetic can overflow.

    `threshold` (half degrees) and `window` may change on any clock. A `window` over
    `longest_window` counts as that; 0 keeps every sample.

    With `tapped`, there are ports for a tuner. `starts` marks the clock that takes a stream's first
    sample. `settles` marks each clock that decides on a sample, which is in `settled` if `watched`.
    `stalled` is high in the clocks that waiting for `o.ready` has cost.

    A `guard` has the last word on each sample while it is active.
    """

    def __init__(
        self, params: DetectorParameters, *, tapped: bool = False, guard: Guard | None = None
    ) -> None:
        self._params = params
        self._tapped, self._guard = tapped, guard
        tap = {name: Out(1) for name in ("starts", "settles", "stalled")}
        tap |= {"settled": Out(flagged(params)), "watched": In(1)}
        super().__init__(
            streams(params)
            | {
                "threshold": In(ANGLE_BITS, init=angle_code(params.threshold)),
                "window": In(WINDOW_BITS, init=params.start_window),
            }
            | (tap if tapped else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, latency = self._params.width, self._params.longest_window

        filled = Signal(range(latency + 1))
        flushed = Signal(range(latency + 1))
        flushing, is_full, is_last = flushed.any(), filled == latency, flushed == latency

        # A register after each step keeps one step's glitches out of the next.
        sloping = Signal()
        angling = Signal()
        deciding = Signal()
        stalled = Signal()
        keep = Signal()
        is_idle = ~(sloping | angling | deciding)
        takes = is_idle & (self.i.valid | flushing)
        is_due = deciding & is_full & keep
        is_blocked = is_due & self.o.valid & ~self.o.ready
        advances = deciding & ~is_blocked
        m.d.comb += self.i.ready.eq(is_idle & ~flushing)
        with m.If(takes | ~is_idle):
            m.d.sync += [
                sloping.eq(takes),
                angling.eq(sloping),
                deciding.eq(angling | is_blocked),
                stalled.eq(is_blocked),
            ]

        # The signal counts as flat before its first sample and after its last.
        newest = Signal(signed(width), reset_less=True)
        previous = Signal(signed(width), reset_less=True)
        ends = Signal(reset_less=True)
        with m.If(takes):
            m.d.sync += [newest.eq(self.i.p.value), previous.eq(newest), ends.eq(self.i.p.last)]
        with m.If(advances & (~is_full | is_last)):
            m.d.sync += filled.eq(Mux(is_last, 0, filled + 1))
        with m.If(advances & (ends | flushing)):
            m.d.sync += flushed.eq(Mux(is_last, 0, flushed + 1))

        increment = gate(newest - previous, filled.any() & ~flushing)
        is_feature = self._is_feature(m, increment, sloping, angling, advances)
        interval = Signal(INTERVAL_BITS)
        is_overdue = Signal()
        m.d.comb += is_overdue.eq(interval == MAX_INTERVAL)
        is_forced = (interval == 0) | is_overdue | is_last | (self.window == 0)
        settles = advances & is_full
        with m.If(settles):
            m.d.sync += interval.eq(Mux(keep, ~is_last, interval + 1))

        wanted = is_due | self.watched if self._tapped else is_due
        point = Signal(point_layout(width), reset_less=True)
        if (guard := self._guard) is None:
            value = self._delayed(m, newest, previous, advances, wanted, Const(0))
            m.d.comb += keep.eq(is_forced | is_feature)
        else:
            value = self._delayed(m, newest, previous, advances, ~angling, angling)
            m.d.comb += [
                guard.sample.eq(value),
                guard.anchor.eq(point.value),
                guard.interval.eq(interval),
                guard.sums.eq(sloping),
                guard.looks_ahead.eq(angling),
                guard.settles.eq(settles),
                guard.is_turn.eq(is_feature),
                keep.eq(is_forced | Mux(guard.budget.active, guard.keep, is_feature)),
            ]
        with m.If(is_due & ~is_blocked):
            m.d.sync += [point.value.eq(value), point.interval.eq(interval), point.last.eq(is_last)]
        m.d.sync += self.o.valid.eq(is_due | self.o.valid & ~self.o.ready)
        m.d.comb += [self.o.p[name].eq(point[name]) for name in ("value", "interval", "last")]

        if self._tapped:
            m.d.comb += [
                self.starts.eq(takes & ~filled.any()),
                self.settles.eq(settles),
                self.stalled.eq(stalled),
                self.settled.value.eq(value),
                self.settled.keep.eq(keep),
            ]
        return m

    def _delayed(
        self,
        m: Module,
        newest: Signal,
        previous: Signal,
        advances: Value,
        wanted: Value,
        ahead: Value,
    ) -> Value:
        """The sample being decided on, or with `ahead` the one after it.

        Words stay where they were written, and a pointer moves.
        """
        depth = self._params.longest_window - 1
        if depth == 0:
            return Mux(ahead, newest, previous)
        oldest = Signal(range(max(depth, 2)))
        words = [Signal.like(previous, name=f"ring{slot}") for slot in range(depth)]
        with m.If(advances):
            m.d.sync += oldest.eq(Mux(oldest == depth - 1, 0, oldest + 1))
        for slot, word in enumerate(words):
            with m.If(advances & (oldest == slot)):
                m.d.sync += word.eq(previous)
        if depth == 1:
            return one_hot([(wanted, words[0]), (ahead, previous)])
        return one_hot(
            [
                (wanted & (oldest == slot) | ahead & (oldest == (slot - 1) % depth), word)
                for slot, word in enumerate(words)
            ]
        )

    def _is_feature(
        self, m: Module, increment: Value, sloping: Value, angling: Value, advances: Value
    ) -> Value:
        """Whether the sample being decided on turns, and has a trend before it or after it.

        In each history, bit 0 is the newest.
        """
        latency = self._params.longest_window

        size = Signal(self._params.width, reset_less=True)
        rising = Signal(max(latency, 2))
        falling = Signal.like(rising)
        with m.If(sloping):
            m.d.sync += [
                size.eq(magnitude(increment)),
                rising.eq(Cat(~increment[-1] & increment.any(), rising)),
                falling.eq(Cat(increment[-1], falling)),
            ]
        if self._guard is not None:
            m.d.comb += [
                self._guard.step.eq(size),
                self._guard.rises.eq(rising[latency - 1]),
                self._guard.falls.eq(falling[latency - 1]),
            ]
        is_peak = rising[0] & falling[1] | falling[0] & rising[1]

        angle = Signal(ANGLE_BITS, reset_less=True)
        last_angle = Signal.like(angle)
        with m.If(angling):
            m.d.sync += [angle.eq(self._angle(size)), last_angle.eq(angle)]
        # Inverting a negative turn leaves it one short, so its sign breaks the tie.
        turn = angle - last_angle
        is_sharp = Cat(turn[-1], turn[:-1] ^ turn[-1].replicate(ANGLE_BITS)) > Cat(
            0, self.threshold
        )
        turns = is_peak | is_sharp
        if latency > 1:
            older_turns = Signal(latency - 1, reset_less=True)
            turns = Cat(turns, older_turns)
            with m.If(advances):
                m.d.sync += older_turns.eq(turns)

        # The increments that end here are one sample's backward window and another's forward one.
        reaches = [self.window > age for age in range(latency)]
        in_window = Cat(reaches)
        is_trend = self._few(in_window & ~rising[:latency]) | self._few(
            in_window & ~falling[:latency]
        )
        window_start = in_window & ~Cat(in_window[1:], 0)
        on_trend = Signal(latency, reset_less=True)
        marked = on_trend | gate(window_start, is_trend)
        with m.If(advances):
            m.d.sync += on_trend.eq(Cat(is_trend, marked))
        return turns[-1] & marked[-1]

    def _few(self, misses: Value) -> Value:
        """Whether at most N − K increments go against the trend."""
        if self._params.slack == 0:
            return ~misses.any()
        return sum(iter(misses), Const(0)) <= self._params.slack

    def _angle(self, size: Value) -> Value:
        """The arctangent of a slope, from its leading digits."""
        slope = size[self._params.slope_shift :]
        slope = Cat(slope, Const(0, max(SLOPE_DIGITS - len(slope), 0)))
        first, *octaves = self._params.angle_table().tolist()
        angle = look_up(first, slope[:SLOPE_DIGITS])
        for dropped, row in enumerate(octaves, 1):
            digits = slope[dropped : dropped + SLOPE_DIGITS]
            angle = Mux(digits[-1], look_up(row[len(row) // 2 :], digits[:-1]), angle)
        return angle
