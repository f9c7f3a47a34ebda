import numpy as np
import pytest
import wfdb

from nanoecg.golden.heart_rate.synthetic import heartbeats

TIMES = np.array([*np.arange(0.5, 20, 0.8), *np.arange(26, 39.95, 0.815)])


@pytest.fixture(params=[50, 200, 5000])
def record(request, tmp_path, monkeypatch):
    """Beats with a pause in which 0.14 mV waves go on, at the gain of `request`."""
    monkeypatch.chdir(tmp_path)
    signal = heartbeats(TIMES, 40, 250) + 0.12 * heartbeats(np.arange(20.5, 25.5, 0.8), 40, 250)
    scale = {"adc_gain": [request.param], "baseline": [0], "fmt": ["16"]}
    wfdb.wrsamp("rec", 250, ["mV"], ["II"], signal[:, None], **scale)
    wfdb.wrann("rec", "atr", np.rint(250 * TIMES).astype(int), ["N"] * len(TIMES))


def test_beats_pauses_and_score_at_any_gain(nanoecg, record):
    done = nanoecg("beats", "rec.hea", "-o", "found.atr", "--json").json()
    assert (done["score"]["missed"], done["score"]["false"]) == (0, 0)
    (pause,) = done["pauses"]
    assert pause == pytest.approx({"start_s": 19.7, "duration_s": 6.3}, abs=0.05)
    assert wfdb.rdann("found", "atr").sample == pytest.approx(250 * TIMES, abs=8)


def test_a_span_keeps_the_records_own_times(nanoecg, record):
    done = nanoecg("beats", "rec", "-o", "found.csv", "--start", 25.6)
    assert "sensitivity 100.00 %" in done.out
    table = np.genfromtxt("found.csv", delimiter=",", names=True)
    assert table["time_s"] == pytest.approx(TIMES[TIMES > 25.6], abs=0.035)


def test_the_reference_is_not_overwritten(nanoecg, record):
    done = nanoecg("beats", "rec.hea", "-o", "rec.atr")
    assert done.code == 2 and "would replace" in done.err


def test_a_flat_line_is_one_pause_and_a_gap_is_none(nanoecg, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signal = np.where(np.arange(3600) < 1800, 0.1, np.nan)[:, None]
    wfdb.wrsamp("flat", 360, ["mV"], ["II"], signal, adc_gain=[200], baseline=[0], fmt=["16"])
    done = nanoecg("beats", "flat.hea", "-o", "none.atr", "--json").json()
    assert (done["score"], done["pauses"]) == (None, [{"start_s": 0, "duration_s": 5}])
    assert len(wfdb.rdann("none", "atr").sample) == 0
