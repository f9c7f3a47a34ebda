import pytest

from nanoecg.hdl import catalogue
from nanoecg.hdl.verilog import export
from nanoecg.synth.mapping import ice40


@pytest.mark.skipif(not ice40.is_installed(), reason="needs the fpga extra")
def test_the_node_is_placed_and_routed():
    core = catalogue.get("node")
    layout = ice40.place_and_route(export(core, core.configure(preset="paper")))
    assert layout.fits and layout.used["logic_cells"] > 1000
    assert min(layout.fmax_hz["clk"], layout.fmax_hz["afe_clk"]) > 1e6
