"""Distortion and size, each under a name that says which definition it is."""

import math
import operator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .errors import BadInput
from .samples import Samples

_BLOCK = 1 << 18  # samples converted to float at a time, so long records need little memory
_BANDS = 6


@dataclass(frozen=True)
class Distortion:
    """Sums from which every error measure follows. Add two to join their spans.

    Errors are in counts and PRDs in per cent. A PRD whose denominator is zero is None.
    """

    count: int = 0
    mean: float = 0.0
    centred_energy: float = 0.0
    error_energy: float = 0.0
    peak_error: float = 0.0
    band_energies: tuple[float, ...] = (0.0,) * _BANDS
    band_errors: tuple[float, ...] = (0.0,) * _BANDS

    def __add__(self, other: "Distortion") -> "Distortion":
        count = self.count + other.count
        if count == 0:
            return self
        step = other.mean - self.mean
        between = step * step * self.count * other.count / count
        return Distortion(
            count,
            self.mean + step * (other.count / count),
            self.centred_energy + other.centred_energy + between,
            self.error_energy + other.error_energy,
            max(self.peak_error, other.peak_error),
            tuple(map(operator.add, self.band_energies, other.band_energies)),
            tuple(map(operator.add, self.band_errors, other.band_errors)),
        )

    @property
    def prdn(self) -> float | None:
        """Against the signal with its mean removed."""
        return self._against(self.centred_energy)

    @property
    def prd(self) -> float | None:
        """Against the signal with the ADC baseline removed."""
        return self.raw_prd(0)

    def raw_prd(self, baseline: float) -> float | None:
        """Against the stored codes, with `baseline` left in."""
        return self._against(self.centred_energy + self.count * (self.mean + baseline) ** 2)

    @property
    def rms_error(self) -> float:
        return math.sqrt(self.error_energy / self.count) if self.count else 0.0

    @property
    def wedd(self) -> float | None:
        """Each wavelet band's PRD, weighted by its share of the energy. None if not measured."""
        pairs, total = (
            zip(self.band_energies, self.band_errors, strict=True),
            sum(self.band_energies),
        )
        return 100 * sum(math.sqrt(a * b) for a, b in pairs) / total if total > 0 else None

    def _against(self, energy: float) -> float | None:
        return 100 * math.sqrt(self.error_energy / energy) if energy > 0 else None


def distortion(
    original: Samples,
    reconstructed: Samples,
    valid: NDArray[np.bool_] | None = None,
    bands: bool = False,
) -> Distortion:
    """Compare two signals. Samples where `valid` is false count in no measure.

    `bands` also measures what the WEDD needs, which takes several times as long.
    """
    if len(original) != len(reconstructed):
        raise BadInput(f"cannot compare {len(original)} samples with {len(reconstructed)}")
    total = Distortion()
    for start in range(0, len(original), _BLOCK):
        span = slice(start, start + _BLOCK)
        signal = np.asarray(original[span], dtype=np.float64)
        error = signal - reconstructed[span]
        if valid is not None:
            signal, error = signal[valid[span]], error[valid[span]]
        if signal.size:
            mean = float(signal.mean())
            total += Distortion(
                signal.size,
                mean,
                float(np.square(signal - mean).sum()),
                float(np.square(error).sum()),
                float(np.abs(error).max()),
                *([_band_energies(x) for x in (signal, error)] if bands else []),
            )
    return total


def wedd(original: Samples, reconstructed: Samples) -> float | None:
    """The wavelet-energy-based diagnostic distortion of Manikandan and Dandapat (2007)."""
    return distortion(original, reconstructed, bands=True).wedd


def _band_energies(signal: NDArray[np.float64]) -> tuple[float, ...]:
    """In five levels of the 9/7 wavelet and what they leave, with the mean removed."""
    import pywt

    low, energies = signal - signal.mean(), []
    for _ in range(_BANDS - 1):
        low, details = pywt.dwt(low, "bior4.4", mode="periodization")
        energies.append(float(details @ details))
    return (*energies, float(low @ low))


def bits_per_sample(size_bytes: int, samples: int) -> float:
    return 8 * size_bytes / samples


def percent_saved(bits: float, base_bits: int) -> float:
    """The share of a `base_bits`-bit sample saved by spending `bits` on it."""
    return 100 * (1 - bits / base_bits)
