"""Read the foundry's cell netlists, transistor models and cell areas."""

import gzip
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from numpy.random import Generator

from ....golden.errors import BadInput
from .processes import Process

_NETLISTS = {"sky130": "sky130_fd_sc_hd.spice", "gf180": "gf180mcu_fd_sc_mcu7t5v0.cdl"}
_SKY130_CORNERS = {"typical": "tt", "slow": "ss", "fast": "ff"}
_SKY130_DEVICES = {"n": "nfet_01v8", "p": "pfet_01v8_hvt"}
_GF180_CORNERS = {"typical": "typical", "slow": "ss", "fast": "ff"}
_GF180_MODELS = "sm141064.ngspice"
_MISMATCH = re.compile(
    r"\{(?P<mean>[-+.\deE]+)\+MC_MM_SWITCH\*AGAUSS\(0,1\.0,1\)\*"
    r"\((?:(?P<scale>[-+.\deE]+)\*(?P<corner>[\d.]+)\*\()?"
    r"(?P<slope>\w+)/sqrt\(l\*w\*mult\)\)+\}"
)


class Transistor(NamedTuple):
    """`polarity` is "n" or "p"; sizes are in metres."""

    drain: str
    gate: str
    source: str
    bulk: str
    polarity: str
    width: float
    length: float


Circuit = tuple[Transistor, ...]


class _Bin(NamedTuple):
    polarity: str
    limits: dict[str, float]
    parameters: str
    varying: str = ""
    """The parameters with their mismatch terms."""

    def holds(self, device: Transistor) -> bool:
        # The nudge keeps a size that lies on a boundary out of the bin below, despite rounding.
        length, width = device.length + 1e-12, device.width + 1e-12
        return (
            device.polarity == self.polarity
            and self.limits["lmin"] <= length < self.limits["lmax"]
            and self.limits["wmin"] <= width < self.limits["wmax"]
        )


@dataclass(frozen=True)
class Models:
    """One corner's transistor models. A deck loads only the few size bins that it uses."""

    preamble: str
    bins: tuple[_Bin, ...]

    def name(self, device: Transistor) -> str:
        for index, candidate in enumerate(self.bins):
            if candidate.holds(device):
                return f"bin{index}"
        raise BadInput(
            f"the PDK has no model for a {device.polarity}-channel transistor of "
            f"{device.width * 1e6:g} by {device.length * 1e6:g} µm; fetch its model files again"
        )

    def card(self, name: str) -> str:
        chosen = self.bins[int(name.removeprefix("bin"))]
        return f".model {name} {chosen.polarity}mos {chosen.parameters}"

    def drawn_card(
        self, name: str, device: Transistor, slopes: Mapping[str, float], random: Generator
    ) -> str:
        """A model of one transistor alone, with each of the PDK's mismatch terms drawn anew."""
        chosen = self.bins[int(self.name(device).removeprefix("bin"))]
        root_area = 1e6 * (device.width * device.length) ** 0.5

        def drawn(term: re.Match[str]) -> str:
            sigma = float(term["scale"] or 1) * float(term["corner"] or 1)
            sigma *= slopes[term["slope"]] / root_area
            return f"{float(term['mean']) + sigma * random.standard_normal():.9g}"

        return f".model {name} {chosen.polarity}mos {_MISMATCH.sub(drawn, chosen.varying)}"


def _statements(text: str) -> list[str]:
    """SPICE statements, one to a string, without comments."""
    text = re.sub(r"(?m)^[ \t]*(\*.*)?\n", "", text)
    return re.sub(r"\n[ \t]*\+", " ", text).splitlines()


def _bins(statements: list[str]) -> tuple[_Bin, ...]:
    found = []
    for statement in statements:
        if card := re.match(r"(?i)\s*\.model\s+\S+\s+([np])mos\b(.*)", statement):
            parameters = re.sub(r"\s*=\s*", "=", " ".join(card[2].split()))
            # The substrate resistors matter at radio frequencies only. They add three nodes to
            # each transistor, and their currents drown femtoamperes in rounding error.
            parameters = re.sub(r"rbodymod=\S+", "rbodymod=0", parameters)
            limits = re.findall(r"\b([lw]m(?:in|ax))=([-+.\deE]+)", parameters)
            if len(limits) == 4:
                # Without its random mismatch term each expression is a plain number.
                plain = re.sub(r"\{([-+.\deE]+)\+MC_MM_SWITCH[^}]*\}", r"\1", parameters)
                sizes = {k: float(v) for k, v in limits}
                found.append(_Bin(card[1].lower(), sizes, plain, parameters))
    return tuple(found)


