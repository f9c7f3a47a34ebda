"""Liberty's rules, each on a cell small enough to work out by hand, and then real libraries.

The units are ns, pF and V, so an energy of 1 is a picojoule.
"""

import re
import shutil
from pathlib import Path

import pytest

from nanoecg.golden.errors import BadInput
from nanoecg.hdl import catalogue
from nanoecg.hdl.design import Design
from nanoecg.sim import bench
from nanoecg.studies.libraries import study
from nanoecg.synth import flow, libraries
from nanoecg.synth.libraries.cells import FALL, RISE
from nanoecg.synth.libraries.liberty import plain_text, read
from nanoecg.synth.mapping import verilog
from nanoecg.synth.timing import opensta
from nanoecg.synth.timing.loads import WIRE_PITCHES_PER_PIN

HEAD = """
library (%s) { time_unit : "1ns"; capacitive_load_unit (1, pf); leakage_power_unit : "1nW";
  nom_voltage : %s; nom_temperature : 25;
  power_lut_template (by_load) { variable_1 : total_output_net_capacitance; index_1 ("0, 1"); }
  power_lut_template (cube) { variable_1 : total_output_net_capacitance; index_1 ("0, 1");
    variable_2 : equal_or_opposite_output_net_capacitance; index_2 ("1, 2");
    variable_3 : input_transition_time; index_3 ("0, 1"); }
"""


def scalars(value, *kinds):
    return " ".join(f'{kind} (scalar) {{ values ("{value}"); }}' for kind in kinds)


def power(rise, fall=None, **values):
    tables = (
        scalars(rise, "power")
        if fall is None
        else scalars(rise, "rise_power") + scalars(fall, "fall_power")
    )
    attributes = " ".join(f'{key} : "{value}";' for key, value in values.items())
    return f"internal_power () {{ {attributes} {tables} }}"


def pin_in(name, body=""):
    return f"pin ({name}) {{ direction : input; capacitance : 0.5; {body} }}"


def pin_out(name, function, sources, body=""):
    tables = scalars(1, "cell_rise", "cell_fall", "rise_transition", "fall_transition")
    timing = f'timing () {{ related_pin : "{sources}"; {tables} }}'
    return f'pin ({name}) {{ direction : output; function : "{function}"; {timing} {body} }}'


def gate(name, function, body=None, extra=""):
    inputs = sorted(set(re.findall("[AB]", function)))
    output = pin_out("Y", function, " ".join(inputs), power(1) if body is None else body)
    return f"cell ({name}) {{ area : 1; {extra} {' '.join(map(pin_in, inputs))} {output} }}"


def flip_flop(q="", qn="", clock="", extra=""):
    return f"""cell (dff) {{ area : 5; {extra}
      ff (IQ, IQN) {{ clocked_on : "C"; next_state : "D"; clear : "!R"; preset : "!S"; }}
      {pin_in("C", clock)} {pin_in("D")} {pin_in("R")} {pin_in("S")}
      {pin_out("Q", "IQ", "C", q)} {pin_out("QN", "IQN", "C", qn)} }}"""


BASICS = [gate("inv", "!A"), gate("buf", "A"), gate("nand", "!(A B)")]


@pytest.fixture
def written(tmp_path):
    def write(*cells, name="toy", vdd=1):
        (path := tmp_path / f"{name}.lib").write_text(HEAD % (name, vdd) + "\n".join(cells) + "}")
        return path

    return write


def picojoules(cell, pin, edge, source, state, slew=0.0, load=0.0):
    terms = cell.energy_terms(pin, edge, source, state)
    return pytest.approx(1e12 * sum(w * table(1e-9 * slew, 1e-12 * load) for w, table in terms))


