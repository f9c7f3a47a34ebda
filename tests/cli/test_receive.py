import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from nanoecg.golden import node, wavelet

PARAMS = wavelet.WaveletParameters(mode="lossless", packet_seconds=2)
WAVELET = "--core", "wavelet", "--fs", 360

BLOCKED = """
import sys
sys.modules.update(dict.fromkeys(["amaranth", "cocotb", "cocotb_tools", "pyosys"]))
from nanoecg.cli.main import run
sys.exit(max(run(line.split()) for line in sys.argv[1:]))
"""


@pytest.fixture
def packets(ecg, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return wavelet.encode(PARAMS, ecg[:3600])


def test_a_lossy_capture_is_written_with_its_gaps_and_fails(nanoecg, packets, ecg, tmp_path):
    (tmp_path / "log.txt").write_text("\n".join(p.hex(" ") for p in packets[:2] + packets[3:]))
    done = nanoecg("receive", "log.txt", *WAVELET, "-o", "out.hea", "--gain", 100, "--json")
    assert done.code == 1 and "1 lost" in done.err
    assert done.json()["gaps"] == [{"start": 1440, "stop": 2160}] and done.json()["good"] == 4
    expected = np.where(np.arange(3600) // 720 == 2, np.nan, ecg[:3600] / 100)
    assert np.array_equal(wfdb.rdsamp("out")[0][:, 0], expected, equal_nan=True)


def test_the_node_gives_its_rate_gain_and_faults(nanoecg, packets, ecg, tmp_path):
    readings = {"ecg": ecg[:4000], "overrun": np.arange(4000) == 10}
    sent = node.transmit(node.NodeParameters(), [node.Run(readings)])
    (tmp_path / "air.bin").write_bytes(b"".join(map(bytes, sent)))
    flags = "receive", "air.bin", "--core", "node", "-o", "out.csv"
    found = nanoecg(*flags, "--log", "log.csv", "--json").json()
    assert (found["fs"], found["samples"], found["faults"]) == (250, 4000, {"overrun": 1})
    assert found["heart_rate_bpm"]["last"] == sent[-1].bpm > 0
    assert (tmp_path / "log.csv").read_text().splitlines()[-1] == f"12.000,16.000,{sent[-1].bpm},"
    assert "overrun in 1 of" in nanoecg(*flags).out
    assert nanoecg(*flags, "--fs", 360).code == 2


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (b"", WAVELET, "no whole wavelet packet"),
        (b"time,ecg\n0,12\n1,14\n", WAVELET, "no whole wavelet packet"),
        (b"\xff\x80\x00\x10\x20", WAVELET, "no whole wavelet packet"),
        (b"time,ecg\n0,12\n", ("--core", "turning-angle", "--fs", 360), "no whole turning-angle"),
        (b"", WAVELET[:2], "give --fs"),
        (b"", ("--core", "biquad"), "sends no stream"),
        (b"", (*WAVELET, "--log", "capture"), "would replace"),
    ],
)
def test_bad_input_writes_nothing(nanoecg, packets, tmp_path, content, flags, cause):
    (tmp_path / "capture").write_bytes(content)
    done = nanoecg("receive", "capture", *flags, "-o", "out.npy")
    assert done.code == 2 and cause in done.err and done.err.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["capture"]


def test_the_receiving_side_needs_no_hardware_tools(packets, ecg):
    def run(*lines):
        command = [sys.executable, "-c", BLOCKED, *lines]
        return subprocess.run(command, input=b"".join(packets), capture_output=True)

    done = run(
        "receive - --core wavelet --fs 360 -o sent.npy --json",
        "info sent.npy --fs 360",
        "compress sent.npy --fs 360 -o points.necg --core turning-angle --engine model",
        "compress sent.npy --fs 360 -o sent.necg --lossless",
        "info sent.necg",
        "decompress points.necg -o points.npy",
        "decompress sent.necg -o back.npy",
    )
    assert done.returncode == 0, done.stderr
    assert json.JSONDecoder().raw_decode(done.stdout.decode())[0]["good"] == 5
    assert np.array_equal(np.load("back.npy"), ecg[:3600])
    assert b"amaranth" in run("cores").stderr
