"""What a core looks like from a bus: its registers, and how its stream words are packed."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from amaranth import Value
from amaranth.lib import wiring

from ...golden.errors import BadInput
from ...golden.parameters import Parameters
from ...golden.registers import Register, RegisterMap
from ..core import Core
from ..design import Port
from ..verilog import flat_ports
from .port import WORD_BITS

ID, STATUS, INTERRUPTS = 0x80, 0x81, 0x82
INPUT, LAST_INPUT, OUTPUT = 0x90, 0xA0, 0xB0
"""Word addresses of a wrapper's own registers. AXI has only the first."""

STATUS_BITS = ("room", "ready", "last", "dropped")
_MOST_WORDS = 16


@dataclass(frozen=True)
class Field:
    """A payload field. It starts on a byte, and is extended to whole bytes."""

    name: str
    width: int
    signed: bool
    offset: int

    @property
    def padded(self) -> int:
        return -(-self.width // 8) * 8


@dataclass(frozen=True)
class Packing:
    """A stream's word, first field lowest. A field named `last` travels beside it."""

    fields: tuple[Field, ...]
    has_last: bool

    @classmethod
    def of(cls, ports: list[Port]) -> "Packing | None":
        fields: list[Field] = []
        for port in ports:
            if (port.column, port.width) != ("last", 1):
                offset = sum(field.padded for field in fields)
                fields.append(Field(str(port.column), port.width, port.signed, offset))
        return cls(tuple(fields), len(fields) < len(ports)) if ports else None

    @property
    def bits(self) -> int:
        """A power of two, as DMA engines take it."""
        return max(8, 1 << (sum(field.padded for field in self.fields) - 1).bit_length())

    @property
    def words(self) -> int:
        return max(1, -(-sum(field.padded for field in self.fields) // WORD_BITS))


@dataclass(frozen=True)
class Layout:
    """`settings` are the plain ports that became registers. `i` or `o` is None if there is none."""

    registers: RegisterMap | None
    settings: tuple[str, ...]
    i: Packing | None
    o: Packing | None

    @property
    def identity(self) -> int:
        """A checksum of all this, by which firmware can tell that its header fits the hardware."""
        rows = [(r.name, r.address, r.width, r.access) for r in self.registers or ()]
        return zlib.crc32(repr((rows, self.i, self.o)).encode())


def setting_ports(component: wiring.Component) -> Iterator[tuple[Port, Value]]:
    """The ports that belong to no stream and to no other interface, such as a front end's."""
    members = component.signature.members
    for port, value, member in flat_ports(component):
        if members[member].is_port and not port.name.endswith("clk"):
            yield port, value


def layout_of(core: Core[Any], params: Parameters, component: wiring.Component) -> Layout:
    """A core's own register map if it has one, or else a register for each of its settings."""
    ports = [port for port, _, _ in flat_ports(component)]
    i, o = (
        Packing.of([port for port in ports if port.column and port.direction == direction])
        for direction in ("input", "output")
    )
    if "access" in component.signature.members:
        registers, settings = core.register_map(params), []
    else:
        settings = [port for port, _ in setting_ports(component)]
        registers = (
            RegisterMap(*map(_register, settings, range(len(settings)))) if settings else None
        )
    for register in registers or ():
        if register.width > WORD_BITS:
            raise BadInput(
                f"{register.name} has {register.width} bits and a bus register {WORD_BITS}; "
                "split that port"
            )
    if not (i or o) or any(each and each.words > _MOST_WORDS for each in (i, o)):
        raise BadInput(
            f"{core.name} needs a stream `i` or `o` of at most {_MOST_WORDS * WORD_BITS} bits "
            "to go on a bus; drop --bus"
        )
    return Layout(registers, tuple(port.name for port in settings), i, o)


def _register(port: Port, address: int) -> Register:
    doc = f"the core's {port.direction} `{port.name}`" + ", in two's complement" * port.signed
    if port.direction == "input":
        return Register(port.name, address, port.width, "rw", port.init, doc)
    return Register(port.name, address, port.width, "ro", None, doc)
