import gzip
import lzma
import shutil

import numpy as np
import pytest

from nanoecg.golden.errors import BadInput, CheckFailed
from nanoecg.hdl import catalogue
from nanoecg.sim import bench
from nanoecg.synth import flow, libraries
from nanoecg.synth.timing import opensta

CORE = catalogue.get("turning-angle-detector")
PARAMS = CORE.configure()
LIBERTY = lzma.decompress(libraries.built_in("sky130", "typical")[0].path.read_bytes())


@pytest.fixture(scope="module")
def analysis(ecg):
    return flow.analyse(CORE, PARAMS, ecg[:1000], 360)


def test_the_parts_add_up(analysis):
    power, mapped, cells = analysis.power, analysis.mapped, analysis.library.cells
    assert power.total == pytest.approx(power.clock + power.logic + power.leakage)
    assert min(power.clock, power.logic, power.leakage, power.glitches) > 0
    area = sum(count * cells[name].area for name, count in mapped.total.cells.items())
    assert mapped.gate_equivalents == pytest.approx(area / 3.7536)  # sky130's nand2_1
    assert all(len(cells[name].inputs) <= 3 for name in mapped.total.cells)


def test_power_follows_the_signal(analysis):
    noise = np.random.default_rng(0).integers(-2048, 2048, 1000)
    idle, busy = (flow.analyse(CORE, PARAMS, x, 360).power.logic for x in (0 * noise, noise))
    assert 2 * idle < analysis.power.logic < busy / 1.2
    assert analysis.active_nets > 0.7


def test_gating_saves_clock_power_and_a_faster_clock_costs_some(ecg, analysis):
    ungated = flow.analyse(CORE, PARAMS, ecg[:1000], 360, clock_gating=False)
    faster = flow.analyse(CORE, PARAMS, ecg[:1000], 360, clock_hz=2880)
    assert ungated.mapped.total.clock_gates == 0 < analysis.mapped.total.clock_gates
    assert ungated.power.clock > 2 * analysis.power.clock
    assert faster.power.clock > analysis.power.clock
    assert faster.power.leakage == pytest.approx(analysis.power.leakage, rel=0.2)


def test_gates_that_differ_from_the_model_give_no_figure(ecg):
    case = CORE.case(PARAMS, ecg[:300])
    case.expected["value"][5] += 1
    with pytest.raises(CheckFailed, match="mismatch"):
        flow.analyse(CORE, PARAMS, ecg[:300], 360, case=case)


def test_a_clock_too_slow_is_refused_and_one_too_fast_fails_timing(ecg, analysis):
    with pytest.raises(BadInput, match="at least 1440 Hz"):
        flow.analyse(CORE, PARAMS, ecg[:10], 360, clock_hz=1000)
    hurried = flow.analyse(CORE, PARAMS, ecg[:10], 360, clock_hz=360_000)
    assert analysis.timing_met and not hurried.timing_met
    assert flow.lowest_supply(hurried, "typical") > flow.lowest_supply(analysis, "typical") == 0.5


@pytest.mark.skipif(not shutil.which("sta"), reason="needs OpenSTA")
def test_opensta_finds_the_same_critical_path(analysis):
    theirs = opensta.critical_path(analysis.mapped)
    assert analysis.timing.critical_path_s == pytest.approx(theirs, rel=0.1)


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")
def test_the_gated_netlist_is_free_of_unknowns(ecg):
    results = bench.run(
        CORE, PARAMS, ecg[:200], None, "icarus", design=flow.gate_level(CORE, PARAMS)
    )
    assert len(results) > 10


def test_a_users_file_gives_what_the_built_in_library_does(ecg, analysis, tmp_path):
    path = tmp_path / 'my "cells"; $x.lib.gz'
    path.write_bytes(gzip.compress(b"\xef\xbb\xbf" + LIBERTY.replace(b"\n", b"\r\n")))
    theirs = flow.analyse(CORE, PARAMS, ecg[:1000], 360, library=libraries.choose(path))
    # It is closed in its one corner only, and so may need fewer hold buffers.
    assert theirs.power_nw == pytest.approx(analysis.power_nw, rel=0.05)
    ours, their_own = (
        {cell: count for cell, count in got.mapped.total.cells.items() if "__buf" not in cell}
        for got in (analysis, theirs)
    )
    assert their_own == ours
    assert flow.lowest_supply(theirs) is None


@pytest.mark.parametrize("process", ["sky130", "gf180"])
def test_the_foundries_files_work(ecg, pdk_dir, process):
    library = libraries.choose(next((pdk_dir / process).glob("*.lib*")))
    got = flow.analyse(CORE, PARAMS, ecg[:200], 360, library=library)
    assert library.vdd == 1.8 and got.timing_met and 1000 < got.gate_equivalents < 3200


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"hello",
        LIBERTY[: len(LIBERTY) // 2],
        gzip.compress(LIBERTY)[:500],
        b"library (empty) { nom_voltage : 1; }",
        LIBERTY.replace(b"area", b"aria"),
        bytes(range(256)),
    ],
    ids=range(7),
)
def test_a_broken_liberty_file_gets_one_line(nanoecg, tmp_path, content):
    (tmp_path / "cells.lib").write_bytes(content)
    result = nanoecg("synth", "etpc", "--liberty", tmp_path / "cells.lib")
    assert result.code == 2 and result.err.count("\n") == 1 and "cells.lib" in result.err
