"""Four levels of lifting on one adder, each level with registers of its own."""

from itertools import pairwise
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet.transform import CUBIC_LEVELS, LEVELS
from ..arithmetic import one_hot
from ..wavelet.streams import misses
from .operators import register, unless

# At a packet's end each level repeats its last even value, once for each detail that it still owes.
_FLUSHES = [level for level in range(LEVELS) for _ in range(1 + (level < CUBIC_LEVELS))]

_STEPS = data.StructLayout(
    dict.fromkeys(
        ["newest", "before", "near8", "next8", "near", "next", "odd", "offer", "update"], 1
    )
)
"""In order, and most named for the term that they add. A linear prediction starts at `near`.

    detail = odd + ((((11 + newest + before - near - next) >> 3) - near - next) >> 1)
    linear detail = odd + ((1 - near - next) >> 1)
    low = near + ((detail + the detail before + 1) >> 2)
"""


class _Level:
    """The next detail is for the oldest odd value, between the even ones `near` and `next`."""

    def __init__(self, index: int, width: int) -> None:
        self.is_cubic, bits = index < CUBIC_LEVELS, width + (index > 0)
        self.evens = [register(f"even{index}_{age}", bits) for age in range(1 + 2 * self.is_cubic)]
        self.odds = [register(f"odd{index}_{age}", bits) for age in range(1 + self.is_cubic)]
        self.detail = register(f"detail{index}", width + 2)
        self.seen = Signal(len(self.evens), name=f"seen{index}", reset_less=True)
        self.is_odd = Signal(name=f"is_odd{index}", reset_less=True)

    def terms(self, step: Any, repeats: Value) -> list[tuple[Value, Value]]:
        near, following = step.near8 | step.near | step.update, step.next8 | step.next
        choices = [following, near, step.before] if self.is_cubic else [near | following & repeats]
        own = [(step.odd, self.odds[-1]), (step.offer, self.detail)]
        return [*zip(choices, self.evens, strict=True), *own]


class Lifter(wiring.Component):
    """While `idle`, it `takes` a sample, `flushes` a packet's last coefficients, or `clears`."""

    def __init__(self, width: int) -> None:
        self._width = width
        super().__init__(
            dict.fromkeys(["takes", "flushes", "clears"], In(1))
            | {"sample": In(signed(width)), "o": Out(misses(width)), "idle": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        x, total = register("x", self._width + 1), register("total", self._width + 3)
        level = Signal(LEVELS + 1, reset_less=True)  # one-hot, and the last is the low band
        flushed, repeats = Signal(range(len(_FLUSHES) + 1)), Signal(reset_less=True)
        step, routes = Signal(_STEPS), Signal()
        levels = [(level[index], _Level(index, self._width)) for index in range(LEVELS)]

        is_odd = one_hot([(here, own.is_odd) for here, own in levels]) & ~repeats
        emits = one_hot([(here, own.seen[own.is_cubic]) for here, own in levels])
        is_cubic = one_hot([(here, own.seen[-1]) for here, own in levels[:CUBIC_LEVELS]]) & ~repeats
        stores, opens = routes & is_odd, routes & ~is_odd & ~emits & ~level[-1]
        begins, sent = routes & ~is_odd & emits, step.offer & self.o.ready
        for here, own in levels:
            with m.If(here & stores):
                m.d.sync += own.odds[0].eq(x)
            with m.If(here & (opens | sent)):
                m.d.sync += own.detail.eq(unless(routes, total))
            shifts = here & (opens | step.update)
            with m.If(shifts & ~repeats):
                m.d.sync += own.evens[0].eq(x)
            with m.If(shifts):
                for ages in own.evens, own.odds:
                    m.d.sync += [older.eq(newer) for newer, older in pairwise(ages)]
            with m.If(self.clears | here & stores | shifts):
                seen = Mux(shifts, Cat(1, own.seen), own.seen)
                m.d.sync += [own.is_odd.eq(shifts), own.seen.eq(unless(self.clears, seen))]

        terms = [
            (here & when, term) for here, own in levels for when, term in own.terms(step, repeats)
        ]
        terms.append((step.newest | step.next & ~repeats & level[CUBIC_LEVELS:].any(), x))
        term, result = Signal.like(total, name="term"), Signal.like(total, name="result")
        subtracts = step.near8 | step.next8 | step.near | step.next
        m.d.comb += [
            term.eq(one_hot(terms)),
            result.eq(total + (term ^ subtracts.replicate(len(term))) + (subtracts | step.offer)),
            self.o.valid.eq(step.offer | routes & level[-1]),
            self.o.p.value.eq(total),
            self.o.p.band.eq(one_hot([(level[n], n) for n in range(LEVELS + 1)])),
            self.idle.eq(~routes & ~step.as_value().any() & (flushed == 0)),
        ]
        with m.If(begins | step.as_value().any() & ~(step.offer & ~self.o.ready)):
            ends = [(step.next8, result >> 3), (step.next, result >> 1), (step.offer, result >> 2)]
            ends.append((routes, Mux(is_cubic, 11, 1)))
            m.d.sync += total.eq(one_hot([*ends, (~Cat(when for when, _ in ends).any(), result)]))
            m.d.sync += step.eq(Cat(begins & is_cubic, step))
            m.d.sync += step.near.eq(step.next8 | begins & ~is_cubic)

        with m.If(self.takes | step.update):
            m.d.sync += x.eq(Mux(step.update, result, self.sample))
        owes = (self.flushes | (flushed != 0)) & ~routes & ~step.as_value().any()
        with m.If(self.takes | owes | step.update):
            owing = one_hot([(flushed == n, 1 << at) for n, at in enumerate(_FLUSHES)])
            m.d.sync += level.eq(
                one_hot([(self.takes, 1), (owes, owing), (step.update, level << 1)])
            )
            m.d.sync += repeats.eq(owes)
        with m.If(owes):
            m.d.sync += flushed.eq(unless(flushed == len(_FLUSHES) - 1, flushed + 1))
        m.d.sync += routes.eq(self.takes | owes | step.update | routes & level[-1] & ~self.o.ready)
        return m
