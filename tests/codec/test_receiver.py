"""The receiver on bytes from the RTL, as a link and a logger would spoil them."""

import runpy
import tracemalloc
import zlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nanoecg.codec.receiver import Block, Gap, Receiver, Status, Timeline
from nanoecg.golden import node, turning_angle, wavelet
from nanoecg.golden.wavelet import framing
from nanoecg.hdl import catalogue
from nanoecg.hdl.node import cases
from nanoecg.sim import batch

FUZZER = runpy.run_path(str(Path(__file__).parents[1] / "fuzz_receiver.py"))
FULL = 256


def received(core, data, settings=None, step=997):
    receiver, timeline, events = Receiver(core, 250, settings), Timeline(), []
    for at in range(0, len(data), step):
        events += receiver.feed(data[at : at + step])
    events += receiver.finish()
    timeline.add(events)
    samples, valid = timeline.lead("test", 250).fetch(0, timeline.length)
    return SimpleNamespace(
        samples=samples,
        valid=valid,
        gaps=timeline.gaps(),
        resets=timeline.resets,
        tally=receiver.tally,
        notes=receiver.notes,
        events=events,
    )


def cut(words):
    data = words["byte"].astype(np.uint8)
    return [part.tobytes() for part in np.split(data, np.flatnonzero(words["last"])[:-1] + 1)]


@pytest.fixture(scope="module", params=["wavelet", *(f"node-{c}" for c in node.COMPRESSORS)])
def link(request, ecg):
    """Two runs of one chip from reset, as packets and as what those decode to."""
    name, _, compressor = request.param.partition("-")
    core, runs = catalogue.get(name), []
    built = {"packet_samples": FULL} if compressor else {"packet_seconds": FULL / 250}
    params = core.configure(built, fs=250)
    for signal in ecg[: 8 * FULL], ecg[9000 : 9000 + 4 * FULL]:
        if compressor:
            case = cases.case(params, signal, {"compressor": node.COMPRESSORS.index(compressor)})
            packets = cut(batch.run(core, params, case.stimulus))
            runs.append((packets, node.receive(params, packets).samples))
        else:
            packets = cut(batch.run(core, params, core.stimulus(params, signal)))
            runs.append((packets, wavelet.decode(params, b"".join(packets), len(signal)).samples))
    stated = built if compressor in ("none", "turning-angle") else None
    return SimpleNamespace(
        packets=runs[0][0],
        samples=runs[0][1],
        again=runs[1],
        slack=31 * (compressor == "turning-angle"),  # the line to a lost point is lost too
        receiver=lambda: Receiver(name, 250, stated),
        receive=lambda packets, **flags: received(name, b"".join(packets), stated, **flags),
    )


def assert_holds(link, got, samples, missing=()):
    assert len(samples) - link.slack <= len(got.samples) <= len(samples)
    assert np.array_equal(got.samples[got.valid], samples[: len(got.samples)][got.valid])
    assert (~got.valid).sum() <= FULL * len(missing) + 2 * link.slack * (len(missing) + 1)
    assert not any(got.valid[FULL * at : FULL * (at + 1)].any() for at in missing)


@pytest.mark.parametrize("step", [1, 20, 1 << 20])
def test_a_whole_stream_needs_no_length(link, step):
    got = link.receive(link.packets, step=step)
    assert np.array_equal(got.samples, link.samples) and got.valid.all()
    assert (got.tally.good, got.tally.lost, got.tally.damaged, got.resets) == (8, 0, 0, [])


def test_a_capture_may_start_and_end_anywhere(link):
    first, last = link.packets[1], link.packets[7]
    # Without a checksum, points that lack only their last bytes can be a legal packet.
    for skip in range(1, min(len(first), len(last) - 4 * bool(link.slack))):
        got = link.receive([first[skip:], *link.packets[2:7], last[:skip]])
        assert_holds(link, got, link.samples[2 * FULL : 7 * FULL])
        assert (got.tally.good, got.tally.lost, got.resets) == (5, 0, [])


def test_a_loss_is_a_gap_of_its_length(link):
    got = link.receive(link.packets[n] for n in (0, 2, 3, 6, 7))
    assert_holds(link, got, link.samples, [1, 4, 5])
    assert (got.tally.good, got.tally.lost, got.tally.damaged) == (5, 3, 0)
    assert [(e.start, e.stop) for e in got.events if isinstance(e, Gap)] == got.gaps


