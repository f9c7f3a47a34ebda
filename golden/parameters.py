"""The base of every core's parameter object: declared ranges, presets, and parsing from text."""

import dataclasses
import json
import math
import numbers
import types
import typing
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self

from .errors import BadInput
from .samples import DEFAULT_WIDTH, MAX_WIDTH

_TRUTH = dict.fromkeys(["1", "true", "yes", "on"], True) | dict.fromkeys(
    ["0", "false", "no", "off"], False
)
_KIND_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a finite number",
    str: "text",
    tuple: "a list of numbers such as [1, 2]",
}


def parameter(
    default: Any,
    doc: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: Sequence[Any] | None = None,
) -> Any:
    """Declare a field of a `Parameters` dataclass. `low` and `high` are inclusive."""
    return dataclasses.field(
        default=default, metadata={"doc": doc, "low": low, "high": high, "choices": choices}
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """One object configures both a model and its hardware.

    Fields are `bool`, `int`, `float`, `str` or (nested) tuples of numbers, optionally `| None`.
    The commands fill fields named `fs` and `width` from the recording.
    """

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = _typed(type(self), field.name, getattr(self, field.name))
            _check_range(field, value)
            object.__setattr__(self, field.name, value)
        self.check()

    def check(self) -> None:
        """Raise `BadInput` for a combination of values that cannot work."""

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def create(cls, settings: Mapping[str, Any] | None = None, preset: str | None = None) -> Self:
        """Defaults, overridden by a preset, then by `settings`, whose values may be text."""
        values = dict(cls.preset_values(preset))
        for name, value in (settings or {}).items():
            if name not in cls.names():
                raise BadInput(f"unknown parameter {name!r}; choose from {', '.join(cls.names())}")
            values[name] = _parsed(cls, name, value) if isinstance(value, str) else value
        return cls(**values)

    @classmethod
    def for_signal(
        cls,
        settings: Mapping[str, Any] | None = None,
        preset: str | None = None,
        *,
        fs: float | None = None,
        bits: int | None = None,
    ) -> Self:
        """For a recording at `fs` Hz whose samples need `bits`, unless those are set by name."""
        settings = dict(settings or {})
        preset = settings.pop("preset", preset)
        if fs is not None and "fs" in cls.names():
            settings.setdefault("fs", fs)
        if bits is not None and "width" in cls.names() and bits > DEFAULT_WIDTH:
            settings.setdefault("width", min(bits, MAX_WIDTH))
        return cls.create(settings, preset)

    @classmethod
    def preset(cls, name: str, **settings: Any) -> Self:
        return cls.create(settings, name)

    @classmethod
    def preset_values(cls, name: str | None) -> Mapping[str, Any]:
        if name is not None and name in cls.PRESETS:
            return cls.PRESETS[name]
        if name in (None, "default"):
            return {}
        known = ", ".join(dict.fromkeys(["default", *cls.PRESETS]))
        raise BadInput(f"unknown preset {name!r}; choose from {known}")

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def allowed_values(field: dataclasses.Field[Any]) -> str:
    """A field's declared range in words; empty if it has none."""
    low, high, choices = (field.metadata.get(key) for key in ("low", "high", "choices"))
    if choices is not None:
        return "one of " + ", ".join(map(str, choices))
    if low is not None and high is not None:
        return f"from {low} to {high}"
    if low is not None:
        return f"at least {low}"
    return "" if high is None else f"at most {high}"


@cache
def _kind(owner: type, name: str) -> tuple[type, bool]:
    """A field's type, and whether it may be None."""
    hint = typing.get_type_hints(owner)[name]
    is_union = typing.get_origin(hint) in (types.UnionType, typing.Union)
    options = typing.get_args(hint) if is_union else (hint,)
    kind = next(option for option in options if option is not type(None))
    return typing.get_origin(kind) or kind, type(None) in options


def _parsed(owner: type, name: str, text: str) -> Any:
    kind, optional = _kind(owner, name)
    word = text.strip().lower()
    if optional and word == "none":
        return None
    try:
        if kind is bool:
            return _TRUTH[word]
        return json.loads(text) if kind is tuple else kind(text)
    except (KeyError, ValueError, RecursionError):
        raise BadInput(f"{name} must be {_KIND_NAMES[kind]}, not {text!r}") from None


def _typed(owner: type, name: str, value: Any) -> Any:
    kind, optional = _kind(owner, name)
    if value is None and optional:
        return None
    try:
        if kind in (bool, str) and isinstance(value, kind):
            return value
        if kind is float:
            return float(_number(value))
        if kind is int and isinstance(_number(value), int):
            return int(value)
        if kind is tuple:
            return _nested_tuple(value)
    except (TypeError, OverflowError):
        pass
    raise BadInput(f"{name} must be {_KIND_NAMES[kind]}, not {value!r}")


def _number(value: Any) -> int | float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise TypeError
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def _nested_tuple(items: Any) -> tuple[Any, ...]:
    if isinstance(items, str | Mapping):
        raise TypeError
    return tuple(
        _number(item) if isinstance(item, numbers.Number) else _nested_tuple(item) for item in items
    )


def _check_range(field: dataclasses.Field[Any], value: Any) -> None:
    low, high, choices = (field.metadata.get(key) for key in ("low", "high", "choices"))
    if value is not None and (
        (choices is not None and value not in choices)
        or (low is not None and value < low)
        or (high is not None and value > high)
    ):
        raise BadInput(f"{field.name} must be {allowed_values(field)}, not {value!r}")
