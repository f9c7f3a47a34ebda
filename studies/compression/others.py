"""The same defaults on other rates, resolutions and signals, and the model's speed."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ... import records
from ...golden import wavelet
from ...golden.goals import Goal
from ...records import Recording
from ..common import noise
from ..common.context import Context
from ..common.report import Cell, Column, Table
from .database import VERIFIED, WAVELET, Setting, compressed, with_samples
from .results import BITS, SETTING

_FORMATS = ((125, 10), (250, 12), (500, 14), (1000, 16))
_GOALS = (Goal("prd", 2), Goal("prd", 5.87), Goal("prdn", 10))


def _signals(context: Context) -> Iterator[tuple[str, int, Recording]]:
    ecg = records.load(duration=20 if context.quick else None)
    rng = np.random.default_rng(0)
    for fs, bits in _FORMATS[: 1 if context.quick else None]:
        values = noise.resampled(ecg.samples, ecg.fs, fs) * 2.0 ** (bits - 11)
        yield "MIT-BIH 208, resampled", bits, with_samples(ecg, noise.counts(values), fs)

    fs, length = 256, 256 * round(len(ecg.samples) / ecg.fs)
    hz = np.fft.rfftfreq(length, 1 / fs)
    shape = 1 / (1 + hz) + 0.5 * np.exp(-((hz - 10) ** 2))
    eeg = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * shape)
    yield "synthetic EEG", 16, with_samples(ecg, noise.counts(2000 * eeg / eeg.std()), fs)

    from matplotlib import get_data_path

    if (path := Path(get_data_path(), "sample_data", "eeg.dat")).is_file():
        leads = np.fromfile(path).reshape(-1, 4).T.ravel()
        repeated = noise.counts(200 * np.tile(leads, 8))
        yield "matplotlib's EEG sample, looped", 12, with_samples(ecg, repeated, 80)


def other_signals(context: Context) -> Table:
    def row(job: tuple[str, int, Recording]) -> list[Cell]:
        name, bits, recording = job
        cells: list[Cell] = [name, recording.fs, bits]
        for goal in _GOALS:
            got = compressed(Setting(WAVELET, goal), recording, context.engine or "model")
            cells += [getattr(got.distortion, goal.measure), got.bits_per_sample]
        return cells

    columns = [Column("signal", "Signal"), Column("fs", "Hz", "g"), Column("bits", "Bits", "d")]
    for goal in _GOALS:
        key = f"{goal.measure}_{goal.value:g}"
        columns.append(Column(key, f"--{goal.measure} {goal.value:g} gives, %", ".2f"))
        columns.append(Column(f"{key}_bits", "at bits", BITS.format))
    rows = context.map(row, list(_signals(context)), "Other signals")
    note = "Nothing is retuned. The synthetic EEG is noise that falls as 1/f, with an alpha peak."
    return Table("other-signals", "Other signals", columns, rows, note)


def speed(context: Context) -> Table:
    samples = np.tile(records.load().samples.astype(np.int64), 1 if context.quick else 20)
    rows: list[list[Cell]] = []
    for setting in VERIFIED:
        params = wavelet.WaveletParameters(mode=setting.goal.measure)
        wavelet.decode(params, b"".join(wavelet.encode(params, samples[:100])), 100)
        start = time.perf_counter()
        payload = b"".join(wavelet.encode(params, samples))
        middle = time.perf_counter()
        wavelet.decode(params, payload, len(samples))
        seconds = middle - start, time.perf_counter() - middle
        rows.append([str(setting), *(len(samples) / 1e6 / each for each in seconds)])
    columns = [
        SETTING,
        *(Column(k, f"{k.capitalize()}", ".1f") for k in ("compress", "decompress")),
    ]
    note = (
        f"Millions of samples a second, on one processor, over {len(samples):,} samples, once warm."
    )
    return Table("speed", "Speed of the model", columns, rows, note)
