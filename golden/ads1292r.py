"""The ADS1292R front end: its set-up, its frames, and the model of turning them into samples."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .compiled import compiled
from .errors import BadInput
from .parameters import Parameters, parameter
from .samples import DEFAULT_WIDTH, MAX_WIDTH, Samples, checked, limits

RATES = (125, 250, 500, 1000, 2000, 4000, 8000)
GAINS = (6, 1, 2, 3, 4, 8, 12)
"""In the order of their codes in CONFIG1 and CHnSET."""

CODE_BITS = 24
REFERENCE_VOLTS = 2.42
DEVICE_ID = 0x73

PREAMBLE, PREAMBLE_BITS = 0b1100, 4
LEAD_OFF_SHIFT, LEAD_OFF_BITS = 15, 5
STATUS_ZEROS = 13
ECG_LEADS = 0b01100
"""IN2N and IN2P among the lead-off bits RLD, IN2N, IN2P, IN1N, IN1P."""

RECENTRE_AFTER = 8
"""So many saturated samples in a row mean that the offset has jumped."""

_RESET, _START, _RDATAC, _SDATAC, _RREG, _WREG = 0x06, 0x08, 0x10, 0x11, 0x20, 0x40
_FASTEST_SCLK_HZ = 1e6  # so that byte ends are 4 tCLK apart with no pause between bytes
_GUARD_SECONDS = 8e-6  # 4 tCLK of a device whose oscillator is 2 % slow
_PAUSE_SECONDS = 0.08
_SHORTEST_PERIOD = 0.97  # of the nominal one: neither clock is exact
DRDY_TICKS = 3
"""From DRDY falling to chip select."""


class Command(NamedTuple):
    """Bytes under one chip select. `pauses` asks for the long pause first."""

    data: bytes
    pauses: bool = False
    reads_id: bool = False


@dataclass(frozen=True, kw_only=True)
class Ads1292rParameters(Parameters):
    """The SPI master counts time in ticks, each half a period of SCLK."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "ecg-only": {"respiration": False},
        "fpga": {"clock_hz": 12e6},
    }

    rate: int = parameter(250, "samples a second", choices=RATES)
    clock_hz: float = parameter(48e3, "the frequency of clk", low=1e3, high=1e9)
    gain: int = parameter(6, "gain of the ECG channel's amplifier", choices=sorted(GAINS))
    width: int = parameter(DEFAULT_WIDTH, "bits in an ECG sample", low=8, high=MAX_WIDTH)
    shift: int = parameter(7, "a count is 2**shift codes of the converter", low=0, high=16)
    offset_shift: int | None = parameter(
        None,
        "the offset is followed with a time constant of 2**this samples (none: 4.1 s)",
        low=1,
        high=20,
    )
    respiration: bool = parameter(True, "measure respiration on channel 1, or power it down")
    check_tail: bool = parameter(
        True, "clock four bits past each frame, where it repeats, to catch a slip in the data"
    )

    def check(self) -> None:
        ticks = DRDY_TICKS + 2 * self.frame_bits + 1
        if ticks + 2 * self.guard_ticks > _SHORTEST_PERIOD * self.frame_ticks:
            share = _SHORTEST_PERIOD - 2 * _GUARD_SECONDS * self.rate
            needed = math.ceil((ticks + 2) / share) * self.rate
            raise BadInput(
                f"a frame does not fit between samples at {self.rate} Hz with clock_hz "
                f"{self.clock_hz:g}; set clock_hz={needed}"
            )

    @property
    def tick_clocks(self) -> int:
        return math.ceil(self.clock_hz / (2 * _FASTEST_SCLK_HZ))

    @property
    def tick_hz(self) -> float:
        return self.clock_hz / self.tick_clocks

    @property
    def frame_ticks(self) -> int:
        """From one DRDY to the next."""
        return int(self.tick_hz / self.rate)

    @property
    def guard_ticks(self) -> int:
        """How long chip select is held after the last bit, and then stays high."""
        return math.ceil(_GUARD_SECONDS * self.tick_hz)

    @property
    def pause_ticks(self) -> int:
        """The wait for power-up and for a reset, half that for the reference, and the longest
        wait for DRDY."""
        return 1 << math.ceil(math.log2(_PAUSE_SECONDS * self.tick_hz))

    @property
    def reset_ticks(self) -> int:
        """The pulse on RESET, halfway through the first pause, when power-on is over."""
        return 1 << (self.guard_ticks - 1).bit_length()

    @property
    def frame_bits(self) -> int:
        return 3 * CODE_BITS + PREAMBLE_BITS * self.check_tail

    @property
    def offset_bits(self) -> int:
        return self.offset_shift or 9 + RATES.index(self.rate)

    @property
    def volts_per_code(self) -> float:
        return REFERENCE_VOLTS / self.gain / limits(CODE_BITS)[1]

    @property
    def volts_per_count(self) -> float:
        return self.volts_per_code * (1 << self.shift)

    def commands(self) -> list[Command]:
        """The set-up, after which the device gives a frame on each DRDY."""
        registers = [
            RATES.index(self.rate),  # CONFIG1
            0xE0,  # CONFIG2: lead-off comparators and the 2.42 V reference on
            0x10,  # LOFF: 6 nA of direct current, thresholds at 5 % and 95 %
            0x40 if self.respiration else 0x81,  # CH1SET: gain 4, or off with its input shorted
            GAINS.index(self.gain) << 4,  # CH2SET
            0x2C,  # RLD_SENS: right-leg drive on, fed by channel 2
            0x0C,  # LOFF_SENS: both inputs of channel 2
            0x00,  # LOFF_STAT: a 512 kHz device clock
            0xEA if self.respiration else 0x02,  # RESP1: modulator and demodulator, at 112.5°
            0x03,  # RESP2: 32 kHz, internal right-leg reference
        ]
        return [
            Command(bytes([_SDATAC]), pauses=True),
            Command(bytes([_RESET])),
            Command(bytes([_SDATAC]), pauses=True),
            Command(bytes([_RREG, 0, 0]), reads_id=True),
            Command(bytes([_WREG | 1, len(registers) - 1, *registers])),
            Command(bytes([_SDATAC]), pauses=True),  # one pause is too short for the reference
            Command(bytes([_START]), pauses=True),
            Command(bytes([_RDATAC])),
        ]