def _metres(text: str, process: Process) -> float:
    value = float(text[:-1]) * 1e-6 if text[-1] in "uU" else float(text)
    # sky130's netlists expect a scale of a micrometre: w=1e+06u is 1 µm.
    return round(value * 1e-6 if process.name == "sky130" else value, 12)


class Pdk:
    """The files of one process, in the folder `root/<process>`."""

    def __init__(self, root: Path, process: Process) -> None:
        self.folder = root / process.name
        self.process = process

    @property
    def liberty(self) -> Path:
        """The foundry's own library at 1.8 V, compressed or not."""
        plain = self.folder / f"{self.process.prefix}tt_025C_1v80.lib"
        return plain if plain.is_file() else plain.with_suffix(".lib.gz")

    def _read(self, path: Path) -> str:
        try:
            data = path.read_bytes()
            return (gzip.decompress(data) if path.suffix == ".gz" else data).decode("latin-1")
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or "it is damaged"
            raise self._fault(path, cause) from error

    def _fault(self, path: Path, cause: str) -> BadInput:
        return BadInput(f"cannot use {path}: {cause}; lay out the PDK as docs/libraries.md shows")

    @cached_property
    def _areas(self) -> dict[str, float]:
        pieces = re.split(rf'\bcell\s*\(\s*"?{self.process.prefix}(\w+)', self._read(self.liberty))
        return {
            name: float(area[1])
            for name, body in zip(pieces[1::2], pieces[2::2], strict=True)
            if (area := re.search(r"\barea\s*:\s*(\d+\.?\d*)", body))
        }

    def area(self, cell: str) -> float:
        """In square micrometres."""
        if cell not in self._areas:
            raise self._fault(self.liberty, f"it gives no area for {cell}")
        return self._areas[cell]

    @cached_property
    def _netlists(self) -> str:
        return self._read(self.folder / _NETLISTS[self.process.name])

    def circuit(self, cell: str) -> Circuit:
        path = self.folder / _NETLISTS[self.process.name]
        pattern = rf"(?ims)^\.subckt\s+{self.process.prefix}{cell}\s.*?^\.ends"
        if not (found := re.search(pattern, self._netlists)):
            raise self._fault(path, f"it has no cell {cell}")
        transistors = []
        for statement in _statements(found[0])[1:-1]:
            words = statement.split()
            try:
                drain, gate, source, bulk, model = words[1:6]
                sizes = dict(word.lower().split("=") for word in words[6:])
                width, length = (_metres(sizes[key], self.process) for key in "wl")
                (polarity,) = re.findall(r"([np])fet", model)
            except (ValueError, LookupError) as error:
                raise self._fault(path, f"{words[0]} of {cell} is not a transistor") from error
            transistors.append(Transistor(drain, gate, source, bulk, polarity, width, length))
        return tuple(transistors)

    def models(self, corner: str) -> Models:
        return self._sky130(corner) if self.process.name == "sky130" else self._gf180(corner)

    def mismatch(self) -> dict[str, float]:
        """sky130's slopes: the standard deviation of each parameter, for one square micrometre."""
        names = (
            f"models/sky130_fd_pr__{d}__mismatch.corner.spice" for d in _SKY130_DEVICES.values()
        )
        text = "\n".join(self._read(self.folder / name) for name in names)
        return {
            k: float(v) for k, v in re.findall(r"(?m)^\.param\s+(\w+)\s*=\s*([-+.\deE]+)", text)
        }

    def _sky130(self, corner: str) -> Models:
        text = "\n".join(
            self._read(
                self.folder / f"models/sky130_fd_pr__{device}__{_SKY130_CORNERS[corner]}.pm3.spice"
            )
            for device in _SKY130_DEVICES.values()
        )
        rotweaks = sorted(set(re.findall(r"\w+dlc_rotweak", text)))
        return Models("\n".join(f".param {name}=0" for name in rotweaks), _bins(_statements(text)))

    def _gf180(self, corner: str) -> Models:
        path = self.folder / _GF180_MODELS
        text = self._read(path)

        def section(name: str) -> list[str]:
            if not (found := re.search(rf"(?ims)^\.lib[ \t]+{name}\s.*?^\.endl", text)):
                raise self._fault(path, f"it has no section {name}")
            return _statements(found[0])

        settings = section(_GF180_CORNERS[corner]) + section("noise_corner")
        preamble = [line.strip() for line in settings if line.strip().lower().startswith(".param")]
        # Later releases of the kit renamed the devices.
        devices = ("nmos_6p0", "pmos_6p0") if "nmos_6p0_t" in text else ("nfet_06v0", "pfet_06v0")
        cards = [statement for device in devices for statement in section(f"{device}_t")]
        return Models("\n".join([".param fnoicor=0", *preamble]), _bins(cards))
