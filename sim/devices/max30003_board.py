"""Under cocotb: the MAX30003 on a design's pins, and what the design should make of it."""

import math
from typing import Any

import cocotb
import numpy as np

from ...golden.errors import CheckFailed
from ...golden.max30003 import CLOCK_HZ, CODE_BITS, PATIENCE, Condition, Max30003Parameters, convert
from ...golden.samples import Samples
from ...hdl.design import Design
from .max30003 import INFO, Device, Patient
from .rig import Rig

_SYNCH_CLOCKS = 63  # from the tick on which SYNCH starts to the clock on which it acts


class Board(Rig):
    """While no device is plugged in, SDO and INTB float to a pull."""

    def __init__(self, dut: Any, design: Design, params: Max30003Parameters) -> None:
        super().__init__(dut, design, CLOCK_HZ)
        self.device: Device | None = None
        self._params = params
        self._devices: list[Device] = []
        self._selected: Device | None = None  # one plugged in during a transfer sits it out
        self._began = 0.0

    async def power_up(self, **other_clocks: float) -> None:
        await super().power_up(**other_clocks)
        self._began = self.now
        for task in (self._chip_select, self._serial_clock, self._conversions):
            cocotb.start_soon(task())

    def plug(self, codes: Samples, faults: dict[str, Any] | None = None, **options: Any) -> Device:
        """A device that reads these codes, with the `faults` of a `Patient`."""
        patient = Patient((codes * self._params.volts_per_code).tolist(), **(faults or {}))
        self.device = Device(patient, **options)
        self._devices.append(self.device)
        return self.device

    async def unplug(self, pull: int) -> None:
        """Between two transfers, since a word cut in two cannot be told from a sample."""
        await self.within(self._pause(), 1, "a pause between transfers")
        self.device = None
        self.dut.afe_sdo.value = self.dut.afe_int_n.value = pull

    async def replug(self, codes: Samples) -> None:
        """Another device, from the start of the core's next try."""
        await self.within(self._next_try(), 2 * PATIENCE / self._params.rate, "a new try")
        self.dut.afe_int_n.value = self.plug(codes).int_n

    async def _pause(self) -> None:
        while not (self.read("afe_cs_n") and self.read("afe_int_n")) and self.device:
            await self.dut.clk.falling_edge

    async def _next_try(self) -> None:
        identify = f"{INFO << 25 | 1 << 24:032b}"
        heard = ""
        while heard != identify:
            await self.dut.afe_cs_n.falling_edge
            heard = ""
            for _ in identify:
                await self.dut.afe_sclk.rising_edge
                heard += str(self.read("afe_sdi"))
        await self.dut.afe_cs_n.rising_edge

    def readings(self, length: int, missed: Condition, from_reset: bool = False) -> dict[str, Any]:
        """The first words of the front end, each placed by the time at which the device took it."""
        rate = self._params.rate
        codes, tags, status = np.zeros((3, length), dtype=np.int64)
        absent = np.full(length, int(missed))
        first = self._began + 1 / rate + _SYNCH_CLOCKS / CLOCK_HZ
        origin = first if from_reset else self._devices[0].first_synch
        for delivery in (each for device in self._devices for each in device.delivered):
            periods = (delivery.time - (origin or 0)) * rate
            if abs(periods - round(periods)) > 2 * rate / CLOCK_HZ:
                raise CheckFailed("the device was started out of step with its earlier samples")
            if (at := round(periods)) < length:
                code = delivery.word >> 6
                codes[at] = code - (code >> CODE_BITS - 1 << CODE_BITS)
                tags[at], status[at], absent[at] = delivery.word >> 3 & 7, delivery.status, 0
        return convert(self._params, codes, tags, status, absent)

    async def _chip_select(self) -> None:
        while True:
            await self.dut.afe_cs_n.falling_edge
            if device := self.device:
                device.select(self.now)
            self._selected = device
            await self.dut.afe_cs_n.rising_edge
            if device and device is self.device:
                device.deselect(self.now)
                self.dut.afe_int_n.value = device.int_n

    async def _serial_clock(self) -> None:
        dut = self.dut
        rising, falling = dut.afe_sclk.rising_edge, dut.afe_sclk.falling_edge
        sdi, sdo = dut.afe_sdi, dut.afe_sdo
        while True:
            await rising
            device, now = self.device if self.device is self._selected else None, self.now
            if device:
                device.rise(now, int(sdi.value))
            await falling
            if device:
                sdo.value = device.fall(now)

    async def _conversions(self) -> None:
        while True:
            device = self.device
            if device is None or math.isinf(device.next_conversion):
                await self.dut.afe_cs_n.rising_edge
                continue
            due = device.next_conversion
            await self.wait(due - self.now)
            if device is self.device and due == device.next_conversion:
                device.convert()
                self.dut.afe_int_n.value = device.int_n
