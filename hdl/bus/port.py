"""A register map served in parallel, as the bus wrappers use it in place of SPI."""

from collections.abc import Collection
from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.registers import RegisterMap
from ..spi import PINS, Mirrors, RegisterPort, hardware_side

WORD_BITS = 32
ADDRESS_BITS = 8
"""Of a word address. A core's registers take the lower half, and a wrapper's own the upper."""

ACCESS = wiring.Signature(
    {
        "address": Out(ADDRESS_BITS),
        "writes": Out(1),
        "reads": Out(1),
        "lanes": Out(WORD_BITS // 8),
        "data": Out(WORD_BITS),
        "value": In(WORD_BITS),
        "is_readable": In(1),
        "is_writable": In(1),
    }
)
"""One access in one clock, as the host sees it. The answer follows `address` at once."""


def lane_mask(access: Any) -> Any:
    return Cat(lane.replicate(8) for lane in access.lanes)


class ParallelPort(wiring.Component):
    """`registers` are those of `RegisterPort`. A write takes effect at the end of its clock."""

    def __init__(self, register_map: RegisterMap) -> None:
        self._map = register_map
        sides = {register.name: Out(hardware_side(register)) for register in register_map}
        super().__init__({"access": In(ACCESS), "registers": Out(wiring.Signature(sides))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        access, mask = self.access, lane_mask(self.access)
        for register in self._map:
            side = getattr(self.registers, register.name)
            chosen = access.address == register.address
            with m.If(chosen):
                m.d.comb += [access.value.eq(side.value), access.is_readable.eq(1)]
                m.d.comb += access.is_writable.eq(register.access != "ro")
            written = chosen & access.writes
            if register.access == "rw":
                m.d.comb += side.written.eq(written)
                with m.If(written):
                    m.d.sync += side.value.eq(side.value & ~mask | access.data & mask)
            elif register.access == "w1c":
                cleared = access.data & mask & written.replicate(WORD_BITS)
                with m.If(written | side.set.any()):
                    m.d.sync += side.value.eq(side.value & ~cleared | side.set)
        return m


def host_member(has_spi: bool) -> dict[str, wiring.Member]:
    """The part of a core's signature by which a host reaches its registers."""
    return {"spi": In(PINS)} if has_spi else {"access": In(ACCESS)}


def serve(
    m: Module,
    core: Any,
    register_map: RegisterMap,
    name: str = "spi",
    mirrors: Mirrors | None = None,
    together: Collection[str] = (),
) -> Any:
    """Add the port behind `host_member`, and return its registers. The last three are for SPI."""
    port: Any
    if "spi" in core.signature.members:
        m.submodules[name] = port = RegisterPort(register_map, mirrors, together)
        wiring.connect(m, wiring.flipped(core.spi), port.spi)
    else:
        m.submodules.registers = port = ParallelPort(register_map)
        wiring.connect(m, wiring.flipped(core.access), port.access)
    return port.registers
