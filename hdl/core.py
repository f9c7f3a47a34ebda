"""A catalogue entry: all that the bench, the synthesis flow and the commands know of a core."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Generic, TypeVar

from amaranth.lib import wiring

from ..codec.formats import Format
from ..golden.parameters import Parameters
from ..golden.registers import RegisterMap
from ..golden.samples import Samples
from .case import Case, Columns, Stimulus
from .design import Design

P = TypeVar("P", bound=Parameters)


class Core(ABC, Generic[P]):
    """Pairs a core's parameters with its hardware and its model.

    `reference` is a second signal as long as `samples`, for the cores that take one.
    """

    name: str
    summary: str
    parameters: type[P]
    takes_reference: ClassVar[bool] = False
    input_note: ClassVar[str] = ""
    """What the core does with a recording, where that is not simply to take its samples."""
    least_vdd: ClassVar[float | None] = None
    """Where the core needs more than the built-in library's lowest supply, what `run` gives it."""
    bench_module: ClassVar[str | None] = None
    """A cocotb module that replaces the stream bench, for a core that talks to a device model."""

    @abstractmethod
    def build(self, params: P) -> wiring.Component:
        """The hardware, in the `sync` domain, with streams `i` and `o`."""

    def build_for_bus(self, params: P) -> wiring.Component:
        """The hardware inside a bus wrapper: with `bus.port.ACCESS` in place of any SPI port."""
        return self.build(params)

    def ready_made(self, params: P) -> Design | None:
        """The Verilog of a core that was not written in Amaranth."""
        return None

    @abstractmethod
    def stimulus(self, params: P, samples: Samples, reference: Samples | None = None) -> Stimulus:
        """How a signal is fed to the hardware."""

    @abstractmethod
    def model(self, params: P, samples: Samples, reference: Samples | None = None) -> Columns:
        """The words that stream `o` must give for that stimulus, from the golden model."""

    @abstractmethod
    def clocks_per_sample(self, params: P) -> int:
        """Clocks per sample at which the core keeps up with any input. The bench checks it."""

    def settle_clocks(self, params: P) -> int:
        """The most clocks for which the core can be busy without moving a word on either stream."""
        return 4 * self.clocks_per_sample(params) + 16

    def fixed_rate(self, params: P) -> float | None:
        """The only sample rate at which the core runs, if there is one. Commands resample to it."""
        return None

    def gain_settings(self, counts_per_millivolt: float) -> Mapping[str, Any]:
        """Parameters that follow from the recording's gain."""
        return {}

    def notes(self, params: P) -> list[str]:
        """What a user should know of this configuration, such as a part that it leaves out."""
        return []

    def other_clocks(self, params: P) -> Mapping[str, float]:
        """Clock pins beside `clk` and unrelated to it, with their rates in Hz."""
        return {}

    def register_map(self, params: P) -> RegisterMap | None:
        """The registers behind the core's SPI port, if it has one."""
        return None

    def positions(self, params: P, words: Columns) -> Samples | None:
        """The input sample that each output word belongs to; None if they pair off in order."""
        return None

    def extra_cases(self, params: P, samples: Samples) -> Iterable[Case]:
        """Cases for the bench beyond those that it makes for every core."""
        return ()

    def case(
        self, params: P, samples: Samples, reference: Samples | None = None, name: str = "signal"
    ) -> Case:
        expected = self.model(params, samples, reference)
        stimulus = self.stimulus(params, samples, reference)
        return Case(name, stimulus, expected, self.positions(params, expected))

    def configure(
        self,
        settings: Mapping[str, Any] | None = None,
        preset: str | None = None,
        *,
        fs: float | None = None,
        bits: int | None = None,
    ) -> P:
        """Parameters for a recording at `fs` Hz whose samples need `bits`, unless set by name."""
        return self.parameters.for_signal(settings, preset, fs=fs, bits=bits)


class Filter(Core[P]):
    """A core with one output word for each input sample."""

    def filtered(self, words: Columns) -> Samples:
        """The filtered signal within the output words."""
        return words["payload"]

    def needs_reference(self, params: P) -> bool:
        """Whether the core, so configured, cannot work without a second signal."""
        return False

    def reference_settings(self, reference: Samples | None) -> Mapping[str, Any]:
        """Parameters that follow from the user's reference signal, or from the lack of one."""
        return {}


class Compressor(Core[P], Format[P]):
    """A core whose output can be stored in a `.necg` file and decoded."""

    @abstractmethod
    def pack(self, params: P, words: Columns) -> bytes:
        """Output words, of the model or of the RTL, as the bytes that a radio would send."""

    def encode(self, params: P, samples: Samples) -> bytes:
        return self.pack(params, self.model(params, samples))
