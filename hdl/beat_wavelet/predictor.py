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
from .store import ring, spread_bits, tally


class Predictor(wiring.Component):
    """After each value its weights circle twice: once to learn, and once through the multiplier.

    `spread` is sixteen times the recent size of a miss. It `fades` before each is added.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        super().__init__(
            {
                "guesses": In(guesses(params.width)),
                "weights": Out(ring(WEIGHT_BITS)),
                "hums": Out(ring(HUM_BITS)),
                "clears": In(1),
                "fades": In(1),
                "code": In(code_bits(params.width)),
                "spread": Out(tally(spread_bits(params.width))),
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
        spread = self.spread
        four_misses = Cat(word[-1], word[-1], size(word))
        change = one_hot(
            [(self.fades, ~Cat(spread.value[2:], 0, 0)), (given.has_miss, four_misses)]
        )
        m.d.comb += [
            spread.clears.eq(clears),
            spread.adds.eq(self.fades | given.has_miss),
            spread.term.eq(change),
            spread.carry.eq(self.fades | given.has_miss & word[-1]),
        ]
        with m.If(given.has_miss):
            m.d.sync += [moves.eq(word.any() & ~is_steep), is_negative.eq(word[-1])]
        doubt, opposes = Signal(DOUBT_BITS, reset_less=True), word[-1] ^ bend[-1]
        can_vote = Mux(opposes, ~doubt.all(), doubt.any())
        load(given.has_miss & is_steep & can_vote, (doubt, doubt + Cat(1, ~opposes).as_signed()))

        # The rings are not cleared. They read as zero until they have been written once round.
        phases = self._params.mains_phases
        written = Signal(range(max(phases, 1) + 1), reset_less=True)
        is_whole = written == max(phases, 1)
        load(shifts & ~is_whole, (written, written + 1))
        hum, weight = Signal(signed(HUM_BITS)), Signal(signed(WEIGHT_BITS))
        m.d.comb += [
            hum.eq(unless(~is_whole, self.hums.oldest) if phases else 0),
            weight.eq(unless(written == 0, self.weights.oldest)),
            self.hums.turns.eq(shifts),
            self.hums.newest.eq(_nudged(hum, moves, is_negative)),
        ]
        inputs = [register(f"input{tap}", INPUT_BITS + 1) for tap in range(TAPS)]
        load(shifts, *shifted(inputs, held(latest, INPUT_BITS) - (hum.shift_right(4) + hum[3])))

        tap = Signal.like(inputs[0], name="tap")
        m.d.comb += tap.eq(
            one_hot([(step[n] | step[TAPS + 1 + n], inputs[n]) for n in range(TAPS)])
        )
        nudged = _nudged(weight, learns & moves & tap.any(), is_negative ^ tap[-1])
        m.d.comb += [self.weights.turns.eq(learns | multiplies), self.weights.newest.eq(nudged)]

        # In 32nds: the next phase's hum, a half to round with, and the products or the slope.
        total, steps = register("total", len(word) + 5), step[TAPS + 1 :]
        product = weight.shift_right(constants.WEIGHT_SHIFT) * unless(is_steep, tap)
        bends = steps[1] & is_steep & (doubt < constants.DOUBTED)
        slope = one_hot([(steps[0] & is_steep, latest), (bends, bend)])
        start = Mux(steps[0], (hum + 8).shift_left(1), total)
        load(multiplies, (total, start + (product | slope.shift_left(5))))

        m.d.comb += [
            given.guess.eq(total.shift_right(5)),
            given.ready.eq(~step.any()),
        ]
        return m


def _nudged(value: Value, moves: Value, downwards: Value) -> Value:
    """One up or down, unless it is at that end of its range."""
    at_end = (value[-1] == downwards) & (size(value) == (1 << len(value) - 1) - 1)
    goes = moves & ~at_end
    return value + Cat(goes, goes & downwards).as_signed()
