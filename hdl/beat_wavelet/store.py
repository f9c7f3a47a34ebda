"""The registers that the template and the predictor share, since no packet uses both."""

from functools import reduce
from operator import or_

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters, template
from ...golden.beat_wavelet.predictor import HUM_BITS, TAPS, WEIGHT_BITS
from .operators import register, unless


def ring(bits: int) -> wiring.Signature:
    """The user's side. Words are always wanted in one order, so they circle and need no address."""
    return wiring.Signature(
        {"turns": Out(1), "newest": Out(signed(bits)), "oldest": In(signed(bits))}
    )


def tally(bits: int) -> wiring.Signature:
    """The user's side of a sum. `term` and `carry` must be 0 unless it `adds`."""
    pulses = dict.fromkeys(["clears", "adds", "carry"], Out(1))
    return wiring.Signature(pulses | {"term": Out(bits), "value": In(bits)})


def score_bits(params: BeatWaveletParameters) -> int:
    count = int(template.slots(params.scale).max()) + 1
    largest = template.slot_bits(params.width) + template.unit_bits(params.width)
    return largest + count.bit_length() + 1


def spread_bits(width: int) -> int:
    return width + 6


class Store(wiring.Component):
    """One ring of `slots`. While it `is_split`, its first words are two rings of their own.

    `score` and `spread` are one sum.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        rings = {
            "slots": template.slot_bits(params.width),
            "weights": WEIGHT_BITS,
            "hums": HUM_BITS,
        }
        sums = {"score": score_bits(params), "spread": spread_bits(params.width)}
        super().__init__(
            {name: In(ring(bits)) for name, bits in rings.items()}
            | {name: In(tally(bits)) for name, bits in sums.items()}
            | {"is_split": In(1), "awake": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, slots = self._params, self.slots
        count = int(template.slots(params.scale).max()) + 1
        size = max(count, (TAPS + params.mains_phases) * params.exact_modes)
        words = [register(f"slot{place}", len(slots.newest)) for place in range(size)]
        sources: list[Value] = [slots.newest, *words[:-1]]
        turns: list[Value] = [slots.turns] * size
        m.d.comb += slots.oldest.eq(words[count - 1])

        start = 0
        for part, length in (self.weights, TAPS), (self.hums, params.mains_phases):
            if params.exact_modes and length:
                stop = start + length
                sources[start] = Mux(self.is_split, part.newest, sources[start])
                turns[start:stop] = [slots.turns | part.turns] * length
                m.d.comb += part.oldest.eq(words[stop - 1])
                start = stop
        for word, source, when in zip(words, sources, turns, strict=True):
            with m.If(when):
                m.d.sync += word.eq(source)

        sides = [self.score, self.spread][: 1 + params.exact_modes]
        total = Signal(max(len(side.value) for side in sides), reset_less=True)
        clears, adds, carry, term = (
            reduce(or_, (getattr(side, name) for side in sides))
            for name in ("clears", "adds", "carry", "term")
        )
        with m.If(clears | adds):
            m.d.sync += total.eq(unless(clears, total + term + carry))
        m.d.comb += [side.value.eq(total) for side in sides]
        m.d.comb += self.awake.eq(clears | adds | turns[0] | self.hums.turns)
        return m
