"""The MAX30003 front end: its set-up, and the model of turning its FIFO words into samples."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .parameters import Parameters, parameter
from .samples import DEFAULT_WIDTH, Samples, checked, limits

CLOCK_HZ = 32768
CODE_BITS, TAG_BITS, TAG_SHIFT = 18, 3, 3
COMMAND_BITS, WORD_BITS = 8, 24
FIFO_WORDS = 32

RATES = {512: (0, 0), 256: (0, 1), 128: (0, 2), 500: (1, 0), 250: (1, 1), 125: (1, 2), 200: (2, 2)}
"""FMSTR and RATE for each."""

GAINS = (20, 40, 80, 160)
LEAD_OFF_NA = (0, 5, 10, 20, 50, 100)
"""In the order of their codes."""

EINT, EOVF, DCLOFFINT, PLLINT = 23, 22, 20, 8
LEAD_BITS = 4
"""Of STATUS. The lowest four are PH, PL, NH and NL, from the top down."""

INFO_MASK, INFO_VALUE = 0xF03000, 0x503000
PATIENCE = 64
"""Sample periods after which a silent device counts as missing."""


class Tag(enum.IntEnum):
    VALID = 0
    FAST = 1
    VALID_LAST = 2
    FAST_LAST = 3
    EMPTY = 6
    OVERFLOW = 7


class Condition(enum.IntEnum):
    """Why a sample is no ECG. Those from `OVERRUN` on stand in for one that was never read."""

    GOOD = 0
    LEAD_OFF = 1
    RECOVERING = 2
    OVERRUN = 3
    NO_DEVICE = 4


class Command(NamedTuple):
    """One transfer. With no `data`, it is a read."""

    name: str
    address: int
    data: int | None = None

    @property
    def bits(self) -> int:
        return (self.address << 1 | (self.data is None)) << WORD_BITS | (self.data or 0)


@dataclass(frozen=True, kw_only=True)
class Max30003Parameters(Parameters):
    """`clk` is the 32,768 Hz that the device has on FCLK."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {"raw": {"width": CODE_BITS, "shift": 0}}

    rate: int = parameter(256, "samples a second", choices=sorted(RATES))
    gain: int = parameter(20, "gain of the device's amplifier", choices=GAINS)
    width: int = parameter(DEFAULT_WIDTH, "bits in an ECG sample", low=8, high=CODE_BITS)
    shift: int = parameter(4, "a count is 2**shift codes of the converter", low=0, high=10)
    burst: int = parameter(8, "words in the FIFO at which a burst begins", low=1, high=24)
    lead_off_na: int = parameter(10, "lead-off current in nA; 0 is off", choices=LEAD_OFF_NA)
    highpass: bool = parameter(False, "the device's 0.5 Hz high-pass, which distorts the ST level")

    @property
    def clocks_per_sample(self) -> int:
        return CLOCK_HZ // self.rate

    @property
    def lowpass_hz(self) -> int:
        return 100 if self.rate >= 250 else 40

    @property
    def volts_per_code(self) -> float:
        return 1 / (self.gain << CODE_BITS - 1)

    @property
    def volts_per_count(self) -> float:
        return self.volts_per_code * (1 << self.shift)

    def commands(self) -> list[Command]:
        """The set-up, and then the two reads that answer each interrupt."""
        master, rate = RATES[self.rate]
        lead_off = bool(self.lead_off_na) << 12 | LEAD_OFF_NA.index(self.lead_off_na) << 8
        bias = 0x17  # both inputs, through 100 MΩ
        filters = self.highpass << 14 | (2 if self.lowpass_hz == 100 else 1) << 12
        return [
            Command("reset", 0x08, 0),
            Command("wake", 0x01),  # INFO is invalid as the first command
            Command("identify", 0x0F),
            Command("general", 0x10, master << 20 | 1 << 19 | lead_off | bias),
            Command("inputs", 0x14, 0),
            Command("channel", 0x15, rate << 22 | GAINS.index(self.gain) << 16 | filters),
            Command("threshold", 0x04, self.burst - 1 << 19 | 4),
            Command("interrupts", 0x02, 1 << EINT | 1 << EOVF | 1),
            Command("lock", 0x01),
            Command("empty", 0x0A, 0),
            Command("synchronise", 0x09, 0),
            Command("status", 0x01),
            Command("burst", 0x20),
        ]


def codes_for(params: Max30003Parameters, counts: ArrayLike) -> Samples:
    """What the converter reads for a signal in output counts."""
    codes: Samples = np.clip(np.asarray(counts, np.int64) << params.shift, *limits(CODE_BITS))
    return codes


def convert(
    params: Max30003Parameters,
    codes: ArrayLike,
    tags: ArrayLike = Tag.VALID,
    status: ArrayLike = 0,
    missed: ArrayLike = Condition.GOOD,
) -> dict[str, Samples]:
    """The core's words, one for each sample period.

    `status` is as read before each code's burst. `missed` says why a period's code was not read.
    """
    codes = checked(codes, CODE_BITS, "ECG codes")
    tags, status, missed = (np.zeros_like(codes) + np.asarray(x) for x in (tags, status, missed))
    is_off = (status >> DCLOFFINT & 1 == 1) & (missed == Condition.GOOD)
    condition = np.select(
        [missed != Condition.GOOD, is_off, tags & Tag.FAST != 0],
        [missed, Condition.LEAD_OFF, Condition.RECOVERING],
        Condition.GOOD,
    )
    scaled = (codes + (1 << params.shift >> 1)) >> params.shift
    held, is_good = np.clip(scaled, *limits(params.width)), condition == Condition.GOOD
    return {
        "ecg": held * is_good,
        "condition": condition,
        "leads": status % 2**LEAD_BITS * is_off,
        "clipped": (((held != scaled) | np.isin(codes, limits(CODE_BITS))) & is_good).astype(int),
    }
