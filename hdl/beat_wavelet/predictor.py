"""The exact modes' predictor. `golden.beat_wavelet.predictor` has its equations."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters
from ...golden.beat_wavelet import predictor as constants
from ...golden.beat_wavelet.predictor import DOUBT_BITS, HUM_BITS, INPUT_BITS, TAPS, WEIGHT_BITS
from ...golden.wavelet.quantiser import MIN_STEEP_EXPONENT
from ..arithmetic import one_hot
from ..wavelet.quantiser import code_bits
from .differ import guesses
from .operators import held, register, size, unless


def spread_bits(width: int) -> int:
    return width + 6


class Predictor(wiring.Component):
    """After each value its weights circle twice: once to learn, and once through the multiplier.

    `spread` is sixteen times the recent size of a miss.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        super().__init__(
            {
                "guesses": In(guesses(params.width)),
                "clears": In(1),
                "code": In(code_bits(params.width)),
                "spread": Out(spread_bits(params.width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, clears, word = self.guesses, self.clears, self.guesses.decoded

        def load(when: Value, *pairs: tuple[Signal, Value]) -> None:
            with m.If(when | clears):
                m.d.sync += [target.eq(unless(clears, value)) for target, value in pairs]

        def shifted(chain: list[Signal], newest: Value) -> list[tuple[Signal, Value]]:
            return list(zip(chain, [newest, *chain], strict=False))

        step = Signal(2 * TAPS + 1)  # one-hot: learn each tap, shift, and multiply each tap
        with m.If(given.has_value | step.any()):
            m.d.sync += step.eq(Cat(given.has_value, step))
        learns, shifts, multiplies = step[:TAPS].any(), step[TAPS], step[TAPS + 1 :].any()

        latest, earlier = register("latest", len(word)), register("earlier", len(word))
        load(given.has_value, (latest, word), (earlier, latest))
        places = range(MIN_STEEP_EXPONENT, len(word) - 1)
        is_steep = Cat((self.code[3:] < place) & size(latest)[place] for place in places).any()
        bend = (latest - earlier.shift_left(1)).shift_right(2)

        moves, is_negative = Signal(reset_less=True), Signal(reset_less=True)
        spread = Signal.like(self.spread, reset_less=True)
        four_misses = Cat(word[-1], word[-1], size(word))
        load(given.has_miss, (spread, spread - spread[2:] + four_misses + word[-1]))
        with m.If(given.has_miss):
            m.d.sync += [moves.eq(word.any() & ~is_steep), is_negative.eq(word[-1])]
        doubt, opposes = Signal(DOUBT_BITS, reset_less=True), word[-1] ^ bend[-1]
        can_vote = Mux(opposes, ~doubt.all(), doubt.any())
        load(given.has_miss & is_steep & can_vote, (doubt, doubt + Cat(1, ~opposes).as_signed()))

        hum: Value = Signal(signed(HUM_BITS))
        if phases := self._params.mains_phases:
            hums = [register(f"hum{phase}", HUM_BITS) for phase in range(phases)]
            hum = hums[-1]
            load(shifts, *shifted(hums, _nudged(hum, moves, is_negative)))
        inputs = [register(f"input{tap}", INPUT_BITS + 1) for tap in range(TAPS)]
        load(shifts, *shifted(inputs, held(latest, INPUT_BITS) - (hum.shift_right(4) + hum[3])))

        tap = Signal.like(inputs[0], name="tap")
        m.d.comb += tap.eq(
            one_hot([(step[n] | step[TAPS + 1 + n], inputs[n]) for n in range(TAPS)])
        )
        weights = [register(f"weight{tap}", WEIGHT_BITS) for tap in range(TAPS)]
        nudged = _nudged(weights[-1], learns & moves & tap.any(), is_negative ^ tap[-1])
        load(learns | multiplies, *shifted(weights, nudged))

        # The first product joins the next phase's hum, and a half to round with.
        total = register("total", WEIGHT_BITS - constants.WEIGHT_SHIFT + INPUT_BITS + 3)
        product = weights[-1].shift_right(constants.WEIGHT_SHIFT) * unless(is_steep, tap)
        load(multiplies, (total, Mux(step[TAPS + 1], (hum + 8).shift_left(1), total) + product))

        slope = unless(~is_steep, latest + unless(doubt >= constants.DOUBTED, bend))
        m.d.comb += [
            given.guess.eq(slope + total.shift_right(5)),
            given.ready.eq(~step.any()),
            self.spread.eq(spread),
        ]
        return m


def _nudged(value: Value, moves: Value, downwards: Value) -> Value:
    """One up or down, unless it is at that end of its range."""
    at_end = (value[-1] == downwards) & (size(value) == (1 << len(value) - 1) - 1)
    goes = moves & ~at_end
    return value + Cat(goes, goes & downwards).as_signed()
