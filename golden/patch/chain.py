"""The patch's model: the blocks' own models in a chain, and the packets that come of it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import beat_wavelet, canceller, heart_rate, wavelet
from ..compiled import compiled
from ..samples import Samples, checked, limits
from .packets import Packet, State
from .parameters import SHELF_SHIFT, WIDTH, PatchParameters
from .registers import CODER_PORTS, register_map

Readings = Mapping[str, Samples]
Writes = Mapping[str, int]


def transmit(
    params: PatchParameters, readings: Readings, writes: Writes | None = None
) -> list[Packet]:
    """Every packet that the front end's words complete, if the host made `writes` before them."""
    signal, clipped = conditioned(params, readings, writes)
    blocks = list(_blocks(params, signal, readings["condition"], clipped))
    if not blocks:
        return []
    coder, settings = params.coder, _settings(params, writes)
    changes = [(0, wavelet.Setting(*(settings.get(port, 0) for port in CODER_PORTS)))]
    signal, flushes = signal[: blocks[-1].stop], [block.stop - 1 for block in blocks]
    if isinstance(coder, wavelet.WaveletParameters):
        coded = wavelet.encode(coder, signal, changes, flushes)
    else:
        coded = beat_wavelet.encode(coder, signal, changes, flushes)
    return [replace(block, coded=each) for block, each in zip(blocks, coded, strict=True)]


def conditioned(
    params: PatchParameters, readings: Readings, writes: Writes | None = None
) -> tuple[Samples, NDArray[np.bool_]]:
    """The signal that the detector and the compressor see, and where it was clipped."""
    is_good, clipped = readings["condition"] == State.GOOD, readings["clipped"] != 0
    signal = checked(readings["ecg"], WIDTH)
    if params.shelf:
        lifted = _shelf(signal.copy(), is_good & ~clipped) * is_good
        signal = np.clip(lifted, *limits(WIDTH))
        clipped |= signal != lifted
    if _settings(params, writes)["canceller"]:
        signal = canceller.cancel(params.canceller, signal) * is_good
    return signal, clipped


def _settings(params: PatchParameters, writes: Writes | None) -> Writes:
    registers = register_map(params)
    for name, value in (writes or {}).items():
        registers.write_frame(name, value)  # refuses what the host could not write
    return registers.reset_values() | dict(writes or {})


@compiled(nogil=True)
def _shelf(signal: NDArray[np.int64], is_sound: NDArray[np.bool_]) -> NDArray[np.int64]:
    """x + 1.5 × low-pass(x). The low-pass forgets all at a sample that is not sound."""
    out = np.zeros_like(signal)
    total = 0
    for n, value in enumerate(signal):
        halves = total >> SHELF_SHIFT
        out[n] = value + (halves + 1 >> 1)
        total = total + 3 * value - halves if is_sound[n] else 0
    return out


def _blocks(
    params: PatchParameters, signal: Samples, conditions: Samples, clipped: NDArray[np.bool_]
) -> Iterator[Packet]:
    """Packets without their samples. One ends when full of either kind, or as the state changes."""
    found, positions = heart_rate.detect(params.heart_rate, signal)
    columns = found["beat"].tolist(), found["bpm"].tolist()
    words = dict(zip(positions.tolist(), zip(*columns, strict=True), strict=True))
    state, start, bpm, was_watched = State.GOOD, 0, 0, True
    beats: list[int] = []
    for n, (condition, clips) in enumerate(zip(conditions.tolist(), clipped.tolist(), strict=True)):
        earlier = state
        was_watched &= not (condition or clips)
        if condition:
            state, bpm = State(condition), 0
        elif not state.has_ecg:
            state = State.GOOD
        if n in words and not condition:
            is_beat, rate = words[n]
            if is_beat:
                beats.append(n - start)
                state = State.GOOD
            elif was_watched:  # a silence counts only if the ECG could be seen all through it
                state = State.ASYSTOLE
            bpm, was_watched = rate, True
        is_full = n + 1 - start == params.packet_samples or len(beats) == params.packet_beats
        if is_full or state != earlier:
            has_clipped = bool(clipped[start : n + 1].any())
            yield Packet(b"", tuple(beats), n + 1, bpm, state, earlier, has_clipped)
            start, beats = n + 1, []
