"""One small core from RTL to GDS, and faults planted in that layout."""

import json
import shutil
from dataclasses import replace

import pytest

from nanoecg.hdl import catalogue
from nanoecg.sim.cache import folder_for
from nanoecg.synth import flow, libraries
from nanoecg.synth.layout import kit
from nanoecg.synth.layout.settings import Settings
from nanoecg.synth.mapping.buffering import Buffering, buffers
from nanoecg.synth.timing import icarus, opensta

db = pytest.importorskip("klayout.db")

from nanoecg.synth.layout import pipeline, stream, verify  # noqa: E402
from nanoecg.synth.layout.chip import Wire  # noqa: E402

CORE = catalogue.get("etpc")
PARAMS = CORE.configure()
CLOCKS = {"clk": flow.usual_clock(CORE, PARAMS)}
TOP = "nanoecg_etpc"


@pytest.fixture(scope="module")
def layout(sky130):
    return pipeline.lay_out(flow.map_core(CORE, PARAMS), sky130, Settings(CLOCKS))


def redrawn(layout, routes):
    chip = replace(layout.chip, routes=layout.chip.routes | routes)
    return stream.gds_of(stream.Drawing(chip))


def connections(layout, gds):
    return verify.connections(layout.chip.kit, gds, TOP, verify.schematic(layout.chip))


def test_the_command_writes_a_clean_layout(layout, nanoecg, tmp_path):
    folder = tmp_path / "a die; $x"
    result = nanoecg("layout", "etpc", "-o", folder, "--json")
    got, before = result.json(), nanoecg("synth", "etpc", "--json").json()
    assert result.code == 0 and "Simulating the final netlist" in result.err
    assert set(before) <= set(got) and got == json.loads((folder / "report.json").read_text())
    assert (got["drc_errors"], got["antenna_errors"], got["lvs_match"]) == (0, 0, True)
    assert got["timing_met"] and got["utilisation"] >= 0.6 and got["lowest_vdd"]["slow"] > 0.5
    assert before["power_nw"]["total"] == pytest.approx(got["power_nw"]["total"], rel=0.1)
    assert got["level_shifter_nw"] > 0
    assert sorted(path.name for path in folder.iterdir()) == got["files"]
    for suffix in ("gds", "def", "lef", "v", "spef", "sdc", "png"):
        assert (folder / f"{TOP}.{suffix}").stat().st_size
    drawn = stream.load((folder / f"{TOP}.gds").read_bytes())
    assert [drawn.top_cell().dbbox().width(), drawn.top_cell().dbbox().height()] == pytest.approx(
        got["die_um"]
    )


def test_the_same_seed_gives_the_same_gds_from_a_cold_cache(layout, sky130, monkeypatch, tmp_path):
    mapped = flow.map_core(CORE, PARAMS)
    checks = {kind: folder_for(kind, []).parent for kind in ("drc", "lvs", "extraction")}
    monkeypatch.setenv("NANOECG_CACHE", str(tmp_path))
    for kind, folder in checks.items():  # these are keyed by the GDS, and so cannot shape it
        (tmp_path / kind).symlink_to(folder)
    assert pipeline.lay_out(mapped, sky130, Settings(CLOCKS)).gds == layout.gds


def test_klayout_reads_the_same_metal_from_the_def_file(layout, sky130, pdk_dir, tmp_path):
    (tmp_path / "chip.def").write_text(layout.def_text)
    (tmp_path / "cells.lef").write_bytes(kit.read(sky130.lef))
    options = db.LoadLayoutOptions()
    config = options.lefdef_config
    config.lef_files = [
        str(next((pdk_dir / "sky130/layout").glob("*.tlef"))),
        str(tmp_path / "cells.lef"),
    ]
    config.read_lef_with_def, config.produce_lef_pins, config.produce_obstructions = (
        False,
        False,
        False,
    )
    options.lefdef_config = config
    theirs, ours = db.Layout(), stream.load(layout.gds)
    theirs.read(str(tmp_path / "chip.def"), options)
    for name in ("met2", "met3", "met4"):
        layers = [
            i for i in theirs.layer_indexes() if theirs.get_info(i).name in (name, f"{name}.PIN")
        ]
        read = sum((db.Region(theirs.cell(TOP).begin_shapes_rec(i)) for i in layers), db.Region())
        drawn = db.Region(ours.cell(TOP).shapes(ours.layer(*kit.GDS_LAYERS[name])))
        assert not drawn.is_empty() and (read ^ drawn).is_empty()


@pytest.mark.skipif(not (shutil.which("sta") and shutil.which("iverilog")), reason="needs tools")
def test_opensta_and_icarus_accept_the_extracted_netlist(layout, ecg):
    for library in libraries.corners_of(layout.mapped.library).values():
        assert opensta.check(layout.mapped, CLOCKS, library).hold > 0
    assert opensta.check(layout.mapped, CLOCKS).met
    icarus.check(layout.mapped, CORE.case(PARAMS, ecg[:40]), 30, 3000)


def test_lvs_sees_an_open(layout):
    cut = [wire._replace(via="") for wire in layout.chip.routes["o_valid"]]
    assert not connections(layout, redrawn(layout, {"o_valid": cut})).lvs_match


