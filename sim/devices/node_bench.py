"""The cocotb module of the `node`: patient, ADS1292R, chip, lossy link and receiver, with a host.

A packet takes seconds to simulate, so the trials that need many run only with short packets.
"""

import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import cocotb
import numpy as np
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles

from ...golden import etpc, radio
from ...golden.ads1292r import CODE_BITS, Frames, codes_for, convert
from ...golden.errors import CheckFailed
from ...golden.host_code import python_module
from ...golden.node import NodeParameters, Packet, Run, receive, register_map, transmit
from ...golden.node.packets import FAULTS
from ...golden.node.parameters import CLOCKS_PER_SAMPLE, FS, RAW, TURNING_ANGLE, WAVELET
from ...golden.samples import Samples, limits
from ...hdl.case import Columns
from ..bench.job import Job
from .ads1292r import IN2P, Device, Patient
from .board import Board
from .link import Link

JOB = Job.load()
PARAMS: NodeParameters = JOB.params
FRONT_END, LENGTH, REGISTERS = PARAMS.front_end, PARAMS.packet_samples, register_map(PARAMS)

_SHORT_PACKET = 256
_CRYSTAL_HZ = 32768 / 4
_OFFSET_VOLTS, _MAINS_VOLTS, _WANDER_VOLTS, _WANDER_HZ = 0.1, 0.3e-3, 1e-3, 0.25


def _electrodes(length: int) -> Samples:
    """The converter's codes for the recording, with an offset, mains and baseline wander."""
    angle = 2 * np.pi / FS * np.arange(length)
    volts = _MAINS_VOLTS * np.sin(PARAMS.mains * angle) + _WANDER_VOLTS * np.sin(_WANDER_HZ * angle)
    codes = codes_for(FRONT_END, np.resize(JOB.samples, length), _OFFSET_VOLTS)
    noise = np.rint(volts / FRONT_END.volts_per_code).astype(np.int64)
    return np.clip(codes + noise, *limits(CODE_BITS))


def _channel() -> Link:
    """A weak link with one retry, and a deep fade that takes the packet of the second frame."""
    gains = radio.fading(4096, seed=JOB.seed) - radio.DEFAULT_PATH_LOSS_DB - 5
    gains[1:3] = -120
    return Link(gains, retries=1)


