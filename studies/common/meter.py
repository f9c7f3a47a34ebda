"""The heart-rate meter tests of IEC 60601-2-27 and ANSI/AAMI EC13, as far as we know them.

The limits are second-hand, from monitors' manuals and test notes, so a pass is no compliance.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SECONDS = 30
_SETTLED_S = 15
_SHAPES = (
    ([0, 0.5, 1], [0, 1, 0]),
    ([0, 0.125, 0.5, 0.875, 1], [0, -0.125, 0.875, -0.125, 0]),  # with a Q and an S wave
)


class Readings(NamedTuple):
    """Each time at which a meter spoke, whether that was for a beat, and the rate that it gave."""

    seconds: Floats
    is_beat: NDArray[np.bool_]
    bpm: Floats


Meter = Callable[[Floats], Readings]
"""Takes millivolts."""


class Check(NamedTuple):
    name: str
    measured: str
    limit: str
    passes: bool


def complexes(
    fs: float, starts: Sequence[float] | Floats, mv: float, ms: float, shape: int = 0
) -> Floats:
    """`SECONDS` of a flat line with a triangular QRS at each of `starts`."""
    time, (knots, heights) = np.arange(round(SECONDS * fs)) / fs, _SHAPES[shape]
    places = np.add.outer(starts, np.array(knots) * ms / 1000).ravel()
    return np.interp(time, places, np.tile(heights, len(starts))) * mv


def _steady(bpm: float, start: float = 0.5, stop: float = SECONDS) -> Floats:
    return np.arange(start, stop, 60.003 / bpm)  # so that the phase against the samples drifts


def _error(got: Readings, bpm: float) -> float:
    """The worst, in units of what is allowed: the larger of 10 % and 5 BPM."""
    late = got.bpm[got.seconds > _SETTLED_S]
    return float(np.abs(late - bpm).max() / max(0.1 * bpm, 5)) if len(late) else np.inf


def checks(meter: Meter, fs: float) -> Iterator[Check]:
    def accurate(name: str, cases: Sequence[tuple[Floats, float]]) -> Check:
        errors = [_error(meter(signal), bpm) for signal, bpm in cases]
        right = sum(error <= 1 for error in errors)
        return Check(name, f"{right} of {len(cases)}", "±10 % or ±5 BPM", right == len(cases))

    def ignored(name: str, signals: Sequence[NDArray[np.floating]]) -> Check:
        count = sum(int(meter(signal.astype(float)).is_beat.sum()) for signal in signals)
        return Check(name, f"{count} beats", "none", count == 0)

    kinds = [(sign, shape) for sign in (1, -1) for shape in range(len(_SHAPES))]
    for name, widths in ("70 to 120 ms", (70, 100, 120)), ("40 ms, for a newborn", (40,)):
        cases = [
            (complexes(fs, _steady(bpm), sign * mv, ms, shape), bpm)
            for mv, ms, bpm in itertools.product((0.5, 5), widths, (30, 80, 200))
            for sign, shape in kinds
        ]
        yield accurate(f"Counts 0.5 to 5 mV and 30 to 200 BPM, {name}", cases)
    small = [(0.15 * sign, ms, shape) for ms in (40, 70, 120) for sign, shape in kinds]
    yield ignored("Ignores 0.15 mV", [complexes(fs, _steady(80), *each) for each in small])
    time = np.arange(round(SECONDS * fs)) / fs
    pulses = 1.0 * ((time - 0.5) % 0.7503 < 0.01)
    spikes = [pulses, -pulses, *(complexes(fs, _steady(80), s, 10, shape) for s, shape in kinds)]
    yield ignored("Ignores 1 mV for 10 ms", spikes)

    phase = ((time - 0.5) % (60.003 / 80) - 0.17) / 0.18
    t_waves = np.where((phase > 0) & (phase < 1) & (time > 0.5), np.sin(np.pi * phase), 0)
    tall = [
        complexes(fs, _steady(80), 1, 100, shape) + mv * t_waves
        for shape in (0, 1)
        for mv in (0.6, 1.2)
    ]
    yield accurate("Ignores T waves up to 1.2 mV", [(signal, 80) for signal in tall])

    last = _steady(80, stop=10)
    got = meter(complexes(fs, last, 1, 100))
    delay = got.seconds[(got.seconds > last[-1]) & (got.bpm == 0)].min(initial=np.inf) - last[-1]
    yield Check("Reads 0 after the last beat", f"{delay:.1f} s", "10 s", bool(delay <= 10))
    for bpm in 120, 40:
        got = meter(complexes(fs, np.append(last, _steady(bpm, last[-1])[1:]), 1, 100))
        there = (got.seconds > last[-1]) & ((got.bpm - 80) / (bpm - 80) >= 0.63)
        delay = got.seconds[there].min(initial=np.inf) - last[-1]
        name = f"Follows 63 % of a step from 80 to {bpm} BPM"
        yield Check(name, f"{delay:.1f} s", "makers state 6 to 11 s", bool(delay <= 11))
