"""Beyond the protocol: the core's own mains reference, a second lead, and half an hour's drift."""

import numpy as np

from ... import records
from ...golden.canceller import trace
from ...golden.samples import Samples
from ...hdl import catalogue
from ...sim import engines
from ..common import noise
from ..common.context import Context
from ..common.report import Cell, Column, Table
from . import protocol
from .protocol import FS, RULES, Trial

_RULE = Column("rule", "Rule")
_OFFSETS_HZ = (-0.5, 0, 0.5)


def _output(
    rule: str, settings: dict[str, object], each: Trial, context: Context, has_own: bool = False
) -> Samples:
    core, reference = catalogue.get(rule), None if has_own else each.reference
    engine = context.engine or "rtl"
    return engines.outputs(core, core.configure(settings), each.primary, reference, engine)[
        "payload"
    ]


def own_reference(clean: Samples, name: str, context: Context) -> Table:
    def row(job: tuple[str, int]) -> list[Cell]:
        rule, mains = job
        gains: list[Cell] = []
        for offset in _OFFSETS_HZ:
            hum = noise.sine(len(clean), FS, mains + offset)
            each = protocol.trial(clean, hum, hum)
            output = _output(rule, {"mains": mains}, each, context, has_own=True)
            late = slice(len(clean) // 2, None)
            gains.append(
                Trial(clean[late], each.primary[late], each.reference[late]).snri(output[late])
            )
        return [rule, mains, *gains]

    jobs = [(rule, mains) for rule in (RULES[0], RULES[-1]) for mains in (50, 60)]
    columns = [_RULE, Column("mains", "Set to, Hz", "d")]
    columns += [Column(f"{offset:+g}", f"{offset:+g} Hz", ".1f") for offset in _OFFSETS_HZ]
    note = (
        f"SNRI in dB over the second half of {len(clean) / FS:.0f} s of {name}, with hum at 0 dB "
        "that is so far from the set frequency. Default steps. The sine has constant power, so "
        "nlms equals lms here. Mains already in the record counts as ECG."
    )
    rows = context.map(row, jobs[:1] if context.quick else jobs, "Own reference")
    return Table("own-reference", "With the core's own mains reference", columns, rows, note)


def second_lead(names: list[str], context: Context) -> Table:
    """Each lead gets its own muscle noise, so only the ECG is common to both."""
    trials = []
    for name, clean in zip(names, protocol.clean_signals(names, context), strict=True):
        lead = records.load(name, channel=1, duration=20, db=context.db)
        other = protocol.centred(lead.samples[: len(clean)])
        muscle = [protocol.interference("ma", len(clean), context, channel) for channel in (0, 1)]
        trials.append(protocol.trial(clean, other + noise.at_snr(muscle[1], other, 20), muscle[0]))

    def row(rule: str) -> list[Cell]:
        outputs = [_output(rule, {"preset": "second-lead"}, each, context) for each in trials]
        return [rule, *(each.snri(out) for each, out in zip(trials, outputs, strict=True))]

    columns = [_RULE, *(Column(name, name, ".1f") for name in names)]
    note = (
        "SNRI in dB. The first lead has muscle noise at 0 dB, and the second other muscle noise "
        "20 dB down. The output is the part of the first lead that the second predicts, so it "
        "cannot be better than the two leads are alike."
    )
    rows = context.map(row, RULES, "Second lead")
    return Table("second-lead", "With a second lead as the reference", columns, rows, note)


def drift(clean: Samples, name: str, context: Context) -> Table:
    """A sine excites two of the eight directions of the weights. The other six may drift."""
    each = protocol.trial(clean, protocol.interference(protocol.MAINS, len(clean), context))
    angles = 2 * np.pi * 60 / FS * np.arange(8)
    excited = np.linalg.qr(np.column_stack([np.sin(angles), np.cos(angles)]))[0]

    def row(rule: str) -> list[Cell]:
        params = catalogue.get(rule).configure()
        weights = trace(params, each.primary, each.reference, every=len(clean) // 30).weights
        free = np.linalg.norm(weights - weights @ excited @ excited.T, axis=1)
        last = slice(-len(clean) // 30, None)
        output = _output(rule, {}, each, context)
        late = Trial(clean[last], each.primary[last], each.reference[last])
        return [rule, *free[[1, 10, 29]].tolist(), late.snri(output[last])]

    minutes = len(clean) / FS / 60
    columns = [_RULE]
    columns += [Column(f"at_{n}", f"After {minutes * n / 30:.2g} min", ".5f") for n in (1, 10, 29)]
    columns.append(Column("snri", "SNRI at the end, dB", ".1f"))
    note = (
        f"On {name} with a 60 Hz reference and default steps: the length of the part of the "
        "weights that a sine does not excite, from the bit-exact model."
    )
    rows = context.map(row, RULES[:1] if context.quick else RULES, "Drift")
    return Table("drift", "Drift of the weights", columns, rows, note)
