"""What both wrappers share: the core, its registers, its packed words, and its other pins."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring

from ..verilog import flat_ports
from .layout import ID, Layout, Packing, setting_ports
from .port import ACCESS, ParallelPort


class Shell(wiring.Component):
    """A core inside a wrapper. Interfaces that the bus does not replace stay as pins."""

    def __init__(
        self, core: wiring.Component, layout: Layout, members: Mapping[str, wiring.Member]
    ) -> None:
        self._core, self._layout = core, layout
        inside = {member for port, _, member in flat_ports(core) if port.name in layout.settings}
        self._kept = {
            name: member
            for name, member in core.signature.members.items()
            if name not in {"i", "o", "access", *inside}
        }
        super().__init__({**members, **self._kept})

    def _enclose(self, m: Module) -> Any:
        """Add the core, and return the access that reaches its registers and the identity."""
        m.submodules.core = core = self._core
        pass_through(m, self, core, self._kept)
        access, inner = ACCESS.create(path=("access",)), self._registers(m)
        if inner is not None:
            wiring.connect(m, access, inner)
        with m.If(access.address == ID):
            m.d.comb += [access.value.eq(self._layout.identity), access.is_readable.eq(1)]
        return access

    def _registers(self, m: Module) -> Any:
        if not self._layout.settings:
            return getattr(self._core, "access", None)
        assert self._layout.registers is not None
        m.submodules.registers = port = ParallelPort(self._layout.registers)
        for pin, value in setting_ports(self._core):
            held = getattr(port.registers, pin.name).value
            m.d.comb += value.eq(held) if pin.direction == "input" else held.eq(value)
        return port.access

    def _fields(self, direction: str) -> dict[str | None, Value]:
        ports = flat_ports(self._core)
        return {p.column: value for p, value, _ in ports if p.column and p.direction == direction}

    def _feed(self, m: Module, packing: Packing, word: Value, last: Value) -> None:
        values = self._fields("input")
        for field in packing.fields:
            m.d.comb += values[field.name].eq(word[field.offset : field.offset + field.width])
        if packing.has_last:
            m.d.comb += values["last"].eq(last)

    def _packed(self, m: Module, packing: Packing) -> tuple[Value, Value | int]:
        """The output word, and whether it is the last of its packet."""
        values = self._fields("output")
        parts = [Signal(field.padded, name=f"packed_{field.name}") for field in packing.fields]
        m.d.comb += [p.eq(values[f.name]) for p, f in zip(parts, packing.fields, strict=True)]
        return Cat(parts), values["last"] if packing.has_last else 0


def pass_through(m: Module, outer: Any, inner: Any, names: Mapping[str, Any]) -> None:
    """Join the members of these names, which both components have."""
    theirs = {port.name: value for port, value, member in flat_ports(inner) if member in names}
    for port, value, member in flat_ports(outer):
        if member in names:
            is_input = port.direction == "input"
            m.d.comb += theirs[port.name].eq(value) if is_input else value.eq(theirs[port.name])
