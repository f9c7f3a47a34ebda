"""Signals that reach the corners of a whole chip's blocks, in counts of `width` bits."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..golden.heart_rate.synthetic import heartbeats
from ..golden.samples import Samples, limits


def unruly_ecg(fs: int, width: int) -> Samples:
    """A minute of beats of any size, width and spacing, with pauses, and at last a flat line."""
    rng, pieces = np.random.default_rng(1), []
    for size in 200, 45, 2500, 70, 600:
        times = np.cumsum(rng.choice([0.22, 0.3, 0.33, 0.38, 0.45, 0.8], 22))
        seconds = times[-1] + rng.choice([1.7, 2.4, 4.5])
        gains = size * 2 ** rng.uniform(-1.5, 0.4, len(times)) * rng.choice([-1, 1], len(times))
        beats = [gain * heartbeats([t], seconds, fs) for t, gain in zip(times, gains, strict=True)]
        pieces.append(np.sum(beats, axis=0) + rng.normal(0, size / 60, len(beats[0])))
    return _counts(np.concatenate([*pieces, np.zeros(9 * fs)]), width)


def gusts(fs: int, width: int) -> Samples:
    """Noise of every size, in spells of up to half a second."""
    rng = np.random.default_rng(1)
    lengths = rng.integers(1, fs // 2, 48)
    sizes = np.repeat(2 ** rng.uniform(0, width - 0.5, len(lengths)), lengths)
    return _counts(sizes * rng.uniform(-1, 1, len(sizes)), width)


def bends(fs: int, width: int) -> Samples:
    """Lines and arcs of up to 40 samples, which swell from a few counts to full scale, twice."""
    rng = np.random.default_rng(1)
    knots = np.cumsum(rng.integers(2, 40, fs * 2))
    sizes = 2 ** np.tile(np.linspace(4, width - 1, fs), 2)
    values, times = sizes * rng.uniform(-1, 1, len(knots)), np.arange(knots[-1])
    lines, arcs = np.interp(times, knots, values), PchipInterpolator(knots, values)(times)
    return _counts(np.where(times < knots[fs], lines, arcs), width)


def fading_pulses(fs: int, width: int, least: float) -> Samples:
    """Spikes, ramps and steps of either sign, in trains that fade through `least` counts."""
    phase = np.arange(round(0.4 * fs)) / fs
    shapes = [
        np.interp(phase, [0, 0.04, 0.08], [0, 1, 0]),
        np.interp(phase, [0, 0.02, 0.4], [0, 1, 0]),
        np.interp(phase, [0, 0.02, 0.2, 0.22], [0, 1, 1, 0]),
    ]
    sizes = least * np.geomspace(5, 0.8, 20)
    trains = [np.outer(sign * sizes, shape).ravel() for shape in shapes for sign in (1, -1)]
    return _counts(np.concatenate(trains), width)


def hum(fs: int, width: int, mains: int) -> Samples:
    """Loud mains that strays to both sides, past what a canceller follows."""
    hz = mains + np.interp(np.arange(30 * fs) / fs, [0, 8, 10, 26, 30], [0, 1.4, 1.4, -1.4, -1.4])
    size = 2.0 ** (width - 1) * np.linspace(1.05, 0.1, len(hz))
    return _counts(size * np.sin(2 * np.pi / fs * np.cumsum(hz)), width)


def _counts(values: np.ndarray, width: int) -> Samples:
    counts: Samples = np.clip(np.rint(values), *limits(width)).astype(np.int64)
    return counts
