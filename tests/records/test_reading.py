import numpy as np
import pytest

from nanoecg.records import RecordError, Recording, load, recording, save


def test_the_embedded_excerpt():
    excerpt = load()
    assert (excerpt.fs, excerpt.gain, excerpt.baseline, excerpt.duration) == (360, 200, 1024, 300)
    part = load(start=10, duration=2)
    assert (part.start, part.samples.tolist()) == (3600, excerpt.samples[3600:4320].tolist())


def test_the_excerpt_is_record_208(data_dir):
    whole = load("mitdb/208", db=data_dir).samples.tobytes()
    assert load().samples.tobytes() in whole


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"start": 300}, "ends at 300 s"),
        ({"start": -1}, "--start"),
        ({"start": float("nan")}, "--start"),
        ({"duration": 0}, "--duration"),
        ({"duration": 1e-9}, "--duration"),
        ({"fs": 0}, "--fs"),
        ({"fs": float("inf")}, "--fs"),
        ({"gain": -1}, "--gain"),
        ({"units": "amps"}, "--units"),
        ({"units": "V"}, "--units does not apply"),
        ({"channel": "V5"}, r"no channel 'V5'.*0 \(MLII\)"),
        ({"channel": 1}, "no channel"),
        ({"channel": -1}, "no channel"),
    ],
)
def test_bad_flags(flags, message):
    with pytest.raises(RecordError, match=message):
        load(**flags)


def test_choosing_a_channel(tmp_path):
    names = ["Pleth", "Lead II", "0", "V", "V"]
    save(tmp_path / "r.hea", [Recording("r", x, 250, np.full(3, i)) for i, x in enumerate(names)])
    for channel, index in [(None, 1), ("lead_ii", 1), ("0", 2), (0, 0), ("4", 4)]:
        assert load(tmp_path / "r", channel=channel).samples[0] == index
    with pytest.raises(RecordError, match="indices 3, 4"):
        load(tmp_path / "r", channel="V")
    with pytest.raises(RecordError, match="one lead"):
        load(tmp_path / "r", channel="all")


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "u2", "i4", "i8", "u8"])
def test_npy_of_any_integer_type(tmp_path, dtype):
    np.save(tmp_path / "r.npy", np.array([1, 127, 3], dtype=dtype))
    assert load(tmp_path / "r.npy", fs=250, start=0.004).samples.tolist() == [127, 3]
    with pytest.raises(RecordError, match="--fs"):
        load(tmp_path / "r.npy")


def test_npy_of_floats_needs_units(tmp_path, counts):
    np.save(tmp_path / "r.npy", (counts / 200).astype(np.float32))
    with pytest.raises(RecordError, match="--units"):
        load(tmp_path / "r.npy", fs=250)
    assert load(tmp_path / "r.npy", fs=250, units="mV").samples.tolist() == counts.tolist()


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((5, 2, 2), dtype=int), "one-dimensional"),
        (np.array([{}]), "one-dimensional"),
        (np.zeros(0, dtype=int), "no samples"),
        (np.array([2**63], dtype=np.uint64), "too large"),
    ],
)
def test_npy_that_is_no_signal(tmp_path, array, message):
    np.save(tmp_path / "r.npy", array)
    with pytest.raises(RecordError, match=message):
        load(tmp_path / "r.npy", fs=250)


@pytest.mark.parametrize(
    ("size", "message"), [(0, "not a .npy"), (40, "not a .npy"), (200, "cut short")]
)
def test_npy_cut_short(tmp_path, counts, size, message):
    np.save(tmp_path / "r.npy", counts)
    (tmp_path / "r.npy").write_bytes((tmp_path / "r.npy").read_bytes()[:size])
    with pytest.raises(RecordError, match=message):
        load(tmp_path / "r.npy", fs=250)


def test_what_is_no_recording(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(b"PK\3\4" + bytes(99))
    for name, message in [("book.xlsx", "as CSV"), ("gone.csv", "no recording"), ("", "a folder")]:
        with pytest.raises(RecordError, match=message):
            load(tmp_path / name)


def test_gaps_hold_the_last_value_across_blocks(monkeypatch):
    monkeypatch.setattr(recording, "BLOCK", 3)
    valid = np.array([0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1], dtype=bool)
    lead = Recording("r", "II", 250, np.arange(11), valid=valid).as_lead()
    assert lead.read().samples.tolist() == [4] * 10 + [10]
    assert lead.survey() == recording.Survey(low=4, high=10, valid_samples=2, gaps=2)
