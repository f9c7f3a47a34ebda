"""Under cocotb: the clocks, the reset, a sink and a host around a design."""

from collections.abc import Callable, Coroutine
from typing import Any

from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, SimTimeoutError, Timer, Trigger, with_timeout

from ...golden.errors import CheckFailed
from ...hdl.design import Design
from ...hdl.spi import frame_steps
from ..bench.simulators import CLOCK_PERIOD_NS

_PERIOD_PS = 1000 * CLOCK_PERIOD_NS


class Rig:
    """Times are real seconds. The simulator's are scaled so that `clk` has the bench's period."""

    def __init__(self, dut: Any, design: Design, clock_hz: float) -> None:
        self.dut = dut
        self._design = design
        self._ps_per_second = _PERIOD_PS * clock_hz
        self._clock_hz = clock_hz

    @property
    def now(self) -> float:
        return get_sim_time("ps") / self._ps_per_second

    async def wait(self, seconds: float) -> None:
        await Timer(max(round(seconds * self._ps_per_second), 1), "ps")

    async def until(self, is_done: Callable[[], object], seconds: float, what: str) -> None:
        """Wait for a condition, and fail if it has not come within `seconds`."""
        deadline = self.now + seconds
        while not is_done():
            if self.now > deadline:
                raise CheckFailed(f"waited {seconds:.2f} s in vain for {what}")
            await self.wait(1e-3)

    async def within(
        self, event: Trigger | Coroutine[Trigger, None, None], seconds: float, what: str
    ) -> None:
        """Wait on the design's pins, which a broken design may never move."""
        try:
            await with_timeout(event, round(seconds * self._ps_per_second), "ps")
        except SimTimeoutError:
            raise CheckFailed(f"waited {seconds:.2f} s in vain for {what}") from None

    async def power_up(self, **other_clocks: float) -> None:
        """Start the clocks, given by pin in Hz, and reset the design."""
        for port in self._design.ports:
            if port.direction == "input":
                getattr(self.dut, port.name).value = port.init
        await Timer(1, "ns")
        self.dut.rst.value = 1
        await Timer(1, "ns")
        for pin, hz in {"clk": self._clock_hz, **other_clocks}.items():
            period = 2 * round(self._ps_per_second / hz / 2)
            Clock(getattr(self.dut, pin), period, "ps", impl="gpi").start()
        await self.dut.clk.falling_edge
        self.dut.rst.value = 0

    def read(self, name: str) -> int:
        text = str(getattr(self.dut, name).value)
        if text.strip("01"):
            raise CheckFailed(f"{name} is {text}: it depends on a register that was never written")
        return self._design.port(name).value(int(text, 2))

    async def receive(
        self, take: Callable[[dict[str, int]], object], delay: Callable[[], int]
    ) -> None:
        """Be the sink of stream `o`, which leaves each word waiting for `delay()` clocks."""
        dut, ports = self.dut, self._design.columns("output")

        def word() -> dict[str, int]:
            return {column: self.read(port.name) for column, port in ports.items()}

        while True:
            if not self.read("o_valid"):
                await dut.o_valid.rising_edge
                await dut.clk.falling_edge
            offered = word()
            if clocks := delay():
                await Timer(clocks * _PERIOD_PS - _PERIOD_PS // 4, "ps")
                await dut.clk.falling_edge
                if not self.read("o_valid") or word() != offered:
                    raise CheckFailed("the core changed or withdrew a word before it was taken")
            dut.o_ready.value = 1
            await dut.clk.falling_edge
            dut.o_ready.value = 0
            take(offered)

    async def transfer(self, frame: bytes) -> bytes:
        """Be the host, for one frame on the register port."""
        await self.dut.clk.falling_edge
        reply = 0
        for step in frame_steps(0, frame):
            if step.pins.get("spi_sclk"):
                reply = reply << 1 | self.read("spi_cipo")
            for name, level in step.pins.items():
                getattr(self.dut, name).value = level
            await ClockCycles(self.dut.clk, step.clocks, rising=False)
        return reply.to_bytes(len(frame), "big")
