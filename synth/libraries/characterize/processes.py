"""The two open processes: which cells we keep, and what we assume of their layout."""

from collections.abc import Mapping
from dataclasses import dataclass

from ....golden.errors import BadInput
from .behaviour import STORED, Behaviour

CORNER_TEMPERATURES = {"typical": 25.0, "slow": 0.0, "fast": 37.0}
"""In °C. Below the threshold cold is slow, and a patch on the skin is never hotter than a body."""

_LOWEST_VDD = 0.2


@dataclass(frozen=True)
class Wiring:
    """What stands in for the layout, which the foundries' netlists leave out.

    Each transistor terminal that is not on a rail gets a capacitance to ground, in farads.
    """

    gate: float
    diffusion: float


@dataclass(frozen=True)
class Process:
    """`diffusion_length` is how far a source or drain reaches from its gate, in metres.

    Our library and the foundry's are compared on an input ramp of `reference_ramp` seconds from
    rail to rail. The foundry counts the fraction `foundry_slew_span` of a ramp as its slew.
    `wiring` is what `calibration.fit_wiring` finds.
    """

    name: str
    prefix: str
    credit: str
    highest_vdd: float
    supply_pins: tuple[str, ...]
    ground_pins: tuple[str, ...]
    diffusion_length: float
    wiring: Wiring
    reference_ramp: float
    foundry_slew_span: float
    inverter: str
    cells: Mapping[str, Behaviour]


def _logic(names: str, **outputs: str) -> list[Behaviour]:
    return [Behaviour(name, outputs) for name in names.split()]


def _flip_flop(name: str, clear: str = "", preset: str = "") -> Behaviour:
    return Behaviour(name, {"Q": STORED}, "flip-flop", "CLK", ("D",), clear, preset)


_SKY130_CELLS = [
    *_logic("inv_1 inv_2", Y="!A"),
    *_logic("buf_1 buf_2 buf_4", X="A"),
    *_logic("nand2_1", Y="!(A&B)"),
    *_logic("nand3_1", Y="!(A&B&C)"),
    *_logic("nand2b_1", Y="A_N|!B"),
    *_logic("nor2_1", Y="!(A|B)"),
    *_logic("nor3_1", Y="!(A|B|C)"),
    *_logic("nor2b_1", Y="!A&B_N"),
    *_logic("and2_0", X="A&B"),
    *_logic("and3_1", X="A&B&C"),
    *_logic("or2_0", X="A|B"),
    *_logic("a21oi_1", Y="!((A1&A2)|B1)"),
    *_logic("o21ai_0", Y="!((A1|A2)&B1)"),
    *_logic("xor2_1", X="A^B"),
    *_logic("xnor2_1", Y="!(A^B)"),
    *_logic("mux2_1", X="(A0&!S)|(A1&S)"),
    *_logic("mux2i_1", Y="(!A0&!S)|(!A1&S)"),
    *_logic("maj3_1", X="(A&B)|(A&C)|(B&C)"),
    *_logic("fa_1", COUT="(A&B)|(A&CIN)|(B&CIN)", SUM="A^B^CIN"),
    _flip_flop("dfxtp_1"),
    _flip_flop("dfrtp_1", clear="RESET_B"),
    _flip_flop("dfstp_1", preset="SET_B"),
    Behaviour("dlxtp_1", {"Q": STORED}, "latch", "GATE", ("D",)),
    Behaviour("dlclkp_1", {"GCLK": f"CLK&{STORED}"}, "clock gate", "CLK", ("GATE",)),
]

