"""Read the waveforms of a DICOM file. Nothing is taken from its patient module."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .errors import RecordError, damaged
from .moment import Moment
from .recording import Lead, Recording
from .source import Hints, LeadSource, Source, calibrated


def read(path: Path, name: str, hints: Hints) -> Source:
    """One multiplex group. An electrocardiograph puts the rhythm beside its median beats."""
    import pydicom

    with damaged(name, "DICOM"), warnings.catch_warnings(action="ignore"):
        dataset = pydicom.dcmread(path, stop_before_pixels=True, force=True)
        groups = list(dataset.get("WaveformSequence", []))
        if not groups:
            raise RecordError(
                f"{name} is DICOM with no waveform, so perhaps a picture of one; "
                "export the ECG as a DICOM waveform"
            )
        order = sorted(range(len(groups)), key=lambda i: -groups[i].NumberOfWaveformSamples)
        index, notes = hints.part_of(name, len(groups), "waveform groups")
        notes = tuple(note.replace("the first", "the longest") for note in notes)
        leads = _leads(name, dataset, index if hints.part else order[0])
    return LeadSource(name, "DICOM", [lead.noting(*notes) for lead in leads], hints)


def _leads(name: str, dataset: Any, index: int) -> list[Lead]:
    from pydicom.waveforms import multiplex_array

    group = dataset.WaveformSequence[index]
    if group.WaveformSampleInterpretation in ("MB", "AB"):
        raise RecordError(f"{name} holds companded audio, not an ECG; give another file")
    stored = multiplex_array(dataset, index, as_raw=True)
    valid = np.ones(stored.shape, dtype=np.bool_)
    if padding := group.get("WaveformPaddingValue"):
        valid = stored != np.frombuffer(padding[: stored.itemsize], stored.dtype)[0]
    began = Moment.parse(str(dataset.get("AcquisitionDateTime", "")))
    began = began and began.after(float(group.get("MultiplexGroupTimeOffset") or 0) / 1000)
    leads = []
    for number, channel in enumerate(group.ChannelDefinitionSequence):
        codes, step = stored[:, number].astype(np.int64), None
        if sensitivity := channel.get("ChannelSensitivity"):
            step = float(sensitivity) * float(
                channel.get("ChannelSensitivityCorrectionFactor") or 1
            )
        unit = _code(channel, "ChannelSensitivityUnitsSequence", "CodeValue")
        fs = float(group.SamplingFrequency)
        recording = Recording(name, _name(channel, number), fs, codes, valid=valid[:, number])
        lead = calibrated(recording, step, float(channel.get("ChannelBaseline") or 0), unit)
        leads.append(replace(lead, began=began))
    return leads


def _code(channel: Any, sequence: str, key: str) -> str | None:
    return next((str(item.get(key) or "") for item in channel.get(sequence) or []), None)


def _name(channel: Any, number: int) -> str:
    """`Lead I (Einthoven)` is I."""
    text = _code(channel, "ChannelSourceSequence", "CodeMeaning") or channel.get("ChannelLabel")
    short = re.search(r"\b(I{1,3}|aV[RLF]|V\d[R]?)\b", str(text or ""))
    return short[1] if short else str(text or f"channel {number + 1}")
