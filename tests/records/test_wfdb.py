import numpy as np
import pytest
import wfdb

from nanoecg import records
from nanoecg.records import RecordError, beats, load, open_source, wfdb_reader


def record(folder, name, codes, scale="200", lead="II", first_line="250", checksum=0):
    np.asarray(codes, dtype="<i2").tofile(folder / f"{name}.dat")
    first = f"{name} 1 250 {len(codes)}".replace("250", first_line, 1)
    header = folder / f"{name}.hea"
    header.write_text(f"{first}\n{name}.dat 16 {scale} 16 0 0 {checksum} 0 {lead}\n", "utf-8")
    return header


def test_every_sample_format_agrees_with_wfdb(data_dir):
    headers = sorted((data_dir / "formats" / "wfdb").glob("*.hea"))
    assert len(headers) >= 17
    for header in headers:
        expected = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
        leads = open_source(header).leads("all")
        assert [lead.name for lead in leads] == expected.sig_name
        for lead, values, per_frame in zip(
            leads, expected.e_p_signal, expected.samps_per_frame, strict=True
        ):
            whole = lead.read()
            assert (lead.fs, lead.notes) == (expected.fs * per_frame, ())
            physical = np.where(whole.valid, whole.samples / whole.gain, np.nan)
            np.testing.assert_allclose(physical, values, err_msg=header.name)


def test_reading_in_pieces_changes_nothing(data_dir, monkeypatch):
    for name in ("binformats", "041s", "test01_00s_skew", "flacformats"):
        path = data_dir / "formats" / "wfdb" / name
        wholes = [lead.read() for lead in open_source(path).leads("all")]
        with monkeypatch.context() as patch:
            patch.setattr(wfdb_reader, "_READ", 7001 if name == "041s" else 301)
            source = open_source(path)
            for index, whole in enumerate(wholes):
                first, stop = len(whole.samples) // 2 - 1, len(whole.samples) // 2 + 200
                samples, valid = source.lead(index).fetch(first, stop)
                assert valid.tolist() == whole.valid[first:stop].tolist()
                assert (samples == whole.samples[first:stop])[valid].all()


def test_mit_bih(data_dir):
    recording = load("mitdb/100", db=data_dir)
    assert (recording.lead, recording.baseline, len(recording.samples)) == ("MLII", 1024, 650_000)
    assert recording.samples[:720].sum() == -43_154
    assert len(beats("mitdb/100", data_dir)) == 2273
    assert load("nstdb/bw", db=data_dir, duration=1).assumed == ("gain",)


@pytest.mark.parametrize("folder", ["a b", "x[1]*", "é::y"])
@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_by_name_header_or_signal_file(tmp_path, counts, folder, suffix):
    (tmp_path / folder).mkdir()
    record(tmp_path / folder, "r.1", counts)
    assert load(f"{tmp_path / folder}/r.1{suffix}").samples.tolist() == counts.tolist()


def test_a_signal_file_finds_a_header_of_another_name(tmp_path, counts):
    record(tmp_path, "r", counts).rename(tmp_path / "study.hea")
    assert load(tmp_path / "r.dat").samples.tolist() == counts.tolist()


@pytest.mark.parametrize(
    "when", ["25:61:00 00/00/0000", "12:00 2024-02-01", "05-Feb-2020 11:39:16"]
)
def test_odd_dates_are_ignored(tmp_path, counts, when):
    header = record(tmp_path, "r", counts)
    header.write_text(header.read_text().replace(" 1000\n", f" 1000 {when}\n"))
    assert len(load(header).samples) == 1000


def test_gain_baseline_and_names(tmp_path):
    recording = load(record(tmp_path, "r", [7, -32768, 9], "0(5)/uV", "Ableitung Ⅱ <b>"))
    assert (recording.gain, recording.assumed, recording.microvolts_per_count) == (
        200,
        ("gain",),
        0.005,
    )
    assert (recording.samples.tolist(), recording.valid.tolist()) == (
        [2, 2, 4],
        [True, False, True],
    )
    assert recording.lead == "Ableitung Ⅱ <b>"


def test_a_header_saved_by_notepad(tmp_path, counts):
    header = record(tmp_path, "r", counts)
    header.write_text("# a remark\n" + header.read_text(), "utf-16", newline="\r\n")
    assert load(header).lead == "II"


