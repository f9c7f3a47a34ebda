"""How busy each band has been, and from that the odds of each decision."""

from itertools import product

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.wavelet.contexts import EVEN, NEIGHBOURS, PREDICTED, ROWS, SKEWS, column
from ..arithmetic import one_hot
from .quantiser import ANSWERS, size_bits
from .streams import BAND, DECISIONS, shift_for

_PERIODIC = 16  # from here up, the columns repeat every four


class Contexts(wiring.Component):
    """Turns the quantiser's answers into decisions, within the clock.

    `starts` comes with a value's `next_band`. `band` is that of the value in hand.
    """

    def __init__(self, width: int) -> None:
        self._bits = size_bits(width)
        inputs = {"clears": 1, "starts": 1, "next_band": BAND, "band": BAND, "sized": 1}
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {"size": In(self._bits), "first_bits": Out(self._bits)}
            | {"i": In(ANSWERS), "o": Out(DECISIONS)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A packet has either the four bands or the predictor, which borrows the first's level.
        levels = [Signal(self._bits + 1, name=f"level{n}", reset_less=True) for n in range(4)]
        own, neighbours = [*levels, levels[0]], [levels[n] for n in (*NEIGHBOURS, 0)]
        level = Signal.like(levels[0], name="level")
        activity = Signal(self._bits + 2, reset_less=True)

        with m.If(self.starts):
            coming = [self.next_band == band for band in BAND]
            mine, other = (one_hot(list(zip(coming, x, strict=True))) for x in (own, neighbours))
            m.d.sync += activity.eq(mine + other)
        is_band = [self.band == band for band in BAND]
        updated = one_hot(list(zip(is_band, own, strict=True)))[1:] + self.size
        m.d.comb += level.eq(Mux(self.clears, 0, updated))
        for band, register in enumerate(levels):
            is_own = is_band[band] | is_band[PREDICTED] if band == 0 else is_band[band]
            with m.If(self.clears | (self.sized & is_own)):
                m.d.sync += register.eq(level)
        m.d.comb += self.first_bits.eq(Mux(activity[1:] < 3, 0, (activity[1:] - 3) >> 1))

        places = [activity == active for active in range(2)]
        places += [activity[1:] == active // 2 for active in range(2, _PERIODIC, 2)]
        places += [(activity >= _PERIODIC) & (activity[1] == bit) for bit in (0, 1)]
        columns = list(map(column, [0, 1, *range(2, _PERIODIC + 4, 2)]))
        likely, shift = Signal(), Signal.like(self.o.payload.shift)
        odds = Cat(likely, shift)
        m.d.comb += odds.eq(packed(EVEN))
        for (question, table), band in product(enumerate(SKEWS), BAND):
            row = [packed(table[ROWS[band]][index]) for index in columns]
            with m.If((self.i.payload.question == question) & is_band[band]):
                uniform = len(set(row)) == 1
                m.d.comb += odds.eq(
                    row[0] if uniform else one_hot([*zip(places, row, strict=True)])
                )
        m.d.comb += [
            self.o.payload.unlikely.eq(self.i.payload.bit ^ likely),
            self.o.payload.shift.eq(shift),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        return m


def packed(skew: int) -> int:
    """The likely outcome, and above it the shift."""
    return shift_for(skew) << 1 | (skew < 0)


def decision_of(odds: Value | int, bit: Value) -> Value:
    """The coder's word for an outcome under `packed` odds."""
    return odds ^ bit
