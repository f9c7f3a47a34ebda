"""Text in which the ECG is hard to find: odd columns, headers, layouts and serial captures."""

import csv

import numpy as np
import pytest

from nanoecg.records import RecordError, load, open_source
from nanoecg.records.source import Hints
from nanoecg.records.text.dialects import DIALECTS

CODES = {"fs": 250, "gain": 200, "baseline": 512}


def rows(row, counts, other=None):
    other = counts if other is None else other
    return [
        row.format(
            n=n,
            t=n / 250,
            ms=12000 + 4 * n,
            host=700 + 12 * (n // 3),
            wrapped=4000 * n % 65536,
            code=x + 512,
            second=y + 512,
            mv=x / 200,
            uv=5 * x,
            slow=round(300 * np.sin(n / 40)),
            bpm=70 + n // 200,
        )
        for n, (x, y) in enumerate(zip(counts.tolist(), other.tolist(), strict=True))
    ]


def default(source):
    return source.leads()[0].read()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{host}\t{ms} {code}"),
        ("", "{host}\t{ms},{code}"),
        ("", "{host};{ms}\t{code}"),
        ("", "{ms}, {n}|{code}"),
        ("", "{wrapped},{code}"),
        ("", "{slow},{code}"),
        ("", "{bpm},{code}"),
        ("", "09:30:{t:06.3f} -> {code}"),
        ("i,ecg", "{n},{code}"),
        ("i,value", "{n},{code}"),
        ('"","V1","V2","V3"', '"{n}",{t},{slow},{code}'),
        ("ecg_index,ecg_value", "{n},{code}"),
        ("ecg_a,ecg_b", "{ms},{code}"),
        ("ECG HR,ecg_quality,ECG", "{bpm},{slow},{code}"),
        ("acc_x,resp,adc", "{second},{slow},{code}"),
        ("ECG_status,value", "1,{code}"),
        ("", "ECG:{code},BPM:{bpm}"),
        ("", "Heart rate = {bpm}\tECG = {code}"),
        ("booting...", "t:{ms} ecg:{code}"),
        ("", ">bpm:{bpm}\n>ecg:{code}"),
        ("", "09:30:{t:06.3f} -> ecg: {code}"),
    ],
)
def test_the_ecg_is_found_among_other_columns(opened, counts, other, header, row):
    recording = default(opened([header, *rows(row, counts, other)][not header :], **CODES))
    assert recording.samples.tolist() == counts.tolist()


def test_a_doubtful_choice_is_named(opened, counts, other):
    assert (
        "took column 1" in default(opened(rows("{code},{second}", counts, other), **CODES)).notes[0]
    )
    assert "clock or a counter" in default(opened(rows("{ms}", counts), **CODES)).notes[0]
    assert "another kind" in default(opened(["acc_x", *rows("{code}", counts)], **CODES)).notes[0]
    with pytest.raises(RecordError, match="only times"):
        opened(rows("{host} {ms}", counts), **CODES)


@pytest.mark.parametrize("entry", DIALECTS, ids=lambda entry: entry.name)
@pytest.mark.parametrize("separator", ["\t", ","])
def test_each_dialect_reads_its_sample(opened, entry, separator):
    recording = default(opened([entry.sample.replace("\t", separator)], end=""))
    assert (recording.fs, recording.lead.split()[-1]) == (250, "ECG")
    assert (recording.samples / recording.gain).tolist() == [0.5, -0.25, 0.75]


def test_labchart_blocks_are_not_run_together(opened, counts, other):
    head = [
        "Interval=\t0.004 s",
        "ExcelDateTime=\t4.5292395833333e+04",
        "ChannelTitle=\tECG",
        "Range=\t2 mV",
    ]
    lines = [
        *head,
        *rows("{t}\t{mv}", counts),
        head[0],
        "ExcelDateTime=\t45293",
        *head[2:],
        *rows("{t}\t{mv}", other),
    ]
    first, second = default(opened(lines)), default(opened(lines, part=2))
    assert (first.samples.tolist(), str(first.began)) == (counts.tolist(), "2024-01-01T09:30:00")
    assert "--part" in first.notes[0] and second.samples.tolist() == other.tolist()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("0", "{code}"),
        ("0,1", "{code},{second}"),
        ("0,1", "{n},{code}"),
        ("0,1,2", "{n},{t},{code}"),
    ],
)
def test_a_numbered_header_is_no_sample(opened, counts, other, header, row):
    recording = default(opened([header, *rows(row, counts, other)], **CODES))
    assert recording.samples.tolist() == counts.tolist()


def test_a_first_sample_of_zero_is_kept_with_a_note(opened, counts):
    recording = default(opened(["0", *map(str, counts)], fs=250, gain=200, baseline=0))
    assert recording.samples.tolist() == [0, *counts] and "pandas" in recording.notes[0]


