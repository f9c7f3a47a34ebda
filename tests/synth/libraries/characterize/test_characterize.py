import gzip
import re

import numpy as np
import pytest

from nanoecg.sim.tools import ToolError
from nanoecg.synth import libraries
from nanoecg.synth.libraries import liberty
from nanoecg.synth.libraries.characterize import bench, library, ngspice
from nanoecg.synth.libraries.characterize.behaviour import Move, State
from nanoecg.synth.libraries.characterize.library import Characterisation
from nanoecg.synth.libraries.characterize.measure import measure
from nanoecg.synth.libraries.characterize.processes import Conditions
from nanoecg.synth.libraries.characterize.switching import walk
from nanoecg.synth.libraries.characterize.tables import Tables

NETLISTS = "sky130/sky130_fd_sc_hd.spice"
NUMBER = r"-?\d[\d.]*(?:e[-+]\d+)?"


def group_of(text, cell):
    return re.search(rf"(?ms)^  cell \(\w+__{cell}\).*?^  }}", text)[0]


def numbers(text):
    return np.array(re.findall(rf"(?<![\w.]){NUMBER}", text), float)


def swap_nand_rails(text):
    def swapped(cell):
        return cell[1] + cell[2].replace("VPWR", "VGND")

    return re.sub(r"(?s)(\.subckt sky130_fd_sc_hd__nand2_1 .*?\n)(.*?\.ends)", swapped, text)


@pytest.mark.parametrize(
    ("process", "corner", "vdd", "cell"),
    [
        ("sky130", "typical", 0.5, "nand2_1"),
        ("sky130", "slow", 0.5, "dlclkp_1"),
        ("gf180", "typical", 1.8, "nor2_1"),
    ],
)
def test_the_command_gives_what_is_shipped(nanoecg, pdk, tmp_path, process, corner, vdd, cell):
    path = tmp_path / "one cell.lib.gz"
    flags = "--process", process, "--corner", corner, "--vdd", vdd, "--cell", cell
    done = nanoecg("characterize", "--pdk", pdk, *flags, "-o", path, "--json")
    assert (done.code, done.json()["cells"]) == (0, [cell])
    assert f"[1/1] {cell} works" in done.err
    made = group_of(gzip.decompress(path.read_bytes()).decode(), cell)
    shipped = group_of(liberty.plain_text(libraries.choose(None, vdd, corner, process)), cell)
    assert re.sub(NUMBER, "", made) == re.sub(NUMBER, "", shipped)
    # Another build of ngspice may take other time steps.
    np.testing.assert_allclose(numbers(made), numbers(shipped), rtol=0.1, atol=2e-5)


def test_the_tables_add_up_to_the_charge_that_a_walk_draws(pdk):
    run = Characterisation(pdk, Conditions.at("sky130", "typical", 0.5))
    slew, load = run.grid.middle
    grid = run.grid._replace(slews=(slew,), loads=(load,), race_slews=())
    for name in ("a21oi_1", "fa_1"):
        rig = run.bench(name)
        cell, found = rig.cell, measure(rig, grid)
        tables = Tables(cell, grid, 0.5, found)
        listed = 0.0
        for move in cell.moves:
            listed += tables.pin_energy(move.pin, cell.rises(move, move.pin)).item()
            for output in cell.switched(move):
                rises = cell.rises(move, output)
                listed += tables.output_energy(output, move.pin, rises).item() + load * 0.5**2 / 2
        drawn = sum(0.5 * t.supply_charge for t in found.walks[slew, load].transitions.values())
        assert listed / drawn == pytest.approx(1, abs=0.05), name


def test_the_meter_sees_the_charge_of_a_known_load(pdk):
    run = Characterisation(pdk, Conditions.at("sky130", "typical", 0.5))
    rig, unit = run.bench("inv_1"), run.grid.unit
    light, heavy = (
        walk(rig, rig.cell.moves, unit, unit, load).transitions[Move(State((1,)), "A")]
        for load in (5e-15, 25e-15)
    )
    assert (heavy.supply_charge - light.supply_charge) / 10e-15 == pytest.approx(1, abs=0.01)


