"""The `.necg` file around a toy core, whose packets make the cost of each fault easy to foresee."""

import io
import json
import struct
import tracemalloc
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nanoecg.codec import compression, necg
from nanoecg.codec.archive import Archive
from nanoecg.golden.errors import BadInput, CheckFailed
from nanoecg.golden.goals import Decoded, Goal
from nanoecg.golden.parameters import Parameters, parameter
from nanoecg.golden.samples import checked
from nanoecg.hdl.core import Compressor
from nanoecg.records import Recording

PACKET, SEGMENT = 10, 100


@dataclass(frozen=True, kw_only=True)
class ToyParameters(Parameters):
    width: int = parameter(12, "bits", low=8, high=24)
    step: int = parameter(1, "quantiser", low=1, high=99)


class Toy(Compressor):
    """Packets of a number, ten samples and a CRC."""

    name, parameters, checks_itself = "toy", ToyParameters, True
    build = stimulus = clocks_per_sample = None

    def settings_for(self, goal):
        return {"step": goal.value + 1}

    def model(self, params, samples, reference=None):
        return {"payload": checked(samples, params.width) // params.step}

    def pack(self, params, words):
        values = np.pad(words["payload"], (0, -len(words["payload"]) % PACKET))
        bodies = (struct.pack("<B10i", n, *row) for n, row in enumerate(values.reshape(-1, PACKET)))
        return b"".join(b"\xee" + body + struct.pack("<I", zlib.crc32(body)) for body in bodies)

    def decode(self, params, payload, length):
        rows = np.zeros((-(-length // PACKET), PACKET), dtype=np.int64)
        missing = set(range(len(rows)))
        for at in (at for at in range(len(payload) - 45) if payload[at] == 0xEE):
            number, *values, crc = struct.unpack_from("<B10iI", payload, at + 1)
            if crc == zlib.crc32(payload[at + 1 : at + 42]) and number in missing:
                rows[number] = values
                missing.remove(number)
        lost = tuple((PACKET * n, min(PACKET * (n + 1), length)) for n in sorted(missing))
        return Decoded(rows.ravel()[:length] * params.step, lost)


class Unchecked(Toy):
    checks_itself = False


def packed(*recordings, core=None, params=None):
    file = io.BytesIO()
    jobs = [(item.as_lead(), params or ToyParameters()) for item in recordings]
    outcome = compression.compress(core or Toy(), jobs, file, segment_length=SEGMENT)
    assert outcome.size_bytes == len(file.getvalue())
    return file.getvalue()


def unpacked(data, core=None):
    archive = Archive(io.BytesIO(data), "f.necg", core or Toy())
    return archive, [lead.read() for lead in archive.leads("all")]


SIGNAL = np.random.default_rng(0).integers(-2000, 2000, 350)
WHOLE = packed(Recording("r", "II", 250, SIGNAL))
HEADER_BYTES = 13 + struct.unpack_from("<I", WHOLE, 5)[0]


def cost_of(data, core=None):
    """The samples lost from a damaged copy of WHOLE. All the others must be right."""
    archive, (recording,) = unpacked(data, core)
    assert archive.faults
    assert (recording.samples == SIGNAL)[recording.valid].all()
    lost = [n for start, stop in archive.lost(0) for n in range(start, stop)]
    assert lost == np.flatnonzero(~recording.valid).tolist()
    return len(lost)


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 230)), min_size=1, max_size=6), st.data())
def test_leads_come_back_with_their_gaps_and_facts(runs, data):
    valid = np.repeat(*zip(*runs, strict=True))
    samples = np.resize(SIGNAL, len(valid))
    name = data.draw(st.text(max_size=9))
    first = Recording("a/b", name, 62.4725, samples, 81.92, -7, valid, "uV", 5, assumed=("gain",))
    archive, (back, other) = unpacked(packed(first, Recording("a/b", "V5", 500, SIGNAL[:3])))
    assert (archive.faults, archive.header.record, other.samples.tolist()) == (
        [],
        "b",
        [*SIGNAL[:3]],
    )
    assert back.valid.tolist() == valid.tolist() and (back.samples == samples)[valid].all()
    for key in ("lead", "fs", "gain", "baseline", "units", "start", "assumed"):
        assert getattr(back, key) == getattr(first, key)


