import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from nanoecg import studies
from nanoecg.hdl.verilog import convert
from nanoecg.studies.common.context import Context
from nanoecg.studies.power import (
    against_foundry,
    against_opensta,
    against_spice,
    checks,
    curve_length,
    supplies,
)
from nanoecg.studies.power.engine import Engine
from nanoecg.synth import libraries
from nanoecg.synth.mapping.mapper import map_design
from nanoecg.synth.power.activity import simulate

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def report():
    """As on a machine without the PDK."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("NANOECG_PDK", raising=False)
        return studies.run("power", Context(quick=True))


def test_the_engine_closes_at_half_a_volt_and_failing_corners_are_marked(report):
    rows = report.table("supplies").records()
    assert len(rows) == len(libraries.built_in())
    met = {(row["process"], row["corner"], row["vdd"]): row["timing_met"] for row in rows}
    assert met["sky130", "typical", 0.5]
    assert not met["sky130", "slow", 0.5]
    assert all(closes for (process, *_), closes in met.items() if process == "gf180")
    lowest = min(vdd for (_, corner, vdd), closes in met.items() if corner == "slow" and closes)
    assert f"sky130 slow closes is {lowest:g} V" in report.to_json()["findings"]["timing"]


def test_gating_saves_power(report):
    gated, ungated, *_ = (row["power_nw"] for row in report.table("gating").records())
    assert gated < ungated / 2
    assert f"{gated / ungated:.0%}" in report.to_json()["findings"]["gating-verdict"]


def test_a_failing_design_is_worded_as_one():
    slow = Engine.default(quick=True).analyse(libraries.choose(corner="slow"))
    text = supplies.timing(slow, [slow]).text
    assert "timing fails" in text
    assert "closes at no characterised supply" in text


def test_what_cannot_run_is_named(report, monkeypatch, tmp_path):
    assert "set NANOECG_PDK" in report.to_json()["findings"]["skipped"]
    monkeypatch.setenv("NANOECG_PDK", str(tmp_path))
    monkeypatch.setattr(shutil, "which", lambda program: program)
    assert "set NANOECG_PDK" in against_spice.validate(Context()).skipped[0]
    monkeypatch.setattr(shutil, "which", lambda program: None)
    assert "install ngspice" in against_spice.validate(Context()).skipped[0]
    assert "install OpenSTA" in against_opensta.validate([], Context()).skipped[0]


def test_a_miss_either_way_is_reported():
    close = checks.Check(2, "power", 0.19, 0.2)
    found = [close, replace(close, error=0.21), replace(close, error=-0.21)]
    (table,) = checks.summary([checks.Validation(checks=found)])
    assert [row["met"] for row in table.records()] == [True, False, False]


def test_our_libraries_are_near_the_foundries(pdk_dir, monkeypatch, report):
    monkeypatch.setenv("NANOECG_PDK", str(pdk_dir))
    found = against_foundry.validate(Engine.default(quick=True), Context(quick=True))
    assert [check.met for check in found.checks] == [True] * 6

    keys = {part.key for part in (*report.parts, *found.parts)} | {"block", "opensta"}
    pages = "".join((DOCS / page).read_text() for page in ("power.md", "libraries.md"))
    assert set(re.findall(r"results: power/(\S+)", pages)) == keys - {"skipped"}


def test_the_spice_block_computes_the_curve_length(ecg):
    mapped = map_design(convert(curve_length.CurveLength(), "curve_length"), libraries.choose())
    case = curve_length.case(ecg[:20_000])
    assert (case.expected["payload"][1:] < case.expected["payload"][:-1]).any()  # it wraps
    assert simulate(mapped.delays, case, 1, 2).clocks == 40_000
    assert mapped.total.clock_gates and 200 < mapped.gate_equivalents < 600
