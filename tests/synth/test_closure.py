"""The netlist works as a chip: by OpenSTA, by Icarus with delays, and by our own simulator."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from nanoecg.golden.errors import CheckFailed
from nanoecg.hdl import catalogue
from nanoecg.hdl.case import word_count
from nanoecg.hdl.verilog import export
from nanoecg.sim import batch, verilator
from nanoecg.sim.outcome import check
from nanoecg.studies.common import hardware, noise
from nanoecg.synth import flow, libraries
from nanoecg.synth.mapping import stock, verilog
from nanoecg.synth.mapping.buffering import Buffering, buffers, remove_buffers
from nanoecg.synth.mapping.gated import GATE, with_clock_gates
from nanoecg.synth.power.activity import TimingViolation, simulate
from nanoecg.synth.timing import icarus, opensta
from nanoecg.synth.timing.checks import check_netlist

README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
TABLE = README[README.index("results: overview/cores") :].partition("/results")[0]
CORES = re.findall(r"(?m)^\| ([a-z][\w-]*) \|", TABLE)
MOST_STEPS = 2500
DETECTOR = catalogue.get("turning-angle-detector")

needs_sta = pytest.mark.skipif(not shutil.which("sta"), reason="needs OpenSTA")
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")


def workload(name, ecg, length):
    core = catalogue.get(name)
    params = core.configure()
    fs = core.fixed_rate(params) or getattr(params, "packet_rate", getattr(params, "fs", 360))
    return core, params, noise.counts(ecg[:length]), fs


def test_the_readme_lists_cores():
    assert {"wavelet", "turning-angle", "node"} <= set(CORES)


@needs_sta
@needs_icarus
@pytest.mark.parametrize("name", CORES)
def test_each_core_in_the_readme_works_as_a_chip(name, ecg):
    core, params, samples, fs = workload(name, ecg, 12)
    got = hardware.where_it_closes(
        lambda cells: flow.analyse(core, params, samples, fs, library=cells)
    )
    assert got.timing_met and got.margin >= 0.2
    assert got.library.vdd == 0.5 or name not in ("wavelet", "turning-angle", "heart-rate")
    for corner, library in libraries.corners_of(got.library).items():
        theirs = opensta.check(got.mapped, got.clocks, library)
        assert theirs.hold > 0 and not theirs.slow_pins
        assert theirs.hold == pytest.approx(got.checks.hold[corner], rel=0.05)
        if library is got.library:
            slack = min(got.timing.slacks[kind] for kind in ("setup", "recovery"))
            slack = min(slack, got.timing.slacks.get("gate_setup", slack))
            assert theirs.met and theirs.clk_setup == pytest.approx(slack, rel=0.01)
    case = opening(core, params, core.case(params, samples))
    icarus.check(got.mapped, case, core.settle_clocks(params), got.clock_hz)


def opening(core, params, case):
    """A whole chip's shortest case is a packet of seconds, which is too long for Icarus."""
    if len(case.stimulus.steps) <= MOST_STEPS:
        return case
    steps = case.stimulus.steps
    # Cut in mid-burst, the patch would read on from silent pins, so end before an interrupt.
    ends = (at for at in range(MOST_STEPS, len(steps)) if not steps[at].pins.get("afe_int_n"))
    stimulus = replace(case.stimulus, steps=steps[: next(ends)])
    count = word_count(batch.run(core, params, stimulus))
    assert count
    expected = {name: words[:count] for name, words in case.expected.items()}
    return replace(case, stimulus=stimulus, expected=expected)


@pytest.fixture(scope="module")
def unbalanced():
    """One word gets its clock ten buffers late."""
    mapped = flow.map_core(DETECTOR, DETECTOR.configure())
    netlist = mapped.netlist.copy()
    sinks = [(i, 0) for i, each in enumerate(netlist.instances) if "last_angle" in each.label]
    clock = netlist.instances[sinks[0][0]].inputs[0]
    for _ in range(10):
        sinks = [
            Buffering(netlist, mapped.library).insert(buffers(mapped.library)[0], clock, sinks)
        ]
    return replace(mapped, netlist=netlist, digest="unbalanced" + mapped.digest)


def play(mapped, ecg, **options):
    params = DETECTOR.configure()
    case, settle = DETECTOR.case(params, ecg[:200]), DETECTOR.settle_clocks(params)
    return simulate(mapped.delays, case, settle, 4, **options)


def test_our_checks_see_hold_fail_behind_a_late_clock(unbalanced, ecg):
    assert max(check_netlist(unbalanced.delays).hold.values()) < 0
    with pytest.raises(TimingViolation, match="hold fails at"):
        play(unbalanced, ecg)


