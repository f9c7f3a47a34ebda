"""Fuzz the receiver with atheris. The seeded tests use `check` too.

An input is a program of edits to a captured stream, as in fuzz_necg.py.
"""

import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path

_SHARED = runpy.run_path(str(Path(__file__).with_name("fuzz_necg.py")))
edited = _SHARED["edited"]

FIXTURES = sorted(Path(__file__).with_name("fixtures").glob("*.stream"))
_SETTINGS = {"node": {"packet_samples": 128}}


def events(path, data, step=1 << 20):
    from nanoecg.codec.receiver import Receiver

    core = path.stem.split("-", 1)[1]
    receiver = Receiver(core, 256 if core == "patch" else 250, _SETTINGS.get(core))
    found = [e for at in range(0, len(data), step) for e in receiver.feed(data[at : at + step])]
    return [*found, *receiver.finish()]


def plain(found):
    return [
        (event.start, event.samples.tobytes()) if hasattr(event, "samples") else event
        for event in found
    ]


@cache
def sent(path):
    return {event[1] for event in plain(events(path, path.read_bytes())) if type(event) is tuple}


def check(program):
    from nanoecg.codec.capture import Capture
    from nanoecg.golden.beat_wavelet.packets import CRC_START
    from nanoecg.golden.wavelet import framing

    if len(program) < 3:
        return
    path, lies = FIXTURES[program[0] % len(FIXTURES)], program[1] % 3 == 0
    data = path.read_bytes()
    crc_start = CRC_START if "beat" in path.stem else 0
    if lies:  # edits under a checksum that is made good again
        for envelope, start, stop in reversed(list(framing.find(data, crc_start))):
            lie = framing.seal(
                replace(envelope, body=edited(envelope.body, program[3:])), crc_start
            )
            data = data[:start] + lie + data[stop:]
    else:
        data = edited(data, program[3:])
    found = plain(events(path, data))
    assert plain(events(path, data, 1 + program[2])) == found
    if path.stem.endswith("wavelet") and not lies:
        assert {event[1] for event in found if type(event) is tuple} <= sent(path)
    list(Capture([edited(data[:99].hex(" ").encode(), program[3:])], "hex"))


if __name__ == "__main__":
    _SHARED["fuzz"](check, lambda: [*map(sent, FIXTURES), check(bytes(3))])
