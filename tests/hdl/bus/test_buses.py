"""Exports as a chip team takes them: on a bus, from C, through FuseSoC, and several at once."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nanoecg.hdl import catalogue
from nanoecg.hdl.bus.c_header import c_header
from nanoecg.hdl.bus.wrapped import Wrapped
from nanoecg.hdl.design import Design
from nanoecg.hdl.verilog import export
from nanoecg.sim import batch, verilator
from nanoecg.sim.bench import simulators

HERE = Path(__file__).parent
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")


def compiled(header, prefix, folder, more=""):
    """Each macro's value, from a C compiler."""
    names = re.findall(rf"#define {prefix}_(\w+) ", header)
    prints = "".join(f'printf("%lu\\n", (unsigned long){prefix}_{name});' for name in names)
    (folder / "engine.h").write_text(header, encoding="utf-8")
    main = f"void send(const uint32_t *p, bool l) {{}} int main(void) {{ {prints} }}"
    (folder / "a.c").write_text(f'#include <stdio.h>\n#include "engine.h"\n{more}\n{main}\n')
    subprocess.run(
        ["gcc", "-std=c99", "-Wall", "-Werror", "-pedantic", "a.c"], cwd=folder, check=True
    )
    values = subprocess.check_output(["./a.out"], cwd=folder).split()
    return dict(zip(names, map(int, values), strict=True))


