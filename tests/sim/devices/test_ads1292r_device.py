"""The device model must refuse what the datasheet forbids, or the bench proves nothing."""

import numpy as np
import pytest

from nanoecg.golden.errors import CheckFailed
from nanoecg.sim.devices.ads1292r import IN2P, Device, Patient, sinc3

SDATAC, RESET, START, RDATAC = b"\x11", b"\x06", b"\x08", b"\x10"
REFERENCE_ON = b"\x42\x00\xa0"


class Host:
    def __init__(self, patient=None, now=0.04):
        self.device, self.now = Device(patient or Patient([1e-3])), now

    def send(self, data, bit=10e-6, hold=10e-6, rest=100e-6):
        self.device.select(self.now)
        reply = 0
        for level in "".join(f"{byte:08b}" for byte in data):
            reply = reply << 1 | self.device.rise(self.now + bit / 2)
            self.now += bit
            self.device.fall(self.now, int(level))
        self.device.deselect(self.now + hold)
        self.now += hold + rest
        return reply.to_bytes(len(data), "big")

    def frame(self, *set_up, length=9):
        for command in (SDATAC, *set_up, START, RDATAC):
            self.send(command)
        self.now = self.device.next_conversion
        self.device.convert()
        return self.send(bytes(length)).hex()


def test_a_frame_is_status_and_two_channels_and_then_repeats():
    # 1 mV at gain 6 is 1e-3 * 6 / 2.42 * (2**23 - 1) = 20,798 = 0x513E.
    assert Host().frame(REFERENCE_ON, length=10) == "c00000" + "000000" + "00513e" + "c0"


def test_lead_off_bits_need_the_comparators_and_the_sensing():
    patient = Patient([0.0], detached={0: IN2P})
    assert Host(patient).frame(REFERENCE_ON) == "c00000" + "000000" + "7fffff"
    assert Host(patient).frame(b"\x42\x00\xe0", b"\x47\x00\x0c")[:6] == "c20000"


def test_registers_read_back_until_a_reset():
    host = Host()
    for command in (SDATAC, b"\x41\x00\x01"):
        host.send(command)
    assert host.send(b"\x20\x01\0\0")[2:] == b"\x73\x01"
    for command in (RESET, SDATAC):
        host.send(command)
    assert host.send(b"\x21\x00\0")[2:] == b"\x02"


@pytest.mark.parametrize(
    ("commands", "timing", "breach"),
    [
        ([b"\x20\x00\x00"], {}, "before SDATAC"),
        ([SDATAC, RESET, START], {}, "before SDATAC"),
        ([SDATAC, RESET, SDATAC], {"rest": 20e-6}, "during power-up or a reset"),
        ([SDATAC], {"hold": 5e-6}, "the last SCLK to CS high"),
        ([SDATAC, SDATAC], {"rest": 1e-6}, "CS high"),
        ([SDATAC + SDATAC], {"bit": 0.5e-6}, "one byte's end"),
        ([SDATAC, b"\x41\x00\x01"], {"bit": 0.5e-6}, "register access"),
        ([SDATAC, b"\x41\x01\x01"], {}, "mid-command"),
        ([SDATAC, b"\x42\x00\x20"], {}, "got 20 for register 02"),
        ([SDATAC, b"\x4b\x01"], {}, "register it lacks"),
        ([SDATAC, b"\x20\x00\x01"], {}, "DIN high"),
        ([SDATAC, b"\xff"], {}, "unknown command"),
    ],
)
def test_breaches(commands, timing, breach):
    host = Host()
    with pytest.raises(CheckFailed, match=breach):
        for command in commands:
            host.send(command, **timing)


def test_power_up_takes_32_ms():
    with pytest.raises(CheckFailed, match="power-up"):
        Host(now=0.03).send(SDATAC)


def test_the_reference_is_off_by_default():
    with pytest.raises(CheckFailed, match="reference buffer off"):
        Host().frame()


def test_a_read_must_end_before_the_next_conversion():
    host = Host()
    host.frame(REFERENCE_ON)
    host.device.select(host.now)
    host.device.rise(host.now)
    with pytest.raises(CheckFailed, match="still being read"):
        host.device.convert()


@pytest.mark.parametrize(
    ("fall", "rise", "select", "breach"),
    [
        (0.03, 0.031, 0.04, "during power-up"),
        (0.04, 0.040005, 0.05, "RESET low"),
        (0.04, 0.045, 0.05, "powered down"),
        (0.04, 0.041, 0.04102, "during power-up or a reset"),
    ],
)
def test_the_pulse_on_reset(fall, rise, select, breach):
    device = Device(Patient([0.0]))
    with pytest.raises(CheckFailed, match=breach):
        device.reset_pin(fall, 0)
        device.reset_pin(rise, 1)
        device.select(select)


def test_start_up_needs_the_pulse_and_a_settled_reference():
    host = Host()
    host.device = Device(Patient([0.0]), checks_start_up=True)
    with pytest.raises(CheckFailed, match="before any pulse"):
        host.send(SDATAC)
    host.device.reset_pin(0.035, 0)
    host.device.reset_pin(0.036, 1)
    with pytest.raises(CheckFailed, match="reference had settled"):
        host.frame(REFERENCE_ON)


@pytest.mark.parametrize(("hz", "gain"), [(40, 0.88), (60, 0.75), (100, 0.43)])
def test_the_sinc_cubed_gain(hz, gain):
    out = sinc3(np.sin(2 * np.pi * hz * np.arange(33000) / 8000), 8000, 1 / 250)[25:1025]
    assert np.sqrt(2) * out.std() == pytest.approx(gain, abs=0.01)
