"""Bench cases for the three cores: episodes on each one's own ports, and the engine's registers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...golden.registers import READ, RegisterMap
from ...golden.samples import Samples
from ...golden.turning_angle import (
    DetectorParameters,
    EngineParameters,
    Write,
    compress,
    detect,
    register_map,
    tune,
)
from ...golden.turning_angle.parameters import MAX_INTERVAL, angle_code
from ..case import Case, Columns, Step, Stimulus
from ..spi import frame_steps, read_steps, write_steps
from . import episodes
from .episodes import Episode
from .ports import CLOCKS_PER_SAMPLE
from .words import flagged_words, point_words, sample_words, verdict_words

_ANGLES = "every angle, on the threshold and over it"
_EDGES = "blocks just over and under the target"
_UNGUARDED = "every angle, with the tuner and its guard off"
_FAINT = "faint signals, in which one count moves the credit"
# Stalls would double their time, and the other cases have them.
_LONG = _ANGLES, _EDGES, _UNGUARDED, _FAINT


def detector_cases(params: DetectorParameters, samples: Samples) -> Iterator[Case]:
    for name, streams in _detector_episodes(params, samples).items():
        steps, expected = [], []
        for start, episode in _placed(streams):
            steps += [Step(start + w.before, {w.register: w.value}) for w in episode.writes]
            expected.append(point_words(detect(params, episode.samples, episode.writes)))
        words = _joined(sample_words(episode.samples) for episode in streams)
        yield Case(name, Stimulus(words, steps), _joined(expected))


def tuner_cases(params: EngineParameters, samples: Samples) -> Iterator[Case]:
    for name, streams in _tuner_episodes(params, samples).items():
        steps, words, expected = [], [], []
        settings: dict[str, int] = {}
        for start, episode in _placed(streams):
            settings |= {write.register: write.value for write in episode.writes}
            pins = {f"settings_{name}": value for name, value in settings.items()}
            steps += [Step(start, pins | {"restart": 1}), Step(start, {"restart": 0})]
            writes = [Write(0, *setting) for setting in settings.items()]
            keep = compress(params, episode.samples, writes).points.flags()
            words.append(flagged_words(episode.samples, keep))
            expected.append(verdict_words(tune(params, episode.samples, keep, settings)))
        stimulus = Stimulus(_joined(words), steps)
        yield Case(name, stimulus, _joined(expected), allows_stalls=name not in _LONG)


def engine_cases(params: EngineParameters, samples: Samples) -> Iterator[Case]:
    yield _register_case(params, samples)
    yield _enable_case(params, samples)
    yield _overrun_case(params)
    named = {**_detector_episodes(params, samples), **_tuner_episodes(params, samples)}
    for name, streams in named.items():
        yield engine_case(params, streams, name)
    if params.guard:
        # The guard overrules the angles, and shows the tuner's sums only through its credit.
        first, *rest = named[_ANGLES]
        untuned = Episode(first.samples, [Write(0, "tune", 0), *first.writes])
        yield engine_case(params, [untuned, *rest], _UNGUARDED)
        yield engine_case(params, episodes.faint_signals(params, samples), _FAINT)


def engine_case(params: EngineParameters, streams: Sequence[Episode], name: str) -> Case:
    """Settings go in over SPI, and what the tuner made of them is read back after each stream."""
    registers = register_map(params)
    values: dict[str, int] = {}
    steps, expected = [], []
    for start, episode in _placed(streams):
        carried_over = [Write(0, *setting) for setting in values.items()]
        trace = compress(params, episode.samples, [*carried_over, *episode.writes])
        expected.append(point_words(trace.points))
        for before, register, value in episode.writes:
            # A stream's first sample restarts the tuner anyway, so repeating a value is futile.
            if before or values.get(register) != value:
                steps += write_steps(registers, start + before, register, value)
            values[register] = value
        if episode.writes:
            end = start + len(episode.samples)
            steps += read_steps(registers, end, "tuned_threshold", angle_code(trace.thresholds[-1]))
            steps += read_steps(registers, end, "tuned_window", trace.windows[-1])
    words = _joined(sample_words(episode.samples) for episode in streams)
    return Case(name, Stimulus(words, steps), _joined(expected), allows_stalls=name not in _LONG)


def _detector_episodes(params: DetectorParameters, samples: Samples) -> Mapping[str, list[Episode]]:
    return {
        "streams back to back": episodes.short_streams(params),
        "threshold and window change at run time": episodes.changing_settings(params, samples),
        _ANGLES: episodes.angle_probes(params),
    }


def _tuner_episodes(params: EngineParameters, samples: Samples) -> Mapping[str, list[Episode]]:
    return {
        _EDGES: [*episodes.blocks_on_the_target(params, samples)],
        "debt, credit and the tuning period": [*episodes.debts_and_periods(params)],
    }


def _register_case(params: EngineParameters, samples: Samples) -> Case:
    registers = register_map(params)
    values = {register.name: register.reset or 0 for register in registers}
    steps = _read_all(registers, values)
    for pattern in 0xA55A, 0x5AA5:
        for register in registers:
            frame = bytes([register.address]) + pattern.to_bytes(registers.data_bytes, "big")
            steps += frame_steps(0, frame)
            if register.access == "rw":
                values[register.name] = pattern % (1 << register.width)
        values["tuned_threshold"] = values["threshold"]
        values["tuned_window"] = min(values["window"], params.longest_window)
        steps += _read_all(registers, values)

    # None of these may write: a frame cut short, unused addresses, and another chip's traffic.
    frame = registers.write_frame("target", 0xFFFF)
    steps += frame_steps(0, frame, bits=8 * len(frame) - 1)
    for bit in range(3, 7):
        address = registers["target"].address | 1 << bit
        steps += frame_steps(0, bytes([address]) + frame[1:])
        steps += frame_steps(0, bytes([READ | address]) + frame[1:], bytes(len(frame)))
    steps += [Step(0, {**step.pins, "spi_cs_n": 1}, step.clocks) for step in frame_steps(0, frame)]
    # Nor may the bits that follow a whole frame.
    steps += frame_steps(0, registers.write_frame("period", 1) + bytes(1) + frame)
    steps += _read_all(registers, values | {"period": 1})

    for name, value in registers.reset_values().items():
        steps += write_steps(registers, 0, name, value)
    signal = samples[:50]
    expected = point_words(compress(params, signal).points)
    return Case("every register over SPI", Stimulus(sample_words(signal), steps), expected)


def _read_all(registers: RegisterMap, values: Mapping[str, int]) -> list[Step]:
    return [step for name in values for step in read_steps(registers, 0, name, values[name])]


def _enable_case(params: EngineParameters, samples: Samples) -> Case:
    registers = register_map(params)
    signal, off, on = np.resize(samples, 120), 40, 75
    steps = write_steps(registers, off, "enable", 0) + write_steps(registers, on, "enable", 1)
    expected = point_words(compress(params, np.delete(signal, slice(off, on))).points)
    return Case("disabled in mid-stream", Stimulus(sample_words(signal), steps), expected)


def _overrun_case(params: EngineParameters) -> Case:
    """A flat signal gives a point in every 31 samples, so the output may wait that long."""
    registers = register_map(params)
    signal = np.zeros(16 * MAX_INTERVAL, dtype=np.int64)
    spacing = MAX_INTERVAL * CLOCKS_PER_SAMPLE

    def flag_is(points: int, level: int) -> list[Step]:
        before = points * MAX_INTERVAL
        pin = Step(before, expect={"overrun": level})
        return [pin, *read_steps(registers, before, "overrun", level)]

    steps = [
        *write_steps(registers, 0, "tune", 0),
        *write_steps(registers, 0, "window", 1),
        Step(2 * MAX_INTERVAL, block_output=spacing),
        *flag_is(5, 0),
        Step(5 * MAX_INTERVAL, block_output=3 * spacing),
        *flag_is(10, 1),
        *write_steps(registers, 11 * MAX_INTERVAL, "overrun", 0),
        *flag_is(12, 1),
        *write_steps(registers, 13 * MAX_INTERVAL, "overrun", 1),
        *flag_is(15, 0),
    ]
    trace = compress(params, signal, [Write(0, "tune", 0), Write(0, "window", 1)])
    stimulus = Stimulus(sample_words(signal), steps)
    return Case("the overrun flag", stimulus, point_words(trace.points), allows_stalls=False)


def _placed(streams: Sequence[Episode]) -> Iterator[tuple[int, Episode]]:
    """Each episode, after the number of samples that come before it."""
    start = 0
    for episode in streams:
        yield start, episode
        start += len(episode.samples)


def _joined(parts: Iterable[Columns]) -> Columns:
    streams = list(parts)
    return {name: np.concatenate([words[name] for words in streams]) for name in streams[0]}