def packed(columns, header, stream):
    words = 0
    for name, values in columns.items():
        if name != "last":
            shift, bits = (header[f"{stream}_{name.upper()}_{key}"] for key in ("SHIFT", "BITS"))
            words |= (np.asarray(values, np.int64) & (1 << -(-bits // 8) * 8) - 1) << shift
    return words.tolist()


def failure(name, changes, bus, ecg, folder, monkeypatch, edit=str):
    """Build with the defaults, set `changes` over the bus, and expect the model's words."""
    core, params = catalogue.get(name), catalogue.get(name).configure()
    wrapped, wanted = Wrapped(core, bus), params.replace(**changes)
    design = export(wrapped, params)
    header = compiled(c_header(design.top, bus, wrapped.layout(params)), design.top.upper(), folder)
    before, after = (wrapped.layout(each).registers or () for each in (params, wanted))
    pairs = zip(before, after, strict=True)
    case = core.case(wanted, ecg[:150])
    outputs = packed(case.expected, header, "O")
    lasts = case.expected.get("last", np.zeros(len(outputs), int)).tolist()
    job = {
        "bus": bus,
        "header": header,
        "settings": {
            a.name.upper(): b.reset for a, b in pairs if a.reset != b.reset and a.access == "rw"
        },
        "inputs": packed(case.stimulus.words, header, "I"),
        "outputs": list(zip(outputs, lasts, strict=True)),
    }
    assert outputs and bool(job["settings"]) == bool(changes)
    (folder / "job.json").write_text(json.dumps(job))
    monkeypatch.syspath_prepend(HERE)
    command = simulators.command(
        replace(design, verilog=edit(design.verilog)), "icarus", False, 0, 1
    )
    results = simulators.run_module(command, design.top, "bus_bench", folder, 1)
    return results[["axi", "wishbone"].index(bus)].failure


@needs_icarus
@pytest.mark.parametrize("bus", ["axi", "wishbone"])
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("wavelet", {"mode": "lossless"}),
        ("turning-angle", {"prd": 9.0, "window": 3}),
        ("biquad", {}),
    ],
)
def test_a_bus_model_gets_the_core_s_words(name, changes, bus, ecg, tmp_path, monkeypatch):
    assert failure(name, changes, bus, ecg, tmp_path, monkeypatch) is None


@needs_icarus
@pytest.mark.parametrize("bus", ["axi", "wishbone"])
def test_a_register_that_is_not_wired_is_noticed(bus, ecg, tmp_path, monkeypatch):
    def edit(text):
        assert re.search(r"\.window\(.*?\)", text)
        return re.sub(r"\.window\(.*?\)", ".window(5'd1)", text)

    said = failure("turning-angle-detector", {"window": 6}, bus, ecg, tmp_path, monkeypatch, edit)
    assert "wrong words" in said


def test_the_manual_s_firmware_compiles(nanoecg, tmp_path):
    code = re.search(r"```c\n(.*?)```", (HERE.parents[2] / "docs/buses.md").read_text(), re.S)[1]
    assert (
        nanoecg("verilog", "turning-angle", "--bus", "wishbone", "-o", tmp_path / "e.v").code == 0
    )
    values = compiled(
        (tmp_path / "e.h").read_text("utf-8"), "NANOECG_TURNING_ANGLE_WISHBONE", tmp_path, code
    )
    assert (values["WINDOW"], values["BUS_OUTPUT"]) == (4 * 3, 0x2C0)


def test_all_exports_compile_together(nanoecg):
    builds = [[name] for name in catalogue.names()]
    builds += [["node", "--bus", "axi"], ["ads1292r", "--bus", "wishbone"], ["lms", "--bus", "axi"]]
    builds += [["etpc", "--top", name, "--clock-gates"] for name in ("one", "two")]
    exports = [nanoecg("verilog", *words, "--json").json() for words in builds]
    text = "".join(each["verilog"] for each in exports)
    unguarded = re.sub(r"(?ms)^`ifndef.*?^`endif", "", text)
    modules = re.findall(r"(?m)^module (\w+)", unguarded)
    assert len(modules) == len(set(modules))
    for each in exports[-5:]:
        assert verilator.lint(Design(each["top"], text, ())) == []
    assert {"afe_clk", "afe_dout", "s_axil_wdata"} <= {x["name"] for x in exports[-5]["ports"]}
    assert not any("spi" in port["name"] for port in exports[-5]["ports"])


def test_a_setting_that_is_a_port_is_named_and_can_be_tied(nanoecg, ecg):
    words = "verilog", "wavelet", "--set", "mode=lossless", "--json"
    assert re.search(r"mode changes no logic.*mode with \d.*--tie", nanoecg(*words).err, re.S)
    tied = nanoecg(*words, "--tie", "all")
    assert not tied.err and "mode" not in [port["name"] for port in tied.json()["ports"]]
    assert not nanoecg("verilog", "turning-angle-detector", "--set", "width=14").err
    assert nanoecg("verilog", "etpc", "--tie", "nothing").code == 2

    core = Wrapped(catalogue.get("turning-angle-detector"), tied=["window"])
    params = core.configure({"window": 2})
    assert not export(core, params).has("window") and export(core, params).has("threshold")
    batch.verify(core, params, core.case(params, ecg[:500]))


@pytest.mark.parametrize("flags", [[], ["--bus", "axi"]])
def test_fusesoc_lints_an_export(nanoecg, tmp_path, flags):
    top = nanoecg("verilog", "etpc", *flags, "-o", tmp_path / "x.v", "--json").json()["top"]
    (program := tmp_path / "bin" / "verilator").parent.mkdir()
    program.symlink_to(verilator._root() / "bin" / "verilator_bin")
    paths = [program.parent, Path(sys.executable).parent, os.environ["PATH"]]
    homes = dict.fromkeys(["XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"], str(tmp_path))
    own = {"PATH": os.pathsep.join(map(str, paths)), "VERILATOR_ROOT": str(verilator._root())}

    def lint():
        shutil.rmtree(tmp_path / "build", ignore_errors=True)
        words = ["fusesoc", "--cores-root", ".", "run", "--target", "lint", f"nanoecg:cores:{top}"]
        return subprocess.run(
            words, cwd=tmp_path, env=os.environ | own | homes, capture_output=True
        )

    assert (done := lint()).returncode == 0, done.stderr + done.stdout
    (tmp_path / "x.v").write_text((tmp_path / "x.v").read_text().replace("assign", "asign", 1))
    assert lint().returncode


def test_a_file_of_the_user_s_is_not_replaced(nanoecg, tmp_path):
    (tmp_path / "x.h").write_text("mine")
    assert "left" in nanoecg("verilog", "etpc", "--bus", "axi", "-o", tmp_path / "x.v").err
    assert (tmp_path / "x.h").read_text() == "mine"