@pytest.mark.parametrize(
    "lines",
    [
        ["# Accelerometer sample rate: 50 Hz", "# ECG sample rate: 250 Hz"],
        ["# sample rate: 250 Hz", "# sample rate (accel): 50 Hz"],
        ["# acc_fs=50, ecg_fs=250"],
        ['# {"acc": {"fs": 50}, "ecg": {"fs": 250}}'],
    ],
)
def test_of_two_rates_the_ecg_s_is_taken(opened, counts, lines):
    recording = default(opened([*lines, "ECG (mV)", *rows("{mv}", counts)]))
    assert recording.fs == 250 and "--fs" in recording.notes[0]


def test_two_rates_with_nothing_to_choose_by(opened, counts):
    head = ["# sample rate: 500 Hz", "# sample rate: 250 Hz"]
    with pytest.raises(RecordError, match="500 Hz and 250 Hz; give --fs"):
        default(opened([*head, "ECG (mV)", *rows("{mv}", counts)]))
    assert default(opened([*head, "t (s),ECG (mV)", *rows("{t},{mv}", counts)])).fs == 250


@pytest.mark.parametrize(
    "head",
    [
        ["%Sample Rate = 250.0 Hz", "%Other Columns = signals in microvolts"],
        ["# Recorded at 250 samples per second. All values are in uV."],
        ["姓名,示例", "采样速率,250赫兹", "", "导联,导联I", "单位,µV", ""],
        ["名前,例", "サンプルレート,250ヘルツ", "単位,µV", ""],
        ["Частота дискретизации: 250 Гц", "Единица: мкВ"],
        ["Bemonsteringsfrequentie;250 hertz", "Eenheid;µV"],
        ["# Abtastrate 250 Hz, Werte in Mikrovolt"],
    ],
)
def test_rates_and_units_in_words(opened, counts, head):
    recording = default(opened([*head, *rows("{uv}.0", counts)]))
    assert (recording.fs, recording.assumed, recording.gain) == (250, (), 200)
    assert recording.samples.tolist() == counts.tolist()


def test_one_decimal_comma_under_a_header_of_semicolons(opened, counts):
    source = opened(["fs;250", "Unidad;µV", *rows("{code},5", counts)], exact=True)
    recording = default(source)
    assert recording.samples * recording.microvolts_per_count == pytest.approx(counts + 512.5)


@pytest.mark.parametrize("is_blockwise", [False, True])
@pytest.mark.parametrize(
    ("header", "keys"),
    [("lead", ("I", "II")), ("channel", ("0", "1")), ("variable", ("a", "b")), ("x", ("I", "V5"))],
)
def test_a_row_for_each_lead_and_time(opened, counts, other, header, keys, is_blockwise):
    leads = [rows(f"{{t}},{key},{{mv}}", x) for key, x in zip(keys, (counts, other), strict=True)]
    lines = np.array(leads).ravel("C" if is_blockwise else "F")
    source = opened([f"time_s,{header},value_mV", *lines])
    assert source.channels == list(keys)
    read = [(x.fs, x.read().samples.tolist()) for x in source.leads("all")]
    assert read == [(250, counts.tolist()), (250, other.tolist())]


def test_unnamed_leads_that_take_turns(opened, counts, other):
    lines = np.array([rows("{t},0,{mv}", counts), rows("{t},1,{mv}", other)]).ravel("F")
    recording = default(opened(lines))
    assert (recording.fs, recording.samples.tolist()) == (250, counts.tolist())


def test_leads_that_take_turns_with_no_key_are_refused(opened, counts, other):
    lines = np.array([rows("{t},{mv}", counts), rows("{t},{mv}", other)]).ravel("F")
    with pytest.raises(RecordError, match="a row for each lead"):
        default(opened(lines))


def test_a_column_of_beat_labels_splits_nothing(opened, counts):
    labels = np.random.default_rng(0).choice(["N", "V"], len(counts))
    lines = map(",".join, zip(rows("{t},{mv}", counts), labels, strict=True))
    assert default(opened(["time_s,ECG_mV,label", *lines])).samples.tolist() == counts.tolist()


@pytest.mark.parametrize("size", [2, 5, 10, 50])
@pytest.mark.parametrize("form", ["named", "bare", "quoted", "bracketed", "spaced"])
def test_a_packet_in_each_row(opened, counts, size, form):
    if size < {"quoted": 4, "bracketed": 4, "spaced": 8}.get(form, 0):
        form = "named"
    cell = {"quoted": '"{}"', "bracketed": "[{}]"}.get(form, "{}")
    packets = [
        (" " if form == "spaced" else ",").join(map(str, 5 * x)) for x in counts.reshape(-1, size)
    ]
    lines = [f"{4 * size * n},{cell.format(packet)}" for n, packet in enumerate(packets)]
    del lines[7]
    names = {"named": ",".join(f"ecg_{i}" for i in range(size))}.get(form, "ecg")
    recording = default(opened([f"time_ms,{names}", *lines][form == "bare" :], units="uV"))
    assert np.flatnonzero(~recording.valid).tolist() == list(range(7 * size, 8 * size))
    assert recording.fs == 250 and (recording.samples == counts)[recording.valid].all()


