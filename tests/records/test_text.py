"""The same signal, laid out in the ways that devices, scripts and spreadsheets save it."""

import json
import unicodedata
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nanoecg.records import Hints, RecordError, load, open_source
from nanoecg.records.tables import timing
from nanoecg.records.text import table

MIDNIGHT = datetime(2024, 2, 1, 23, 59, 58)


def text(header, row, counts, fs=250, footer=""):
    """`row` is a format with the index `n`, time `t`, clock `c`, `mv`, `uv`, `v` and `code`."""
    lines = [
        row.format(
            n=n,
            t=n / fs,
            ms=1000 * n / fs,
            ns=1_700_000_000_000_000_000 + round(1e9 * n / fs),
            epoch=1.7e9 + n / fs,
            c=MIDNIGHT + timedelta(seconds=n / fs),
            mv=x / 200,
            uv=5 * x,
            v=x / 200_000,
            code=x + 1024,
            seq=n % 16,
        )
        for n, x in enumerate(counts.tolist())
    ]
    return "\n".join([*([header] if header else []), *lines, footer])


@pytest.fixture
def read(tmp_path):
    def reader(content, encoding="utf-8", **flags):
        path = tmp_path / "export.csv"
        path.write_bytes(content.encode(encoding))
        return load(path, **flags)

    return reader


SELF_DESCRIBING = {
    "plain": ("time_s,II_mV", "{t:.3f},{mv:.3f}"),
    "volts": ("t [s]\tECG [V]", "{t}\t{v:.6e}"),
    "microvolts": ("Time (ms);ECG (µV)", "{ms:.0f};{uv}"),
    "greek mu": ("Time (ms)|ECG (μV)", "{ms:.0f}|{uv}"),
    "camel case": ("timeMs,ecgUv", "{ms:.0f},{uv}"),
    "nanoseconds": ("timestamp [ns],ecg [uV]", "{ns},{uv}"),
    "epoch seconds": ("Unix time,ECG/mV", "{epoch:.3f},{mv}"),
    "time last": ("ECG (mV),time (s)", "{mv},{t}"),
    "index and time": (",time,ecg_mV", "{n},{t},{mv}"),
    "iso clock": ("when,ECG (mV)", "{c:%Y-%m-%dT%H:%M:%S.%f}+01:00,{mv}"),
    "clock over midnight": ("Zeit;EKG (mV)", "{c:%H:%M:%S,%f};{mv}"),
    "american clock": ("Date,ECG (mV)", "{c:%m/%d/%Y %I:%M:%S.%f %p},{mv}"),
    "date column": ("Date Time ECG(mV)", "{c:%d.%m.%Y %H:%M:%S.%f} {mv}"),
    "rdsamp clock": (
        "'Time and date','II'\n'hh:mm:ss.mmm dd/mm/yyyy','mV'",
        "'[{c:%H:%M:%S.%f %d/%m/%Y}]',{mv}",
    ),
    "rdsamp": ("   Elapsed time\t     II\n      (seconds)\t   (mV)", "{t:15.3f}\t{mv:7.3f}"),
    "aligned": ("Time (s)   ECG (mV)\n--------   --------", "{t:8.3f}   {mv:8.3f}"),
    "savetxt": ("# time_s ecg_mV", "{t:.18e} {mv:.18e}"),
    "all quoted": ('"t (s)","ECG (mV)"', '"{t}","{mv}"'),
    "spaces after commas": ("t (s), ECG (mV)", "{t}, {mv}"),
    "units in cells": ("time,ECG", "{t} s,{uv} µV"),
    "text column": ("time (s),label,ECG (mV)", '{t},"N, normal",{mv}'),
    "text first": ("device,time (s),ECG (mV)", "patch,{t},{mv}"),
    "other signals first": ("time (s),accel (g),status,ECG (mV)", "{t},{uv},0,{mv}"),
    "interval column": ("time (s),RR (ms),ECG (mV)", "{t},800,{mv}"),
    "three clocks": (
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
        "{c:%Y-%m-%dT%H:%M:%S}.000;{ns};{ms};{uv}",
    ),
    "four header rows": (
        "Node\tNode\nTimestamp\tECG_LL-RA\nCAL\tCAL\nmSecs\tmVolts",
        "{ms}\t{mv}",
    ),
    "watch": (
        "Name,A\nBorn,1 Jan 1970\nSample Rate,250 hertz\n\nLead,Lead I\nUnit,µV\n",
        "{uv}.000",
    ),
    "watch in French": ("Fréquence d’échantillonnage;250 hertz\nUnité;µV", "{uv},000"),
    "comments": ("# fs = 250 Hz\n# units: mV\n# notch filter: 50 Hz", "{mv}"),
    "kilohertz": ("% Sampling frequency: 0.25 kHz\nECG (mV)", "{mv}"),
    "rate keyed with unit": ("Sampling Rate (Hz):= 250.00\nmV", "{mv}"),
    "rate in the name": ("ECG 250 Hz (mV)", "{mv}"),
    "interval": ("Interval=\t0.004 s\nUnitName=\tmV", "{mv}"),
    "per sample": ("4 msec/sample\n1 channels\nECG\nmV", "{mv}"),
    "json": ('# {"device": {"sample_rate": 250, "unit": "uV"}}', "{uv}"),
    "stated scale": ("Sample rate,250\nGain,200 adu/mV\nBaseline,1024\nindex,ECG", "{n},{code}"),
    "stated step": ("fs: 250\nResolution: 5 uV/LSB\nADC zero: 1024\nECG", "{code}"),
    "thousands": ("fs;250\ngain;200/mV\nbaseline;1024\nn;ECG", "{n};{code:,}"),
    "title": ("Ward 7, bed 2\n2024-02-01\n\ntime (s),ECG (mV)", "{t},{mv}"),
    "footer": ("time (s),ECG (mV)", "{t},{mv}", "\nMean,0.01\nEnd of recording\n"),
}