def test_supply_pins_add_up_and_states_are_averaged(written):
    body = power(3, 1, related_pin="A", related_pg_pin="VDD", when="B")
    body += power(5, 1, related_pin="A", related_pg_pin="VDD", when="B + !A")
    body += power(0.5, 2, related_pin="A", related_pg_pin="VSS") + power(
        7, related_pin="B", related_pg_pin="VDD"
    )
    cell = read(written(*BASICS, flip_flop(), gate("x", "A ^ B", body))).cells["x"]
    assert picojoules(cell, 2, RISE, 0, 0b110) == (3 + 5) / 2 + 0.5
    assert picojoules(cell, 2, FALL, 0, 0b011) == 1 + 2


def test_an_unused_output_costs_its_energy_at_no_load(written):
    tables = 'rise_power (by_load) { values ("2, 50"); } fall_power (by_load) { values ("4, 50"); }'
    qn = f'internal_power () {{ related_pin : "C"; {tables} }}'
    cell = read(written(*BASICS, flip_flop(power(10, 20, related_pin="C"), qn))).cells["dff"]
    assert picojoules(cell, 3, RISE, 0, 0b1111, load=1) == 10 + 4
    assert picojoules(cell, 3, FALL, 0, 0b0101, load=1) == 20 + 2


@pytest.mark.parametrize(
    ("owner", "expected"), [("q", 1 + 100 * 0.5 + 0.25), ("qn", 1 + 10 * 0.5 + 0.25)]
)
def test_a_table_of_three_dimensions(written, owner, expected):
    """Its values are 1 + 100 × its own load + 10 × the other's + the slew."""
    values = '"11, 12", "21, 22", "111, 112", "121, 122"'
    table = f'internal_power () {{ related_pin : "C"; power (cube) {{ values ({values}); }} }}'
    cell = read(written(*BASICS, flip_flop(**{owner: table}))).cells["dff"]
    assert picojoules(cell, 3, RISE, 0, 0b1111, slew=0.25, load=0.5) == expected


def test_a_tied_pin_and_an_unused_output_have_their_levels(written):
    clock = power(1, when="S & QN") + power(2, when="S & !QN") + power(90, when="!S")
    leaks = [("IQ & S", 3, "VDD"), ("!IQ & S", 4, "VDD"), ("!S", 90, "VDD"), ("S", 0.5, "VSS")]
    extra = "".join(
        f'leakage_power () {{ when : "{when}"; value : {value}; related_pg_pin : {rail}; }}'
        for when, value, rail in leaks
    )
    q = power(6, related_pin="C") + power(90, related_pin="S")
    cell = read(written(*BASICS, flip_flop(q, clock=clock, extra=extra))).cells["dff"]
    assert (cell.inputs, cell.reset, cell.parts[0].wiring[-1]) == (
        ("C", "D", "R"),
        (0, 0),
        ("S", 1),
    )
    assert (picojoules(cell, 0, RISE, 0, 0b0101), picojoules(cell, 0, RISE, 0, 0b1101)) == (1, 2)
    assert picojoules(cell, 3, RISE, 0, 0b1111) == 6
    assert [cell.leakage[0b1100], cell.leakage[0b0100]] == pytest.approx(
        [3.5e-9, 4.5e-9], rel=1e-9, abs=0
    )


def test_a_built_clock_gate_adds_up_its_parts(written):
    latch = f"""cell (latch) {{ area : 3; latch (IQ, IQN) {{ enable : "G"; data_in : "D"; }}
      {pin_in("G", power(2, 4))} {pin_in("D")}
      {pin_out("Q", "IQ", "G D", power(8, related_pin="D"))} }}"""
    library = read(written(*BASICS, flip_flop(), gate("and", "A B", power(16)), latch))
    (built,) = (cell for cell in library.cells.values() if cell.kind == "clock_gate")
    wire = WIRE_PITCHES_PER_PIN * 0.2e-3
    assert (built.area, built.capacitance[0][0]) == (
        3 + 1 + 1,
        pytest.approx(1e-12 * (1 + wire), abs=0),
    )
    # The inverter, the net that it drives, and the latch's falling edge.
    assert picojoules(built, 0, RISE, 0, 0b001) == 1 + (0.5 + wire) / 2 + 4
    assert picojoules(built, 1, RISE, 1, 0b011) == 8 + (0.5 + wire) / 2
    assert picojoules(built, 2, RISE, 0, 0b111) == 16