def test_gaps_count_in_no_measure():
    valid = np.arange(350) % 7 > 1
    recording = Recording("r", "II", 250, np.where(valid, SIGNAL, 1 << 30), valid=valid)
    measured = compression.measure(Toy(), ToyParameters(step=8), recording)
    good = SIGNAL[valid]
    assert measured.distortion.prd == pytest.approx(
        100 * np.hypot.reduce(good % 8) / np.hypot.reduce(good)
    )
    assert measured.bits_per_sample == 8 * measured.size_bytes / 250
    assert (measured.payload_bytes, measured.samples[valid].tolist()) == (
        25 * 46,
        [*(good // 8 * 8)],
    )


def test_the_width_follows_the_signal_and_nothing_clips():
    def configured(peak, **settings):
        lead = Recording("r", "II", 250, np.array([0, peak])).as_lead()
        return compression.configure(Toy(), lead, lead.survey(), Goal("max-error", 3), settings)

    assert configured(2048) == ToyParameters(width=13, step=4)
    assert configured(1 << 23).width == 24
    with pytest.raises(BadInput, match="31 bits"):
        configured(1 << 30)
    with pytest.raises(BadInput, match="set width=13"):
        packed(Recording("r", "II", 250, np.array([2048])), params=configured(2048, width=12))


def test_a_flipped_byte_anywhere_costs_at_most_its_packet():
    for at in range(len(WHOLE)):
        data = bytearray(WHOLE)
        data[at] ^= 1 << at % 8
        in_header = not HEADER_BYTES <= at < len(WHOLE) - HEADER_BYTES
        assert cost_of(data) <= (0 if in_header else PACKET), at


def test_a_lost_or_added_byte_anywhere_costs_at_most_its_packet():
    for at in range(0, len(WHOLE), 3):
        assert cost_of(WHOLE[:at] + b"\xee" + WHOLE[at:]) <= PACKET, at
        assert cost_of(WHOLE[:at] + WHOLE[at + 1 :]) <= PACKET, at


def test_a_cut_file_keeps_every_whole_packet():
    for packets in range(35):
        size = HEADER_BYTES + 12 * (packets // 10 + 1) + 46 * packets + 20
        assert cost_of(WHOLE[:size]) == 350 - PACKET * packets


@given(st.integers(HEADER_BYTES, len(WHOLE) - 1), st.integers(1, 1200), st.binary(max_size=99))
def test_a_torn_file_gives_no_segment_the_packets_of_another(at, size, filling):
    data = WHOLE[:at] + filling + WHOLE[at + size :]
    if data != WHOLE:
        assert cost_of(data) <= size / 46 * PACKET + 2 * SEGMENT


def test_packets_that_follow_on_by_number_from_another_segment_are_not_taken():
    third_packet = HEADER_BYTES + 12 + 46 * 2
    assert cost_of(WHOLE[:third_packet] + WHOLE[third_packet + 12 + 460 :]) == 2 * SEGMENT


def test_a_packet_copied_over_its_twin_in_another_segment_is_not_taken():
    first, twin = HEADER_BYTES + 12, HEADER_BYTES + 12 + 460 + 12
    assert cost_of(WHOLE[:twin] + WHOLE[first : first + 46] + WHOLE[twin + 46 :]) == PACKET


def test_a_core_without_checksums_loses_the_whole_segment():
    data = bytearray(WHOLE)
    data[HEADER_BYTES + 12 + 460 + 99] ^= 1
    assert cost_of(data, Unchecked()) == SEGMENT


def rewritten(change, version=1):
    """WHOLE with another header, under right checksums."""
    text, _, tables = zlib.decompress(WHOLE[13:HEADER_BYTES], -15).partition(b"\n")
    document = json.loads(text)
    tables = change(document, document["leads"][0]) or tables
    header = zlib.compress(json.dumps(document).encode() + b"\n" + tables, 9, -15)
    size, crc = len(header), zlib.crc32(bytes([version]) + header)
    front, back = struct.pack("<BII", version, size, crc), struct.pack("<IIB", size, crc, version)
    return b"NECG" + front + header + WHOLE[HEADER_BYTES:-HEADER_BYTES] + header + back + b"GCEN"


def test_the_layout_is_as_documented():
    archive, (recording,) = unpacked(rewritten(lambda document, lead: None))
    assert (archive.faults, recording.samples.tolist()) == ([], SIGNAL.tolist())


def test_a_decoder_that_has_changed_gives_no_sample_as_good():
    assert cost_of(rewritten(lambda document, lead: lead["parameters"].update(step=2))) == 350


@pytest.mark.parametrize(
    "change",
    [
        lambda document, lead: lead.update(samples=1 << 60),
        lambda document, lead: lead.update(samples=1 << 32),
        lambda document, lead: lead.update(samples=-1),
        lambda document, lead: lead.update(gaps=1 << 40),
        lambda document, lead: lead.update(fs=float("nan")),
        lambda document, lead: lead.update(gain=0),
        lambda document, lead: lead.update(name=7),
        lambda document, lead: lead.update(assumed=[[]]),
        lambda document, lead: lead.update(parameters={"later": 1}),
        lambda document, lead: (
            lead.update(gaps=1) or struct.pack("<QQ", 1 << 63, 1 << 63) + bytes(48)
        ),
        lambda document, lead: document.update(segment=1 << 40),
        lambda document, lead: document.update(leads=[]),
        lambda document, lead: document.update(leads=[lead] * 300),
        lambda document, lead: b"\xff" * 48,
        lambda document, lead: bytes(1 << 26),
    ],
)
def test_a_lying_header_is_refused_before_it_takes_memory(change):
    data = rewritten(change)
    tracemalloc.start()
    try:
        with pytest.raises((BadInput, CheckFailed)):
            unpacked(data)
        assert tracemalloc.get_traced_memory()[1] < 3 * necg.header.MAX_HEADER
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (b"", BadInput, "is empty"),
        (b"time,ecg\n" * 9, BadInput, "not a .necg"),
        (rewritten(lambda document, lead: None, version=3), BadInput, "version 3.*upgrade"),
        (WHOLE[:40], CheckFailed, "both copies"),
    ],
    ids=["empty", "text", "newer", "stub"],
)
def test_files_that_cannot_be_opened(data, error, message):
    with pytest.raises(error, match=message):
        unpacked(data)


def test_limits_are_far_above_a_week_and_are_refused_before_reading():
    necg.check_size([7 * 86400 * 8000] * 12)
    endless = Recording("r", "II", 250, SIGNAL).as_lead()
    endless = replace(endless, length=1 << 33, fetch=None)
    with pytest.raises(BadInput, match="at most 65,536 segments"):
        compression.compress(Toy(), [(endless, ToyParameters())] * 9, io.BytesIO())


def test_a_recording_that_is_all_gap_is_refused():
    with pytest.raises(BadInput, match="no valid sample"):
        packed(Recording("r", "II", 250, SIGNAL, valid=np.zeros(350, dtype=bool)))
