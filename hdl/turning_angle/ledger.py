"""The tuner's accounts: error energy against what the target allows, with debt carried forward."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.turning_angle import EngineParameters
from ...golden.turning_angle.parameters import TARGET_BITS, TARGET_FRACTION_BITS
from ..arithmetic import one_hot
from .operators import clip, square


class Ledger(wiring.Component):
    """Does one of these in a clock, and in this order over a block. No sum can overflow.

    - `opens`: clear the block's sums;
    - `has_error`, `has_value`: add the square of `size`, held to half of full scale, to the error
      or to the signal energy. The sum changes a clock later;
    - `weighs`: take off the signal energy times `target_bit`, for each bit from the highest;
    - `carries`: add the debt of earlier blocks;
    - `closes`: carry the balance forward. In this clock `is_over` says that both the block and
      the balance are over the target, and `is_under` that the balance is under it.

    `forgets` clears the debt at any time.

    With the guard, one balance runs on from block to block, so `carries` does nothing. `credit`
    shows it while `closes` and `is_under`. A debt too large to grow takes no more errors.
    """

    def __init__(self, params: EngineParameters) -> None:
        self._params = params
        actions = ("opens", "has_error", "has_value", "weighs", "carries", "closes", "forgets")
        super().__init__(
            {name: In(1) for name in actions}
            | {
                "size": In(params.width),
                "target_bit": In(1),
                "credit": Out(params.energy_bits),
                "is_over": Out(1),
                "is_under": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size_bits, bits = self._params.width - 1, self._params.energy_bits
        energy = Signal(bits, reset_less=True)
        balance = Signal(signed(bits + 2), reset_less=True)
        has_debt = Signal()

        # One squarer serves both sums, from a register that keeps glitches out of it.
        size = Signal(size_bits, reset_less=True)
        squared = Signal(2 * size_bits)
        adds_error = Signal()
        adds_value = Signal()
        m.d.comb += squared.eq(square(size))
        with m.If(self.has_error | self.has_value | adds_error | adds_value):
            m.d.sync += [
                size.eq(clip(self.size, size_bits)),
                adds_error.eq(self.has_error),
                adds_value.eq(self.has_value),
            ]
        with m.If(self.opens | adds_value | self.weighs):
            m.d.sync += energy.eq(
                one_hot([(adds_value, energy + squared), (self.weighs, energy[1:])])
            )

        # One adder serves all three. Inverting subtracts one more, which rounds each product up.
        takes_off = self.weighs & self.target_bit
        share = Cat(energy[TARGET_FRACTION_BITS - TARGET_BITS + 1 :], 0).as_signed()
        operand = Signal.like(balance)
        if self._params.guard:
            is_full = Signal(reset_less=True)
            charges, clears = adds_error & ~(has_debt & is_full), self.opens & ~has_debt
            m.d.comb += operand.eq(one_hot([(charges, squared), (takes_off, ~share)]))
            with m.If(clears | charges | takes_off):
                m.d.sync += balance.eq(Mux(clears, 0, balance + operand))
            with m.If(self.closes | self.forgets):
                m.d.sync += [has_debt.eq(~self.forgets), is_full.eq(balance[-2:] == 1)]
            m.d.comb += [self.credit.eq(~balance[:bits]), self.is_under.eq(balance[-1])]
            return m

        debt = Signal(signed(bits + 1), reset_less=True)
        block_is_over = Signal(reset_less=True)
        m.d.comb += operand.eq(
            one_hot([(adds_error, squared), (takes_off, ~share), (self.carries & has_debt, debt)])
        )
        with m.If(self.opens | adds_error | takes_off | self.carries):
            m.d.sync += balance.eq(Mux(self.opens, 0, balance + operand))
        with m.If(self.carries):
            m.d.sync += block_is_over.eq(~balance[-1])

        # Credit lapses after one block, and a debt too large to hold stays as it was.
        in_credit = balance[-1]
        with m.If(self.closes & (in_credit | ~balance[-2])):
            m.d.sync += [debt.eq(balance), has_debt.eq(~(in_credit & has_debt & debt[-1]))]
        with m.If(self.forgets):
            m.d.sync += has_debt.eq(0)
        m.d.comb += [self.is_over.eq(block_is_over & ~in_credit), self.is_under.eq(in_credit)]
        return m
