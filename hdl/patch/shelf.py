"""A zero that cancels the front end's analogue high-pass, and a lower pole in its place."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.patch.parameters import SHELF_SHIFT, WIDTH
from ..arithmetic import fits, round_shift, saturate


class Shelf(wiring.Component):
    """`y` follows `x` at once. `steps` moves on a sample, and forgets all unless it `is_sound`."""

    def __init__(self) -> None:
        inputs = {"x": In(signed(WIDTH)), "steps": In(1), "is_sound": In(1)}
        super().__init__(inputs | {"y": Out(signed(WIDTH)), "clips": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = Signal(signed(WIDTH + 2 + SHELF_SHIFT))  # tends to 3 x, with a fraction
        halves = total.shift_right(SHELF_SHIFT)
        lifted = self.x + round_shift(halves, 1)
        m.d.comb += [self.y.eq(saturate(lifted, WIDTH)), self.clips.eq(~fits(lifted, WIDTH))]
        with m.If(self.steps):
            change = self.x.shift_left(1) + self.x - halves
            m.d.sync += total.eq(Mux(self.is_sound, total + change, 0))
        return m
