"""What a layout is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...golden.errors import BadInput
from ..libraries.cells import Library
from .floorplan import Floorplan

UTILISATION = 0.61


@dataclass(frozen=True)
class Settings:
    """`plan` fixes the die, and then `utilisation` does not count. Set-up has to close in the
    libraries under `also` too.
    """

    clocks: Mapping[str, float]
    utilisation: float = UTILISATION
    seed: int = 1
    plan: Floorplan | None = None
    also: Sequence[Library] = ()


def check(library: Library, utilisation: float, seed: int) -> None:
    if library.process != "sky130":
        raise BadInput("layout needs the built-in sky130; drop --liberty and --process")
    if not 0.2 <= utilisation <= 0.85:
        raise BadInput(f"a utilisation of {utilisation:g} is not possible; give 0.2 to 0.85")
    if not 0 <= seed < 2**30:
        raise BadInput(f"a seed of {seed} is not possible; give 0 to {2**30 - 1}")
