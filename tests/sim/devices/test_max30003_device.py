"""The device model must refuse every misuse, or the bench proves nothing."""

import pytest

from nanoecg.golden.errors import CheckFailed
from nanoecg.golden.max30003 import Max30003Parameters
from nanoecg.sim.devices.max30003 import DCLOFFINT, EINT, EOVF, PH, Device, Patient

RESET, SYNCH, FIFO_RST, STATUS, BURST = (0x08, 0), (0x09, 0), (0x0A, 0), (0x01,), (0x20,)
SET_UP = [RESET, (0x10, 0x181217), (0x14, 0), (0x15, 0x402000)]
START = [*SET_UP, STATUS, STATUS, SYNCH]


class Host:
    def __init__(self, *commands, patient=None):
        self.device, self.now = Device(patient or Patient([1e-3]), lock_seconds=0), 0.0
        for command in commands:
            self.send(*command)

    def send(self, address, data=None, clocks=32, bit=1e-6):
        bits = f"{address:07b}{data is None:b}{data or 0:024b}".ljust(clocks, "0")[:clocks]
        self.device.select(self.now)
        reply = level = 0
        for sdi in bits:
            self.now += bit
            self.device.rise(self.now, int(sdi))
            reply, level = reply << 1 | level, self.device.fall(self.now)
        self.device.deselect(self.now)
        return reply % 2 ** (clocks - 8)

    def convert(self, count):
        for _ in range(count):
            self.device.convert()
        return self


def test_the_core_writes_the_drivers_values_for_250_hz():
    written = {c.address: c.data for c in Max30003Parameters(rate=250).commands()}
    assert [(address, written[address]) for address, _ in SET_UP] == SET_UP


def test_words_and_tags():
    # 1 mV at gain 20 is 1e-3 * 20 * 2**17 = 2,621.
    host = Host(*START, patient=Patient([1e-3, -1e-3], fast=[1])).convert(2)
    first, second = divmod(host.send(*BURST, clocks=56), 2**24)
    assert (first >> 3, second >> 3) == (2621 << 3 | 0, 2**18 - 2621 << 3 | 3)
    assert host.send(*BURST) >> 3 == 6 and host.device.period == 1 / 250


def test_the_interrupt_and_the_overflow():
    host = Host(*START, (0x02, EINT | 1)).convert(15)
    assert host.device.int_n == 1 and host.convert(1).device.int_n == 0
    assert not host.convert(16).send(*STATUS) & EOVF
    assert host.convert(1).send(*STATUS) & EOVF and host.send(*BURST) >> 3 == 7
    with pytest.raises(CheckFailed, match="again after an overflow"):
        host.send(*BURST)


def test_lead_off_takes_115_ms_and_is_latched():
    host = Host(*START, patient=Patient([0.0], dict.fromkeys(range(30), PH)))
    assert not host.convert(28).send(*STATUS) & DCLOFFINT
    assert host.convert(3).send(*STATUS) & (DCLOFFINT | 15) == DCLOFFINT | PH
    assert not host.send(*STATUS) & DCLOFFINT


@pytest.mark.parametrize(
    ("commands", "breach"),
    [
        ([(0x14, 0)], "without SW_RST"),
        ([RESET, (0x0F,)], "INFO as the first"),
        ([(0x08, 1)], "not 0"),
        ([RESET, SYNCH], "EN_ECG off"),
        ([*SET_UP, SYNCH], "PLL locked"),
        ([*SET_UP, STATUS, SYNCH], "PLL locked"),
        ([*SET_UP, (0x14, 0x100000), STATUS, STATUS, SYNCH], "isolated"),
        ([*SET_UP, (0x14, 0x010000), STATUS, STATUS, SYNCH], "calibrating"),
        ([*SET_UP, (0x15, 0xC00000), STATUS, STATUS, SYNCH], "no such RATE"),
        ([*SET_UP, BURST], "before SYNCH"),
        ([*START, (0x15, 0), BURST], "before SYNCH"),
        ([RESET, (0x10, 0x000700)], "reserved code"),
        ([RESET, (0x15, 0x000001)], "for register 15"),
        ([RESET, (0x01, 0)], "no register 01 to write"),
        ([RESET, (0x33,)], "no register 33 to read"),
        ([(0x08, 0, 31)], "mid-word"),
        ([*START, (0x01, None, 56)], "outside a burst"),
        ([*START, (0x20, None, 56)], "after the FIFO's last word"),
        ([(0x08, 0, 32, 5e-8)], "12 MHz"),
    ],
)
def test_breaches(commands, breach):
    with pytest.raises(CheckFailed, match=breach):
        Host(*commands)
