"""The shipped libraries obey physics. These need neither the PDK nor ngspice."""

from itertools import pairwise

import pytest

from nanoecg.synth import libraries
from nanoecg.synth.libraries import liberty
from nanoecg.synth.libraries.cells import FALL, RISE
from nanoecg.synth.libraries.characterize.compare import merits
from nanoecg.synth.libraries.characterize.processes import CORNER_TEMPERATURES, PROCESSES
from nanoecg.synth.timing.loads import typical_delay, typical_slew

ENTRIES = libraries.built_in()
each_library = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.path.name)


def load(entry):
    return libraries.choose(None, entry.vdd, entry.corner, entry.process)


@each_library
def test_a_library_is_what_its_name_says_and_has_every_cell(entry):
    library, process = load(entry), PROCESSES[entry.process]
    assert (library.vdd, library.temperature) == (entry.vdd, CORNER_TEMPERATURES[entry.corner])
    text = liberty.plain_text(library)
    assert all(f"cell ({process.prefix}{name})" in text for name in process.cells)
    assert len(library.cells) == len(process.cells) - 1  # the flow reads no latch
    assert f"gate {process.wiring.gate * 1e15:g} fF" in text
    assert f"drain {process.wiring.diffusion * 1e15:g} fF" in text
    assert process.credit in text


@each_library
def test_load_slows_every_arc_and_every_state_leaks(entry):
    for cell in load(entry).cells.values():
        assert min(cell.leakage) > 0, cell.name
        for arc in cell.arcs:
            assert all(list(row) == sorted(row) for row in arc.delay.values), cell.name
            assert min(map(min, arc.slew.values)) > 0, cell.name


@each_library
def test_no_data_edge_is_both_early_enough_and_late_enough(entry):
    for cell in load(entry).cells.values():
        times = {(c.kind, c.edge): c.time.values[0][0] for c in cell.checks if c.pin == 1}
        assert len(times) == (0 if cell.kind == "logic" else 4), cell.name
        for edge in (RISE, FALL) if times else ():
            assert times["setup", edge] + times["hold", edge] > 0, cell.name


@each_library
def test_energy_goes_roughly_as_the_square_of_the_supply(entry):
    process = PROCESSES[entry.process]
    ours, nominal = load(entry), libraries.choose(vdd=1.8, process=entry.process)
    for name in ours.cells:
        behaviour = process.cells[name.removeprefix(process.prefix)]
        low, high = (
            merits(each.cells[name], behaviour, each.vdd, typical_slew(each)).energy / each.vdd**2
            for each in (ours, nominal)
        )
        assert 0.4 < low / high < 1.2, name


def test_supply_and_corner_order_the_speed_and_the_leakage():
    for process, corner in {(entry.process, entry.corner) for entry in ENTRIES}:
        delays = [typical_delay(load(entry)) for entry in libraries.built_in(process, corner)]
        assert all(slower > faster for slower, faster in pairwise(delays))
    slow, typical, fast = (libraries.choose(None, 0.5, c) for c in ("slow", "typical", "fast"))
    assert typical_delay(slow) > typical_delay(typical) > typical_delay(fast)
    assert sum(slow.nand2.leakage) < sum(typical.nand2.leakage) < sum(fast.nand2.leakage)
