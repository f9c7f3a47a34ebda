import pytest

from nanoecg.synth.libraries.characterize.behaviour import Move, State
from nanoecg.synth.libraries.characterize.constraints import races
from nanoecg.synth.libraries.characterize.processes import PROCESSES

SKY130 = PROCESSES["sky130"].cells
EVERY = [cell for process in PROCESSES.values() for cell in process.cells.values()]


def play(cell, state, pins):
    (output,) = cell.outputs
    levels = []
    for pin in pins.split():
        state = cell.after(Move(state, pin))
        levels.append(cell.levels(state)[output])
    return levels


def test_storage_cells_follow_their_truth_tables():
    low = State((0, 0))
    assert play(SKY130["dfxtp_1"], low, "D CLK D CLK CLK") == [0, 1, 1, 1, 0]
    assert play(SKY130["dlxtp_1"], low, "D GATE D GATE D") == [0, 1, 0, 0, 0]
    assert play(SKY130["dlclkp_1"], low, "CLK GATE CLK CLK GATE CLK") == [0, 0, 0, 1, 1, 0]
    assert play(SKY130["dfrtp_1"], State((0, 1, 1)), "CLK RESET_B CLK CLK") == [1, 0, 0, 0]
    assert play(SKY130["dfstp_1"], State((0, 0, 1)), "SET_B SET_B CLK") == [1, 1, 0]


@pytest.mark.parametrize("cell", EVERY, ids=lambda cell: cell.name)
def test_the_tour_is_unbroken_and_makes_every_move(cell):
    tour = cell.tour(cell.moves)
    assert set(tour) == set(cell.moves)
    assert [move.start for move in tour] == [cell.states[0], *map(cell.after, tour[:-1])]


@pytest.mark.parametrize("cell", EVERY, ids=lambda cell: cell.name)
def test_both_edges_of_every_pin_are_tabled(cell):
    edges = {
        (pin, cell.rises(move, pin))
        for move in cell.tabled_moves
        for pin in (move.pin, *cell.switched(move))
    }
    assert len(edges) == 2 * (len(cell.inputs) + len(cell.outputs))


@pytest.mark.parametrize("cell", EVERY, ids=lambda cell: cell.name)
def test_the_order_of_the_edges_decides_each_race(cell):
    found = list(races(cell))
    assert len(found) == 4 * len(cell.data) + 2 * bool(cell.force)
    for race in found:
        early = cell.after(Move(cell.after(Move(race.start, race.pin)), cell.clock))
        late = cell.after(Move(cell.after(Move(race.start, cell.clock)), race.pin))
        assert race.start in cell.states
        assert early.stored != late.stored
