"""The C decoder equals the Python ones, on sound packets and under the sanitizers on any."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from nanoecg.codec import formats
from nanoecg.golden import beat_wavelet, wavelet
from nanoecg.golden.beat_wavelet import packets
from nanoecg.golden.samples import limits
from nanoecg.golden.wavelet import framing
from nanoecg.sim.c_decoder import SANITIZERS, decode

CORES = {"wavelet": 0, "beat-wavelet": packets.CRC_START}
MODES = "prd", "prdn", "max-error", "lossless"


def in_python(name, width, data):
    if name == "wavelet":
        params = wavelet.WaveletParameters(width=width, packet_seconds=100)
        return [packet.samples for packet in wavelet.packets(params, data)]
    found = map(beat_wavelet.Decoder(width).unclipped, packets.find(data))
    return [samples.clip(*limits(width)) for samples in found if samples is not None]


def stream(name, signal, **settings):
    entry = formats.get(name)
    return entry.encode(entry.configure(settings), signal)


@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize(("width", "fs"), [(8, 125), (12, 360), (16, 250), (24, 1000)])
def test_sound_packets(name, width, fs, ecg):
    noise = np.random.default_rng(0).choice(limits(width), 700)
    signal = np.concatenate([ecg[:20_000] << width >> 11, noise, ecg[:333] >> 3])
    for mode in MODES:
        data = stream(name, signal, width=width, fs=fs, mode=mode)
        found = decode(name, width, data, SANITIZERS)
        assert [packet[:2] for packet in found] == [(n, 0) for n in range(len(found))]
        samples = np.concatenate([packet.samples for packet in found])
        assert np.array_equal(samples, np.concatenate(in_python(name, width, data)))
        assert len(samples) == len(signal)


def test_a_loss_is_counted_up_to_the_next_fresh_packet(ecg):
    params = beat_wavelet.BeatWaveletParameters(refresh_seconds=30)
    sent = beat_wavelet.encode(params, ecg[:20_000])
    data = b"\xff\x80junk" + sent[0] + sent[0] + b"".join(sent[2:])
    assert [p[:2] for p in decode("beat-wavelet", 12, data)] == [(0, 0), (3, 2), (4, 0), (5, 0)]


@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize("width", [8, 12, 24])
def test_fuzzed_packets(name, width, ecg):
    """Most damage goes under a checksum that is made good, or it would never be parsed."""
    rng, crc_start = np.random.default_rng(width), CORES[name]
    signal = ecg[:1500] << width >> 11
    streams = [stream(name, signal, width=width, mode=m, packet_seconds=1) for m in MODES]
    envelopes = [[found for found, *_ in framing.find(data, crc_start)] for data in streams]
    parts = []
    for number in range(1500):
        *before, envelope = envelopes[number % 4][: rng.integers(1, 4)]
        body = bytearray(envelope.body if number % 5 else rng.bytes(rng.integers(1, 200)))
        body[rng.integers(len(body))] = rng.integers(255)
        lie = replace(envelope, body=bytes(body).replace(b"\xff", b"\xfe"))
        if number % 7 == 0:
            lie = replace(lie, code=int(rng.integers(256)), count=int(2 ** rng.uniform(0, 14)))
        parts += [framing.seal(each, crc_start) for each in (*before, lie)]
        parts.append(rng.choice([0xFF, 0x80, 0x40, 0], rng.integers(9)).astype(np.uint8).tobytes())
    data = b"".join(parts) + bytes(200_000) + streams[0][: len(streams[0]) // 2]
    ours = [packet.samples.tobytes() for packet in decode(name, width, data, SANITIZERS)]
    theirs = [samples.astype(np.int32).tobytes() for samples in in_python(name, width, data)]
    assert set(ours) == set(theirs) and len(set(ours)) > 12


def test_the_command_writes_files_that_need_no_library(nanoecg, tmp_path):
    assert nanoecg("decoder", "-o", tmp_path / "new folder").code == 0
    flags = "-std=c99", "-ffreestanding", "-O1", "-DNANOECG_MAX_SAMPLES=1000", "-c"
    subprocess.run(["gcc", *flags, "nanoecg_decoder.c"], cwd=tmp_path / "new folder", check=True)
    needs = subprocess.check_output(["nm", "-u", tmp_path / "new folder" / "nanoecg_decoder.o"])
    assert set(needs.split()) <= {b"U", b"memcpy", b"memset", b"__stack_chk_fail"}
