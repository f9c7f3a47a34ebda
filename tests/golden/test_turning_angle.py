import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nanoecg import records
from nanoecg.golden import turning_angle as golden
from nanoecg.golden.errors import BadInput, CheckFailed
from nanoecg.golden.metrics import distortion
from nanoecg.golden.turning_angle import DetectorParameters, EngineParameters, guard
from nanoecg.golden.turning_angle.engine import detect
from nanoecg.studies.common import diagnosis

signals = st.lists(st.integers(-2048, 2047) | st.integers(-3, 3), min_size=1, max_size=200)


def by_the_paper(samples, window, agree, unit, degrees):
    """The rules in floating point, with the angle test cross-multiplied."""
    steps = np.pad(np.diff(samples), (window, window)) / unit
    kept = [0]
    for n in range(1, len(samples)):
        before, after = steps[n : n + window], steps[n + window : n + 2 * window]
        a, b = before[-1], after[0]
        turns = abs(abs(a) - abs(b)) > math.tan(math.radians(degrees)) * (1 + abs(a * b))
        trend = any(max((side > 0).sum(), (side < 0).sum()) >= agree for side in (before, after))
        if ((a * b < 0 or turns) and trend) or n - kept[-1] == 31 or n == len(samples) - 1:
            kept.append(n)
    return kept


@pytest.mark.parametrize("settings", [(10, 9, 8, 10), (4, 4, 32, 5), (6, 4, 16, 20)])
def test_the_detector_follows_the_papers_rules(ecg, settings):
    window, agree, unit, degrees = settings
    params = DetectorParameters(window=window, agree=agree, slope_unit=unit, threshold=degrees)
    ours = set(detect(params, ecg[:10_000]).positions.tolist())
    # The hardware's angles are in half degrees, so it lies between two exact thresholds.
    fewer, more = (set(by_the_paper(ecg[:10_000], *settings[:3], degrees + d)) for d in (1, -1))
    exact = set(by_the_paper(ecg[:10_000], *settings))
    assert len(fewer) <= len(ours) <= len(more)
    assert len(ours ^ exact) < 0.08 * len(exact)


def test_a_peak_and_a_flat_line_by_hand():
    triangle = np.array([0, 10, 20, 30, 40, 30, 20, 10, 0])
    assert detect(DetectorParameters(), triangle).positions.tolist() == [0, 4, 8]
    assert detect(DetectorParameters(), np.zeros(70, int)).positions.tolist() == [0, 31, 62, 69]


@given(signals)
def test_points_survive_packing_and_the_lines_pass_through_them(values):
    params, samples = EngineParameters(), np.array(values)
    points = golden.compress(params, samples).points
    payload = golden.pack(params, points)
    assert len(payload) == math.ceil(21 * len(points) / 8)
    decoded = golden.reconstruct(golden.unpack(params, payload, len(samples)))
    lines = np.interp(np.arange(len(samples)), points.positions, samples[points.positions])
    assert np.abs(decoded - lines).max() <= 0.5


@pytest.mark.parametrize("target", [4, 6, 9])
@pytest.mark.parametrize("normalised", [False, True])
def test_the_tuner_settles_near_its_target(ecg, target, normalised):
    params = EngineParameters(prd=target, period=1, normalised=normalised)
    decoded = golden.reconstruct(golden.compress(params, ecg + 40).points)
    error = distortion(ecg + 40, decoded)
    # Five minutes may end before the debt of one bad stretch is repaid.
    assert 0.7 * target < (error.prdn if normalised else error.prd) < 1.2 * target


def test_the_tuner_shortens_a_window_that_cannot_hold_the_target(ecg):
    params = EngineParameters.preset("paper", tune=True, prd=4)
    assert golden.compress(params, ecg).windows[-1] < 10


def test_record_117_comes_out_as_in_the_paper(data_dir):
    samples, params = (
        records.load("mitdb/117", db=data_dir).samples,
        EngineParameters.preset("paper"),
    )
    points = golden.compress(params, samples).points
    assert 100 * (1 - 21 * len(points) / 16 / len(samples)) == pytest.approx(82.79, abs=2)
    assert distortion(samples, golden.reconstruct(points)).prd == pytest.approx(3.53, abs=0.3)


def test_damaged_points_and_bad_settings_are_refused(ecg):
    params = EngineParameters()
    payload = golden.pack(params, golden.compress(params, ecg[:500]).points)
    for damaged, length in (payload[:-3], 500), (payload, 499), (b"\xff" * 21, 500):
        with pytest.raises(CheckFailed, match="damaged"):
            golden.unpack(params, damaged, length)
    with pytest.raises(BadInput, match="agree 9 is over the window"):
        EngineParameters(agree=9)


def decoded_by(params, samples):
    return golden.reconstruct(golden.compress(params, samples).points)


@pytest.mark.parametrize("second", range(0, 270, 45))
def test_the_target_holds_over_thirty_seconds_from_any_start(ecg, second):
    samples = ecg[360 * second : 360 * (second + 30)]
    assert 4.0 < distortion(samples, decoded_by(EngineParameters(), samples)).prd < 6.2


def test_the_points_do_not_depend_on_the_gain(ecg):
    counts = [
        len(golden.compress(EngineParameters(width=width), gain * ecg[:43200]).points)
        for gain, width in [(1, 12), (2, 12), (5, 13), (41, 16), (9000, 24)]
    ]
    assert max(counts) < 1.1 * min(counts)


def test_a_narrow_beat_on_a_large_offset_survives_only_with_the_guard():
    beats = np.arange(150, 21600, 290)
    samples = np.full(21600, 900) + np.random.default_rng(0).integers(-2, 3, 21600)
    samples[beats[:, None] + np.arange(-2, 3)] += [30, 70, 120, 70, 30]
    for guarded in True, False:
        decoded = decoded_by(EngineParameters(guard=guarded), samples)
        assert (len(diagnosis.dropped_beats(samples, decoded, beats, 360)) == 0) == guarded


@pytest.mark.parametrize("name", ["103", "116", "200", "203", "223"])
@pytest.mark.parametrize("lead", ["0", "1"])
def test_no_annotated_beat_is_dropped(data_dir, name, lead):
    samples = records.load(f"mitdb/{name}", channel=lead, db=data_dir).samples
    decoded, beats = (
        decoded_by(EngineParameters(), samples),
        records.beats(f"mitdb/{name}", data_dir),
    )
    assert diagnosis.dropped_beats(samples, decoded, beats, 360).tolist() == []


@given(st.integers(-(2**30), 2**30).filter(lambda value: abs(value) > 8))
def test_a_level_is_a_logarithm_in_quarter_octaves(value):
    assert -1.7 < guard.level(value) - 4 * math.log2(4 * abs(value)) <= 0


def test_a_narrow_point_is_as_wide_as_the_sample(ecg):
    params = EngineParameters(narrow_points=True)
    points = golden.compress(params, ecg[:2000]).points
    payload = golden.pack(params, points)
    assert len(payload) == math.ceil(17 * len(points) / 8)
    assert np.array_equal(golden.unpack(params, payload, 2000).values, points.values)
