"""Read files of named arrays: MATLAB's `.mat`, HDF5, and NumPy's `.npz`."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import likeness
from . import units as unit_names
from .errors import RecordError, damaged
from .scaling import Numbers, Values
from .source import Hints, Source
from .tables import packets, shapes, statements
from .tables.sheet import Column, Sheet
from .tables.source import TableSource
from .tables.statements import Heading

_SHORTEST = 8  # values: fewer are settings, not samples
_MAX_DEPTH = 8
_MAX_VARIABLES = 4096
_NAMES = re.compile(
    r"labels?|titles?|leads?|(ch(an(nel)?)?|sig(nal)?|lead|col(umn)?)(s|_?names?)", re.I
)

Variable = tuple[str, Any]
"""A path, and a number, text, a list of text, or an array that may still be in its file."""


def matlab(path: Path, name: str, hints: Hints) -> Source:
    from scipy.io import loadmat

    with damaged(name, "MATLAB"), warnings.catch_warnings(action="ignore"):
        contents = loadmat(path, simplify_cells=True, appendmat=False)
    return _source(name, "MATLAB", list(_flattened(contents)), hints)


def npz(path: Path, name: str, hints: Hints) -> Source:
    with damaged(name, ".npz"), np.load(path, allow_pickle=False) as archive:
        return _source(name, "npz", list(_flattened(dict(archive))), hints)


def hdf5(path: Path, name: str, hints: Hints) -> Source:
    """MATLAB saves version 7.3 as HDF5. Its arrays are read a block at a time."""
    import h5py

    variables: list[Variable] = []

    def visit(key: str, item: Any) -> None:
        if "#" in key or len(variables) > _MAX_VARIABLES:  # MATLAB's own bookkeeping
            return
        own = {k: v for k, v in item.attrs.items() if not k.startswith("MATLAB")}
        variables.extend(_flattened(own, f"{key}/"))
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.size:
            return
        if item.attrs.get("MATLAB_class") == b"char" and item.size < 1 << 16:
            rows = ["".join(map(chr, row)) for row in np.atleast_2d(item[()]).T]
            variables.append((key, rows if len(rows) > 1 else rows[0]))
        elif item.size >= _SHORTEST and (item.dtype.kind in "iuf" or item.dtype.names):
            variables.append((key, item))
        elif item.size < 1 << 16:
            variables.extend(_flattened({key: item[()]}))

    with damaged(name, "HDF5"):
        file = h5py.File(path, "r")
        visit("", file)
        file.visititems(visit)
        return _source(name, "MATLAB" if file.userblock_size else "HDF5", variables, hints)


def columns_of(
    array: Any, name: str = "", unit: str | None = None, gap: float = np.nan
) -> list[Column]:
    """The signals of an array whose longest axis is time, or the fields of a structured one."""
    shape, fields = array.shape, array.dtype.names
    time = int(np.argmax(shape))
    others = [axis for axis, size in enumerate(shape) if axis != time and size > 1]
    if len(others) > 1 or (others and (fields or shape[others[0]] > shapes.MAX_LEADS)):
        return []

    def numbers(which: int | str) -> Numbers:
        def read(first: int, stop: int) -> Values:
            index = which if isinstance(which, int) else 0
            place = [index if axis in others else 0 for axis in range(len(shape))]
            part = array[tuple(slice(first, stop) if a == time else x for a, x in enumerate(place))]
            with np.errstate(invalid="ignore"):
                values = np.asarray(part[which] if fields else part, dtype=np.float64)
            return np.where(values == gap, np.nan, values)

        return Numbers(shape[time], read)

    if fields:
        kept = [x for x in fields if array.dtype[x].kind in "iuf"]
        return [Column.of(*unit_names.split(x), numbers(x), i) for i, x in enumerate(kept, 1)]
    count = shape[others[0]] if others else 1
    names = [name] if count == 1 else [name and f"{name} {i + 1}" for i in range(count)]
    return [Column.of(x, unit, numbers(i), i + 1) for i, x in enumerate(names)]


def _flattened(entries: Mapping[str, Any], path: str = "") -> Iterator[Variable]:
    if path.count("/") > _MAX_DEPTH:
        return
    for key, value in entries.items():
        here = f"{path}{key}"
        is_plain = isinstance(value, np.ndarray | np.generic) and not value.dtype.names
        if is_plain and (value.dtype.kind not in "iuf" or value.size < 2):
            value = value.item() if value.size == 1 else value.ravel().tolist()
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        if isinstance(value, list) and all(isinstance(x, str | bytes) for x in value):
            yield here, [x.decode(errors="replace") if isinstance(x, bytes) else x for x in value]
        elif isinstance(value, list):
            items = {str(i): item for i, item in enumerate(value[: shapes.MAX_LEADS], 1)}
            yield from _flattened(items, f"{here}/")
        elif isinstance(value, Mapping):
            yield from _flattened(value, f"{here}/")
        elif not key.startswith("__"):
            yield here, value


def _source(name: str, format: str, variables: Sequence[Variable], hints: Hints) -> Source:
    variables = [x for x in variables if not any(map(likeness.is_personal, x[0].split("/")[-1:]))]
    arrays = [x for x in variables if getattr(x[1], "size", 0) >= _SHORTEST]
    words = [x for x in variables if isinstance(x[1], str | int | float | list)]
    # A rate given once for each signal.
    for path, value in variables:
        is_list = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
        if is_list and 0 < value.size < 64 and np.ptp(value) == 0:
            words.append((path, value.flat[0].item()))
    groups: dict[tuple[str, int], list[Column]] = {}
    for path, array in arrays:
        if array.dtype.kind in "iuf" or array.dtype.names:
            folder = path.rpartition("/")[0]
            columns = columns_of(array, *packets.name_of(path))
            _label(columns, [x for x in words if x[0].rpartition("/")[0] in (folder, path)])
            groups.setdefault((folder, max(array.shape)), []).extend(columns)
    longest = max((length for (_, length), columns in groups.items() if columns), default=0)
    sheets = [
        Sheet(name, columns, _heading(words, folder))
        for (folder, length), columns in sorted(groups.items(), key=lambda group: -group[0][1])
        if columns and (length >= min(longest, 64))
    ]
    if not sheets:
        raise RecordError(
            f"{name} is a {format} file with no vector or matrix of samples; "
            "save them as a plain numeric array (in MATLAB, table2array)"
        )
    return TableSource(name, format, sheets, hints)


def _label(columns: Sequence[Column], words: Sequence[Variable]) -> None:
    """Name columns from lists as long as they are, such as AcqKnowledge's `labels` and `units`."""
    for path, value in words:
        key, texts = path.rpartition("/")[2], [value] if isinstance(value, str) else value
        if isinstance(texts, list) and len(texts) == len(columns):
            for column, text in zip(columns, texts, strict=True):
                if _NAMES.fullmatch(key) and (len(columns) > 1 or likeness.is_ecg_name(text)):
                    column.name = text.strip()[:80]
                elif key.lower() in ("unit", "units") and not column.is_named_time:
                    column.unit = unit_names.known(text.strip()) or column.unit


def _heading(words: Sequence[Variable], folder: str) -> Heading:
    """What is said beside a sheet's arrays, or failing that anywhere in the file."""
    general, own = Heading([], []), Heading([], [])
    said = dict(words)
    for path, value in words:
        if not isinstance(value, list):
            if path == "isi":  # AcqKnowledge's sample interval
                path, value = "sample interval", f"{value} {said.get('isi_units', 'ms')}"
            elif re.fullmatch(r"(?i)(.*/)?(dt|ts)", path):
                path, value = "sample interval", f"{value} s"
            is_beside = folder and path.startswith(f"{folder}/")
            statements.take(own if is_beside else general, f"{path}: {value}")
    return own.over(general)
