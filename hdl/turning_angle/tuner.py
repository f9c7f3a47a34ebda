"""The tuner: measures the PRD of one block in every few, and steers the guard or the detector."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.turning_angle import EngineParameters
from ...golden.turning_angle.guard import AGEINGS_PER_BLOCK, allowed_level
from ...golden.turning_angle.parameters import (
    ANGLE_BITS,
    FIFO_DEPTH,
    INTERVAL_BITS,
    PERIOD_BITS,
    TARGET_BITS,
    angle_code,
)
from ...golden.turning_angle.tuner import STEP_SHIFT, VERDICT_DELAY
from .interpolator import Interpolator
from .ledger import Ledger
from .operators import bit_length, gate
from .ports import TUNED, budget, flagged, settings


def window_in_use(params: EngineParameters, asked: Value) -> Value:
    return Mux(asked > params.longest_window, params.longest_window, asked)


class Tuner(wiring.Component):
    """Takes `sample` on each clock that has `push`. It is `ready` again within 4 clocks.

    It measures the first block after `restart`, and then one in every `settings.period`; it looks
    at `sample` only while `watching`. The verdict comes `VERDICT_DELAY` samples into the next
    block: `decides` is high, and `tuned` changes at the end of that clock.

    `restart` must come before the first sample. It loads `tuned` from `settings`, forgets the debt
    and starts a block; a sample in the same clock is ignored. `overflow` is the interpolator's.

    With the guard, `budget` changes instead and `tuned` is simply `settings`.
    """

    def __init__(self, params: EngineParameters) -> None:
        self._params = params
        start = {"threshold": angle_code(params.threshold), "window": params.start_window}
        super().__init__(
            {
                "sample": In(flagged(params)),
                "push": In(1),
                "settings": settings(params),
                "restart": In(1),
                "ready": Out(1),
                "watching": Out(1),
                "decides": Out(1),
                "tuned": Out(TUNED, init=start),
                "overflow": Out(1),
            }
            | ({"budget": Out(budget(params))} if params.guard else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.interpolator = interpolator = Interpolator(self._params)
        m.submodules.ledger = ledger = Ledger(self._params)

        # Two counters, so that the upper one is clocked once a lap of the FIFO.
        slot = Signal(INTERVAL_BITS)
        lap = Signal(range(self._params.block_length // FIFO_DEPTH))
        block = Signal(PERIOD_BITS)
        judging = Signal()
        push = self.push & self.settings.tune
        measuring = (block == 0) & self.settings.tune
        next_block = (block + 1)[:PERIOD_BITS]
        with m.If(self.restart | push):
            m.d.sync += slot.eq(gate(slot + 1, ~self.restart))
        with m.If(self.restart | push & slot.all()):
            m.d.sync += lap.eq(gate(lap + 1, ~self.restart))
        with m.If(self.restart | push & slot.all() & lap.all()):
            m.d.sync += [
                block.eq(gate(next_block, ~self.restart & (next_block != self.settings.period))),
                judging.eq(measuring & ~self.restart),
            ]

        m.d.comb += [
            interpolator.sample.eq(gate(self.sample.as_value(), measuring)),
            interpolator.push.eq(push & measuring),
            interpolator.slot.eq(gate(slot, measuring)),
            interpolator.is_full.eq(lap.any() & measuring),
            interpolator.mean.eq(self._running_mean(m, push) if self._params.normalised else 0),
            self.ready.eq(interpolator.ready),
            self.overflow.eq(interpolator.overflow),
            self.watching.eq(self.settings.tune if self._params.normalised else measuring),
        ]

        # Nothing leaves the FIFO in a block's first lap, which frees the sums for the verdict.
        in_verdict = judging & ~lap.any()
        step = gate(slot, in_verdict)
        judges = push & in_verdict
        target_bit = self.settings.target[::-1].bit_select(step[:-1], 1)
        m.d.comb += [
            ledger.size.eq(interpolator.distance),
            ledger.opens.eq(push & measuring & ~lap.any() & slot.all()),
            ledger.has_error.eq(interpolator.has_error),
            ledger.has_value.eq(interpolator.has_value),
            ledger.weighs.eq(judges & (step < TARGET_BITS)),
            ledger.carries.eq(judges & (step == TARGET_BITS)),
            ledger.closes.eq(judges & (step == VERDICT_DELAY)),
            ledger.forgets.eq(self.restart),
            self.decides.eq(ledger.closes & ~self.restart),
        ]
        if self._params.guard:
            ageing = self._params.block_length // AGEINGS_PER_BLOCK
            self._fund(
                m,
                ledger,
                target_bit,
                push & lap.any(),
                Cat(slot, lap)[: ageing.bit_length() - 1].all(),
            )
            return m

        m.d.comb += ledger.target_bit.eq(target_bit)
        could_drop = Signal(reset_less=True)
        with m.If(ledger.opens | interpolator.is_short):
            m.d.sync += could_drop.eq(interpolator.is_short)

        self._steer(m, self.decides & ledger.is_over, self.decides & ledger.is_under & could_drop)
        return m

    def _fund(
        self, m: Module, ledger: Ledger, target_bit: Value, is_spending: Value, ages: Value
    ) -> None:
        params = self._params
        length = Signal(range(params.energy_bits + 1), reset_less=True)
        with m.If(self.restart | ledger.closes):
            m.d.sync += length.eq(gate(bit_length(ledger.credit), ledger.is_under & ~self.restart))
        # Credit grows only while the guard could spend it, or a clean hour would excuse a bad one.
        has_bound = Signal(reset_less=True)
        with m.If(self.restart | ledger.closes | is_spending & self.budget.binds):
            m.d.sync += has_bound.eq(~self.restart & ~ledger.closes)
        m.d.comb += [
            ledger.target_bit.eq(target_bit & has_bound),
            self.budget.active.eq(self.settings.tune),
            self.budget.restart.eq(self.restart),
            self.budget.ages.eq(ages),
            self.budget.allowed.eq(length.shift_left(1) + allowed_level(params, 0)),
            self.tuned.threshold.eq(self.settings.threshold),
            self.tuned.window.eq(window_in_use(params, self.settings.window)),
        ]

    def _running_mean(self, m: Module, push: Value) -> Value:
        """For PRDN: a one-pole low-pass of every sample since the restart."""
        shift = self._params.mean_shift
        total = Signal(signed(self._params.width + shift), reset_less=True)
        has_mean = Signal()
        mean, sample = total.shift_right(shift), self.sample.value
        m.d.sync += has_mean.eq((has_mean | push) & ~self.restart)
        with m.If(push):
            m.d.sync += total.eq(Mux(has_mean, total + (sample - mean), sample.shift_left(shift)))
        return mean

    def _steer(self, m: Module, keep_more: Value, keep_fewer: Value) -> None:
        params, threshold, window = self._params, self.tuned.threshold, self.tuned.window
        longest = params.longest_window
        can_lower = Mux(window > 1, threshold > params.shorten_code, threshold.any())
        should_lengthen = (window == 0) | (window < longest) & (threshold >= params.lengthen_code)
        lowers, shortens = keep_more & can_lower, keep_more & ~can_lower & window.any()
        lengthens = keep_fewer & should_lengthen
        raises = keep_fewer & ~should_lengthen & (threshold < params.top_code)

        # t + ~(t >> k) is t − 1 − (t >> k), so one adder steps either way.
        stride = Cat(threshold[STEP_SHIFT:]) ^ keep_more.replicate(ANGLE_BITS)
        with m.If(self.restart | lowers | raises):
            m.d.sync += threshold.eq(
                Mux(self.restart, self.settings.threshold, threshold + stride + ~keep_more)
            )
        used = window[: longest.bit_length()]
        asked = window_in_use(params, self.settings.window)
        with m.If(self.restart | shortens | lengthens):
            m.d.sync += used.eq(Mux(self.restart, asked, used + Cat(1, keep_more).as_signed()))


class StreamTuner(wiring.Component):
    """The tuner with no guard: a flagged sample every 4 clocks in, and each verdict's settings out.

    One sample in every 31 must be kept, as the detector does, or the verdicts mean nothing.
    `i.ready` is also low for a clock after reset, during `restart`, and while a verdict waits.
    `restart` reads `settings` afresh; hold it until `o.valid` is low.
    """

    def __init__(self, params: EngineParameters) -> None:
        self._params = params
        super().__init__(
            {
                "i": In(stream.Signature(flagged(params))),
                "o": Out(stream.Signature(TUNED)),
                "settings": settings(params),
                "restart": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.tuner = tuner = Tuner(self._params.replace(guard=False))
        has_started = Signal()
        has_room = ~self.o.valid | self.o.ready
        restart = self.restart | ~has_started
        m.d.sync += [has_started.eq(1), self.o.valid.eq(tuner.decides | ~has_room)]
        m.d.comb += [
            self.i.ready.eq(has_room & tuner.ready & ~restart),
            tuner.sample.eq(self.i.p),
            tuner.push.eq(self.i.valid & self.i.ready),
            tuner.settings.eq(self.settings),
            tuner.restart.eq(restart & has_room),
            self.o.p.eq(tuner.tuned),
        ]
        return m
