"""Designs from outside the package, through the commands."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from nanoecg.hdl import catalogue

PAGE = (Path(__file__).parents[2] / "docs" / "your-design.md").read_text("utf-8")
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.S | re.M)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    (tmp_path / "a folder").mkdir()
    monkeypatch.chdir(tmp_path / "a folder")
    Path("delta.sv").write_text(blocks("systemverilog")[0])
    Path("model.py").write_text(blocks("python")[0])


def test_the_manual_s_walk_from_verilog_to_the_claim(nanoecg):
    for line in "".join(blocks("sh")).splitlines():
        command, _, target = line.partition(" > ")
        done = nanoecg(*shlex.split(command)[1:])
        assert done.code == 0, done.err
        if target:
            Path(target).write_text(done.out)
    assert "paper (claim)" in done.out
    table = nanoecg("compare", "delta.json", "ours.json", "--claim", "--json").json()["table"]
    rows = {row["measure"]: row for row in table}
    assert (rows["flip-flops"]["delta.json"], rows["clock, Hz"]["delta.json"]) == ("13", "360")
    theirs, ours, claim = map(float, list(rows["power, nW"].values())[1:])
    assert 0 < theirs < ours and claim == 39


@needs_icarus
def test_the_bench_finds_a_wrong_model_and_a_word_lost_in_a_stall(nanoecg):
    words = "--model", "model.py:delta", "--duration", 1, "--simulator", "icarus"
    done = nanoecg("sim", "delta.sv", *words, "--set", "THRESHOLD=9")
    assert done.code == 1 and "mismatch" in done.err
    Path("hasty.sv").write_text(Path("delta.sv").read_text().replace("!o_valid || o_ready", "1"))
    done = nanoecg("sim", "hasty.sv", *words)
    assert done.code == 1 and "stalls" in done.err
    assert "--model" in nanoecg("sim", "delta.sv").err


def test_our_own_export_gives_our_own_report(nanoecg):
    assert nanoecg("verilog", "biquad", "-o", "b.v").code == 0
    ours, theirs = (
        nanoecg("synth", x, "--duration", 1, "--json").json() for x in ("biquad", "b.v")
    )
    assert ours.keys() == theirs.keys() and ours["blocks"].keys() == theirs["blocks"].keys()
    assert (ours["flip_flops"], ours["clock_hz"]) == (theirs["flip_flops"], theirs["clock_hz"])
    assert theirs["power_nw"]["total"] == pytest.approx(ours["power_nw"]["total"], rel=0.1)


TABLE = """`include "width.vh"
module table_(input [1:0] at, output [`W-1:0] value);
  reg [`W-1:0] rom [0:3];
  initial $readmemh("rom.hex", rom);
  assign value = rom[at];
endmodule
"""
SUMMER = """module summer(input clock, reset, en, input [7:0] x,
  output reg [7:0] sum, output [69:0] wide);
  reg [1:0] phase = 2;
  wire [7:0] step;
  table_ steps(phase, step);
  always @(posedge clock) phase <= phase + 1;
  always @(posedge clock) if (reset) sum <= 0; else if (en) sum <= sum + x + step;
  assign wide = {sum, 62'd5};
endmodule
"""
BENCH = """`timescale 1us / 1ns
module tb;
  reg ck = 0, r = 1, e = 0;
  reg [7:0] x = 0;
  summer dut(.clock(ck), .reset(r), .en(e), .x(x));
  always #500 ck = !ck;
  always @(posedge ck) begin r <= $time < 2000; e <= $random; x <= $random; end
  initial begin $dumpfile("w.vcd"); $dumpvars; #200000 $finish; end
endmodule
"""


@needs_icarus
def test_a_waveform_drives_any_other_design(nanoecg):
    files = {
        "t.v": TABLE,
        "s.v": SUMMER,
        "tb.v": BENCH,
        "width.vh": "`define W 8\n",
        "rom.hex": "1 2 4 9",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    subprocess.run("iverilog s.v t.v tb.v && vvp a.out", shell=True, check=True)
    assert "--vcd" in nanoecg("synth", "s.v", "t.v").err
    done = nanoecg("synth", "s.v", "t.v", "--vcd", "w.vcd", "--json")
    whole = done.json()
    assert (whole["clock_hz"], whole["flip_flops"], whole["vcd"]["clocks"]) == (1000, 10, 200)
    assert [whole["vcd"][k] for k in ("scope", "inputs_found", "outputs_matching")] == [
        "tb.dut",
        1,
        1,
    ]
    assert "s.v:6: registers with an initial value" in done.err

    Path("less.vcd").write_text(Path("w.vcd").read_text().replace(" x [", " y ["))
    done = nanoecg(
        "synth", "s.v", "t.v", "--vcd", "less.vcd", "--clocks-per-sample", 2, "--fs", 500
    )
    assert "20% of the bits; not x" in done.out and "needs 1,000 Hz" in done.out
    assert "of the waveform's output values; look" in " ".join(done.err.split())
    Path("bad.vcd").write_text("not a waveform")
    assert nanoecg("synth", "s.v", "t.v", "--vcd", "bad.vcd").code == 2


def test_verilator_s_waveform_of_our_own_export(nanoecg):
    assert nanoecg("verilog", "etpc", "-o", "e.v").code == 0
    assert nanoecg("sim", "etpc", "--waves", "e.vcd").code == 0
    found = nanoecg("synth", "e.v", "--vcd", "e.vcd", "--clock", 360, "--json").json()["vcd"]
    assert found["inputs_found"] == 1 and found["outputs_matching"] > 0.97


@pytest.mark.parametrize("suffix", [".v", ".sv"])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reg l; always @* if (a) l = b; assign y = l;", "3: a latch holds"),
        ("wire p, q; assign p = q & a; assign q = p | b; assign y = q;", "3: a combinational loop"),
        ("wire u; assign y = u & a;", "3: u is used but undriven"),
        ("assign y = a +* b;", "3: "),
        ("nowhere n(a, y);", "3: .*nowhere.*give its file"),
        (
            "reg r; always @(posedge clk) r <= a; always @(posedge clk) r <= b; assign y = r;",
            r"\d: .*(drivers|driven)",
        ),
    ],
)
def test_a_fault_is_named_by_file_and_line(nanoecg, suffix, line, message):
    Path(f"my design{suffix}").write_text(
        f"module m(input clk, a, b, output y);\n\n{line}\nendmodule\n"
    )
    done = nanoecg("synth", f"my design{suffix}")
    assert done.code == 2 and re.search(f"my design{suffix}:{message}", done.err), done.err


AMARANTH = """
from amaranth import Module, signed
from amaranth.lib import stream, wiring
from nanoecg.hdl import catalogue

class Halver(wiring.Component):
    i: wiring.In(stream.Signature(signed(12)))
    o: wiring.Out(stream.Signature(signed(12)))

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.i.ready):
            m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload >> 1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m

