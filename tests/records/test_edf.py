from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest

from nanoecg.records import RecordError, Recording, edf_reader, load, open_source, save
from nanoecg.records.edf_header import Header, Signal
from nanoecg.records.moment import Moment


def write(path, counts, units="uV", annotations=None):
    is_bdf = path.suffix == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if is_bdf else (edfio.EdfSignal, edfio.Edf)
    scale = {"physical_range": (-5620, 4615), "digital_range": (-1024, 1023)}
    ecg = signal(5.0 * counts, 250, label="ECG II", physical_dimension=units, **scale)
    breath = signal(np.arange(40.0), 10, label="Resp")
    file([breath, ecg], annotations=annotations).write(path)
    return path


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_the_ecg_is_picked_and_scaled(tmp_path, counts, suffix, monkeypatch):
    monkeypatch.setattr(edf_reader, "BLOCK", 2000)
    path = write(tmp_path / f"r{suffix}", counts, annotations=[edfio.EdfAnnotation(1, None, "x")])
    recording = load(path)
    assert (recording.lead, recording.fs, recording.baseline) == ("ECG II", 250, 100)
    assert (recording.microvolts_per_count, recording.notes) == (5, ())
    assert recording.samples.tolist() == counts.tolist()
    assert load(path, start=0.9, duration=2.2).samples.tolist() == counts[225:775].tolist()
    assert [lead.fs for lead in open_source(path).leads("all")] == [10, 250]
    assert load(path.rename(tmp_path / "r.rec")).lead == "ECG II"


def test_missing_units_are_not_assumed_silently(tmp_path, counts):
    recording = load(write(tmp_path / "r.edf", counts, units=""))
    assert recording.assumed == ("units",) and "--gain" in recording.notes[0]


def test_an_interrupted_recording_keeps_its_timing(tmp_path, counts):
    path = write(tmp_path / "r.edf", counts, annotations=[])
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(
        data.replace(b"+3\x14\x14", b"+8\x14\x14").replace(b"+2\x14\x14", b"+7\x14\x14")
    )
    recording = load(path)
    assert recording.valid.tolist() == [True] * 500 + [False] * 1250 + [True] * 500
    assert recording.samples[recording.valid].tolist() == counts.tolist()


def test_short_and_unfinished_files(tmp_path, counts):
    path = write(tmp_path / "r.edf", counts)
    data = path.read_bytes()[:-100]
    path.write_bytes(data)
    with pytest.raises(RecordError, match=r"cut short.*--duration 3$"):
        load(path)
    path.write_bytes(data[:236] + b"-1      " + data[244:])
    assert load(path).samples.tolist() == counts[:750].tolist()


@pytest.mark.parametrize("filler", [b"0", b"x", b" ", b"-1", b"9"])
def test_a_damaged_header_is_read_or_refused(tmp_path, counts, filler):
    path = write(tmp_path / "r.edf", counts)
    data, refused = path.read_bytes(), 0
    for at in range(180, 768, 4):
        path.write_bytes(data[:at] + (filler * 8)[:8] + data[at + 8 :])
        try:
            load(path, channel=1)
        except RecordError:
            refused += 1
    assert refused


def patched(path, *changes):
    data = path.read_bytes()
    for old, new in changes:
        assert old in data
        data = data.replace(old, new.ljust(len(old)), 1)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(
    "change",
    [
        (b"uV      ", b"uV\0\0junk"),
        (b"uV      ", "μV".encode("cp932")),
        (b"uV      ", "µV".encode()),
        (b"uV      ", "µV".encode("cp437")),
        (b"uV      ", "мкВ".encode("cp1251")),
        (b"-5620   ", b"-5620,0"),
        (b"250     ", b"250\0\0\0\0\0"),
        (b"4       1       ", b"4       1,000"),
    ],
)
def test_headers_as_recorders_write_them(tmp_path, counts, change):
    recording = load(patched(write(tmp_path / "r.edf", counts), change))
    assert (recording.fs, recording.microvolts_per_count, recording.notes) == (250, 5, ())
    assert recording.samples.tolist() == counts.tolist()


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ((b"-5620   ", b"low"), "physical minimum of signal 'ECG II' is 'low'"),
        ((b"-5620   ", b"4615"), "physical range of signal 'ECG II'"),
        ((b"250     ", b"-1"), "samples in a data record of signal 'ECG II'"),
        ((b"4       1       ", b"4       0"), "duration of a data record"),
        ((b"768     ", b"512"), "size in bytes"),
    ],
)
def test_a_real_fault_names_its_field(tmp_path, counts, change, field):
    with pytest.raises(RecordError, match=field):
        load(patched(write(tmp_path / "r.edf", counts), change), channel=1)


