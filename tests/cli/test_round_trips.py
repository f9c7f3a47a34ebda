"""What must survive compress, decompress and filter: the start, assumptions and wide samples."""

from datetime import datetime

import edfio
import numpy as np
import pytest
import wfdb

from nanoecg.records import Recording, load, save
from nanoecg.records.moment import Moment

RAIL = 1 << 23


@pytest.fixture
def through(nanoecg, tmp_path):
    def run(source, output, *flags):
        packed = nanoecg("compress", source, "-o", tmp_path / "p.necg", *flags)
        assert packed.code == 0, packed.err
        assert nanoecg("decompress", tmp_path / "p.necg", "-o", tmp_path / output).code == 0
        return load(tmp_path / output), packed.err

    return run


@pytest.mark.parametrize("output", ["o.hea", "o.edf", "o.bdf"])
def test_the_start_and_an_assumed_gain_survive(nanoecg, through, tmp_path, ecg, output):
    (tmp_path / "r.hea").write_text("r 1 360 3600 23:59:58 31/01/2024\nr.dat 16 0\n")
    ecg[:3600].astype("<i2").tofile(tmp_path / "r.dat")
    back, _ = through(tmp_path / "r.hea", output, "--lossless", "--start", 2.5)
    path = tmp_path / f"f{output}"
    assert nanoecg("filter", "biquad", tmp_path / "r.hea", "--start", 2.5, "-o", path).code == 0
    for each in back, load(path):
        assert (str(each.began), each.start, each.assumed) == (
            "2024-01-31T23:59:58",
            900,
            ("gain",),
        )
    assert nanoecg("info", path, "--json").json()["start_time"] == "2024-02-01T00:00:00.5"
    if output == "o.hea":
        header = wfdb.rdheader(str(tmp_path / "o"))
        assert (header.base_datetime, header.adc_gain) == (
            datetime(2024, 2, 1, 0, 0, 0, 500_000),
            [200],
        )


def test_a_csv_keeps_the_offset_and_says_what_it_loses(nanoecg, tmp_path, ecg):
    save(tmp_path / "r.hea", Recording("r", "II", 360, ecg[:999], began=Moment.parse("09:30:00")))
    done = nanoecg("filter", "biquad", tmp_path / "r.hea", "--start", 2, "-o", tmp_path / "o.csv")
    assert "starts at 09:30:02" in done.err and load(tmp_path / "o.csv").start == 720


def wide(path, ecg):
    millivolts = ecg[:1440] / 200
    if path.suffix == ".hea":
        storage = path.stem[-2:]
        wfdb.wrsamp(
            path.stem,
            360,
            ["mV"],
            ["II"],
            millivolts[:, None],
            fmt=[storage],
            write_dir=str(path.parent),
        )
    else:
        rail = {"physical_range": (-262.144, 262.143)} if path.stem == "rail" else {}
        millivolts[5:9] = -262.144 if rail else millivolts[5:9]
        edfio.Bdf(
            [edfio.BdfSignal(millivolts, 360, label="ECG", physical_dimension="mV", **rail)]
        ).write(path)
    original = load(path)
    assert np.abs(original.samples).max() > RAIL
    return original


@pytest.mark.parametrize("output", ["o.hea", "o.bdf"])
@pytest.mark.parametrize("name", ["default.bdf", "rail.bdf", "format24.hea"])
def test_24_bits_come_back_exactly(through, tmp_path, ecg, name, output):
    original = wide(tmp_path / name, ecg)
    back, _ = through(tmp_path / name, output, "--lossless")
    assert (back.samples + back.baseline).tolist() == (
        original.samples + original.baseline
    ).tolist()
    assert back.microvolts_per_count == pytest.approx(original.microvolts_per_count, rel=1e-5)


@pytest.mark.parametrize("name", ["default.bdf", "format32.hea"])
def test_lossy_modes_round_what_is_too_wide(nanoecg, through, tmp_path, ecg, name):
    original = wide(path := tmp_path / name, ecg)
    back, said = through(path, "o.bdf", "--prd", 5)
    error = (
        back.samples * back.microvolts_per_count - original.samples * original.microvolts_per_count
    )
    assert (
        np.linalg.norm(error) < 0.06 * np.linalg.norm(5 * ecg[:1440]) and "rounded to every" in said
    )
    done = nanoecg("filter", "biquad", path, "-o", tmp_path / "f.hea")
    assert done.code == 0 and "rounded to every" in done.err and "clipped" not in done.err


def test_32_bits_keep_a_bound_and_are_never_called_lossless(nanoecg, through, tmp_path, ecg):
    original = wide(path := tmp_path / "format32.hea", ecg)
    back, _ = through(path, "o.hea", "--max-error", 1000)
    assert 0 < np.abs(back.samples - original.samples).max() <= 1000
    refused = nanoecg("compress", path, "--lossless", "-o", tmp_path / "x.necg")
    assert refused.code == 2 and "32 bits" in refused.err and "--max-error" in refused.err
