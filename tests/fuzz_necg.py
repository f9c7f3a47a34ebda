"""Fuzz the `.necg` decoder with atheris. The seeded tests use `check` too.

An input is a program of edits to a fixture. Some edits go under the checksums, which are then made
good again, since a blind change would hardly ever get past them.
"""

import contextlib
import io
import struct
import sys
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

FIXTURES = sorted(Path(__file__).with_name("fixtures").glob("*.necg"))
_MOST_SAMPLES = 1 << 14


def read(data):
    """The start of each lead, as samples and flags; None if the file is refused."""
    from nanoecg.codec.archive import Archive
    from nanoecg.golden.errors import BadInput, CheckFailed

    with contextlib.suppress(BadInput, CheckFailed):
        archive = Archive(io.BytesIO(data), "fuzzed")
        leads = map(archive.lead, range(min(len(archive.channels), 4)))
        return [lead.fetch(0, min(lead.length, _MOST_SAMPLES)) for lead in leads]
    return None


@cache
def original(path):
    return read(path.read_bytes())


def edited(data, program):
    data = bytearray(data)
    for kind, place, value in struct.iter_unpack("<BHB", program[: len(program) // 4 * 4]):
        at = place % (len(data) or 1)
        size, new = ((1, [value]), (0, [value]), (value, []), (0, data[at : at + value]))[kind % 4]
        data[at : at + size] = bytes(new)
    return bytes(data)


def with_lying_header(data, program):
    size = int.from_bytes(data[5:9], "little")
    text = edited(zlib.decompress(data[13 : 13 + size], -15), program)
    header = zlib.compress(text, 1, -15)
    front = struct.pack("<II", len(header), zlib.crc32(data[4:5] + header))
    return data[:5] + front + header + data[13 + size : -13 - size]


def with_lying_payloads(data, program):
    from nanoecg.codec import necg
    from nanoecg.golden.beat_wavelet.packets import CRC_START
    from nanoecg.golden.wavelet import framing

    def changed(payload):
        start = CRC_START if reader.header.core == "beat-wavelet" else 0
        packets = [each for each, *_ in framing.find(payload, start)]
        lies = (replace(each, body=edited(each.body, program)) for each in packets)
        return b"".join(framing.seal(lie, start) for lie in lies) or edited(payload, program)

    reader, tracks, payloads = necg.Reader(io.BytesIO(data), "fixture"), [], []
    for index, track in enumerate(reader.header.tracks):
        own = [changed(reader.payload(index, n)[0]) for n in range(len(track.segments))]
        pairs = zip(own, track.segments, strict=True)
        segments = [necg.Segment(len(new), zlib.crc32(new), old.samples_crc) for new, old in pairs]
        tracks.append(replace(track, segments=segments))
        payloads += own
    file = io.BytesIO()
    necg.write(file, replace(reader.header, tracks=tracks), payloads)
    return file.getvalue()


def check(program):
    if len(program) < 2:
        return
    path = FIXTURES[program[0] % len(FIXTURES)]
    damage = (edited, with_lying_payloads, with_lying_header)[program[1] % 3]
    leads = read(damage(path.read_bytes(), program[2:]))
    # A header that lies under a good checksum describes another recording, so anything may come.
    if leads is not None and damage is not with_lying_header:
        for (samples, valid), (true, was_valid) in zip(leads, original(path), strict=True):
            assert not (valid & ~was_valid).any()
            assert np.array_equal(samples[valid], true[valid])


def fuzz(check, warm_up):
    import atheris

    # numba cannot compile instrumented functions, so the modules that hold them are left plain.
    root = Path(__file__).parents[1]
    plain = [
        ".".join(["nanoecg", *path.relative_to(root).with_suffix("").parts])
        for path in [*root.glob("golden/**/*.py"), *root.glob("codec/**/*.py")]
        if "@compiled" in path.read_text(encoding="utf-8")
    ]
    with atheris.instrument_imports(include=["nanoecg"], exclude=plain):
        warm_up()
    atheris.Setup([sys.argv[0], "-timeout=20", "-rss_limit_mb=1000", *sys.argv[1:]], check)
    atheris.Fuzz()


if __name__ == "__main__":
    fuzz(check, lambda: list(map(original, FIXTURES)))
