"""The MAX30003 as its drivers and manuals describe it, strict about every misuse.

It shares no constant with the core, so that the two cannot be wrong together. The lock time and
the delay after SYNCH are not known, so they are arguments.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...golden.errors import CheckFailed

STATUS, EN_INT, MNGR_INT, SW_RST, SYNCH, FIFO_RST, INFO = 0x01, 0x02, 0x04, 0x08, 0x09, 0x0A, 0x0F
CNFG_GEN, CNFG_EMUX, CNFG_ECG, ECG_FIFO_BURST, ECG_FIFO = 0x10, 0x14, 0x15, 0x20, 0x21
EINT, EOVF, FSTINT, DCLOFFINT, PLLINT = (1 << bit for bit in (23, 22, 21, 20, 8))
NL, NH, PL, PH = (1 << bit for bit in range(4))

_DEFAULTS = {
    EN_INT: 0x000003,
    MNGR_INT: 0x780004,
    CNFG_GEN: 0x000004,
    CNFG_EMUX: 0x300000,
    CNFG_ECG: 0x805000,
}
_FIELDS = {
    EN_INT: 0xF00F03,
    MNGR_INT: 0xF80077,
    CNFG_GEN: 0xF837FF,
    CNFG_EMUX: 0xBF0000,
    CNFG_ECG: 0xC37000,
}
_RATES = ((512, 256, 128), (500, 250, 125), (0, 0, 200), (0, 0, 199.8))
_DEPTH, _FULL_SCALE = 32, 2**17
_EMPTY, _OVERFLOW = 6 << 3, 7 << 3
_LEAD_OFF_SECONDS = 0.115
_SHORTEST_SCLK = 1 / 12e6


@dataclass(frozen=True)
class Patient:
    """Volts at the converter in each period since the first SYNCH. The last value stays.

    `detached` has the lead-off bits for a period, `fast` the periods of fast recovery, and
    `unlocked` those in which the PLL loses its lock.
    """

    ecg: Sequence[float]
    detached: Mapping[int, int] = field(default_factory=dict)
    fast: Collection[int] = ()
    unlocked: Collection[int] = ()


class Delivery(NamedTuple):
    """A sample that was read: its period's start in seconds, its word, and the STATUS before it."""

    time: float
    word: int
    status: int


