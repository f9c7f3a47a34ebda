"""Find records by their PhysioNet names: in the user's folders, in the cache, or by download."""

import hashlib
import logging
import os
import re
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from functools import cache
from pathlib import Path, PurePosixPath

import numpy as np

from . import wfdb_header
from .errors import RecordError
from .files import cache_root, replacing, write_text
from .spool import Spool

Location = str | os.PathLike[str]

_TIMEOUT = 20  # seconds of silence from the server
_PAUSES = (0.5, 2.0)  # seconds before each further try
_PINNED = {"mitdb": "1.0.0", "nstdb": "1.0.0"}  # the versions behind the figures in the docs
_SUMS, _VERSION = "SHA256SUMS.txt", ".version"
_NAME = re.compile(r"[a-z0-9][a-z0-9-]*(/[A-Za-z0-9_][A-Za-z0-9_-]*)+")
_FILE = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_LIST = "RECORDS"
_log = logging.getLogger(__name__)


def _downloads() -> Path:
    return cache_root() / "physionet"


def _own_places(name: str, db: Location | None) -> Iterator[Path]:
    database, _, rest = name.partition("/")
    for folder in (Path(item) for item in (db, os.environ.get("NANOECG_DATA")) if item):
        yield folder / name
        if folder.absolute().name == database:  # the folder is the database itself
            yield folder / rest


def places(name: str, db: Location | None) -> list[Path]:
    """Where a file of this name may be, in the order in which to look."""
    return [Path(name), *_own_places(name, db), _downloads() / name]


def is_record_name(name: str) -> bool:
    """`mitdb/117` is one. `out/117` is a mistyped path if there is a folder `out` here."""
    if not _NAME.fullmatch(name):
        return False
    folder = Path(name.partition("/")[0])
    return not folder.is_dir()


def database(name: str, db: Location | None = None) -> list[str]:
    """The records of a database such as `mitdb`; none if it is neither here nor to be had.

    Where only PhysioNet has it, this fetches the list, and `load` fetches each record.
    """
    for folder in _own_places(name, db):
        if found := sorted(folder.glob("[!.]*.hea")):
            return [f"{name}/{header.stem}" for header in found]
    listing = _downloads() / name / _LIST
    try:
        if not listing.is_file():
            download(f"{name}/{_LIST}")
    except RecordError:
        return []
    names = [f"{name}/{line}" for line in listing.read_text(errors="replace").split()]
    names = sorted(filter(_NAME.fullmatch, names))
    return [x for x in names if not _is_offline() or (_downloads() / f"{x}.hea").is_file()]


def download_record(name: str, is_segment: bool = False) -> Path:
    """Fetch a record into the cache. Its header comes last, and so vouches for the rest."""
    target = _downloads() / f"{name}.hea"
    data = b"".join(_fetched(f"{name}.hea"))
    header = wfdb_header.parse_bytes(data, Path(f"{name}.hea"))
    if not is_segment:
        _log.warning("Downloading %s from PhysioNet into %s", name, target.parent)
    folder = PurePosixPath(name).parent
    files = [signal.file for signal in header.signals]
    segments = [segment for segment, _ in header.segments]
    for part in dict.fromkeys(files + segments):
        part = part.rpartition("/")[2] if _NAME.fullmatch(part.rpartition(".")[0].lower()) else part
        if part == wfdb_header.NO_FILE:
            continue
        if not _FILE.fullmatch(part) or (segments and is_segment):
            raise RecordError(f"the header of {name} names a file {part!r}; download it by hand")
        if segments and not (target.parent / f"{part}.hea").is_file():
            download_record(f"{folder}/{part}", is_segment=True)
        elif files and not (target.parent / part).is_file():
            download(f"{folder}/{part}")
    _store(name, target, iter([data]))
    return target


def download(name: str) -> Path:
    """Fetch one file, such as `mitdb/117.atr`, into the cache."""
    target = _downloads() / name
    _store(name, target, _fetched(name))
    return target


