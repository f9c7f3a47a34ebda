"""The detector's constants. Times are in seconds, and everything else follows from the rate."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..parameters import Parameters, parameter
from ..samples import DEFAULT_WIDTH, MAX_WIDTH

CENTRE_HZ = 14.0  # where the QRS stands out most from T waves below and muscle above
ENVELOPE_S = 0.044
HOLD_S = 0.2  # a peak must stand this long, which also sets the highest rate, 300 BPM
T_WAVE_S = 0.32
LATE_T_WAVE_S = 0.4
OVERDUE_S = 1.5
SILENCE_S = 2.5

MIN_QRS_MV = 0.15  # the height at and under which a monitor must count nothing
SPIKE_S = 0.01  # nor may it count a pulse this short, however high
BASELINE_S = 0.08  # at least; a shorter one would turn a spike's rebound into a wave
NARROW_QRS_S = 0.07

MANTISSA_BITS = 3
OCTAVE = 1 << MANTISSA_BITS  # levels are logarithms, in this many steps for a factor of two
TRACK_SHIFT = 2  # the beat and floor levels move a quarter of the way each time
PROMINENCE = 7 * OCTAVE // 4  # over the floor; steady noise seldom reaches it
# A beat's score, 2 (peak - beat level) + (peak - floor), must reach one of these.
PASS_SCORE = -3 * OCTAVE // 2
LATE_T_WAVE_PASS_SCORE = OCTAVE // 2
T_WAVE_PASS_SCORE = 2 * OCTAVE
# A peak this little under the beat level is like the beats. Any other must be sure to be a QRS.
ALIKE = 5 * OCTAVE // 4
# Over the level of the smallest QRS: a tall wave is sure from the first, and any from the second.
SURE_IF_TALL = 3 * OCTAVE // 4
SURE = 3 * OCTAVE // 2
LOCKED = 3  # beats after which levels and rate are averaged, and no longer just taken

AVERAGE_SHIFT = 3  # the mean interval has a time constant of eight beats
AVERAGE_FRACTION = 5
DIVISOR_FRACTION = 3
BPM_BITS = 9
QUOTIENT_BITS = BPM_BITS + 1  # one more, to round; the divider finds one bit for each sample


@dataclass(frozen=True, kw_only=True)
class HeartRateParameters(Parameters):
    fs: float = parameter(360.0, "Sample rate in Hz.", low=100, high=8000)
    width: int = parameter(DEFAULT_WIDTH, "Bits in a sample.", low=8, high=MAX_WIDTH)
    min_qrs: float | None = parameter(
        None,
        "Counts in 0.15 mV: no wave this low is a beat (none: 30, or less under 12 bits).",
        low=0,
        high=1 << MAX_WIDTH,
    )
    smear_ms: float = parameter(
        0.0, "How much longer the filters before it make a spike, in ms.", low=0, high=20
    )

    @property
    def smallest_qrs(self) -> float:
        usual = 30 * 2.0 ** min(self.width - DEFAULT_WIDTH, 0)
        return usual if self.min_qrs is None else self.min_qrs

    @property
    def least_swing(self) -> int:
        """A little over the smallest QRS, so that rounding cannot lift one over it."""
        return max(int(1.05 * self.smallest_qrs), 1)

    @property
    def spike_samples(self) -> int:
        return int((SPIKE_S + self.smear_ms / 1000) * self.fs) + 1

    @property
    def baseline_shift(self) -> int:
        return math.ceil(math.log2(BASELINE_S * self.fs))

    @cached_property
    def least_level(self) -> int:
        """What the envelope reaches on a narrow triangle as high as the smallest QRS."""
        times = np.arange(round(4 * NARROW_QRS_S * self.fs)) / self.fs / NARROW_QRS_S
        signal = np.interp(times, [0, 0.5, 1], [0, self.smallest_qrs, 0])
        for shifts in self.sections:
            signal = _impulse_through(signal, *shifts)[1]
        envelope, highest = 0.0, 1.0
        for value in np.abs(signal).tolist():
            envelope += (2 * value - envelope) / (1 << self.envelope_shift)
            highest = max(highest, envelope)
        return math.floor(OCTAVE * math.log2(highest))

    @property
    def sections(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """The shifts of each band-pass section's two integrators.

        Their sum sets the centre and their difference the Q. The two Qs multiply to 2, which keeps
        mains out without ringing through a wide QRS.
        """
        total = max(round(-2 * math.log2(2 * math.pi * CENTRE_HZ / self.fs)), 1)
        broad, sharp = total // 2, (total - 1) // 2
        return (broad, total - broad), (sharp, total - sharp)

    @property
    def fraction_bits(self) -> int:
        """As many as the first section drops, so that a change of one count still moves it."""
        return self.sections[0][1]

    @property
    def envelope_shift(self) -> int:
        return round(math.log2(ENVELOPE_S * self.fs))

    @cached_property
    def state_widths(self) -> tuple[int, int, int, int]:
        """Bits of low and band in each of the two sections, such that no input overflows."""
        signal = np.zeros(round(2 * self.fs))
        signal[0] = 1
        widths: list[int] = []
        for shifts in self.sections:
            low, signal = _impulse_through(signal, *shifts)
            for response in (low, signal):
                # Rounding adds a few counts at most, which a tenth of 8 bits' range covers.
                gain = np.abs(response).sum() + 0.1
                widths.append(self.width + self.fraction_bits + math.ceil(math.log2(gain)))
        return widths[0], widths[1], widths[2], widths[3]

    def samples_in(self, seconds: float) -> int:
        return round(seconds * self.fs)

    @property
    def interval_bits(self) -> int:
        return self.samples_in(SILENCE_S).bit_length()

    @property
    def longest_interval(self) -> int:
        """With no beat for this many samples, the core gives a word that says so."""
        return (1 << self.interval_bits) - 1

    @property
    def dividend(self) -> int:
        """Over the mean interval, this is twice the beats per minute."""
        return round(2 * 60 * self.fs * (1 << DIVISOR_FRACTION))

    @property
    def latency(self) -> int:
        """Samples from a typical R peak to the decision on it. A beat's word follows shortly."""
        return self.samples_in(HOLD_S + 0.058) + 3


def _impulse_through(
    signal: np.ndarray, low_shift: int, band_shift: int
) -> tuple[np.ndarray, np.ndarray]:
    lows, bands = [], []
    low = band = 0.0
    for value in signal.tolist():
        low += band / (1 << low_shift)
        band += (value - low - band) / (1 << band_shift)
        lows.append(low)
        bands.append(band)
    return np.array(lows), np.array(bands)
