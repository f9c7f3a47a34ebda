"""How busy each band has been, and from that the odds of each decision."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters
from ...golden.beat_wavelet import contexts as model
from ...golden.beat_wavelet.contexts import COLUMNS, INDICES, PREDICTED, QUESTIONS, ROWS
from ...golden.beat_wavelet.odds import SKEWS
from ...golden.wavelet.contexts import EVEN
from ..arithmetic import one_hot
from ..turning_angle.operators import leading_ones, look_up
from ..wavelet.contexts import decision_of, packed
from ..wavelet.quantiser import ANSWERS, code_bits, size_bits
from ..wavelet.streams import BAND, DECISIONS
from .operators import unless
from .store import spread_bits


class Contexts(wiring.Component):
    """Turns the quantiser's answers into decisions, within the clock.

    `weighs` comes before the first answer. `band` and `is_guessed` hold from then to the last.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params, self._bits = params, size_bits(params.width)
        inputs = dict.fromkeys(["clears", "weighs", "is_guessed", "sized"], 1) | {
            "band": BAND,
            "size": self._bits,
            "spread": spread_bits(params.width),
            "code": code_bits(params.width),
        }
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {"first_bits": Out(self._bits), "i": In(ANSWERS), "o": Out(DECISIONS)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        is_band = [self.band == band for band in range(PREDICTED + 1)]
        chosen = self._by_bands(m, is_band)
        if self._params.exact_modes:
            pairs = zip(self._by_spread(m), chosen, strict=True)
            chosen = tuple(Mux(is_band[PREDICTED], *pair) for pair in pairs)
        column = Signal(range(COLUMNS), reset_less=True)
        first_bits = Signal(self._bits, reset_less=True)
        with m.If(self.weighs):
            m.d.sync += [column.eq(chosen[0]), first_bits.eq(chosen[1])]

        table = SKEWS[INDICES:].reshape(ROWS, COLUMNS, QUESTIONS)
        odds, choices = Signal(4), [(self.i.p.question == QUESTIONS, packed(EVEN))]
        for row in range(ROWS if self._params.exact_modes else ROWS - 1):
            band, is_guessed = divmod(row, 2)
            columns = COLUMNS if band == PREDICTED else len(model.COLUMN_STARTS) + 2
            is_row = is_band[band]
            if 0 < band < PREDICTED:
                is_row = is_row & (self.is_guessed == is_guessed)
            elif is_guessed:
                continue
            for question in range(QUESTIONS):
                entries = [packed(int(skew)) for skew in table[row, :columns, question]]
                entries += entries[-1:] * ((1 << len(column)) - columns)
                choices.append((is_row & (self.i.p.question == question), look_up(entries, column)))
        m.d.comb += [
            odds.eq(one_hot(choices)),
            self.o.payload.eq(decision_of(odds, self.i.p.bit)),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
            self.first_bits.eq(first_bits),
        ]
        return m

    def _by_bands(self, m: Module, is_band: list[Value]) -> tuple[Value, ...]:
        """The column, and the bits of the first class."""
        bands = range(PREDICTED)
        levels = [Signal(self._bits + 1, name=f"level{n}", reset_less=True) for n in bands]
        sizes = [Signal(6, name=f"sizes{n}", reset_less=True) for n in bands]
        level, finer = Signal.like(levels[0], name="level"), Signal(6)
        m.d.comb += [
            level.eq(one_hot([(is_band[n], levels[n]) for n in bands])),
            finer.eq(one_hot([(is_band[n], sizes[model.FINER[n]]) for n in bands])),
        ]
        adapted = Signal.like(level)
        m.d.comb += adapted.eq(unless(self.clears, level[1:] + self.size))
        newest = self.size[:2] | self.size[2:].any().replicate(2)
        for band in bands:
            with m.If(self.clears | self.sized & is_band[band]):
                m.d.sync += levels[band].eq(adapted)
                m.d.sync += sizes[band].eq(unless(self.clears, Cat(newest, sizes[band])))

        activity = Signal(5)
        m.d.comb += activity.eq(level[:4] + finer[:2] + (finer[2:4] + finer[4:]).shift_left(1))
        starts = model.COLUMN_STARTS
        narrow = look_up([sum(n >= start for start in starts) - 1 for n in range(32)], activity)
        is_wide = level >= model.WIDE_LEVEL
        bits = (level - (model.WIDE_LEVEL - 2))[1:]
        return Mux(is_wide, len(starts) + level[0], narrow), unless(~is_wide, bits)

    def _by_spread(self, m: Module) -> tuple[Value, Value]:
        below, leads = Cat(0, self.spread), enumerate(leading_ones(self.spread))
        logarithm = Signal(range(2 * len(below)))
        m.d.comb += logarithm.eq(one_hot([(lead, below[n] | 2 * (n + 1)) for n, lead in leads]))
        activity = logarithm - self.code[2:]
        is_wide = activity >= model.WIDE_SPREAD + 2
        column = Mux(
            is_wide, model.WIDE_SPREAD + 2 | activity[0], unless(activity[-1], activity[:4])
        )
        return column, unless(~is_wide, activity[1:] - model.WIDE_SPREAD // 2)
