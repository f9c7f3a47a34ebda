"""An SPI master for the ADS1292R, and the device's side of it as bench steps."""

from collections.abc import Iterator
from functools import cache
from itertools import groupby

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.ads1292r import (
    CODE_BITS,
    DEVICE_ID,
    DRDY_TICKS,
    ECG_LEADS,
    LEAD_OFF_BITS,
    LEAD_OFF_SHIFT,
    PREAMBLE,
    PREAMBLE_BITS,
    RECENTRE_AFTER,
    STATUS_ZEROS,
    Ads1292rParameters,
    Frames,
    codes_for,
)
from ..golden.samples import Samples
from .arithmetic import fits, one_hot, round_shift, saturate
from .case import Step

PINS = wiring.Signature(
    {
        "cs_n": Out(1, init=1),
        "sclk": Out(1),
        "din": Out(1),
        "dout": In(1),
        "drdy_n": In(1, init=1),
    }
)
"""Named as on the device. Tie its START low and its CLKSEL high."""

_BREATHS_HZ = 0.25


def reading(params: Ads1292rParameters) -> data.StructLayout:
    fields = {
        "ecg": signed(params.width),
        "lead_off": LEAD_OFF_BITS,
        "clipped": 1,
        "bad_frame": 1,
        "overrun": 1,
    }
    return data.StructLayout(
        fields | {"respiration": signed(CODE_BITS)} if params.respiration else fields
    )


