"""Gates and power of each rule, and of each decibel that it gains."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...hdl import catalogue
from ...synth import flow
from ..common import hardware
from ..common.context import Context
from ..common.report import Column, Part, Table
from .protocol import FS, RULES
from .ranking import Outcome

_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "vss-cllms, taps=4": ("vss-cllms", {"taps": 4}),
    "vss-cllms, taps=16": ("vss-cllms", {"taps": 16}),
    "vss-cllms, width=16": ("vss-cllms", {"width": 16}),
    "vss-cllms, mains=60": ("vss-cllms", {"mains": 60}),
    "lms, mains=60": ("lms", {"mains": 60}),
    "lms, mains=60, digit_bits=2": ("lms", {"mains": 60, "digit_bits": 2}),
}
_SAMPLES = 2000


def parts(outcomes: Sequence[Outcome], context: Context) -> list[Part]:
    each = outcomes[-1].trials[0]
    rules = list(dict.fromkeys(outcome.rule for outcome in outcomes))
    builds: dict[str, tuple[str, dict[str, Any]]] = {rule: (rule, {}) for rule in RULES}
    builds |= _OPTIONS
    labels = rules[:1] if context.quick else list(builds)

    def analyse(label: str) -> flow.Analysis:
        core = catalogue.get(builds[label][0])
        params = core.configure(builds[label][1])
        reference = None if params.mains else each.reference[:_SAMPLES]
        signal = core, params, each.primary[:_SAMPLES], FS, reference
        return hardware.where_it_closes(lambda library: flow.analyse(*signal, library=library))

    analysed = dict(zip(labels, context.map(analyse, labels, "Gates and power"), strict=True))
    rows = []
    for rule in (rule for rule in rules if rule in analysed):
        snri = float(np.mean([o.mean.snri for o in outcomes if o.rule == rule]))
        got = analysed[rule]
        rows.append((rule, snri, got.gate_equivalents / snri, got.power_nw / snri, got.timing_met))
    columns = [
        Column("rule", "Rule"),
        Column("snri", "Mean SNRI, dB", ".2f"),
        Column("gates_per_db", "Gates per dB", ".0f"),
        Column("nw_per_db", "nW per dB", ".2f"),
        hardware.COLUMNS[-1],
    ]
    signal = f"{analysed[labels[0]].samples:,} samples of a noisy ECG at {FS} Hz"
    return [
        hardware.supplies_table("cost", "Gates and power", analysed, signal),
        Table("per-db", "The price of a decibel", columns, rows, "SNRI is the mean of all noises."),
    ]