def test_numbered_leads_are_no_packet(opened, counts):
    noise = np.random.default_rng(3).integers(-2, 3, (len(counts), 6))
    for gains in [1] * 6, [1, 2, 3, 3, 2, 1]:
        values = counts[:, None] * gains + noise
        lines = [f"{n / 250}," + ",".join(map(str, row)) for n, row in enumerate(values)]
        assert len(opened(["t_s,V1,V2,V3,V4,V5,V6", *lines]).channels) == 6


def test_a_recording_in_each_cell(opened, counts, other):
    long = [np.tile(5 * x, 20) for x in (counts, other)]
    lines = [
        f'"2024-01-0{day} 09:30:00",1,250,"{",".join(map(str, x))}"'
        for day, x in enumerate(long, 1)
    ]
    lines.insert(0, "date,type,frequency,signal")
    first, second = (default(opened(lines, units="uV", part=part)) for part in (None, 2))
    assert (first.fs, (5 * first.samples).tolist()) == (250, long[0].tolist())
    assert "2 recordings" in first.notes[0] and str(second.began) == "2024-01-02T09:30:00"
    assert (5 * second.samples).tolist() == long[1].tolist()
    with pytest.raises(RecordError, match="--part from 1 to 2"):
        opened(lines, part=3)


@pytest.mark.parametrize("length", [250, 999])
@pytest.mark.parametrize(
    "row",
    [
        "{code}",
        "{ms},{code}",
        "{code},{second}",
        "{ms}\t{code}",
        "{ms} {code}",
        "ECG:{code},BPM:{bpm}",
    ],
)
def test_a_line_cut_anywhere_is_left_out(opened, counts, other, row, length):
    lines, wanted = rows(row, counts, other)[: length + 1], counts[:length].tolist()
    for cut in range(1, len(lines[-1])):
        ends = [lines[:-1] + [lines[-1][:cut]], [lines[0][cut:], *lines[:-1]]]  # noqa: RUF005
        for cut_lines in ends:
            recording = default(opened(cut_lines, end="", **CODES))
            assert recording.samples.tolist() == wanted, (cut_lines[0], cut_lines[-1])
            assert any("cut" in note for note in recording.notes)
    assert default(opened(lines[:-1], end="", **CODES)).samples.tolist() == wanted


@pytest.mark.parametrize("row", ["{code}", "{code},{second}", "ECG:{code}"])
def test_leads_off_is_a_gap(opened, counts, other, row):
    lines = rows(row, counts, other)
    lines[100:110] = ["!"] * 10
    recording = default(opened(lines, **CODES))
    assert np.flatnonzero(~recording.valid).tolist() == list(range(100, 110))
    assert (recording.samples == counts)[recording.valid].all()


@pytest.mark.parametrize(
    "extra", ['""', '"",""', ",electrode moved", ",,electrode moved", "# resumed"]
)
def test_rows_with_no_sample_are_no_gaps(opened, counts, extra):
    width = 1 if extra == '""' or extra.startswith(",e") else 2
    lines = [",".join(["ECG_mV", "II_mV"][:width]) + ",note" * ("moved" in extra)]
    lines += [x + "," * ("moved" in extra) for x in rows(",".join(["{mv}"] * width), counts)]
    for at in 1, 500, len(lines) + 2:
        lines.insert(at, extra)
    recording = default(opened(lines, fs=250))
    assert recording.valid.all() and recording.samples.tolist() == counts.tolist()


@pytest.mark.parametrize("head", [["Patient,Jo Doe"], ["Name: Jo Doe"], ["patient_id,t,ecg"]])
def test_the_patient_is_no_lead(opened, counts, head):
    row = {"Pat": "{t},{code}", "Nam": "{code}", "pat": "4711,{t},{code}"}[head[0][:3]]
    assert [x.lower() for x in opened([*head, *rows(row, counts)], **CODES).channels] == ["ecg"]


@pytest.mark.parametrize(
    ("row", "began"),
    [
        ("2024-01-31 09:30:{t:06.3f},{mv}", "2024-01-31T09:30:00"),
        ("09:30:{t:06.3f},{mv}", "09:30:00"),
        ("170669340{t:.3f},{mv}", "2024-01-31T09:30:00"),
        ("00:00:{t:06.3f},{mv}", "None"),
    ],
)
def test_a_clock_gives_the_start(opened, counts, row, began):
    assert str(default(opened(["timestamp,ECG_mV", *rows(row, counts)])).began) == began


def test_every_awkward_sample(data_dir):
    folder = data_dir / "formats" / "awkward"
    with (folder / "expected.tsv").open(encoding="utf-8") as file:
        expected = list(csv.reader(file, delimiter="\t"))[1:]
    assert len(expected) > 30
    for name, words, fs, samples, channels, _, first, _ in expected:
        pairs = zip(words.split()[::2], words.split()[1::2], strict=True)
        flags = {key[2:]: int(value) if value.isdigit() else value for key, value in pairs}
        recording, source = load(folder / name, **flags), open_source(folder / name, Hints(**flags))
        found = recording.fs, len(recording.samples), len(source.channels)
        assert found == (float(fs), int(samples), int(channels)), name
        microvolts = recording.samples[:3] * recording.microvolts_per_count
        assert microvolts == pytest.approx([1000 * float(x) for x in first.split()], abs=0.51), name
