"""The model of the core: samples in, packets out."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiled import compiled
from ..errors import BadInput
from ..samples import checked
from ..wavelet.coder import coded
from ..wavelet.encoder import spans
from ..wavelet.quantiser import code_for_max_error, quantise, restore, wrapped
from ..wavelet.transform import Integers
from . import alignment, contexts, regulator, template, transform
from . import state as shared
from .alignment import NO_BEAT
from .contexts import MOVE, PLAIN, PREDICTED, QUESTIONS
from .odds import SKEWS
from .packets import Packet
from .parameters import TARGET_BITS, BeatWaveletParameters, Mode, Setting
from .state import LEAP, SETUP_BITS, States
from .template import NO_SLOT
from .transform import FRAME, LEVELS, LOW_BAND

Answers = NDArray[np.int32]
"""Each is twice a decision's context, plus its outcome. While it fills, entry 0 is the count."""


class Draft(NamedTuple):
    """A packet before its decisions are given their odds."""

    is_fresh: bool
    is_predictive: bool
    code: int
    samples: int
    answers: Answers


def encode(
    params: BeatWaveletParameters,
    samples: ArrayLike,
    changes: Sequence[tuple[int, Setting]] = (),
    flushes: Sequence[int] = (),
) -> list[bytes]:
    """The packets that the core sends for `samples`, the last of which is flagged `last`.

    `flushes` lists earlier samples that are flagged `last` too. The ports start at
    `params.setting`. Each of `changes` gives a sample that leaves the core's delay line, and the
    setting that holds from it on.
    """
    packets: list[bytes] = []
    for draft in drafts(params, samples, changes, flushes):
        skews, outcomes = SKEWS[draft.answers >> 1], draft.answers & 1
        body = coded(np.where(outcomes, skews, -skews)).tobytes()
        key = draft.code if draft.is_fresh else packets[-1][-1]
        fields = draft.is_fresh, draft.is_predictive, key, draft.samples
        packets.append(bytes(Packet(len(packets), *fields, body)))
    return packets


def drafts(
    params: BeatWaveletParameters,
    samples: ArrayLike,
    changes: Sequence[tuple[int, Setting]] = (),
    flushes: Sequence[int] = (),
) -> Iterator[Draft]:
    signal, width = checked(samples, params.width), params.width
    changes = sorted([(0, params.setting), *changes], key=lambda change: change[0])
    for _, setting in changes:
        _check(params, setting)
    firsts = np.array([first for first, _ in changes])
    targets = np.array([setting.target for _, setting in changes])
    streams = spans(len(signal), flushes, len(signal) + 1)
    beats = np.concatenate([[], *(alignment.marks(params, signal[a:b]) for a, b in streams)]) > 0
    starts = {start for start, _ in streams}

    states, loop, mode, since_fresh = shared.fresh(0), regulator.start(), Mode.PRD, 0
    for start, stop in spans(len(signal), flushes, params.packet_samples):
        setting = changes[np.searchsorted(firsts, start, side="right") - 1][1]
        code = before = int(states["code"][0])
        if is_new := setting.mode != mode:
            mode, code, loop = Mode(setting.mode), 0, regulator.start()
        if mode == Mode.MAX_ERROR:
            code = code_for_max_error(setting.max_error)
        answers = np.zeros((2 * (stop - start) + 3 * FRAME) * (2 * width + 12), dtype=np.int32)
        is_due = start in starts or since_fresh == params.refresh_packets
        if is_fresh := is_due or is_new or code != before:
            states, since_fresh = shared.fresh(code), 0
            setup = params.mains_phases if mode.predictive else params.scale
            _set_up(states, answers, mode.predictive, setup)
        since_fresh += 1
        if mode.predictive:
            _predict(states, answers, signal[start:stop], width)
        else:
            sources, repeats = alignment.align(beats[start:stop], params.packet_samples)
            padded, sent = signal[start + sources], transform.order(len(sources))
            wanted = targets[np.searchsorted(firsts, start + sources, side="right") - 1]
            _transform(
                *(states, loop, answers, padded, repeats),
                *(transform.forward(padded)[sent.positions], sent.bands, sent.due),
                *(template.slots(params.scale), int(mode), wanted, width),
            )
        yield Draft(is_fresh, mode.predictive, code, stop - start, answers[1 : 1 + answers[0]])


