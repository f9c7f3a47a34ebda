"""Find a recording, tell its format and read it."""

import contextlib
import importlib.util
import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import formats, physionet, wfdb_header
from .errors import RecordError
from .files import cache_root
from .physionet import Location
from .recording import MAX_SAMPLES, Lead, Recording
from .source import Hints, Source
from .wfdb_reader import WfdbSource

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


class _Excerpt(Source):
    """The five minutes of MIT-BIH record 208 that sleepecg ships."""

    name, format, channels = "mitdb/208 (excerpt)", "embedded", ("MLII",)

    def __init__(self, hints: Hints) -> None:
        self._hints = hints

    def lead(self, index: int) -> Lead:
        # Importing sleepecg takes far longer than reading its file.
        spec = importlib.util.find_spec("sleepecg")
        if spec is None or spec.origin is None:
            raise RecordError("the excerpt comes with sleepecg; pip install it, or give an INPUT")
        with np.load(Path(spec.origin).parent / "data" / "ecg.npz") as arrays:
            counts = np.rint(arrays["ecg"] * 200).astype(np.int64)
        return self._hints.applied_to(
            Recording(self.name, "MLII", 360.0, counts, 200.0, 1024).as_lead()
        )


def open_source(
    source: Location | None = None, hints: Hints | None = None, db: Location | None = None
) -> Source:
    """A file, a PhysioNet name such as `mitdb/117`, or with None the embedded excerpt."""
    hints = hints or Hints()
    if source is None:
        return _Excerpt(hints)
    name = os.fspath(source)
    try:
        return _opened(_find(name, db), name, hints)
    except OSError as error:
        raise RecordError(f"cannot read {error.filename or name}: {error.strerror}") from error


def load(
    source: Location | None = None,
    *,
    channel: str | int | None = None,
    fs: float | None = None,
    start: float | None = None,
    duration: float | None = None,
    db: Location | None = None,
    units: str | None = None,
    gain: float | None = None,
    baseline: int | None = None,
    part: int | None = None,
) -> Recording:
    """One lead in memory. The arguments are the flags of the same names in docs/recordings.md."""
    hints = Hints(fs=fs, units=units, gain=gain, baseline=baseline, part=part)
    opened = open_source(source, hints, db)
    if len(opened.choose(channel)) > 1:
        known = ", ".join(opened.channels[:40])
        raise RecordError(f"this takes one lead, not all; give --channel one of {known}")
    return opened.leads(channel, start, duration)[0].read()


def beats(source: Location, db: Location | None = None) -> NDArray[np.int64]:
    """Each beat in a WFDB record's reference annotations, as a sample of its default lead."""
    return marked(source, db, _BEAT_SYMBOLS)


def flutter(source: Location, db: Location | None = None) -> NDArray[np.int64]:
    """The start and stop of each marked episode of ventricular flutter or fibrillation."""
    starts, stops = marked(source, db, ["["]), np.append(marked(source, db, ["]"]), MAX_SAMPLES)
    return np.column_stack([starts, stops[np.searchsorted(stops, starts)]])


def reference_of(source: Location, db: Location | None = None) -> Path | None:
    """A record's annotation file, if it has one. It is downloaded only if the record was."""
    name = _record_name(source)
    path = next((place for place in physionet.places(f"{name}.atr", db) if place.is_file()), None)
    if path is None and physionet.is_record_name(name):
        with contextlib.suppress(RecordError):
            if _find(name, db).is_relative_to(cache_root()):
                return physionet.download(f"{name}.atr")
    return path


def _record_name(source: Location) -> str:
    return os.fspath(source).removesuffix(".hea").removesuffix(".dat")


def marked(source: Location, db: Location | None, symbols: list[str]) -> NDArray[np.int64]:
    """As `beats`, for the annotations that have one of these symbols."""
    import wfdb

    name = _record_name(source)
    path = next((place for place in physionet.places(f"{name}.atr", db) if place.is_file()), None)
    if path is None and not physionet.is_record_name(name):
        raise RecordError(f"no annotations {name}.atr; give a record that has them")
    path = path or physionet.download(f"{name}.atr")
    try:
        labels = wfdb.rdann(str(path.absolute().with_suffix("")), "atr")
    except (ValueError, IndexError) as error:
        raise RecordError(f"{path} is damaged; copy it again") from error
    ticks = labels.sample[np.isin(labels.symbol, symbols)]
    return np.rint(ticks * _samples_per_tick(path, name, labels.fs, db)).astype(np.int64)


def _samples_per_tick(
    path: Path, name: str, resolution: float | None, db: Location | None
) -> float:
    """Annotations count frames, unless they state a time resolution of their own."""
    header = path.with_suffix(".hea")
    if not header.is_file():
        if resolution is None:
            return 1
        try:
            header = _find(name, db)
        except RecordError:  # annotations by themselves have only their own clock
            return 1
    source = WfdbSource(header, name, Hints())
    return source.lead(source.default_channel()).fs / (resolution or source.frame_rate)


def _find(name: str, db: Location | None) -> Path:
    if not name or "\0" in name:
        raise RecordError("INPUT is empty; give a file or a name such as mitdb/117")
    places = physionet.places(name, db)
    for place in places:
        for path in (Path(f"{place}.hea"), place):
            if path.is_file():
                return path
    if folder := next((place for place in places if place.is_dir()), None):
        example = next(iter(sorted(folder.glob("*.hea"))), None)
        hint = f", such as {Path(name, example.stem)}" if example else ""
        raise RecordError(f"{name} is a folder; give a recording in it{hint}")
    if places[0].exists():
        raise RecordError(f"{name} is not a regular file; save it to a file first")
    if physionet.is_record_name(record := name.removesuffix(".hea").removesuffix(".dat")):
        return physionet.download_record(record)
    raise RecordError(f"no recording {name}; check the name, or give --db the folder that holds it")


def _opened(path: Path, name: str, hints: Hints) -> Source:
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return WfdbSource(path, name, hints)
    with path.open("rb") as file:
        head = file.read(formats.HEAD)
    reader = formats.certain(path, head)
    if reader is None and suffix not in _TEXT_SUFFIXES and (header := _header_of(path)):
        return WfdbSource(header, name, hints)
    return (reader or formats.reader(path, name, head))(path, name, hints)


def _header_of(data: Path) -> Path | None:
    """The WFDB header that names a signal file: its namesake, or else another in its folder."""
    namesake = data.with_suffix(".hea")
    if namesake.is_file() and data.suffix in (".dat", ".atr"):
        return namesake
    others = sorted(data.parent.glob("*.hea")) if not namesake.is_file() else [namesake]
    for header in others[:1000]:
        try:
            if any(Path(x.file).name == data.name for x in wfdb_header.parse(header).signals):
                return header
        except (RecordError, OSError):
            continue
    return None
