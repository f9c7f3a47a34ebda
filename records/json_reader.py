"""Read JSON and JSON lines: arrays of samples, rows of fields, or a radio's packets."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import RecordError
from .source import Hints, Source
from .tables import packets
from .tables.packets import Record
from .tables.source import TableSource
from .tables.statements import Heading
from .text_encoding import encoding_of

_MAX_DOCUMENT = 1 << 29  # bytes, since one document is parsed whole
_MAX_DEPTH = 32


def read(path: Path, name: str, hints: Hints) -> Source:
    notes: list[str] = []
    heading = Heading([], [])

    def records() -> Iterator[Record]:
        for document in _documents(path, name, notes):
            yield from _records(name, document, "", {})

    return TableSource(name, "JSON", packets.gather(name, records(), heading, notes), hints)


def _documents(path: Path, name: str, notes: list[str]) -> Iterator[Any]:
    """Each line's, if the file is JSON lines; otherwise those of the whole file."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(1 << 16))
    with path.open(encoding=encoding, errors="replace") as file:
        lines = (
            (n, x)
            for n, x in enumerate(iter(lambda: file.readline(_MAX_DOCUMENT), ""), 1)
            if x.strip()
        )
        head = list(itertools.islice(lines, 4))
        whole = [x for _, x in head if x[0] in "{[" and _parsed(x) is not None]
        if (
            len(head) > 1
            and len(whole) >= len(head) - 1
            and head[0][1].strip() != "["
            and not head[0][1].rstrip().endswith(("[", "{"))
        ):
            bad: list[int] = []
            for number, line in itertools.chain(head, lines):
                if bad[-1:] not in ([], [head[0][0]]):
                    raise RecordError(f"{name}, line {bad[-1]}: not JSON; mend or delete that line")
                if (document := _parsed(line)) is None:
                    bad.append(number)
                else:
                    yield document
            notes.extend(f"left out line {number}, which looks cut" for number in bad)
            return
    if path.stat().st_size > _MAX_DOCUMENT:
        raise RecordError(f"{name} is one JSON document of over 512 MB; save it as JSON lines")
    text, decoder, at = path.read_text(encoding, errors="replace"), json.JSONDecoder(), 0
    try:
        while at := _next_value(text, at):
            document, at = decoder.raw_decode(text, at - 1)
            yield document
    except json.JSONDecodeError as error:
        raise RecordError(f"{name}, line {error.lineno}: not JSON ({error.msg}); mend it") from None
    except (RecursionError, ValueError):
        raise RecordError(f"{name} is JSON past what can be parsed; export it again") from None


def _next_value(text: str, at: int) -> int:
    """One past where the next document starts, or 0 at the end."""
    return next((i + 1 for i in range(at, len(text)) if text[i] not in " \t\r\n,\0"), 0)


def _parsed(line: str) -> Any:
    try:
        document = json.loads(line.strip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict | list) else None


def _records(name: str, node: Any, path: str, outer: Record) -> Iterator[Record]:
    """A record of each object's own values. Those of a list's objects also get its labels."""
    own: dict[str, Any] = {}
    lists: list[tuple[str, list[Any]]] = []
    _collect(name, node, path, own, lists)
    words = {**outer, **packets.context(own)}
    if not lists:
        yield {**outer, **own}
        return
    if any(isinstance(value, list) for value in own.values()):
        yield {**outer, **own}
    for inner, items in lists:
        for item in items:
            yield from _records(name, item, inner, words)


def _collect(
    name: str, node: Any, path: str, own: dict[str, Any], lists: list[tuple[str, list[Any]]]
) -> None:
    if path.count("/") > _MAX_DEPTH:
        raise RecordError(f"{name} is nested over {_MAX_DEPTH} deep; export the samples alone")
    if isinstance(node, dict):
        if len(node) > 8 and all(key.isdigit() for key in node):  # pandas keys a column by row
            _collect(name, list(node.values()), path, own, lists)
            return
        if isinstance(node.get("columns"), list) and _is_matrix(node.get("data")):
            node = dict(
                zip(
                    map(str, node["columns"]),
                    map(list, zip(*node["data"], strict=True)),
                    strict=False,
                )
            )
        for key, value in node.items():
            _collect(name, value, f"{path}/{key}" if path else key, own, lists)
    elif _is_matrix(node):
        # The longer way is time.
        columns = node if len(node[0]) > len(node) else zip(*node, strict=True)
        for number, column in enumerate(columns, 1):
            own[f"{path}/{number}"] = list(column)
    elif isinstance(node, list) and any(isinstance(item, dict | list) for item in node[:8]):
        lists.append((f"{path}/", node))
    else:
        own[path] = node


def _is_matrix(node: Any) -> bool:
    if not isinstance(node, list) or not node or not all(isinstance(row, list) for row in node):
        return False
    return len(set(map(len, node))) == 1 and not any(isinstance(x, dict | list) for x in node[0])
