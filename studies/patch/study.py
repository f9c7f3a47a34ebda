"""The patch: its error and its beats over a database, its gates and power, and an FPGA."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ... import records
from ...codec.receiver import Receiver, Status, Timeline
from ...golden import max30003, patch
from ...golden.patch import PatchParameters
from ...golden.patch.parameters import ANALOGUE_HIGHPASS_HZ, COMPRESSORS, FS
from ...golden.samples import limits
from ...hdl import catalogue
from ...hdl.patch.cases import frames_of
from ...sim.devices import max30003_response
from ...synth import flow
from ...synth.mapping import ice40
from ..common import diagnosis, fpga, hardware, noise, standard
from ..common.context import Context
from ..common.reference import parameter_table, register_table
from ..common.report import Cell, Column, Part, Report, Table

_CORE = catalogue.get("patch")
_RECORDS = 48
_PAUSE_S, _SLACK_S = 4.0, 0.15


class _Score(NamedTuple):
    bits: float
    small_frame_bits: float
    rms_uv: float
    worst_packet_uv: float
    peak_uv: float
    alarms: int
    false_alarms: int
    pauses: int
    beats: diagnosis.Score


def run(context: Context) -> Report:
    found = records.database("mitdb", context.db)
    names: list[str | None] = [*found[: 1 if context.quick else None]] or [None]
    params = PatchParameters()
    parts: list[Part] = [
        _database(names, context),
        parameter_table(params, "parameters"),
        parameter_table(max30003.Max30003Parameters(), "parameters-max30003"),
        register_table(patch.register_map(params)),
    ]
    if not context.quick:
        builds = {name: PatchParameters(compressor=name) for name in COMPRESSORS}
        parts += [*_hardware(builds), fpga.table(_CORE, builds, "Compressor", ["clk"], context)]
    return Report("patch", "The patch", parts, len(found) == _RECORDS and ice40.is_installed())


def _score(params: PatchParameters, name: str | None, context: Context) -> _Score:
    recording = records.load(name, duration=30 if context.quick else None, db=context.db)
    front_end, volts = params.front_end, 1e-3 * recording.samples / recording.gain
    corners = ANALOGUE_HIGHPASS_HZ, front_end.lowpass_hz
    volts = max30003_response.filtered(noise.resampled(volts, recording.fs, FS), FS, *corners)
    codes = noise.counts(volts / front_end.volts_per_code).clip(*limits(max30003.CODE_BITS))
    readings = max30003.convert(front_end, codes)
    packets = patch.transmit(params, readings)
    sent, timeline = b"".join(frames_of(params, packets)), Timeline()
    timeline.add(events := Receiver("patch").feed(sent))
    got = timeline.lead("patch", FS).read().samples
    errors = (got - patch.conditioned(params, readings)[0][: len(got)]) * 1e6
    errors *= front_end.volts_per_count
    blocks = errors[: len(errors) - len(errors) % params.packet_samples]
    statuses = [event for event in events if isinstance(event, Status)]
    rises = np.diff([int(status.alarm) for status in statuses], prepend=0) == 1
    alarms = np.array([status.stop - patch.packets.BEAT_DELAY for status in statuses])[rises] / FS
    beats, false_alarms, pauses = diagnosis.Score(), 0, 0
    if name and not context.quick:
        times = np.array([at for status in statuses for at in status.beats]) * recording.fs / FS
        labelled = records.beats(name, context.db)
        labelled = labelled[labelled < (len(got) - patch.packets.BEAT_DELAY) * recording.fs / FS]
        beats = diagnosis.match(labelled, noise.counts(times), recording.fs)
        ages = alarms[:, None] - labelled / recording.fs
        false_alarms = int(((ages > _SLACK_S) & (ages < _PAUSE_S - _SLACK_S)).any(axis=1).sum())
        pauses = int(np.sum(np.diff(labelled) >= _PAUSE_S * recording.fs))
    return _Score(
        8 * len(sent) / len(got),
        8 * sum(map(len, frames_of(params.replace(payload=20), packets))) / len(got),
        float(np.sqrt(noise.power(errors))),
        float(np.sqrt(np.square(blocks).reshape(-1, params.packet_samples).mean(axis=1).max())),
        float(np.abs(errors).max()),
        len(alarms),
        false_alarms,
        pauses,
        beats,
    )


def _database(names: list[str | None], context: Context) -> Table:
    rows: list[list[Cell]] = []
    for preset in "default", "lossless", "beat-wavelet":
        work = partial(_score, PatchParameters.preset(preset), context=context)
        scores = context.map(work, names, preset)
        bits, small, rms, packet, peak, alarms, false_alarms, pauses = np.array(
            [score[:-1] for score in scores]
        ).T.tolist()
        beats = sum((score.beats for score in scores), diagnosis.Score())
        found = [None, None] if beats == diagnosis.Score() else [beats.sensitivity, beats.precision]
        sizes = [float(np.mean(bits)), max(bits), float(np.mean(small))]
        sizes += [float(np.mean(rms)), max(rms), max(packet)]
        rows.append(
            [preset, *sizes, max(peak), *found, round(sum(alarms)), round(sum(false_alarms))]
        )
    columns = [
        Column("preset", "Preset"),
        Column("bits_per_sample", "Bits a sample", ".2f"),
        Column("most_bits_per_sample", "worst record", ".2f"),
        Column("small_frame_bits_per_sample", "in 20-byte frames", ".2f"),
        Column("rms_uv", "RMS error, µV", ".1f"),
        Column("worst_record_rms_uv", "worst record", ".1f"),
        Column("worst_packet_rms_uv", "worst 4 s", ".1f"),
        Column("peak_uv", "Peak error, µV", ".1f"),
        Column("sensitivity", "Beats found, %", ".2f"),
        Column("precision", "Precision, %", ".2f"),
        Column("alarms", "Asystole alarms", "d"),
        Column("false_alarms", "of which false", "d"),
    ]
    note = (
        f"{len(names)} whole MIT-BIH records, first channel, at {FS} Hz through the front end's "
        "response, the chip's model and the receiver. Bits are whole frames. The error is the "
        "compressor's, against the filtered signal. Beats are against the database's annotations, "
        f"which have {sum(pauses):.0f} gaps of {_PAUSE_S:g} s or more, ventricular flutter "
        "included. An alarm is false if an annotated beat lies within its silence."
    )
    return Table("database", "Size, error and beats", columns, rows, note)


def _hardware(builds: dict[str, PatchParameters]) -> list[Part]:
    recording = records.load()
    samples = noise.counts(noise.resampled(recording.samples, recording.fs, FS))
    span = samples[: standard.samples_for("patch")]

    def analyse(params: PatchParameters) -> flow.Analysis:
        return hardware.where_it_closes(
            lambda library: flow.analyse(_CORE, params, span, FS, library=library)
        )

    analysed = {f"patch, {name}": analyse(params) for name, params in builds.items()}
    blocks = hardware.block_table(
        "blocks", "Gates and power by block", next(iter(analysed.values()))
    )
    analysed["max30003"] = standard.analyse("max30003")
    signal = f"{len(span):,} samples at {FS} Hz"
    return [hardware.supplies_table("builds", "What each build costs", analysed, signal), blocks]
