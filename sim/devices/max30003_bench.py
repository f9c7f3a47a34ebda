"""The cocotb module of the `max30003` core: the core against the device model, faults included."""

import random
from typing import Any

import cocotb
import numpy as np

from ...golden.errors import CheckFailed
from ...golden.max30003 import (
    CLOCK_HZ,
    CODE_BITS,
    PATIENCE,
    Condition,
    Max30003Parameters,
    codes_for,
    convert,
)
from ...golden.samples import limits
from ...hdl.case import Case, Columns, Stimulus
from ..bench.job import Job
from ..outcome import Fault, Outcome, check
from .max30003 import EINT, EN_INT, NH, NL, PH, PL, Device, Patient
from .max30003_board import Board

JOB = Job.load()
PARAMS: Max30003Parameters = JOB.params
RAMP = codes_for(PARAMS, np.arange(4000) % 100 + 1)
"""A sample that is out of place shows."""


class _Bench(Board):
    def __init__(self, dut: Any) -> None:
        super().__init__(dut, JOB.design, PARAMS)
        self.words: list[dict[str, int]] = []
        self.stalls: dict[int, float] = {}
        """Periods for which the sink sits on a word, by its number."""

    async def start(self) -> None:
        await self.power_up()
        pauses = random.Random(JOB.seed)

        def delay() -> int:
            periods = self.stalls.get(len(self.words), 0)
            return round(periods * CLOCK_HZ / PARAMS.rate) or pauses.randrange(20)

        cocotb.start_soon(self.receive(self.words.append, delay))

    async def gather(self, length: int) -> None:
        seconds = 1 + 2 * (length + sum(self.stalls.values())) / PARAMS.rate
        await self.until(lambda: len(self.words) >= length, seconds, f"{length} words")

    async def expect(
        self, length: int, missed: Condition = Condition.GOOD, from_reset: bool = False
    ) -> Columns:
        await self.gather(length)
        expected = self.readings(length, missed, from_reset)
        self.compare(expected)
        if missed and (missed not in expected["condition"] or expected["condition"][-1]):
            raise CheckFailed(f"the core did not come through {missed.name} and back")
        self.require("no_device", 0)
        return expected

    def compare(self, expected: Columns) -> None:
        length = len(expected["ecg"])
        words = {key: np.array([word[key] for word in self.words[:length]]) for key in expected}
        check(Case("words", Stimulus({}), expected), Outcome(words, [], Fault.NONE, length, 0, 0))

    def require(self, port: str, value: int) -> None:
        if self.read(port) != value:
            raise CheckFailed(f"{port} should be {value} at {self.now:.3f} s")


async def _started(dut: Any) -> _Bench:
    bench = _Bench(dut)
    await bench.start()
    return bench


@cocotb.test()
async def recording(dut: Any) -> None:
    bench, codes = await _started(dut), codes_for(PARAMS, JOB.samples)
    device = bench.plug(codes)
    await bench.gather(len(codes))
    bench.compare(convert(PARAMS, codes))
    written = {c.address: c.data for c in PARAMS.commands() if c.address in device.registers}
    if device.registers != written or device.period != 1 / PARAMS.rate:
        raise CheckFailed("the device was not set up as the parameters say")


@cocotb.test()
async def extreme_codes_and_fast_recovery(dut: Any) -> None:
    rng, (low, high) = np.random.default_rng(JOB.seed), limits(CODE_BITS)
    codes = np.append([low, high, -1, 0], rng.integers(low, high, 96) >> rng.integers(0, 8, 96))
    bench, is_fast = await _started(dut), np.arange(100) // 30 == 1
    bench.plug(codes, {"fast": range(30, 60)}, delay_seconds=0)
    await bench.gather(len(codes))
    bench.compare(convert(PARAMS, codes, is_fast))


