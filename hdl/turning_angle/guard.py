"""The guard: cuts a line before it strays too far, and keeps each peak that stands out."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.turning_angle import EngineParameters
from ...golden.turning_angle.guard import CEILING, PER_LENGTH, TURN_MARGIN
from ...golden.turning_angle.parameters import INTERVAL_BITS
from ..arithmetic import one_hot
from .operators import gate, leading_ones, look_up
from .ports import budget


class Guard(wiring.Component):
    """Judges a sample in three clocks, which share one subtractor and one logarithm.

    - `sums`: `sample` is the one to judge, `interval` samples after the point `anchor`;
    - `looks_ahead`: `sample` is the one after it;
    - `settles`: `keep` is the verdict, and `step` is the size of the newest increment.

    By then `is_turn` says what the detector found, and `rises` and `falls` tell of the step from
    the judged sample to the next.
    """

    def __init__(self, params: EngineParameters) -> None:
        self._params = params
        flags = ("sums", "looks_ahead", "settles", "is_turn", "rises", "falls")
        super().__init__(
            {name: In(1) for name in flags}
            | {
                "sample": In(signed(params.width)),
                "anchor": In(signed(params.width)),
                "interval": In(INTERVAL_BITS),
                "step": In(params.width),
                "budget": In(budget(params)),
                "keep": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, given = self._params.width, self.budget
        looks_ahead, settles = self.looks_ahead & given.active, self.settles & given.active

        rise = Signal(signed(width + 1))
        total = Signal(signed(width + INTERVAL_BITS + 1), reset_less=True)
        area = Signal(signed(len(total) + 1))
        m.d.comb += rise.eq(self.sample - self.anchor)
        with m.If(self.sums):
            m.d.sync += total.eq(gate(total, self.interval[1:].any()) + rise)
        m.d.comb += area.eq(
            total.shift_left(1) - _product(m, self.interval, gate(rise, looks_ahead))
        )

        measured = Signal.like(area)
        m.d.comb += measured.eq(
            one_hot([(self.sums, rise), (looks_ahead, area), (settles, self.step)])
        )
        level = _level(m, measured)

        steepest = Signal(range(4 * (width + 2)), reset_less=True)
        is_steeper = level > steepest
        with m.If(given.restart | settles & (is_steeper | given.ages & steepest.any())):
            m.d.sync += steepest.eq(gate(Mux(is_steeper, level, steepest - 1), ~given.restart))

        ceiling = steepest + CEILING
        m.d.comb += given.binds.eq(given.allowed <= ceiling)
        limit = Mux(given.binds, given.allowed, ceiling)

        # Both tests are `level + bonus >= bar`.
        by_length = look_up(PER_LENGTH.tolist(), self.interval)
        bonus = Mux(self.looks_ahead, by_length, self._params.prominence_levels)
        over = level + bonus - Mux(self.looks_ahead, limit, steepest)
        is_something = level[2:].any()
        stands_out, is_below, strays, nearly_strays = (
            Signal(name=name, reset_less=True)
            for name in ("stands_out", "is_below", "strays", "nearly_strays")
        )
        with m.If(self.sums):
            m.d.sync += [stands_out.eq(is_something & (over >= 0)), is_below.eq(rise[-1])]
        with m.If(self.looks_ahead):
            m.d.sync += strays.eq(is_something & (over >= 0))
            m.d.sync += nearly_strays.eq(is_something & (over >= -TURN_MARGIN))
        turns_back = Mux(is_below, self.rises, self.falls)
        m.d.comb += self.keep.eq(strays | nearly_strays & self.is_turn | stands_out & turns_back)
        return m


def _product(m: Module, count: Value, value: Value) -> Value:
    """Row by row. Each sum sheds its lowest bit, so no adder is wider than `value`."""
    shed: list[Value] = []
    total = gate(value, count[0])
    for place in range(1, len(count)):
        shed.append(total[0])
        total, before = Signal(signed(len(value) + 1), name=f"row{place}"), total
        m.d.comb += total.eq(before.shift_right(1) + gate(value, count[place]))
    return Cat(*shed, total).as_signed()


def _level(m: Module, value: Value) -> Value:
    """One's complement needs no carry chain, and the sign goes below it so that −1 is not 0."""
    doubled = Signal(len(value))
    m.d.comb += doubled.eq(Cat(value[-1], value[:-1] ^ value[-1].replicate(len(value) - 1)))
    padded, lengths = Cat(Const(0, 2), doubled), range(len(doubled) + 1)
    level = Signal(range(4 * len(lengths)))
    choices = enumerate(leading_ones(doubled))
    m.d.comb += level.eq(
        one_hot([(leads, Cat(padded[n : n + 2], Const(n + 1, lengths))) for n, leads in choices])
    )
    return level
