"""MATLAB, HDF5, NumPy, Excel, JSON, DICOM and HL7 aECG, each written by its own library."""

import gzip
import json
import pickle
import random
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pydicom
import pytest
import scipy.io
import xlwt
from pydicom.dataset import Dataset, FileMetaDataset

from nanoecg.records import RecordError, Recording, load, open_source, save

PATIENT = "Sample^Jo"
TIMES = np.arange(1000) / 250


def is_the_ecg(recording, counts):
    microvolts = recording.samples * recording.microvolts_per_count
    return recording.fs == 250 and np.allclose(microvolts, 5 * counts) and recording.valid.all()


@pytest.mark.parametrize("form", ["vectors", "version 4", "struct", "matrix", "acqknowledge"])
def test_matlab(tmp_path, counts, other, form):
    mv = counts / 200
    contents = {
        "vectors": {"t": TIMES, "acc": other * 1.5, "ecg": mv[:, None], "name": PATIENT},
        "version 4": {"x": mv, "Fs": 250.0},
        "struct": {"rec": {"acc": {"data": other, "fs": 50}, "ecg": {"data": mv, "fs": 250}}},
        "matrix": {"data": np.stack([TIMES, mv]), "peaks": np.arange(10) * 99},
        "acqknowledge": {
            "data": np.stack([other / 7, mv], axis=1),
            "labels": ["Belt", "ECG "],
            "units": ["Volts", "mV   "],
            "isi": 4,
            "isi_units": "ms",
        },
    }[form]
    scipy.io.savemat(tmp_path / "r.mat", contents, format="4" if form == "version 4" else "5")
    assert is_the_ecg(load(tmp_path / "r.mat"), counts)


