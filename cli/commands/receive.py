"""`nanoecg receive`."""

import csv
import math
import os
import sys
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, TextIO

import click
import numpy as np

from ... import records
from ...codec import necg
from ...codec.capture import Capture
from ...codec.receiver import Event, Receiver, Status, Timeline
from ...golden.errors import BadInput, CheckFailed
from ...records.beat_files import check_beat_output, save_beats
from ...records.files import check_destination, replacing
from ...records.writing import files_of
from .. import inputs, output
from ..options import json_option, parameter_options

_CHUNK = 1 << 12  # bytes; a flat line decodes to a thousand samples a byte
_SHOWN = 20


@click.command()
@click.argument("name", metavar="FILE")
@click.option("--core", required=True, metavar="CORE", help="The core that sent the bytes.")
@click.option("--fs", type=float, metavar="HZ", help="The sample rate, unless the core fixes it.")
@click.option("-o", "--output", "path", type=Path, required=True, help="The recording to write.")
@click.option("--gain", type=float, metavar="N", help="Counts for each millivolt.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["auto", "binary", "hex"]),
    default="auto",
    show_default=True,
    help="How FILE holds the bytes.",
)
@click.option("--log", type=Path, metavar="FILE.csv", help="Each packet's heart rate and faults.")
@click.option("--beats", type=Path, metavar="FILE", help="The patch's beats, as .atr or .csv.")
@parameter_options
@json_option
def command(
    name: str,
    core: str,
    fs: float | None,
    path: Path,
    gain: float | None,
    form: str,
    log: Path | None,
    settings: dict[str, str],
    preset: str | None,
    as_json: bool,
    beats: Path | None = None,
) -> None:
    """Turn the bytes that a core sent into a recording. A FILE of - is standard input.

    Give with --set what the core was built with, such as its width. Where packets are lost or
    damaged it writes the rest, leaves gaps, and exits 1.
    """
    receiver = Receiver(core, fs, settings, preset)
    if fs is None and "fs" not in settings and not receiver.stream.knows_its_rate:
        raise BadInput(f"the bytes of {core} do not state their sample rate; give --fs")
    if gain is not None and not (math.isfinite(gain) and gain):
        raise BadInput(f"--gain must be counts for each millivolt, not {gain:g}")
    if beats and not receiver.stream.sends_beats:
        raise BadInput(f"{core} sends no times of beats; run `nanoecg beats` on the recording")
    _check_paths(name, path, log, beats)
    source = "standard input" if name == "-" else name

    capture, timeline = Capture(_chunks(name), form), Timeline()
    with ExitStack() as stack:
        file = None
        if log:
            scratch = stack.enter_context(replacing(log))
            file = stack.enter_context(scratch.open("w", encoding="utf-8", newline=""))
        vitals = _Vitals(receiver.fs, file)
        for events in _batches(receiver, capture):
            timeline.add(events)
            vitals.add(events)
        if not receiver.tally.good:
            remedy = "; ".join(receiver.notes) or "check --core, --format and what --set gives"
            raise BadInput(
                f"{source}, read as {capture.form}, holds no whole {core} {receiver.unit}; {remedy}"
            )
        lead = timeline.lead(source, receiver.fs, gain or receiver.stream.gain(receiver.params))
        notes = [*receiver.notes, *records.save(path, lead)]
        if beats:
            save_beats(beats, np.unique(np.array(vitals.beats, np.int64)), lead.fs)
    if capture.skipped_lines:
        notes.append(f"lines that hold no received bytes were skipped: {capture.skipped_lines:,}")
    inputs.warn_of(notes)

    gaps, tally = timeline.gaps(), receiver.tally
    if as_json:
        output.print_json(
            {
                "output": str(path),
                "core": core,
                "format": capture.form,
                "fs": lead.fs,
                "samples": lead.length,
                "gain": lead.gain,
                "unit": receiver.unit,
                **asdict(tally),
                "gaps": [{"start": start, "stop": stop} for start, stop in gaps],
                "resets_at": timeline.resets,
                **vitals.as_json(),
            }
        )
    else:
        counts = (
            f"{getattr(tally, key):,} {key}" for key in ("good", "lost", "damaged", "repeated")
        )
        spans = [f"{start / lead.fs:.3f} s to {stop / lead.fs:.3f} s" for start, stop in gaps]
        resets = [f"at {at / lead.fs:.3f} s" for at in timeline.resets]
        rows = [(f"{receiver.unit}s", ", ".join(counts))]
        rows += [("gaps", _listed(spans)), ("chip resets", _listed(resets)), *vitals.facts()]
        output.print_facts(rows)
        assumed = ", taking 200 counts for a millivolt" if lead.assumed else ""
        output.say(f"Wrote {path}: {lead.length:,} samples at {lead.fs:.10g} Hz{assumed}")
    if tally.lost or (tally.damaged and gaps):
        raise CheckFailed(
            f"{source} has {tally.lost:,} lost and {tally.damaged:,} damaged {receiver.unit}s; "
            f"{path} holds all that is left"
        )


