"""What every reader takes and gives: the caller's hints, and the leads that it found."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from . import likeness
from . import units as unit_names
from .errors import RecordError
from .likeness import is_ecg_name as is_ecg_name
from .recording import Block, Lead, Recording

ALL_CHANNELS = "all"
MIN_RATE, MAX_RATE = 1e-6, 1e7
MIN_GAIN, MAX_GAIN = 1e-12, 1e15
MAX_BASELINE = 1 << 32


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the caller knows. Each value given takes the place of the file's own.

    `gain` is counts for each millivolt, or for each unit of a signal that is not a voltage. `exact`
    asks for counts fine enough to hold decimal values without rounding, where 24 bits allow it.
    `part` picks, from 1, one of the recordings in a file that holds several.
    """

    fs: float | None = None
    units: str | None = None
    gain: float | None = None
    baseline: int | None = None
    exact: bool = False
    part: int | None = None

    def __post_init__(self) -> None:
        if self.fs is not None and not MIN_RATE <= self.fs <= MAX_RATE:
            raise RecordError(f"--fs must be a rate in Hz, such as 360, not {self.fs:g}")
        if self.fs is not None:
            object.__setattr__(self, "fs", float(self.fs))
        if self.gain is not None and not MIN_GAIN <= self.gain <= MAX_GAIN:
            raise RecordError(f"--gain must be counts per mV, such as 200, not {self.gain:g}")
        if self.baseline is not None and abs(self.baseline) > MAX_BASELINE:
            raise RecordError(f"--baseline must be a code of at most 32 bits, not {self.baseline}")
        if self.units is not None:
            unit = unit_names.standard(self.units)
            if unit is None or unit in unit_names.SECONDS:
                raise RecordError(f"--units must be V, mV, uV, nV or counts, not {self.units!r}")
            object.__setattr__(self, "units", unit)

    def rate(self, stated: float) -> tuple[float, tuple[str, ...]]:
        """The rate to use where a file gives `stated`, and a note if they differ."""
        if self.fs is None or math.isclose(self.fs, stated, rel_tol=1e-9):
            return stated, ()
        return self.fs, (f"--fs {self.fs:.10g} replaces the file's {stated:.10g} Hz",)

    def part_of(self, name: str, count: int, kind: str) -> tuple[int, tuple[str, ...]]:
        """The index of the part to read among `count`, and a note if that was not asked for."""
        if self.part is not None and not 1 <= self.part <= count:
            raise RecordError(f"{name} has no part {self.part}; give --part from 1 to {count}")
        if self.part is None and count > 1:
            return 0, (f"{name} holds {count:,} {kind}: took the first; --part N picks another",)
        return (self.part or 1) - 1, ()

    def applied_to(self, lead: Lead) -> Lead:
        """A lead of a format that stores counts and states their rate and scale."""
        if self.units not in (None, unit_names.COUNTS):
            raise RecordError(
                f"{lead.record} stores counts, so --units does not apply; "
                "give --gain to change their scale"
            )
        fs, notes = self.rate(lead.fs)
        hinted = replace(lead, fs=fs).noting(*notes)
        if self.gain is not None:
            units = lead.units if lead.microvolts_per_count is None else "mV"
            hinted = replace(hinted, gain=self.gain, units=units, assumed=())
            if not lead.assumed and (self.gain, units) != (lead.gain, lead.units):
                hinted = hinted.noting(f"--gain replaces the file's {lead.gain:g}/{lead.units}")
        if self.baseline is not None and self.baseline != lead.baseline:
            shift = lead.baseline - self.baseline

            def fetch(first: int, stop: int) -> Block:
                samples, valid = lead.fetch(first, stop)
                return samples + shift, valid

            hinted = replace(hinted, baseline=self.baseline, fetch=fetch)
            hinted = hinted.noting(f"--baseline replaces the file's {lead.baseline}")
        return hinted