@pytest.mark.parametrize(
    ("scale", "gain", "expected", "how"),
    [
        ("400(10)", 400, [2, 4, 20, 30], "exactly"),
        ("300(10)", 600, [3, 6, 40, 60], "exactly"),
        ("0.4(10)/uV", 400, [2, 4, 20, 30], "exactly"),
        ("201.7(10)", 201.7, [1, 2, 20, 30], "rounding"),
    ],
)
def test_segments_of_different_gain_with_gaps_between(tmp_path, scale, gain, expected, how):
    record(tmp_path, "a", [1, 2])
    record(tmp_path, "other", [5], lead="V")
    record(tmp_path, "b", [30, 40], scale)
    (tmp_path / "lay.hea").write_text("lay 2 250 0\n~ 0 200 16 0 0 0 0 V\n~ 0 200 16 0 0 0 0 II\n")
    (tmp_path / "m.hea").write_text("m/5 2 250 8\nlay 0\na 2\n~ 3\nother 1\nb 2\n")
    recording = load(tmp_path / "m", channel="II")
    assert recording.valid.tolist() == [True] * 2 + [False] * 4 + [True] * 2
    assert (recording.gain, recording.samples[recording.valid].tolist()) == (gain, expected)
    assert how in recording.notes[0]
    assert load(tmp_path / "m", channel="V").valid.nonzero()[0].tolist() == [5]


def test_a_short_signal_file_is_refused_but_its_start_can_be_read(tmp_path, counts):
    header = record(tmp_path, "r", counts)
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:1001])
    with pytest.raises(RecordError, match=r"holds 2 s of the 4 s.*--duration 2$"):
        load(header)
    assert load(header, duration=2).samples.tolist() == counts[:500].tolist()


def test_a_short_flac_file_is_refused(tmp_path, counts):
    codes = np.tile(counts, 20)[:, None]
    scale = {"adc_gain": [200], "baseline": [0], "units": ["mV"], "sig_name": ["II"]}
    wfdb.wrsamp("r", 250, d_signal=codes, fmt=["516"], write_dir=str(tmp_path), **scale)
    data = (tmp_path / "r.dat").read_bytes()
    for size in (0, 20, len(data) // 2):
        (tmp_path / "r.dat").write_bytes(data[:size])
        with pytest.raises(RecordError, match="cut short"):
            load(tmp_path / "r")


def test_a_failed_checksum_is_reported(tmp_path):
    assert load(record(tmp_path, "r", [1, 2, 3], checksum=6)).notes == ()
    assert "checksum" in load(record(tmp_path, "r", [1, 2, 4], checksum=6)).notes[0]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("", "is empty"),
        ("r 0 250", "announces 0 signals"),
        ("r 2 250 9\nr.dat 16", "announces 2 signals"),
        ("r 1 0 9\nr.dat 16", "line 1"),
        ("r 1 250 9\nr.dat 16 nan", "line 2"),
        ("r 1 250 9\nr.dat 17", "format 17"),
        ("r 1 250 9\ngone.dat 16", "gone.dat is missing"),
        ("r 1 250 99999999999999\nr.dat 16", "over the limit"),
        ("r 1 250 8000000000\nr.dat 16", "cut short"),
        ("r/1 1 250 9\nr 9", "segments of its own"),
        ("r/1 1 250 9\ngone 9", "gone.hea is missing"),
    ],
)
def test_bad_headers(tmp_path, header, message):
    record(tmp_path, "r", range(9)).write_text(header)
    with pytest.raises(RecordError, match=message):
        load(tmp_path / "r")


@pytest.mark.parametrize("folder", ["beats", "a/b"])
def test_a_folder_before_the_names(tmp_path, counts, folder):
    (tmp_path / "100.hea").write_text(f"{folder}/100 1 250\n{folder}/100.dat 16 200\n")
    counts.astype("<i2").tofile(tmp_path / "100.dat")
    assert load(tmp_path / "100.dat").samples.tolist() == counts.tolist()


@pytest.mark.parametrize(
    ("storage", "resolution", "first"), [("16", 1000, 25), ("16x2", None, 200)]
)
def test_annotations_are_brought_to_the_lead_s_rate(tmp_path, counts, storage, resolution, first):
    (tmp_path / "r.hea").write_text(f"r 1 250\nr.dat {storage} 200\n")
    counts.astype("<i2").tofile(tmp_path / "r.dat")
    wfdb.wrann("r", "atr", np.array([100, 400]), ["N", "V"], fs=resolution, write_dir=str(tmp_path))
    assert records.beats(tmp_path / "r").tolist() == [first, 4 * first]