def bridge(layout, gap):
    """Metal from one input's pin to within `gap` of the next."""
    one, other = (layout.chip.plan.terminals["i_rssi", bit].centre for bit in (0, 1))
    wire = Wire("met2", one, (other[0] - 140 - gap, other[1]))
    return redrawn(layout, {"i_rssi[0]": [*layout.chip.routes["i_rssi[0]"], wire]})


def test_lvs_sees_a_short(layout):
    assert not connections(layout, bridge(layout, -140)).lvs_match


def test_lvs_sees_two_pins_swapped(layout):
    swapped = verify.schematic(layout.chip).replace("i_lost", "@").replace("i_valid", "i_lost")
    found = verify.connections(layout.chip.kit, layout.gds, TOP, swapped.replace("@", "i_valid"))
    assert not found.lvs_match


def test_drc_sees_a_spacing_error(layout, sky130):
    gds = bridge(layout, 100)
    assert any("met2.2" in fault.rule for fault in verify.magic_drc(sky130, gds, TOP))
    if verify.has_second_drc(sky130):
        assert "m2.2" in {fault.rule for fault in verify.klayout_drc(sky130, gds)}


def test_a_long_wire_on_a_gate_is_an_antenna(layout):
    routes = layout.chip.routes
    low = (b for b in range(8) if all(w.layer <= "met2" for w in routes[f"i_rssi[{b}]"]))
    bit = next(low)  # its pin is on met2, and must reach the gates before met3 is laid
    net, (x, y) = f"i_rssi[{bit}]", layout.chip.plan.terminals["i_rssi", bit].centre
    wire = Wire("met2", (x, y), (x, y - 900_000))
    found = connections(layout, redrawn(layout, {net: [*routes[net], wire]}))
    assert found.lvs_match and found.antennas


def test_a_planted_hold_violation_is_caught_and_repaired(layout, sky130, monkeypatch):
    def late_clock(netlist, library):
        """One flip-flop that another feeds gets its edge twelve buffers late."""
        sinks = [next((i, 0) for i, each in enumerate(netlist.instances) if each.label)]
        clock = netlist.instances[sinks[0][0]].inputs[0]
        for _ in range(12):
            sinks = [Buffering(netlist, library).insert(buffers(library)[0], clock, sinks)]

    class Planted(pipeline._Run):
        def _placed(self, *arguments):
            chip = super()._placed(*arguments)
            late_clock(chip.netlist, self.library)
            chip.settle()
            return chip

    said = []
    repaired = Planted(flow.map_core(CORE, PARAMS), sky130, Settings(CLOCKS), said.append).finish()
    assert any(line.startswith("Repairing") and "hold fails" in line for line in said)
    assert repaired.rounds > 1 and repaired.remaining() == []


def test_what_remains_gives_exit_1(layout, nanoecg, monkeypatch, tmp_path):
    broken = replace(layout, lvs_match=False, antennas=[verify.Fault("metal3", (0, 0, 1, 1))])
    monkeypatch.setattr(pipeline, "lay_out", lambda *arguments: broken)
    result = nanoecg("layout", "etpc", "-o", tmp_path, "--json")
    assert result.code == 1 and not result.json()["lvs_match"]
    assert result.err.endswith("not clean: 1 antenna errors; LVS does not match\n")


def test_an_open_pdks_tree_is_found(sky130, monkeypatch, tmp_path):
    cells = tmp_path / "sky130A/libs.ref/sky130_fd_sc_hd"
    places = {
        sky130.technology: tmp_path / "sky130A/libs.tech/magic/sky130A.tech",
        sky130.lvs_setup: tmp_path / "sky130A/libs.tech/netgen/sky130A_setup.tcl",
    }
    places |= {
        getattr(sky130, k): cells / k / f"sky130_fd_sc_hd.{k}" for k in ("gds", "lef", "spice")
    }
    for source, place in places.items():
        place.parent.mkdir(parents=True)
        place.write_bytes(kit.read(source))
    monkeypatch.delenv("NANOECG_PDK")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    assert kit.find().digest == sky130.digest and kit.find().drc_deck is None


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("etpc -o die --utilisation 1.5", "utilisation"),
        ("etpc -o die --utilisation nan", "utilisation"),
        ("etpc -o die --seed -1", "seed"),
        ("etpc -o die --process gf180", "sky130"),
        ("etpc -o file/die", "not a folder"),
        ("node -o die --tiny-tapeout", "shuttle"),
    ],
)
def test_bad_input_gets_one_line(sky130, nanoecg, flags, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    result = nanoecg("layout", *flags.split())
    assert result.code == 2 and cause in result.err.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_what_is_missing_is_named_with_its_install_line(sky130, nanoecg, monkeypatch, tmp_path):
    monkeypatch.setenv("NANOECG_PDK", str(tmp_path))
    monkeypatch.delenv("PDK_ROOT", raising=False)
    assert "sky130A.tech" in nanoecg("layout", "etpc", "-o", tmp_path).err
    monkeypatch.setenv("PATH", "")
    result = nanoecg("layout", "etpc", "-o", tmp_path)
    assert result.code == 2 and "sudo apt install qrouter" in result.err
