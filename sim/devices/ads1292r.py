"""TI's ADS1292R as its datasheet (SBAS502) describes it, strict about order and timing.

It shares no constant with the core, so that the two cannot be wrong together.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...golden.errors import CheckFailed

WAKEUP, STANDBY, RESET, START, STOP, RDATAC, SDATAC = 0x02, 0x04, 0x06, 0x08, 0x0A, 0x10, 0x11
RREG, WREG = 0x20, 0x40
ID, CONFIG1, CONFIG2, LOFF, CH1SET, CH2SET, RLD_SENS, LOFF_SENS, LOFF_STAT, RESP1, RESP2 = range(11)
IN1P, IN1N, IN2P, IN2N = (1 << bit for bit in range(4))

_DEFAULTS = (0x73, 0x02, 0x80, 0x10, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x02, 0x0C)
_FIXED_BITS = {  # (mask, value)
    CONFIG1: (0x78, 0x00),
    CONFIG2: (0x84, 0x80),
    LOFF: (0x12, 0x10),
    RESP1: (0x02, 0x02),
    RESP2: (0x01, 0x01),
}
_GAINS = (6, 1, 2, 3, 4, 8, 12)
_FULL_SCALE = 2**23 - 1
_FRAME_BITS = 72

# Times, in periods of the device's clock. The modulator takes four.
_POWER_UP, _RESETTING, _DECODE, _CS_HOLD, _CS_HIGH, _UPDATE = 4 * 2**12, 4 * 9, 4, 4, 2, 4
_REGISTER_SCLK = 0.5
_SHORTEST_RESET, _POWER_DOWN, _AFTER_RESET = 4, 4 * 2**9, 18
_REFERENCE_SECONDS = 0.1

CLOCK_HZ, CLOCK_TOLERANCE = 512e3, 0.015
"""Of the internal oscillator, over temperature. The sample rate is off by as much."""


def sinc3(volts: ArrayLike, fs: float, period: float) -> NDArray[np.float64]:
    """A signal at `fs` as the converter gives it once a `period`, after three means over one."""
    signal = np.asarray(volts, dtype=np.float64)
    start, times = signal[0], np.arange(len(signal)) / fs
    signal = signal - start
    for _ in range(3):
        area = (np.cumsum(signal) - signal / 2) / fs
        signal = (area - np.interp(times - period, times, area)) / period
    converted: NDArray[np.float64] = np.interp(np.arange(0, times[-1], period), times, signal)
    return converted + start


@dataclass(frozen=True)
class Patient:
    """What the inputs see at each conversion, in volts. The last values stay.

    `detached` has the inputs that are off at a conversion. `slips` has, for a conversion, the bit
    at which the device counts one SCLK too many (+1) or too few (-1).

    With `fs`, `ecg` is a signal at that rate from the first conversion on, which the device filters
    and samples by its own clock. `gpio` is the level of those two pins.
    """

    ecg: Sequence[float]
    respiration: Sequence[float] = (0.0,)
    detached: Mapping[int, int] = field(default_factory=dict)
    slips: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    fs: float | None = None
    gpio: int = 0


class Device:
    """Each method is an edge on a pin at `now` seconds. A breach of a rule raises `CheckFailed`.

    `sent` has the bits that left DOUT for each frame that was read. With `checks_start_up` it also
    wants a pulse on RESET before any command, and its reference settled before any frame is read.
    """

    def __init__(
        self,
        patient: Patient,
        now: float = 0,
        *,
        clock_hz: float = CLOCK_HZ,
        identity: int = 0x73,
        checks_start_up: bool = False,
    ) -> None:
        self._is_strict = self._needs_pulse = checks_start_up
        self._reset_fell: float | None = None
        self._reference_on, self._is_settled = math.inf, True
        self._ecg = patient.ecg
        self.sent: list[str] = []
        self.drdy_n = 1
        self.conversions = 0
        self._patient, self._tclk, self._identity = patient, 1 / clock_hz, identity
        self._busy_until = now + _POWER_UP * self._tclk
        self._rose = self._fell = self._deselected = self._byte_ended = -math.inf
        self._selected = False
        self.next_conversion: float
        self._continuous: bool
        self._reset()

    def reset_pin(self, now: float, level: int) -> None:
        """PWDN/RESET falls or rises."""
        if not level:
            self._require(now >= self._busy_until, "saw RESET fall during power-up or a reset")
            self._reset_fell = now
        elif self._reset_fell is not None:
            self._require_gap(now, self._reset_fell, _SHORTEST_RESET, "RESET low")
            self._require(now - self._reset_fell < _POWER_DOWN * self._tclk, "was powered down")
            self._reset()
            self._reset_fell, self._needs_pulse = None, False
            self._busy_until = now + _AFTER_RESET * self._tclk

    def select(self, now: float) -> None:
        self._require(now >= self._busy_until, "was selected during power-up or a reset")
        self._require(self._reset_fell is None, "was selected with RESET low")
        self._require(not self._needs_pulse, "was selected before any pulse on RESET")
        self._require_gap(now, self._deselected, _CS_HIGH, "CS high")
        self._selected = True
        self._bits_in, self._bits_out, self._reply = "", "", ""
        self._command: list[int] = []
        self._frame_bit = 0

    def deselect(self, now: float) -> None:
        if self._selected:
            self._require_gap(now, self._fell, _CS_HOLD, "the last SCLK to CS high")
            self._require(not self._command and "1" not in self._bits_in, "lost CS in mid-command")
            if self._continuous and len(self._bits_out) >= _FRAME_BITS:
                self.sent.append(self._bits_out)
        self._selected, self._deselected = False, now

    def rise(self, now: float) -> int:
        """SCLK rises, and the next bit is on DOUT."""
        self._require(self._selected, "saw SCLK with CS high")
        if self._command:
            self._require_gap(now, self._rose, _REGISTER_SCLK, "SCLK's period in register access")
        self._rose = now
        if self._continuous and self._frame:
            self._require(self._is_settled, "was read before its reference had settled")
            at, slip = self._patient.slips.get(self.conversions - 1, (0, 0))
            place = self._frame_bit + slip * (self._frame_bit >= at)
            bit = self._frame[max(place, 0) % _FRAME_BITS]  # more clocks repeat the frame
            self._frame_bit += 1
        else:
            bit, self._reply = self._reply[:1] or "0", self._reply[1:]
        self._bits_out += bit
        return int(bit)

    def fall(self, now: float, din: int) -> None:
        """SCLK falls, and DIN is taken."""
        self._fell, self.drdy_n = now, 1
        self._bits_in += str(din)
        if len(self._bits_in) == 8:
            byte, self._bits_in = int(self._bits_in, 2), ""
            if byte or self._command:
                self._require_gap(now, self._byte_ended, _DECODE, "one byte's end to the next")
                self._byte_ended = now
                self._take(byte, now)

    def convert(self) -> None:
        """The time `next_conversion` has come."""
        now, index = self.next_conversion, self.conversions
        if self._continuous:
            idle = not self._selected and now - self._fell >= _UPDATE * self._tclk
            self._require(idle or not self._frame_bit, "was still being read at the next DRDY")
        if index == 0 and self._patient.fs:
            self._ecg = sinc3(self._patient.ecg, self._patient.fs, self.period).tolist()
        settled = self._reference_on + _REFERENCE_SECONDS + 3 * self.period  # the filter's memory
        self._is_settled = now >= settled or not self._is_strict
        detached = self._patient.detached.get(index, 0)
        senses = self.registers[LOFF_SENS] & 0x0F if self.registers[CONFIG2] & 0x40 else 0
        modulates = self.registers[RESP1] >> 6 == 0b11
        channels = (
            self._code(CH1SET, _at(self._patient.respiration, index) * modulates, detached & 3),
            self._code(CH2SET, _at(self._ecg, index), detached >> 2),
        )
        self._frame = f"1100{detached & senses:05b}{self._patient.gpio:02b}{0:013b}"
        self._frame += "".join(channels)
        self.drdy_n, self.conversions = 0, index + 1
        self.next_conversion = now + self.period

    @property
    def period(self) -> float:
        return 4096 / 2 ** (self.registers[CONFIG1] & 7) * self._tclk

    def _code(self, setting: int, volts: float, detached: int) -> str:
        register, config = self.registers[setting], self.registers[CONFIG2]
        self._require(bool(config & 0x20), "converted with its reference buffer off")
        if register & 0x8F:  # powered down, or not on the electrodes
            return "0" * 24
        reference = 4.033 if config & 0x10 else 2.42
        code = round(volts * _GAINS[register >> 4 & 7] / reference * _FULL_SCALE)
        code = _FULL_SCALE if detached else min(max(code, -_FULL_SCALE - 1), _FULL_SCALE)
        return f"{code % 2**24:024b}"

    def _reset(self) -> None:
        self.registers = [self._identity, *_DEFAULTS[1:]]
        self.next_conversion = self._reference_on = math.inf
        self._continuous, self._frame = True, ""

    def _take(self, byte: int, now: float) -> None:
        if self._continuous:
            self._require(byte == SDATAC, f"got {byte:02X} in RDATAC mode, before SDATAC")
            self._continuous = False
        elif self._command or byte & 0xE0 in (RREG, WREG):
            self._access(byte)
            is_on = self.registers[CONFIG2] & 0x20
            self._reference_on = min(self._reference_on, now) if is_on else math.inf
        elif byte == RESET:
            self._reset()
            self._busy_until = now + _RESETTING * self._tclk
        elif byte == START:
            self.next_conversion = now + 4 * self.period + 16 * self._tclk  # the filter settles
        elif byte in (STOP, STANDBY):
            self.next_conversion = math.inf
        elif byte == RDATAC:
            self._continuous = True
        else:
            self._require(byte in (SDATAC, WAKEUP), f"got the unknown command {byte:02X}")

    def _access(self, byte: int) -> None:
        self._command.append(byte)
        if len(self._command) < 2:
            return
        opcode, extra, *values = self._command
        first = opcode & 0x1F
        self._require(first + extra < len(self.registers), "was asked for a register it lacks")
        if not values:
            if opcode & RREG:
                self._reply = "".join(f"{r:08b}" for r in self.registers[first : first + extra + 1])
        elif opcode & RREG:
            self._require(byte == 0, "saw DIN high while a register was read")
        elif address := first + len(values) - 1:
            mask, fixed = _FIXED_BITS.get(address, (0, 0))
            self._require(byte & mask == fixed, f"got {byte:02X} for register {address:02X}")
            self.registers[address] = byte
        if len(values) > extra:
            self._command = []

    def _require_gap(self, now: float, since: float, clocks: float, what: str) -> None:
        if now - since < clocks * self._tclk:
            raise CheckFailed(
                f"the ADS1292R needs {clocks * self._tclk * 1e6:.2f} µs for {what}, "
                f"and got {(now - since) * 1e6:.2f}"
            )

    @staticmethod
    def _require(condition: bool, breach: str) -> None:
        if not condition:
            raise CheckFailed(f"the ADS1292R {breach}")


def _at(values: Sequence[float], index: int) -> float:
    return values[min(index, len(values) - 1)]