@pytest.mark.parametrize("kind", SELF_DESCRIBING)
def test_a_file_that_states_everything_needs_no_flag(read, counts, kind):
    header, row, *footer = SELF_DESCRIBING[kind]
    recording = read(text(header, row, counts, footer="".join(footer)))
    assert (recording.fs, recording.gain, recording.assumed) == (250, 200, ())
    assert recording.samples.tolist() == counts.tolist()
    assert recording.valid.all()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Zeit (s);EKG (mV)", "{t};{mv}"),
        ("Zeit (s)\tEKG (mV)", "{t}\t{mv}"),
        ("Zeit(s) EKG(mV)", "{t} {mv}"),
        ("Zeit (s),EKG (mV)", '"{t}","{mv}"'),
        ("Abtastrate: 250 Hz\nEKG (mV)", "{mv}"),
        ("Abtastrate: 250 Hz\nEKG (µV)", "{uv:.3f}"),
    ],
)
def test_decimal_commas(read, counts, header, row):
    recording = read(text(header, row, counts).replace(".", ","))
    assert (recording.fs, recording.samples.tolist()) == (250, counts.tolist())


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *((name, "Time (s);ECG (µV)") for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(
            (name, "Temps (s);Dérivé (µV)")
            for name in ("utf-16-le", "cp1252", "cp850", "mac-roman")
        ),
        ("cp1251", "Время (с);ЭКГ (мкВ)"),
        ("gbk", "时间（s）;心电（μV）"),
        ("cp932", "時間(s);心電図(μV)"),
    ],
)
def test_encodings_and_line_ends(read, counts, encoding, header, newline):
    recording = read(text(header, "{t};{uv}", counts[:99]).replace("\n", newline), encoding)
    assert (recording.fs, recording.samples.tolist()) == (250, counts[:99].tolist())


def test_typographic_numbers(read, counts):
    content = text("t (s);ECG (mV)", "{t};{mv}", counts).replace("-", "−")
    wide = {
        ord(digit): unicodedata.lookup(f"FULLWIDTH {unicodedata.name(digit)}") for digit in "12"
    }
    assert read(content.translate(wide)).samples.tolist() == counts.tolist()


@pytest.mark.parametrize("fs", [125, 128, 130, 250.5, 360, 499.348, 512, 750, 1000, 2048])
@pytest.mark.parametrize("places", [3, 9])
def test_rate_from_rounded_times(read, counts, fs, places):
    signal = np.tile(counts, 4)
    recording = read(text("time_s,ECG_mV", f"{{t:.{places}f}},{{mv}}", signal, fs))
    assert recording.fs == pytest.approx(fs, abs=0.1 if places == 3 and fs % 1 else 0)
    assert recording.valid.all() and len(recording.samples) == len(signal)


@pytest.mark.parametrize(
    ("stated", "fs"), [("512.414", 512.414), ('"512,414', 512.414), ('"1,024', 1024)]
)
def test_stated_rates(read, counts, stated, fs):
    assert read(text(f"Sample Rate,{stated} Hz\nUnit,mV", "{mv}", counts)).fs == fs


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{t},{mv}"),
        ("", "{ms:.0f} {mv}"),
        ("", "{ns},{n},{mv}"),
        ("", "{mv};{t}"),
        ("0,1", "{t:.3f},{mv:.3f}"),
        ("aika,signaali", "{t},{mv}"),
    ],
)
def test_an_unnamed_time_column_is_not_the_ecg(read, counts, header, row):
    recording = read(text(header, row, counts))
    assert (recording.fs, recording.samples.tolist()) == (250, counts.tolist())
    assert recording.assumed == ("units",)
    assert any("--units" in note for note in recording.notes)
    assert any("--fs" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{n},{code}"),
        ("", "{n},{code:05d}"),
        ("", "{seq}\t0\t{code}"),
        (",0", "{n},{code}"),
        ("time,ecg", "{n},{code}"),
        ("sample #,ECG", "{n},{code}"),
        ('"ecg"', '"{n}" {code}'),
    ],
)
def test_an_index_gives_no_rate_and_is_not_the_ecg(read, counts, header, row):
    with pytest.raises(RecordError, match="--fs"):
        read(text(header, row, counts))
    recording = read(text(header, row, counts), fs=250, baseline=1024, gain=200)
    assert (recording.samples.tolist(), recording.assumed) == (counts.tolist(), ())


