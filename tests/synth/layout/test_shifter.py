import numpy as np
import pytest

from nanoecg.synth.libraries.characterize import monte_carlo
from nanoecg.synth.libraries.characterize.library import Characterisation
from nanoecg.synth.libraries.characterize.processes import Conditions
from nanoecg.synth.shifter import bench, power
from nanoecg.synth.shifter.designs import CHOSEN, DESIGNS
from nanoecg.synth.timing import mismatch


def at(pdk, corner):
    return Characterisation(pdk, Conditions.at("sky130", corner, 0.5))


@pytest.mark.parametrize("corner", ["typical", "slow", "fast"])
def test_the_chosen_design_switches_and_its_figures_are_current(pdk, corner):
    run, random = at(pdk, corner), np.random.default_rng(5)
    got = bench.measure(run, DESIGNS[CHOSEN])
    assert got.switches and got.joules > bench.LOAD * 1.8**2
    assert got.joules / power.figures()[run.conditions.name]["joules"] == pytest.approx(1, rel=0.05)
    varied = [bench.measure(run, DESIGNS[CHOSEN], random, run.pdk.mismatch()) for _ in range(3)]
    assert all(each.switches for each in varied) and len(set(varied)) == 3


def test_it_is_the_cheapest_that_works(pdk):
    found = {name: bench.measure(at(pdk, "typical"), circuit) for name, circuit in DESIGNS.items()}
    assert not found["cross-coupled"].switches
    assert min((got.joules, name) for name, got in found.items() if got.switches)[1] == CHOSEN


def test_the_cell_is_clean_and_lvs_sees_a_wrong_size(sky130):
    from nanoecg.synth.layout import verify
    from nanoecg.synth.shifter import drawing

    circuit = DESIGNS[CHOSEN]
    checked = drawing.checked(sky130, circuit)
    assert checked.drc_errors == 0 and checked.lvs_match
    wider = drawing.schematic((circuit[0]._replace(width=2e-6), *circuit[1:]))
    assert not verify.connections(sky130, drawing.gds(circuit), drawing.NAME, wider).lvs_match


def test_the_spread_that_the_flow_takes_is_what_ngspice_gives(pdk):
    delays = monte_carlo.delays(at(pdk, "typical"), "buf_1", runs=60, seed=7)
    used = mismatch.spreads()["sky130_typical_0v50"]["sky130_fd_sc_hd__buf_1"]
    assert monte_carlo.log_spread(delays) == pytest.approx(used, rel=0.3)