def test_a_cell_with_the_wrong_function_is_dropped(nanoecg, edited_pdk, tmp_path):
    root, path = edited_pdk(NETLISTS, swap_nand_rails), tmp_path / "cells.lib"
    flags = "characterize", "--pdk", root, "-o", path, "--cell", "nand2_1"
    alone = nanoecg(*flags)
    assert (alone.code, path.exists()) == (1, False)
    done = nanoecg(*flags, "--cell", "inv_1", "--json")
    assert (done.code, done.json()["cells"]) == (0, ["inv_1"])
    assert "should be 0.5 V" in done.json()["dropped"]["nand2_1"]
    assert "Dropped nand2_1" in path.read_text()
    assert "__nand2_1" not in path.read_text()


def test_an_interrupted_run_resumes(nanoecg, pdk, tmp_path, monkeypatch):
    monkeypatch.setenv("NANOECG_CACHE", str(tmp_path / "cache"))
    measured, interrupted = [], ["inv_2"]

    def spy(rig, grid):
        if rig.cell.name in interrupted:
            raise KeyboardInterrupt
        measured.append(rig.cell.name)
        return measure(rig, grid)

    monkeypatch.setattr(library, "measure", spy)
    flags = "characterize", "--pdk", pdk, "-o", tmp_path, "--cell", "inv_1", "--cell", "inv_2"
    assert nanoecg(*flags).code == 130
    assert not list(tmp_path.glob("*.lib"))
    interrupted.clear()
    assert nanoecg(*flags).code == 0
    assert measured == ["inv_1", "inv_2"]
    assert "__inv_2" in (tmp_path / "sky130_typical_0v50.lib").read_text()


def test_a_failure_of_ngspice_is_not_taken_for_a_fault_of_the_cell(pdk, tmp_path, monkeypatch):
    monkeypatch.setenv("NANOECG_CACHE", str(tmp_path))
    conditions = Conditions.at("sky130", "typical", 0.5)
    with monkeypatch.context() as patch:
        patch.setattr(bench, "simulate", lambda deck: ngspice._read_raw(b"cut short"))
        with pytest.raises(ToolError, match="no whole waveforms"):
            Characterisation(pdk, conditions).outcomes(["inv_1"])
    (outcome,) = Characterisation(pdk, conditions).outcomes(["inv_1"])
    assert outcome.text and not outcome.fault


def test_gf180_models_load_under_their_later_names(pdk, edited_pdk):
    def renamed(text):
        return text.replace("nmos_6p0", "nfet_06v0").replace("pmos_6p0", "pfet_06v0")

    conditions = Conditions.at("gf180", "slow", 1.8)
    later = edited_pdk("gf180/sm141064.ngspice", renamed)
    assert Characterisation(later, conditions).grid == Characterisation(pdk, conditions).grid


@pytest.mark.parametrize(
    ("name", "edit", "cause"),
    [
        (NETLISTS, None, "No such file"),
        (NETLISTS, lambda text: text[:5000], "has no cell inv_1"),
        (NETLISTS, lambda text: text.replace("l=150000u", "l=short"), "is not a transistor"),
        ("sky130/models/sky130_fd_pr__nfet_01v8__tt.pm3.spice", lambda text: "", "has no model"),
        ("sky130/sky130_fd_sc_hd__tt_025C_1v80.lib.gz", lambda text: text[:999], "damaged"),
    ],
)
def test_a_faulty_pdk_gets_one_line(nanoecg, edited_pdk, tmp_path, name, edit, cause):
    path = tmp_path / "cells.lib"
    done = nanoecg("characterize", "--pdk", edited_pdk(name, edit), "--cell", "inv_1", "-o", path)
    assert (done.code, done.err.count("\n"), path.exists()) == (2, 1, False)
    assert cause in done.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--vdd", "3.3"], "from 0.2 to 1.95 V"),
        (["--vdd", "nan"], "from 0.2 to 1.95 V"),
        (["--vdd", "0.505"], "steps of 0.01 V"),
        (["--temperature", "300"], "from -40 to 125"),
        (["--cell", "nand9"], "choose from inv_1"),
        (["-o", "no/such/folder.lib"], "create it first"),
        ([], "docs/libraries.md"),
    ],
)
def test_bad_flags_get_one_line(nanoecg, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    done = nanoecg("characterize", "--pdk", tmp_path, *flags)
    assert (done.code, done.err.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert cause in done.err


def test_without_ngspice_the_remedy_is_named(nanoecg, pdk_dir, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    ngspice.version.cache_clear()
    done = nanoecg("characterize", "--pdk", pdk_dir, "-o", tmp_path)
    assert done.code == 2
    assert "apt install ngspice" in done.err
