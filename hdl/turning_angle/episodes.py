"""Signals and settings that make the cores show what a recording leaves hidden.

The tuner's only output is a step up or down, so a wrong bit in its arithmetic shows only in a block
that sits exactly on the target. The angle table is the same: it needs a turn on the threshold.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...golden.samples import Samples, limits
from ...golden.turning_angle import (
    DetectorParameters,
    EngineParameters,
    Write,
    compress,
    register_map,
)
from ...golden.turning_angle.parameters import (
    ANGLE_BITS,
    MAX_WINDOW,
    SLOPE_DIGITS,
    TARGET_BITS,
    target_code,
)
from ...golden.turning_angle.tuner import VERDICT_DELAY, Tuner, allowance

_PEAKS_ONLY = (1 << ANGLE_BITS) - 1
_EDGE_SAMPLES = 12_000  # what the blocks on the target may come to, however long a block is


@dataclass(frozen=True)
class Episode:
    """One stream, ended by `last`, and the settings that change before and during it."""

    samples: Samples
    writes: Sequence[Write] = ()


def _at_start(**settings: int) -> list[Write]:
    return [Write(0, name, value) for name, value in settings.items()]


def _fitted(params: DetectorParameters, signal: ArrayLike) -> Samples:
    return np.clip(np.rint(signal), *limits(params.width)).astype(np.int64)


def faint_signals(params: EngineParameters, samples: Samples) -> list[Episode]:
    """A few counts high, so that the error's lowest bits weigh as much as the target."""
    signal = np.resize(samples, _EDGE_SAMPLES // 3).astype(float)
    signal = (signal - signal.mean()) / max(signal.std(), 1)
    return [
        Episode(_fitted(params, rms * signal), _at_start(tune=1, target=target_code(prd)))
        for rms, prd in ((4, 20), (10, 10), (30, 5))
    ]


def short_streams(params: DetectorParameters) -> list[Episode]:
    """Ramps with a bend, whose lengths lie around the latency and the longest interval."""
    latency = params.longest_window
    lengths = 1, 1, 2, latency, latency + 1, 31, 32, 33, 3 * latency + 2, 1
    return [
        Episode(_fitted(params, (-1) ** turn * np.maximum(np.arange(length) - 2, 0) ** 2 + turn))
        for turn, length in enumerate(lengths)
    ]


def changing_settings(params: DetectorParameters, samples: Samples) -> list[Episode]:
    """Every window, on the recording and on runs of every length in each direction."""
    rng = np.random.default_rng(2017)
    longest = params.longest_window
    windows = [*range(longest + 2), 8, 16, MAX_WINDOW, *range(longest, 0, -1)]
    windows = [min(window, MAX_WINDOW) for window in windows]
    stretch = 8 * (longest + 2)
    length = stretch * len(windows)
    signs = np.repeat(rng.integers(-1, 2, length), rng.integers(1, longest + 2, length))[:length]
    runs = np.cumsum(signs * rng.integers(1, 8, length) * max(params.unit / 16, 1))
    writes = []
    for index, window in enumerate(windows):
        writes.append(Write(index * stretch, "window", window))
        writes.append(Write(index * stretch + stretch // 2, "threshold", int(rng.integers(30))))
    signal = np.concatenate([_fitted(params, runs), samples[:length]])
    return [Episode(signal, writes)]


def angle_probes(params: DetectorParameters) -> list[Episode]:
    """Each entry of the angle table, as a turn from flat that is on the threshold and just over."""
    low, high = limits(params.width)
    slopes: dict[int, list[int]] = {}
    for dropped, row in enumerate(params.angle_table().tolist()):
        first = 1 << (SLOPE_DIGITS - 1) if dropped else 1
        for digits in range(first, len(row)):
            if (slope := digits << (dropped + params.slope_shift)) <= high - low:
                slopes.setdefault(row[digits], []).append(slope)
    signal, writes = [low], _at_start(window=1)
    for threshold in sorted({max(angle - over, 0) for angle in slopes for over in (0, 1)}):
        writes.append(Write(len(signal), "threshold", threshold))
        for slope in slopes.get(threshold, []) + slopes.get(threshold + 1, []):
            signal += [low + slope, low + slope, low, low]
    return [Episode(np.array(signal), writes)]


def blocks_on_the_target(params: EngineParameters, samples: Samples) -> Iterator[Episode]:
    """Blocks just over the target and just under it, from each corner of the steering rule."""
    length = params.block_length + VERDICT_DELAY + 1
    starts = list(_starts(params, np.resize(samples, length)))
    for signal, threshold, window in starts[: max(_EDGE_SAMPLES // (2 * length), 1)]:
        signal = _fitted(params, signal)
        settings = {"tune": 1, "threshold": threshold, "window": window}
        edge = _lowest_target_met(params, signal, settings)
        for target in edge - 1, edge:
            yield Episode(signal, _at_start(**settings, target=target))


def _starts(params: EngineParameters, ecg: Samples) -> Iterator[tuple[ArrayLike, int, int]]:
    rng = np.random.default_rng(2017)
    high, longest = limits(params.width)[1], params.longest_window
    time = np.arange(len(ecg))
    chirp = np.sin(time * (0.08 + 0.3 * time / len(time)))
    noise = rng.uniform(-1, 1, len(time))
    middle = max(longest - 1, 1)
    yield ecg + 0.1 * high, params.shorten_code, middle
    yield ecg - 0.05 * high, params.shorten_code + 1, min(2, longest)
    yield high * chirp, _PEAKS_ONLY, 1
    yield high * (0.03 * chirp + 0.002 * noise), params.lengthen_code, middle
    yield high * (0.1 * chirp + 0.2 * noise - 0.7), params.lengthen_code - 1, middle
    yield high * (0.3 * chirp + 0.1 * noise + 0.6), params.top_code - 1, MAX_WINDOW
    yield high * np.where(time % 93 == 50, 1, 0.02 * chirp - 1.01), params.top_code, longest
    yield ecg * (high / max(np.abs(ecg).max(), 1)), 1, 1
    yield high * (0.01 * chirp + 0.002 * noise), 0, 1
    yield ecg, 0, 0
    yield high * (0.5 + 0.004 * (time % 2)), params.lengthen_code, middle


def _lowest_target_met(
    params: EngineParameters, signal: Samples, settings: Mapping[str, int]
) -> int:
    keep = compress(params, signal, _at_start(**settings)).points.flags()
    tuner = Tuner(params, register_map(params).reset_values(), signal.astype(np.int64))
    error, energy, _ = tuner.measure(keep, len(signal) - 1)
    targets = range((1 << TARGET_BITS) - 1)
    return bisect_left(targets, True, 1, key=lambda target: allowance(energy, target) > error)


def debts_and_periods(params: EngineParameters) -> Iterator[Episode]:
    """Noise that comes and goes by the block, so that debt and credit both carry over."""
    rng = np.random.default_rng(2017)
    high, block = limits(params.width)[1], params.block_length
    for period, scale, levels in (
        (1, 0.8, [2.0, 0.4, 0.1, 0.1, 1.2, 0.1, 0.1, 0.1, 1.5]),
        (3, 0.05, [3.0, 0.1, 0.1, 0.1]),
    ):
        levels = levels[: max(_EDGE_SAMPLES // (2 * block), 2)]
        time = np.arange(len(levels) * block + VERDICT_DELAY + 1)
        noise = np.resize(np.repeat(levels, block), len(time)) * rng.uniform(-1, 1, len(time))
        signal = high * scale * (0.8 + 0.2 * np.sin(time / 3) * (time % 64 < 19) + 0.15 * noise)
        start = {"threshold": params.top_code * 2 // 3, "window": params.longest_window}
        writes = _at_start(**start, tune=1, period=period, target=target_code(14))
        yield Episode(_fitted(params, signal), writes)
    yield Episode(np.zeros(block + VERDICT_DELAY + 1, dtype=np.int64), _at_start(tune=0))