_GF180_CELLS = [
    *_logic("inv_1 inv_2", ZN="!I"),
    *_logic("buf_1 buf_2 buf_4", Z="I"),
    *_logic("nand2_1", ZN="!(A1&A2)"),
    *_logic("nand3_1", ZN="!(A1&A2&A3)"),
    *_logic("nor2_1", ZN="!(A1|A2)"),
    *_logic("nor3_1", ZN="!(A1|A2|A3)"),
    *_logic("and2_1", Z="A1&A2"),
    *_logic("and3_1", Z="A1&A2&A3"),
    *_logic("or2_1", Z="A1|A2"),
    *_logic("aoi21_1", ZN="!((A1&A2)|B)"),
    *_logic("oai21_1", ZN="!((A1|A2)&B)"),
    *_logic("xor2_1", Z="A1^A2"),
    *_logic("xnor2_1", ZN="!(A1^A2)"),
    *_logic("mux2_1", Z="(I0&!S)|(I1&S)"),
    *_logic("addf_1", CO="(A&B)|(A&CI)|(B&CI)", S="A^B^CI"),
    _flip_flop("dffq_1"),
    _flip_flop("dffrnq_1", clear="RN"),
    _flip_flop("dffsnq_1", preset="SETN"),
    Behaviour("latq_1", {"Q": STORED}, "latch", "E", ("D",)),
    Behaviour("icgtp_1", {"Q": f"CLK&{STORED}"}, "clock gate", "CLK", ("E", "TE")),
]

PROCESSES = {
    "sky130": Process(
        name="sky130",
        prefix="sky130_fd_sc_hd__",
        credit="The SkyWater PDK Authors",
        highest_vdd=1.95,
        supply_pins=("VPWR", "VPB"),
        ground_pins=("VGND", "VNB"),
        diffusion_length=0.2e-6,
        wiring=Wiring(gate=0.22e-15, diffusion=0.13e-15),
        reference_ramp=0.15e-9,
        foundry_slew_span=0.6,
        inverter="inv_1",
        cells={cell.name: cell for cell in _SKY130_CELLS},
    ),
    "gf180": Process(
        name="gf180",
        prefix="gf180mcu_fd_sc_mcu7t5v0__",
        credit="GlobalFoundries PDK Authors",
        highest_vdd=5.5,
        supply_pins=("VDD", "VNW"),
        ground_pins=("VSS", "VPW"),
        diffusion_length=0.35e-6,
        wiring=Wiring(gate=0.78e-15, diffusion=0.25e-15),
        reference_ramp=0.75e-9,
        foundry_slew_span=0.8,
        inverter="inv_1",
        cells={cell.name: cell for cell in _GF180_CELLS},
    ),
}


@dataclass(frozen=True)
class Conditions:
    """Where a library holds. `temperature` is in °C."""

    process: Process
    corner: str
    vdd: float
    temperature: float

    def __post_init__(self) -> None:
        if not _LOWEST_VDD <= self.vdd <= self.process.highest_vdd:
            raise BadInput(
                f"{self.process.name} cannot be characterised at {self.vdd:g} V; "
                f"give a supply from {_LOWEST_VDD:g} to {self.process.highest_vdd:g} V"
            )
        if abs(self.vdd - round(self.vdd, 2)) > 1e-9:
            raise BadInput(f"a supply of {self.vdd:g} V is too fine; give it in steps of 0.01 V")
        if not -40 <= self.temperature <= 125:
            raise BadInput(
                f"the transistor models do not hold at {self.temperature:g} °C; "
                "give a temperature from -40 to 125"
            )

    @classmethod
    def at(
        cls, process: str, corner: str, vdd: float, temperature: float | None = None
    ) -> "Conditions":
        for name, known in ((process, PROCESSES), (corner, CORNER_TEMPERATURES)):
            if name not in known:
                raise BadInput(f"{name!r} is not known; choose from {', '.join(known)}")
        if temperature is None:
            temperature = CORNER_TEMPERATURES[corner]
        return cls(PROCESSES[process], corner, vdd, temperature)

    @property
    def name(self) -> str:
        """As `sky130_typical_0v50`, with the temperature added if it is not the corner's own."""
        name = f"{self.process.name}_{self.corner}_{self.vdd:.2f}".replace(".", "v")
        if self.temperature == CORNER_TEMPERATURES[self.corner]:
            return name
        return name + f"_{self.temperature:g}c".replace("-", "m").replace(".", "p")
