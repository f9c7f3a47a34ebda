"""The template: when a value has a slot, what it learns, and when it is dropped."""

import numpy as np
from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet import BeatWaveletParameters, template
from ...golden.beat_wavelet.contexts import longest_gap
from ...golden.beat_wavelet.template import MISSES_TO_RELEARN, NO_SLOT, SLOWEST
from ...golden.beat_wavelet.transform import FRAME
from ..arithmetic import one_hot
from ..wavelet.quantiser import code_bits
from ..wavelet.streams import BAND
from .differ import guesses
from .operators import held, size, unless
from .store import ring, score_bits, tally


class Template(wiring.Component):
    """As a value begins, `band` and `time` since the beat's flag say whether it has a slot.

    Hold `flags` until `turned`, by when the slots that the last beat did not reach have gone round.
    `ends` says that the rest of the packet has no slot.
    """

    def __init__(self, params: BeatWaveletParameters) -> None:
        self._params = params
        inputs = dict.fromkeys(["clears", "flags", "ends"], 1) | {
            "band": BAND,
            "time": range(FRAME * (longest_gap(params.scale) + 1)),
            "code": code_bits(params.width),
        }
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {"guesses": In(guesses(params.width)), "turned": Out(1), "is_used": Out(1)}
            | {"ring": Out(ring(template.slot_bits(params.width)))}
            | {"score": Out(tally(score_bits(params)))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, given, slots = self._params.width, self.guesses, template.slots(self._params.scale)
        unit, bits, count = (
            template.unit_bits(width),
            template.slot_bits(width),
            int(slots.max()) + 1,
        )
        passed = Signal(range(count + 1))
        learnt = Signal(range(SLOWEST + 1), reset_less=True)
        misses = Signal(range(MISSES_TO_RELEARN), reset_less=True)
        has_beat, dropped, has_slot = (
            Signal(name=name, reset_less=True) for name in ("has_beat", "dropped", "has_slot")
        )
        in_beat, judges = Signal(), Signal()

        with m.If(given.begins):
            within = [(self.band == band) & self._within(row) for band, row in enumerate(slots)]
            m.d.sync += has_slot.eq(in_beat & Cat(within).any())
        oldest = Signal(signed(bits))
        m.d.comb += [
            oldest.eq(unless(learnt == 0, self.ring.oldest)),
            self.is_used.eq(has_slot & (learnt != 0) & ~dropped),
            given.guess.eq(unless(~self.is_used, self.ring.oldest.shift_left(unit))),
            given.ready.eq(1),
            self.turned.eq(~has_beat | (passed == count)),
        ]

        learns = given.has_miss & has_slot
        starts, skips = self.flags & self.turned, self.flags & ~self.turned
        doubled = given.decoded.shift_left(1).shift_right(unit)
        rates = [
            (learns & ~dropped & (learnt == n), doubled.shift_right(n)) for n in range(SLOWEST + 1)
        ]
        change = Signal(signed(min(len(doubled), bits + 2)))
        m.d.comb += change.eq(held(one_hot(rates), len(change)))
        m.d.comb += [
            self.ring.turns.eq(learns | skips),
            self.ring.newest.eq(held(oldest + change.shift_right(1) + change[0], bits)),
        ]
        with m.If(learns | self.flags):
            m.d.sync += passed.eq(unless(starts, passed + 1))

        # The miss's size is taken off and then the value's is added, on one adder.
        score = self.score.value
        scores = has_slot & (given.has_miss | given.has_value)
        term = Cat(size(given.decoded), 0).as_signed() ^ given.has_miss.as_signed()
        m.d.comb += [
            self.score.clears.eq(starts),
            self.score.adds.eq(scores),
            self.score.term.eq(unless(~scores, term)),
            self.score.carry.eq(scores & given.has_miss),
        ]
        with m.If(scores | judges):
            m.d.sync += judges.eq(given.has_value)
        places = range(1, len(score) - 1)
        is_dear = Cat((self.code[3:] < place) & ~score[place] for place in places).any()
        with m.If(starts | judges & score[-1] & is_dear):
            m.d.sync += dropped.eq(~starts)

        with m.If(self.clears | starts):
            forgets = ~has_beat | dropped & (misses == MISSES_TO_RELEARN - 1) | self.clears
            m.d.sync += [
                has_beat.eq(~self.clears),
                learnt.eq(unless(forgets, learnt + (~dropped & (learnt != SLOWEST)))),
                misses.eq(unless(forgets | ~dropped, misses + 1)),
            ]
        with m.If(starts | self.ends):
            m.d.sync += in_beat.eq(starts)
        return m

    def _within(self, row: np.ndarray) -> Value | int:
        """A band's coefficients are due on a grid of at least four samples."""
        times = np.flatnonzero(row != NO_SLOT) >> 2
        if len(times) == 0:
            return 0
        return (self.time[2:] >= int(times[0])) & (self.time[2:] <= int(times[-1]))
