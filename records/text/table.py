"""Read the rows of a table into columns of numbers, a block of lines at a time."""

import io
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import RecordError
from ..scaling import Numbers, Values
from ..spool import Spool
from ..tables import cells
from ..tables.cells import SPACES
from ..tables.shapes import MAX_LEADS
from . import serial
from .layout import COMMENT_SIGNS, Layout, is_comment

_CELLS = 1 << 18  # parsed at a time
_MAX_FOOTER = 30  # lines
_PADDING = " \t\r\n,;|\x1a\0\ufeff\xa0"


class Table:
    """The `wanted` columns of `lines`, which follow the `header` lines of the file `name`.

    The column `key` names each row's lead. It reads as the numbers that `labels` gives the names.
    """

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        lines: Iterable[str],
        layout: Layout,
        width: int,
        wanted: Sequence[int],
        key: int | None = None,
    ) -> None:
        self._name, self._layout, self._width = name, layout, width
        # A header line of numbers alone must not take a sample of the same value with it.
        self._header = {x.strip(_PADDING) for x in header if re.search(r"[^\W\d]", x)}
        self._key = key
        kinds = [*layout.kinds, *["missing"] * width][:width]
        self._remark_columns = [
            i for i in range(width) if kinds[i] == "missing" and i not in wanted
        ]
        self.labels: dict[str, int] = {}
        self._tail: list[tuple[int, str]] = []
        self.remarks = 0
        wanted = list(dict.fromkeys([*wanted, *([] if key is None else [key])]))
        self._columns = {index: Spool(np.float64) for index in wanted}
        self._faults: dict[int, tuple[int, str]] = {}  # each column's first: its row, and a message
        self._footer: list[int] = []  # line numbers of the rows of text that end the table so far
        self._rows = 0
        self.blank_lines = 0
        self.first_blank_line = 0
        self._last_line = len(header)

        number, rest = len(header) + 1, iter(lines)
        while block := list(itertools.islice(rest, _CELLS // width)):
            self._add(block, number)
            number += len(block)
        self.footer_line = self._footer[0] if 0 < len(self._footer) <= _MAX_FOOTER else None
        self.length = self._rows - (len(self._footer) if self.footer_line else 0)
        self.cut_line = None
        if self._tail and not self._footer:
            last, *others = (line for _, line in reversed(self._tail))
            if serial.is_cut(last, others, layout, is_last=True):
                self.cut_line, self.length = self._tail[-1][0], self.length - 1

    def column(self, index: int) -> Numbers:
        """Raises `RecordError` if one of its cells is neither a number nor a gap."""
        row, message = self._faults.get(index, (self.length, ""))
        if row < self.length:
            raise RecordError(message)
        spool = self._columns[index]
        return Numbers(self.length, lambda first, stop: spool.read(first, min(stop, self.length)))

    def head(self, index: int) -> Values:
        """The numbers in a column, whatever else is in it, for a table of a few rows."""
        values = self._columns[index].read(0, self.length)
        return values[np.isfinite(values)]

    def _add(self, block: list[str], first_number: int) -> None:
        lines, numbers = self._rows_of(block, first_number)
        if not lines:
            return
        frame = self._frame(lines)
        is_remark = self._are_remarks(frame)
        if is_remark.any():
            self.remarks += int(is_remark.sum())
            lines = list(itertools.compress(lines, ~is_remark))
            numbers, frame = list(itertools.compress(numbers, ~is_remark)), frame[~is_remark]
            if not lines:
                return
        near = slice(-serial.NEIGHBOURS, None)
        self._tail = [*self._tail, *zip(numbers[near], lines[near], strict=True)][near]
        for order, (index, spool) in enumerate(self._columns.items()):
            values, is_text = self._values(frame[index], index)
            spool.append(values)
            if is_text.any():
                row = int(is_text.argmax())
                cell = str(frame[index].iloc[row]).strip()[:40]
                cause = f"{cell!r} is not a number; mend it, or write NaN for a missing sample"
                self._fault([index], row, numbers[row], cause)
            if order == 0:
                last_value = np.flatnonzero(~is_text)[-1:]
                kept = [] if len(last_value) else self._footer
                after = int(last_value[0]) + 1 if len(last_value) else 0
                self._footer = [*kept, *numbers[after:]][: _MAX_FOOTER + 1]
        # A remark may follow a row, but one more number means that the columns have slipped.
        surplus = np.isfinite(self._values(frame[self._width], self._width)[0])
        if surplus.any():
            row = int(surplus.argmax())
            cause = f"more than the {self._width} values of the other rows; mend that line"
            self._fault(list(self._columns), row, numbers[row], cause)
        self._rows += len(lines)

    def _are_remarks(self, frame: pd.DataFrame) -> NDArray[np.bool_]:
        """The rows that have words in a column of text, and nothing in any other."""
        is_remark = np.zeros(len(frame), dtype=np.bool_)
        is_empty = frame[list(self._columns)].isna().all(axis=1).to_numpy()
        if is_empty.any():
            texts = self._remark_columns
            is_remark = is_empty & frame[[*texts, self._width]].notna().any(axis=1).to_numpy()
        return is_remark

    def _fault(self, columns: Sequence[int], row: int, line: int, cause: str) -> None:
        fault = (self._rows + row, f"{self._name}, line {line}: {cause}")
        for index in columns:
            self._faults[index] = min(self._faults.get(index, fault), fault)

    def _rows_of(self, block: list[str], first_number: int) -> tuple[list[str], Sequence[int]]:
        """The lines that are not blank, comments or the header again, and their numbers."""
        bare = [line.strip(_PADDING) for line in block]
        text = "\n".join(["", *bare, ""])
        signs = ("\n\n", '\n""', *COMMENT_SIGNS)
        if not any(sign in text for sign in signs) and self._header.isdisjoint(bare):
            self._count_blanks(first_number)
            self._last_line = first_number + len(block) - 1
            return block, range(first_number, first_number + len(block))
        lines, numbers = [], []
        for number, (line, text) in enumerate(zip(block, bare, strict=True), first_number):
            if not text.strip(_PADDING + '"'):
                continue
            self._count_blanks(number)
            if text not in self._header and not is_comment(text):
                lines.append(line)
                numbers.append(number)
            self._last_line = number
        return lines, numbers

    def _count_blanks(self, number: int) -> None:
        if number > self._last_line + 1:
            self.first_blank_line = self.first_blank_line or self._last_line + 1
            self.blank_lines += number - self._last_line - 1

    def _frame(self, lines: list[str]) -> pd.DataFrame:
        layout = self._layout
        decimal = layout.decimals[layout.kinds.index("number")]
        spelled = [i for i in self._columns if self._decimal(i) != decimal or self._is_clock(i)]
        # A first row of full width tells pandas how many columns to allow for.
        text = layout.separator.join("0" * (self._width + 1)) + "\n" + "".join(lines)
        try:
            frame = pd.read_csv(
                io.StringIO(text.replace("\0", "")),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                header=None,
                usecols=[*self._columns, *self._remark_columns, self._width],
                dtype=dict.fromkeys([*spelled, *self._columns.keys() & {self._key}], object),
                decimal=decimal,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                engine="c",
            )
        except (ValueError, OverflowError):
            frame = pd.DataFrame()
        if len(frame) == len(lines) + 1:
            return frame.iloc[1:]
        # A stray quote has joined lines, so split each by itself.
        rows = [cells.split(line.rstrip("\n"), layout.separator) for line in lines]
        return pd.DataFrame([(row + [""] * (self._width + 1))[: self._width + 1] for row in rows])

    def _decimal(self, index: int) -> str:
        decimals = self._layout.decimals
        return decimals[min(index, len(decimals) - 1)]

    def _is_clock(self, index: int) -> bool:
        return self._layout.kinds[index : index + 1] == ["clock"]

    def _values(self, column: "pd.Series[Any]", index: int) -> tuple[Values, NDArray[np.bool_]]:
        """The numbers in a column, and which cells hold text instead."""
        if index == self._key:
            return self._label_codes(column), np.zeros(len(column), dtype=np.bool_)
        if column.dtype.kind in "iuf":
            return column.to_numpy(dtype=np.float64), np.zeros(len(column), dtype=np.bool_)
        codes, spellings = pd.factorize(column)
        texts = (cells.tidy(str(cell)) for cell in spellings.tolist())
        if self._is_clock(index):
            parsed = [cells.clock(text) for text in texts]
        else:
            suffix = "".join(self._layout.suffixes[index : index + 1])
            bare = (text.removesuffix(suffix).rstrip() for text in texts)
            parsed = [cells.number(text, self._decimal(index)) for text in bare]
        parsed.append(np.nan)  # pandas gives a missing cell the code -1
        is_text = np.array([value is None for value in parsed])
        return np.array(parsed, dtype=np.float64)[codes], is_text[codes]

    def _label_codes(self, column: "pd.Series[Any]") -> Values:
        codes, spellings = pd.factorize(column)
        known = [self.labels.setdefault(cells.tidy(str(x)), len(self.labels)) for x in spellings]
        if len(self.labels) > MAX_LEADS:
            raise RecordError(f"{self._name} names over {MAX_LEADS} leads; save each as a column")
        return np.array([*known, np.nan])[codes]
