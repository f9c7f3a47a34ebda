"""Write leads as `.npy`, `.csv`, WFDB, EDF+ or BDF+: whole or not at all, and a block at a time."""

import csv
import math
import os
import re
import shutil
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import edf_writer
from . import units as unit_names
from .errors import RecordError
from .files import check_destination, replacing
from .moment import Moment
from .recording import BLOCK, DEFAULT_GAIN, Lead, Recording
from .spool import Spool

GAP = -(1 << 31)
"""What a `.npy` file holds in place of an invalid sample, as WFDB's 32-bit format does."""

_MAX_FRAME = 1 << 16  # samples in a WFDB frame
_FORMULA_SIGNS = ("=", "+", "-", "@")


def check_output(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any long work, a path to which no recording can be saved."""
    target = check_destination(path)
    suffix = target.suffix.lower()
    if suffix not in _WRITERS:
        raise RecordError(
            f"cannot tell the format of {target}; end it in .edf, .bdf, .npy, .csv or .hea"
        )
    if suffix == ".hea":
        if not re.fullmatch(r"[A-Za-z0-9_-]+\.hea", target.name):
            raise RecordError(
                f"WFDB tools cannot open a record named {target.name!r}; "
                "use only letters, digits, _ and - before .hea"
            )
        check_destination(target.with_suffix(".dat"))
    return target


def files_of(path: Path) -> list[Path]:
    """The files that saving to `path` writes."""
    return [path, path.with_suffix(".dat")] if path.suffix == ".hea" else [path]


def save(
    path: str | os.PathLike[str], signals: Recording | Lead | Sequence[Recording | Lead]
) -> list[str]:
    """Write the format that the extension names. Returns notes on what it could not hold as is."""
    target = check_output(path)
    given = [signals] if isinstance(signals, Recording | Lead) else signals
    leads = [item.as_lead() if isinstance(item, Recording) else item for item in given]
    if not leads or not all(lead.length for lead in leads):
        raise RecordError(f"cannot write {target}: there are no samples")
    writer, bytes_per_sample = _WRITERS[target.suffix.lower()]
    needed = bytes_per_sample * sum(lead.length for lead in leads)
    free = shutil.disk_usage(target.parent).free
    if 0 < free < needed:
        raise RecordError(
            f"cannot write {target}: it needs {needed / 1e6:,.1f} MB and the disk has "
            f"{free / 1e6:,.1f} MB of space left; make room, or write elsewhere"
        )
    return writer(target, leads)


def _write_npy(target: Path, leads: Sequence[Lead]) -> list[str]:
    if len(leads) > 1:
        raise RecordError(
            f"a .npy file holds one lead, not {len(leads)}; give --channel, or write .hea or .csv"
        )
    missing = 0
    with replacing(target) as scratch, scratch.open("wb") as file:
        header = {"descr": "<i8", "fortran_order": False, "shape": (leads[0].length,)}
        np.lib.format.write_array_header_1_0(file, header)
        for samples, valid in leads[0].blocks():
            file.write(np.where(valid, samples, GAP).astype("<i8").tobytes())
            missing += int(np.count_nonzero(~valid))
    notes = [f"{missing:,} samples in gaps read {GAP} in {target}"] if missing else []
    return notes + _unsaid(target, leads)


class _Codes:
    """A lead's stored codes, read once so that leads can be interleaved in little memory."""

    def __init__(self, lead: Lead, folder: Path) -> None:
        self._spool = Spool(np.int32, str(folder))
        self.peak = self.total = 0
        for samples, valid in lead.blocks():
            codes = samples + lead.baseline
            self.peak = max(self.peak, int(np.abs(codes[valid]).max(initial=0)))
            if self.peak >= -GAP:
                raise RecordError(f"lead {lead.name} needs over 32 bits; write .npy instead")
            self._spool.append(np.where(valid, codes, GAP))

    def read(self, first: int, stop: int) -> NDArray[np.int64]:
        """Past the end of the lead is a gap."""
        codes = self._spool.read(first, stop).astype(np.int64)
        return np.pad(codes, (0, stop - first - len(codes)), constant_values=GAP)


def _write_csv(target: Path, leads: Sequence[Lead]) -> list[str]:
    fs, length = leads[0].fs, max(lead.length for lead in leads)
    if any(lead.fs != fs for lead in leads):
        raise RecordError("a .csv file holds leads of one rate; give --channel, or write .hea")
    columns = [_Codes(lead, target.parent) for lead in leads]
    time_format = f"{{:.{max(6, math.ceil(math.log10(fs)) + 3)}f}}".format
    rows = max(1, BLOCK // 8 // len(leads))
    with replacing(target) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time_s", *map(_heading, leads)])
        for first in range(0, length, rows):
            stop = min(first + rows, length)
            times = map(time_format, ((np.arange(first, stop) + leads[0].start) / fs).tolist())
            cells = (_cells(c.read(first, stop), x) for c, x in zip(columns, leads, strict=True))
            file.write("\n".join(map(",".join, zip(times, *cells, strict=True))) + "\n")
    return _unsaid(target, leads)


def _unsaid(target: Path, leads: Sequence[Lead]) -> list[str]:
    """A note on what a file of bare values has no place for."""
    lost = [f"that it starts at {moment}"] if (moment := leads[0].first_moment) else []
    if any(lead.assumed for lead in leads) and target.suffix.lower() == ".csv":
        lost.append("that its scale was only assumed")
    return [f"{target} does not say {' or '.join(lost)}; .hea and .edf do"] if lost else []


def _heading(lead: Lead) -> str:
    name = _one_line(lead.name)
    if name.startswith(_FORMULA_SIGNS):
        name = f"'{name}"  # a spreadsheet would run it
    return f"{name}_mV" if lead.microvolts_per_count else f"{name} ({_one_line(lead.units)})"


def _cells(codes: NDArray[np.int64], lead: Lead) -> list[str]:
    gain = lead.gain / (unit_names.millivolts(lead.units) or 1)
    most = max(0, math.ceil(math.log10(abs(gain)))) + 6
    exact = (d for d in range(most) if math.isclose(round(1 / gain, d), 1 / gain, rel_tol=1e-13))
    decimals = next(exact, most)
    levels, places = np.unique(codes, return_inverse=True)
    texts = [
        "nan" if code == GAP else f"{(code - lead.baseline) / gain:.{decimals}f}"
        for code in levels.tolist()
    ]
    return np.array(texts, dtype=object)[places].tolist()


def _write_wfdb(target: Path, leads: Sequence[Lead]) -> list[str]:
    per_frame = _samples_per_frame(leads)
    frames = max(-(-lead.length // count) for lead, count in zip(leads, per_frame, strict=True))
    columns = [_Codes(lead, target.parent) for lead in leads]
    # The lowest code of a format marks a gap, so a valid -32768 needs the wider one.
    bits = 16 if max(column.peak for column in columns) < 1 << 15 else 32
    invalid = -(1 << (bits - 1))
    data = target.with_suffix(".dat")
    step = max(1, BLOCK // sum(per_frame))
    with replacing(target) as header_scratch, replacing(data) as data_scratch:
        with data_scratch.open("wb") as file:
            for first in range(0, frames, step):
                stop = min(first + step, frames)
                parts = []
                for column, count in zip(columns, per_frame, strict=True):
                    codes = np.maximum(column.read(first * count, stop * count), invalid)
                    column.total += int(codes.sum())
                    parts.append(codes.reshape(-1, count))
                file.write(np.hstack(parts).astype(f"<i{bits // 8}").tobytes())
        lines = [f"{target.stem} {len(leads)} {_decimal(leads[0].fs / per_frame[0])} {frames}"]
        if moment := leads[0].first_moment:
            day = moment.day
            lines[0] += f" {Moment(moment.clock)}" + (f" {day:%d/%m}/{day.year:04}" if day else "")
        for lead, column, count in zip(leads, columns, per_frame, strict=True):
            storage = f"{bits}x{count}" if count > 1 else f"{bits}"
            # WFDB's own word for an uncalibrated signal is a gain of 0, which it takes as 200.
            is_uncalibrated = "gain" in lead.assumed and lead.gain == DEFAULT_GAIN
            gain = 0 if is_uncalibrated else lead.gain
            scale = f"{_decimal(gain)}({lead.baseline})/{_wfdb_units(lead.units)}"
            initial = max(int(column.read(0, 1)[0]), invalid)
            checksum = (column.total + 0x8000) % 0x10000 - 0x8000
            fields = f"{bits} 0 {initial} {checksum} 0 {_one_line(lead.name)}"
            lines.append(f"{data.name} {storage} {scale} {fields}")
        if leads[0].start:
            lines.append(f"# offset_s: {leads[0].start / leads[0].fs:.9f}")
        for index, lead in enumerate(leads):
            if lead.assumed:
                lines.append(f"# assumed for signal {index}: {' '.join(lead.assumed)}")
        header_scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return [
        f"lead {lead.name} ends in a gap of {frames * count - lead.length:,} samples, "
        "because all leads of a WFDB record last equally long"
        for lead, count in zip(leads, per_frame, strict=True)
        if lead.length < frames * count
    ]


def _samples_per_frame(leads: Sequence[Lead]) -> list[int]:
    slowest = min(lead.fs for lead in leads)
    ratios = [Fraction(lead.fs / slowest).limit_denominator(_MAX_FRAME) for lead in leads]
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    counts = [int(ratio * common) for ratio in ratios]
    fits = (math.isclose(x.fs, slowest * r) for x, r in zip(leads, ratios, strict=True))
    if sum(counts) > _MAX_FRAME or not all(fits):
        raise RecordError("the leads' rates share no WFDB frame; give --channel to write one")
    return counts


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _wfdb_units(units: str) -> str:
    if unit_names.millivolts(units):
        return str(unit_names.standard(units))
    return re.sub(r"[^A-Za-z0-9^?%/-]+", "_", units) or "NU"


def _one_line(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text).strip()


# Each with the fewest bytes that it needs on disk for a sample.
_WRITERS: dict[str, tuple[Callable[[Path, Sequence[Lead]], list[str]], int]] = {
    ".npy": (_write_npy, 8),
    ".csv": (_write_csv, 8),
    ".hea": (_write_wfdb, 6),
    ".edf": (edf_writer.write, 10),
    ".bdf": (edf_writer.write, 11),
}
