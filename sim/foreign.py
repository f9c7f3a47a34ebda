"""Find, by running a user's design, what our own cores declare: their pace and their words."""

from dataclasses import replace

import numpy as np

from ..golden.errors import BadInput
from ..golden.samples import Samples, limits
from ..hdl.case import Columns, Stimulus
from ..hdl.foreign.core import ForeignCore
from . import batch
from .outcome import Fault, Outcome, Traffic

_LONGEST_REST = 1 << 16  # clocks without a word, after which a design is taken to have stopped
_NOISE = 300  # samples


def measured(
    core: ForeignCore, samples: Samples, reference: Samples | None, pace: int | None = None
) -> ForeignCore:
    """The core with the fewest clocks a sample that keep up with the signal, noise and the rails.

    Without a model of its own, it gets its Verilog as one.
    """
    design, params = core.design, core.configure()
    command = batch.command(design)

    def play(
        stimulus: Stimulus, settle: int = _LONGEST_REST, pace: int = 0, seed: int = 1
    ) -> Outcome:
        program = batch.command(design, seed) if seed > 1 else command
        return batch.play(program, design, stimulus, settle, Traffic(pace))

    low, high = limits(params.width)
    noise = np.random.default_rng(1).integers(low, high + 1, _NOISE)
    hostile = np.concatenate(
        [noise, np.resize([low, high], _NOISE), np.repeat([high, low, 0], _NOISE)]
    )
    stimuli = [core.stimulus(params, samples, reference), core.stimulus(params, hostile)]
    outcomes = [play(stimulus) for stimulus in stimuli]
    outcomes[0].raise_fault(core.name)
    if core.function is None and not _same(outcomes[0].words, play(stimuli[0], seed=2).words):
        raise BadInput(
            f"the output of {core.name} depends on how its registers power up; reset them, "
            "or give --vcd FILE with a stimulus that sets them"
        )
    runs = [(s, outcome) for s, outcome in zip(stimuli, outcomes, strict=True) if not outcome.fault]

    def suffices(settle: int) -> bool:
        again = ((play(stimulus, settle), outcome) for stimulus, outcome in runs)
        return all(not new.fault and _same(new.words, old.words) for new, old in again)

    settle = 2 * next(clocks for clocks in (16 << 2 * n for n in range(7)) if suffices(clocks))
    late, enough = 0, 1
    while any(play(s, settle, enough).fault == Fault.LATE for s, _ in runs) and enough < settle:
        late, enough = enough, 2 * enough
    while enough - late > 1:
        middle = (late + enough) // 2
        is_late = any(play(s, settle, middle).fault == Fault.LATE for s, _ in runs)
        late, enough = (middle, enough) if is_late else (late, middle)
    pace = pace or enough

    def own_words(signal: Samples, second: Samples | None) -> Columns:
        return play(core.stimulus(params, signal, second), settle, pace).words

    if core.function is None and play(stimuli[0], settle, pace).fault == Fault.LATE:
        raise BadInput(f"{core.name} falls behind at {pace} clocks per sample; give {enough}")
    return replace(core, pace=pace, settle=settle + pace, function=core.function or own_words)


def _same(first: Columns, second: Columns) -> bool:
    return all(np.array_equal(first[name], second[name]) for name in first)
