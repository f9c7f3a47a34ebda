"""The patch's surroundings as one waveform, for the batch runner and the power estimate."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...golden import max30003, patch
from ...golden.heart_rate.synthetic import heartbeats
from ...golden.max30003 import Tag
from ...golden.patch import Packet, PatchParameters, State
from ...golden.patch.parameters import COMPRESSORS, FS, WIDTH
from ...golden.patch.registers import IDENTITY
from ...golden.samples import Samples, limits
from .. import signals
from ..case import Case, Columns, Step, Stimulus, packet_words
from ..max30003.waveform import Waveform
from ..overlay import overlaid
from ..spi import read_steps, write_steps

Writes = Mapping[str, int]


def frames_of(params: PatchParameters, packets: list[Packet]) -> list[bytes]:
    return patch.framed(map(bytes, packets), params.payload, COMPRESSORS.index(params.compressor))


def closing_clocks(params: PatchParameters) -> int:
    """More than the chip takes from a packet's last sample to its last byte.

    Two such pauses in a row must stay short of the silence in which the device counts as missing.
    """
    waiting = 24 if params.compressor == "wavelet" else 40  # samples' worth of work
    return waiting * params.coder.clocks_per_sample + 4 * params.packet_beats


def whole_packets(
    params: PatchParameters,
    samples: Samples,
    writes: Writes | None = None,
    tags: Samples | int = Tag.VALID,
    status: Samples | int = 0,
) -> tuple[list[Packet], tuple[Samples, ...]]:
    """The packets, and codes, tags and status, whose last values are held to end a packet."""
    codes = max30003.codes_for(params.front_end, samples)
    columns = [
        np.pad(np.zeros_like(codes) + each, (0, params.packet_samples), mode="edge")
        for each in (codes, tags, status)
    ]
    packets = patch.transmit(params, max30003.convert(params.front_end, *columns), writes)
    del packets[sum(packet.stop < len(samples) for packet in packets) + 1 :]
    return packets, tuple(column[: packets[-1].stop] for column in columns)


def model(params: PatchParameters, samples: Samples) -> Columns:
    return packet_words(frames_of(params, whole_packets(params, samples)[0]))


def case(
    params: PatchParameters,
    samples: Samples,
    writes: Writes | None = None,
    tags: Samples | int = Tag.VALID,
    status: Samples | int = 0,
    name: str = "patch",
    reads: bool = False,
) -> Case:
    """The host makes `writes` while the front end starts. With `reads` it reads all at the end."""
    packets, (codes, *flags) = whole_packets(params, samples, writes, tags, status)
    device, registers = Waveform(params.front_end), patch.register_map(params)
    stops = {packet.stop for packet in packets}
    device.play(codes, flags[0], flags[1], stops, closing_clocks(params))
    host = [step for each in (writes or {}).items() for step in write_steps(registers, 0, *each)]
    steps = overlaid(device.steps, [Step(0), *host])
    if reads:
        last = packets[-1]
        steps.append(Step(0, {}, 64, {"alarm": int(last.state == State.ASYSTOLE)}))
        known = {"identity": IDENTITY, "state": last.state, "bpm": last.bpm}
        for each in (registers.reset_values() | dict(writes or {}) | known).items():
            steps += read_steps(registers, 0, *each)
    return Case(name, Stimulus({}, steps), packet_words(frames_of(params, packets)))


def extra_cases(params: PatchParameters, samples: Samples) -> Iterator[Case]:
    rng, (low, high) = np.random.default_rng(1), limits(WIDTH)
    registers = patch.register_map(params)

    times = np.cumsum(np.append(rng.uniform(0.22, 1.3, 12), rng.uniform(0.22, 0.4, 24)))
    times = np.concatenate([times, times[:6] + times[-1] + 9])
    signal = np.rint(200 * heartbeats(times, times[-1] + 5, FS)).astype(np.int64)
    signal += np.rint(40 * np.sin(2 * np.pi * params.mains / FS * np.arange(len(signal)))).astype(
        int
    )
    yield case(params, signal, name="a racing heart, which stops twice", reads=True)

    seconds = np.arange(len(signal)) // FS
    is_off = np.isin(seconds, [2, 5, 6, 7, 8, 9, 22])
    status, tags = is_off << max30003.DCLOFFINT, np.isin(seconds, [3, 12]) * 1
    yield case(params, signal, None, tags, status, "leads that come off", reads=True)

    levels = np.repeat([high - 200, high + 1, 300, low + 300, low - 1, 0], 5 * FS)
    yield case(params, levels, name="offsets that clip, and so are no asystole", reads=True)

    ecg = signals.unruly_ecg(FS, WIDTH)
    yield case(params, ecg, {"canceller": 0}, name="beats of any size and spacing", reads=True)
    mixed = np.concatenate([np.resize(samples, 6 * FS), signals.gusts(FS, WIDTH), ecg[-9 * FS :]])
    has_bound = "max_error" in registers.reset_values()
    for number in range(4) if has_bound else (0, 1, 4):
        writes = {"mode": number, "canceller": number % 2}
        writes["target"] = int(rng.integers(300, 1200))
        writes |= {"max_error": int(2 ** rng.uniform(0, 8))} if has_bound else {}
        yield case(params, mixed, writes, name=f"mode {number}, on noise of any size", reads=True)
    yield case(
        params,
        signals.hum(FS, WIDTH, params.mains),
        {"max_error": 0} if has_bound else {},
        name="hum",
    )
    opposite = {
        name: ~value % 2 ** registers[name].width
        for name, value in registers.reset_values().items()
    }
    opposite["mode"] = 1
    yield case(params, signal[: 4 * FS], opposite, name="every register inverted", reads=True)