@pytest.mark.parametrize("order", ["00123345677", "0123234567", "012034567", "01243567"])
def test_repeats_and_late_packets_are_no_reset(link, order):
    got = link.receive(link.packets[int(n)] for n in order)
    assert np.array_equal(got.samples[got.valid], link.samples[got.valid])
    assert (~got.valid).sum() <= 2 * link.slack * (order == "01243567")
    assert (got.tally.good, got.tally.repeated) == (8, len(order) - 8)
    assert (got.tally.lost, got.resets) == (0, [])


@pytest.mark.parametrize("size", [1, 4, 20])
def test_a_packet_that_lost_bytes_costs_only_itself(link, size):
    packet = link.packets[3]
    for at in range(0, len(packet) - size - 5, 3):
        packets = [*link.packets[:3], packet[:at] + packet[at + size :], *link.packets[4:]]
        got = link.receive(packets)
        assert_holds(link, got, link.samples, [3])
        assert (got.tally.good, got.tally.lost, got.tally.damaged) == (7, 0, 1)


@pytest.mark.parametrize("torn", [0, 9, -2])
@pytest.mark.parametrize("lost", [0, 1])
def test_a_reset_is_reported_and_costs_nothing_after_it(link, torn, lost):
    packets, samples = link.again
    got = link.receive([*link.packets[:5], link.packets[5][:torn], *packets[lost:]])
    whole = np.append(link.samples[: 5 * FULL], samples)
    assert_holds(link, got, whole, [5] * lost)
    assert (got.resets, got.tally.good) == ([5 * FULL], 9 - lost)


def test_a_reset_into_the_same_signal_is_no_repeat(link):
    got = link.receive(link.packets * 2)
    assert got.resets == [8 * FULL] and np.array_equal(got.samples, np.tile(link.samples, 2))


def test_noise_holds_no_packet(link):
    noise = np.random.default_rng(1).bytes(200_000)
    assert link.receive([noise, bytes(5000), b"\xff" * 5000, b"@ABC" * 2000]).events == []


def renumbered(packet, number):
    if packet[0] != framing.ESCAPE:
        return packet[:1] + (number % (1 << 16)).to_bytes(2) + packet[3:]
    return framing.seal(replace(next(framing.find(packet))[0], sequence=number))


@pytest.mark.parametrize("missing", [(), (3, 4), (4,)])
def test_the_number_wraps_round(link, missing):
    packets = [renumbered(packet, n - 4) for n, packet in enumerate(link.packets)]
    got = link.receive(packet for n, packet in enumerate(packets) if n not in missing)
    assert_holds(link, got, link.samples, missing)
    assert (got.resets, got.tally.lost) == ([], len(missing))


def test_a_reset_late_in_the_count_is_not_hours_of_loss(link):
    packets = [renumbered(packet, n - 900) for n, packet in enumerate(link.packets)]
    assert link.receive([*packets, *link.again[0]]).resets == [8 * FULL]


def test_a_flipped_bit_in_a_wavelet_packet_is_a_gap_even_at_the_ends(ecg):
    params = wavelet.WaveletParameters(fs=250)
    packets = [bytearray(packet) for packet in wavelet.encode(params, ecg[:11000])]
    for number in 0, 2, 4:
        packets[number][3] ^= 1
    got = received("wavelet", b"".join(packets))
    assert got.gaps == [(0, 2496), (4992, 7488), (9984, 11000)]
    assert (got.tally.good, got.tally.lost, got.tally.damaged) == (2, 0, 3)


def test_a_core_wider_than_stated_is_not_clipped_in_silence(ecg):
    data = b"".join(wavelet.encode(wavelet.WaveletParameters(width=16), 16 * ecg[:3600]))
    assert "--set width" in received("wavelet", data).notes[0]
    assert received("wavelet", data, {"width": 16}).notes == []


def test_the_nodes_unchecked_number_is_judged_by_its_neighbours(ecg):
    packets = list(
        map(bytes, node.transmit(node.NodeParameters(), [node.Run({"ecg": ecg[:5000]})]))
    )
    packets[2] = renumbered(packets[2], 0x4002)
    got = received("node", b"".join(packets))
    assert len(got.samples) == 5000 and got.valid.all() and got.resets == []


