"""The loop that holds a PRD or an RMS error. `golden.beat_wavelet.regulator` explains it."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters, Mode
from ...golden.beat_wavelet import regulator as loop
from ...golden.beat_wavelet.parameters import TARGET_BITS
from ...golden.beat_wavelet.state import LEAP, highest_code
from ...golden.wavelet.quantiser import NOTCH
from ...golden.wavelet.regulator import AGE_BITS, LOG_FRACTIONS
from ..arithmetic import one_hot
from ..wavelet.logarithm import Antilogarithm, Logarithm
from ..wavelet.mean import Mean
from ..wavelet.quantiser import code_bits
from ..wavelet.streams import BAND
from .operators import register, size, unless


def commands(width: int) -> wiring.Signature:
    """The sequencer's side. Each pulse must come while the loop is `idle`.

    `changes` comes first, and starts it afresh. `bounds` sets the code for `max_error`, which is
    new unless `is_bounded`. `earns` is for `sample`. `settles` comes once a frame, and as it does,
    `move` says whether the code moves, whether upwards, and whether by a leap.
    """
    pulses = dict.fromkeys(["changes", "bounds", "earns", "settles"], Out(1))
    given = {"mode": Out(Mode), "sample": Out(signed(width))}
    state = {"idle": In(1), "turn": In(2), "move": In(3), "is_bounded": In(1)}
    return wiring.Signature(pulses | given | state)


class Regulator(wiring.Component):
    """Keeps the step's code. A term takes four clocks. `spends` must come while it is idle."""

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        inputs = {"spends": 1, "error": signed(params.width + 2), "band": BAND, "is_heard": 1}
        inputs |= {"target": TARGET_BITS, "max_error": params.max_error_bits}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {"commands": In(commands(params.width)), "code": Out(code_bits(params.width))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, told, code = self._params.width, self.commands, self.code
        m.submodules.logarithm = logarithm = Logarithm(width + 1)
        m.submodules.mean = mean = Mean(width)
        credit = register("credit", loop.CREDIT_BITS + loop.RESERVE.bit_length() + 1)
        notches = credit.shift_right(loop.CREDIT_BITS)
        age = Signal(loop.GEAR_AGE_BITS, reset_less=True)
        gear = Signal(range(loop.GEARS), reset_less=True)
        heard, quiet, floods, slows = (
            Signal(name=name, reset_less=True) for name in ("heard", "quiet", "floods", "slows")
        )
        deepest = 2 * highest_code(width) + 4 * loop.GEARS + (1 << TARGET_BITS - 3) + 32
        level = Signal(range(-deepest, 16 * (width + 4)), reset_less=True)
        m.submodules.antilogarithm = antilogarithm = Antilogarithm(level, loop.CREDIT_BITS)
        spending, band = Signal(reset_less=True), Signal(BAND, reset_less=True)

        normalised, is_fixed = told.mode == Mode.PRDN, told.mode == Mode.RMS
        averages = told.earns & normalised
        difference = Mux(normalised & mean.seeded, mean.mean - told.sample, told.sample)
        inputs = [(told.earns & (mean.seeded | ~normalised), difference), (self.spends, self.error)]
        m.d.comb += [
            logarithm.magnitude.eq(size(one_hot(inputs))),
            antilogarithm.level.eq(level),
            mean.value.eq(difference),
            mean.listens.eq(normalised),
            mean.takes.eq(averages),
            mean.forgets.eq(told.changes),
            mean.laps.eq(told.settles & age[: loop.YOUNG_FRAMES.bit_length() - 1].all()),
            told.turn.eq(age),
        ]

        rich, poor = notches > 0, notches < -1
        falls = poor | quiet
        moves = Mux(falls, code != 0, rich & ~slows & (code != highest_code(width)))
        leaps = ~falls & floods & (gear == 0) & (code <= highest_code(width) - LEAP)
        m.d.comb += told.move.eq(Cat(leaps, ~falls, moves))
        with m.If(self.spends & self.is_heard):
            m.d.sync += [heard.eq(1), quiet.eq(0)]

        operand, carry = Signal.like(level, name="operand"), Signal()
        with m.If(told.earns | self.spends):
            fraction = Array(Const(each, 4) for each in LOG_FRACTIONS)[logarithm.top]
            energy = Cat(fraction, logarithm.exponent)
            m.d.sync += level.eq(Mux(told.earns & is_fixed, 16 * (width + 1), energy))
            m.d.sync += [spending.eq(self.spends), band.eq(self.band)]
        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.comb += told.idle.eq(1)
                may_earn, may_spend = notches < loop.RESERVE, notches >= -loop.RESERVE
                with m.If(told.earns & may_earn | self.spends & may_spend):
                    m.next = "weigh"
            with m.State("weigh"):
                # Inverting subtracts one too many, which the carry makes good.
                weights = Array(each - loop.SIGNAL_WEIGHT for each in loop.ERROR_WEIGHTS)
                dithers = (self.target[:3] + age[2:5])[3]
                m.d.comb += operand.eq(
                    Mux(spending, weights[band], ~Cat(self.target[3:], 0).as_signed())
                )
                m.d.comb += carry.eq(~spending & ~dithers)
                m.next = "scale"
            with m.State("scale"):
                notch = code[1:] + gear + ~credit[-1]
                m.d.comb += operand.eq(
                    loop.SIGNAL_WEIGHT - 4 * (loop.FIRST_GEAR - 1) - notch.shift_left(2)
                )
                m.next = "book"
            with m.State("book"):
                term = antilogarithm.term ^ spending.replicate(len(credit))
                m.d.sync += credit.eq(credit + term + spending)
                m.d.sync += floods.eq(floods | ~spending & antilogarithm.term[-1])
                m.next = "idle"
        with m.If(fsm.ongoing("weigh") | fsm.ongoing("scale")):
            m.d.sync += level.eq(level + operand + carry)

        with m.If(told.settles):
            settled = notches + Cat(rich | poor, rich).as_signed()
            m.d.sync += [credit[loop.CREDIT_BITS :].eq(settled), floods.eq(0), age.eq(age + 1)]
            with m.If(moves):
                m.d.sync += code.eq(code + Mux(falls, -NOTCH, Mux(leaps, LEAP, NOTCH)))
            shifts_up = rich & ~falls & slows
            m.d.sync += slows.eq(
                slows & ~shifts_up | age.all() & (gear + shifts_up != loop.GEARS - 1)
            )
            with m.If(shifts_up):
                m.d.sync += gear.eq(gear + 1)
            with m.If(age[:AGE_BITS].all()):
                m.d.sync += [heard.eq(0), quiet.eq(~heard)]
        with m.If(told.changes):
            m.d.sync += [
                each.eq(0) for each in (code, credit, age, gear, heard, quiet, floods, slows)
            ]

        if self._params.exact_modes:
            m.submodules.bound = bound = Logarithm(len(self.max_error))
            bounded = unless(told.mode != Mode.MAX_ERROR, Cat(bound.top[1:], bound.exponent))
            m.d.comb += [bound.magnitude.eq(self.max_error), told.is_bounded.eq(code == bounded)]
            with m.If(told.bounds):
                m.d.sync += code.eq(bounded)
        return m
