"""Radio and battery arithmetic, with the figures that Zhou and Wang (2017) assume."""

RADIO_NJ_PER_BIT = 6.0
COIN_CELL_MAH = 240.0  # a CR2032
COIN_CELL_VOLTS = 3.0

HOURS_PER_DAY = 24
DAYS_PER_MONTH = 365.25 / 12


def radio_nw(bits_per_sample: float, fs: float, nj_per_bit: float = RADIO_NJ_PER_BIT) -> float:
    """Mean power to send a stream. Start-up, packet headers and retries are left out."""
    return bits_per_sample * fs * nj_per_bit


def joules_per_day(power_nw: float) -> float:
    return power_nw * 1e-9 * HOURS_PER_DAY * 3600


def battery_days(
    power_nw: float, volts: float = COIN_CELL_VOLTS, mah: float = COIN_CELL_MAH
) -> float:
    """How long `mah` lasts under a current of `power_nw / volts`. Self-discharge is left out.

    The cell's own voltage assumes a lossless converter; the load's voltage, a linear regulator.
    """
    return mah * 1e6 / (power_nw / volts) / HOURS_PER_DAY
