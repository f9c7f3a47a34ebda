"""Mutation testing: break one gate or operator at a time, and see whether the trials notice."""

import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from ..golden.errors import CheckFailed
from ..hdl.case import word_count
from ..hdl.design import Design, Port
from ..hdl.yosys import run_script
from . import batch, block_proof, formal
from .cache import cached
from .outcome import check
from .trials import Trial

SELECT = Port("mutant", "input", 16)

Fate = Literal["caught", "escaped", "harmless", "unknown"]
"""A survivor `escaped` if some input shows it to differ, and is `harmless` if proven not to."""

_READ = (
    "read_verilog design.v; hierarchy -check -top {top}" + formal.FLATTEN + "opt -keepdc -noff\n"
)
_POWER_UP_SEEDS = (1, 2, 3)
_RANDOM_CLOCKS = 3_000


@dataclass(frozen=True)
class Mutation:
    """`command` is Yosys's. It inverts one bit at one port of one cell, or sticks it at 0 or 1."""

    number: int
    command: str

    def __str__(self) -> str:
        option = dict(re.findall(r"-(\w+) (\S+)", self.command))
        kind = next(iter(re.findall(r"\$([a-z_]+)\$", option["cell"])), "cell")
        near = f", near {option['wire']}[{option['wirebit']}]" if "wire" in option else ""
        return f"{option['mode']} on {kind}.{option['port']}[{option['portbit']}]{near}"


@dataclass(frozen=True)
class Mutants:
    """`design` holds all the mutations, each switched on by its number on the port `mutant`."""

    original: Design
    design: Design
    mutations: Sequence[Mutation]

    @classmethod
    def of(cls, original: Design, count: int, seed: int = 1) -> "Mutants":
        """Yosys's seeded sample of the cells' pins, less the clock pins."""
        read = _READ.format(top=original.top)
        choose = f"mutate -list {4 * count} -seed {seed} -cfg weight_cover 0 -o list.ys"

        def build(folder: Path) -> None:
            (folder / "design.v").write_text(original.verilog, encoding="utf-8")
            run_script(read + choose, folder)
            listed = (folder / "list.ys").read_text().splitlines()
            usable = [c for c in listed if "-mode cnot" not in c and "-port CLK" not in c][:count]
            switched = [f"{c} -ctrl {SELECT.name} 16 {n}" for n, c in enumerate(usable, 1)]
            write = "opt_clean -purge; write_verilog -noattr mutants.v"
            run_script("\n".join([read, *switched, write]), folder)
            (folder / "mutations.json").write_text(json.dumps(usable))

        folder = cached("mutants", [original.verilog, read, choose], build)
        commands = json.loads((folder / "mutations.json").read_text())
        verilog = (folder / "mutants.v").read_text(encoding="utf-8")
        design = Design(original.top, verilog, (*original.ports, SELECT))
        return cls(original, design, [Mutation(*pair) for pair in enumerate(commands, 1)])

    def chosen(self, number: int) -> Design:
        """The design with one mutation switched on, or with none for number 0."""
        return replace(self.design, ports=(*self.original.ports, replace(SELECT, init=number)))

    def is_caught(self, number: int, trials: Sequence[Trial], settle_clocks: int) -> bool:
        """Whether any trial fails."""
        chosen = self.chosen(number)
        commands = [batch.command(self.design, seed) for seed in _POWER_UP_SEEDS]
        try:
            for index, trial in enumerate(trials):
                command, case = commands[index % len(commands)], trial.case
                # Without this limit, a mutant that dribbles words for ever would run for an hour.
                words = word_count(case.expected)
                job = chosen, case.stimulus, settle_clocks, trial.traffic
                check(case, batch.play(command, *job, most_words=words))
        except CheckFailed:
            return True
        return False

    def judge_survivor(self, mutation: Mutation, seconds: float) -> Fate:
        """Compare a mutant with the original, clock by clock, from a power-up state of zeros."""
        with self._miter(mutation) as aiger:
            verdict = formal.model_check(aiger, [formal.random_search(_RANDOM_CLOCKS)], 3 * seconds)
            if verdict.status == "undecided":
                read = _READ.format(top=self.original.top)
                if block_proof.is_harmless(self.original, read, mutation.command, seconds):
                    return "harmless"
                # Not `pdr`, which calls a miter undecided when `scorr` has left nothing of it.
                prover = ["scorr", f"dprove -T {max(round(seconds), 1)}"]
                verdict = formal.model_check(aiger, prover, 3 * seconds)
        fates: dict[str, Fate] = {"refuted": "escaped", "proven": "harmless"}
        return fates.get(verdict.status, "unknown")

    @contextmanager
    def _miter(self, mutation: Mutation) -> Iterator[Path]:
        original = self.original
        outputs = [port for port in original.ports if port.direction == "output"]
        wiring = {port.name: f"other_{port.name}" for port in outputs}
        differences = [
            f"({'o_valid && ' * bool(port.column)}{port.name} != other_{port.name})"
            for port in outputs
        ]
        monitor = [
            *(f"wire {replace(port, name=wiring[port.name]).declaration};" for port in outputs),
            replace(original, top="mutated").instance("other", wiring),
            f"assign bad = {' || '.join(differences)};",
        ]
        script = [
            _READ.format(top=original.top),
            f"design -save original; {mutation.command}",
            f"rename {original.top} mutated; design -copy-from original {original.top}",
            "read_verilog proof.v; hierarchy -check -top proof",
            formal.FLATTEN,
            "setundef -zero -init",
            formal.TO_AIGER,
            "write_aiger -zinit model.aig",
        ]
        with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
            folder = Path(scratch)
            (folder / "design.v").write_text(original.verilog, encoding="utf-8")
            (folder / "proof.v").write_text(formal.Property(original, "\n".join(monitor)).harness())
            run_script("\n".join(script), folder)
            yield folder / "model.aig"
