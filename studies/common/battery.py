"""Days on a CR2032: every current that we know of, at its best, likely and worst."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...golden import etpc, radio
from ...sim.devices.link import FRAME_PAYLOAD
from .energy import HOURS_PER_DAY
from .meter import Floats


class Fact(NamedTuple):
    """`basis` has the marks of docs/battery.md."""

    label: str
    best: float
    likely: float
    worst: float
    basis: str

    @property
    def values(self) -> Floats:
        return np.array([self.best, self.likely, self.worst])


FACTS = {
    "to_2v0": Fact("Cell to 2.0 V, mAh", 240, 225, 150, "C; the worst is under pulses, M"),
    "to_2v7": Fact("Cell to 2.7 V, where the ADS1292R stops, mAh", 200, 190, 170, "M; 170 is S"),
    "volts": Fact("Mean voltage of the cell", 3.0, 2.9, 2.8, "A"),
    "self_discharge": Fact("Self-discharge, µA", 0.1, 0.27, 0.27, "S, D"),
    "ads1292r": Fact("ADS1292R at 3 V, µW", 450, 450, 670, "M: the ADS1291, or both channels"),
    "max30003": Fact("MAX30003, µW", 85, 85, 180, "S at 1.1 V; M at 1.8 V"),
    "efficiency": Fact("Its switching regulator's efficiency", 0.9, 0.8, 0.7, "A"),
    "switcher": Fact("That regulator's own current, µA", 0.06, 0.4, 1, "A"),
    "linear": Fact("The chip's linear regulator, µA", 0.025, 0.025, 0.1, "C; the worst is A"),
    "pads": Fact("Pads, level shifters and their supply, µA", 0.2, 0.5, 2, "A"),
    "oscillator": Fact("Each oscillator, µA", 0.1, 0.25, 1, "S; the range is M"),
    "host": Fact("Host's timed sleep, µA", 2, 2, 3, "C for the nRF52832; the worst is A"),
    "handling": Fact("Host taking a byte from the chip, nC", 5, 20, 100, "A"),
    "attempts": Fact("Transmissions for each frame", 1, 1.05, 1.3, "A"),
    "event": Fact("Bluetooth connection event, with start-up and listening, µC", 3, 4, 6, "M"),
    "byte": Fact("Bluetooth byte at 0 dBm, nC", 57, 57, 57, "D"),
    "power_down": Fact("CC2420 powered down, µA", 1, 20, 20, "M; the best, regulator off, is A"),
    "start_up": Fact("CC2420 start-up at its idle 0.43 mA, ms", 1, 1, 2, "A"),
}

CC2420, NRF52832 = "CC2420", "nRF52832"
PAYLOADS = {CC2420: 116, NRF52832: 244}
CONNECTION_SECONDS, IDLE_SECONDS = 1.0, 4.0
RADIO_PARTS = (
    "sending",
    "start-up, listening, acknowledgements",
    "RSSI reports",
    "sleep",
    "host's handling",
)

_FRAMES_PER_EVENT = 4
_BLUETOOTH_BYTES = 17  # around each notification's payload
_BYTE_MS, _TURN_MS, _CLEAR_MS = 0.032, 0.192, 0.128  # of IEEE 802.15.4
_FRAME_BYTES, _ACK_BYTES = 17, 11  # on the air, beside the payload
_RECEIVE_MA, _IDLE_MA = 18.8, 0.43


@dataclass(frozen=True)
class Budget:
    """Microamperes from the cell by part, and its charge in mAh: each best, likely and worst."""

    currents: dict[str, Floats]
    charge: Floats

    @property
    def total(self) -> Floats:
        return np.array(list(self.currents.values())).sum(axis=0)

    @property
    def days(self) -> Floats:
        return 1000 * self.charge / self.total / HOURS_PER_DAY


def _fact(name: str) -> Floats:
    return FACTS[name].values


def node_frames(packets: Sequence[bytes], name: str) -> list[int]:
    """The sizes of the frames into which a host must cut the node's packets, and number them."""
    numbering = PAYLOADS[CC2420] - FRAME_PAYLOAD
    room = PAYLOADS[name] - numbering
    return [
        min(room, len(packet) - at) + numbering
        for packet in packets
        for at in range(0, len(packet), room)
    ]


def of_node(name: str, frames: Sequence[int], seconds: float, chip_ua: float) -> Budget:
    """With the CC2420, ETPC sets the level and a report comes back for each frame."""
    currents = {
        "front end": _fact("ads1292r") / 3,
        "regulators": _fact("linear"),
        "oscillators": 2 * _fact("oscillator"),
    }
    rest = _rest(name, frames, seconds, chip_ua, has_control=True)
    return Budget(currents | rest, _fact("to_2v7"))


def of_patch(
    name: str, frames: Sequence[int], seconds: float, chip_ua: float, switches: bool = True
) -> Budget:
    """`switches` gives the front end a switching regulator, and not a linear one."""
    ideal = _fact("max30003") / _fact("volts")
    drawn = ideal / _fact("efficiency") if switches else _fact("max30003") / [1.1, 1.1, 1.8]
    own = _fact("switcher" if switches else "linear") + _fact("linear")
    currents = {
        "front end": ideal,
        "regulators": drawn - ideal + own,
        "oscillators": _fact("oscillator"),
    }
    rest = _rest(name, frames, seconds, chip_ua, has_control=False)
    return Budget(currents | rest, _fact("to_2v0"))


def _rest(
    name: str, frames: Sequence[int], seconds: float, chip_ua: float, has_control: bool
) -> dict[str, Floats]:
    rate, data = (_fact("attempts") * each / seconds for each in (len(frames), sum(frames)))
    sleep = _fact("host")
    if name == NRF52832:
        sending = (data + _BLUETOOTH_BYTES * rate) * _fact("byte") / 1000
        # With peripheral latency, an event with nothing to send is slept through.
        events = np.clip(rate, 1 / IDLE_SECONDS, 1 / CONNECTION_SECONDS)
        overhead = _fact("event") * np.maximum(events, rate / _FRAMES_PER_EVENT)
        reports = np.zeros(3)
    else:
        transmit_ma = _controlled_ma() if has_control else radio.CC2420.current_ma[-1]
        sending = transmit_ma * _BYTE_MS * (data + _FRAME_BYTES * rate)
        listening = 2 * _TURN_MS + _CLEAR_MS + _ACK_BYTES * _BYTE_MS
        each = _IDLE_MA * _fact("start_up") + _RECEIVE_MA * listening + transmit_ma * _TURN_MS
        # An acknowledgement has no RSSI, so the hub sends a frame of one byte, which gets its own.
        report = _RECEIVE_MA * (_TURN_MS + (_FRAME_BYTES + 1) * _BYTE_MS)
        report += transmit_ma * (_TURN_MS + _ACK_BYTES * _BYTE_MS)
        overhead, reports = rate * each, rate * report * has_control
        sleep = sleep + _fact("power_down")
    handling = _fact("handling") / 1000 * sum(frames) / seconds
    return {
        "chip and pads": chip_ua + _fact("pads"),
        **dict(zip(RADIO_PARTS, (sending, overhead, reports, sleep, handling), strict=True)),
        "self-discharge": _fact("self_discharge"),
    }


def _controlled_ma() -> float:
    gains = radio.fading(10_000) - radio.DEFAULT_PATH_LOSS_DB
    link = radio.exchange(etpc.Controller(etpc.EtpcParameters()), gains)
    return float(np.take(radio.CC2420.current_ma, link.level).mean())
