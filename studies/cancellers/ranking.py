"""Four rules on four noises, beside the papers' tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...golden.canceller import CancellerParameters, floating, frequency
from ...golden.samples import Samples
from ...hdl import catalogue
from ...sim import engines
from ..common import noise
from ..common.context import Context
from ..common.plots import GREY, new_figure
from ..common.report import Cell, Column, Finding, Part, Plot, Table
from . import protocol
from .protocol import FS, MAINS, METHOD, NOISES, Measures, Trial

# The papers' means by rule. Their muscle SNRI for record 105 and for the mean repeat the EMSE, so
# those SNRIs are our own means of their records 101 to 104, and no claim of theirs.
CLAIMS = {
    MAINS: [
        (7.78, -19.81, 0.043),
        (10.77, -37.33, 0.031),
        (12.71, -40.01, 0.023),
        (15.60, -41.71, 0.014),
    ],
    "bw": [
        (3.40, -10.32, 0.445),
        (6.90, -12.96, 0.319),
        (11.25, -20.15, 0.141),
        (13.56, -22.46, 0.083),
    ],
    "em": [
        (3.78, -10.00, 0.584),
        (9.01, -12.72, 0.319),
        (11.60, -20.87, 0.135),
        (14.08, -22.26, 0.078),
    ],
    "ma": [
        (3.87, -11.23, 0.395),
        (6.61, -13.89, 0.271),
        (11.21, -21.30, 0.118),
        (13.76, -22.85, 0.067),
    ],
}

_NOISE, _RULE = Column("noise", "Noise"), Column("rule", "Rule")


@dataclass(frozen=True)
class Outcome:
    """One rule on one noise. The lists go by record, and the rest are mean SNRIs in dB."""

    rule: str
    kind: str
    params: CancellerParameters
    trials: Sequence[Trial]
    outputs: Sequence[Samples]
    default_step: float
    in_float: float
    in_frequency: float
    hard: float | None

    @property
    def measures(self) -> list[Measures]:
        return [t.measures(output) for t, output in zip(self.trials, self.outputs, strict=True)]

    @property
    def mean(self) -> Measures:
        return Measures(*np.mean(self.measures, axis=0).tolist())

    @property
    def claim(self) -> Measures:
        return Measures(*CLAIMS[self.kind][protocol.RULES.index(self.rule)])


def measure(
    rule: str, kind: str, tested: Sequence[Samples], others: Sequence[Samples], context: Context
) -> Outcome:
    core, length = catalogue.get(rule), len(tested[0])
    source = protocol.interference(kind, length, context)
    trials, training = ([protocol.trial(clean, source) for clean in x] for x in (tested, others))
    stride = 8 if context.quick else 1
    params = protocol.best_step(rule, training, stride=stride)
    in_blocks = protocol.best_step(rule, training[:3], frequency.cancel, 2 * stride)

    def run(each: Trial, params: CancellerParameters, engine: str) -> Samples:
        return engines.outputs(core, params, each.primary, each.reference, engine)["payload"]

    def mean(model: protocol.Canceller, params: CancellerParameters) -> float:
        return float(np.mean([t.snri(model(params, t.primary, t.reference)) for t in trials]))

    engine = context.engine or "rtl"
    hard = None
    if kind != MAINS:
        other = protocol.interference(kind, length, context, channel=1)
        harder = [protocol.trial(clean, source, other) for clean in tested]
        hard = float(np.mean([each.snri(run(each, params, engine)) for each in harder]))
    return Outcome(
        rule,
        kind,
        params,
        trials,
        [run(each, params, engine) for each in trials],
        mean(protocol.cancel, core.configure()),
        mean(floating.cancel, params),
        mean(frequency.cancel, in_blocks),
        hard,
    )


def parts(outcomes: Sequence[Outcome], names: Sequence[str], engine: str) -> list[Part]:
    by_noise = {o.kind: [each for each in outcomes if each.kind == o.kind] for o in outcomes}
    tables: list[Part] = [
        _means(outcomes, len(names), engine),
        _verdict(by_noise),
        _variants(outcomes),
    ]
    return [*tables, _learning(by_noise), _spectra(by_noise), _records(outcomes, names)]


def _means(outcomes: Sequence[Outcome], count: int, engine: str) -> Table:
    columns = [_NOISE, _RULE, Column("step", "Step", "g")]
    kinds = ("snri", "SNRI, dB", ".2f"), ("emse", "EMSE, dB", ".1f")
    for key, heading, spec in (*kinds, ("misadjustment", "Misadjustment", ".4f")):
        columns += [Column(key, heading, spec), Column(f"claimed_{key}", "claimed", spec)]
    rows: list[list[Cell]] = [
        [NOISES[o.kind], o.rule, o.params.step, *np.ravel([o.mean, o.claim], "F").tolist()]
        for o in outcomes
    ]
    note = (
        f"Means over {count} records, from the {'RTL' if engine == 'rtl' else 'model'}. {METHOD} "
        "SNRI is the noise power before over that after, convergence included. EMSE is the mean "
        "square of output less clean ECG over the second half, in dB of 1 mV². Misadjustment is "
        "that over the ECG's own power. Each step was chosen on other ECG records, with the same "
        "noise. The papers state neither their input SNR nor their reference, so their figures "
        "are of another test. For muscle noise the claimed SNRI is our own average of their "
        "records 101 to 104, since their mean is misprinted."
    )
    return Table("means", "Measured and claimed", columns, rows, note)


def _verdict(by_noise: Mapping[str, Sequence[Outcome]]) -> Finding:
    sentences = []
    for kind, outcomes in by_noise.items():
        best = outcomes[-1]
        margin = best.mean.snri - best.claim.snri
        gains = [after.mean.snri - before.mean.snri for before, after in pairwise(outcomes)]
        order = "holds" if all(gain > 0.1 for gain in gains) else "does not hold"
        steps = ", ".join(f"{gain:+.1f}" for gain in gains)
        figure = "our average of the papers' rows" if kind == "ma" else "the claim"
        sentences.append(
            f"On {NOISES[kind]}, {best.rule} is {abs(margin):.1f} dB "
            f"{'above' if margin > 0 else 'below'} {figure}, and the papers' ranking {order} "
            f"(from each rule to the next: {steps} dB)."
        )
    return Finding("verdict", " ".join(sentences))


def _variants(outcomes: Sequence[Outcome]) -> Table:
    headings = {
        "fixed": "Fixed point",
        "float": "Floating point",
        "default_step": "Default step",
        "frequency_domain": "Frequency domain",
        "hard": "Hard variant",
    }
    columns = [_NOISE, _RULE, *(Column(key, text, ".2f") for key, text in headings.items())]
    rows = [
        (NOISES[o.kind], o.rule, o.mean.snri, o.in_float, o.default_step, o.in_frequency, o.hard)
        for o in outcomes
    ]
    loss = max(o.in_float - o.mean.snri for o in outcomes)
    note = (
        f"Mean SNRI in dB. Fixed point is at worst {loss:.2f} dB below floating point. The "
        "frequency-domain forms are floating point, with their own best steps. In the hard variant "
        "the ECG gets channel 1 of the noise record, which the reference only partly predicts."
    )
    return Table("variants", "Other arithmetic, steps and noise", columns, rows, note)


def _records(outcomes: Sequence[Outcome], names: Sequence[str]) -> Table:
    columns = [_NOISE, _RULE, Column("record", "Record"), Column("snri", "SNRI, dB", ".2f")]
    columns += [Column("emse", "EMSE, dB", ".1f"), Column("misadjustment", "Misadjustment", ".4f")]
    rows = [
        (NOISES[o.kind], o.rule, name, *measures)
        for o in outcomes
        for name, measures in zip(names, o.measures, strict=True)
    ]
    return Table("records", "Each record", columns, rows)


def _learning(by_noise: Mapping[str, Sequence[Outcome]]) -> Plot:
    figure, axes = new_figure(1, len(by_noise), height=3.2, sharey=True)
    for axis, (kind, outcomes) in zip(axes, by_noise.items(), strict=True):
        for o in outcomes:
            errors = [out - t.clean for out, t in zip(o.outputs, o.trials, strict=True)]
            curve = np.square(errors, dtype=np.float64).mean(axis=0).reshape(-1, 100).mean(axis=1)
            seconds = 100 * (np.arange(len(curve)) + 0.5) / FS
            axis.plot(seconds, 10 * np.log10(curve / protocol.COUNTS_PER_MV**2), label=o.rule)
        axis.set(title=NOISES[kind], xlabel="seconds")
    axes[0].set_ylabel("error, dB of 1 mV²")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return Plot("learning", "Learning curves, averaged over the records", figure)


def _spectra(by_noise: Mapping[str, Sequence[Outcome]]) -> Plot:
    figure, axes = new_figure(1, len(by_noise), height=3.2, sharey=True)
    for axis, (kind, outcomes) in zip(axes, by_noise.items(), strict=True):
        each = outcomes[0].trials[-1]
        axis.plot(*noise.spectrum(each.primary - each.clean, FS, 1), color=GREY, label="before")
        for o in outcomes:
            axis.plot(*noise.spectrum(o.outputs[-1] - each.clean, FS, 1), lw=1, label=o.rule)
        axis.set(title=NOISES[kind], xlabel="Hz", xlim=(0, 100), ylim=(-40, 40))
    axes[0].set_ylabel("dB of 1 count² per Hz")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
    return Plot("spectra", "Spectra of what is not ECG, on the last record", figure)
