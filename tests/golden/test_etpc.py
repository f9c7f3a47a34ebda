import numpy as np
import pytest

from nanoecg.golden import radio
from nanoecg.golden.errors import BadInput
from nanoecg.golden.etpc import Controller, EtpcParameters, levels
from nanoecg.records import RecordError
from nanoecg.records.rssi import fading_traces
from nanoecg.studies.etpc import power_control

DEFAULT = EtpcParameters()


def float_steps(rssi):
    """Equations 8 to 12 of the paper in floating point, with a real square root."""
    mean, variance = -85.0, 25.0
    for latest in rssi:
        change = latest - 1 - mean
        mean += change * (0.5 if change < 0 else 0.25)
        variance += (change**2 - variance) / 8
        yield 2 if mean < -88 else -1 if mean > -88 + np.sqrt(variance) else 0


def test_decisions_follow_the_papers_equations():
    rssi = np.rint(radio.fading(3000) / 1.5 - 84).astype(int)
    controller, steps = Controller(DEFAULT), []
    for value in rssi:
        controller.level = 4
        steps.append(controller.update(value) - 4)
    assert set(steps) == {2, 0, -1}
    assert np.mean(np.array(steps) == list(float_steps(rssi))) > 0.96


def test_steps_worked_by_hand():
    # Mean -79, -74.5, -71.1 against TRL + sigma = -78.3, -76.2, -75.9; then -86.1, -93.5, -97.3.
    chosen = levels(DEFAULT, [-60, -60, -60, 0, 0, 0], [0, 0, 0, 1, 1, 1])
    assert chosen.tolist() == [7, 6, 5, 5, 7, 7]


def test_a_strong_link_falls_to_the_lowest_level_and_recovers_from_a_fade():
    link = radio.exchange(Controller(DEFAULT), np.repeat([-45.0, -90.0], 100))
    assert (link.level[99], link.level[-1]) == (0, 7)
    assert 0 < link.lost.sum() <= 6


def test_savings_come_from_the_table_of_currents():
    link = radio.exchange(power_control.Constant(level=2), np.array([-84.0, -86.0]))
    assert link.energy_saved_percent == pytest.approx(100 * (1 - 11.2 / 17.4))
    assert (link.radiated_saved_percent, link.loss_percent) == pytest.approx((90, 50))


def test_fading_is_seeded_with_the_stated_deviation_and_memory():
    gain = radio.fading(100_000)
    assert np.array_equal(gain[:50], radio.fading(50))
    assert gain.std() == pytest.approx(7.53, rel=0.03)
    assert np.corrcoef(gain[16:], gain[:-16])[0, 1] == pytest.approx(0.8 / np.e, abs=0.03)


@pytest.mark.parametrize(
    "make", [power_control.Xiao, power_control.Gao, lambda: Controller(DEFAULT)]
)
def test_no_method_beats_the_bound(make):
    gain = radio.fading(4000) - 72
    bound, link = power_control.all_knowing(gain), radio.exchange(make(), gain)
    assert bound.loss_percent == radio.exchange(power_control.Constant(), gain).loss_percent
    assert bound.loss_percent < link.loss_percent < 15
    assert 15 < link.energy_saved_percent < bound.energy_saved_percent


def test_reports_of_unequal_length_are_refused():
    with pytest.raises(BadInput, match="2 RSSI values and 1 lost flags"):
        levels(DEFAULT, [-80, -80], [0])


def test_traces_are_centred_and_a_bad_one_is_named(tmp_path):
    (tmp_path / "rssi").mkdir()
    trace = tmp_path / "rssi" / "walking-1.csv"
    trace.write_text("time,avg_rss12,var_rss12\n0,30,1\n250,34,2\n")
    assert fading_traces(tmp_path)["walking"][0].tolist() == [-2, 2]
    trace.write_text("time,avg_rss12\n0,loud\n")
    with pytest.raises(RecordError, match=r"walking-1\.csv"):
        fading_traces(tmp_path)
