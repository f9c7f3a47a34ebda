"""The device's side of the pins as bench steps, for the batch runner and the power estimate."""

from collections.abc import Iterator, Set
from functools import cache
from itertools import groupby

import numpy as np

from ...golden import max30003 as device
from ...golden.max30003 import CLOCK_HZ, CODE_BITS, Max30003Parameters, Tag
from ...golden.samples import Samples
from ..case import Step

_SYNCHRONISER_CLOCKS = 2
_CLOSING_CLOCKS = 2


@cache
def _step(sdo: bool, int_n: bool, clocks: int) -> Step:
    return Step(0, {"afe_sdo": sdo, "afe_int_n": int_n}, clocks)


def _bits(value: int, bits: int) -> Iterator[Step]:
    runs = groupby(f"{value:0{bits}b}")
    return (_step(bit == "1", True, 2 * len(list(run))) for bit, run in runs)


class Waveform:
    """A sound device, timed for a master that starts from reset and is never kept waiting."""

    def __init__(self, params: Max30003Parameters) -> None:
        self.steps: list[Step] = []
        self._params, self._clocks, self._first_tick = params, 0, 0
        for command in params.commands()[:-2]:
            if command.name == "synchronise":
                self._first_tick = self._clocks * params.rate // CLOCK_HZ + 1
                self._idle(self._time_of(0) - 1 - self._clocks)
            self._read(device.INFO_VALUE * (command.name == "identify"))

    def play(
        self,
        codes: Samples,
        tags: Samples | int = Tag.VALID,
        status: Samples | int = 0,
        stops: Set[int] = frozenset(),
        pause_clocks: int = 0,
    ) -> None:
        """A burst ends where `status` changes, and at each of `stops`, which a pause follows."""
        zeros = np.zeros_like(codes)
        words = (codes % 2**CODE_BITS << 6 | (zeros + tags) << device.TAG_SHIFT).tolist()
        flags = zeros + status
        ends = {len(codes), *stops, *(np.flatnonzero(np.diff(flags)) + 1).tolist()}
        # A shorter burst could not keep up with a fast device.
        length = max(self._params.burst, 8)
        start = 0
        while start < len(words):
            stop = next((at for at in range(start + 1, start + length) if at in ends), None)
            stop = stop or start + length
            self._idle(self._time_of(stop) - self._clocks)
            words[stop - 1] |= Tag.VALID_LAST << device.TAG_SHIFT
            self._burst(int(flags[start]), words[start:stop])
            if stop in stops and stop < len(words):
                self._idle(pause_clocks)
            start = stop

    def _burst(self, status: int, words: list[int]) -> None:
        self._add([_step(False, False, _SYNCHRONISER_CLOCKS)])
        self._read(status | 1 << device.EINT)
        self._idle(1 + 2 * device.COMMAND_BITS)
        for word in words:
            self._add([*_bits(word, device.WORD_BITS), _step(False, True, 1)])
        self._idle(1)

    def _read(self, value: int) -> None:
        self._idle(1)
        self._add(list(_bits(value, device.COMMAND_BITS + device.WORD_BITS)))
        self._idle(_CLOSING_CLOCKS)

    def _time_of(self, sample: int) -> int:
        return -(-(self._first_tick + sample) * CLOCK_HZ // self._params.rate)

    def _idle(self, clocks: int) -> None:
        if clocks > 0:
            self._add([_step(False, True, clocks)])

    def _add(self, steps: list[Step]) -> None:
        self.steps += steps
        self._clocks += sum(step.clocks for step in steps)
