from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import stream, wiring

from nanoecg.golden.errors import CheckFailed
from nanoecg.hdl.case import Case, Stimulus
from nanoecg.hdl.verilog import convert
from nanoecg.synth import libraries
from nanoecg.synth.libraries.characterize.library import Characterisation
from nanoecg.synth.libraries.characterize.processes import Conditions
from nanoecg.synth.mapping.mapper import map_design
from nanoecg.synth.power.activity import simulate
from nanoecg.synth.power.estimator import Power, power_by_block
from nanoecg.synth.power.transistors import simulate_block


class Accumulator(wiring.Component):
    i: wiring.In(stream.Signature(4))
    o: wiring.Out(stream.Signature(4))

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.i.ready.eq(1)
        m.d.sync += self.o.valid.eq(self.i.valid)
        with m.If(self.i.valid):
            m.d.sync += self.o.payload.eq(self.o.payload + self.i.payload)
        return m


def test_ngspice_agrees_on_a_tiny_block_and_notices_a_wrong_bit(pdk):
    words = np.array([3, 14, 7, 9, 1])
    case = Case("sum", Stimulus({"payload": words}), {"payload": np.cumsum(words) % 16})
    mapped = map_design(convert(Accumulator(), "accumulator"), libraries.choose())
    activity = simulate(mapped.delays, case, 1, 2, trace=True)
    estimate = Power.sum(power_by_block(mapped.delays, activity, 720).values())
    run = Characterisation(pdk, Conditions.at("sky130", "typical", 0.5))
    assert mapped.total.clock_gates == 1
    assert estimate.total == pytest.approx(simulate_block(run, mapped, activity, 720)[0], rel=0.2)

    wrong = activity.trace["o_payload"].copy()
    offered = activity.trace["o_valid"].nonzero()[0][1]
    wrong[offered] ^= 4
    doctored = replace(activity, trace=activity.trace | {"o_payload": wrong})
    with pytest.raises(CheckFailed, match=rf"bit 2 of o_payload .* clock {offered}"):
        simulate_block(run, mapped, doctored, 720)
