"""The patch's frames, from the model to the receiver, over a link that misbehaves."""

import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nanoecg.codec.receiver import Receiver, Status, Timeline
from nanoecg.golden import max30003, patch
from nanoecg.golden.heart_rate.synthetic import heartbeats
from nanoecg.golden.patch import Frame, PatchParameters, State, frames
from nanoecg.golden.patch.packets import BEAT_DELAY

FIXTURE = Path(__file__).parents[1] / "fixtures" / "v1-patch.stream"
PARAMS, FS = PatchParameters(), 256
R_PEAKS = np.append(np.arange(0.5, 12, 0.8), np.arange(24.5, 32, 0.8))
OFF = range(20 * FS, 22 * FS)


def readings():
    """Beats, asystole, a lead off, and beats again."""
    counts = np.rint(heartbeats(R_PEAKS, 36, FS) * PARAMS.counts_per_millivolt)
    status = np.isin(np.arange(len(counts)), OFF) << max30003.DCLOFFINT
    codes = max30003.codes_for(PARAMS.front_end, counts)
    return max30003.convert(PARAMS.front_end, codes, status=status)


PACKETS = patch.transmit(PARAMS, readings())
SIGNAL = patch.conditioned(PARAMS, readings())[0][: PACKETS[-1].stop]


def sent(payload=20, packets=PACKETS):
    return patch.framed(map(bytes, packets), payload)


def received(pieces):
    receiver, timeline = Receiver("patch"), Timeline()
    events = [event for piece in pieces for event in receiver.feed(piece)] + receiver.finish()
    timeline.add(events)
    return receiver.tally, timeline, [event for event in events if isinstance(event, Status)]


def assert_faithful(timeline):
    got = timeline.lead("patch", FS).read()
    assert np.abs(got.samples - SIGNAL[: len(got.samples)])[got.valid].max() <= PARAMS.max_error


def test_the_first_format_opens_whole():
    tally, timeline, statuses = received([FIXTURE.read_bytes()])
    got = timeline.lead("patch", FS).read()
    assert (tally.lost, tally.damaged, tally.skipped_bytes) == (0, 0, 0)
    assert timeline.gaps() == [(OFF.start, OFF.stop)]
    assert zlib.crc32(got.samples[got.valid].astype("<i4").tobytes()) == 0xBD206F1B
    beats = np.array([at for status in statuses for at in status.beats]) / FS
    assert np.abs(beats - R_PEAKS).max() < 0.02
    assert {fault for status in statuses for fault in status.faults} == {"asystole", "lead_off"}


def test_the_formats_delay_is_the_detectors():
    assert PARAMS.heart_rate.latency + 10 == BEAT_DELAY


def test_a_frame_by_hand():
    # CRC-16/CCITT-FALSE, bit by bit, whose published check value is 0x29B1.
    def crc(data):
        value = 0xFFFF
        for bit in "".join(f"{byte:08b}" for byte in data):
            value = value << 1 & 0xFFFF ^ 0x1021 * (value >> 15 ^ int(bit))
        return value.to_bytes(2, "big")

    body = bytes.fromhex("d5 01 e5e5 02 e5 40")
    assert crc(b"123456789") == b"\x29\xb1"
    assert patch.framed([b"\x01\xe5\x02"], 20) == [body + crc(body)]


@given(st.lists(st.sampled_from([0xE5, 0xD4, 0, 0x40]), min_size=1), st.integers(16, 255))
def test_any_packet_fits_the_payload_and_comes_back(data, payload):
    cut = patch.framed([bytes(data) * 9], payload)
    assert max(map(len, cut)) <= payload and all(len(each) >= payload - 1 for each in cut[:-1])
    assert b"".join(Frame.at(each + b"\xe5", 0)[0].data for each in cut) == bytes(data) * 9


@pytest.mark.parametrize("payload", [20, 116, 244])
def test_the_bytes_may_be_cut_anywhere(payload):
    data = b"".join(sent(payload))
    whole, single = received([data]), received(data[at : at + 1] for at in range(len(data)))
    assert whole[2] == single[2] and whole[0] == single[0]
    assert whole[0].good == len(PACKETS) and whole[1].gaps() == [(OFF.start, OFF.stop)]
    assert_faithful(whole[1])


