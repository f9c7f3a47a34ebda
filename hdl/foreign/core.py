"""A user's design as a core, so that the bench and the flow take it as they take ours."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from amaranth.lib import wiring

from ...golden.errors import BadInput
from ...golden.parameters import Parameters, parameter
from ...golden.samples import DEFAULT_WIDTH, Samples, width_for
from ..case import Columns, Stimulus, last_flags
from ..core import Core
from ..design import Design, Port

Model = Callable[[Samples, Samples | None], Any]


@dataclass(frozen=True, kw_only=True)
class ForeignParameters(Parameters):
    width: int = parameter(DEFAULT_WIDTH, "the bits of the design's sample port", low=1)


@dataclass(eq=False)
class ForeignCore(Core[ForeignParameters]):
    """`pace` and `settle` are in clocks; `sim.foreign.measured` finds them.

    `settings` are the values that went into the design, for reports.
    """

    design: Design
    function: Model | None = None
    pace: int = 1
    settle: int = 64
    settings: Mapping[str, int] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    clocks: Mapping[str, float] = field(default_factory=dict)
    builder: Callable[[], wiring.Component] | None = None

    summary = "a design from outside nanoecg"
    parameters = ForeignParameters

    def __post_init__(self) -> None:
        self.name = self.design.top

    @property
    def has_streams(self) -> bool:
        handshakes = all(map(self.design.has, ("i_valid", "o_valid")))
        return handshakes and bool(self._signals and self.design.columns("output"))

    @property
    def _signals(self) -> list[Port]:
        """The input that takes the recording, and then any that takes a reference."""
        ports = [port for port in self.design.columns("input").values() if port.column != "last"]
        second = [port for port in ports if "ref" in port.name]
        first = sorted((port for port in ports if port not in second), key=lambda p: -p.width)
        return first[:1] + second[:1]

    @property
    def takes_reference(self) -> bool:  # type: ignore[override]
        return len(self._signals) > 1

    def ready_made(self, params: ForeignParameters) -> Design | None:
        return None if self.builder else self.design

    def build(self, params: ForeignParameters) -> wiring.Component:
        if self.builder is None:
            raise BadInput(f"{self.name} is Verilog, and this needs Amaranth; give another core")
        return self.builder()

    def configure(
        self,
        settings: Mapping[str, Any] | None = None,
        preset: str | None = None,
        *,
        fs: float | None = None,
        bits: int | None = None,
    ) -> ForeignParameters:
        if settings or preset:
            raise BadInput(f"{self.name} has no parameters here; drop --set and --preset")
        return ForeignParameters(width=self._signals[0].width if self._signals else DEFAULT_WIDTH)

    def stimulus(
        self, params: ForeignParameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        """Any other field of stream `i` is 0, but for `last`, which marks the final word."""
        words: dict[str, Samples] = {
            column: last_flags(len(samples)) * (column == "last")
            for column in self.design.columns("input")
        }
        for port, signal in zip(self._signals, (samples, reference), strict=False):
            if signal is None:
                continue
            is_codes = not port.signed and signal.min() >= 0 and signal.max() <= port.mask
            if width_for(signal) > port.width and not is_codes:
                raise BadInput(
                    f"the samples need {width_for(signal)} bits and {port.name} has {port.width}; "
                    "widen that port, or give a recording with fewer bits"
                )
            words[str(port.column)] = np.asarray(signal, dtype=np.int64)
        return Stimulus(words)

    def model(
        self, params: ForeignParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        if self.function is None:
            raise BadInput(f"{self.name} has no model; give --model FILE.py:FUNCTION")
        return self._columns(self.function(np.array(samples, dtype=np.int64), reference))

    def _columns(self, result: Any) -> Columns:
        """A model's words as the ports give them: a port with no `signed` has no negative value."""
        ports = self.design.columns("output")
        if not isinstance(result, Mapping):
            is_rows = len(ports) > 1 and isinstance(result, tuple) and len(result) == len(ports)
            result = dict(zip(ports, result if is_rows else [result], strict=False))
        given = {
            key if key in ports else str(key).removeprefix("o_"): x for key, x in result.items()
        }
        if set(given) != set(ports):
            raise BadInput(
                f"the model must give an array for each of {', '.join(ports)}; "
                "return a dict with those keys"
            )
        columns = {}
        for name, port in ports.items():
            values = np.asarray(
                list(given[name]) if isinstance(given[name], bytes) else given[name]
            )
            if (
                values.ndim != 1
                or values.dtype.kind not in "iubf"
                or (values != np.rint(values)).any()
            ):
                raise BadInput(f"the model's {name} is not a row of whole numbers; return integers")
            values = values.astype(np.int64)
            wraps = (values < 0) & (values >= -(1 << (port.width - 1))) & (not port.signed)
            columns[name] = np.where(wraps, values & port.mask, values)
        if len({len(values) for values in columns.values()}) > 1:
            raise BadInput("the model's arrays differ in length; return one item for each word")
        return columns

    def clocks_per_sample(self, params: ForeignParameters) -> int:
        return self.pace

    def settle_clocks(self, params: ForeignParameters) -> int:
        return self.settle

    def other_clocks(self, params: ForeignParameters) -> Mapping[str, float]:
        return self.clocks

    def notes(self, params: ForeignParameters) -> list[str]:
        return list(self.remarks)

    def with_model(self, function: Any, guard: Callable[[], Any]) -> "ForeignCore":
        """`function` takes the samples, and the reference if it has a second parameter."""
        if not callable(function):
            raise BadInput("--model must name a function; give FILE.py:FUNCTION")

        def model(samples: Samples, reference: Samples | None) -> Any:
            with guard():
                if self.takes_reference and len(inspect.signature(function).parameters) > 1:
                    return function(
                        samples, np.zeros_like(samples) if reference is None else reference
                    )
                return function(samples)

        return replace(self, function=model)
