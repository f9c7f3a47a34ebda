"""Four levels of lifting on one datapath, each level with registers of its own."""

from itertools import pairwise

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.beat_wavelet.transform import CUBIC_LEVELS, LEVELS
from ..arithmetic import one_hot
from ..wavelet.streams import misses
from .operators import register, unless

# At a packet's end each level repeats its last even value, once for each detail that it still owes.
_FLUSHES = [level for level in range(LEVELS) for _ in range(1 + (level < CUBIC_LEVELS))]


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
        width = self._width
        x, detail = register("x", width + 1), register("detail", width + 2)
        level = Signal(LEVELS + 1, reset_less=True)  # one-hot, and the last is the low band
        flushed, repeats = Signal(range(len(_FLUSHES) + 1)), Signal(reset_less=True)
        stores, shifts, emitted = Signal(), Signal(), Signal()

        taps = []
        for index in range(LEVELS):
            here = level[index]
            own = self._level(m, index, x, detail, repeats, stores & here, shifts & here, emitted)
            taps.append(own)
        tap = {
            name: one_hot([(level[n], own[name]) for n, own in enumerate(taps) if name in own])
            for name in taps[0]
        }
        near, inner = Signal(signed(width + 1)), Signal(signed(width + 2))
        m.d.comb += [near.eq(tap["near"]), inner.eq(near + tap["next"])]
        # (9 inner - outer) / 16, as half of inner + (inner - outer) / 8.
        bulge = Mux(tap["is_cubic"], (inner - (tap["before"] + x) + 4).shift_right(3), 0)
        low = near + (detail + tap["detail"] + 1).shift_right(2)

        m.d.comb += [
            self.o.p.value.eq(Mux(level[-1], x, detail)),
            self.o.p.band.eq(one_hot([(level[n], n) for n in range(LEVELS + 1)])),
        ]
        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.idle.eq(flushed == 0)
                with m.If(self.takes):
                    m.d.sync += [x.eq(self.sample), level.eq(1), repeats.eq(0)]
                    m.next = "route"
                with m.Elif(self.flushes | (flushed != 0)):
                    owing = one_hot([(flushed == n, 1 << at) for n, at in enumerate(_FLUSHES)])
                    m.d.sync += [level.eq(owing), repeats.eq(1)]
                    m.d.sync += flushed.eq(unless(flushed == len(_FLUSHES) - 1, flushed + 1))
                    m.next = "route"
            with m.State("route"):
                with m.If(level[-1]):
                    m.d.comb += self.o.valid.eq(1)
                    with m.If(self.o.ready):
                        m.next = "idle"
                with m.Elif(tap["is_odd"] & ~repeats):
                    m.d.comb += stores.eq(1)
                    m.next = "idle"
                with m.Elif(~tap["emits"]):
                    m.d.comb += shifts.eq(1)
                    m.next = "idle"
                with m.Else():
                    m.d.sync += detail.eq(tap["odd"] - (inner + bulge).shift_right(1))
                    m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.comb += [shifts.eq(1), emitted.eq(1)]
                    m.d.sync += [x.eq(low), level.eq(level << 1), repeats.eq(0)]
                    m.next = "route"
        return m

    def _level(
        self,
        m: Module,
        index: int,
        x: Value,
        detail: Value,
        repeats: Value,
        stores: Value,
        shifts: Value,
        emitted: Value,
    ) -> dict[str, Value]:
        """The next detail is for the value `odd`, which lies between `near` and `next`."""
        is_cubic, bits = index < CUBIC_LEVELS, self._width + (index > 0)
        evens = [register(f"even{index}_{age}", bits) for age in range(3 if is_cubic else 1)]
        odds = [register(f"odd{index}_{age}", bits) for age in range(2 if is_cubic else 1)]
        latest = register(f"detail{index}", len(detail))
        seen = Signal(3 if is_cubic else 1, name=f"seen{index}", reset_less=True)
        is_odd = Signal(name=f"is_odd{index}", reset_less=True)

        with m.If(stores):
            m.d.sync += odds[0].eq(x)
        with m.If(shifts & ~repeats):
            m.d.sync += evens[0].eq(x)
        with m.If(shifts):
            for ages in evens, odds:
                m.d.sync += [older.eq(newer) for newer, older in pairwise(ages)]
            m.d.sync += latest.eq(unless(~emitted, detail))
        with m.If(self.clears | stores | shifts):
            m.d.sync += is_odd.eq(shifts)
            m.d.sync += seen.eq(unless(self.clears, Mux(shifts, Cat(1, seen), seen)))

        taps = {"is_odd": is_odd, "emits": seen[is_cubic], "odd": odds[-1], "detail": latest}
        if not is_cubic:
            return taps | {"near": evens[0], "next": Mux(repeats, evens[0], x)}
        cubic = {"before": evens[2], "is_cubic": seen[-1] & ~repeats}
        return taps | {"near": evens[1], "next": evens[0]} | cubic
