"""An SPI target that serves a register map, and the host's side of it as bench steps."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from amaranth import Cat, ClockDomain, ClockSignal, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..golden.registers import ADDRESS_BITS, Register, RegisterMap
from .arithmetic import one_hot
from .case import Step

PHASE_CLOCKS = 2
"""The core clocks for which the bench's host holds each level. The port itself needs none."""

WRITE_CLOCKS = 5
"""From a frame's last rising edge to the core's use of the value; one more if edges coincide."""

PINS = wiring.Signature({"cs_n": Out(1, init=1), "sclk": Out(1), "copi": Out(1), "cipo": In(1)})
"""The bus as the host sees it. A target declares `spi: In(PINS)`."""

Mirrors = Mapping[str, Callable[[Mapping[str, Value]], Value]]
"""By `ro` register, how its value follows from those of the `rw` registers before it."""

_COMMAND_BITS = ADDRESS_BITS + 1
_WARNING_BITS = 4  # `writing` rises so many edges before the host's copy changes
_FIRST_LOOK, _SECOND_LOOK = 2, 6  # the comparison at edge 4 has been through two flip-flops by 6


def hardware_side(register: Register) -> wiring.Signature:
    if register.access == "ro":
        return wiring.Signature({"value": In(register.width)})
    value = Out(register.width, init=register.reset or 0)
    if register.access == "rw":
        return wiring.Signature({"value": value, "written": Out(1)})
    return wiring.Signature({"value": value, "set": In(register.width)})