def test_files_are_merged_unless_they_conflict(written):
    logic, storage = written(*BASICS, name="toy_logic_tt"), written(flip_flop(), name="toy_seq_tt")
    assert sorted(read([logic, storage, logic]).cells) == ["buf", "dff", "inv", "nand"]
    for paths, message in [
        ([logic], "no rising-edge flip-flop.*each of the library's files"),
        ([logic, written(flip_flop(), name="high", vdd=1.2)], "supply .* 1 V .* 1.2 V"),
        ([logic, written(flip_flop(), name="toy_seq_ss")], "corner .* tt .* ss"),
        (
            [logic, storage, written(gate("inv", "!A", power(2)), name="b")],
            "different figures for inv",
        ),
    ]:
        with pytest.raises(BadInput, match=message):
            read(paths)


def test_cells_are_barred_and_allowed(written):
    path = written(
        *BASICS, flip_flop(), gate("or1", "A+B"), gate("or2", "A+B", extra="dont_use : true;")
    )
    for flags, used in [({}, "or1"), ({"allow": ["or2"], "dont_use": ["or*"]}, "or2")]:
        assert [name for name in read(path, **flags).cells if "or" in name] == [used]
    assert read(path).digest != read(path, dont_use=["or1"]).digest
    with pytest.raises(BadInput, match="matches no cell"):
        read(path, dont_use=["xor"])


def test_missing_power_is_marked_wherever_it_appears(nanoecg, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bare.lib").write_text(plain_text(libraries.choose()).replace("internal_power", "other"))
    words = "synth", "etpc", "--duration", 1
    shown = nanoecg(*words, "--liberty", "bare.lib")
    assert "no internal power for" in shown.err and shown.out.count("(incomplete") >= 4
    for name, flags in ("a.json", ["--liberty", "bare.lib"]), ("b.json", []):
        Path(name).write_text((done := nanoecg(*words, *flags, "--json")).out)
        assert list(done.json()["power_missing"]) == ["internal power"] * bool(flags)
    for flags in [], ["--claim"]:
        assert "incomplete" in nanoecg("compare", "a.json", "b.json", *flags).out


@pytest.fixture
def files(request, monkeypatch):
    if request.param != "osu018":
        monkeypatch.setenv("NANOECG_PDK", str(request.getfixturevalue("pdk_dir")))
    return study.files_of(request.param) or pytest.skip(f"needs {request.param}")


@pytest.mark.parametrize("files", ["IHP SG13G2", "ASAP7 RVT", "osu018"], indirect=True)
def test_a_real_library_is_gated_and_opensta_agrees(files, ecg):
    core, library = catalogue.get("turning-angle-detector"), read(files)
    gated, plain = (
        flow.analyse(core, core.configure(), ecg[:360], 360, library=library, clock_gating=gating)
        for gating in (True, False)
    )
    assert gated.timing_met and not gated.missing and gated.power.clock < 0.7 * plain.power.clock
    if shutil.which("sta"):
        assert opensta.check(gated.mapped, gated.clocks).met


@pytest.mark.parametrize("files", ["osu018"], indirect=True)
def test_the_netlist_works_with_the_library_s_own_models(files, ecg):
    models = files[0].with_suffix(".v")
    if not (models.is_file() and shutil.which("iverilog")):
        pytest.skip("needs Icarus and osu018_stdcells.v")
    core = catalogue.get("etpc")
    mapped = flow.map_core(core, core.configure(), read(files))
    text = verilog.structural(mapped)
    assert "LATCH" in text and ".S(1'b1)" in text
    design = Design(
        mapped.netlist.top,
        text + re.sub(r"(?s)specify.*?endspecify", "", models.read_text()),
        mapped.netlist.ports,
    )
    assert bench.run(core, core.configure(), ecg[:100], simulator="icarus", design=design)