def test_codes_with_no_scale_ask_for_one(read, counts):
    recording = read(text("", "{code}", counts), fs=250)
    assert recording.samples.tolist() == (counts + 1024).tolist()
    assert recording.assumed == ("gain", "baseline")
    assert "--gain and --baseline" in recording.notes[0]


def test_volts_are_not_taken_for_millivolts(read, counts):
    with pytest.raises(RecordError, match="--units"):
        read(text("", "{v}", counts), fs=250)
    assert read(text("", "{v}", counts), fs=250, units="V").samples.tolist() == counts.tolist()


def test_a_doubtful_stated_unit_is_questioned(read, counts):
    assert "--units" in read(text("t_s,ECG_V", "{t},{mv}", counts)).notes[0]


def test_flags_replace_the_file_and_say_so(read, counts):
    recording = read(text("t_s,ECG_V", "{t},{mv}", counts), fs=500, units="mV")
    assert (recording.fs, recording.samples.tolist()) == (500, counts.tolist())
    assert len([note for note in recording.notes if "replaces" in note]) == 2


def test_opensignals_takes_the_ecg_input_and_its_mid_scale(read, counts):
    device = {
        "column": ["nSeq", "DI", "CH1", "CH2"],
        "label": ["CH1", "CH2"],
        "sensor": ["EDA", "ECG"],
        "resolution": [16, 11],
        "sampling rate": 250,
    }
    header = f"# OpenSignals\n# {json.dumps({'00:07': device})}\n# EndOfHeader"
    recording = read(text(header, "{n}\t0\t{uv}\t{code}\t", counts))
    assert (recording.lead, recording.fs, recording.baseline) == ("CH2", 250, 1024)
    assert recording.samples.tolist() == counts.tolist()


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "-", "#N/A", "inf", '""'])
def test_missing_values_are_gaps(read, counts, blank):
    lines = text("t_s,ECG_mV", "{t},{mv}", counts).split("\n")
    for n in (0, 500, 501, 999):
        lines[n + 1] = f"{n / 250},{blank}"
    recording = read("\n".join(lines))
    assert np.flatnonzero(~recording.valid).tolist() == [0, 500, 501, 999]
    assert (recording.samples == counts)[recording.valid].all()
    assert recording.samples[[0, 500, 501]].tolist() == counts[[1, 499, 499]].tolist()


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize("axis", ["time_s,{t:.3f}", "time_s,{t:.6f}", "index,{n}", "nSeq,{seq}"])
def test_dropped_rows_are_gaps(read, counts, axis, fs, monkeypatch):
    monkeypatch.setattr(timing, "BLOCK", 301)
    name, cell = axis.split(",")
    dropped = [7, 10, 301, 302, *range(600, 612 if name == "nSeq" else 850)]
    lines = text("", f"{cell},{{mv}}", counts, fs).split("\n")
    content = "\n".join([f"{name},ECG_mV", *np.delete(lines, dropped)])
    recording = read(content, fs=None if name == "time_s" else fs)
    assert (recording.fs, np.flatnonzero(~recording.valid).tolist()) == (fs, dropped)
    assert (recording.samples == counts)[recording.valid].all()
    part = read(content, fs=fs, start=605 / fs, duration=300 / fs)
    assert part.valid.tolist() == recording.valid[605:905].tolist()