@cocotb.test()
async def detached_leads(dut: Any) -> None:
    span = PARAMS.rate // 5 + 2 * PARAMS.burst
    detached = {n: PH | NL if n < 2 * span else PL | NH for n in range(span // 2, 3 * span)}
    bench = await _started(dut)
    bench.plug(RAMP, {"detached": detached})
    expected = await bench.expect(4 * span + 32)
    if (Condition.LEAD_OFF in expected["condition"]) != bool(PARAMS.lead_off_na):
        raise CheckFailed("lead-off does not follow lead_off_na")


@cocotb.test()
async def overflows(dut: Any) -> None:
    """The sink stalls at each end of a burst, and again on a word that stands in for a lost one."""
    bench = await _started(dut)
    bench.stalls = {1: 40, 20: 50, **dict.fromkeys(range(200, 212, 11), 70.3)}
    device = bench.plug(RAMP, delay_seconds=0.004)
    expected = await bench.expect(600, Condition.OVERRUN)
    is_good = expected["condition"] == Condition.GOOD
    is_astray = expected["ecg"] != convert(PARAMS, RAMP[:600])["ecg"]
    if device.overflows < 2 or is_astray[is_good].any():
        raise CheckFailed("a sample is not in its place after an overflow")


@cocotb.test()
async def overflow_between_bursts(dut: Any) -> None:
    """The interrupt line is held high until STATUS is the first to tell of an overflow."""
    bench = await _started(dut)
    device = bench.plug(RAMP)
    await bench.gather(40)
    await bench.within(dut.afe_int_n.rising_edge, 1, "the end of a burst")
    enabled, device.registers[EN_INT] = device.registers[EN_INT], 0
    await bench.until(lambda: device.overflows, 1, "an overflow")
    device.registers[EN_INT] = enabled
    await bench.expect(160, Condition.OVERRUN)


@cocotb.test()
async def lock_that_is_late(dut: Any) -> None:
    bench = await _started(dut)
    bench.plug(RAMP, lock_seconds=(PATIENCE + 20) / PARAMS.rate)
    await bench.expect(PATIENCE + 60, Condition.NO_DEVICE, from_reset=True)


@cocotb.test()
async def lock_that_is_lost(dut: Any) -> None:
    bench = await _started(dut)
    bench.plug(RAMP, {"unlocked": [30]})
    await bench.expect(140, Condition.OVERRUN)


@cocotb.test()
@cocotb.parametrize(pull=(0, 1))
async def missing_device(dut: Any, pull: int) -> None:
    """Absent at first, then found, then gone in mid-stream, then found again."""
    bench = await _started(dut)
    for _ in range(2):
        await bench.unplug(pull)
        await bench.until(lambda: bench.read("no_device"), 2 * PATIENCE / PARAMS.rate, "no_device")
        await bench.gather(len(bench.words) + 5)
        await bench.replug(RAMP)
        await bench.expect(len(bench.words) + 2 * PATIENCE + 20, Condition.NO_DEVICE, True)


@cocotb.test()
@cocotb.parametrize(bit=(12, 13, 20, 21, 22, 23))
async def wrong_device(dut: Any, bit: int) -> None:
    """A sister part, whose INFO differs in one bit, is never started."""
    bench = await _started(dut)
    device = bench.plug(RAMP, info=0x503000 ^ 1 << bit, lock_seconds=0)
    await bench.gather(12)
    bench.require("no_device", 1)
    if device.first_synch is not None:
        raise CheckFailed("the core started a device with the wrong INFO")


class _Faulty(Device):
    """Claims to have samples, and gives `word` for each."""

    word = 0

    @property
    def _flags(self) -> int:
        return super()._flags | EINT * self._is_in_step

    def _read(self, address: int, now: float) -> int:
        value = super()._read(address, now)
        self._next = None
        self._fifo.clear()
        return self.word if address >= 0x20 else value


@cocotb.test()
@cocotb.parametrize(tag=(0, 4, 5, 6))
async def faulty_device(dut: Any, tag: int) -> None:
    """More samples than time allows, a tag that does not exist, or none ever: no device."""
    bench = await _started(dut)
    bench.device = device = _Faulty(Patient([0.0]), lock_seconds=0)
    device.word = tag << 3
    await bench.until(lambda: device.first_synch, 1, "SYNCH")
    if tag == 6:
        await bench.wait((PATIENCE - 4) / PARAMS.rate)
        bench.require("no_device", 0)
    await bench.until(lambda: bench.read("no_device"), 8 / PARAMS.rate, "no_device")
    if tag and any(word["condition"] == Condition.GOOD for word in bench.words):
        raise CheckFailed(f"a word with tag {tag} was taken for a sample")