class _Bench(Board):
    def __init__(self, dut: Any, clock_hz: float = _CRYSTAL_HZ) -> None:
        super().__init__(dut, JOB.design, clock_hz)
        self.packets: list[bytes] = []
        self.link = _channel()
        self.stall = 0
        self._bytes = bytearray()
        self._random = random.Random(JOB.seed)
        module: dict[str, Any] = {}
        exec(python_module(REGISTERS, "the node"), module)
        self._host = module["Registers"](resume(self.transfer))

    async def start(self, codes: Samples | None, afe_drift: float = 1.003, **faults: Any) -> None:
        await self.power_up(afe_clk=PARAMS.afe_clock_hz * afe_drift)
        if codes is not None:
            patient = Patient((codes * FRONT_END.volts_per_code).tolist(), **faults)
            self.device = Device(patient, self.now, checks_start_up=True)
        cocotb.start_soon(self.receive(self._take, self._delay))

    async def get(self, name: str) -> int:
        value: int = await bridge(getattr)(self._host, name)
        return value

    async def set(self, **values: int) -> None:
        for name, value in values.items():
            await bridge(setattr)(self._host, name, value)

    async def require(self, name: str, expected: int) -> None:
        if (value := await self.get(name)) != expected:
            raise CheckFailed(
                f"register {name} is {value} in the hardware, and should be {expected}"
            )

    async def wait_for(self, is_done: Callable[[], object], samples: int, what: str) -> None:
        await self.until(is_done, 1 + 1.1 * samples / FS, what)

    async def finish_run(self, first: int, packets: int) -> None:
        """End the run that began with conversion `first` so that it has so many packets."""
        device, total = self.device, len(self.packets) + packets
        assert device
        midway = first + packets * LENGTH - LENGTH // 2
        await self.wait_for(lambda: device.conversions >= midway, packets * LENGTH, "conversions")
        await self.set(run=0)
        await self.wait_for(lambda: len(self.packets) >= total, LENGTH, f"packet {total - 1}")
        await self.require("busy", 0)

    async def start_run(self) -> int:
        """Returns the first conversion that the run takes. The write lasts three of them."""
        assert self.device
        await self.within(self.dut.afe_drdy_n.falling_edge, 5, "a conversion")
        first = self.device.conversions + 2
        await ClockCycles(self.dut.clk, CLOCKS_PER_SAMPLE // 4)
        await self.set(run=1)
        return first

    async def radio(self) -> None:
        """Send each packet at the level that the chip asks for, and report on every frame."""
        dut = self.dut
        while True:
            await ClockCycles(dut.clk, 4, rising=False)
            if not self.link.is_busy:
                await self.wait(0.05)
                continue
            report = self.link.transmit(self.read("radio_level"))
            dut.radio_rssi.value, dut.radio_lost.value = report.rssi, int(report.lost)
            dut.radio_valid.value = 1
            while not self.read("radio_ready"):
                await dut.clk.falling_edge
            await dut.clk.falling_edge
            dut.radio_valid.value = 0

    def compare(self, expected: Sequence[Packet]) -> None:
        if len(self.packets) != len(expected):
            raise CheckFailed(
                f"{len(self.packets)} packets came, and the model has {len(expected)}"
            )
        for number, (sent, wanted) in enumerate(zip(self.packets, expected, strict=True)):
            if sent != bytes(wanted):
                packet = vars(Packet.parse(sent))
                field = next(name for name, value in vars(wanted).items() if packet[name] != value)
                raise CheckFailed(
                    f"first mismatch in packet {number}, from sample {number * LENGTH}: "
                    f"its {field} is not the model's"
                )

    def _take(self, word: Mapping[str, int]) -> None:
        self._bytes.append(word["byte"])
        if word["last"]:
            self.packets.append(bytes(self._bytes))
            self.link.offer(self.packets[-1])
            self._bytes.clear()

    def _delay(self) -> int:
        clocks, self.stall = self.stall, 0
        return clocks or self._random.randrange(2)


def _span(readings: Columns, first: int, packets: int) -> Columns:
    return {name: column[first : first + packets * LENGTH] for name, column in readings.items()}


@cocotb.test()
async def recording_to_receiver(dut: Any) -> None:
    """The packets, the power levels, and what the receiver decodes all equal the models'."""
    packets = -(-len(JOB.samples) // LENGTH)
    codes = _electrodes(packets * LENGTH)
    bench = _Bench(dut)
    await bench.start(codes)
    cocotb.start_soon(bench.radio())
    await bench.finish_run(0, packets)
    await bench.wait_for(lambda: not bench.link.is_busy, LENGTH, "the radio")

    expected = transmit(PARAMS, [Run(convert(FRONT_END, Frames.of(codes)))])
    bench.compare(expected)
    link, control = _channel(), etpc.Controller(PARAMS.etpc)
    link.carry(map(bytes, expected), control)
    if bench.link.log != link.log:
        raise CheckFailed("the transmit levels are not the model's")
    got, wanted = (receive(PARAMS, each.delivered) for each in (bench.link, link))
    if got.packets != wanted.packets or not np.array_equal(got.samples, wanted.samples):
        raise CheckFailed("the receiver's ECG or heart rate is not the model's")
    for name, value in [("bpm", expected[-1].bpm), ("level", control.level), ("sequence", packets)]:
        await bench.require(name, value)


@cocotb.test()
async def registers_and_a_missing_device(dut: Any) -> None:
    bench = _Bench(dut)
    await bench.start(None)
    for register in REGISTERS:
        if register.name != "faults":
            await bench.require(register.name, register.reset or 0)
    for name, value in REGISTERS.reset_values().items():
        opposite = ~value % 2 ** REGISTERS[name].width
        await bench.set(**{name: opposite})
        await bench.require(name, opposite)
    await bench.require("level", await bench.get("fixed_level"))
    await bench.require("faults", 1 << FAULTS.index("no_device"))
    bench.device = Device(Patient([0.0]), bench.now - 1)
    await bench.wait(0.6)
    await bench.set(faults=1 << FAULTS.index("no_device"))
    await bench.require("faults", 0)
    bench.compare([])


async def every_path_in_turn(dut: Any) -> None:
    """Runs with other blocks bypassed, on the slowest core clock, while a lead comes off."""
    plans = [
        (2, {"compressor": TURNING_ANGLE, "filter": 0}),
        (1, {"compressor": RAW, "filter": 1, "canceller": 0, "heart_rate": 0}),
        (1, {"compressor": WAVELET, "canceller": 1, "heart_rate": 1, "wavelet_target": 900}),
        (1, {"compressor": TURNING_ANGLE, "angle_target": 1000}),
    ]
    codes = _electrodes(8 * LENGTH + 400)
    lead_off = np.isin(np.arange(len(codes)), range(20, 25)) * IN2P
    bench = _Bench(dut, FS * CLOCKS_PER_SAMPLE)
    await bench.start(codes, 0.991, detached=dict(enumerate(lead_off.tolist())), slips={9: (60, 1)})
    frames = Frames.of(np.where(lead_off, limits(CODE_BITS)[1], codes), 0, lead_off)
    frames.tail[9] = 0
    readings = convert(FRONT_END, frames)
    runs: list[Run] = []
    built = REGISTERS.reset_values()
    for packets, plan in plans:
        writes = {name: value for name, value in plan.items() if name in built}
        await bench.set(**writes)
        first = await bench.start_run() if runs else 0
        await bench.finish_run(first, packets)
        runs.append(Run(_span(readings, first, packets), writes))
    bench.compare(transmit(PARAMS, runs))


async def stalled_radio(dut: Any) -> None:
    """A stall of 20 samples drops fewer than that, and the packet in which it did says so."""
    codes, writes = _electrodes(3 * LENGTH), {"compressor": RAW}
    bench = _Bench(dut)
    await bench.start(codes)
    await bench.set(**writes)
    device = bench.device
    await bench.wait_for(lambda: device and device.conversions > 40, LENGTH, "conversions")
    bench.stall = 20 * CLOCKS_PER_SAMPLE
    await bench.finish_run(0, 2)

    def model(first: int, count: int) -> list[Packet]:
        readings = convert(FRONT_END, Frames.of(np.delete(codes, range(first, first + count))))
        readings["overrun"][first] = 1
        return transmit(PARAMS, [Run(_span(readings, 0, 2), writes)])

    losses = (model(first, count) for first in range(41, 50) for count in range(10, 20))
    if not any(list(map(bytes, packets)) == bench.packets for packets in losses):
        raise CheckFailed("the packets are not the model's for any one gap in the samples")


if LENGTH <= _SHORT_PACKET:
    every_path_in_turn = cocotb.test(every_path_in_turn)  # type: ignore[assignment]
    stalled_radio = cocotb.test(stalled_radio)  # type: ignore[assignment]