class Device:
    """Each method is an edge on a pin at `now` seconds. A breach of a rule raises `CheckFailed`."""

    def __init__(
        self,
        patient: Patient,
        *,
        info: int = 0x51F3C5,
        lock_seconds: float = 0.03,
        delay_seconds: float = 0.02,
    ) -> None:
        self.delivered: list[Delivery] = []
        self.overflows = 0
        self.first_synch: float | None = None
        self._patient, self._info = patient, info
        self._lock_seconds, self._delay = lock_seconds, delay_seconds
        self._selected = self._was_reset = False
        self._rose = -math.inf
        self._synched, self._converted = 0.0, 0
        self._reset()

    def _reset(self) -> None:
        self.registers = dict(_DEFAULTS)
        self.next_conversion = self._locks_at = math.inf
        self._fifo: deque[tuple[float, int]] = deque()
        self._next: Delivery | None = None
        self._has_overflowed = self._is_in_step = self._has_spoken = self._saw_lock = False
        self._may_go_on = self._told_overflow = False
        self._latched = self._leads = self._status = 0
        self._off_for = 0.0

    @property
    def int_n(self) -> int:
        enabled = self.registers[EN_INT]
        return int(not (enabled & 3 and self._flags & enabled & ~0xFF))

    @property
    def period(self) -> float:
        rates = (*_RATES[self.registers[CNFG_GEN] >> 20 & 3], 0)
        rate = rates[self.registers[CNFG_ECG] >> 22]
        self._require(rate > 0, "has no such RATE at this FMSTR")
        return 1 / rate

    def select(self, now: float) -> None:
        self._selected = True
        self._clocks = self._command = self._shifted = self._reply = 0

    def deselect(self, now: float) -> None:
        if self._selected:
            is_whole = self._clocks >= 32 and (self._clocks - 8) % 24 == 0
            self._require(is_whole, f"lost CSB after {self._clocks} clocks, in mid-word")
        self._selected = False

    def rise(self, now: float, sdi: int) -> None:
        """SCLK rises, and SDI is taken."""
        self._require(self._selected, "saw SCLK with CSB high")
        self._require(now - self._rose >= _SHORTEST_SCLK, "saw SCLK over 12 MHz")
        self._rose, self._clocks = now, self._clocks + 1
        self._shifted = self._shifted << 1 & 0xFFFFFF | sdi
        address, reads = divmod(self._command, 2)
        if self._clocks == 8:
            self._command = self._shifted
        elif self._clocks == 32 and not reads:
            self._write(address, self._shifted, now)
        elif self._clocks > 32:
            self._require(address == ECG_FIFO_BURST, "got over 32 clocks outside a burst")
            self._require(self._may_go_on, "was read on after the FIFO's last word")
        if self._clocks > 8 and (self._clocks - 8) % 24 == 1 and self._next:
            self._take()

    def fall(self, now: float) -> int:
        """SCLK falls, and the next bit is on SDO."""
        address, reads = divmod(self._command, 2)
        if self._clocks < 8 or not reads:
            return 1
        place = (self._clocks - 8) % 24
        if place == 0:
            self._may_go_on = self._clocks == 8 or self._reply >> 3 & 7 < 2
            is_more = self._clocks == 8 or address == ECG_FIFO_BURST
            self._reply = self._read(address, now) if is_more else 0
        return self._reply >> 23 - place & 1

    def convert(self) -> None:
        """The time `next_conversion` has come."""
        assert self.first_synch is not None
        patient, now = self._patient, self.next_conversion
        time = self._synched + self._converted * self.period
        index = round((time - self.first_synch) / self.period)
        self._converted += 1
        self.next_conversion = now + self.period
        if index in patient.unlocked:
            self._latched, self._locks_at = self._latched | PLLINT, now + self._lock_seconds

        volts = patient.ecg[min(index, len(patient.ecg) - 1)]
        volts *= -1 if self.registers[CNFG_EMUX] >> 23 else 1
        code = round(volts * _FULL_SCALE * (20 << (self.registers[CNFG_ECG] >> 16 & 3)))
        leads = patient.detached.get(index, 0)
        self._off_for = self._off_for + self.period if leads else 0
        general = self.registers[CNFG_GEN]
        senses = general >> 12 & 3 == 1 and general >> 8 & 7
        self._leads = leads if senses and self._off_for > _LEAD_OFF_SECONDS else 0
        self._latched |= self._leads and DCLOFFINT | self._leads
        code = _FULL_SCALE - 1 if leads else min(max(code, -_FULL_SCALE), _FULL_SCALE - 1)
        if len(self._fifo) < _DEPTH and not self._has_overflowed:
            # The three lowest bits are a pace tag, which a reader must ignore.
            self._fifo.append((time, code % 2**18 << 6 | (index in patient.fast) << 3 | 7))
        elif not self._has_overflowed:
            self._has_overflowed, self.overflows = True, self.overflows + 1

    @property
    def _flags(self) -> int:
        is_due = len(self._fifo) > self.registers[MNGR_INT] >> 19
        return self._latched | EINT * is_due | EOVF * self._has_overflowed

    def _read(self, address: int, now: float) -> int:
        self._next, has_spoken, self._has_spoken = None, self._has_spoken, True
        if address == INFO:
            self._require(has_spoken, "was asked for INFO as the first command after a reset")
            return self._info
        if address == STATUS:
            self._status = self._flags
            is_unlocked = now < self._locks_at < math.inf
            self._saw_lock = self._locks_at < math.inf and not self._status & PLLINT
            self._latched = PLLINT * is_unlocked | (self._leads and DCLOFFINT | self._leads)
            return self._status
        if address not in (ECG_FIFO_BURST, ECG_FIFO):
            self._require(address in self.registers, f"has no register {address:02X} to read")
            return self.registers[address]
        self._require(self._is_in_step, "had its FIFO read before SYNCH")
        if self._has_overflowed:
            if self._clocks == 8:
                self._require(not self._told_overflow, "was read again after an overflow")
            self._told_overflow = True
            return _OVERFLOW
        if not self._fifo:
            return _EMPTY
        time, word = self._fifo[0]
        self._next = Delivery(time, word | (len(self._fifo) == 1) << 4, self._status)
        return self._next.word

    def _take(self) -> None:
        """A word leaves the FIFO with its first clock."""
        assert self._next
        self._fifo.popleft()
        self.delivered.append(self._next)
        self._next = None

    def _write(self, address: int, value: int, now: float) -> None:
        self._require(self._was_reset or address == SW_RST, "was set up without SW_RST")
        self._has_spoken = True
        if address not in (SW_RST, SYNCH, FIFO_RST):
            self._configure(address, value, now)
            return
        self._require(value == 0, f"got {value:06X}, not 0, for command {address:02X}")
        self._fifo.clear()
        self._has_overflowed = self._told_overflow = False
        if address == SW_RST:
            self._reset()
            self._was_reset = True
        elif address == SYNCH:
            self._synchronise(now)

    def _configure(self, address: int, value: int, now: float) -> None:
        self._require(address in _FIELDS, f"has no register {address:02X} to write")
        self._require(not value & ~_FIELDS[address], f"got {value:06X} for register {address:02X}")
        self.registers[address] = value
        if address == CNFG_GEN:
            is_reserved = value >> 12 & 3 > 1 or value >> 8 & 7 > 5 or value >> 4 & 3 > 1
            self._require(not is_reserved and value >> 2 & 3 < 3, "got a reserved code in CNFG_GEN")
            self._saw_lock, self._locks_at = False, math.inf
            if value >> 19 & 1:
                self._latched, self._locks_at = self._latched | PLLINT, now + self._lock_seconds
        if address in (CNFG_GEN, CNFG_ECG):
            self._is_in_step, self.next_conversion = False, math.inf

    def _synchronise(self, now: float) -> None:
        self._require(bool(self.registers[CNFG_GEN] >> 19 & 1), "got SYNCH with EN_ECG off")
        self._require(self._saw_lock, "got SYNCH before STATUS showed its PLL locked")
        self._require(not self.registers[CNFG_EMUX] >> 20 & 3, "got SYNCH with an input isolated")
        self._require(not self.registers[CNFG_EMUX] >> 16 & 15, "got SYNCH while calibrating")
        self.first_synch = now if self.first_synch is None else self.first_synch
        self._is_in_step, self._synched, self._converted = True, now, 0
        self.next_conversion = now + self._delay + self.period

    @staticmethod
    def _require(condition: bool, breach: str) -> None:
        if not condition:
            raise CheckFailed(f"the MAX30003 {breach}")
