"""The cases peculiar to the core: its modes, its template, and the ends of its packets."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...golden.beat_wavelet import BeatWaveletParameters, Mode, Setting, encode
from ...golden.beat_wavelet.parameters import TARGET_BITS
from ...golden.beat_wavelet.transform import FRAME
from ...golden.samples import Samples, limits
from ...golden.wavelet.parameters import TARGET_CODES_PER_OCTAVE
from ...golden.wavelet.regulator import AGE_BITS
from ..case import Case, packet_words
from ..wavelet.cases import hostile, stimulus, swelling

_LAP = FRAME << AGE_BITS


def case(
    name: str,
    params: BeatWaveletParameters,
    samples: Samples,
    changes: Sequence[tuple[int, Setting]] = (),
    flushes: Sequence[int] = (),
) -> Case:
    """`changes` and `flushes` are as for the model, but a change is at a sample that goes in."""
    starts = np.append(0, np.array(flushes, dtype=np.int64) + 1)
    leaving = [
        (max(first - params.delay, int(starts[starts <= first].max())), setting)
        for first, setting in changes
    ]
    words = packet_words(encode(params, samples, leaving, flushes))
    return Case(name, stimulus(samples, changes, flushes), words)


def beats(params: BeatWaveletParameters, length: int, seed: int = 0) -> Samples:
    """Sharp beats at any spacing. Their shape holds for a few, and some pass full scale."""
    rng, (low, high) = np.random.default_rng(seed), limits(params.width)
    signal, at, stretch = rng.normal(0, high / 1000, length), 0, params.span / 6
    while at < length:
        knots = np.array([-12, -5, 0, 5, 12, 60, 100, 140]) * stretch
        heights = rng.uniform(-0.3, 0.3, len(knots)) * [0, 1, 0, 1, 1, 1, 1, 0] + (knots == 0)
        size = high * 2 ** rng.uniform(-3.5, 0.3) * rng.choice([-1, 1, 1])
        for _ in range(rng.integers(1, 7)):
            at += round(stretch * rng.choice([90, 130, 200, 260, 300, 1100], p=_SPACINGS)) + at % 7
            signal += size * np.interp(np.arange(length) - at, knots, heights)
    counts: Samples = np.clip(np.rint(signal), low, high).astype(np.int64)
    return counts


_SPACINGS = 0.15, 0.15, 0.2, 0.25, 0.2, 0.05


def extra_cases(params: BeatWaveletParameters, samples: Samples) -> Iterator[Case]:
    rng = np.random.default_rng(4)
    low, high = limits(params.width)
    most = (1 << params.max_error_bits) - 1
    modes = [mode for mode in Mode if params.exact_modes or not mode.predictive]

    def swell(length: int) -> Samples:
        return swelling(params.width, length, rng)

    hum = np.rint(9 * np.sin(2 * np.pi * (params.mains or 50) / params.fs * np.arange(900)))
    for mode in modes:
        parts = [np.resize(samples, 600), swell(400), np.repeat([low, high], 9)]
        signal = np.concatenate([*parts, hum.astype(np.int64)] if mode.predictive else parts)
        setting = params.replace(mode=mode.name.lower().replace("_", "-")).setting
        yield case(f"mode {mode.name}", params, signal, [(0, setting)])

    stops = np.cumsum(np.arange(1, 33) * 5 % 43 + 1)
    settings = [
        Setting(rng.choice(modes), int(rng.integers(1 << TARGET_BITS - 1)), most >> int(shift))
        for shift in rng.integers(9, size=len(stops))
    ]
    ends = (stops - 1).tolist()
    changes = list(zip([0, *stops[:-1].tolist()], settings, strict=True))
    yield case("short packets, changing modes", params, swell(stops[-1]), changes, ends)

    length = min(params.packet_samples * (params.refresh_packets + 1), 3 * _LAP) + 4 * _LAP // 3
    signal = beats(params, length)
    yield case("beats of every shape and spacing", params, signal)
    if params.exact_modes:
        bounds = [(0, Setting(Mode.MAX_ERROR, 0, 3)), (length // 5, Setting(Mode.MAX_ERROR, 0, 1))]
        yield case("a bound that changes", params, signal[: length // 2], bounds)

    loose = Setting(Mode.PRDN, 2 * TARGET_CODES_PER_OCTAVE + 5)
    signal = np.concatenate([swell(_LAP // 2) // 2 + high // 3, np.zeros(2 * _LAP, np.int64)])
    signal = np.concatenate([signal, swell(600)])
    yield case("laps of the regulator", params, signal, [(0, loose), (_LAP, Setting(Mode.PRDN))])
    rails = rng.choice([low, high], _LAP // 2)
    yield case("the largest step", params, rails, [(0, Setting(Mode.PRD))])


def hardest(params: BeatWaveletParameters, mode: Mode, packets: int) -> Case:
    """Bursts of rails and noise at the finest step, among beats that ask for the most repeats."""
    signal = hostile(params, packets)
    spikes = np.cumsum(np.random.default_rng(0).integers(6, 12, len(signal)) * FRAME + 1)
    signal[spikes[spikes < len(signal)]] = limits(params.width)[1]
    return case("the most clocks", params, signal, [(0, Setting(mode, (1 << TARGET_BITS) - 1))])
