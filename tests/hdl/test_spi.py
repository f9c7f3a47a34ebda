"""The register port under a real host: Icarus, unrelated clocks, and skew on every crossing bit."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from nanoecg.golden.registers import READ, Register, RegisterMap
from nanoecg.hdl import catalogue, spi
from nanoecg.hdl.verilog import convert, export

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")

REGISTERS = RegisterMap(
    Register("a", 1, 16, "rw", 0x1234, ""),
    Register("b", 2, 16, "rw", 0, ""),
    Register("flag", 3, 1, "w1c", 0, ""),
    Register("count", 4, 16, "ro", None, ""),
)
CLOCK = 1000  # ns
SKEW = 15  # ns, the most by which a bit is late

BENCH = """
`timescale 1ns / 1ps
module bench;
  reg clk = 0, rst = 1, spi_cs_n = 1, spi_sclk = 0, spi_copi = 0;
  reg [23:0] reply;
  {wires}
  {instance}
  always #{half_clock} clk = ~clk;
  task frame(input [23:0] bits, input real half, input real gap);
    integer i;
    begin
      spi_cs_n = 0;
      for (i = 23; i >= 0; i = i - 1) begin
        spi_copi = bits[i];
        #half spi_sclk = 1;
        if (i == 0) $display("stored %0d", $time);
        #(half / 2) reply[i] = spi_cipo;
        #(half / 2) spi_sclk = 0;
      end
      #half spi_cs_n = 1;
      $display("reply %0d", reply);
      #gap;
    end
  endtask
  {extra}
  initial begin
    #{reset} rst = 0;
    #1 {frames}
    #{tail} $finish;
  end
endmodule
"""

WATCH = """
  reg [15:0] counted = 16'h00ff;
  integer clocks = 0;
  assign registers_flag_set = clocks % 1000 == 1;
  genvar g;
  for (g = 0; g < 16; g = g + 1) assign #(g * 7 % 16) registers_count_value[g] = counted[g];
  always @(posedge clk) if (!rst) begin
    clocks <= clocks + 1;
    if (clocks % PACE == 0) counted <= ~counted;
    $display("core %0d %0d %0d %0d %0d", $time, registers_a_value, registers_b_value,
             registers_a_written, registers_b_written);
  end
"""


def play(tmp_path, design, frames, clock=CLOCK, extra="", verilog=None):
    """Each frame is its bits, half a period of its clock, and the gap after it."""
    driven = ("clk", "rst", "spi_cs_n", "spi_sclk", "spi_copi")
    text = BENCH.format(
        wires=" ".join(
            f"{'tri0' if p.direction == 'input' else 'wire'} {p.declaration};"
            for p in design.ports
            if p.name not in driven
        ),
        instance=design.instance("dut"),
        half_clock=clock / 2,
        reset=2 * clock,
        tail=10 * clock,
        extra=extra,
        frames="\n".join(f"frame({bits}, {half}, {gap});" for bits, half, gap in frames),
    )
    (tmp_path / "bench.v").write_text(text + (verilog or design.verilog))
    subprocess.run(["iverilog", "-g2012", "-s", "bench", "bench.v"], cwd=tmp_path, check=True)
    done = subprocess.run(["vvp", "-n", "a.out"], cwd=tmp_path, capture_output=True, text=True)
    lines = [line.split() for line in done.stdout.splitlines()]
    return {
        kind: np.array([[int(word) for word in line[1:]] for line in lines if line[0] == kind])
        for kind in ("stored", "reply", "core")
    }


@pytest.fixture(scope="module")
def port():
    return convert(spi.RegisterPort(REGISTERS), "port")


def skewed(verilog):
    """Each bit of the host's copies changes after a delay of its own."""
    bits = "".join(
        f"\\1\\2_host[{bit}] <= #{bit * 7 % (SKEW + 1)} \\3[{bit}];" for bit in range(16)
    )
    text, count = re.subn(r"(\s)([ab])_host <= (?!16'h)(\S+) ?;", f" begin {bits} end", verilog)
    assert count == 2
    return text


def random_writes(seed, count=600):
    """From 100 times slower than `clk` to 12 times faster, mostly in bursts."""
    random = np.random.default_rng(seed)
    halves = random.choice([0.04, 0.05, 0.08, 0.3, 2], count, p=[0.4, 0.3, 0.2, 0.09, 0.01]) / 2
    gaps = random.choice([0.02, 1, 3, 9], count, p=[0.3, 0.3, 0.3, 0.1]) * random.random(count)
    values = random.permutation(1 << 16)[:count]
    addresses = random.integers(1, 3, count)
    frames = zip(addresses << 16 | values, CLOCK * halves, 20 + CLOCK * gaps, strict=True)
    return addresses, values, list(frames)


def check_writes(seen, addresses, values):
    times, stored = seen["core"][:, 0], seen["stored"][:, 0]
    for address, reset in ((1, 0x1234), (2, 0)):
        mine = addresses == address
        history = [reset, *values[mine]]
        assert list(seen["reply"][mine, 0]) == history[:-1], "a write was lost"
        used, pulses = seen["core"][:, address], seen["core"][:, address + 2]
        assert set(used) <= set(history), "a write was torn"
        places = np.array([history.index(value) for value in used])
        assert (np.diff(places) >= 0).all() and places[-1] == len(history) - 1
        assert np.array_equal(np.diff(places) > 0, pulses[:-1] == 1)
        last_write = np.append(-np.inf, stored)[np.searchsorted(stored, times)]
        rested = times - last_write > (spi.WRITE_CLOCKS + 1) * CLOCK
        assert rested.sum() > 10
        assert np.array_equal(places[rested], np.searchsorted(stored[mine], times[rested]))


@pytest.mark.parametrize("seed", range(3))
def test_no_write_is_lost_or_torn_at_any_phase(port, tmp_path, seed):
    addresses, values, frames = random_writes(seed)
    watch = WATCH.replace("PACE", "1000")
    check_writes(
        play(tmp_path, port, frames, CLOCK, watch, skewed(port.verilog)), addresses, values
    )


def test_that_check_sees_a_port_that_trusts_its_first_copy(port, tmp_path):
    addresses, values, frames = random_writes(0)
    hasty, count = re.subn(r"assign takes = .*;", "assign takes = history[0];", port.verilog)
    assert count == 1
    seen = play(tmp_path, port, frames, CLOCK, WATCH.replace("PACE", "1000"), skewed(hasty))
    with pytest.raises(AssertionError, match="torn"):
        check_writes(seen, addresses, values)


def test_a_read_is_whole_while_the_core_changes_the_register(port, tmp_path):
    gaps = 20 + 100 * np.random.default_rng(0).random(1500)
    frames = [((READ | 4) << 16, 20, gap) for gap in gaps]
    seen = play(tmp_path, port, frames, CLOCK, WATCH.replace("PACE", "1"))
    assert set(seen["reply"][:, 0]) == {0x00FF, 0xFF00}


def test_a_flag_reads_as_cleared_at_once_and_can_be_set_again(port, tmp_path):
    read, clear = (READ | 3) << 16, 3 << 16 | 1
    gaps = [5 * CLOCK, 20, 20, 20, 20 * CLOCK, 1000 * CLOCK, 20]
    frames = [
        (bits, 5, gap)
        for bits, gap in zip([read, read, clear, clear, read, read, read], gaps, strict=True)
    ]
    seen = play(tmp_path, port, frames, CLOCK, WATCH.replace("PACE", "1000"))
    assert list(seen["reply"][:, 0]) == [0, 1, 1, 0, 0, 0, 1]


@pytest.mark.parametrize("name", ["turning-angle", "node"])
def test_a_microcontroller_writes_every_setting_back_to_back(name, tmp_path):
    core = catalogue.get(name)
    params = core.configure()
    settings = [r for r in core.register_map(params) if r.access == "rw"]
    wanted = [~r.reset % (1 << r.width) for r in settings]
    words = [r.address << 16 | value for r, value in zip(settings, wanted, strict=True)]
    words += [(READ | r.address) << 16 for r in settings]
    frames = [(word, half, 50_000) for half in (4000, 62.5) for word in words]
    seen = play(tmp_path, export(core, params), frames, 1e9 / 1440)
    assert list(seen["reply"][:, 0]) == [r.reset for r in settings] + 3 * wanted