def test_matlab_7_3(tmp_path, counts):
    with h5py.File(tmp_path / "r.mat", "w", userblock_size=512) as file:
        file["ecg"], file["fs"] = 5.0 * counts[None], [[250.0]]
        file["units"] = np.array([[ord("u")], [ord("V")]], dtype="u2")
        file["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "r.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert is_the_ecg(load(tmp_path / "r.mat"), counts)


def test_hdf5_and_npz(tmp_path, counts):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file[f"{PATIENT}/ecg"] = 5 * counts
        file[f"{PATIENT}/ecg"].attrs.update(sample_rate=250, unit="uV")
    np.savez(tmp_path / "r.npz", ecg_uV=5 * counts, fs=250)
    for name in "r.h5", "r.npz":
        assert is_the_ecg(recording := load(tmp_path / name), counts) and recording.lead == "ecg"


@pytest.mark.parametrize("order", "CF")
def test_npy_of_columns(tmp_path, counts, other, order):
    path = tmp_path / "r.npy"
    for array in counts[:, None], counts[None], np.stack([counts, other]), np.c_[counts, other]:
        np.save(path, np.asarray(array, order=order))
        assert is_the_ecg(load(path, fs=250), counts)
    assert load(path, fs=250, channel=1).samples.tolist() == other.tolist()
    np.save(path, np.asarray(np.c_[TIMES, counts / 200], order=order))
    assert is_the_ecg(load(path, units="mV"), counts)
    np.save(path, np.rec.fromarrays([TIMES, 5 * counts], names="time_s,ecg_uV"))
    assert is_the_ecg(load(path), counts)


def workbook(path, counts):
    book = openpyxl.Workbook()
    book.active.append(["Patient", PATIENT])
    sheet = book.create_sheet(PATIENT)
    sheet.append(["Resting ECG"])
    sheet.append([])
    sheet.append(["Time", "ECG (mV)", "Remark"])
    for n, x in enumerate(counts.tolist()):
        sheet.append([datetime(2024, 1, 31, 9, 30) + timedelta(seconds=n / 250), x / 200])
    book.save(path)


def test_excel(tmp_path, counts):
    workbook(tmp_path / "r.xlsx", counts)
    recording = load(tmp_path / "r.xlsx")
    assert is_the_ecg(recording, counts) and str(recording.began) == "2024-01-31T09:30:00"
    with pytest.raises(RecordError, match="no column of numbers"):
        load(tmp_path / "r.xlsx", part=1)
    sheet = (old := xlwt.Workbook()).add_sheet("a")
    for n, row in enumerate([("t (s)", "ECG (µV)"), *zip(TIMES, 5.0 * counts, strict=True)]):
        for column, value in enumerate(row):
            sheet.write(n, column, value)
    old.save(tmp_path / "r.xls")
    assert is_the_ecg(load(tmp_path / "r.xls"), counts)


def documents(counts, other):
    uv, times = (5 * counts).tolist(), TIMES.tolist()
    edges = [0, *np.cumsum([9, 11, 10] * 33), 1000]
    even = [{"Samples": uv[n : n + 10], "Timestamp": 1000 + 4 * n} for n in range(0, 1000, 10)]
    uneven = [{"t_ms": int(4 * a), "ecg": uv[a:b]} for a, b in zip(edges, edges[1:], strict=False)]  # noqa: RUF007
    frame = pd.DataFrame({"time_s": TIMES, "ecg": uv})
    acc = {"type": "acc", "data": other[:6].tolist(), "fs": 50}
    return {
        "nested packets": {
            "patient": {"name": PATIENT, "id": 7},
            "data": [{"ecg": x} for x in even],
        },
        "uneven packets": uneven,
        "packets as text": [{**x, "Samples": " ".join(map(str, x["Samples"]))} for x in even],
        "one array": {"name": PATIENT, "samplingFrequency": 250, "samples": uv},
        "keyed by patient": {PATIENT: {"fs": 250, "signal": uv}},
        "leads": {
            "fs": 250,
            "leads": [{"name": "Resp", "samples": times}, {"name": "II", "samples": uv}],
        },
        "rows": [list(row) for row in zip(times, uv, strict=True)],
        "samples in packets": [
            {
                "samples": [
                    {"timeStamp": 4_000_000 * (n + k), "voltage": uv[n + k]} for k in range(10)
                ]
            }
            for n in range(0, 1000, 10)
        ],
        "two sensors": [y for x in even for y in (acc, {"type": "ecg", "battery": 90, **x})],
        **{way: json.loads(frame.to_json(orient=way)) for way in ("records", "columns", "split")},
    }


@pytest.mark.parametrize("form", documents(*np.zeros((2, 1000), int)))
@pytest.mark.parametrize("spelling", ["indented", "compact", "lines"])
def test_json(tmp_path, counts, other, form, spelling):
    document = documents(counts, other)[form]
    text = json.dumps(document, indent=1 if spelling == "indented" else None)
    if spelling == "lines" and isinstance(document, list) and form != "rows":
        text = "\n".join(['s": [1]}', *map(json.dumps, document), '{"ecg": [4'])
    (path := tmp_path / ("r.jsonl" if spelling == "lines" else "r.txt")).write_text(text)
    assert is_the_ecg(recording := load(path, units="uV"), counts)
    assert PATIENT not in repr([recording, open_source(path).channels])


def test_a_lost_json_packet_is_a_gap_and_a_broken_one_is_named(opened, counts, other):
    lines = [json.dumps(x) for x in documents(counts, other)["uneven packets"]]
    recording = opened(lines[:3] + lines[4:], units="uV").leads()[0].read()
    assert (recording.fs, np.flatnonzero(~recording.valid).tolist()) == (250, list(range(30, 39)))
    with pytest.raises(RecordError, match="line 51: not JSON"):
        opened([*lines[:50], "{", *lines[50:]])


def dicom(path, counts):
    def item(**values):
        made = Dataset()
        made.update(values)
        return made

    def group(codes):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity=2.5,
                ChannelSensitivityCorrectionFactor=2,
                ChannelBaseline=-50,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("Lead I (Einthoven)", "Lead aVR")
        ]
        made = item(
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=len(codes),
            SamplingFrequency=250,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
        )
        made.add_new("WaveformPaddingValue", "OW", b"\0\x80")
        made.add_new("WaveformData", "OW", np.c_[codes, codes * 0 - 32768].astype("<i2").tobytes())
        return made

    groups = [group(counts[:200]), group(counts + 10)]
    file = item(
        PatientName=PATIENT, AcquisitionDateTime="20240131093000.25", WaveformSequence=groups
    )
    file.SOPClassUID, file.SOPInstanceUID = pydicom.uid.GeneralECGWaveformStorage, "1.2.3"
    file.file_meta = FileMetaDataset(item(TransferSyntaxUID=pydicom.uid.ExplicitVRLittleEndian))
    file.save_as(path, enforce_file_format=True)


def test_dicom(tmp_path, counts):
    dicom(tmp_path / "r.dcm", counts)
    recording = load(tmp_path / "r.dcm")
    assert is_the_ecg(recording, counts) and str(recording.began) == "2024-01-31T09:30:00.25"
    assert not load(tmp_path / "r.dcm", channel="aVR").valid.any()
    assert len(load(tmp_path / "r.dcm", part=1).samples) == 200


