"""LMS, NLMS, CLLMS and VSS-CLLMS beside the two papers that rank them."""

import numpy as np

from ... import records
from ..common import noise
from ..common.context import Context
from ..common.report import Finding, Part, Report
from . import cost, protocol, ranking, situations
from .protocol import LENGTH, MAINS, NOISES, RULES, TESTED

_TRAINING_STRIDE = 4
_OWN_REFERENCE_SAMPLES = 60 * protocol.FS


def run(context: Context) -> Report:
    database = records.database("mitdb", context.db)
    others = [name for name in database if name not in TESTED][::_TRAINING_STRIDE]
    has_records = set(TESTED) <= set(database) and bool(others)
    has_noise = noise.has_noise_records(context.db)
    parts: list[Part] = []
    if has_records:
        names = TESTED[:1] if context.quick else TESTED
        tested, training = (protocol.clean_signals(each, context) for each in (names, others))
        whole = records.load(names[0], db=context.db)
    else:
        whole = records.load()
        names = [whole.name]
        spans = whole.samples[: 6 * LENGTH].astype(np.int64).reshape(-1, LENGTH)
        tested, training = [protocol.centred(spans[0])], list(map(protocol.centred, spans[1:]))
        parts.append(_missing("records", "mitdb", "This is the embedded excerpt alone"))
    if not has_noise:
        parts.append(
            _missing("noise", "nstdb", "Only mains is cancelled, for want of noise records")
        )

    kinds = list(NOISES) if has_noise and not context.quick else [MAINS]
    jobs = [(rule, kind) for kind in kinds for rule in (RULES[::3] if context.quick else RULES)]
    outcomes = context.map(
        lambda job: ranking.measure(*job, tested, training, context), jobs, "Rules and noises"
    )
    parts += ranking.parts(outcomes, names, context.engine or "rtl")

    clean = protocol.centred(whole.samples[: LENGTH if context.quick else None].astype(np.int64))
    parts.append(situations.own_reference(clean[:_OWN_REFERENCE_SAMPLES], whole.name, context))
    if has_records and has_noise and not context.quick:
        parts.append(situations.second_lead(names, context))
    parts += [situations.drift(clean, whole.name, context), *cost.parts(outcomes, context)]
    is_complete = has_records and has_noise and context.engine != "model"
    return Report("cancellers", "Adaptive noise cancellers", parts, is_complete)


def _missing(key: str, folder: str, consequence: str) -> Finding:
    return Finding(key, f"{consequence}: put {folder}/ under --db or $NANOECG_DATA.")
