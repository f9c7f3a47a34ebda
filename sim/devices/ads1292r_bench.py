"""The cocotb module of the `ads1292r` core: the core against the device model, faults included."""

import random
from collections.abc import Callable, Mapping
from typing import Any

import cocotb
import numpy as np

from ...golden.ads1292r import CODE_BITS, Ads1292rParameters, Frames, codes_for, convert
from ...golden.errors import CheckFailed
from ...golden.samples import Samples, limits
from ...hdl.ads1292r import frames_for
from ...hdl.case import Case, Columns, Stimulus
from ..bench.job import Job
from ..outcome import Fault, Outcome, check
from .ads1292r import CLOCK_HZ, CLOCK_TOLERANCE, IN2N, IN2P, Device, Patient, sinc3
from .board import Board

JOB = Job.load()
PARAMS: Ads1292rParameters = JOB.params
SHORT = np.resize(JOB.samples, 24)
LOWEST, HIGHEST = limits(CODE_BITS)
SET_UP_SECONDS = 6 * PARAMS.pause_ticks / PARAMS.tick_hz
_RESPIRATION_VOLTS_PER_CODE = PARAMS.volts_per_code * PARAMS.gain / 4


class _Bench(Board):
    def __init__(self, dut: Any) -> None:
        super().__init__(dut, JOB.design, PARAMS.clock_hz)
        self.words: list[dict[str, int]] = []

    async def start(self, delay: Callable[[], int] | None = None) -> None:
        await self.power_up()
        pauses = random.Random(JOB.seed)
        cocotb.start_soon(self.receive(self.words.append, delay or (lambda: pauses.randrange(40))))

    def plug(self, frames: Frames, clock_hz: float = 512e3, **faults: Any) -> Device:
        """A device that reads the codes of `frames`, powered since the core last paused."""
        ecg = frames.ecg * PARAMS.volts_per_code
        patient = Patient(
            ecg.tolist(), (frames.respiration * _RESPIRATION_VOLTS_PER_CODE).tolist(), **faults
        )
        self.device = Device(patient, self.now, clock_hz=clock_hz, checks_start_up=True)
        return self.device

    async def expect(self, name: str, expected: Columns) -> None:
        length = len(expected["ecg"])
        patience = SET_UP_SECONDS + 2 * length / PARAMS.rate
        await self.until(lambda: len(self.words) >= length, patience, f"{length} words")
        words = {key: np.array([word[key] for word in self.words[:length]]) for key in expected}
        check(Case(name, Stimulus({}), expected), Outcome(words, [], Fault.NONE, length, 0, 0))
        self.require("no_device", 0)

    def require(self, port: str, value: int) -> None:
        if self.read(port) != value:
            raise CheckFailed(f"{port} should be {value} at {self.now:.3f} s")


async def _play(dut: Any, name: str, frames: Frames, **device: Any) -> None:
    bench = _Bench(dut)
    await bench.start()
    bench.plug(frames, **device)
    await bench.expect(name, convert(PARAMS, frames))


@cocotb.test()
async def recording(dut: Any) -> None:
    await _play(dut, "recording", frames_for(PARAMS, JOB.samples))


@cocotb.test()
async def offset_of_300_mv_and_a_fast_device(dut: Any) -> None:
    frames = Frames.of(codes_for(PARAMS, SHORT, 0.3))
    await _play(dut, "300 mV", frames, clock_hz=512e3 * 1.02)


@cocotb.test()
async def offset_that_jumps_and_a_slow_device(dut: Any) -> None:
    codes = np.concatenate([codes_for(PARAMS, SHORT, volts) for volts in (-0.3, 0.05)])
    await _play(dut, "jump", Frames.of(codes), clock_hz=512e3 * 0.98)


@cocotb.test()
async def a_sine_through_the_filter_and_the_clocks_error(dut: Any) -> None:
    fs, clock_hz = 16 * PARAMS.rate, CLOCK_HZ * (1 + CLOCK_TOLERANCE)
    volts = 1e-3 * np.sin(2 * np.pi * 0.16 / 16 * np.arange(16 * len(SHORT)))
    bench = _Bench(dut)
    await bench.start()
    patient = Patient(volts.tolist(), fs=fs)
    bench.device = Device(patient, bench.now, clock_hz=clock_hz, checks_start_up=True)
    codes = sinc3(volts, fs, CLOCK_HZ / clock_hz / PARAMS.rate) / PARAMS.volts_per_code
    await bench.expect("sine", convert(PARAMS, Frames.of(np.rint(codes).astype(np.int64))))


