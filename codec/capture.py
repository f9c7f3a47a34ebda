"""The bytes in a capture: as they came, or as the hex text that a terminal or a logger saved."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator

from ..records.text_encoding import encoding_of

_HEAD = 1 << 12  # bytes that tell text from binary
_LONGEST_LINE = 1 << 16  # characters that are parsed at a time

_ESCAPE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_XXD = re.compile(r"[0-9a-f]{4,16}h?: +((?:[0-9a-f]{2,8} ?)+)(?: .*)?", re.I)
_HEXDUMP = re.compile(r"([0-9a-f]{6,8})(?: +((?:[0-9a-f]{2} {1,2})+) *[|>].*[|<])?", re.I)
_OD = re.compile(r"(0[0-9a-f]{5,7})((?: {1,2}[0-9a-f]{2})+)", re.I)
_SENT = re.compile(r"\b(tx|sent|writ(e|ten|ing)|descr|read response)\b", re.I)
_ECHO = re.compile(r'"\(0x\) [^"]*" received')
_LABEL = re.compile(
    r".*(\(0x\)|->|<-|\b(value|data|bytes|payload|rx|recv|received|hex)\b[\"\]]? ?[:=>,]?"
    r"|\b(notif|indicat)\w*[^:]*:(?= ))",
    re.I,
)
_STAMP = re.compile(
    r"""["\[(]?(
        (\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[/.]\d\d?[/.]\d{4})[T\ ,]+\d\d?:\d\d(:\d\d([.,:]\d+)?)?
            (Z|[+-]\d\d:?\d\d)?
        | \d\d?:\d\d:\d\d([.,:]\d{3,}|\.\d+|(?=[\s\]),;"]))
        | \ *\d+\.\d+
        | \d{3,}(?=[,;\t][^,;\t]+$|\])
    )(\ ?[AP]M)?["\])]?[\s:,;>|-]*""",
    re.VERBOSE,
)
_PREFIX = re.compile(r"0x|\\x|\$|(?<=[0-9a-f]{2})h\b", re.I)
_SEPARATOR = re.compile(r"""[\s,;:<>\[\]{}()"'-]+""")
_DIGITS = re.compile(r"[0-9a-f]*", re.I)


def is_text(head: bytes) -> bool:
    """A few wild characters are allowed, since a serial port gives them as it opens."""
    encoding = encoding_of(head)
    wide = encoding.startswith(("utf-16", "utf-32"))
    text = head.decode(encoding if wide else "utf-8-sig", errors="replace")
    plain = sum(" " <= char <= "~" or char in "\r\n\t\x1b" for char in text)
    return plain > 0.9 * len(text)


class Capture:
    """Iterates over the bytes that `chunks` stand for. `form` is `auto`, `binary` or `hex`."""

    def __init__(self, chunks: Iterable[bytes], form: str = "auto") -> None:
        self._chunks, self.form = iter(chunks), form
        self.skipped_lines = 0
        self._has_data = self._logs_notifications = False
        self._dumped: tuple[int, bytes] | None = None  # the offset and bytes of a dump's last row
        self._is_squeezed = False

    def __iter__(self) -> Iterator[bytes]:
        head = b""
        while len(head) < _HEAD and (chunk := next(self._chunks, b"")):
            head += chunk
        if self.form == "auto":
            self.form = "hex" if is_text(head[:_HEAD]) else "binary"
        chunks = itertools.chain([head], self._chunks)
        if self.form == "binary":
            yield from chunks
            return
        encoding = encoding_of(head)
        encoding = encoding if encoding.startswith("utf") else "latin-1"
        pending = ""
        for text in codecs.iterdecode(chunks, encoding, errors="replace"):
            *lines, pending = re.split(r"[\r\n]+", pending + text)
            if len(pending) > _LONGEST_LINE:
                cut = max(map(pending.rfind, " ,-:\t")) + 1 or len(pending) // 2 * 2
                lines, pending = [*lines, pending[:cut]], pending[cut:]
            yield from self._rows(lines)
        yield from self._rows([pending], is_last=True)

    def _rows(self, lines: list[str], is_last: bool = False) -> Iterator[bytes]:
        gathered = bytearray()
        for line in filter(None, (_ESCAPE.sub("", line).strip() for line in lines)):
            if line == "*" and self._dumped:
                self._is_squeezed = True
                continue
            row = _HEXDUMP.fullmatch(line) or _OD.fullmatch(line)
            if row and (row[2] or self._dumped):
                offset = int(row[1], 8 if re.fullmatch("[0-7]{7}", row[1]) else 16)  # od
                if self._dumped and self._is_squeezed:  # `*` stands for copies of the row before
                    before, copy = self._dumped
                    gathered += copy * min((offset - before) // len(copy) - 1, _LONGEST_LINE)
                data, self._is_squeezed = bytes.fromhex(row[2] or ""), False
                self._dumped = (offset, data) if data else None
                gathered += data
            elif (found := self._bytes_in(line, is_last)) is None:
                self.skipped_lines += 1
            else:
                gathered += found
                self._has_data = True
            if len(gathered) > _LONGEST_LINE:
                yield bytes(gathered)
                gathered.clear()
        yield bytes(gathered)

    def _bytes_in(self, line: str, is_last: bool) -> bytes | None:
        if row := _XXD.fullmatch(line):
            line = row[1]
        elif _SENT.search(line):
            return None
        elif echo := _ECHO.search(line):  # nRF Connect logs each notification twice
            if self._logs_notifications:
                return b""
            line = echo[0].removesuffix(" received")
        self._logs_notifications |= "Notification received" in line
        if label := _LABEL.match(line):
            line = line[label.end() :].partition(', "')[0]  # nRF Connect adds the bytes as text
        elif stamp := _STAMP.match(line):
            line = line[stamp.end() :]
        words = _SEPARATOR.sub(" ", _PREFIX.sub(" ", line)).split()
        if not words or not _DIGITS.fullmatch("".join(words)):
            return None
        if len(words[0]) > 1 and len(words[0]) % 2 and not self._has_data and not is_last:
            words[0] = words[0][1:]  # the capture began in mid-byte
        # Arduino's `print(x, HEX)` drops a leading zero.
        return b"".join(bytes.fromhex(w.zfill(2)[: max(len(w) // 2 * 2, 2)]) for w in words)