@pytest.mark.parametrize("lateness", ["jitter", "batches", "stall"])
def test_late_time_stamps_are_not_gaps(read, counts, lateness):
    n = np.arange(10 * len(counts))
    times = {
        "jitter": np.maximum.accumulate(4 * n + np.random.default_rng(0).exponential(3, len(n))),
        "batches": 4 * (n // 25 * 25),
        "stall": np.where((n > 500) & (n < 510), 2040, 4 * n),
    }[lateness]
    rows = (f"{t:.1f},{x / 200}" for t, x in zip(times, np.tile(counts, 10), strict=True))
    recording = read("\n".join(["time_ms,ECG_mV", *rows]))
    assert (recording.fs, len(recording.samples)) == (250, len(n))
    assert "evenly spaced" in recording.notes[0]


def test_repeated_headers_comments_and_blank_lines_span_blocks(read, counts, monkeypatch):
    monkeypatch.setattr(table, "_CELLS", 64)
    lines = text("ECG (mV)", "{mv}", counts).split("\n")
    lines[640:640] = ["", "# resumed", "ECG (mV)"]
    recording = read("\n".join(lines), fs=250)
    assert recording.samples.tolist() == counts.tolist()
    assert "line 641" in recording.notes[0]


@pytest.mark.parametrize("line", [2, 3, 700])
@pytest.mark.parametrize("row", ["0.1,oops", "0.1,1,5", "#DIV/0!,1", "0.1,1.2.3", '0.1,"x'])
def test_a_bad_row_is_named(read, counts, line, row):
    lines = text("t_s,ECG_mV", "{t},{mv}", counts).split("\n")
    lines[line - 1] = row
    with pytest.raises(RecordError, match=f"line {line}:"):
        read("\n".join(lines))


def test_a_bad_column_does_not_bar_another(read, counts):
    content = text("t_s,I_mV,II_mV", "{t},{mv},{mv}", counts).replace("\n2.0,", "\n2.0,x", 1)
    assert read(content, channel="II").samples.tolist() == counts.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,ecg\n", "no column of numbers"),
        ("time_s\n0\n0.004\n0.008\n", "only times"),
        ("t_s,ECG_mV\n0,1\n0.008,2\n0.004,1\n0.012,2\n", "goes back at row 3"),
        ("t_s,ECG_mV\n0,1\n0,2\n0,1\n", "does not advance"),
        ("fs: 500\nt_s,ECG_mV\n0,1\n0.004,2\n0.008,1\n", "states 500 Hz but"),
        ("fs: 500\nECG_mV\n1e300\n1\n", "too large"),
        (",".join(["0.5"] * 2000), "as a column"),
        ("\0\1\2\3" * 99, "binary"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(RecordError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("gain", "spelling"),
    [(29, ".3f"), (1024, ""), (2000, ".4f"), (7247, ".6f"), (81.92, ".5g"), (20971.52, ".9f")],
)
def test_the_adc_grid_is_found_under_decimals(read, counts, gain, spelling):
    recording = read("\n".join(["mV", *(format(x / gain, spelling) for x in counts)]), fs=250)
    assert recording.samples.tolist() == counts.tolist()
    assert recording.gain == pytest.approx(gain, rel=1e-4)
    assert not any("rounded" in note for note in recording.notes)


def test_single_precision_noise_is_no_finer_grid(read, counts):
    values = (counts / 200).astype(np.float32).tolist()
    recording = read("\n".join(["mV", *map(repr, values)]), fs=250)
    assert (recording.gain, recording.notes) == (200, ())


def test_rounding_is_reported_and_can_be_avoided(read, counts, tmp_path):
    microvolts = np.round(5 * counts + np.random.default_rng(0).uniform(-2, 2, len(counts)), 3)
    recording = read("\n".join(["µV", *map(str, microvolts)]), fs=250)
    assert (recording.gain, recording.samples.tolist()) == (1000, np.rint(microvolts).tolist())
    assert "rounded to counts of 1 µV, by at most 0.5 µV" in recording.notes[0]
    exact = open_source(tmp_path / "export.csv", Hints(fs=250, exact=True)).leads()[0].read()
    assert (exact.samples.tolist(), exact.notes) == (np.rint(1000 * microvolts).tolist(), ())


@pytest.mark.parametrize("values", [[0.5], [0.0] * 50, [1.0, 2.0, 1.0]])
def test_tiny_and_constant_signals(read, values):
    recording = read("\n".join(["ECG (mV)", *map(str, values)]), fs=250)
    assert recording.samples.tolist() == [200 * value for value in values]


PIECES = [*"\n\n\n,,;\t \"'#-.0019e:", "time", "ECG", "mV", "nan", "fs=", "12:00:01", "1e999", "{}"]


@given(st.lists(st.sampled_from(PIECES), max_size=60), st.sampled_from([None, 250]))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces, fs):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces))
    try:
        assert len(load(path, fs=fs).samples) > 0
    except RecordError as error:
        assert ";" in str(error)


def test_every_sample_export_gives_the_same_signal(data_dir):
    paths = sorted((data_dir / "formats" / "exports").iterdir())
    flags = {"one-column.txt": {"fs": 360}, "raw-counts.csv": {"fs": 360, "baseline": 1024}}
    expected = load("mitdb/100", db=data_dir, duration=2).samples.tolist()
    assert len(paths) >= 9
    for path in paths:
        recording = load(path, **flags.get(path.name, {}))
        assert (recording.fs, recording.gain) == (360, 200), path.name
        assert recording.samples.tolist() == expected, path.name
