"""The grammar of a VCD file. pyvcd's reader is too strict: it refuses what Verilator writes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_BRACKETING = ("$dumpvars", "$dumpall", "$dumpon", "$dumpoff", "$end")
_WEAK = str.maketrans("hHlL", "1100")  # VHDL's


class VcdError(ValueError):
    """What is wrong at the file's current line."""


class Piece(NamedTuple):
    """All of a signal, or the one bit of it that is numbered `first`."""

    code: str
    first: int
    width: int


class VcdFile:
    """`scopes` has each one's signals by name, and `seconds` is the unit of time."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.line, self.seconds = 0, 1e-9
        self.scopes: dict[str, dict[str, list[Piece]]] = defaultdict(dict)
        self._words = self._split(lines)

    def _split(self, lines: Iterable[str]) -> Iterator[str]:
        for self.line, text in enumerate(lines, 1):
            yield from text.split()

    def _to_end(self) -> list[str]:
        return list(takewhile(lambda word: word != "$end", self._words))

    def read_declarations(self) -> None:
        stack: list[str] = []
        for word in self._words:
            if not word.startswith("$"):
                raise VcdError(f"{word[:30]!r} is no declaration")
            body = self._to_end()
            if word == "$enddefinitions":
                return
            if word == "$scope":
                stack.append("".join(body[1:]))
            elif word == "$upscope":
                stack = stack[:-1]
            elif word == "$timescale":
                if not (match := re.fullmatch(r"(10{0,3})([munpf]?s)", "".join(body))):
                    raise VcdError("the timescale is not a time")
                self.seconds = int(match[1]) * _SECONDS[match[2]]
            elif word == "$var":
                if len(body) < 4 or not re.fullmatch(r"[0-9]{1,7}", body[1]):
                    raise VcdError("a variable lacks its width, code or name")
                name, _, index = "".join(body[3:]).lstrip("\\").partition("[")
                first = int(index[:-1]) if re.fullmatch(r"[0-9]{1,6}\]", index) else 0
                signals = self.scopes[".".join(filter(None, stack))]
                signals.setdefault(name, []).append(Piece(body[2], first, int(body[1])))
        raise VcdError("the file ends within its declarations")

    def changes(self) -> Iterator[tuple[str | None, str]]:
        """Each change's code and bits, and for each new time None and its digits."""
        for word in self._words:
            kind = word[0]
            if kind == "#" and re.fullmatch(r"[0-9]{1,30}", word[1:]):
                yield None, word[1:]
            elif kind in "01xXzZuUwWhHlL-":
                yield word[1:], kind.translate(_WEAK)
            elif kind in "bB":
                yield next(self._words, ""), word[1:].translate(_WEAK)
            elif kind in "rRsS":
                next(self._words, "")
            elif kind == "$":
                if word not in _BRACKETING:
                    self._to_end()
            elif word != "#":  # a simulator that was stopped may leave that
                raise VcdError(f"{word[:30]!r} is no change of value")
