"""Under cocotb: the ADS1292R on a design's pins."""

import math
from typing import Any

import cocotb

from ...hdl.design import Design
from .ads1292r import Device
from .rig import Rig


class Board(Rig):
    """`device` may be changed at any time. While it is None, DOUT and DRDY float to `pull`."""

    def __init__(self, dut: Any, design: Design, clock_hz: float) -> None:
        super().__init__(dut, design, clock_hz)
        self.device: Device | None = None
        self._selected: Device | None = None  # one plugged in during a transfer sits it out

    async def power_up(self, **other_clocks: float) -> None:
        await super().power_up(**other_clocks)
        for task in (self._chip_select, self._serial_clock, self._conversions, self._reset_pin):
            cocotb.start_soon(task())

    def unplug(self, pull: int) -> None:
        self.device = None
        self.dut.afe_dout.value = self.dut.afe_drdy_n.value = pull

    async def _reset_pin(self) -> None:
        pin = getattr(self.dut, "afe_reset_n", None)  # a board may tie it high
        while pin is not None:
            await pin.value_change
            if self.device:
                self.device.reset_pin(self.now, self.read("afe_reset_n"))

    async def _chip_select(self) -> None:
        while True:
            await self.dut.afe_cs_n.falling_edge
            if device := self.device:
                device.select(self.now)
            self._selected = device
            await self.dut.afe_cs_n.rising_edge
            if device and device is self.device:
                device.deselect(self.now)

    async def _serial_clock(self) -> None:
        dut = self.dut
        rising, falling = dut.afe_sclk.rising_edge, dut.afe_sclk.falling_edge
        dout, drdy_n, din = dut.afe_dout, dut.afe_drdy_n, dut.afe_din
        while True:
            await rising
            device = self.device if self.device is self._selected else None
            if device:
                dout.value = device.rise(self.now)
            await falling
            if device:
                if not device.drdy_n:
                    drdy_n.value = 1
                device.fall(self.now, int(din.value))

    async def _conversions(self) -> None:
        while True:
            device = self.device
            if device is None or math.isinf(device.next_conversion):
                await self.dut.afe_cs_n.rising_edge
                if self.device:
                    self.dut.afe_drdy_n.value = self.device.drdy_n
                continue
            due = device.next_conversion
            await self.wait(due - self.now)
            if device is self.device and due == device.next_conversion:
                device.convert()
                self.dut.afe_drdy_n.value = 0
