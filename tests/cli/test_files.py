"""`info`, `compress` and `decompress`, as a user runs them."""

import errno
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import wfdb

from nanoecg import records
from nanoecg.codec import necg


@pytest.fixture(autouse=True)
def _in_scratch(monkeypatch, tmp_path, ecg):
    monkeypatch.chdir(tmp_path)
    np.save("ecg.npy", ecg[:20_000])


def compress(nanoecg, *flags, name="ecg.necg"):
    result = nanoecg("compress", "ecg.npy", "--fs", 360, "-o", name, "--json", *flags)
    assert result.code == 0, result.err
    return result.json()


def test_info_of_a_recording_and_of_its_file(nanoecg):
    compress(nanoecg)
    for args in ("ecg.npy", "--fs", 360), ("ecg.necg",):
        facts = nanoecg("info", *args, "--json").json()
        assert (facts["fs"], facts["samples"], len(facts["channels"])) == (360, 20_000, 1)
    assert "--fs" in nanoecg("info", "ecg.npy").err


@pytest.mark.parametrize(
    ("flags", "key", "most"),
    [
        (["--prd", 4], "prd", 4.2),
        (["--prdn", 8], "prdn", 8.4),
        (["--max-error", 3], "peak_error_counts", 3),
        (["--lossless"], "peak_error_counts", 0),
        (["--core", "turning-angle", "--prd", 6], "prd", 6.6),
    ],
)
def test_what_compress_reports_is_what_the_file_gives(nanoecg, ecg, tmp_path, flags, key, most):
    report = compress(nanoecg, *flags)
    compress(nanoecg, *flags, "--engine", "rtl", name="rtl.necg")
    data = (tmp_path / "ecg.necg").read_bytes()
    assert data == (tmp_path / "rtl.necg").read_bytes()
    assert report[key] <= most and report["bits_per_sample"] == 8 * len(data) / 20_000
    assert nanoecg("decompress", "ecg.necg", "-o", "out.npy").code == 0
    error = np.load("out.npy") - ecg[:20_000]
    assert report["prd"] == pytest.approx(
        100 * np.linalg.norm(error) / np.linalg.norm(ecg[:20_000])
    )


def test_lossless_returns_every_lead_with_its_gaps_and_scale(nanoecg, ecg):
    codes = np.column_stack([ecg[:3000] + 1000, 40 * ecg[3000:6000]])
    codes[100:150, 1] = -32768
    facts = {"fs": 499.5, "sig_name": ["V5", "aVR"], "adc_gain": [200, 8000], "baseline": [1000, 0]}
    wfdb.wrsamp("in", units=["mV"] * 2, d_signal=codes, fmt=["16"] * 2, **facts)
    assert nanoecg("compress", "in", "--channel", "all", "--lossless", "-o", "a.necg").code == 0
    assert nanoecg("decompress", "a.necg", "-o", "out.hea").code == 0
    before, after = (wfdb.rdrecord(name) for name in ("in", "out"))
    assert np.array_equal(before.p_signal, after.p_signal, equal_nan=True)
    assert {name: getattr(after, name) for name in facts} == facts


@pytest.mark.parametrize("core", ["wavelet", "turning-angle"])
@pytest.mark.parametrize("samples", [[7], [5, 5], [0] * 500, [-(1 << 23), (1 << 23) - 1] * 20])
def test_tiny_constant_and_widest_signals(nanoecg, core, samples):
    np.save("ecg.npy", samples)
    assert compress(nanoecg, "--core", core, "--prd", 1)["peak_error_counts"] <= 1 << 20
    assert nanoecg("decompress", "ecg.necg", "-o", "out.npy").code == 0
    assert len(np.load("out.npy")) == len(samples)


def test_a_damaged_packet_is_reported_and_becomes_a_gap(nanoecg, ecg, tmp_path):
    compress(nanoecg, "--lossless")
    data = bytearray((tmp_path / "ecg.necg").read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "ecg.necg").write_bytes(data)
    result = nanoecg("decompress", "ecg.necg", "-o", "out.hea")
    out = records.load("out.hea")
    assert result.code == 1 and "damaged" in result.err
    assert np.flatnonzero(~out.valid).tolist() == list(range(7200, 10_800))
    assert np.array_equal(out.samples[out.valid], ecg[:20_000][out.valid])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--prd", 3, "--lossless"], "give one of them"),
        (["--prd", 0], "above 0"),
        (["--max-error", -1], "0 counts or more"),
        (["--core", "biquad"], "not a compressor"),
        (["--core", "turning-angle", "--lossless"], "--core wavelet"),
        (["--set", "width=8"], "8"),
        (["--channel", 3], "channel"),
        (["-o", "ecg.npy"], "not a .necg file"),
        (["-o", "nowhere/a.necg"], "nowhere"),
    ],
)
def test_bad_flags_get_one_line_and_write_nothing(nanoecg, tmp_path, flags, message):
    result = nanoecg("compress", "ecg.npy", "--fs", 360, "-o", "ecg.necg", *flags)
    assert result.code == 2 and result.err.count("\n") == 1 and message in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["ecg.npy"]


def test_a_full_disk_keeps_the_old_file(nanoecg, monkeypatch, tmp_path):
    compress(nanoecg)
    before = (tmp_path / "ecg.necg").read_bytes()

    def fill(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(necg, "write", fill)
    result = nanoecg("compress", "ecg.npy", "--fs", 360, "-o", "ecg.necg")
    assert result.code == 2 and "No space left" in result.err
    assert (tmp_path / "ecg.necg").read_bytes() == before and len(list(tmp_path.iterdir())) == 2


def test_ctrl_c_leaves_no_file(ecg, tmp_path):
    np.save("ecg.npy", np.resize(ecg.astype(np.int16), 20_000_000))
    command = [sys.executable, "-m", "nanoecg.cli", "compress", "ecg.npy", "--fs", "360"]
    with subprocess.Popen([*command, "-o", "a.necg"], stderr=subprocess.PIPE, text=True) as run:
        while len(list(tmp_path.iterdir())) == 1 and run.poll() is None:
            time.sleep(0.01)
        run.send_signal(signal.SIGTERM)  # a shell ignores SIGINT in jobs that it puts behind
        message = run.communicate()[1]
    assert run.returncode == 130 and "Traceback" not in message
    assert [path.name for path in tmp_path.iterdir()] == ["ecg.npy"]
