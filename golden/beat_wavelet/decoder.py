"""Any bytes in, and out the samples of every packet that is sound and has what it depends on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from ..goals import Decoded
from ..samples import limits
from ..wavelet import decoder as wavelet
from ..wavelet.coder import FULL_RANGE, decide, digits_of, is_spent, opened
from ..wavelet.contexts import EVEN
from ..wavelet.quantiser import NOTCH, restore
from ..wavelet.transform import Integers
from . import contexts, packets, template, transform
from . import state as shared
from .contexts import MOVE, PREDICTED, QUESTIONS
from .odds import SKEWS
from .packets import SEQUENCES, Packet
from .parameters import BeatWaveletParameters
from .state import LEAP, SETUP_BITS, States
from .template import NO_SLOT
from .transform import BAND_AT, FRAME, LEVELS, LOOKAHEAD, LOW_BAND

_IMPOSSIBLE = 1 << 40
_SLOTS = template.slots(0), template.slots(1)


class Decoder:
    """Takes the packets of one core, in the order in which they were sent."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._states = shared.fresh(0)
        self._awaited: tuple[int, bool, int] | None = None

    def can_follow(self, packet: Packet) -> bool:
        return (
            packet.is_fresh or (packet.sequence, packet.is_predictive, packet.key) == self._awaited
        )

    def unclipped(self, packet: Packet) -> Integers | None:
        """None if the packet depends on one that was not decoded, or cannot be parsed."""
        if not self.can_follow(packet):
            return None
        states = shared.fresh(packet.key) if packet.is_fresh else self._states.copy()
        digits = digits_of(np.frombuffer(packet.body, dtype=np.uint8))
        values = np.zeros(2 * packet.samples + 2 * FRAME, dtype=np.int64)
        is_repeat = np.zeros(len(values), dtype=np.bool_)
        kind = packet.is_fresh, packet.is_predictive, packet.samples, self._width
        if not (length := _parse(states, digits, *kind, values, is_repeat, _SLOTS)):
            return None
        self._states = states
        self._awaited = (packet.sequence + 1) % SEQUENCES, packet.is_predictive, bytes(packet)[-1]
        if packet.is_predictive:
            return values[:length]
        return transform.inverse(values[:length])[~is_repeat[:length]][: packet.samples]


def decode(params: BeatWaveletParameters, data: bytes, length: int) -> Decoded:
    """The first `length` samples of a stream that began at reset.

    A missing packet counts as a full one, and costs those that follow it up to the next fresh one.
    """
    decoder, bounds = Decoder(params.width), limits(params.width)
    found = (
        (packet.sequence, samples.clip(*bounds))
        for packet in packets.find(data)
        if packet.samples <= params.packet_samples
        and (samples := decoder.unclipped(packet)) is not None
    )
    return wavelet.placed(found, length, params.packet_samples, SEQUENCES)


@compiled(nogil=True)
def _plain(reader: Integers, digits: Integers, bits: int) -> int:
    number = 0
    for _ in range(bits):
        number = number << 1 | decide(reader, digits, EVEN)
    return number


@compiled(nogil=True, boundscheck=True)
def _value(state: Any, reader: Integers, digits: Integers, band: int, slot: int, width: int) -> int:
    context, bits = contexts.index_context(state, band, template.is_used(state, slot))
    step, dead_zone = shared.band_step(state.code, band)
    index = 0
    if decide(reader, digits, SKEWS[context]):
        index = question = 1
        while decide(reader, digits, SKEWS[context + question] if question < QUESTIONS else EVEN):
            index, bits, question = index + (1 << bits), bits + 1, question + 1
            if bits > width + 1:
                return _IMPOSSIBLE
        index += _plain(reader, digits, bits)
        if (index - 1) * step >> width + 2:
            return _IMPOSSIBLE
        index, bits = -index if decide(reader, digits, EVEN) else index, bits + 1
    contexts.adapt(state, band, bits)
    guess = shared.expected(state, band, slot, width)
    return shared.accept(state, band, slot, guess, restore(index, step, dead_zone), width)


@compiled(nogil=True, boundscheck=True)
def _parse(
    states: States,
    digits: Integers,
    is_fresh: bool,
    is_predictive: bool,
    count: int,
    width: int,
    values: Integers,
    is_repeat: NDArray[np.bool_],
    slots: tuple[Integers, Integers],
) -> int:
    """Fill in `values` and give their number, or 0 if no encoder could have written this."""
    state, top = states[0], shared.highest_code(width)
    if len(digits) == 0 or digits[0] >= FULL_RANGE or state.code > top:
        return 0
    reader = opened(digits)
    if is_fresh:
        setup = _plain(reader, digits, SETUP_BITS)
        if setup > 1 and not is_predictive:
            return 0
        shared.set_up(state, is_predictive, setup)
    if is_predictive:
        for place in range(count):
            values[place] = _value(state, reader, digits, PREDICTED, NO_SLOT, width)
            if values[place] == _IMPOSSIBLE:
                return 0
        return count if is_spent(reader, digits) else 0

    state.in_beat, length, place = 0, count + -count % FRAME, 0
    while place < length + LOOKAHEAD[LOW_BAND]:
        if place % FRAME == 0 and place < length:
            if decide(reader, digits, SKEWS[MOVE]):
                state.code += (-NOTCH, _IMPOSSIBLE, NOTCH, LEAP)[_plain(reader, digits, 2)]
                if not 0 <= state.code <= top:
                    return 0
            shared.next_frame(state)
            if decide(reader, digits, SKEWS[contexts.flag_context(state)]):
                repeats = _plain(reader, digits, LEVELS)
                count += repeats
                length = count + -count % FRAME
                if repeats > place or length > len(values):
                    return 0
                is_repeat[place - repeats : place] = True
                shared.flag_beat(state)
        for band in range(LOW_BAND + 1):
            position = place - LOOKAHEAD[band]
            if 0 <= position < length and BAND_AT[position % FRAME] == band:
                slot = shared.slot_of(state, slots[state.scale], band, place, length)
                values[position] = _value(state, reader, digits, band, slot, width)
                if values[position] == _IMPOSSIBLE:
                    return 0
        place += 1
    return length if is_spent(reader, digits) else 0
