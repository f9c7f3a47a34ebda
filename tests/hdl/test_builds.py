"""Builds other than the default, through every trial on the compiled runner."""

import pytest

from nanoecg.hdl import catalogue
from nanoecg.sim import batch, bench, trials

BUILDS = [
    ("turning-angle", {"preset": "paper"}),
    ("turning-angle", {"normalised": True, "width": 16, "block": 64, "period": 1}),
    ("turning-angle", {"guard": False, "block": 64}),
    ("turning-angle", {"max_window": 1, "block": 64, "narrow_points": True}),
    ("turning-angle", {"max_window": 2, "block": 128, "period": 2}),
    ("turning-angle-detector", {"width": 24, "window": 1, "max_window": 1}),
    ("beat-wavelet", {"fs": 250, "mains": 50, "packet_seconds": 1.5, "refresh_seconds": 4.5}),
    ("beat-wavelet", {"fs": 1000, "width": 16, "packet_seconds": 2, "preset": "lossy"}),
    ("lms", {"mains": 50, "digit_bits": 2, "fs": 250}),
    ("nlms", {"preset": "second-lead", "taps": 3}),
    ("cllms", {"preset": "paper", "taps": 1, "width": 16}),
    ("vss-cllms", {"mains": 60}),
    ("vss-cllms", {"taps": 5, "digit_bits": 4, "settle": 200}),
]


@pytest.mark.parametrize(("name", "settings"), BUILDS, ids=str)
def test_the_rtl_equals_the_model(ecg, name, settings):
    core = catalogue.get(name)
    params = core.configure(settings)
    for trial in trials.plan(core, params, ecg[:4000]):
        assert not batch.verify(core, params, trial.case, traffic=trial.traffic).fault


def test_the_node_takes_every_path_with_short_packets(ecg):
    core = catalogue.get("node")
    results = bench.run(core, core.configure({"packet_samples": 128}), ecg[:500])
    assert {"every_path_in_turn", "stalled_radio"} <= {result.name for result in results}