def test_the_alarm_is_told_by_its_own_last_byte_within_five_seconds():
    count = next(n for n, packet in enumerate(PACKETS, 1) if packet.state == State.ASYSTOLE)
    status = Receiver("patch").feed(b"".join(sent(244, PACKETS[:count])))[-1]
    assert status.faults == ("asystole",) and 4 < status.stop / FS - R_PEAKS[14] < 5


@pytest.mark.parametrize("harm", ["lose", "flip", "cut"])
def test_a_bad_frame_costs_only_its_packet(harm):
    whole, parsed = sent(), [Frame.at(each, 0)[0] for each in sent()]
    owners = np.cumsum([frame.first for frame in parsed]) - 1
    for index in np.flatnonzero((owners > 0) & (owners < len(PACKETS) - 1))[::3]:
        frame = whole[index]
        bad = {"lose": b"", "flip": frame[:3] + bytes([frame[3] ^ 4]) + frame[4:], "cut": frame[:5]}
        tally, timeline, _ = received([*whole[:index], bad[harm], *whole[index + 1 :]])
        span = range(PACKETS[owners[index] - 1].stop, PACKETS[owners[index]].stop)
        missing = {at for gap in timeline.gaps() for at in range(*gap)}
        assert missing == {*span, *OFF}
        assert (tally.good, tally.lost + tally.damaged) == (len(PACKETS) - 1, 1)
        assert_faithful(timeline)


def test_an_alarm_outlives_the_rest_of_its_packet():
    count = next(n for n, packet in enumerate(PACKETS, 1) if packet.state == State.ASYSTOLE)
    cut = sent(packets=PACKETS[:count])
    del cut[len(sent(packets=PACKETS[: count - 1]))]
    assert received(cut)[2][-1].faults == ("asystole",)


def test_repeats_late_packets_and_a_reset():
    groups = [sent(packets=PACKETS[: n + 1])[len(sent(packets=PACKETS[:n])) :] for n in range(4)]
    order = [*groups[0], *groups[2], *groups[1], *groups[1], *groups[3]]
    tally, timeline, _ = received(each for frame in order for each in (frame, frame))
    assert (tally.good, tally.lost, tally.damaged, timeline.gaps()) == (4, 0, 0, [])
    assert_faithful(timeline)

    tally, timeline, _ = received([*order, *groups[0], *groups[2]])
    end = PACKETS[3].stop
    assert timeline.resets == [end] and tally.lost == 1
    assert timeline.gaps() == [(end + PACKETS[0].stop, end + PACKETS[1].stop)]


def test_the_count_wraps_after_194_days():
    moved = [patch.Packet(**vars(each) | {"stop": each.stop + 2**32 - 1500}) for each in PACKETS]
    tally, timeline, _ = received(sent(packets=moved))
    assert (tally.resets, tally.lost, timeline.length) == (0, 0, len(SIGNAL))


@given(st.binary(max_size=600))
def test_junk_between_frames_costs_nothing(junk):
    cut = sent(116, PACKETS[:2])
    tally, _, _ = received([junk, cut[0], bytes([frames.START]), junk, *cut[1:]])
    assert (tally.good, tally.skipped_bytes) == (2, 2 * len(junk) + 1)


def test_the_command_writes_the_ecg_the_beats_and_the_alarm(nanoecg, tmp_path):
    flags = ["-o", tmp_path / "ecg.hea", "--beats", tmp_path / "ecg.atr", "--json"]
    done = nanoecg("receive", FIXTURE, "--core", "patch", *flags)
    assert done.code == 0 and "asystole" in done.err
    assert done.json()["fs"] == FS and len(done.json()["asystole_at_s"]) == 2
    import wfdb

    assert np.abs(wfdb.rdann(str(tmp_path / "ecg"), "atr").sample / FS - R_PEAKS).max() < 0.02
    assert 0.9 < np.nanmax(wfdb.rdrecord(str(tmp_path / "ecg")).p_signal) < 1.2
    refused = nanoecg("receive", FIXTURE, "--core", "node", *flags)
    assert refused.code == 2 and "no times of beats" in refused.err
