"""The node's surroundings as one waveform, for the batch runner and the power estimate.

The two clocks are unrelated, so they may take turns: a whole frame, then a sample's core clocks.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ...golden import etpc, radio
from ...golden.ads1292r import CODE_BITS, LEAD_OFF_SHIFT, Frames, convert
from ...golden.node import NodeParameters, Run, register_map, transmit
from ...golden.node.packets import FAULTS
from ...golden.node.parameters import CLOCKS_PER_SAMPLE, FS, RAW, TURNING_ANGLE, WAVELET, WIDTH
from ...golden.node.registers import IDENTITY, WAVELET_PORTS
from ...golden.samples import Samples, limits
from .. import signals
from ..ads1292r import Waveform, frames_for
from ..case import Case, Columns, Step, Stimulus, packet_words
from ..spi import read_steps, write_steps

_RESET_CLOCKS = 2
_SAMPLES_PER_REPORT = 64


def whole_packets(params: NodeParameters, samples: Samples) -> Frames:
    """The device's frames for a recording, whose last value is held to fill the last packet."""
    padded = np.pad(samples, (0, -len(samples) % params.packet_samples), mode="edge")
    return frames_for(params.front_end, padded)


def model(params: NodeParameters, frames: Frames, writes: Mapping[str, int]) -> Columns:
    packets = transmit(params, [Run(convert(params.front_end, frames), writes)])
    return packet_words([bytes(packet) for packet in packets])


def stimulus(params: NodeParameters, frames: Frames, writes: Mapping[str, int]) -> Stimulus:
    """One run, after the host has made `writes`. The radio reports about four times a second."""
    registers, device = register_map(params), Waveform(params.front_end, "afe_clk")
    steps = [Step(0, clocks=_RESET_CLOCKS, clock="afe_clk"), *device.set_up()]
    for name, value in writes.items():
        steps += write_steps(registers, 0, name, value)
    reports = _reports(params, registers.reset_values() | dict(writes), len(frames))
    idle = [Step(0, clocks=CLOCKS_PER_SAMPLE)]
    for index, frame in enumerate(device.frames(frames)):
        steps += frame + (idle if index % _SAMPLES_PER_REPORT else next(reports))
        if index == len(frames) - params.packet_samples // 2:
            steps += write_steps(registers, 0, "run", 0)
    return Stimulus({}, steps)


def case(params: NodeParameters, samples: Samples, writes: Mapping[str, int]) -> Case:
    """A recording through the node with other register settings than those of reset."""
    frames = whole_packets(params, samples)
    return Case("node", stimulus(params, frames, writes), model(params, frames, writes))