@dataclass(frozen=True)
class Frames:
    """What came over DOUT: the status word, both channels' signed codes, and four more bits."""

    status: Samples
    respiration: Samples
    ecg: Samples
    tail: Samples

    @classmethod
    def of(cls, ecg: ArrayLike, respiration: ArrayLike = 0, lead_off: ArrayLike = 0) -> Self:
        """Sound frames that carry these codes."""
        codes = checked(ecg, CODE_BITS, "ECG codes")
        zeros = np.zeros_like(codes)
        status = PREAMBLE << (CODE_BITS - PREAMBLE_BITS) | np.add(zeros, lead_off) << LEAD_OFF_SHIFT
        second = checked(np.add(zeros, respiration), CODE_BITS, "respiration codes")
        return cls(status, second, codes, zeros + PREAMBLE)

    def __len__(self) -> int:
        return len(self.ecg)


def codes_for(params: Ads1292rParameters, counts: Samples, offset_volts: float = 0) -> Samples:
    """What the converter reads for a signal in output counts, on top of an electrode offset."""
    codes = checked(counts, MAX_WIDTH) << params.shift
    return np.clip(codes + round(offset_volts / params.volts_per_code), *limits(CODE_BITS))


def convert(params: Ads1292rParameters, frames: Frames) -> dict[str, Samples]:
    """The core's output words, one for each frame, for a sink that takes them in time."""
    status = np.asarray(frames.status, dtype=np.int64)
    bad = (status >> (CODE_BITS - PREAMBLE_BITS) != PREAMBLE) | (status % 2**STATUS_ZEROS != 0)
    if params.check_tail:
        bad |= frames.tail != PREAMBLE
    lead_off = (status >> LEAD_OFF_SHIFT) % 2**LEAD_OFF_BITS
    codes = checked(frames.ecg, CODE_BITS, "ECG codes")
    ecg, saturated = _remove_offset(
        codes,
        bad,
        lead_off & ECG_LEADS != 0,
        params.offset_bits,
        params.shift,
        limits(params.width)[1],
    )
    words = {
        "ecg": ecg,
        "lead_off": lead_off,
        "clipped": (saturated | (np.isin(codes, limits(CODE_BITS)) & ~bad)).astype(np.int64),
        "bad_frame": bad.astype(np.int64),
        "overrun": np.zeros_like(ecg),
    }
    return words | {"respiration": frames.respiration} if params.respiration else words


@compiled(nogil=True)
def _remove_offset(
    codes: NDArray[np.int64],
    bad: NDArray[np.bool_],
    detached: NDArray[np.bool_],
    fraction_bits: int,
    shift: int,
    highest: int,
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    ecg = np.zeros(len(codes), dtype=np.int64)
    saturated = np.zeros(len(codes), dtype=np.bool_)
    offset, centred, stuck = 0, False, 0
    for n in range(len(codes)):
        if bad[n]:
            ecg[n] = ecg[n - 1] if n else 0
        elif detached[n] or not centred:
            offset, centred, stuck = codes[n] << fraction_bits, not detached[n], 0
        else:
            difference = codes[n] - (offset >> fraction_bits)
            offset += difference
            scaled = (difference + ((1 << shift) >> 1)) >> shift
            ecg[n] = min(max(scaled, -highest - 1), highest)
            saturated[n] = ecg[n] != scaled
            stuck = stuck + 1 if saturated[n] else 0
            centred = stuck < RECENTRE_AFTER
    return ecg, saturated
