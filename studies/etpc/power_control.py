"""Software baselines for transmit power control.

Xiao's and Gao's methods are reconstructions: Sodhro et al. (2018) only cite them. Both get the
thresholds and target of that paper, so that the rules alone differ.
"""

from dataclasses import dataclass

import numpy as np

from ...golden.radio import CC2420, Exchange, Floats, exchange

LOW_DBM, TARGET_DBM, HIGH_DBM = -88, -85, -83
LOST_DBM = -100
WEIGHT = 0.8  # of the latest report in the mean
_TOP = len(CC2420.output_dbm) - 1


@dataclass
class Constant:
    level: int = _TOP

    def update(self, rssi: int, lost: bool) -> int:
        return self.level


@dataclass
class _Averaging:
    level: int = _TOP
    mean: float = TARGET_DBM

    def update(self, rssi: int, lost: bool) -> int:
        self.mean += WEIGHT * ((LOST_DBM if lost else rssi) - self.mean)
        if not LOW_DBM <= self.mean <= HIGH_DBM:
            self.level = min(max(self._next_level(), 0), _TOP)
        return self.level

    def _next_level(self) -> int:
        raise NotImplementedError


class Xiao(_Averaging):
    """Double the power setting below the band; step down once above it."""

    def _next_level(self) -> int:
        return 2 * self.level + 1 if self.mean < LOW_DBM else self.level - 1


class Gao(_Averaging):
    """Outside the band, jump to the level that would bring the mean nearest the target."""

    def _next_level(self) -> int:
        wanted = CC2420.output_dbm[self.level] + TARGET_DBM - self.mean
        return int(np.abs(np.array(CC2420.output_dbm) - wanted).argmin())


class _Foresight:
    def __init__(self, gain_db: Floats) -> None:
        arrives = np.add.outer(gain_db, CC2420.output_dbm) >= CC2420.sensitivity_dbm
        self._levels = iter(arrives.argmax(axis=1).tolist())
        self.level: int = next(self._levels, 0)

    def update(self, rssi: int, lost: bool) -> int:
        self.level = next(self._levels, 0)
        return self.level


def all_knowing(gain_db: Floats) -> Exchange:
    """The bound: the lowest level that arrives, or the lowest of all if none would."""
    return exchange(_Foresight(gain_db), gain_db)