def _store(name: str, target: Path, chunks: Iterator[bytes]) -> None:
    first = next(chunks, b"")  # so that a name which PhysioNet lacks leaves no folder behind
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RecordError(
            f"cannot write {target.parent}: {error.strerror}; set NANOECG_CACHE to another folder"
        ) from error
    with replacing(target) as scratch, scratch.open("wb") as file:
        file.write(first)
        file.writelines(chunks)
    database = name.partition("/")[0]
    if not (pin := _downloads() / database / _VERSION).is_file():
        write_text(pin, _version_in_use(database))


def _is_offline() -> bool:
    return os.environ.get("NANOECG_OFFLINE", "0") not in ("", "0")


class _Mismatch(OSError):
    """What arrived is not what the database's checksums describe."""


def _fetched(name: str) -> Iterator[bytes]:
    """A file's bytes, once all of them have arrived and match their checksum."""
    remedy = "check the name, or give --db the folder that holds it"
    if _is_offline():
        raise RecordError(f"no file {name} here, and NANOECG_OFFLINE forbids a download; {remedy}")
    for pause in (*_PAUSES, None):
        try:
            body = _checked(name)
            break
        except FileNotFoundError:
            raise RecordError(f"no file {name} here or on PhysioNet; {remedy}") from None
        except PermissionError:
            raise RecordError(
                f"PhysioNet refuses {name} without a login; download it by hand and give --db"
            ) from None
        except (OSError, IndexError) as error:  # IndexError: wfdb found no version on the page
            if pause is not None:
                time.sleep(pause)
            elif isinstance(error, _Mismatch):
                raise RecordError(
                    f"the download of {name} fails its checksum in {_SUMS}; try again later"
                ) from None
            else:
                raise RecordError(
                    f"no file {name} here, and its download failed; {remedy}"
                ) from error
    for first in range(0, len(body), 1 << 20):
        yield body.read(first, first + (1 << 20)).tobytes()


def _checked(name: str) -> Spool:
    from wfdb.io import download as site

    database, _, rest = name.partition("/")
    folder = f"{site.config.db_index_url.rstrip('/')}/{database}/{_version_in_use(database)}"
    body, digest = Spool(np.uint8), hashlib.sha256()
    for chunk in _chunks(f"{folder}/{rest}"):
        body.append(np.frombuffer(chunk, np.uint8))
        digest.update(chunk)
    expected = _sums(folder).get(rest)
    if expected is None:
        _log.warning("PhysioNet lists no checksum for %s, so it was not checked", name)
    elif expected != digest.hexdigest():
        raise _Mismatch
    return body


def _chunks(url: str) -> Iterator[bytes]:
    import requests

    with requests.get(url, stream=True, timeout=_TIMEOUT) as response:
        if response.status_code in (401, 403):
            raise PermissionError
        if response.status_code == 404:
            raise FileNotFoundError
        response.raise_for_status()
        yield from response.iter_content(1 << 16)


@cache
def _sums(folder: str) -> dict[str, str]:
    try:
        text = b"".join(_chunks(f"{folder}/{_SUMS}")).decode(errors="replace")
    except FileNotFoundError:
        return {}
    rows = re.findall(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\s*$", text, re.MULTILINE)
    return {file: digest.lower() for digest, file in rows}


def _version_in_use(database: str) -> str:
    """The first download pins a database's version, so that the cache never mixes two."""
    pin = _downloads() / database / _VERSION
    pinned = pin.read_text(errors="replace").strip() if pin.is_file() else ""
    return pinned if _FILE.fullmatch(pinned) else _PINNED.get(database) or _version(database)


@cache
def _version(database: str) -> str:
    """wfdb asks with no time limit, so it does so on a thread that can be left behind."""
    from wfdb.io.download import get_version

    answer: Future[str] = Future()

    def ask() -> None:
        try:
            answer.set_result(get_version(database))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    return answer.result(_TIMEOUT)
