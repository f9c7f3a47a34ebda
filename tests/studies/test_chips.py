"""What the manual says of both chips, through the standards' tests and the battery model."""

import numpy as np
import pytest

from nanoecg.golden import radio
from nanoecg.golden.biquad import BiquadParameters
from nanoecg.golden.node import NodeParameters
from nanoecg.golden.patch import PatchParameters
from nanoecg.studies.common import battery, meter
from nanoecg.studies.standards import chains, waveforms


def test_the_impulse_test_agrees_with_a_first_order_filter_by_hand():
    # 3 mV × (1 - exp(-2π × 0.05 Hz × 0.1 s)) is 93 µV, and it decays at 29 µV/s.
    got = waveforms.impulse(chains.of_biquad(BiquadParameters.preset("diagnostic")))
    assert got.offset_uv == pytest.approx(93, abs=5) and 25 < got.slope_uv_per_s < 45


def test_only_the_nodes_diagnostic_preset_keeps_the_st_level():
    assert waveforms.impulse(chains.of_node(NodeParameters())).offset_uv > 1000
    assert waveforms.impulse(chains.of_node(NodeParameters.preset("diagnostic"))).passes


@pytest.mark.parametrize("capacitor", [0.8, 1.2])
def test_the_patch_passes_the_impulse_with_its_shelf_and_any_capacitor(capacitor):
    assert waveforms.impulse(chains.of_patch(PatchParameters(), capacitor)).passes
    assert not waveforms.impulse(chains.of_patch(PatchParameters(shelf=False), 0.8)).passes


def test_the_patch_passes_every_meter_test_for_adults():
    chain = chains.of_patch(PatchParameters())
    checks = meter.checks(lambda mv: chain.play(mv).readings, chains.OVERSAMPLING * chain.fs)
    assert [c.name for c in checks if not c.passes and "newborn" not in c.name] == []


def test_the_nodes_sines_fall_as_the_sinc_cubed_does():
    gains = waveforms.sines(chains.of_node(NodeParameters.preset("diagnostic")))
    assert gains[40] == pytest.approx(np.sinc(40 / 250) ** 3, abs=0.01)


def test_a_full_frame_costs_what_the_datasheet_gives_by_hand():
    # 133 bytes at 32 µs, 17.4 mA and 3 V are 239 nJ for each of 116 bytes' bits.
    sending = battery.of_patch(battery.CC2420, [116], 1, 0).currents["sending"][0]
    assert 3000 * sending / (8 * 116) == pytest.approx(239, abs=1)


def test_the_range_is_in_order_and_only_etpc_pays_for_reports():
    node, patch = (of(battery.CC2420, [116], 1, 0) for of in (battery.of_node, battery.of_patch))
    assert all((np.diff(each.days) < 0).all() for each in (node, patch))
    assert node.currents["RSSI reports"].all() and not patch.currents["RSSI reports"].any()
    assert battery.node_frames([bytes(230)], battery.CC2420) == [116, 116, 4]


def test_a_cc2420s_register_is_45_above_dbm():
    assert [radio.CC2420.dbm(byte) for byte in (0xEC, 10, 0x80)] == [-65, -35, -128]
