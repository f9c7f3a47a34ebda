"""Tell a file's format by its first bytes: the reader for it, or the name to refuse it by."""

import importlib
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from .errors import RecordError
from .source import Hints, Source
from .text_encoding import encoding_of

Reader = Callable[[Path, str, Hints], Source]

HEAD = 1024  # bytes

_EXPORT = "export it as EDF or CSV"
# A pattern of the first bytes, and the reader. Each is imported only when it is needed.
_CERTAIN = {
    rb"\x93NUMPY": "npy_reader.read",
    rb"(0 {7}|\xffBIOSEMI)[^\n]{247}": "edf_reader.EdfSource",
}
_READERS = {
    rb"(.{512})?\x89HDF\r\n": "arrays.hdf5",
    rb"MATLAB \d\.\d MAT|.{124}(\0\x01IM|\x01\0MI)": "arrays.matlab",
    rb".{128}DICM": "dicom.read",
    rb"\xd0\xcf\x11\xe0": "workbook.read",
}
_BY_SUFFIX = {
    ".npy": "npy_reader.read",
    ".edf": "edf_reader.EdfSource",
    ".bdf": "edf_reader.EdfSource",
}
_BINARY_BY_SUFFIX = {".mat": "arrays.matlab", ".dcm": "dicom.read"}
_REFUSED = {
    rb"NECG[\x01-\x08]": "a .necg file; run `nanoecg decompress` on it first",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"BZh\d1AY": "compressed with bzip2; unpack it first",
    rb"\xfd7zXZ": "compressed with xz; unpack it first",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar": "a 7-Zip, RAR or tar archive; unpack it first",
    rb"%PDF": "a PDF; export the samples as CSV or EDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "a picture; export the samples as CSV or EDF",
    rb"\{\\rtf": "rich text (RTF); save it as plain text",
    rb".{16}SCPECG": f"SCP-ECG; {_EXPORT}",
    rb"ISHNE1": f"an ISHNE Holter file; {_EXPORT}",
    rb"@ MFR ": f"MFER; {_EXPORT}",
    rb"GDF \d": f"GDF; {_EXPORT}",
    rb"XDF:": f"XDF, from Lab Streaming Layer; {_EXPORT}",
    rb"ALIVE\0": f"an AliveCor ATC file; {_EXPORT}",
    rb"TDSm": f"a LabVIEW TDMS file; {_EXPORT}",
    rb"CFWB": "a LabChart binary file; export it as text",
    rb".{8}\.FIT": "a Garmin FIT file; export it as CSV",
    rb"RIFF.{4}WAVE|fLaC|OggS|ID3[\x02-\x04]": "WAV, FLAC, Ogg or MP3; export it as CSV",
    rb"PAR1[\0-\x1f]": "Parquet; save it as CSV",
    rb"ARROW1\0": "an Arrow (Feather) file; save it as CSV",
    rb"SQLite format": "an SQLite database; export the table as CSV",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code if opened; save it as .npy or CSV",
    rb"RD[XA]\d\n": "an R data file; save it as CSV",
    rb"Brain ?Vision Data": f"a BrainVision header; {_EXPORT}",
}
_REFUSED_BY_SUFFIX = {
    ".acq": "an AcqKnowledge file; save it as text or .mat",
    ".adicht": "a LabChart file; export it as text",
    ".scp": f"SCP-ECG; {_EXPORT}",
    ".mwf": f"MFER; {_EXPORT}",
    ".fif": "an MNE FIF file; export it as EDF",
    ".c3d": "C3D; export it as CSV",
}
_ZIPPED = {
    r"xl/workbook\.bin": "a binary Excel workbook; save it as .xlsx",
    r"content\.xml": "an OpenDocument file; save it as .xlsx or as CSV",
    r"word/.*": "a Word document; save the table as CSV",
}
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*([{\["\]]|(-?[\d.eE+-]+|null|NaN)\s*,))')


def certain(path: Path, head: bytes) -> Reader | None:
    """The reader of a format that no WFDB signal file can be."""
    place = _match(_CERTAIN, head) or _BY_SUFFIX.get(path.suffix.lower())
    return _load(place) if place else None


def reader(path: Path, name: str, head: bytes) -> Reader:
    """Raises `RecordError`, naming the format, for one that is known and not read."""
    suffix = path.suffix.lower()
    if place := _match(_READERS, head):
        return _load(place)
    if head.startswith(b"PK\3\4"):
        return _load(_zipped(path, name))
    is_binary = b"\0" in head and not encoding_of(head).startswith(("utf-16", "utf-32"))
    if verdict := _match(_REFUSED, head) or (is_binary and _REFUSED_BY_SUFFIX.get(suffix)):
        raise RecordError(f"{name} is {verdict}")
    if is_binary and suffix in _BINARY_BY_SUFFIX:
        return _load(_BINARY_BY_SUFFIX[suffix])
    text = head.decode(encoding_of(head), errors="replace")
    if re.match(r"\s*<(\?xml|!|[\w:]+[\s>])", text) and (
        suffix == ".xml" or re.search("</|/>|xml", text)
    ):
        return _load("aecg.read")
    return _load("json_reader.read" if _is_json(suffix, text) else "text.TextSource")


def _is_json(suffix: str, text: str) -> bool:
    """A table may have one line of JSON as its header, and a log of JSON a cut first line."""
    if suffix in (".json", ".jsonl", ".ndjson") and re.search(r"[{\[]", text):
        return True
    first, second, *_ = [*(line for line in text.splitlines() if line.strip()), "", ""]
    if first.rstrip().endswith("}") and second:
        return bool(_JSON.match(second))
    return bool(_JSON.match(text)) and (
        first.lstrip().startswith("{") or not _JSON.match(second) or first.strip() == "["
    )


def _zipped(path: Path, name: str) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise RecordError(
            f"{name} is a damaged workbook or zip archive; copy it again, or save it as CSV"
        ) from None
    if "xl/workbook.xml" in members:
        return "workbook.read"
    if members and all(member.endswith(".npy") for member in members):
        return "arrays.npz"
    known = (what for part, what in _ZIPPED.items() if any(re.fullmatch(part, x) for x in members))
    raise RecordError(f"{name} is {next(known, 'a zip archive; unpack it first')}")


def _match(table: dict[bytes, str], head: bytes) -> str | None:
    return next((value for mark, value in table.items() if re.match(mark, head, re.DOTALL)), None)


def _load(place: str) -> Reader:
    module, _, function = place.partition(".")
    found: Reader = getattr(importlib.import_module(f".{module}", __package__), function)
    return found