class Source:
    """An opened file. A reader's subclass sets the three attributes and supplies `lead`.

    A lead is interpreted only when asked for, so that a fault in one does not bar the others.
    """

    name: str
    format: str
    channels: Sequence[str]

    def lead(self, index: int) -> Lead:
        raise NotImplementedError

    def check(self, index: int) -> tuple[str, ...]:
        """Notes on what checking a whole lead against the file's own checksums finds."""
        return ()

    def leads(
        self,
        channel: str | int | None = None,
        start: float | None = None,
        duration: float | None = None,
    ) -> list[Lead]:
        """The leads that `channel` means, cut to a span in seconds."""
        leads = []
        for index in self.choose(channel):
            lead = self.lead(index)
            if lead.length == 0:
                raise RecordError(f"{self.name} holds no samples; give another recording")
            part = lead.span(start, duration)
            if channel is None:
                part = part.noting(*self._choice[1])
            leads.append(part.noting(*self.check(index)) if part.length == lead.length else part)
        return leads

    def default_channel(self) -> int:
        """The signal most like an ECG, by its name, unit, rate and first values."""
        return self._choice[0]

    @cached_property
    def _choice(self) -> tuple[int, tuple[str, ...]]:
        return likeness.pick([self.candidate(index) for index in range(len(self.channels))])

    def candidate(self, index: int) -> likeness.Candidate:
        """What there is to judge a signal by. One that cannot be read has only its name."""
        try:
            lead = self.lead(index)
        except RecordError:
            return likeness.Candidate(self.channels[index], None, None, lambda: np.empty(0))

        def read() -> NDArray[np.float64]:
            with suppress(RecordError):
                if lead.length:
                    samples, valid = lead.fetch(0, min(lead.length, likeness.HEAD))
                    return samples[valid].astype(np.float64)
            return np.empty(0)

        return likeness.Candidate(lead.name, lead.units, lead.fs, read)

    def choose(self, channel: str | int | None = None) -> list[int]:
        """The indices meant by a name, an index from 0, `all`, or None for the default."""
        if channel is None:
            return [self.default_channel()]
        wanted = str(channel).strip()
        is_index = re.fullmatch(r"[0-9]{1,9}", wanted) and int(wanted) < len(self.channels)
        if is_index and (isinstance(channel, int) or wanted not in self.channels):
            return [int(wanted)]
        if wanted == ALL_CHANNELS:
            return list(range(len(self.channels)))
        for spelled in (str, _loosely, _without_unit):
            found = [i for i, name in enumerate(self.channels) if spelled(name) == spelled(wanted)]
            if len(found) == 1:
                return found
            if found:
                raise RecordError(
                    f"{self.name} has {len(found)} channels named {wanted!r}; "
                    f"give --channel one of the indices {', '.join(map(str, found))}"
                )
        known = ", ".join(f"{index} ({name})" for index, name in enumerate(self.channels[:40]))
        raise RecordError(f"{self.name} has no channel {wanted!r}; give --channel one of {known}")


class LeadSource(Source):
    """A file that has been read whole, and that states the rate and scale of its counts."""

    def __init__(self, name: str, format: str, leads: Sequence[Lead], hints: Hints) -> None:
        if not leads:
            raise RecordError(f"{name} holds no waveform; give a file with samples in it")
        self.name, self.format, self._leads, self._hints = name, format, leads, hints
        self.channels = [lead.name for lead in leads]

    def lead(self, index: int) -> Lead:
        return self._hints.applied_to(self._leads[index])


def calibrated(recording: Recording, step: float | None, origin: float, unit: str | None) -> Lead:
    """Codes that stand for `origin` + code × `step` of `unit`. A `step` of None is not stated."""
    name, lead = recording.name, recording.lead
    if not MIN_RATE <= recording.fs <= MAX_RATE:
        raise RecordError(
            f"{name} gives lead {lead} a rate of {recording.fs:g} Hz; export it again"
        )
    if step is None:
        note = f"lead {lead} states no scale: assumed {recording.gain:g} counts per mV; give --gain"
        return replace(recording, assumed=("gain",)).as_lead().noting(note)
    if not (1 / MAX_GAIN <= abs(step) <= 1 / MIN_GAIN and abs(origin / step) <= MAX_BASELINE):
        raise RecordError(f"{name} gives lead {lead} an impossible scale; export it again")
    baseline = round(-origin / step)
    return replace(
        recording,
        samples=recording.samples - baseline,
        gain=float(f"{1 / step:.12g}"),
        baseline=baseline,
        units=unit_names.standard(unit or "") or unit or "mV",
        assumed=() if unit else ("units",),
    ).as_lead()


def cut_short(name: object, held: float, stated: float) -> RecordError:
    """The error for a file with fewer seconds of signal than its header states."""
    whole = math.floor(held * 1000) / 1000
    salvage = f", or read what is there with --duration {whole:.10g}" if whole else ""
    return RecordError(
        f"{name} is cut short: it holds {whole:.10g} s of the {stated:.7g} s that its header "
        f"states; copy it again{salvage}"
    )


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def _without_unit(name: str) -> str:
    return _loosely(unit_names.split(name)[0])
