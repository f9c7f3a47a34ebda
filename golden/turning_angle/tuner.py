"""The tuner's model: measure a block, weigh it against the target, move the settings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from ..errors import BadInput
from ..samples import Samples, checked, limits
from .guard import Guard
from .parameters import (
    FIFO_DEPTH,
    MAX_INTERVAL,
    PERIOD_BITS,
    TARGET_BITS,
    TARGET_FRACTION_BITS,
    EngineParameters,
)
from .points import on_line
from .registers import register_map

VERDICT_DELAY = TARGET_BITS + 1
"""A block's verdict comes with this sample of the next: one target bit is weighed a sample."""

STEP_SHIFT = 4
"""The threshold moves by one code, plus itself shifted down this far."""


@dataclass(frozen=True)
class Verdicts:
    """One entry a measured block: the sample that brought the verdict, the block's PRD in per cent
    (NaN if it had no energy), and the threshold code and window from then on."""

    positions: Samples
    prd: NDArray[np.float64]
    thresholds: Samples
    windows: Samples

    @classmethod
    def from_rows(cls, rows: list[tuple[int, float, int, int]]) -> "Verdicts":
        positions, prd, thresholds, windows = np.array(rows, dtype=np.float64).reshape(-1, 4).T
        return cls(
            positions.astype(np.int64), prd, thresholds.astype(np.int64), windows.astype(np.int64)
        )


@compiled(nogil=True)
def _measure(
    samples: NDArray[np.int64], keep: NDArray[np.bool_], means: NDArray[np.int64], largest: int
) -> tuple[int, int, bool]:
    """Error energy, signal energy, and whether any interval is short of the longest.

    They run from the block's first kept point to the last sample that has left the FIFO. The signal
    energy counts each segment's far end in place of its near one, as the FIFO holds them.
    """
    error = signal = 0
    could_drop = False
    stop = len(samples) - FIFO_DEPTH
    kept = np.flatnonzero(keep)
    for point in range(len(kept) - 1):
        start, end = kept[point], kept[point + 1]
        for index in range(start, min(end, stop)):
            line = on_line(samples[start], samples[end], end - start, index - start)
            error += min(abs(samples[index] - line), largest) ** 2
            word = samples[end if index == start else index]
            signal += min(abs(word - means[index + FIFO_DEPTH]), largest) ** 2
            could_drop |= end - start < MAX_INTERVAL
    return error, signal, could_drop


@compiled(nogil=True)
def _running_mean(samples: NDArray[np.int64], shift: int) -> NDArray[np.int64]:
    """A one-pole low-pass that starts at the first sample, as it stands when each one comes."""
    means = np.empty_like(samples)
    total = 0
    for index, sample in enumerate(samples):
        means[index] = total >> shift
        total = total + sample - means[index] if index else sample << shift
    return means


def allowance(signal_energy: int, target: int) -> int:
    """Signal energy times the target, with each partial product taken up to the next integer."""
    bits = (bit for bit in range(TARGET_BITS) if target >> bit & 1)
    return sum((signal_energy >> (TARGET_FRACTION_BITS - bit)) + 1 for bit in bits)


class Tuner:
    """One run of the tuner, from a start or a restart, under fixed register values."""

    def __init__(
        self, params: EngineParameters, registers: Mapping[str, int], samples: NDArray[np.int64]
    ) -> None:
        self.threshold = registers["threshold"]
        self.window = min(registers["window"], params.longest_window)
        self._params = params
        self._registers = dict(registers)
        self._debt = 0
        self._samples = samples
        self._means = (
            _running_mean(samples, params.mean_shift)
            if params.normalised
            else np.zeros_like(samples)
        )

    def schedule(self) -> Iterator[int]:
        """The samples that bring a verdict."""
        if self._registers["tune"]:
            block = self._params.block_length
            period = self._registers["period"] or 1 << PERIOD_BITS
            yield from range(block + VERDICT_DELAY, len(self._samples), block * period)

    def measure(self, keep: NDArray[np.bool_], position: int) -> tuple[int, int, bool]:
        """What `_measure` finds in the block whose verdict comes with sample `position`."""
        end = position - VERDICT_DELAY
        block = slice(end - self._params.block_length, end)
        largest = limits(self._params.width)[1]
        return _measure(self._samples[block], keep[block], self._means[block], largest)

    def judge(
        self, keep: NDArray[np.bool_], position: int, guard: Guard | None = None
    ) -> tuple[float, int, int]:
        """Act on the verdict that comes with sample `position`, and return the PRD and settings."""
        error, signal, could_drop = self.measure(keep, position)
        allowed = allowance(signal, self._registers["target"])
        if guard is None:
            self._steer(error - allowed, could_drop)
        else:
            self._fund(error, allowed, guard)
        prd = 100 * (error / signal) ** 0.5 if signal else float("nan")
        return prd, self.threshold, self.window

    def _fund(self, error: int, allowed: int, guard: Guard) -> None:
        is_full = self._debt >= 1 << self._params.energy_bits
        # Credit grows only while the guard could spend it, or a clean hour would excuse a bad one.
        self._debt += (0 if is_full else error) - (allowed if guard.binds else 0)
        guard.credit, guard.binds = ~self._debt, False

    def _steer(self, excess: int, could_drop: bool) -> None:
        balance = self._debt + excess
        if balance >= 0 and excess >= 0:
            self._keep_more()
        elif balance < 0 and could_drop:
            self._keep_fewer()
        # Credit lapses when it is not needed at once, or a clean hour would excuse a bad one.
        if balance < 0 and self._debt < 0:
            self._debt = 0
        elif balance < 1 << self._params.energy_bits:
            self._debt = balance

    def _keep_more(self) -> None:
        floor = self._params.shorten_code if self.window > 1 else 0
        if self.threshold > floor:
            self.threshold -= 1 + (self.threshold >> STEP_SHIFT)
        elif self.window > 0:
            self.window -= 1

    def _keep_fewer(self) -> None:
        can_lengthen = self.window < self._params.longest_window
        if self.window == 0 or (can_lengthen and self.threshold >= self._params.lengthen_code):
            self.window += 1
        elif self.threshold < self._params.top_code:
            self.threshold += 1 + (self.threshold >> STEP_SHIFT)


def tune(
    params: EngineParameters,
    samples: Samples,
    keep: NDArray[np.bool_],
    settings: Mapping[str, int] | None = None,
) -> Verdicts:
    """The tuner with no guard, on points that its verdicts leave alone. `settings` are by name."""
    params, signal = params.replace(guard=False), checked(samples, params.width)
    keep = np.ascontiguousarray(keep, dtype=np.bool_)
    if keep.shape != signal.shape:
        raise BadInput(f"{keep.size} flags cannot mark {len(signal)} samples; give one for each")
    if np.diff(np.flatnonzero(keep), prepend=-1, append=len(keep)).max() > MAX_INTERVAL:
        raise BadInput(f"kept samples are too far apart; keep one in every {MAX_INTERVAL}")
    registers = register_map(params)
    for name, value in (settings or {}).items():
        registers[name].check(value)
    tuner = Tuner(params, registers.reset_values() | dict(settings or {}), signal)
    return Verdicts.from_rows([(at, *tuner.judge(keep, at)) for at in tuner.schedule()])