def _check_paths(name: str, path: Path, log: Path | None, beats: Path | None) -> None:
    records.check_output(path)
    targets = [*files_of(path), *([check_destination(log)] if log else [])]
    if len({target.resolve() for target in targets}) < len(targets):
        raise BadInput(f"--log and -o both name {log}; give two files")
    if beats and check_beat_output(beats).resolve() in {target.resolve() for target in targets}:
        raise BadInput(f"--beats and another output both name {beats}; give two files")
    targets += [beats] if beats else []
    if name == "-":
        return
    if not os.path.exists(name) or os.path.isdir(name):
        raise BadInput(f"no file {name}; give a capture, or - for standard input")
    if necg.is_necg(name):
        raise BadInput(f"{name} is a .necg file; use `nanoecg decompress`")
    if any(target.exists() and target.samefile(name) for target in targets):
        raise BadInput(f"writing there would replace {name}; give the output another name")


def _chunks(name: str) -> Iterator[bytes]:
    """A pipe or a serial port has no end, so there Ctrl-C ends the capture and keeps it."""
    with ExitStack() as stack:
        file: Any = sys.stdin.buffer if name == "-" else stack.enter_context(open(name, "rb"))
        try:
            while chunk := file.read1(_CHUNK):
                yield chunk
        except KeyboardInterrupt:
            if file.seekable():
                raise


def _batches(receiver: Receiver, capture: Capture) -> Iterator[list[Event]]:
    for data in capture:
        for at in range(0, len(data), _CHUNK):
            yield receiver.feed(data[at : at + _CHUNK])
    yield receiver.finish()


def _listed(items: list[str]) -> str:
    more = f", and {len(items) - _SHOWN:,} more; --json lists all" if len(items) > _SHOWN else ""
    return ", ".join(items[:_SHOWN]) + more or "none"


class _Vitals:
    """Sums up the packets' heart rates and faults, and writes each to `log` if there is one."""

    def __init__(self, fs: float, log: TextIO | None) -> None:
        self._fs, self._log = fs, log and csv.writer(log, lineterminator="\n")
        self._rates: Counter[int] = Counter()
        self._faults: Counter[str] = Counter()
        self._last: int | None = None
        self.beats = array("q")
        self._asystoles: list[float] = []
        self._is_still = False
        if self._log:
            self._log.writerow(["start_s", "stop_s", "bpm", "faults"])

    def add(self, events: list[Event]) -> None:
        for status in (event for event in events if isinstance(event, Status)):
            self._last = status.bpm
            self._rates.update([status.bpm] if status.bpm else [])
            self._faults.update(status.faults)
            self.beats.extend(status.beats)
            if status.alarm and not self._is_still:
                self._asystoles.append(status.stop / self._fs)
                inputs.warn_of([f"the chip reports asystole at {self._asystoles[-1]:.3f} s"])
            self._is_still = status.alarm
            if self._log:
                times = (f"{at / self._fs:.3f}" for at in (status.start, status.stop))
                self._log.writerow([*times, status.bpm, " ".join(status.faults)])

    def as_json(self) -> dict[str, Any]:
        if self._last is None:
            return {}
        total = sum(bpm * count for bpm, count in self._rates.items())
        rate = {
            "last": self._last,
            "mean": total / self._rates.total() if total else None,
            "lowest": min(self._rates, default=None),
            "highest": max(self._rates, default=None),
        }
        found = {"heart_rate_bpm": rate, "faults": dict(self._faults)}
        if self.beats or self._asystoles:
            return found | {"beats": len(self.beats), "asystole_at_s": self._asystoles}
        return found

    def facts(self) -> list[tuple[str, str]]:
        if self._last is None:
            return []
        rate = "mean {mean:.0f} BPM, from {lowest} to {highest}; {last} in the last packet"
        rate = rate.format(**self.as_json()["heart_rate_bpm"]) if self._rates else "not known"
        faults = [f"{name} in {count:,} of the packets" for name, count in self._faults.items()]
        rows = [("heart rate", rate), ("faults", _listed(faults))]
        if self._asystoles:
            rows.append(("asystole", _listed([f"at {at:.3f} s" for at in self._asystoles])))
        return rows