@cocotb.test()
async def extreme_codes(dut: Any) -> None:
    extremes = [-1, LOWEST, HIGHEST, 0]
    noise = np.random.default_rng(JOB.seed).integers(LOWEST, HIGHEST, 24)
    codes = np.concatenate([extremes * 2, np.repeat(extremes, 11), noise >> 6, noise])
    await _play(dut, "extreme codes", Frames.of(codes, codes[::-1] * PARAMS.respiration))


@cocotb.test()
async def detached_lead(dut: Any) -> None:
    detached = {5: IN2P, 6: IN2P, 7: IN2P | IN2N, 15: IN2N}
    lead_off = np.array([detached.get(index, 0) for index in range(len(SHORT))])
    frames = Frames.of(np.where(lead_off, HIGHEST, codes_for(PARAMS, SHORT, 0.1)), 0, lead_off)
    await _play(dut, "detached lead", frames, detached=detached, gpio=0b11)


@cocotb.test()
async def slipped_bits(dut: Any) -> None:
    """Each slip is flagged, and the frame after it is good."""
    places = (1, 2, 20, 40, 71) if PARAMS.check_tail else (1,)
    kinds = [(place, way) for place in places for way in (1, -1)]
    slips: Mapping[int, tuple[int, int]] = {2 * index: kind for index, kind in enumerate(kinds)}
    bench = _Bench(dut)
    await bench.start()
    device = bench.plug(frames_for(PARAMS, SHORT), slips=slips)
    await bench.until(lambda: len(device.sent) >= len(SHORT), 2 * SET_UP_SECONDS, "the frames")
    expected = convert(PARAMS, _received(device.sent[: len(SHORT)]))
    expected["bad_frame"] = np.isin(np.arange(len(SHORT)), list(slips)).astype(np.int64)
    await bench.expect("slipped bits", expected)


@cocotb.test()
async def late_sink(dut: Any) -> None:
    """The sink sits on word 5 for two periods, which costs the two frames after it."""
    bench = _Bench(dut)
    await bench.start(lambda: round(2 * PARAMS.clock_hz / PARAMS.rate) * (len(bench.words) == 5))
    codes = codes_for(PARAMS, SHORT)
    bench.plug(Frames.of(codes))
    expected = convert(PARAMS, Frames.of(np.delete(codes, [6, 7])))
    expected["overrun"][6] = 1
    await bench.expect("late sink", expected)


@cocotb.test()
@cocotb.parametrize(pull=(0, 1))
async def missing_device(dut: Any, pull: int) -> None:
    """Absent at first, then found, then gone in mid-stream, then found at another offset."""
    bench = _Bench(dut)
    await bench.start()
    for volts in (0.1, -0.1):
        bench.unplug(pull)
        await bench.until(lambda: bench.read("no_device"), SET_UP_SECONDS, "no_device")
        bench.words.clear()
        frames = Frames.of(codes_for(PARAMS, SHORT[:4], volts))
        bench.plug(frames)
        await bench.expect("after a missing device", convert(PARAMS, frames))


@cocotb.test()
async def wrong_device(dut: Any) -> None:
    """An ADS1292, which has no respiration channel, is never started."""
    bench = _Bench(dut)
    await bench.start()
    bench.device = device = Device(Patient([0.0]), bench.now, identity=0x53)
    await bench.wait(SET_UP_SECONDS)
    bench.require("no_device", 1)
    if bench.words or device.conversions:
        raise CheckFailed("the core started a device with the wrong ID")


def _received(frames: list[str]) -> Frames:
    def column(start: int, stop: int, is_signed: bool) -> Samples:
        values = np.array([int(bits[start:stop] or "0", 2) for bits in frames])
        return np.where(is_signed & (values > HIGHEST), values + 2 * LOWEST, values)

    return Frames(
        column(0, 24, False), column(24, 48, True), column(48, 72, True), column(72, 76, False)
    )