def _check(params: BeatWaveletParameters, setting: Setting) -> None:
    if setting.mode not in [m for m in Mode if params.exact_modes or not m.predictive]:
        raise BadInput(f"this build has no mode {setting.mode}")
    for port, bits in ("target", TARGET_BITS), ("max_error", params.max_error_bits):
        if not 0 <= (value := getattr(setting, port)) < 1 << bits:
            raise BadInput(f"port {port} takes 0 to {(1 << bits) - 1}, not {value}")


@compiled(nogil=True)
def _answer(answers: Answers, context: int, outcome: int) -> None:
    answers[0] += 1
    answers[answers[0]] = 2 * context + outcome


@compiled(nogil=True)
def _plain(answers: Answers, number: int, bits: int) -> None:
    for place in range(bits - 1, -1, -1):
        _answer(answers, PLAIN, number >> place & 1)


@compiled(nogil=True)
def _set_up(states: States, answers: Answers, is_predictive: bool, setup: int) -> None:
    shared.set_up(states[0], is_predictive, setup)
    _plain(answers, setup, SETUP_BITS)


@compiled(nogil=True)
def _send(
    state: Any, answers: Answers, band: int, slot: int, value: int, width: int
) -> tuple[int, bool]:
    """Gives the error that quantising left, and whether the index was other than 0."""
    guess = shared.expected(state, band, slot, width)
    miss = wrapped(value - guess - (state.low if band >= LOW_BAND else 0), width)
    step, dead_zone = shared.band_step(state.code, band)
    index = quantise(miss, step, dead_zone)
    context, bits = contexts.index_context(state, band, template.is_used(state, slot))
    _answer(answers, context, index != 0)
    if index:
        rest, question = abs(index) - 1, 1
        while rest >> bits:
            _answer(answers, context + question if question < QUESTIONS else PLAIN, 1)
            rest, bits, question = rest - (1 << bits), bits + 1, question + 1
        _answer(answers, context + question if question < QUESTIONS else PLAIN, 0)
        _plain(answers, rest << 1 | (index < 0), bits + 1)
        bits += 1
    contexts.adapt(state, band, bits)
    decoded = restore(index, step, dead_zone)
    shared.accept(state, band, slot, guess, decoded, width)
    return miss - decoded, index != 0


@compiled(nogil=True)
def _predict(states: States, answers: Answers, samples: Integers, width: int) -> None:
    for sample in samples:
        _send(states[0], answers, PREDICTED, NO_SLOT, sample, width)


@compiled(nogil=True)
def _transform(
    states: States,
    loops: NDArray[Any],
    answers: Answers,
    samples: Integers,
    repeats: Integers,
    values: Integers,
    bands: Integers,
    due: Integers,
    slots: Integers,
    mode: int,
    targets: Integers,
    width: int,
) -> None:
    state, loop, place = states[0], loops[0], 0
    state.in_beat = 0
    for at, band in enumerate(bands):
        while place <= min(due[at], len(samples) - 1):
            if place % FRAME == 0:
                change = regulator.move(loop, state.code, width)
                _open_frame(state, answers, change, repeats[place // FRAME])
            regulator.earn(loop, state.code, place, samples[place], mode, targets[place], width)
            place += 1
        slot = shared.slot_of(state, slots, band, due[at], len(samples))
        error, is_heard = _send(state, answers, band, slot, values[at], width)
        regulator.spend(loop, state.code, band, error, is_heard)


@compiled(nogil=True)
def _open_frame(state: Any, answers: Answers, change: int, repeats: int) -> None:
    _answer(answers, MOVE, change != 0)
    if change:
        _plain(answers, 2 * (change > 0) + (change == LEAP), 2)
    state.code += change
    shared.next_frame(state)
    _answer(answers, contexts.flag_context(state), repeats != NO_BEAT)
    if repeats != NO_BEAT:
        _plain(answers, repeats, LEVELS)
        shared.flag_beat(state)
