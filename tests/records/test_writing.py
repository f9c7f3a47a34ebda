import csv
import resource
import shutil
import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from nanoecg.records import RecordError, Recording, load, open_source, save, writing

SUFFIXES = [".npy", ".csv", ".hea", ".edf", ".bdf"]


@pytest.fixture
def recording(counts):
    valid = np.ones(len(counts), dtype=bool)
    valid[[0, 400, 401, 999]] = False
    return Recording("r", "MLII", 250.5, counts, 200, 1024, valid)


@pytest.mark.parametrize("gain", [200, 7247, 20971.52])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_saved_reads_back_with_its_gaps(tmp_path, recording, suffix, gain, monkeypatch):
    monkeypatch.setattr(writing, "BLOCK", 333)
    notes = save(tmp_path / f"o{suffix}", replace(recording, gain=gain))
    back = load(
        tmp_path / f"o{suffix}", **({"fs": 250.5, "gain": gain} if suffix == ".npy" else {})
    )
    assert (back.fs, back.valid.tolist()) == (250.5, recording.valid.tolist())
    assert back.microvolts_per_count == pytest.approx(1000 / gain, rel=1e-6)
    assert (back.samples == recording.samples)[back.valid].all()
    assert bool(notes) == (suffix not in (".csv", ".hea"))


@pytest.mark.parametrize("extreme", [100, -32768 - 1024, 1 << 23])
def test_wfdb_itself_reads_the_same_codes(tmp_path, recording, extreme):
    samples = np.where(np.arange(1000) == 5, extreme, recording.samples)
    save(tmp_path / "o.hea", replace(recording, samples=samples))
    digital = wfdb.rdrecord(str(tmp_path / "o"), physical=False)
    assert (digital.fs, digital.adc_gain, digital.baseline) == (250.5, [200], [1024])
    assert (digital.sig_name, digital.calc_checksum()[0]) == (["MLII"], digital.checksum[0] % 65536)
    assert (digital.d_signal[:, 0] == samples + 1024)[recording.valid].all()
    assert np.isnan(digital.dac()[:, 0]).tolist() == (~recording.valid).tolist()


def test_leads_of_several_rates(tmp_path, counts):
    leads = [
        Recording("r", "II", 250, counts),
        Recording("r", "Resp", 100, counts[:399], units="Ohm"),
    ]
    assert "gap of 1 samples" in save(tmp_path / "o.hea", leads)[0]
    fast, slow = (lead.read() for lead in open_source(tmp_path / "o").leads("all"))
    assert (fast.fs, fast.samples.tolist()) == (250, counts.tolist())
    assert (slow.fs, slow.units, slow.samples[:399].tolist()) == (100, "Ohm", counts[:399].tolist())
    for suffix in (".npy", ".csv"):
        with pytest.raises(RecordError, match="--channel"):
            save(tmp_path / f"o{suffix}", leads)


def test_csv_is_seconds_and_millivolts(tmp_path):
    save(tmp_path / "o.csv", Recording("r", "II", 360, np.array([-29, 200]), 0.2, units="uV"))
    assert (tmp_path / "o.csv").read_text() == "time_s,II_mV\n0.000000,-0.145\n0.002778,1.000\n"


@pytest.mark.parametrize("name", ["=1+1", "-aVR", "@x", 'a,"b"', "two\nlines", "#3; é"])
def test_lead_names_stay_text(tmp_path, recording, name):
    for suffix in (".csv", ".hea"):
        save(tmp_path / f"o{suffix}", replace(recording, lead=name))
        assert load(tmp_path / f"o{suffix}").lead == name.replace("\n", " ")
    heading = next(csv.reader((tmp_path / "o.csv").read_text("utf-8").splitlines()))
    assert len(heading) == 2 and heading[1][0] not in "=+-@"


@pytest.mark.parametrize(
    ("name", "message"),
    [("o.txt", ".npy, .csv or .hea"), ("no/o.npy", "no folder"), ("a b.hea", "letters, digits")],
)
def test_bad_destinations(tmp_path, recording, name, message):
    with pytest.raises(RecordError, match=message):
        save(tmp_path / name, recording)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failed_write_leaves_the_old_files(tmp_path, recording, suffix):
    save(tmp_path / f"o{suffix}", Recording("r", "I", 250, np.arange(3)))
    before = contents(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(RecordError, match="cannot write"):
            save(tmp_path / f"o{suffix}", recording)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_interrupted_write_leaves_nothing(tmp_path, recording, suffix):
    def fetch(first, stop):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        save(tmp_path / f"o{suffix}", replace(recording.as_lead(), fetch=fetch))
    assert contents(tmp_path) == {}


def test_a_disk_without_room_is_refused_at_once(tmp_path, recording, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=100))
    with pytest.raises(RecordError, match="space left"):
        save(tmp_path / "o.npy", recording)
