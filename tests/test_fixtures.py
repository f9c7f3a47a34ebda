"""Files of every released format version must go on decoding to the same samples.

They hold a synthetic signal with a gap. Never write one again: add a new version's beside it.
"""

import runpy
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nanoecg.codec import necg
from nanoecg.codec.archive import opened

FUZZER = runpy.run_path(str(Path(__file__).with_name("fuzz_necg.py")))
GAP = range(700, 760)

# For each lead: the CRC of what it decodes to, and how far that may be from the signal.
EXPECTED = {
    "v1-beat-wavelet.necg": [(0xA5C6BF64, 39), (0x79ED56B2, 9), (0x6AE118F2, 4), (0xA4828670, 0)],
    "v1-turning-angle.necg": [(0x792B2B07, 458)],
    "v1-wavelet.necg": [(0x100DB18B, 18), (0x043A9315, 4), (0x36237151, 4), (0xA4828670, 0)],
    "v2-wavelet.necg": [(0x27C5DEB6, 0), (0xD228CB0A, 4001)],
}
# The offset and the factor of each lead that was made wider than a core.
WIDENED = {0x27C5DEB6: (1 << 23, 1), 0xD228CB0A: (0, 30000)}


def synthetic():
    time = np.arange(2500)
    return (
        np.maximum(600 - 70 * abs(time % 217 - 50), abs(time % 400 - 200) // 2 - 90) + time * 7 % 5
    )


def test_every_fixture_is_listed_and_the_current_version_has_one():
    assert [path.name for path in FUZZER["FIXTURES"]] == sorted(EXPECTED)
    assert any(name.startswith(f"v{necg.VERSION}-") for name in EXPECTED)


@pytest.mark.parametrize("path", FUZZER["FIXTURES"], ids=lambda path: path.name)
def test_a_released_file_opens_whole(path):
    with opened(path) as archive:
        leads = [lead.read() for lead in archive.leads("all")]
        assert archive.faults == []
    for lead, (crc, tolerance) in zip(leads, EXPECTED[path.name], strict=True):
        assert (lead.fs, lead.gain, lead.baseline, lead.units) == (250.5, 400, 512, "mV")
        assert np.flatnonzero(~lead.valid).tolist() == list(GAP)
        assert zlib.crc32(lead.samples[lead.valid].astype("<i4").tobytes()) == crc
        offset, factor = WIDENED.get(crc, (0, 1))
        assert np.abs(lead.samples - offset - factor * synthetic())[lead.valid].max() <= tolerance


@settings(max_examples=400)
@given(st.binary(min_size=6, max_size=18))
def test_no_damage_crashes_the_decoder_or_passes_for_good_samples(program):
    FUZZER["check"](program)


def test_version_2_keeps_the_start_and_wide_leads():
    with opened(Path(__file__).with_name("fixtures") / "v2-wavelet.necg") as archive:
        fits = [(str(x.began), x.offset != 0, x.step) for x in archive.header.tracks]
    assert fits == [("2024-01-31T09:30:00.5", True, 1), ("09:30:00", True, 2)]
