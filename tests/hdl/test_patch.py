"""Other builds and hostile signals. The default ones meet the device in test_catalogue.py."""

import numpy as np
import pytest

from nanoecg.codec.receiver import Receiver, Timeline
from nanoecg.golden import max30003, patch
from nanoecg.golden.errors import BadInput, CheckFailed
from nanoecg.golden.patch import PatchParameters, State
from nanoecg.hdl import catalogue
from nanoecg.hdl.node import cases as node_cases
from nanoecg.hdl.patch import cases
from nanoecg.hdl.verilog import export
from nanoecg.sim import batch, bench
from nanoecg.sim.faults import with_ports_stuck

PATCH, FRONT_END = catalogue.get("patch"), catalogue.get("max30003")
SMALL = {"payload": 20, "packet_samples": 256, "packet_beats": 3, "mains": 50, "shelf": False}


@pytest.mark.parametrize("settings", [{}, SMALL | {"compressor": "beat-wavelet"}], ids=len)
def test_the_rtl_equals_the_model_in_every_state_and_mode(ecg, settings):
    params = PATCH.configure(settings)
    for case in [PATCH.case(params, ecg[:2000]), *PATCH.extra_cases(params, ecg[:2000])]:
        ends = np.flatnonzero(batch.verify(PATCH, params, case).words["last"])
        assert np.diff(ends, prepend=-1).max() <= params.payload


@pytest.mark.parametrize("settings", [{"rate": 250, "preset": "raw"}, {"rate": 512, "burst": 24}])
def test_the_front_end_at_other_rates(ecg, settings):
    params = FRONT_END.configure(settings)
    for case in [FRONT_END.case(params, ecg[:3000]), *FRONT_END.extra_cases(params, ecg)]:
        assert not batch.verify(FRONT_END, params, case).fault


def test_a_run_of_points_ends_with_both_of_the_nodes_filters_bypassed(ecg):
    node = catalogue.get("node")
    params = node.configure({"packet_samples": 128})
    writes = {"compressor": 1, "filter": 0, "canceller": 0}
    assert not batch.verify(node, params, node_cases.case(params, ecg[:256], writes)).fault


@pytest.mark.parametrize("compressor", ["wavelet", "beat-wavelet"])
def test_the_default_error_is_within_10_microvolts_rms(ecg, compressor):
    params = PatchParameters(compressor=compressor)
    readings = max30003.convert(params.front_end, max30003.codes_for(params.front_end, ecg[:20000]))
    timeline, sent = Timeline(), cases.frames_of(params, patch.transmit(params, readings))
    timeline.add(Receiver("patch").feed(b"".join(sent)))
    got = timeline.lead("patch", 256).read().samples
    errors = (
        got - patch.conditioned(params, readings)[0][: len(got)]
    ) / params.counts_per_millivolt
    assert len(got) > 18000 and 0.005 < np.sqrt(np.mean(errors**2)) < 0.010


@pytest.mark.parametrize(
    ("code", "status", "state"),
    [(0, 0, State.ASYSTOLE), (0, 1 << 20, State.LEAD_OFF), (100_000, 0, State.GOOD)],
)
def test_a_flat_line_is_asystole_unless_a_lead_is_off_or_it_clips(code, status, state):
    params = PatchParameters()
    readings = max30003.convert(params.front_end, np.full(5000, code), status=status)
    packets = patch.transmit(params, readings)
    assert {packet.state for packet in packets} == {state} and packets[-1].clipped == bool(code)


def test_a_packet_is_whole_frames_of_the_transform():
    with pytest.raises(BadInput, match="multiple of 32"):
        PatchParameters(packet_samples=100)


def test_the_bench_gives_up_on_a_core_that_never_tries_again(monkeypatch):
    monkeypatch.setenv("COCOTB_TEST_FILTER", "missing_device")
    params = FRONT_END.configure()
    mute = with_ports_stuck(export(FRONT_END, params), afe_sdi=0)
    with pytest.raises(CheckFailed, match="in vain for a new try"):
        bench.run(FRONT_END, params, np.zeros(10, dtype=np.int64), design=mute)
