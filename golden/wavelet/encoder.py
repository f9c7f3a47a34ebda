"""The model of the core: samples in, packets out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import BadInput
from ..samples import checked
from . import entropy, regulator, transform
from .contexts import PREDICTED
from .framing import Envelope, seal
from .parameters import TARGET_BITS, Mode, Setting, WaveletParameters
from .quantiser import code_for_max_error, predictive_indices
from .transform import Integers


def encode(
    params: WaveletParameters,
    samples: ArrayLike,
    changes: Sequence[tuple[int, Setting]] = (),
    flushes: Sequence[int] = (),
) -> list[bytes]:
    """The packets that the core sends for `samples`, the last of which is flagged `last`.

    The ports start at `params.setting`. Each of `changes` gives a sample and the setting that holds
    from it on. `flushes` lists earlier samples that are flagged `last` too.
    """
    signal = checked(samples, params.width)
    changes = sorted([(0, params.setting), *changes], key=lambda change: change[0])
    for _, setting in changes:
        _check(params, setting)
    firsts = np.array([first for first, _ in changes])
    targets = np.array([setting.target for _, setting in changes])

    packets: list[bytes] = []
    state, mode = regulator.start(), Mode.PRD
    for start, stop in spans(len(signal), flushes, params.packet_samples):
        # The last sample is repeated to fill its frame.
        padded = np.minimum(start + np.arange(transform.whole_frames(stop - start)), stop - 1)
        current = np.searchsorted(firsts, padded, side="right") - 1
        setting = changes[current[0]][1]
        if setting.mode != mode:
            regulator.change_mode(state)
        mode = Mode(setting.mode)
        if mode.predictive:
            code, body = _predicted(signal[start:stop], setting, params.width)
        else:
            code, body = _transformed(signal[padded], targets[current], mode, state, params.width)
        packets.append(seal(Envelope(len(packets), mode.predictive, code, stop - start, body)))
    return packets


def _check(params: WaveletParameters, setting: Setting) -> None:
    widths = {"mode": 2, "target": TARGET_BITS, "max_error": params.max_error_bits}
    for port, bits in widths.items():
        if not 0 <= (value := getattr(setting, port)) < 1 << bits:
            raise BadInput(f"port {port} takes 0 to {(1 << bits) - 1}, not {value}")


def spans(length: int, flushes: Sequence[int], full: int) -> list[tuple[int, int]]:
    """The start and stop of each packet."""
    stops = sorted({length, *(int(index) + 1 for index in flushes if 0 <= index < length)})
    return [
        (start, min(start + full, stop))
        for first, stop in zip([0, *stops], stops, strict=False)
        for start in range(first, stop, full)
    ]


def _predicted(samples: Integers, setting: Setting, width: int) -> tuple[int, bytes]:
    code = code_for_max_error(setting.max_error if setting.mode == Mode.MAX_ERROR else 0)
    indices = predictive_indices(samples, code, width)
    return code, entropy.write(indices, indices, np.full_like(indices, PREDICTED), width)


def _transformed(
    samples: Integers, targets: Integers, mode: Mode, state: regulator.State, width: int
) -> tuple[int, bytes]:
    code = int(state["code"][0])
    positions, bands, due = transform.order(len(samples))
    values = transform.forward(samples)[positions]
    normalised = mode == Mode.PRDN
    indices, moves = regulator.regulate(
        state, samples, targets, normalised, values, bands, due, width
    )
    return code, entropy.write(indices, moves, bands, width)
