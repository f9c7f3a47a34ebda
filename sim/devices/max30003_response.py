"""What the MAX30003 does to a signal before it reaches the FIFO."""

import numpy as np
from numpy.typing import NDArray

_ORDER = 4


def filtered(
    volts: NDArray[np.float64], fs: float, highpass_hz: float, lowpass_hz: float
) -> NDArray[np.float64]:
    """A first-order analogue high-pass, from rest, and a low-pass with no delay.

    Only the low-pass's corner is known. Its shape is assumed: a fourth-order Butterworth's gain.
    """
    from scipy import fft, signal

    coupled = signal.lfilter(*signal.butter(1, highpass_hz, "highpass", fs=fs), volts)
    length = fft.next_fast_len(len(coupled) + round(fs))
    gain = (1 + (fft.rfftfreq(length, 1 / fs) / lowpass_hz) ** (2 * _ORDER)) ** -0.5
    result: NDArray[np.float64] = fft.irfft(fft.rfft(coupled, length) * gain, length)
    return result[: len(coupled)]
