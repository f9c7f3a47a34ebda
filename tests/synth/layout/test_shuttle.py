import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nanoecg.hdl import catalogue
from nanoecg.hdl.byte_port import Bytewise
from nanoecg.sim import batch
from nanoecg.sim.outcome import Traffic
from nanoecg.synth.shuttle import tile


@pytest.mark.parametrize("name", ["turning-angle", "wavelet"])
def test_each_compressor_keeps_up_behind_the_byte_port(name, ecg):
    core = Bytewise(catalogue.get(name))
    params = core.inner.configure()
    case = core.case(params, ecg[:3000])
    assert len(case.stimulus) == 6000
    for traffic in (Traffic(pace=core.clocks_per_sample(params)), Traffic(stall_seed=1)):
        batch.verify(core, params, case, traffic=traffic)


@pytest.mark.parametrize("name", tile.TILES)
def test_our_tiles_are_the_shuttles(name, pdk_dir):
    text = (pdk_dir / f"sky130/tiny-tapeout/tt_block_{name}_pg.def").read_text()
    plan = tile.plan(name)
    assert f"DIEAREA ( 0 0 ) ( {plan.width} {plan.height} )" in text
    pins = re.findall(r"- (\S+) \+ NET[^;]*met4 \( -150 -500 \)[^;]*PLACED \( (\d+) (\d+) \)", text)
    ours = {plan.names[bit]: terminal.centre for bit, terminal in plan.terminals.items()}
    assert len(pins) == 43 and {pin: (int(x), int(y)) for pin, x, y in pins} == ours


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")
def test_a_project_is_clean_and_passes_its_own_test(sky130, nanoecg, tmp_path):
    yaml = pytest.importorskip("yaml")
    result = nanoecg("layout", "etpc", "--tiny-tapeout", "-o", tmp_path, "--json")
    assert result.code == 0 and result.json()["tiles"] == "1x1"
    info = yaml.safe_load((tmp_path / "info.yaml").read_text())
    top = info["project"]["top_module"]
    assert info["yaml_version"] == 6 and top.startswith("tt_um_") and len(info["pinout"]) == 24
    assert all((tmp_path / "src" / name).exists() for name in info["project"]["source_files"])
    pins = re.findall(r"(?m)^  PIN (\S+)", (tmp_path / "lef" / f"{top}.lef").read_text())
    assert sorted(pins) == sorted([*tile.PINS, "VPWR", "VGND"])
    assert "Nothing has been submitted or fabricated" in (tmp_path / "docs/info.md").read_text()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for flags in ([], ["GATES=yes"]):
        done = subprocess.run(
            ["make", *flags],
            cwd=tmp_path / "test",
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert "TESTS=2 PASS=2" in done.stdout, done.stdout[-2000:] + done.stderr
