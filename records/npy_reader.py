"""Read a `.npy` file: integer counts with the baseline removed, or voltages."""

import math
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import arrays, scaling
from .errors import RateNeeded, RecordError
from .recording import DEFAULT_GAIN, Block, Lead
from .source import Hints, Source
from .tables.sheet import Sheet
from .tables.source import TableSource
from .tables.statements import Heading
from .units import COUNTS
from .writing import GAP

_NAME = "ECG"


def read(path: Path, name: str, hints: Hints) -> Source:
    """One lead, or a table whose longer way is time."""
    array = None
    with suppress(ValueError, SyntaxError, TypeError, TokenError, EOFError, OverflowError):
        array = np.lib.format.open_memmap(path, "r")  # `NpySource` says what is wrong otherwise
    if array is not None and array.ndim and array.size:
        is_table = array.dtype.names or (
            array.dtype.kind in "iuf" and array.size > max(array.shape)
        )
        if is_table and (columns := arrays.columns_of(array, gap=GAP)):
            heading = Heading([], [])
            if array.dtype.kind in "iu":
                heading.unit, heading.baseline = COUNTS, 0
            return TableSource(name, NpySource.format, [Sheet(name, columns, heading)], hints)
    return NpySource(path, name, hints)


class NpySource(Source):
    """An array of one row or one column."""

    format = "npy"
    channels = (_NAME,)

    def __init__(self, path: Path, name: str, hints: Hints) -> None:
        self.name, self._path, self._hints = name, path, hints
        with path.open("rb") as file:
            try:
                if np.lib.format.read_magic(file) == (1, 0):
                    shape, _, self._dtype = np.lib.format.read_array_header_1_0(file)
                else:
                    shape, _, self._dtype = np.lib.format.read_array_header_2_0(file)
            except (ValueError, SyntaxError, TypeError, TokenError) as error:
                raise RecordError(f"{name} is not a .npy file; save it with numpy.save") from error
            self._offset = file.tell()
        self._length = math.prod(shape)
        if self._dtype.kind not in "iuf" or not 0 <= self._length == max(shape, default=-1):
            raise RecordError(
                f"{name} holds {self._dtype} of shape {shape}; "
                "save numbers, in a one-dimensional array or with a column for each lead"
            )
        if self._dtype.kind == "f" and hints.units is None:
            raise RecordError(
                f"{name} holds {self._dtype}, not integer counts; give --units V, mV, uV or counts"
            )
        held = (path.stat().st_size - self._offset) // self._dtype.itemsize
        if held < self._length:
            raise RecordError(
                f"{name} is cut short: it holds {held:,} of {self._length:,} samples; copy it again"
            )

    def lead(self, index: int) -> Lead:
        hints = self._hints
        if hints.fs is None:
            raise RateNeeded(self.name)
        if self._dtype.kind == "f" or hints.units not in (None, COUNTS):
            numbers = scaling.Numbers(self._length, self._measures)
            scale = scaling.choose(self.name, numbers, hints, hints.units)
            return scale.lead(self.name, _NAME, hints.fs, numbers)
        return Lead(
            record=self.name,
            name=_NAME,
            fs=hints.fs,
            length=self._length,
            fetch=self._counts,
            gain=hints.gain or DEFAULT_GAIN,
            baseline=hints.baseline or 0,
            assumed=() if hints.gain else ("gain",),
        )

    def _read(self, first: int, stop: int) -> NDArray[Any]:
        offset = self._offset + first * self._dtype.itemsize
        return np.fromfile(self._path, self._dtype, stop - first, offset=offset)

    def _measures(self, first: int, stop: int) -> scaling.Values:
        values = self._read(first, stop).astype(np.float64)
        return np.where(values == GAP, np.nan, values)

    def _counts(self, first: int, stop: int) -> Block:
        codes = self._read(first, stop)
        if max(int(codes.max()), -int(codes.min())) > scaling.MAX_COUNT:
            raise RecordError(f"{self.name} holds values too large for samples; scale them down")
        samples = codes.astype(np.int64)
        return samples - (self._hints.baseline or 0), samples != GAP