def extra_cases(params: NodeParameters, samples: Samples) -> Iterator[Case]:
    """Every path on signals that reach its corners, then faults, and every register."""
    registers, rng = register_map(params), np.random.default_rng(1)
    ecg, noise = signals.unruly_ecg(FS, WIDTH), signals.gusts(FS, WIDTH)
    bends = signals.bends(FS, WIDTH)
    pulses = signals.fading_pulses(FS, WIDTH, params.heart_rate.smallest_qrs)
    bypassed = {"filter": 0, "canceller": 0}
    mixed = np.concatenate([ecg[: 6 * FS], noise, ecg[-6 * FS :]])
    plans: list[tuple[str, Samples, Mapping[str, int]]] = [
        ("raw samples", mixed, {"compressor": RAW, "power_control": 0, "fixed_level": 2}),
        ("hum", signals.hum(FS, WIDTH, params.mains), {"compressor": RAW, "filter": 0}),
        ("points", ecg, {"compressor": TURNING_ANGLE, "rssi_threshold": 0xB5}),
        (
            "points of noise",
            mixed,
            {"compressor": TURNING_ANGLE, "angle_target": 40000, **bypassed},
        ),
        ("fine points", mixed, {"compressor": TURNING_ANGLE, "angle_target": 150, "filter": 0}),
        ("long lines", bends, {"compressor": TURNING_ANGLE, "angle_target": 9000, **bypassed}),
        ("short lines", bends, {"compressor": TURNING_ANGLE, "angle_target": 600, **bypassed}),
        ("faint pulses", pulses, {"compressor": TURNING_ANGLE, **bypassed}),
        ("wavelet packets", ecg, {"compressor": WAVELET, **bypassed}),
        ("no such compressor", ecg[:FS], {"compressor": 3, "heart_rate": 0}),
    ]
    for mode in range(4):
        ports = zip(WAVELET_PORTS, (mode, 300 + 431 * (1 - mode % 2), 0x2A), strict=True)
        writes = {"compressor": WAVELET, **{f"wavelet_{port}": value for port, value in ports}}
        plans.append((f"wavelet mode {mode}", mixed, writes | bypassed))
    for name, signal, wanted in plans:
        built = {key: value for key, value in wanted.items() if key in registers.reset_values()}
        yield _with_reads(params, name, whole_packets(params, signal), built)

    sound = whole_packets(params, np.resize(samples, 1500))
    leads, flips = (rng.random((2, len(sound))) < 0.01) << rng.integers(0, [[5], [24]], len(sound))
    jumps = np.cumsum(rng.random(len(sound)) < 0.01) % 3 - 1 << CODE_BITS - 1
    codes = np.clip(sound.ecg + jumps, *limits(CODE_BITS))
    tails = sound.tail ^ (rng.random(len(sound)) < 0.005) << rng.integers(0, 4, len(sound))
    frames = Frames(sound.status ^ leads << LEAD_OFF_SHIFT ^ flips, sound.respiration, codes, tails)
    yield _with_reads(params, "faults", frames, {"compressor": RAW, "filter": 0})
    opposite = {k: ~v % 2 ** registers[k].width for k, v in registers.reset_values().items()}
    del opposite["run"]
    yield _with_reads(params, "every register inverted", whole_packets(params, ecg[:FS]), opposite)


def _with_reads(
    params: NodeParameters, name: str, frames: Frames, writes: Mapping[str, int]
) -> Case:
    """After the run the host reads the registers. Then the device falls silent."""
    registers = register_map(params)
    packets = transmit(params, [Run(convert(params.front_end, frames), writes)])
    faults = int(np.bitwise_or.reduce([packet.faults for packet in packets]))
    known = {"identity": IDENTITY, "run": 0, "busy": 0, "faults": faults}
    known |= {"sequence": len(packets), "bpm": packets[-1].bpm}
    steps = [*stimulus(params, frames, writes).steps, Step(0, clocks=16 * CLOCKS_PER_SAMPLE)]
    for each in (registers.reset_values() | dict(writes) | known).items():
        steps += read_steps(registers, 0, *each)
    steps += write_steps(registers, 0, "faults", faults)
    steps.append(Step(0, clocks=2 * params.front_end.pause_ticks + 40, clock="afe_clk"))
    steps.append(Step(0, clocks=4))
    steps += read_steps(registers, 0, "faults", 1 << FAULTS.index("no_device"))
    return Case(name, Stimulus({}, steps), packet_words([bytes(packet) for packet in packets]))


def _reports(
    params: NodeParameters, settings: Mapping[str, int], samples: int
) -> Iterator[list[Step]]:
    control = etpc.Controller(params.etpc)
    control.threshold = int(np.uint8(settings["rssi_threshold"]).view(np.int8))
    gains = radio.fading(samples // _SAMPLES_PER_REPORT + 2) - radio.DEFAULT_PATH_LOSS_DB
    link = radio.exchange(control, gains)
    for rssi, lost, level in zip(link.rssi.tolist(), link.lost, link.level[1:], strict=False):
        after = int(level) if settings["power_control"] else settings["fixed_level"]
        yield [
            Step(0, {"radio_valid": 1, "radio_rssi": rssi, "radio_lost": int(lost)}),
            Step(0, {"radio_valid": 0}, CLOCKS_PER_SAMPLE - 1, {"radio_level": after}),
        ]