def halved(samples):
    return samples >> 1

def broken(samples):
    return samples.nothing

class Mine(type(catalogue.get("wavelet"))):
    name = "mine"

FILTER = catalogue.get("biquad")
"""


def test_an_amaranth_component_of_the_user_s(nanoecg):
    Path("own.py").write_text(AMARANTH)
    report = nanoecg(
        "synth", "own.py:Halver", "--model", "own.py:halved", "--duration", 1, "--json"
    )
    assert (report.json()["clock_hz"], report.json()["flip_flops"]) == (720, 12)
    assert "s_axis_tdata" in nanoecg("verilog", "own.py:Halver", "--bus", "axi").out
    assert (
        "own.py:23: AttributeError"
        in nanoecg("sim", "own.py:Halver", "--model", "own.py:broken").err
    )
    assert "Halver" in nanoecg("cores", "own.py:Other").err


def test_a_core_of_the_user_s_stands_wherever_ours_do(nanoecg):
    Path("own.py").write_text(AMARANTH)
    assert catalogue.get("own.py:Mine").name == "mine"
    assert nanoecg("compress", "--core", "own.py:Mine", "--duration", 2, "-o", "a.necg").code == 0
    assert "--core FILE.py:CORE" in nanoecg("decompress", "a.necg", "-o", "a.csv").err
    assert nanoecg("decompress", "a.necg", "-o", "a.csv", "--core", "own.py:Mine").code == 0
    assert nanoecg("filter", "own.py:FILTER", "a.csv", "-o", "b.csv").code == 0