class Ads1292r(wiring.Component):
    """Resets and sets up the device, checks its ID, and gives a word for each DRDY.

    `ecg` is the code less the tracked offset, rounded and saturated. It is 0 while an ECG lead is
    off. `clipped` says that it saturated, or that the converter did. With `bad_frame`, `ecg`
    repeats its last value and the other readings are not to be trusted.

    A word appears `2 * frame_bits + guard_ticks + 3` ticks after DRDY falls. It must be taken
    before the status of the next frame is in, or that frame is dropped and the next word has
    `overrun`. A wrong ID, or a pause without DRDY, raises `no_device` and starts the set-up again;
    the right ID lowers it. Each set-up pulses `afe_reset_n`, for the device's PWDN/RESET.
    """

    def __init__(self, params: Ads1292rParameters) -> None:
        self._params = params
        super().__init__(
            {"afe": Out(PINS), "o": Out(stream.Signature(reading(params))), "no_device": Out(1)}
            | {"afe_reset_n": Out(1, init=1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.master = master = _Master(self._params)
        m.submodules.offset = offset = _Offset(self._params)
        wiring.connect(m, master.afe, wiring.flipped(self.afe))
        word, out = master.word, self.o.payload

        # Fields go straight to the output as they come in, so a frame needs no second register.
        dropping, dropped, damaged = Signal(), Signal(), Signal()
        with m.If(master.has_status):
            sound = (word[-PREAMBLE_BITS:] == PREAMBLE) & ~word[:STATUS_ZEROS].any()
            m.d.sync += [dropping.eq(self.o.valid), damaged.eq(~sound)]
            with m.If(~self.o.valid):
                m.d.sync += out.lead_off.eq(word[LEAD_OFF_SHIFT:])
        with m.Elif(master.has_bad_tail):
            m.d.sync += damaged.eq(1)
        if self._params.respiration:
            with m.If(master.has_respiration & ~dropping):
                m.d.sync += out.respiration.eq(word)

        gives = master.has_ecg & ~dropping
        m.d.comb += [
            self.no_device.eq(master.no_device),
            self.afe_reset_n.eq(master.reset_n),
            offset.takes.eq(gives & ~damaged),
            offset.forgets.eq(master.no_device),
            offset.detached.eq((out.lead_off & ECG_LEADS).any()),
            # Held at 0 while bits shift by, so that the adders stay still.
            offset.code.eq(Mux(offset.takes, word, 0)),
        ]
        with m.If(master.has_ecg):
            m.d.sync += dropped.eq(dropping)
        with m.If(offset.takes):
            m.d.sync += out.ecg.eq(offset.ecg)
        with m.If(gives):
            m.d.sync += [
                self.o.valid.eq(1),
                out.clipped.eq(offset.clipped & ~damaged),
                out.bad_frame.eq(damaged),
                out.overrun.eq(dropped),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m


class _Master(wiring.Component):
    """Plays the set-up and then reads frames. Each `has_*` is high for a clock, about `word`."""

    afe: Out(PINS)  # type: ignore[valid-type]
    word: Out(CODE_BITS)  # type: ignore[valid-type]
    has_status: Out(1)  # type: ignore[valid-type]
    has_respiration: Out(1)  # type: ignore[valid-type]
    has_bad_tail: Out(1)  # type: ignore[valid-type]
    has_ecg: Out(1)  # type: ignore[valid-type]
    no_device: Out(1)  # type: ignore[valid-type]
    reset_n: Out(1, init=1)  # type: ignore[valid-type]

    def __init__(self, params: Ads1292rParameters) -> None:
        self._params = params
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, afe = self._params, self.afe
        commands = params.commands()
        lengths = [8 * len(command.data) for command in commands] + [params.frame_bits]

        step = Signal(range(len(lengths)))
        count = Signal(range(params.pause_ticks))  # times the pauses and counts half bits
        drdy_n = Signal(DRDY_TICKS, init=-1 % 2**DRDY_TICKS)
        shifter = Signal(CODE_BITS, reset_less=True)
        bit = count[1 : 1 + max(lengths).bit_length()]
        reads_frames = step == len(commands)
        in_tail = reads_frames & (bit >= 3 * CODE_BITS)
        m.d.comb += self.word.eq(shifter)

        def by_step(values: list[Value]) -> Value:
            return one_hot([(step == index, value) for index, value in enumerate(values)])

        def go(state: str) -> None:
            m.d.sync += count.eq(0)
            m.next = state

        def start_again() -> None:
            m.d.sync += [step.eq(0), self.no_device.eq(1)]

        with m.If(self._tick(m)):
            m.d.sync += [count.eq(count + 1), drdy_n.eq(Cat(afe.drdy_n, drdy_n))]
            pulse = count[params.reset_ticks.bit_length() - 1 :]
            m.d.sync += self.reset_n.eq((step != 0) | (pulse != 1 << len(pulse) - 1))
            with m.FSM():
                with m.State("wait"):
                    is_due = [count.all() if command.pauses else Const(1) for command in commands]
                    with m.If(by_step([*is_due, drdy_n[-1] & ~drdy_n[-2]])):
                        m.d.sync += afe.cs_n.eq(0)
                        go("shift")
                    with m.Elif(count.all()):
                        start_again()

                with m.State("shift"):
                    m.d.sync += afe.sclk.eq(~count[0])
                    with m.If(~count[0]):
                        sent = [_bit_of(command.data, bit) for command in commands]
                        m.d.sync += afe.din.eq(by_step(sent))
                        m.d.comb += [
                            self.has_status.eq(reads_frames & (bit == CODE_BITS)),
                            self.has_respiration.eq(reads_frames & (bit == 2 * CODE_BITS)),
                        ]
                    with m.Else():
                        with m.If(in_tail):
                            wanted = _bit_of(bytes([PREAMBLE << 4]), bit[:2])
                            m.d.comb += self.has_bad_tail.eq(afe.dout != wanted)
                        with m.Else():
                            m.d.sync += shifter.eq(Cat(afe.dout, shifter))
                        with m.If(by_step([bit == length - 1 for length in lengths])):
                            go("hold")

                with m.State("hold"):
                    with m.If(_reaches(count, params.guard_ticks)):
                        m.d.comb += self.has_ecg.eq(reads_frames)
                        m.d.sync += [afe.cs_n.eq(1), afe.din.eq(0)]
                        go("rest")

                with m.State("rest"):
                    with m.If(_reaches(count, params.guard_ticks)):
                        m.d.sync += step.eq(step + ~reads_frames)
                        with m.If(by_step([Const(command.reads_id) for command in commands])):
                            m.d.sync += self.no_device.eq(0)
                            with m.If(shifter[:8] != DEVICE_ID):
                                start_again()
                        go("wait")
        return m

    def _tick(self, m: Module) -> Value:
        if self._params.tick_clocks == 1:
            return Const(1)
        divider = Signal(range(self._params.tick_clocks))
        tick = divider == self._params.tick_clocks - 1
        m.d.sync += divider.eq(Mux(tick, 0, divider + 1))
        return tick


class _Offset(wiring.Component):
    """A first-order high-pass on the whole code, which starts centred on its first input."""

    def __init__(self, params: Ads1292rParameters) -> None:
        self._params = params
        inputs = {
            "code": In(signed(CODE_BITS)),
            "detached": In(1),
            "takes": In(1),
            "forgets": In(1),
        }
        super().__init__(inputs | {"ecg": Out(signed(params.width)), "clipped": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, code = self._params, self.code
        offset = Signal(signed(CODE_BITS + params.offset_bits), reset_less=True)
        centred, stuck = Signal(), Signal(range(RECENTRE_AFTER))

        difference = code - offset.shift_right(params.offset_bits)
        scaled = round_shift(difference, params.shift)
        tracks = centred & ~self.detached
        saturates = tracks & ~fits(scaled, params.width)
        on_a_rail = (code[:-1] ^ code[-1].replicate(CODE_BITS - 1)).all()
        m.d.comb += [
            self.ecg.eq(Mux(tracks, saturate(scaled, params.width), 0)),
            self.clipped.eq(saturates | on_a_rail),
        ]
        with m.If(self.takes):
            m.d.sync += [
                offset.eq(Mux(tracks, offset + difference, code.shift_left(params.offset_bits))),
                stuck.eq(Mux(saturates, stuck + 1, 0)),
                centred.eq(~self.detached & ~(saturates & (stuck == RECENTRE_AFTER - 1))),
            ]
        with m.Elif(self.forgets):
            m.d.sync += centred.eq(0)
        return m


def _bit_of(message: bytes, index: Value) -> Value:
    """Bit `index` of a message, most significant first."""
    bits = "".join(f"{byte:08b}" for byte in message)
    return Const(int(bits[::-1], 2), len(bits)).bit_select(index, 1)


def _reaches(count: Value, ticks: int) -> Value:
    """High in the last of `ticks` ticks, for a count from 0. Only its low bits need looking at."""
    return count[: (ticks - 1).bit_length()] == ticks - 1 if ticks > 1 else Const(1)


def frames_for(params: Ads1292rParameters, samples: Samples) -> Frames:
    """A recording as the device would send it, on an offset of a quarter of the full scale."""
    breathing = 4000 * np.sin(2 * np.pi * _BREATHS_HZ / params.rate * np.arange(len(samples)))
    respiration = (breathing.astype(np.int64) + (1 << 20)) * params.respiration
    return Frames.of(codes_for(params, samples, params.volts_per_code * 2**21), respiration)


class Waveform:
    """What a sound device puts on `afe_dout` and `afe_drdy_n`, timed for the master from reset."""

    def __init__(self, params: Ads1292rParameters, clock: str = "clk") -> None:
        self._params = params

        @cache
        def step(dout: bool, drdy_n: bool, ticks: int) -> Step:
            pins = {"afe_dout": dout, "afe_drdy_n": drdy_n}
            return Step(0, pins, ticks * params.tick_clocks, clock=clock)

        self._step = step

    def set_up(self) -> Iterator[Step]:
        for command in self._params.commands():
            yield self._step(False, True, self._params.pause_ticks if command.pauses else 1)
            yield from self._bits(f"{DEVICE_ID * command.reads_id:0{8 * len(command.data)}b}")
            yield self._step(False, True, 2 * self._params.guard_ticks)

    def frames(self, frames: Frames) -> Iterator[list[Step]]:
        """The steps of each frame, which last one sample period."""
        bits = self._params.frame_bits
        rest = self._params.frame_ticks - DRDY_TICKS - 2 * bits
        columns = frames.status, frames.respiration, frames.ecg, frames.tail
        for *words, tail in zip(*(column.tolist() for column in columns), strict=True):
            text = "".join(f"{word % 2**CODE_BITS:0{CODE_BITS}b}" for word in words) + f"{tail:04b}"
            ready = self._step(False, False, DRDY_TICKS)
            yield [ready, *self._bits(text[:bits]), self._step(False, True, rest)]

    def _bits(self, text: str) -> Iterator[Step]:
        return (self._step(bit == "1", True, 2 * len(list(run))) for bit, run in groupby(text))
