"""Division by the step, a decision a clock: its quotient bits are the Exp-Golomb code itself."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.wavelet.contexts import SKEWS
from ...golden.wavelet.quantiser import WIDE_BANDS
from ...golden.wavelet.transform import LOW_BAND
from .streams import errors, misses

PLAIN = len(SKEWS)

ANSWERS = stream.Signature(data.StructLayout({"bit": 1, "question": range(PLAIN + 1)}))
"""`question` picks the row of `SKEWS`, or is `PLAIN` for a bit with even odds."""


def code_bits(width: int) -> int:
    return 3 + (width - 2).bit_length()


def size_bits(width: int) -> int:
    return (width + 2).bit_length()


class Quantiser(wiring.Component):
    """Gives a value's decisions on `o` and then its error on `error`.

    It takes a clock for the value and one for each decision. `code` must hold meanwhile, and so
    must `first_bits` from the clock after the value. `size` is for the contexts, as `sized` says.
    """

    plain = PLAIN
    """The question that stands for even odds, and so the number of the others."""

    def __init__(self, width: int) -> None:
        self._width = width
        super().__init__(
            {
                "i": In(misses(width)),
                "o": Out(ANSWERS),
                "error": Out(errors(width)),
                "code": In(code_bits(width)),
                "first_bits": In(size_bits(width)),
                "size": Out(size_bits(width)),
                "sized": Out(1),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        miss, answer, error = self.i.payload, self.o.payload, self.error.payload
        # A negative value is only inverted. The 1 that its magnitude lacks enters as a carry.
        rest = Signal(signed(self._width + 2), reset_less=True)
        divisor = Signal(self._width + 2, reset_less=True)
        bits = Signal(size_bits(self._width), reset_less=True)
        negative, band = Signal(reset_less=True), Signal.like(miss.band, reset_less=True)
        question, nonzero = Signal.like(answer.question), Signal()

        waiting, at_zero, at_sign = Signal(), Signal(), Signal()
        less, fits = Signal(len(divisor) + 1), Signal()
        carry = Signal(reset_less=True)  # set a clock ahead: the longest path starts here
        m.d.comb += [less.eq(rest.as_unsigned() + ~divisor + carry), fits.eq(less[-1])]
        multiple = self._step_multiple(m, waiting, Mux(waiting, miss.band, band))

        with m.If(self.error.ready):
            m.d.sync += self.error.valid.eq(0)
        with m.FSM() as fsm:
            with m.State("value"):
                m.d.comb += self.i.ready.eq(~self.error.valid | self.error.ready)
                with m.If(self.i.valid & self.i.ready):
                    sign = miss.value[-1]
                    m.d.sync += [rest.eq(miss.value ^ sign.replicate(len(rest))), negative.eq(sign)]
                    m.d.sync += [divisor.eq(multiple), band.eq(miss.band), carry.eq(sign)]
                    m.next = "zero"
            with m.State("zero"), m.If(self.o.ready):
                m.d.sync += [nonzero.eq(fits), carry.eq(1)]
                m.d.comb += self.sized.eq(~fits)
                with m.If(fits):
                    m.d.sync += [rest.eq(less), divisor.eq(multiple), bits.eq(self.first_bits)]
                    m.d.sync += question.eq(1)
                    m.next = "class"
                with m.Else():
                    m.d.sync += self.error.valid.eq(1)
                    m.next = "value"
            with m.State("class"), m.If(self.o.ready):
                m.d.sync += question.eq(
                    Mux(fits & (question < self.plain), question + 1, self.plain)
                )
                m.d.comb += self.sized.eq(~fits)
                with m.If(fits):
                    m.d.sync += [rest.eq(less), divisor.eq(divisor << 1), bits.eq(bits + 1)]
                with m.Else():
                    m.d.sync += divisor.eq(divisor >> 1)
                    with m.If(bits != 0):
                        m.next = "digit"
                    with m.Else():
                        m.d.sync += carry.eq(~negative)
                        m.next = "sign"
            with m.State("digit"), m.If(self.o.ready):
                m.d.sync += [divisor.eq(divisor >> 1), bits.eq(bits - 1)]
                with m.If(fits):
                    m.d.sync += rest.eq(less)
                with m.If(bits == 1):
                    m.d.sync += carry.eq(~negative)
                    m.next = "sign"
            with m.State("sign"), m.If(self.o.ready):
                # The divisor is half a step by now, which is where the decoder puts the value.
                m.d.sync += [rest.eq(less), self.error.valid.eq(1), question.eq(0)]
                m.next = "value"

        m.d.comb += [
            Cat(waiting, at_zero, at_sign).eq(Cat(map(fsm.ongoing, ("value", "zero", "sign")))),
            self.o.valid.eq(~waiting),
            answer.bit.eq(Mux(at_sign, negative, fits)),
            answer.question.eq(question),
            self.size.eq(Mux(at_zero, self.first_bits, bits + 1)),
            self.idle.eq(waiting & ~self.error.valid),
            error.value.eq(rest),
            error.inverted.eq(negative),
            error.band.eq(band),
            error.nonzero.eq(nonzero),
        ]
        return m

    def _step_multiple(self, m: Module, for_dead_zone: Value, band: Value) -> Signal:
        """The band's dead zone, or else its step times the size of the first class."""
        coarse = self.code[3:]
        exponent, shift = Signal.like(coarse), Signal(size_bits(self._width))
        mantissa, multiple = Signal(4), Signal(self._width + 2)
        is_wide = (band < WIDE_BANDS) & (coarse != 0)
        whole = Cat(exponent > 2, exponent > 1, exponent > 0)  # a step is a whole number
        m.d.comb += [
            exponent.eq(coarse - ((band == LOW_BAND) & (coarse != 0))),
            mantissa.eq(Cat(self.code[:3] & whole, Const(1, 1))),
            shift.eq(
                exponent + Mux(for_dead_zone, 0, self.first_bits) + (is_wide | ~for_dead_zone)
            ),
            multiple.eq((mantissa << shift) >> 4),
        ]
        return multiple
