"""A radio, an on-body channel, and the loop that a power controller closes through them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Radio:
    """Output power and supply current at each level. A packet below `sensitivity_dbm` is lost.

    The radio's RSSI register reads `rssi_offset` above dBm.
    """

    name: str
    output_dbm: tuple[float, ...]
    current_ma: tuple[float, ...]
    sensitivity_dbm: float
    rssi_offset: int = 0

    def dbm(self, register: int) -> int:
        """What `etpc` takes, from the byte in the RSSI register, which is two's complement."""
        return max((register + 128) % 256 - 128 - self.rssi_offset, -128)


CC2420 = Radio(
    "TI CC2420",
    output_dbm=(-25, -15, -10, -7, -5, -3, -1, 0),
    current_ma=(8.5, 9.9, 11.2, 12.5, 13.9, 15.2, 16.5, 17.4),
    sensitivity_dbm=-95,
    rssi_offset=45,
)
CC2540 = Radio(
    "TI CC2540",
    output_dbm=(-23, -6, 0, 4),
    current_ma=(21.1, 23.8, 27, 31.6),
    sensitivity_dbm=-93,
)
"""The radio of Sodhro et al. (2018)."""

NRF52832 = Radio(
    "Nordic nRF52832",
    output_dbm=(-40, -20, -16, -12, -8, -4, 0, 4),
    current_ma=(2.7, 3.2, 3.3, 3.5, 3.8, 4.2, 5.3, 7.5),
    sensitivity_dbm=-96,
)

DEFAULT_PATH_LOSS_DB = 75.0


class PowerControl(Protocol):
    level: int

    def update(self, rssi: int, lost: bool) -> int: ...


@dataclass(frozen=True)
class Exchange:
    """For each packet: the level that it was sent at, and what the receiver reported."""

    radio: Radio
    level: NDArray[np.int64]
    rssi: NDArray[np.int64]
    lost: NDArray[np.bool_]

    @property
    def loss_percent(self) -> float:
        return 100 * float(self.lost.mean())

    @property
    def energy_saved_percent(self) -> float:
        """Of the radio's supply energy while it transmits, against its highest level."""
        return _saved(np.array(self.radio.current_ma), self.level)

    @property
    def radiated_saved_percent(self) -> float:
        return _saved(10 ** (np.array(self.radio.output_dbm) / 10), self.level)


def _saved(cost: Floats, level: NDArray[np.int64]) -> float:
    return 100 * float(np.mean(1 - cost[level] / cost[-1]))


def fading(
    packets: int,
    packet_rate: float = 4.0,
    seed: int = 1,
    *,
    deviation_db: float = 7.53,
    correlation_s: float = 4.0,
    fast_share: float = 0.2,
) -> Floats:
    """Channel gain in dB about its mean: log-normal, with a slow part for posture.

    `fast_share` of the variance is new for each packet. The default deviation is the one that
    Sodhro et al. (2018) report from chest to hip at constant power.
    """
    from scipy.signal import lfilter

    rng = np.random.default_rng(seed)
    memory = np.exp(-1 / (packet_rate * correlation_s))
    start, (drive, fast) = rng.normal(), rng.normal(size=(packets, 2)).T
    slow, _ = lfilter([np.sqrt(1 - memory**2)], [1, -memory], drive, zi=[memory * start])
    gain: Floats = deviation_db * (np.sqrt(1 - fast_share) * slow + np.sqrt(fast_share) * fast)
    return gain


def exchange(control: PowerControl, gain_db: Floats, radio: Radio = CC2420) -> Exchange:
    """Send a packet through each channel gain. The report on it reaches `control` without fail."""
    rows = []
    for gain in gain_db.tolist():
        level = control.level
        received = radio.output_dbm[level] + gain
        rssi, lost = min(max(round(received), -128), 127), received < radio.sensitivity_dbm
        rows.append((level, rssi, lost))
        control.update(rssi, lost)
    levels, reports, losses = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    return Exchange(radio, levels, reports, losses.astype(np.bool_))
