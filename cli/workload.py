"""Fit a core and a recording to each other: word width, sample rate and reference signal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..golden.errors import BadInput
from ..golden.parameters import Parameters
from ..golden.samples import Samples, width_for
from ..hdl.core import Core, Filter
from ..records import Recording
from ..studies.common.noise import counts, resampled
from . import output
from .inputs import Input


@dataclass(frozen=True)
class Workload:
    """`notes` says what was done to the recording, for the user to read."""

    params: Parameters
    samples: Samples
    fs: float
    reference: Samples | None = None
    notes: tuple[str, ...] = ()


def load(
    core: Core[Any],
    source: Input,
    settings: Mapping[str, Any] | None = None,
    preset: str | None = None,
    reference: str | None = None,
    reference_channel: str | None = None,
) -> tuple[Recording, Workload]:
    """Read a command's signals and `prepare` them. The notes go to stderr."""
    recording = source.load()
    second = source.load_reference(reference, reference_channel, recording) if reference else None
    work = prepare(core, recording, settings, preset, second)
    for note in work.notes:
        output.note(note)
    return recording, work


def prepare(
    core: Core[Any],
    recording: Recording,
    settings: Mapping[str, Any] | None = None,
    preset: str | None = None,
    reference: Recording | None = None,
) -> Workload:
    """Parameters that hold the recording, unless `settings` says otherwise, and its samples."""
    if not recording.valid.any():
        raise BadInput(f"{recording.name} has no valid sample here; give another span or lead")
    samples: Samples = recording.samples
    second = None if reference is None else _aligned(core, recording, reference)
    if isinstance(core, Filter):
        settings = {**core.reference_settings(second), **(settings or {})}
    if microvolts := recording.microvolts_per_count:
        settings = {**core.gain_settings(1000 / microvolts), **(settings or {})}
    notes = [core.input_note] if core.input_note else []

    fs = core.fixed_rate(core.configure(settings, preset)) if _has_fixed_rate(core) else None
    if fs is None:
        fs = recording.fs
    elif fs != recording.fs:
        samples = counts(resampled(samples, recording.fs, fs))
        second = None if second is None else counts(resampled(second, recording.fs, fs))
        notes.append(f"resampled from {recording.fs:g} Hz to the core's {fs:g} Hz")
    bits = max(width_for(signal) for signal in (samples, second) if signal is not None)
    params = core.configure(settings, preset, fs=fs, bits=bits)
    return Workload(params, samples, fs, second, (*notes, *core.notes(params)))


def _has_fixed_rate(core: Core[Any]) -> bool:
    return core.fixed_rate(core.configure()) is not None


def _aligned(core: Core[Any], recording: Recording, reference: Recording) -> Samples:
    if not core.takes_reference:
        raise BadInput(f"{core.name} takes no reference signal; drop --reference")
    if (reference.fs, len(reference.samples)) != (recording.fs, len(recording.samples)):
        raise BadInput("the reference must have the input's sample rate and length")
    return reference.samples
