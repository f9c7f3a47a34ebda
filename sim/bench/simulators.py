"""Build a design for cocotb on Verilator or Icarus, run a module on it, and read the results."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config

from ...golden.errors import BadInput
from ...hdl.design import Design
from ..cache import cached
from ..tools import ToolError, require, run_tool
from ..verilator import build_program

SIMULATORS = ("verilator", "icarus")
CLOCK_PERIOD_NS = 1000
WAVES_FILE = "dump.vcd"

ZEROS, ONES, RANDOM = 0, 1, 2  # Verilator's power-up states


@dataclass(frozen=True)
class Result:
    """One cocotb test. `failure` is None if it passed."""

    name: str
    clocks: int
    failure: str | None


def command(design: Design, simulator: str, waves: bool, power_up: int, seed: int) -> list[str]:
    """Icarus ignores `power_up` and `seed`: every register there starts as X."""
    if simulator == "verilator":
        state = [f"+verilator+rand+reset+{power_up}", f"+verilator+seed+{seed}"]
        return [str(_verilated(design, waves)), *state, *["--trace"] * waves]
    if simulator == "icarus":
        library = config.lib_entry("vpi", "icarus")
        return [require("vvp"), "-n", "-m", library, str(_compiled_by_icarus(design, waves))]
    raise BadInput(f"unknown simulator {simulator!r}; choose {' or '.join(SIMULATORS)}")


def counting_command(design: Design, counts: Path) -> list[str]:
    """Verilator, which leaves its coverage in `counts`."""
    return [str(_verilated(design, False, coverage=True)), f"+verilator+coverage+file+{counts}"]


def _verilated(design: Design, waves: bool, coverage: bool = False) -> Path:
    main = (config.share_dir / "lib" / "verilator" / "verilator.cpp").read_text()
    main = "#define VM_COVERAGE 1\n" * coverage + main
    counting = ["--coverage-line", "--coverage-toggle"] * coverage
    public = (f'public_flat_rw -module "{design.top}" -var "{p.name}"\n' for p in design.ports)
    files = {
        "main.cpp": f"// cocotb {version('cocotb')}\n#define VM_TRACE {int(waves)}\n{main}",
        "ports.vlt": "`verilator_config\n" + "".join(public),
    }
    libraries = str(config.libs_dir)
    return build_program(
        design,
        files,
        options=["--vpi", "ports.vlt", *["--trace"] * waves, *counting],
        runtime=["verilated_vpi", "verilated_dpi", *["verilated_vcd_c"] * waves]
        + ["verilated_cov"] * coverage,
        link=["-Xlinker", f"-rpath={libraries}", f"-L{libraries}", "-lcocotbvpi_verilator"],
        optimise="-O0",  # Python takes nearly all of the run time, so compile time matters more
    )


def _compiled_by_icarus(design: Design, waves: bool) -> Path:
    compiler = require("iverilog")
    dump = f'initial begin $dumpfile("{WAVES_FILE}"); $dumpvars(0, {design.top}); end'
    text = f"`timescale 1ns / 1ps\n{design.verilog}\nmodule waves; {dump * waves} endmodule\n"

    def build(folder: Path) -> None:
        (folder / "design.v").write_text(text, encoding="utf-8")
        tops = ["-s", design.top, "-s", "waves"]
        run_tool([compiler, "-g2012", *tops, "-o", "design.vvp", "design.v"], folder)

    return cached("icarus", [text, run_tool([compiler, "-V"])], build) / "design.vvp"


def run_module(
    simulator_command: Sequence[str], top: str, module: str, folder: Path, seed: int
) -> list[Result]:
    """Run cocotb in `folder`. The verdict is in its results: it exits 0 after a failure too."""
    libpython = find_libpython.find_libpython()
    if libpython is None:
        raise ToolError(
            "cocotb needs Python's shared library; install it "
            "(Debian or Ubuntu: sudo apt install libpython3-dev)"
        )
    environment = {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path),
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_RANDOM_SEED": str(seed),
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(Path(simulator_command[0]).name != "vvp")),
    }
    log = run_tool(simulator_command, folder, environment)
    report = folder / "results.xml"
    tests = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    if not tests:
        cause = next((line for line in reversed(log.splitlines()) if "Error" in line), "")
        raise ToolError(f"cocotb ran no test of {module}. {cause}".strip(), log)
    return [_result(test) for test in tests]


def _result(test: ElementTree.Element) -> Result:
    properties = {item.get("name"): item.get("value") for item in test.iter("property")}
    clocks = round(float(properties.get("sim_time_duration") or 0) / CLOCK_PERIOD_NS)
    verdicts = (test.find(tag) for tag in ("failure", "error", "skipped"))
    bad = next((verdict for verdict in verdicts if verdict is not None), None)
    failure = None if bad is None else bad.get("message") or bad.get("type") or bad.tag
    return Result(test.get("name", ""), clocks, failure)
