"""Interference to add to a clean ECG, and the spectra by which its removal is judged."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import records
from ...golden.errors import BadInput

Floats = NDArray[np.float64]

NOISE_RECORDS = {"bw": "baseline wander", "em": "electrode motion", "ma": "muscle"}
"""The records of the MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark)."""


def sine(length: int, fs: float, hz: float, amplitude: float = 1.0, phase: float = 0.0) -> Floats:
    """Mains hum, or any other tone. `amplitude` is the peak and `phase` is in radians."""
    return amplitude * np.sin(2 * np.pi * hz / fs * np.arange(length) + phase)


def has_noise_records(db: Path | None = None) -> bool:
    return {f"nstdb/{kind}" for kind in NOISE_RECORDS} <= set(records.database("nstdb", db))


def recorded(kind: str, length: int, fs: float, db: Path | None = None, channel: int = 0) -> Floats:
    """The start of a noise record at `fs`, in its counts of 5 µV, with the mean removed."""
    recording = records.load(f"nstdb/{kind}", channel=channel, db=db, duration=length / fs + 1)
    noise = np.resize(resampled(recording.samples, recording.fs, fs), length)
    return noise - noise.mean()


def resampled(samples: ArrayLike, fs: float, new_fs: float) -> Floats:
    """By a polyphase filter, with no shift in time."""
    from scipy import signal  # slow to import, and most commands never need it

    ratio = Fraction(new_fs / fs).limit_denominator(2000)
    if ratio == 0:
        raise BadInput(f"cannot resample {fs:g} Hz to {new_fs:g} Hz; check --fs")
    values = np.asarray(samples, dtype=np.float64)
    return signal.resample_poly(values, ratio.numerator, ratio.denominator, padtype="edge")


def counts(values: ArrayLike) -> NDArray[np.int64]:
    return np.rint(values).astype(np.int64)


def power(values: ArrayLike) -> float:
    return float(np.mean(np.square(values, dtype=np.float64)))


def decibels(numerator: float, denominator: float) -> float:
    """The ratio of two powers; infinite where one of them is zero."""
    if numerator == 0 or denominator == 0:
        return -math.inf if numerator == 0 else math.inf
    return 10 * math.log10(numerator / denominator)


def at_snr(noise: Floats, clean: ArrayLike, snr_db: float) -> Floats:
    """`noise`, scaled to lie `snr_db` below the variance of `clean`."""
    return noise * math.sqrt(np.var(np.asarray(clean)) / power(noise) / 10 ** (snr_db / 10))


def tone_amplitude(values: ArrayLike, fs: float, hz: float) -> float:
    """The peak amplitude of the sine at `hz` that best fits `values`, beside a constant."""
    values = np.asarray(values, dtype=np.float64)
    tones = [sine(len(values), fs, hz, phase=phase) for phase in (0, np.pi / 2)]
    fit, *_ = np.linalg.lstsq(np.column_stack([*tones, np.ones(len(values))]), values)
    return math.hypot(fit[0], fit[1])


def spectrum(values: ArrayLike, fs: float, resolution_hz: float = 0.25) -> tuple[Floats, Floats]:
    """Frequencies, and Welch's power density at each in dB relative to one unit² per hertz."""
    from scipy import signal

    values = np.asarray(values, dtype=np.float64)
    hz, density = signal.welch(values, fs, nperseg=min(len(values), round(fs / resolution_hz)))
    return hz, 10 * np.log10(np.maximum(density, 1e-30))
