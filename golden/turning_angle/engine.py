"""The engine's model: detector and tuner in a loop, under a host that may write registers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import BadInput
from ..samples import Samples, checked
from .detector import Detector
from .guard import Guard
from .parameters import CODES_PER_DEGREE, DetectorParameters, EngineParameters, angle_code
from .points import Points
from .registers import TUNER_SETTINGS, register_map
from .tuner import Tuner, Verdicts

_LAYOUT = register_map(EngineParameters())


class Write(NamedTuple):
    """The host writes `value` to a register once `before` samples have gone in."""

    before: int
    register: str
    value: int


@dataclass(frozen=True)
class Trace:
    """What the engine did. From input sample `changes[k]` on, it used `thresholds[k]` (degrees)
    and `windows[k]`; the first entry is sample 0. `verdicts` holds the PRD that the tuner saw."""

    points: Points
    changes: Samples
    thresholds: NDArray[np.float64]
    windows: Samples
    verdicts: Verdicts


def detect(params: DetectorParameters, samples: Samples, writes: Sequence[Write] = ()) -> Points:
    """The detector alone. `writes` may change `threshold` (an angle code) and `window`."""
    signal = checked(samples, params.width)
    detector = Detector(params, signal)
    settings = {"threshold": angle_code(params.threshold), "window": params.start_window}
    for write in _in_order(writes, len(signal), tuple(settings)):
        detector.advance(write.before, settings["threshold"], settings["window"])
        settings[write.register] = write.value
    detector.advance(detector.arrivals, settings["threshold"], settings["window"])
    return _kept(signal, detector)


def compress(params: EngineParameters, samples: Samples, writes: Sequence[Write] = ()) -> Trace:
    """The whole engine. `writes` may change any of the tuner's settings."""
    signal = checked(samples, params.width)
    detector = Detector(params, signal)
    values = register_map(params).reset_values()
    history, verdicts = [], []

    def run(start: int, stop: int) -> None:
        # The tuner sees each sample only when the detector has settled it.
        seen = slice(max(start - detector.latency, 0), max(stop - detector.latency, 0))
        tuner = Tuner(params, values, signal[seen])
        guard = Guard(params, seen.start) if params.guard and values["tune"] else None
        history.append((start, tuner.threshold, tuner.window))
        for offset in tuner.schedule():
            position = seen.start + offset
            arrived = position + detector.latency + 1
            detector.advance(arrived, tuner.threshold, tuner.window, guard)
            verdicts.append((position, *tuner.judge(detector.keep[seen], offset, guard)))
            history.append((arrived, tuner.threshold, tuner.window))
        detector.advance(stop, tuner.threshold, tuner.window, guard)

    start = 0
    for write in _in_order(writes, len(signal), TUNER_SETTINGS):
        run(start, write.before)
        start, values[write.register] = write.before, write.value
    run(start, detector.arrivals)

    changes, thresholds, windows = np.array(history).T
    return Trace(
        _kept(signal, detector),
        changes,
        thresholds / CODES_PER_DEGREE,
        windows,
        Verdicts.from_rows(verdicts),
    )


def _in_order(writes: Sequence[Write], length: int, allowed: Sequence[str]) -> list[Write]:
    for before, register, value in writes:
        if register not in allowed:
            raise BadInput(f"the model cannot write {register!r}; choose from {', '.join(allowed)}")
        _LAYOUT[register].check(value)
        if not 0 <= before < length:
            raise BadInput(
                f"cannot write {value} to {register} before sample {before}; "
                f"give a sample from 0 to {length - 1}"
            )
    return sorted(writes, key=lambda write: write.before)


def _kept(signal: NDArray[np.int64], detector: Detector) -> Points:
    positions = np.flatnonzero(detector.keep)
    return Points(positions, signal[positions])
