"""Signals and settings as the core's streams and ports, and the cases peculiar to it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from ...golden.samples import Samples, limits
from ...golden.wavelet import Mode, Setting, WaveletParameters, encode
from ...golden.wavelet.parameters import TARGET_BITS, TARGET_CODES_PER_OCTAVE, PacketParameters
from ...golden.wavelet.regulator import AGE_BITS
from ...golden.wavelet.transform import FRAME
from ..case import Case, Step, Stimulus, last_flags, packet_words

TIGHTEST_TARGET = (1 << TARGET_BITS) - 1
_LAP = FRAME << AGE_BITS


def case(
    name: str,
    params: WaveletParameters,
    samples: Samples,
    changes: Sequence[tuple[int, Setting]] = (),
    flushes: Sequence[int] = (),
) -> Case:
    """`changes` and `flushes` are as for the model."""
    packets = encode(params, samples, changes, flushes)
    return Case(name, stimulus(samples, changes, flushes), packet_words(packets))


def stimulus(
    samples: Samples, changes: Sequence[tuple[int, Setting]], flushes: Sequence[int]
) -> Stimulus:
    last = last_flags(len(samples))
    last[list(flushes)] = 1
    steps = [Step(first, asdict(setting)) for first, setting in changes]
    return Stimulus({"sample": samples, "last": last}, steps)


def swelling(width: int, length: int, rng: np.random.Generator) -> Samples:
    """Noise that grows from nothing to full scale, and fades again."""
    low, high = limits(width)
    envelope = 2.0 ** (width * (np.abs(np.linspace(-1, 1, length)) * -1.1))
    return np.round(rng.integers(low, high + 1, length) * envelope).astype(np.int64)


def extra_cases(params: WaveletParameters, samples: Samples) -> Iterator[Case]:
    rng = np.random.default_rng(4)
    low, high = limits(params.width)
    target, most = params.setting.target, (1 << params.max_error_bits) - 1

    def swell(length: int) -> Samples:
        return swelling(params.width, length, rng)

    for mode in Mode:
        signal = np.concatenate([np.resize(samples, 300), swell(400), np.repeat([low, high], 9)])
        setting = Setting(mode, target, params.setting.max_error)
        yield case(f"mode {mode.name}", params, signal, [(0, setting)])

    stops = np.cumsum(np.arange(1, 49) % 19 + 1)
    settings = [
        Setting(Mode(int(rng.integers(4))), int(rng.integers(2048)), most >> int(rng.integers(9)))
        for _ in stops
    ]
    ends = (stops - 1).tolist()
    changes = list(zip(ends, settings, strict=True))
    yield case("short packets, changing modes", params, swell(stops[-1]), changes, ends)

    loose = Setting(Mode.PRDN, 2 * TARGET_CODES_PER_OCTAVE + 5)
    signal = np.concatenate([swell(_LAP + 200) // 2 + high // 3, np.zeros(2 * _LAP, np.int64)])
    signal = np.concatenate([signal, swell(params.packet_samples)[-2 * _LAP :]])
    yield case(
        "laps of the regulator", params, signal, [(0, loose), (2 * _LAP, Setting(Mode.PRDN))]
    )
    rails = rng.choice([low, high], _LAP)
    yield case("the largest step", params, rails, [(0, Setting(Mode.PRD))])


def hostile(params: PacketParameters, packets: int, seed: int = 0) -> Samples:
    """The signals that take the most clocks: rails and noise, in bursts out of silence."""
    rng = np.random.default_rng(seed)
    low, high = limits(params.width)
    shape = packets, params.packet_samples
    kinds = rng.integers(3, size=(packets, 1))
    rails, noise = rng.choice([low, high], shape), rng.integers(low, high + 1, shape)
    values = np.choose(kinds, [rails, noise, noise >> rng.integers(params.width, size=shape)])
    # A packet's end is the worst place, because its last two samples complete eight coefficients.
    left = np.arange(shape[1])[::-1] - rng.integers(2 * FRAME, size=(packets, 1)) % -FRAME
    moves = left < rng.choice([FRAME, 2 * FRAME, 3 * FRAME, shape[1]], (packets, 1))
    moves &= rng.random(shape) < rng.choice([0.1, 0.3, 1, 1], (packets, 1))
    values, moves = values.ravel(), moves.ravel()
    held = values[np.maximum.accumulate(np.where(moves, np.arange(moves.size), 0))]
    spikes = np.repeat(rng.integers(4, size=packets) == 0, shape[1])
    signal: Samples = np.where(spikes & ~moves, low, held)
    return signal
