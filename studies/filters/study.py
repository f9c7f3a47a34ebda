"""The filters of Sodhro et al. (2018) and Li et al. (2016): accuracy, effect and cost."""

from ...synth.flow import Analysis
from ..common import hardware
from ..common.context import Context
from ..common.report import Part, Report
from . import choice, pictures, targets
from .rig import Rig, Unit

_INTEGER_CORES = ("integer-iir", "integer-iir-improved")


def run(context: Context) -> Report:
    rig = Rig(context)
    chain, slow_chain = Unit.of("biquad", 360), Unit.of("biquad", 250)
    narrow, diagnostic = (Unit.of("biquad", 360, name) for name in ("narrow-notch", "diagnostic"))
    wide, loadable = Unit.of("biquad", 360, width=24), Unit.of("biquad", 360, loadable=True)
    fifty = Unit.of("biquad", 250, "mains-50")
    biquads = [chain, slow_chain, fifty, narrow, diagnostic, wide, loadable]
    paper = [Unit.of(name, 480) for name in _INTEGER_CORES]
    at_360 = [Unit.of(name, 360, "mains-60") for name in _INTEGER_CORES]
    choices = [chain, narrow, diagnostic, *at_360, *paper]

    costs = rig.analyse([*choices, slow_chain, wide, loadable])
    errors = targets.record_errors(rig, [*biquads, *paper, *at_360], on_rtl=[chain, *paper])
    effects = choice.effects(rig, choices)

    def costs_of(*units: Unit) -> dict[Unit, Analysis]:
        return {unit: costs[unit] for unit in units if unit in costs}

    biquad_errors = {unit: errors[unit] for unit in biquads}
    biquad_costs = {unit.label: cost for unit, cost in costs_of(*biquads).items()}
    stages = {
        "notch": Unit.of("biquad", 250, highpass_hz=None, lowpass_hz=None),
        "notch, high-pass": Unit.of("biquad", 250, lowpass_hz=None),
        "notch, high-pass, low-pass": slow_chain,
    }
    passes = dict(zip(("plain", "improved"), paper, strict=True))
    parts: list[Part] = [
        choice.table(rig, effects, costs),
        choice.detail(paper[0], paper[1], effects, costs),
        pictures.distortion(rig, [chain, diagnostic, *paper]),
        targets.biquad_table(rig, biquad_errors, costs_of(chain, slow_chain)),
        targets.word_table(biquad_errors),
        hardware.table("biquad-cost", "Biquad: gates and power", biquad_costs),
        pictures.responses(rig, "biquad-gain", "Biquad: response", [chain, narrow, diagnostic]),
        pictures.before_and_after(rig, "biquad-stages", "Biquad: stage by stage", stages),
        *targets.integer_tables(rig, errors, paper),
        choice.memory_table(costs_of(*paper, *at_360)),
        pictures.responses(rig, "integer-gain", "Integer IIR: response", paper),
        pictures.before_and_after(rig, "integer-stages", "Integer IIR: before and after", passes),
    ]
    return Report("filters", "Filters: the biquad and the integer IIR", parts, rig.complete)