def test_dicom_agrees_with_pydicom_on_its_own_example():
    path = pydicom.examples.get_path("waveform")
    leads = [lead.read() for lead in open_source(path).leads("all")]
    ours = np.stack([x.samples * x.microvolts_per_count for x in leads], axis=1)
    assert [x.lead for x in leads[:4]] == ["I", "II", "III", "aVR"]
    assert np.allclose(ours, pydicom.dcmread(path).waveform_array(0))


def aecg(path, counts, prologue=""):
    sequence = "<component><sequence><code code='{}'/><value>{}</value></sequence></component>"
    clock = "<head value='20240131093000'/><increment value='4' unit='ms'/>"
    scale = "<origin value='-0.05' unit='mV'/><scale value='5' unit='uV'/>"
    digits = f"<digits>{' '.join(map(str, counts + 10))}</digits>"
    sequences = sequence.format("TIME_ABSOLUTE", clock) + sequence.format(
        "MDC_ECG_LEAD_AVF", scale + digits
    )
    path.write_text(
        f"<?xml version='1.0'?>{prologue}<AnnotatedECG xmlns='urn:hl7-org:v3'>"
        f"<name>{PATIENT}</name>"
        f"<component><series><component><sequenceSet>{sequences}</sequenceSet></component>"
        "</series></component></AnnotatedECG>"
    )


def test_aecg(tmp_path, counts):
    aecg(tmp_path / "r.xml", counts)
    recording = load(tmp_path / "r.xml")
    assert is_the_ecg(recording, counts)
    assert (recording.lead, str(recording.began)) == ("aVF", "2024-01-31T09:30:00")


@pytest.mark.parametrize(
    "inner", ['[<!ENTITY a "b">]', '[<!ENTITY a SYSTEM "a.txt">]', 'SYSTEM "a.dtd"']
)
def test_xml_entities_and_references_are_refused(tmp_path, counts, inner):
    aecg(tmp_path / "r.xml", counts, f"<!DOCTYPE AnnotatedECG {inner}>")
    with pytest.raises(RecordError, match="entities and external references"):
        load(tmp_path / "r.xml")


@pytest.mark.parametrize(
    ("write", "name"), [(aecg, "r.xml"), (dicom, "r.dcm"), (workbook, "r.xlsx")]
)
def test_the_patient_stays_out_of_every_output(tmp_path, counts, nanoecg, write, name):
    write(tmp_path / name, counts)
    assert "Jo" not in nanoecg("info", tmp_path / name, "--json").out
    for suffix in ".hea", ".edf", ".csv":
        save(tmp_path / f"o{suffix}", load(tmp_path / name))
        assert b"^Jo" not in (tmp_path / f"o{suffix}").read_bytes()


@pytest.mark.parametrize("write", [aecg, dicom, workbook])
def test_a_damaged_file_is_read_or_refused(tmp_path, counts, write):
    write(path := tmp_path / "r.xlsx", counts[:70])
    data, refused, chance = path.read_bytes(), 0, random.Random(0)
    for _ in range(40):
        at = chance.randrange(len(data))
        path.write_bytes(data[:at] + chance.choice([b"", chance.randbytes(2) + data[at + 2 :]]))
        try:
            load(path)
        except RecordError as error:
            refused += ";" in str(error)
    assert refused


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG"),
        (b"ISHNE1.0" + bytes(99), "ISHNE"),
        (b"PAR1\x15\4" + bytes(99), "Parquet"),
        (gzip.compress(b"1\n2\n"), "gzip"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"<?xml version='1.0'?><RestingECG/>", "GE MUSE"),
        (b"<!-- x --><other></other>", "not HL7 aECG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named(tmp_path, data, name):
    (tmp_path / "r.bin").write_bytes(data)
    with pytest.raises(RecordError, match=name):
        load(tmp_path / "r.bin")


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
@pytest.mark.parametrize(
    ("first", "second", "is_sure"),
    [
        (("ECG HR", 250, "bpm"), "ECG", True),
        (("ECG", 1, "mV"), "Ch1", True),
        (("X", 250, "mg"), "Ch1", True),
        (("ECG clock", 250, "mV"), "Ch1", False),
        (("Ch0", 250, "mV"), "Ch1", False),
    ],
)
def test_the_ecg_is_picked_in_any_format(tmp_path, counts, suffix, first, second, is_sure):
    name, fs, units = first
    values = np.arange(1000) if "clock" in name else np.rint(99 * np.sin(TIMES * 3)).astype(int)
    leads = [
        Recording("r", name, fs, values[: 4 * fs], units=units),
        Recording("r", second, 250, counts),
    ]
    save(tmp_path / f"r{suffix}", leads)
    recording = load(tmp_path / f"r{suffix}")
    assert (recording.lead, not recording.notes) == (second, is_sure)