def test_records_past_the_stated_count_are_read(tmp_path, counts):
    recording = load(patched(write(tmp_path / "r.edf", counts), (b"4       1   ", b"1       1")))
    assert recording.samples.tolist() == counts.tolist() and "holds 4" in recording.notes[0]


def test_an_empty_annotation_signal(tmp_path, counts):
    signals = (Signal("EDF Annotations", "", 0), Signal("ECG", "uV", 1000, ("-5", "5")))
    header = Header(False, signals, records=1, seconds=4).to_bytes()
    (tmp_path / "r.edf").write_bytes(header + counts.astype("<i2").tobytes())
    assert load(tmp_path / "r.edf").samples.tolist() == counts.tolist()


def test_jittered_onsets_are_no_gaps(tmp_path, counts):
    def stamped(*onsets):
        header = Header(False, (Signal("ECG", "uV", 250), Signal("EDF Annotations", "", 8)), 4, 1)
        records = (
            x.astype("<i2").tobytes() + (b"+%g\x14\x14" % t).ljust(16, b"\0")
            for x, t in zip(counts.reshape(4, -1), onsets, strict=True)
        )
        data = header.to_bytes().replace(b"EDF+C", b"EDF+D") + b"".join(records)
        (tmp_path / "r.edf").write_bytes(data)
        return load(tmp_path / "r.edf")

    assert stamped(0, 1.003, 1.997, 3.002).samples.tolist() == counts.tolist()
    assert np.flatnonzero(~stamped(0, 0.997, 2.001, 5.001).valid).tolist() == [*range(750, 1250)]
    with pytest.raises(RecordError, match=r"data record 3 .* out of order"):
        stamped(0, 2, 1, 3)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize(("fs", "length"), [(250, 1000), (360, 997), (250.5, 1000), (128, 3)])
@pytest.mark.parametrize(("gain", "baseline"), [(200, 1024), (7247, -5), (20971.52, 0)])
def test_other_readers_open_what_is_written(tmp_path, counts, suffix, fs, length, gain, baseline):
    valid = np.arange(length) // 100 != 4
    began = Moment.parse("2024-01-31 23:59:59.25")
    ecg = Recording(
        "r", "II", fs, counts[:length], gain, baseline, valid, began=began, start=round(2 * fs)
    )
    save(path := tmp_path / f"o{suffix}", ecg)
    with pyedflib.EdfReader(str(path)) as file:
        size = {"mV": 1, "uV": 1e-3}[file.getPhysicalDimension(0)]
        theirs, (onsets, durations, texts) = size * file.readSignal(0), file.readAnnotations()
        assert (file.getLabel(0), file.getSampleFrequency(0)) == ("II", pytest.approx(fs))
        assert file.getStartdatetime().replace(microsecond=0) == datetime(2024, 2, 1, 0, 0, 1)
    assert np.abs(theirs[:length] * gain - counts[:length])[valid].max() < 0.05
    if not valid.all():
        assert (texts[0], onsets[0], durations[0]) == (
            "BAD_gap 1 II",
            *map(pytest.approx, (400 / fs, 100 / fs)),
        )
    again = (edfio.read_bdf if suffix == ".bdf" else edfio.read_edf)(path)
    assert (
        np.allclose(size * again.signals[0].data, theirs) and again.starttime.microsecond == 250_000
    )
    back = load(path)
    assert (back.fs, back.valid.tolist(), back.began, back.start) == (
        fs,
        valid.tolist(),
        began,
        ecg.start,
    )
    assert (back.samples == ecg.samples)[valid].all() and back.baseline == baseline


def test_leads_of_several_rates_and_widths(tmp_path, counts):
    leads = [
        Recording("r", "Dérivation II, bras", 250, counts * 1000),
        Recording("r", "Resp", 100, counts[:399], units="Ohm"),
    ]
    notes = save(tmp_path / "o.edf", leads)
    assert "write .bdf" in notes[0] and "Derivation II, b" in notes[1]
    fast, slow = (lead.read() for lead in open_source(tmp_path / "o.edf").leads("all"))
    assert np.abs(fast.samples * fast.microvolts_per_count - 5000 * counts).max() <= 20
    assert (slow.fs, slow.units, slow.samples.tolist()) == (100, "Ohm", counts[:399].tolist())
