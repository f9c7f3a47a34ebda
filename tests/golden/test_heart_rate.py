import numpy as np
import pytest
from scipy.signal import lfilter

from nanoecg import records
from nanoecg.golden.errors import BadInput
from nanoecg.golden.heart_rate import HeartRateParameters, beat_samples, detect, model, synthetic
from nanoecg.studies.common import diagnosis, meter, noise
from nanoecg.studies.heart_rate import safety

DEFAULT = HeartRateParameters()


def words_for(millivolts, params=DEFAULT, gain=200):
    return detect(params, noise.counts(gain * millivolts))[0]


@pytest.mark.parametrize("fs", [125, 250, 360, 1000])
def test_the_band_pass_is_its_transfer_function(fs, ecg):
    params = HeartRateParameters(fs=fs)
    exact = ecg[:5000] - ecg[0]
    for a, b in 2.0 ** -np.array(params.sections):
        exact = lfilter([b, -b], [1, a * b + b - 2, 1 - b], exact)
    ours = model.band(params, ecg[:5000]) / 2**params.fraction_bits
    assert np.abs(exact).max() > 20
    assert np.abs(ours[1:] - exact[:-1]).max() < 2.5


@pytest.mark.parametrize("fs", [250, 360])
@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("bpm", [60, 80, 120, 160, 180])
def test_the_rate_is_within_one_bpm_under_mains(bpm, mains_hz, fs):
    ecg = synthetic.steady(bpm, 30, fs)
    words = words_for(ecg + noise.sine(len(ecg), fs, mains_hz, 0.3), HeartRateParameters(fs=fs))
    assert words["beat"].all()
    assert np.abs(words["bpm"][8:] - bpm).max() <= 1
    assert np.abs(words["interval"][8:] - 60 * fs / bpm).max() < 0.025 * fs


@pytest.mark.parametrize("gain", [40, -200, 1500])
def test_beats_are_placed_whatever_their_size_and_offset(gain):
    params = HeartRateParameters(min_qrs=0.15 * abs(gain))
    times = np.cumsum(np.random.default_rng(1).uniform(0.45, 1.4, 40))
    words = words_for(synthetic.heartbeats(times, times[-1] + 1, 360) + 300 / gain, params, gain)
    found = beat_samples(DEFAULT, words)
    assert np.abs(found[-39:] - 360 * times[1:]).max() < 10
    assert len(found) <= len(times) + 1


def test_a_pause_is_reported_and_the_rate_starts_afresh():
    times = [*np.arange(0.5, 10), *np.arange(20, 30, 0.5)]
    ecg = synthetic.heartbeats(times, 30, 360, 120)
    words = words_for(ecg + np.random.default_rng(1).normal(0, 0.01, len(ecg)))
    silent = np.flatnonzero(words["beat"] == 0)
    assert words["interval"][silent].tolist() == [DEFAULT.longest_interval] * 3
    assert words["bpm"][silent[0] - 1 : silent[-1] + 4].tolist() == [60, 0, 0, 0, 0, 120, 120]


def test_a_flat_line_has_no_beats_nor_has_noise():
    flat = words_for(np.full(3600, 2.0))
    assert flat["beat"].tolist() == [0, 0, 0]
    hiss = words_for(np.random.default_rng(1).normal(0, 0.02, 360 * 600))
    assert hiss["beat"].sum() == 0


def test_it_recovers_from_a_fall_in_amplitude():
    ecg = synthetic.steady(80, 40, 360)
    ecg[:3600] *= 10
    words = words_for(ecg)
    assert words["interval"][-30:].tolist() == [270] * 30
    assert words["bpm"][-1] == 80


def test_it_finds_the_annotated_beats(data_dir):
    recording = records.load("mitdb/100", db=data_dir)
    found = beat_samples(DEFAULT, detect(DEFAULT, recording.samples)[0])
    score = diagnosis.match(records.beats("mitdb/100", data_dir), found, 360)
    assert min(score.sensitivity, score.precision) > 99.8


def test_a_rate_too_low_for_a_qrs_is_refused():
    with pytest.raises(BadInput, match="fs must be from 100"):
        HeartRateParameters(fs=50)


@pytest.mark.parametrize("fs", [125, 250, 360, 500, 1000])
def test_the_meter_tests_pass(fs):
    failed = [c.name for c in meter.checks(safety.core_as_meter(fs), fs) if not c.passes]
    # So few samples cannot tell the smallest and narrowest QRS from a spike.
    assert [name for name in failed if fs >= 360 or "newborn" not in name] == []


def test_the_meter_tests_fail_a_detector_with_no_smallest_qrs():
    ours = safety.core_as_meter(360)
    failed = [
        c.name for c in meter.checks(lambda mv: ours(np.clip(8 * mv, -9, 9)), 360) if not c.passes
    ]
    assert "Ignores 0.15 mV" in failed


@pytest.mark.parametrize("name", ["100", "101", "103", "112", "115", "122", "231"])
def test_p_waves_alone_are_no_rate(data_dir, name):
    samples = records.load(f"mitdb/{name}", duration=120, db=data_dir).samples
    count, delay = safety.standstill(samples, records.beats(f"mitdb/{name}", data_dir), 360)
    assert count <= 1 and delay < 5


def test_tall_p_waves_alone_are_no_rate():
    time = np.arange(360 * 40) / 360
    ecg = 1.5 * synthetic.heartbeats(np.arange(0.5, 10, 0.8), 40, 360)
    ecg += 0.25 * np.exp(-0.5 * ((time % 0.8 - 0.32) / 0.022) ** 2) * (time > 10.2)
    words = words_for(ecg)
    assert words["beat"].sum() == 12 and words["bpm"][-1] == 0


@pytest.mark.parametrize("ms", [40, 120])
def test_it_recovers_from_5_mv_to_the_least_that_must_count(ms):
    ecg = meter.complexes(360, np.arange(0.5, 30, 0.75), 0.5, ms)
    ecg[:1900] *= 10
    assert words_for(ecg)["interval"][-15:].tolist() == [270] * 15


def test_ec57_pairs_the_nearest_and_skips_learning_and_flutter():
    annotated = np.array([100, 400_000, 400_200, 500_000, 600_000])
    found = np.array([400_120, 500_500, 600_140, 700_000])
    score = diagnosis.match_by_ec57(annotated, found, np.array([[499_000, 501_000]]), 1000)
    assert score == diagnosis.Score(found=2, missed=1, false=1)