class RegisterPort(wiring.Component):
    """SPI mode 0, shifted by `sclk` itself, at any ratio to the core clock and with any gap.

    Each register appears as `registers.<name>`, with `value` and, by its access:

    - `rw`: `written`, high in the clock at whose end `value` changes;
    - `ro`: nothing more; drive `value`;
    - `w1c`: `set`, whose high bits stick. Setting wins over clearing.

    A write is stored at the frame's last rising edge, and the next frame reads it back. The core
    gets it whole `WRITE_CLOCKS` clocks later. Writes that come less than three clocks apart reach
    the core together, after the last of them. A frame cut short writes nothing, and bits past its
    end are ignored. Every frame returns a value that the register had during the command byte,
    whole unless the core changes it twice in that byte. An unused address reads 0. `cipo` moves on
    falling edges, is low outside the data bits and never floats: on a shared bus, enable its pad
    with `cs_n`.

    Two options save flip-flops. `mirrors` never cross from the core, and the `rw` registers that
    are named `together` share one `written`.
    """

    def __init__(
        self,
        register_map: RegisterMap,
        mirrors: Mirrors | None = None,
        together: Collection[str] = (),
    ) -> None:
        self._map, self._mirrors, self._together = register_map, mirrors or {}, together
        sides = {register.name: Out(hardware_side(register)) for register in register_map}
        super().__init__({"spi": In(PINS), "registers": Out(wiring.Signature(sides))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spi, data_bits = self.spi, 8 * self._map.data_bytes
        frame_bits = _COMMAND_BITS + data_bits

        sides = [getattr(self.registers, register.name) for register in self._map]
        events = Cat(s.set for r, s in zip(self._map, sides, strict=True) if r.access == "w1c")
        writing, reply, commits = Signal(), Signal(), Signal()
        crossing = _Crossing(m, writing, events.any())

        # `sclk` rests during reset, so a simulator needs an edge on these resets even if it starts
        # with `rst` and `cs_n` high. Reset sets `caught`, and with XOR its end is an edge too.
        between_frames = spi.cs_n ^ ResetSignal()
        _add_domain(m, "host", spi.sclk, ResetSignal() & crossing.caught)
        _add_domain(m, "frame", spi.sclk, between_frames)
        _add_domain(m, "reply", spi.sclk, between_frames, edge="neg")

        count = Signal(range(frame_bits + 1))
        shifter = Signal(data_bits, reset_less=True)
        # The top bit says that the frame is a read, or is for an address above all that are used.
        address_bits = max(register.address for register in self._map).bit_length()
        command = Signal(address_bits + 1, reset_less=True)
        shifted = Cat(spi.copi, shifter[:-1])
        ends_command = count == _COMMAND_BITS - 1
        closing = (count >= frame_bits - 1 - _WARNING_BITS) & (count < frame_bits - 1)
        m.d.frame += [count.eq(count + (count != frame_bits)), writing.eq(closing & ~command[-1])]
        m.d.reply += reply.eq(shifter[-1] & (count >= _COMMAND_BITS) & (count != frame_bits))
        m.d.comb += [spi.cipo.eq(reply & ~spi.cs_n), commits.eq(count == frame_bits - 1)]

        shared = Cat(command == self._map[name].address for name in self._together).any()
        any_written = crossing.pulse("together", commits & shared) if self._together else None
        readable, values = [], dict[str, Value]()
        for register, side in zip(self._map, sides, strict=True):
            written = commits & (command == register.address)
            if register.access == "rw":
                value = crossing.setting(register, side, written, shifted)
                is_alone = register.name not in self._together
                pulse = crossing.pulse(register.name, written) if is_alone else any_written
                m.d.comb += side.written.eq(pulse)
            elif register.access == "w1c":
                flags = crossing.flags(register, side, written, shifted)
                value = _snapshot(m, register, flags, count)
            elif register.name in self._mirrors:
                value = self._mirrors[register.name](values)
            else:
                value = _snapshot(m, register, side.value, count)
            values[register.name] = value
            readable.append((shifted[:ADDRESS_BITS] == register.address, value))

        m.d.host += shifter.eq(Mux(ends_command, one_hot(readable), shifted))
        with m.If(ends_command):
            m.d.host += command.eq(
                Cat(shifted[:address_bits], shifted[address_bits:_COMMAND_BITS].any())
            )
        return m


def _add_domain(m: Module, name: str, clock: Value, reset: Value, edge: str = "pos") -> None:
    domain = ClockDomain(name, clk_edge=edge, async_reset=True, local=True)
    m.domains += domain
    m.d.comb += [domain.clk.eq(clock), domain.rst.eq(reset)]


class _Crossing:
    """Brings the host's copy of the registers to the core, although `sclk` stops after a frame.

    The core stages that copy after each write. Two clocks later it knows whether another write
    came near that moment. If none did, the staged copy is whole; if one did, it is staged anew.
    """

    def __init__(self, m: Module, writing: Value, has_event: Value) -> None:
        self._m = m
        # `writing` can be far shorter than a clock, so it sets a flip-flop that the clock clears.
        self.caught = caught = Signal(init=1)
        _add_domain(m, "catch", ClockSignal(), writing | ResetSignal())
        m.d.catch += caught.eq(0)
        synchroniser, history = Signal(2), Signal(2)
        m.d.sync += synchroniser.eq(Cat(caught, synchroniser))
        self._stages = synchroniser[-1]
        self._takes, self._awake = Signal(name="takes"), Signal(name="awake")
        m.d.comb += self._takes.eq(~self._stages & (history == 0b10))
        m.d.comb += self._awake.eq(self._stages | history.any() | has_event)
        with m.If(self._awake):
            m.d.sync += history.eq(Cat(self._stages, history))

    def _staged(self, source: Signal, reset_less: bool = True) -> Signal:
        staged = Signal.like(source, name=f"{source.name}_staged", reset_less=reset_less)
        with self._m.If(self._awake), self._m.If(self._stages):
            self._m.d.sync += staged.eq(source)
        return staged

    def pulse(self, name: str, written: Value) -> Value:
        """High in the clock in which the core takes a copy that holds such a write."""
        m = self._m
        asked, seen, pending = (Signal(name=f"{name}_{n}") for n in ("asked", "seen", "pending"))
        staged = self._staged(asked, reset_less=False)
        with m.If(written):
            m.d.host += asked.eq(~staged)
        with m.If(self._awake):
            m.d.sync += [seen.eq(staged), pending.eq((pending | staged ^ seen) & ~self._takes)]
        return self._takes & pending

    def setting(self, register: Register, side: Any, written: Value, word: Value) -> Value:
        """Drive an `rw` register's value, and return the host's copy."""
        m = self._m
        stored = Signal(register.width, name=f"{register.name}_host", init=register.reset or 0)
        with m.If(written):
            m.d.host += stored.eq(word)
        staged = self._staged(stored)
        with m.If(self._awake), m.If(self._takes):
            m.d.sync += side.value.eq(staged)
        return stored

    def flags(self, register: Register, side: Any, written: Value, word: Value) -> Value:
        """Drive a `w1c` register, and return it less the bits that are about to be cleared."""
        m, bits = self._m, word[: register.width]
        asked, served = (
            Signal(len(bits), name=f"{register.name}_{role}") for role in ("asked", "served")
        )
        with m.If(written):
            m.d.host += asked.eq(asked & ~bits | ~served & bits)
        staged = self._staged(asked)
        with m.If(self._awake):
            due = Mux(self._takes, staged ^ served, 0)
            m.d.sync += side.value.eq(side.value & ~due | side.set)
            with m.If(self._takes):
                m.d.sync += served.eq(staged)
        return side.value & ~(asked ^ served)


def _snapshot(m: Module, register: Register, live: Value, count: Value) -> Signal:
    """A value of the core's, taken in the command byte, and again if it turns out to have moved."""
    taken = Signal(register.width, name=f"{register.name}_read", reset_less=True)
    moved = Signal(2, name=f"{register.name}_moved", reset_less=True)
    m.d.host += moved.eq(Cat(taken != live, moved))
    with m.If((count == _FIRST_LOOK) | ((count == _SECOND_LOOK) & moved[-1])):
        m.d.host += taken.eq(live)
    return taken


def frame_steps(
    before: int, frame: bytes, reply: bytes | None = None, *, bits: int | None = None
) -> list[Step]:
    """One frame on the pins `spi_*`. `bits` cuts it short; `reply` is checked."""
    steps = []
    for index in range(8 * len(frame) if bits is None else bits):
        byte, shift = index // 8, 7 - index % 8
        low = {"spi_cs_n": 0, "spi_sclk": 0, "spi_copi": frame[byte] >> shift & 1}
        expect = {} if reply is None else {"spi_cipo": reply[byte] >> shift & 1}
        steps += [
            Step(before, low, PHASE_CLOCKS, expect),
            Step(before, {"spi_sclk": 1}, PHASE_CLOCKS),
        ]
    return [
        *steps,
        Step(before, {"spi_sclk": 0}, PHASE_CLOCKS),
        Step(before, {"spi_cs_n": 1}, PHASE_CLOCKS),
    ]


def write_steps(register_map: RegisterMap, before: int, name: str, value: int) -> list[Step]:
    """Write a register once `before` input words have been taken."""
    return frame_steps(before, register_map.write_frame(name, value))


def read_steps(register_map: RegisterMap, before: int, name: str, expected: int) -> list[Step]:
    """Read a register once `before` input words have been taken, and check its value."""
    register_map[name].check(expected)
    reply = int(expected).to_bytes(1 + register_map.data_bytes, "big")
    return frame_steps(before, register_map.read_frame(name), reply)
