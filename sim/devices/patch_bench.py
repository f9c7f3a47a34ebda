"""The cocotb module of the `patch`: patient, MAX30003, chip, radio and receiver, with a host."""

import random
from collections.abc import Mapping
from typing import Any

import cocotb
import numpy as np

from ...codec.receiver import Receiver, Status, Timeline
from ...golden import patch
from ...golden.errors import CheckFailed
from ...golden.heart_rate.synthetic import heartbeats
from ...golden.max30003 import PATIENCE, Condition, codes_for, convert
from ...golden.patch import Frame, PatchParameters, State
from ...golden.patch.parameters import FS
from ...golden.samples import Samples
from ...hdl.case import Columns
from ...hdl.patch.cases import frames_of, whole_packets
from ..bench.job import Job
from .max30003 import PH
from .max30003_board import Board

JOB = Job.load()
PARAMS: PatchParameters = JOB.params
FRONT_END, REGISTERS = PARAMS.front_end, patch.register_map(PARAMS)

_MAINS_COUNTS = 50
_ALARM_SECONDS = 0.2  # from the sample that raises it to the end of its frame


class _Bench(Board):
    def __init__(self, dut: Any) -> None:
        super().__init__(dut, JOB.design, FRONT_END)
        self.frames: list[bytes] = []
        self.stall = 0
        self.statuses: list[Status] = []
        self.timeline = Timeline()
        self._receiver = Receiver("patch")
        self._bytes = bytearray()
        self._random = random.Random(JOB.seed)

    async def start(self) -> None:
        await self.power_up()
        cocotb.start_soon(self.receive(self._take, self._delay))

    async def hear(self, state: State, seconds: float) -> None:
        """Wait until the receiver has been told of a state, and check that the chip is in it."""

        def is_told() -> bool:
            frame = self.frames and Frame.at(self.frames[-1], 0)
            return bool(frame and frame[0].final) and self._state() == state

        await self.until(is_told, seconds, f"the state {state.label}")
        if self.read("alarm") != (state == State.ASYSTOLE):
            raise CheckFailed(f"alarm is {self.read('alarm')} in the state {state.label}")

    async def require(self, name: str, expected: int) -> None:
        value = REGISTERS.reply_value(await self.transfer(REGISTERS.read_frame(name)))
        if value != expected:
            raise CheckFailed(f"register {name} is {value}, and should be {expected}")

    def compare(self, readings: Columns) -> None:
        """The frames are the model's, and the receiver has the chip's own signal in its place."""
        expected = frames_of(PARAMS, patch.transmit(PARAMS, readings))
        for number, (sent, wanted) in enumerate(zip(self.frames, expected, strict=False)):
            if sent != wanted or len(sent) > PARAMS.payload:
                raise CheckFailed(f"first mismatch in frame {number}: {sent.hex()}")
        if len(self.frames) < len(expected):
            raise CheckFailed(f"{len(self.frames)} frames came, and the model has {len(expected)}")
        self.timeline.add(self._receiver.finish())
        got = self.timeline.lead("patch", FS).read()
        signal = patch.conditioned(PARAMS, readings)[0]
        if not np.array_equal(got.valid, readings["condition"] == Condition.GOOD):
            raise CheckFailed("the receiver's gaps are not where the front end had no ECG")
        errors = np.abs(got.samples - signal)[got.valid]
        is_bounded = PARAMS.compressor == "wavelet"
        if errors.max() > PARAMS.max_error if is_bounded else errors.mean() > 2 * PARAMS.rms:
            raise CheckFailed("the receiver's ECG is too far from the chip's")

    @property
    def received(self) -> int:
        return self.statuses[-1].stop if self.statuses else 0

    def _state(self) -> State:
        frames = [found[0] for each in self.frames if (found := Frame.at(each, 0))]
        start = max(index for index, frame in enumerate(frames) if frame.first)
        return patch.Packet.parse(b"".join(frame.data for frame in frames[start:])).state

    def _take(self, word: Mapping[str, int]) -> None:
        self._bytes.append(word["byte"])
        if word["last"]:
            self.frames.append(bytes(self._bytes))
            self._bytes.clear()
            events = self._receiver.feed(self.frames[-1])
            self.timeline.add(events)
            self.statuses += [event for event in events if isinstance(event, Status)]

    def _delay(self) -> int:
        clocks, self.stall = self.stall, 0
        return clocks or self._random.randrange(3)


def _beats(seconds: float, until: float) -> Samples:
    millivolts = heartbeats(np.arange(0.2, until, 0.45), seconds, FS, 130)
    return codes_for(FRONT_END, np.rint(millivolts * PARAMS.counts_per_millivolt))


@cocotb.test()
async def recording_to_receiver(dut: Any) -> None:
    hum = _MAINS_COUNTS * np.sin(2 * np.pi * PARAMS.mains / FS * np.arange(len(JOB.samples)))
    packets, (codes, *_) = whole_packets(PARAMS, JOB.samples + np.rint(hum).astype(np.int64))
    bench = _Bench(dut)
    await bench.start()
    bench.plug(codes)
    await bench.until(lambda: bench.received >= len(codes), 1 + len(codes) / FS, "the packets")
    bench.compare(convert(FRONT_END, codes))
    await bench.require("state", packets[-1].state)


@cocotb.test()
async def asystole_and_then_a_lead_off(dut: Any) -> None:
    """The alarm leaves at once, and gives way to the lead."""
    bench, codes = _Bench(dut), _beats(7, 1.2)
    packets = patch.transmit(PARAMS, convert(FRONT_END, codes))
    alarm = next(packet.stop for packet in packets if packet.state == State.ASYSTOLE)
    await bench.start()
    device = bench.plug(codes, {"detached": dict.fromkeys(range(alarm + 48, alarm + 128), PH)})
    await bench.hear(State.ASYSTOLE, 7)
    if (late := bench.now - (device.first_synch or 0) - alarm / FS) > _ALARM_SECONDS:
        raise CheckFailed(f"the alarm took {late:.2f} s to leave")
    await bench.hear(State.LEAD_OFF, 1)
    await bench.hear(State.GOOD, 1)
    bench.compare(bench.readings(bench.received, Condition.GOOD))


@cocotb.test()
async def stalled_radio(dut: Any) -> None:
    """The FIFO overflows, and the samples after it are still in their places."""
    bench = _Bench(dut)
    await bench.start()
    bench.plug(_beats(3, 3), {"fast": range(100, 110)})
    await bench.hear(State.RECOVERING, 1)
    bench.stall = 100 * FRONT_END.clocks_per_sample
    await bench.until(lambda: any("overrun" in s.faults for s in bench.statuses), 2, "overrun")
    await bench.hear(State.GOOD, 1)
    bench.compare(bench.readings(bench.received, Condition.OVERRUN))


@cocotb.test()
@cocotb.parametrize(pull=(0, 1))
async def missing_device(dut: Any, pull: int) -> None:
    bench = _Bench(dut)
    await bench.start()
    for _ in range(2):
        await bench.unplug(pull)
        await bench.hear(State.NO_DEVICE, 2 * PATIENCE / FS)
        await bench.require("state", State.NO_DEVICE)
        await bench.replug(_beats(2, 2))
        await bench.hear(State.GOOD, 1)
        await bench.wait(0.1)
    bench.compare(bench.readings(bench.received, Condition.NO_DEVICE, from_reset=True))
