"""Any stream core behind few pins: a byte in, a byte out, and SPI for its settings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.errors import BadInput
from ..golden.parameters import Parameters
from ..golden.registers import Register, RegisterMap
from ..golden.samples import Samples
from .case import Columns, Stimulus
from .core import Core
from .design import Port
from .spi import PINS, RegisterPort
from .verilog import export, flat_ports

_HANDSHAKES = ("clk", "rst", "i_valid", "i_ready", "o_valid", "o_ready")


class BytePort(wiring.Component):
    """A word moves as bytes, the lowest first, with its fields in order from the lowest bit.

    The core takes a word in the clock of its last byte, and gives one up in the same way. A core
    with no SPI port of its own gets one, with `registers` for the ports beside its streams.
    """

    def __init__(self, inner: wiring.Component, registers: RegisterMap | None) -> None:
        self._inner, self._registers = inner, registers
        byte = stream.Signature(8)
        super().__init__({"i": In(byte), "o": Out(byte), "spi": In(PINS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = inner = self._inner
        source: Any = inner.o  # type: ignore[attr-defined]
        sink: Any = inner.i  # type: ignore[attr-defined]

        word = Value.cast(sink.payload)
        earlier = Signal(8 * (_bytes_for(len(word)) - 1), reset_less=True)
        _, completes = _count(m, "bytes_in", self.i.valid & self.i.ready, len(word))
        with m.If(self.i.valid & ~completes):
            m.d.sync += earlier.eq(Cat(earlier, self.i.payload)[8:])
        m.d.comb += [
            word.eq(Cat(earlier, self.i.payload)),
            sink.valid.eq(self.i.valid & completes),
            self.i.ready.eq(~completes | sink.ready),
        ]

        word = Value.cast(source.payload).as_unsigned()
        sent, completes = _count(m, "bytes_out", self.o.valid & self.o.ready, len(word))
        m.d.comb += [
            self.o.payload.eq(word.word_select(sent, 8)),
            self.o.valid.eq(source.valid),
            source.ready.eq(self.o.ready & completes),
        ]

        if "spi" in inner.signature.members:
            wiring.connect(m, wiring.flipped(self.spi), inner.spi)  # type: ignore[attr-defined]
        elif self._registers:
            m.submodules.spi = port = RegisterPort(self._registers)
            wiring.connect(m, wiring.flipped(self.spi), port.spi)
            values = {own.name: value for own, value, _ in flat_ports(inner)}
            for register in self._registers:
                ours, theirs = getattr(port.registers, register.name).value, values[register.name]
                m.d.comb += theirs.eq(ours) if register.access == "rw" else ours.eq(theirs)
        return m


def _bytes_for(bits: int) -> int:
    return -(-bits // 8)


def _count(m: Module, name: str, moves: Value, bits: int) -> tuple[Signal, Value]:
    """The bytes of a word that have moved, and whether the next is its last."""
    count = Signal(range(_bytes_for(bits)), name=name)
    is_last = count == _bytes_for(bits) - 1
    with m.If(moves):
        m.d.sync += count.eq(Mux(is_last, 0, count + 1))
    return count, is_last


class Bytewise(Core[Any]):
    """`BytePort` around a core, for the bench and the flow. A "sample" of its clock is one byte."""

    def __init__(self, inner: Core[Any]) -> None:
        self.inner, self.parameters = inner, inner.parameters
        self.name, self.summary = f"{inner.name}-bytes", inner.summary

    def fields(self, params: Parameters, direction: Any) -> dict[str, Port]:
        """Of the words on the input or the output stream."""
        design = export(self.inner, params)
        if not all(map(design.has, _HANDSHAKES)) or self.inner.other_clocks(params):
            raise BadInput(
                f"{self.inner.name} does not fit a shuttle's pins; "
                "choose a core with one clock and two streams, such as wavelet"
            )
        return design.columns(direction)

    def word_bytes(self, params: Parameters, direction: Any) -> int:
        return _bytes_for(sum(port.width for port in self.fields(params, direction).values()))

    def register_map(self, params: Parameters) -> RegisterMap | None:
        if own := self.inner.register_map(params):
            return own
        registers = list(self._side_registers(params))
        return RegisterMap(*registers) if registers else None

    def _side_registers(self, params: Parameters) -> Iterator[Register]:
        ports = export(self.inner, params).ports
        beside = (port for port in ports if not port.column and port.name not in _HANDSHAKES)
        for address, port in enumerate(beside):
            doc = f"the core's port `{port.name}`"
            if port.direction == "input":
                yield Register(port.name, address, port.width, "rw", port.init, doc)
            else:
                yield Register(port.name, address, port.width, "ro", None, doc)

    def build(self, params: Parameters) -> BytePort:
        self.fields(params, "input")
        return BytePort(self.inner.build(params), self.register_map(params))

    def stimulus(
        self, params: Parameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        words = self.inner.stimulus(params, samples, reference).words
        return Stimulus(self._as_bytes(params, words, "input"))

    def model(
        self, params: Parameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return self._as_bytes(params, self.inner.model(params, samples, reference), "output")

    def _as_bytes(self, params: Parameters, words: Columns, direction: str) -> Columns:
        packed, shift = np.uint64(0), 0
        for column, port in self.fields(params, direction).items():
            field = np.asarray(words[column]).astype(np.uint64) & np.uint64(port.mask)
            packed, shift = packed | field << np.uint64(shift), shift + port.width  # type: ignore[assignment]
        octets = np.asarray(packed, "<u8").view(np.uint8).reshape(-1, 8)
        return {"payload": octets[:, : _bytes_for(shift)].ravel().astype(np.int64)}

    def clocks_per_sample(self, params: Parameters) -> int:
        clocks = max(self.inner.clocks_per_sample(params), self.word_bytes(params, "output") + 1)
        return -(-clocks // self.word_bytes(params, "input"))

    def settle_clocks(self, params: Parameters) -> int:
        return self.inner.settle_clocks(params) + 8
