"""A core as it is exported with a bus around it, or with some of its settings tied off."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Fragment, Module, Shape
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ...golden.errors import BadInput
from ...golden.parameters import Parameters
from ...golden.samples import Samples
from ..case import Columns, Stimulus
from ..core import Core
from ..design import Port
from ..verilog import flat_ports, to_rtlil
from .axi import Axi
from .layout import Layout, layout_of, setting_ports
from .shell import pass_through
from .wishbone import Wishbone

BUSES = {"axi": Axi, "wishbone": Wishbone}
ALL = "all"


class Wrapped(Core[Any]):
    """`tied` names the inputs that are held at their parameters' values, or is `["all"]`."""

    def __init__(self, core: Core[Any], bus: str | None = None, tied: Sequence[str] = ()) -> None:
        self._core, self._bus, self._tied = core, bus, tied
        self.name = f"{core.name}-{bus}" if bus else core.name
        self.summary = core.summary + f"; tied off: {', '.join(tied)}" * bool(tied)
        self.parameters = core.parameters

    def build(self, params: Parameters) -> wiring.Component:
        inner = self._inner(params)
        return BUSES[self._bus](inner, layout_of(self._core, params, inner)) if self._bus else inner

    def layout(self, params: Parameters) -> Layout:
        return layout_of(self._core, params, _spent(self._inner(params)))

    def ties(self, params: Parameters) -> dict[str, int]:
        """The value of each tied port."""
        inputs = settings_of(self._core, params)
        if unknown := set(self._tied) - {ALL, *inputs}:
            choices = f"choose from {', '.join([*inputs, ALL])}" if inputs else "drop --tie"
            raise BadInput(f"{self._core.name} has no setting port {min(unknown)!r}; {choices}")
        if self._tied and not inputs:
            raise BadInput(f"{self._core.name} has no setting ports; drop --tie")
        return {name: x.init for name, x in inputs.items() if {name, ALL} & set(self._tied)}

    def _inner(self, params: Parameters) -> wiring.Component:
        ties = self.ties(params) if self._tied else {}
        build = self._core.build_for_bus if self._bus else self._core.build
        return _Tied(build(params), ties) if ties else build(params)

    def notes(self, params: Parameters) -> list[str]:
        return self._core.notes(params)

    def stimulus(
        self, params: Parameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        return self._core.stimulus(params, samples, reference)

    def model(
        self, params: Parameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return self._core.model(params, samples, reference)

    def clocks_per_sample(self, params: Parameters) -> int:
        return self._core.clocks_per_sample(params)

    def settle_clocks(self, params: Parameters) -> int:
        return self._core.settle_clocks(params)

    def fixed_rate(self, params: Parameters) -> float | None:
        return self._core.fixed_rate(params)

    def other_clocks(self, params: Parameters) -> Mapping[str, float]:
        clocks = self._core.other_clocks(params)
        return {port: hz for port, hz in clocks.items() if not (self._bus and port == "spi_sclk")}


class _Tied(wiring.Component):
    def __init__(self, core: wiring.Component, ties: Mapping[str, int]) -> None:
        self._core, self._ties = core, ties
        opened = {member for port, _, member in flat_ports(core) if port.name in ties}
        self._kept = {k: v for k, v in core.signature.members.items() if k not in opened}
        # What is left of a struct of settings becomes plain ports, under the same names.
        self._left = {
            port.name: In(Shape(port.width, port.signed), init=port.value(port.init))
            for port, _, member in flat_ports(core)
            if member in opened and port.name not in ties
        }
        super().__init__(self._kept | self._left)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._core
        pass_through(m, self, self._core, self._kept)
        for port, value in setting_ports(self._core):
            if port.name in self._ties:
                m.d.comb += value.eq(self._ties[port.name])
            elif port.name in self._left:
                m.d.comb += value.eq(getattr(self, port.name))
        return m


def _spent(component: wiring.Component) -> wiring.Component:
    """Amaranth warns of a component that is built and never elaborated."""
    Fragment.get(component, None)
    return component


def settings_of(core: Core[Any], params: Parameters) -> dict[str, Port]:
    """The inputs that carry settings. Each port's `init` is the value that `params` asks for."""
    ports = setting_ports(_spent(core.build(params)))
    return {port.name: port for port, _ in ports if port.direction == "input"}


def ports_set_by(core: Core[Any], params: Parameters, name: str) -> dict[str, int]:
    """If a parameter changes no logic, the ports that must carry it, with their values."""
    try:
        usual = params.replace(**{name: getattr(core.parameters(), name)})
    except (BadInput, AttributeError):
        return {}
    if usual == params or not settings_of(core, params):
        return {}
    (text, ports), (usual_text, usual_ports) = (
        to_rtlil(core.build(p), "t") for p in (params, usual)
    )
    pairs = zip(ports, usual_ports, strict=False)
    return (
        {a.name: a.init for a, b in pairs if a.init != b.init}
        if _logic(text) == _logic(usual_text)
        else {}
    )


def _logic(rtlil: str) -> list[str]:
    return [line for line in rtlil.splitlines() if "attribute " not in line]
