"""The grammar of a Liberty file, and of the Boolean expressions inside it.

The parsers on PyPI do not fit: liberty-parser is GPL, and eda-liberty-parser takes a file that is
cut in half for a whole one. Yosys reads Liberty but does not hand out its tables.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

_GAP = r"(?:\s+|\\|/\*.*?\*/|//[^\n]*)*+"
_STRING = r'"[^"]*+"'
_STATEMENT = re.compile(
    rf"""{_GAP}(?:
        (?P<close>\}})
      | (?P<name>\w+){_GAP}(?:
            :{_GAP}(?P<value>{_STRING}|(?:[^;\n{{}}"/]|/(?![*/]))++)
          | \((?P<arguments>(?:{_STRING}|[^"(){{}};]++)*+)\){_GAP}(?P<open>\{{)?
        )
      | ;
      | (?P<end>\Z)
    );?""",
    re.VERBOSE | re.DOTALL,
)
_ARGUMENT = re.compile(r'/\*.*?\*/|"([^"]*)"|([^\s,"\\]+)', re.DOTALL)
_EXPRESSION_TOKEN = re.compile(r"[\w\[\].]+|\S")


class LibertyError(ValueError):
    """What is wrong with a Liberty file; the caller adds which file."""


@dataclass
class Group:
    """`values` has the `name : value` attributes, and `lists` the `name(a, b)` ones."""

    kind: str
    names: list[str]
    values: dict[str, str] = field(default_factory=dict)
    lists: dict[str, list[str]] = field(default_factory=dict)
    groups: list["Group"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def each(self, kind: str) -> Iterator["Group"]:
        return (group for group in self.groups if group.kind == kind)

    def first(self, kind: str) -> "Group | None":
        return next(self.each(kind), None)

    def flag(self, name: str) -> bool:
        return self.values.get(name, "").lower() == "true"


def parse(text: str) -> Group:
    """The one `library` group of a file."""
    stack = [Group("file", [])]
    position = 0
    while (match := _STATEMENT.match(text, position)) and match["end"] is None:
        if match["close"]:
            if len(stack) == 1:
                break
            stack.pop()
        elif match["value"] is not None:
            stack[-1].values[match["name"]] = match["value"].strip().strip('"')
        elif match["name"]:
            found = _ARGUMENT.findall(match["arguments"])
            arguments = [quoted or bare for quoted, bare in found if quoted or bare]
            if match["open"]:
                group = Group(match["name"], arguments)
                stack[-1].groups.append(group)
                stack.append(group)
            else:
                stack[-1].lists[match["name"]] = arguments
        position = match.end()

    libraries = list(stack[0].each("library"))
    if not libraries:
        raise LibertyError("it does not start with a library group")
    if len(stack) > 1 and "}" not in text[position:]:
        raise LibertyError("it ends before its last group is closed, so it is cut short")
    if match is None or match["end"] is None:
        rest = text[position:].lstrip()
        line = text.count("\n", 0, len(text) - len(rest)) + 1
        raise LibertyError(f"line {line} makes no sense from {rest.splitlines()[0][:30]!r} on")
    if len(libraries) > 1:
        raise LibertyError(f"it holds {len(libraries)} libraries and not one")
    return libraries[0]


def evaluate(expression: str, variables: Mapping[str, int]) -> int:
    """An expression's value, bit by bit. Bits beyond those of the variables mean nothing.

    Raises `KeyError` for a name that is not among `variables`.
    """
    tokens = ["", *reversed(_EXPRESSION_TOKEN.findall(expression.replace("\\", " ")))]
    values = {"0": 0, "1": -1, **variables}
    malformed = LibertyError(f"the expression {expression!r} is malformed")

    def take(*options: str) -> bool:
        return tokens[-1] in options and bool(tokens.pop())

    def either() -> int:
        value = both()
        while take("|", "+"):
            value |= both()
        return value

    def both() -> int:
        value = differing()
        while take("&", "*") or tokens[-1] not in ("", "|", "+", ")"):
            value &= differing()
        return value

    # In Liberty, unlike C, exclusive or binds tighter than and.
    def differing() -> int:
        value = operand()
        while take("^"):
            value ^= operand()
        return value

    def operand() -> int:
        if take("!"):
            return ~operand()
        if take("("):
            value = either()
            if not take(")"):
                raise malformed
        elif re.match(r"\w", tokens[-1]):
            value = values[tokens.pop()]
        else:
            raise malformed
        while take("'"):
            value = ~value
        return value

    result = either()
    if tokens[-1]:
        raise malformed
    return result