def test_the_nodes_rate_and_faults_come_with_their_span(ecg):
    readings = {"ecg": ecg[:4000], "clipped": np.arange(4000) == 2500}
    packets = node.transmit(node.NodeParameters(), [node.Run(readings)])
    found = received("node", b"".join(map(bytes, packets))).events
    assert packets[2].bpm and [e for e in found if isinstance(e, Status) and e.faults] == [
        Status(2000, 3000, packets[2].bpm, ("clipped",))
    ]


@pytest.fixture(scope="module")
def points(ecg):
    core = catalogue.get("turning-angle")
    params = core.configure(fs=250)
    data = core.pack(params, batch.run(core, params, core.stimulus(params, ecg[:6000])))
    return data, core.decode(params, data, 6000).samples


def test_points_need_no_length_and_show_a_reset(points):
    data, samples = points
    got = received("turning-angle", data + data, step=7)
    assert np.array_equal(got.samples, np.tile(samples, 2)) and got.resets == [6000]


def test_points_are_found_from_any_byte(points):
    data, samples = points
    for skip in range(1, 43):
        got = received("turning-angle", data[skip:])
        assert len(got.samples) > 5700 and got.valid.all()
        assert np.array_equal(got.samples, samples[-len(got.samples) :])


@pytest.mark.parametrize("size", [1, 2, 20, 29])
def test_points_are_found_again_after_a_slip(points, size):
    data, samples = points
    for at in range(500, 1500, 83):
        got = received("turning-angle", data[:at] + data[at + size :])
        # The point that spans the slip may happen to read as the first after a reset.
        ((start, stop),) = got.gaps or [(reset - 31, reset + 31) for reset in got.resets]
        assert np.array_equal(got.samples[:start], samples[:start])
        assert np.array_equal(got.samples[stop:], samples[stop - len(got.samples) :])
        assert start + len(got.samples) - stop > 5500


def test_points_survive_a_reset_in_mid_point(points):
    data, samples = points
    for at in range(500, 521):
        got = received("turning-angle", data[:at] + data)
        (reset,) = got.resets
        assert np.array_equal(got.samples, np.append(samples[:reset], samples))


@pytest.mark.parametrize(("width", "scale"), [(12, 1), (16, 16), (16, 37), (24, 4096)])
def test_a_sound_stream_of_points_is_never_second_guessed(ecg, width, scale):
    params = turning_angle.EngineParameters(width=width)
    noise = np.random.default_rng(0).integers(-500, 500, 2000)
    for signal in ecg[:20000], noise, np.zeros(3000, int), np.array([5]), 800 * (noise > 0):
        sent = turning_angle.compress(params, scale * signal).points
        got = received("turning-angle", turning_angle.pack(params, sent), {"width": width})
        assert np.array_equal(got.samples, turning_angle.reconstruct(sent))


def test_noise_holds_no_points():
    assert received("turning-angle", np.random.default_rng(1).bytes(50_000)).events == []


def test_memory_does_not_grow_with_the_stream(link):
    receiver, sizes = link.receiver(), []
    tracemalloc.start()
    for number in range(1200):
        events = receiver.feed(renumbered(link.packets[number % 8], number))
        sizes.append(tracemalloc.get_traced_memory()[0] if number % 400 == 399 else 0)
    tracemalloc.stop()
    assert any(isinstance(event, Block) for event in events)
    assert sizes[1199] - sizes[399] < 50_000


RELEASED = {
    "v1-beat-wavelet": 0xB3F9609E,
    "v1-wavelet": 0xC25EF370,
    "v1-patch": 0xFF8BB1D2,
    "v1-node": 0xA4653B1E,
    "v1-turning-angle": 0xB04143F0,
}


@pytest.mark.parametrize("path", FUZZER["FIXTURES"], ids=lambda path: path.stem)
def test_a_released_stream_decodes_as_it_did(path):
    timeline = Timeline()
    timeline.add(FUZZER["events"](path, path.read_bytes()))
    samples = timeline.lead("fixture", 250).read().samples
    assert zlib.crc32(samples.astype("<i4").tobytes()) == RELEASED[path.stem]


@settings(max_examples=200)
@given(st.binary(min_size=7, max_size=23))
def test_no_damage_crashes_the_receiver_or_depends_on_how_the_bytes_are_cut(program):
    FUZZER["check"](program)
