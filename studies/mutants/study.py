"""How good the benches are: the share of mutants that they catch, and their coverage."""

from typing import Any

from ...hdl import catalogue
from ..common.context import Context
from ..common.report import Column, Report, Table
from . import mutation

_MUTANTS = 100
_CHIP_MUTANTS = 40
_CHIPS = {
    "node": {"packet_samples": 128},  # its bench takes every path only with short packets
    "patch": {},
}


def run(context: Context) -> Report:
    rows = []
    pooled: dict[Any, Any] = {}
    for name in ["etpc"] if context.quick else catalogue.names():
        core = catalogue.get(name)
        params = core.configure(_CHIPS.get(name, {}))
        count = _CHIP_MUTANTS if name in _CHIPS else _MUTANTS
        fates, covered = mutation.assess(core, params, 10 if context.quick else count, context)
        rows.append([name, *_cells(fates), covered.line, covered.toggle])
        pooled |= {(name, key): fate for key, fate in fates.by_mutation.items()}
    rows.append(["all", *_cells(mutation.Fates(pooled)), None, None])
    columns = [
        Column("core", "core"),
        *(Column(fate, fate, ",") for fate in ("caught", "escaped", "harmless", "unknown")),
        Column("percent_caught", "caught %", ".1f"),
        Column("least_percent_caught", "at least %", ".1f"),
        Column("line_coverage", "line %", ".1f"),
        Column("toggle_coverage", "toggle %", ".1f"),
    ]
    note = (
        "Seeded mutants of each core's default build, under the bench's trials on the compiled "
        'runner. "Caught %" is of those known to change behaviour; "at least" counts the unknown '
        "ones as escaped too. Coverage is Verilator's, of the generated Verilog, "
        "whose constant bits can never toggle. Where a core meets a model of a device, cocotb's "
        "trials count too. The node has short packets."
    )
    table = Table("mutants", "Mutants caught, and coverage", columns, rows, note)
    return Report("mutants", "Mutants and coverage", [table])


def _cells(fates: mutation.Fates) -> list[Any]:
    counts = [fates.count("caught"), fates.count("escaped")]
    counts += [fates.count("harmless"), fates.count("unknown")]
    return [*counts, fates.percent_caught, fates.least_percent_caught]