@needs_sta
@needs_icarus
def test_and_so_do_opensta_and_icarus(unbalanced, ecg):
    assert opensta.check(unbalanced, {"clk": 1440}).hold < 0
    params = DETECTOR.configure()
    with pytest.raises(CheckFailed):
        icarus.check(unbalanced, DETECTOR.case(params, ecg[:200]), 100, 1440)


def test_the_simulation_fails_on_set_up_only_above_the_clock_reached(ecg):
    mapped = flow.map_core(DETECTOR, DETECTOR.configure())
    reached = flow.time_core(mapped, 1440).reached_hz
    play(mapped, ecg, clocks={"clk": reached})
    with pytest.raises(TimingViolation, match="set-up fails at"):
        play(mapped, ecg, clocks={"clk": 2 * reached})


def test_an_overloaded_net_fails_timing(ecg):
    mapped = flow.map_core(DETECTOR, DETECTOR.configure())
    netlist = mapped.netlist.copy()
    remove_buffers(netlist, mapped.library)
    checks = check_netlist(replace(mapped, netlist=netlist).delays)
    assert checks.load < 0 and checks.slew < 0 and not checks.met


def test_three_sigmas_cost_buffers_that_plain_closure_lacks(nanoecg):
    core = catalogue.get("heart-rate")  # it has enough gated clocks to need many rounds
    plain = flow.map_core(core, core.configure())
    assert min(check_netlist(plain.delays, 3).hold.values()) < 0
    got = nanoecg("synth", core.name, "--hold-sigmas", 3, "--duration", 1, "--json").json()
    assert got["timing_met"] and min(got["hold_slack_s"].values()) > 0
    assert got["gate_equivalents"] > plain.gate_equivalents


@pytest.mark.parametrize(("name", "adder_cells"), [("turning-angle", True), ("wavelet", False)])
def test_the_gated_export_is_the_design_that_we_measure(name, adder_cells, ecg):
    core, params, samples, fs = workload(name, ecg, 1500)
    design = with_clock_gates(export(core, params))
    ours = flow.analyse(core, params, samples, fs)
    theirs = flow.analyse(
        core,
        params,
        samples,
        fs,
        mapped=stock.through_yosys(design, ours.library, False, adder_cells),
    )
    assert design.verilog.count(f"  {GATE} ") >= ours.mapped.total.clock_gates > 50
    assert theirs.power_nw == pytest.approx(ours.power_nw, rel=0.1)


def test_the_gated_export_is_clean_and_equals_the_model(ecg):
    params = DETECTOR.configure()
    design, case = with_clock_gates(export(DETECTOR, params)), DETECTOR.case(params, ecg[:2000])
    assert verilator.lint(design) == []
    check(case, batch.play(batch.command(design), design, case.stimulus, 100))


def test_registers_keep_their_names():
    text = verilog.structural(flow.map_core(DETECTOR, DETECTOR.configure()))
    assert re.search(r"__df\w+ last_angle_reg_3 \(", text)


def test_the_commands_write_constraints(nanoecg, tmp_path):
    rtl, gates = tmp_path / "rtl.sdc", tmp_path / "gates.sdc"
    flags = ["turning-angle", "--other-clock", "spi_sclk=125000"]
    plain = nanoecg("verilog", "turning-angle").out
    assert nanoecg("verilog", *flags, "--sdc", rtl).out == plain and GATE not in plain
    got = nanoecg("synth", *flags, "--sdc", gates, "--duration", 1, "--json").json()
    assert not got["timing_met"] and got["timing"]["clk"]["met"]
    for text in (rtl.read_text(), gates.read_text()):
        assert "set spi_sclk_period 8000.000" in text and "-asynchronous" in text
        assert "spi.target_host_staged" in text and "set_clock_latency" not in text


@pytest.mark.parametrize(
    "flags",
    [
        "synth etpc --hold-sigmas -1",
        "synth etpc --hold-sigmas nan",
        "synth etpc --hold-sigmas 3 --process gf180",
        "synth etpc --other-clock spi_sclk=5",
        "synth etpc --other-clock fast",
        "synth etpc --delays",
        "synth etpc --sdc a --spef a",
        "verilog etpc --clock 5",
        "verilog etpc --sdc a --clock 0",
    ],
)
def test_bad_flags_get_one_line(nanoecg, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = nanoecg(*flags.split())
    assert result.code == 2 and result.err.splitlines()[-1].startswith("nanoecg: ")
    assert not list(tmp_path.iterdir())
